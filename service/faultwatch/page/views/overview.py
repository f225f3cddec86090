"""Every tree, worst first, and the other analyses."""

from collections import Counter
from collections.abc import Iterator

from faultwatch.live.models.compiler import Key
from faultwatch.live.results.evaluation import risk_of
from faultwatch.monitor import Monitor
from faultwatch.page.address import Address, link_to_analysis
from faultwatch.page.listing import Listing, matching
from faultwatch.page.rendering import render
from faultwatch.presentation.analyses import SHOWINGS
from faultwatch.presentation.analyses.fault_trees import margin
from faultwatch.presentation.parts import Json
from faultwatch.questions.models import stored_model
from faultwatch.questions.overview import collectors, overview
from faultwatch_models.analyses import LABELS
from faultwatch_models.engine.tree import CompiledTree

_WORST_FIRST = ("outage", "red", "orange", "yellow", "green")


def other_analyses(answer: Json) -> Iterator[Json]:
    """The rows of every section but the trees, each with its `name`, `kind`, `link` and `alarming`."""
    for section, showing in SHOWINGS.items():
        for row in answer.get(section, ()):
            key = Key(row["model"], section, row[LABELS[section]])
            alarming = row.get("below_threshold") or any(
                end["exceeded"] for end in row.get("end_states", {}).values()
            )
            yield row | {
                "name": key.name,
                "kind": showing.title,
                "link": link_to_analysis(key),
                "alarming": alarming,
            }


def _grade(tree: Json) -> str:
    return "outage" if tree["occurred"] else str(tree["level"])


async def view(monitor: Monitor, address: Address) -> str:
    answer, replica = await overview(monitor, all_shards=True), monitor.replica
    if model := address.name("model"):
        stored_model(replica.catalog, model)
    trees, others = (
        [row for row in rows if model in ("", row["model"])]
        for rows in (answer["trees"], other_analyses(answer))
    )
    others.sort(key=lambda row: not row["alarming"])
    results = replica.quantifier.results

    def compiled(tree: Json) -> CompiledTree | None:
        """Another shard's tree has no result here."""
        result = results.get(Key(tree["model"], "trees", tree["tree"]))
        return risk_of(result).tree if result else None

    def out(tree: Json) -> list[str]:
        events = own.model.events if (own := compiled(tree)) else {}
        return list(
            dict.fromkeys((name in events and events[name].component) or name for name in tree["true_events"])
        )

    def words(tree: Json) -> list[str]:
        return [f"{tree['model']}/{tree['tree']}", tree["level"], _grade(tree), *out(tree)]

    tally = Counter(map(_grade, trees))
    return await render(
        "overview.html",
        address,
        replica.clock(),
        model=model,
        tally={grade: tally[grade] for grade in _WORST_FIRST if tally[grade]},
        trees=Listing(matching(trees, address, words), address),
        out=out,
        margin=margin,
        others=matching(others, address, lambda row: [f"{row['model']}/{row['name']}", row["kind"]]),
        is_empty=not replica.catalog.models,
        problems=answer["problems"],
        failing=[each for each in await collectors(monitor) if each["error"]],
    )
