"""The first page: incidents, scheduled outages, every tree worst first, and the other analyses."""

import asyncio
from collections import Counter
from typing import NamedTuple

from faultwatch.live.models.compiler import AnalysisKey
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
from faultwatch.questions.objective import objective_sentences
from faultwatch.questions.overview import collectors, overview
from faultwatch.questions.sections import TreeRowJson
from faultwatch_models.analyses import TREES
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
_MAX_OBJECTIVES = 5


class _Objectives(NamedTuple):
    judged: int
    unmet: int
    """With those of which it is not known."""
    worst: list[tuple[TreeRowJson, list[str]]]


def _is_unmet(tree: TreeRowJson) -> bool:
    return tree["objective"] is not None and not tree["meets_objective"]


async def _objectives(monitor: Monitor, trees: list[TreeRowJson]) -> _Objectives:
    """What was achieved is as of the last forecast, since this view is asked for every few seconds."""
    replica, worst = monitor.replica, []
    judged = [tree for tree in trees if tree["objective"] is not None]
    judged.sort(key=lambda tree: (not _is_unmet(tree), -tree["baseline"] / (1 - (tree["objective"] or 0))))
    for tree in judged[:_MAX_OBJECTIVES]:
        key = AnalysisKey(tree["model"], TREES.section, tree["tree"])
        design = await asyncio.to_thread(replica.forecasts.designs.of, await replica.result(key))
        forecast = replica.forecasts.current.get(key)
        achieved = forecast.budget.achieved if forecast and forecast.budget else None
        if design:
            worst.append((tree, objective_sentences({"design": design, "achieved": achieved})))
    return _Objectives(len(judged), sum(map(_is_unmet, judged)), worst)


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
            "objective-not-met" if _is_unmet(tree) else "",
            *tree["caused_by"],
            *tree["true_events"],
        ]

    tally = Counter(_grade(tree, in_doubt=in_doubt) for tree in trees)
    matching = search(trees, query, search_words)
    page = Paginated(matching, query)
    failing = [each for each in await collectors(monitor) if each["error"]]
    return await render(
        "overview.html",
        query,
        replica.clock(),
        model=model,
        title=_title(open_incidents, tally),
        incidents=open_incidents,
        snapshot=replica.state.snapshot(),
        mapped=mapped_components(replica, (each["cause"] for each in open_incidents)),
        in_doubt=in_doubt or answer["problems"] or failing,
        stale=len({name for tree in trees for name in tree["stale_inputs"]}),
        unobserved=len({name for tree in trees for name in tree["unobserved_inputs"]}),
        scheduled=[each for each in await outages_ahead(monitor) if model in ("", each["model"])],
        tally={grade: tally[grade] for grade in _GRADES if tally[grade]},
        styles=_GRADES,
        trees=page,
        objectives=await _objectives(monitor, list(matching)),
        table=risk.trees(page.rows),
        others=risk.others(search(others, query, lambda each: [each.full_name, each.kind])),
        is_empty=not replica.catalog.models,
        problems=answer["problems"],
        failing=failing,
    )
