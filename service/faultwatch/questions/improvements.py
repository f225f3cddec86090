"""What to improve in a tree of the running service, with its learned rates and shared causes."""

import asyncio
import time
from typing import cast

from pydantic import Field
from typing_extensions import TypeAliasType

from faultwatch.live.models.catalog import documents_for
from faultwatch.live.models.compiler import AnalysisKey
from faultwatch.live.results.searches import Search
from faultwatch.live.search_process import SearchInputs
from faultwatch.monitor import Monitor
from faultwatch.presentation.improvements import JudgedImprovementsJson
from faultwatch.questions.models import stored_model
from faultwatch.questions.objective import objective
from faultwatch.questions.overview import FreshnessJson, TreeHeaderJson, tree_header
from faultwatch_models import FaultwatchError, Scenario
from faultwatch_models.improvements import Costs, read_costs
from faultwatch_models.values import Duration, Record

MAX_LISTED = 20


class SearchOptions(Record):
    limit: int = Field(5, ge=1, le=MAX_LISTED, description="How many changes, and how many wishes, to list.")
    costs: str = Field("", max_length=32_768, description="The text of a costs file, in YAML or JSON.")
    wait: Duration | None = Field(None, description="After this long, reply with the search's progress.")


class ImprovementsReply(FreshnessJson, JudgedImprovementsJson):
    """`quantified_at` is when the rates of the search were taken."""


class SearchingReply(TreeHeaderJson):
    progress: str


# It has a name so that /openapi.json can refer to it.
SearchReply = TypeAliasType("SearchReply", ImprovementsReply | SearchingReply)


async def _search(monitor: Monitor, key: AnalysisKey, costs: Costs, limit: int) -> Search:
    replica = monitor.replica
    subject, result = await replica.models.subject(key), await replica.result(key)
    if result.subject is not subject:
        # The model has just changed, and the result is that of its last version.
        await replica.quantifier.settled(lambda each, _: each == key)
        result = await replica.result(key)
    stored, live, folder = stored_model(replica.catalog, key.model), result.scenario, monitor.settings.models
    inputs = SearchInputs(
        documents_for(key.model, replica.catalog.models),
        folder / stored.file if folder and stored.file and not stored.discovered else None,
        stored.checksum,
        key.name,
        Scenario(baselines=live.baselines, rates=live.rates, witness=live.witness, shocks=live.shocks),
        result.estimates,
        costs,
        limit,
        stored.overlay,
    )
    return monitor.searches.get(key, inputs, result)


async def improvements(monitor: Monitor, key: AnalysisKey, options: SearchOptions) -> SearchReply:
    """A caller that stops waiting does not stop the search, whose answer is kept for the next."""
    costs = await asyncio.to_thread(read_costs, options.costs, "costs")
    deadline = None if options.wait is None else time.monotonic() + options.wait
    while True:
        search = await _search(monitor, key, costs, options.limit)
        left = None if deadline is None else max(deadline - time.monotonic(), 0)
        await asyncio.wait([search.task], timeout=left)
        # A search is cancelled when its model changes.
        if not search.task.cancelled():
            break
    header = tree_header(monitor, key, search.result)
    if not search.task.done():
        return SearchingReply(**header, progress=search.progress)
    if isinstance(found := search.task.result(), FaultwatchError):
        raise found
    judged = await asyncio.to_thread(objective, monitor, key, search.result, monitor.replica.state.snapshot())
    return cast(ImprovementsReply, {**found, **header, **judged})
