"""Searches for improvements: one at a time, and each kept while its model and its rates hold."""

import asyncio
import time
from math import isclose

from faultwatch.errors import NotReady
from faultwatch.live.models.compiler import AnalysisKey
from faultwatch.live.results.evaluation import Result, risk_of
from faultwatch.live.search_process import SearchInputs, search_in_process
from faultwatch_models import FaultwatchError
from faultwatch_models.improvements import ImprovementsJson

MAX_WAITING = 8
_MAX_KEPT = 64
# Learned rates move a little at every tick, by far less than they are uncertain.
_SAME_RATE = 0.01
_RETRY_SECONDS = 30.0


class Search:
    def __init__(self, inputs: SearchInputs, result: Result, turn: asyncio.Lock) -> None:
        self.inputs, self.result = inputs, result
        self.progress = "waiting for another search"
        self._failed_at: float | None = None
        self.task = asyncio.create_task(self._run(turn))

    async def _run(self, turn: asyncio.Lock) -> ImprovementsJson | FaultwatchError:
        def report(progress: str) -> None:
            self.progress = progress

        async with turn:
            report("starting")
            try:
                return await search_in_process(self.inputs, report)
            except FaultwatchError as error:
                self._failed_at = time.monotonic()
                return error

    def answers(self, inputs: SearchInputs, result: Result) -> bool:
        """One that is under way does for any rates, or it might never be let finish."""
        if (inputs.documents, inputs.checksum, inputs.overlay) != (
            self.inputs.documents,
            self.inputs.checksum,
            self.inputs.overlay,
        ):
            return False
        if self._failed_at is not None:
            return time.monotonic() - self._failed_at < _RETRY_SECONDS
        return not self.task.done() or _has_same_rates(self.result, result)


def _has_same_rates(old: Result, new: Result) -> bool:
    before, after = risk_of(old), risk_of(new)
    rates, earlier = new.scenario.baselines, old.scenario.baselines
    return (
        before.meets_objective == after.meets_objective
        and isclose(before.design.upper, after.design.upper, rel_tol=_SAME_RATE)
        and isclose(before.independent_baseline, after.independent_baseline, rel_tol=_SAME_RATE)
        and all(isclose(rate, earlier.get(event, 0.0), rel_tol=_SAME_RATE) for event, rate in rates.items())
    )


class Searches:
    def __init__(self) -> None:
        self._kept: dict[tuple[AnalysisKey, str, int], Search] = {}
        """The one last asked for is last."""
        self._turn = asyncio.Lock()
        self._is_closed = False

    def get(self, key: AnalysisKey, inputs: SearchInputs, result: Result) -> Search:
        """The search for these inputs, which is begun unless there is one."""
        if self._is_closed:
            raise NotReady("faultwatch is stopping")
        question = key, inputs.costs.model_dump_json(), inputs.limit
        search = self._kept.pop(question, None)
        if search is None or not search.answers(inputs, result):
            if search:
                search.task.cancel()
            if sum(not each.task.done() for each in self._kept.values()) >= MAX_WAITING:
                raise NotReady(f"{MAX_WAITING} searches for improvements are waiting; ask again in a minute")
            search = Search(inputs, result, self._turn)
        self._kept[question] = search
        if len(self._kept) > _MAX_KEPT:
            del self._kept[next(old for old, each in self._kept.items() if each.task.done())]
        return search

    async def close(self) -> None:
        """End every search, and wait until its process has gone."""
        self._is_closed = True
        if running := [each.task for each in self._kept.values() if each.task.cancel()]:
            await asyncio.wait(running)
