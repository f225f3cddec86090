"""Every tree, worst first, and the other analyses."""

from collections import Counter

from faultwatch.live.models.compiler import AnalysisKey
from faultwatch.live.results.evaluation import risk_of
from faultwatch.monitor import Monitor
from faultwatch.page.pagination import Paginated, search
from faultwatch.page.query import PageQuery
from faultwatch.page.rendering import render
from faultwatch.page.tables import risk
from faultwatch.questions.models import stored_model
from faultwatch.questions.overview import collectors, overview
from faultwatch.questions.sections import TreeRowJson
from faultwatch_models.engine.tree import CompiledTree

_WORST_FIRST = ("outage", "red", "orange", "yellow", "green")


def _level_or_outage(tree: TreeRowJson) -> str:
    return "outage" if tree["occurred"] else str(tree["level"])


async def view(monitor: Monitor, query: PageQuery) -> str:
    answer, replica = await overview(monitor, all_shards=True), monitor.replica
    if model := query.name("model"):
        stored_model(replica.catalog, model)
    trees = [row for row in answer["trees"] if model in ("", row["model"])]
    others = [each for each in risk.other_analyses(answer) if model in ("", each.model)]
    results = replica.quantifier.results

    def compiled(tree: TreeRowJson) -> CompiledTree | None:
        """Another shard's tree has no result here."""
        result = results.get(AnalysisKey(tree["model"], "trees", tree["tree"]))
        return risk_of(result).tree if result else None

    def out(tree: TreeRowJson) -> list[str]:
        events = own.model.events if (own := compiled(tree)) else {}
        return list(
            dict.fromkeys((name in events and events[name].component) or name for name in tree["true_events"])
        )

    def search_words(tree: TreeRowJson) -> list[str]:
        return [f"{tree['model']}/{tree['tree']}", tree["level"], _level_or_outage(tree), *out(tree)]

    tally = Counter(map(_level_or_outage, trees))
    page = Paginated(search(trees, query, search_words), query)
    return await render(
        "overview.html",
        query,
        replica.clock(),
        model=model,
        tally={grade: tally[grade] for grade in _WORST_FIRST if tally[grade]},
        trees=page,
        table=risk.trees(page.rows, out),
        others=risk.others(search(others, query, lambda each: [each.full_name, each.kind])),
        is_empty=not replica.catalog.models,
        problems=answer["problems"],
        failing=[each for each in await collectors(monitor) if each["error"]],
    )
