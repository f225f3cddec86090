"""The first page: incidents, scheduled outages, every tree worst first, and the other analyses."""

from collections import Counter

from faultwatch.monitor import Monitor
from faultwatch.page.pagination import Paginated, search
from faultwatch.page.query import PageQuery
from faultwatch.page.rendering import render
from faultwatch.page.tables import risk
from faultwatch.page.views.maintenance import outages_ahead
from faultwatch.questions.incident_summary import IncidentJson
from faultwatch.questions.incidents import incidents
from faultwatch.questions.map import mapped_components
from faultwatch.questions.models import stored_model
from faultwatch.questions.overview import collectors, overview
from faultwatch.questions.sections import TreeRowJson
from faultwatch_models.formatting import format_names

# Worst first, with the style of each badge.
_GRADES = {
    "outage": "red",
    "red": "red",
    "orange": "orange",
    "yellow": "yellow",
    "green with something out": "reduced",
    "green but in doubt": "stale",
    "green": "green",
}


def _grade(tree: TreeRowJson, *, in_doubt: bool) -> str:
    """Its level, where that alone would not pass for more health than is known."""
    if tree["occurred"]:
        return "outage"
    if tree["level"] != "green":
        return tree["level"]
    if tree["true_events"]:
        return "green with something out"
    return "green but in doubt" if in_doubt or tree["stale_inputs"] else "green"


def _title(open_incidents: list[IncidentJson], tally: Counter[str]) -> str:
    causes = [format_names([each["cause"] for each in open_incidents], 2)] if open_incidents else []
    raised = [f"{tally[grade]} {grade}" for grade in _GRADES if tally[grade] and "green" not in grade]
    return ": ".join(filter(None, [*causes, ", ".join(raised)])) or "Risk"


async def view(monitor: Monitor, query: PageQuery) -> str:
    answer, replica = await overview(monitor, all_shards=True), monitor.replica
    if model := query.name("model"):
        stored_model(replica.catalog, model)
    trees = [row for row in answer["trees"] if model in ("", row["model"])]
    others = [each for each in risk.other_analyses(answer) if model in ("", each.model)]
    found = await incidents(monitor)
    in_doubt = found["stale"] or answer["stale"]
    open_incidents = [
        each
        for each in found["incidents"]
        if not model
        or model in replica.catalog.users.get(each["cause"], ())
        or any(tree["model"] == model for tree in each["trees"])
    ]

    def search_words(tree: TreeRowJson) -> list[str]:
        return [
            f"{tree['model']}/{tree['tree']}",
            tree["level"],
            _grade(tree, in_doubt=in_doubt),
            *tree["caused_by"],
            *tree["true_events"],
        ]

    tally = Counter(_grade(tree, in_doubt=in_doubt) for tree in trees)
    page = Paginated(search(trees, query, search_words), query)
    failing = [each for each in await collectors(monitor) if each["error"]]
    return await render(
        "overview.html",
        query,
        replica.clock(),
        model=model,
        title=_title(open_incidents, tally),
        incidents=open_incidents,
        snapshot=replica.state.snapshot(),
        mapped=mapped_components(replica),
        in_doubt=in_doubt or answer["problems"] or failing,
        stale=len({name for tree in trees for name in tree["stale_inputs"]}),
        unobserved=len({name for tree in trees for name in tree["unobserved_inputs"]}),
        scheduled=[each for each in await outages_ahead(monitor) if model in ("", each["model"])],
        tally={grade: tally[grade] for grade in _GRADES if tally[grade]},
        styles=_GRADES,
        trees=page,
        table=risk.trees(page.rows),
        others=risk.others(search(others, query, lambda each: [each.full_name, each.kind])),
        is_empty=not replica.catalog.models,
        problems=answer["problems"],
        failing=failing,
    )
