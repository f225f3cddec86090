"""Records each step in a tree's risk, with the change that caused it."""

import asyncio
import logging
from collections import deque
from collections.abc import Iterator, Mapping, Set
from math import inf, isclose
from typing import Final, NamedTuple
from zlib import crc32

from faultwatch.config import Settings
from faultwatch.jobs.lease_holder import LeaseHolder
from faultwatch.live.models.compiler import AnalysisKey
from faultwatch.live.models.lineage import read_lineage
from faultwatch.live.replica import Replica
from faultwatch.live.results.evaluation import Result, risk_of
from faultwatch.live.state.snapshot import StateSnapshot
from faultwatch.live.state.views import UNSEEN
from faultwatch.store.changes import StoredModel
from faultwatch.store.risk_history import RiskHistory, StepCause, StepChangeJson, StepJson
from faultwatch_models import Status
from faultwatch_models.analyses.fault_trees.analysis import TREES
from faultwatch_models.values import finite

logger = logging.getLogger(__name__)

# Learning moves a figure a little all the time, which is no step until it adds up to this share.
_DRIFT = 0.05
_MAX_BATCHES = 1000
_MAX_DELAY_SECONDS = 0.25
# Steps are found and stored for about this many results at a time.
_RESULTS_AT_ONCE = 200
_MAX_INVENTORY_CHANGES = 20
_STATUS_FIELDS: Final = ("out", "occurred", "planned", "failures_to_outage")


def history_name(key: AnalysisKey) -> str:
    return f"{key.model}/{key.name}"


class _Batch(NamedTuple):
    results: Mapping[AnalysisKey, Result]
    snapshot: StateSnapshot
    models: Mapping[str, StoredModel]


class Recorder:
    def __init__(self, steps: RiskHistory, replica: Replica, settings: Settings, holder: LeaseHolder) -> None:
        self._lease = f"history\n{settings.shard.number}/{settings.shard.total}"
        self._steps = steps
        self._replica = replica
        self._retention = settings.retention
        self._lease_holder = holder
        self._waiting: deque[_Batch] = deque(maxlen=_MAX_BATCHES)
        self._last: dict[AnalysisKey, StepJson | None] = {}
        self._unknown: dict[AnalysisKey, frozenset[str]] = {}
        """The inputs of unknown health in each tree's latest result, whether or not that made a step."""
        self._versions: dict[str, tuple[str, int]] = {}
        """By model, its document and the checksum of that."""
        self._revision = 0
        self._lock = asyncio.Lock()
        holder.want(self._lease, self.resume)

    def enqueue(self, results: Mapping[AnalysisKey, Result], _: object = None) -> None:
        if self._lease in self._lease_holder.held:
            models = self._replica.catalog.models
            trees = {
                key: r for key, r in results.items() if key.section == TREES.section and key.model in models
            }
            stored = {key.model: models[key.model] for key in trees}
            self._waiting.append(_Batch(trees, self._replica.state.snapshot(), stored))

    def resume(self) -> None:
        """Another replica may have been recording meanwhile, or none."""
        self._last, self._unknown = {}, {}
        self._waiting.clear()
        # After a restore, the results of the discarded state stand until new ones are published.
        results = self._replica.quantifier.results
        self.enqueue({key: result for key, result in results.items() if self._is_current(result)})

    def _is_current(self, result: Result) -> bool:
        conditions, view = result.scenario.conditions, self._replica.components.view
        return all(
            view(name).condition == conditions.get(name, UNSEEN.condition)
            for name in result.subject.components
        )

    async def flush_when_quiet(self) -> None:
        """Finding the steps of many trees would slow the assessment of the rest."""
        left = len(self._waiting)
        while left > 0 and self._waiting:
            # A batch that no longer fits is lost, so a long queue does not wait.
            if len(self._waiting) < _MAX_BATCHES / 2:
                await self._replica.quantifier.background.give_way(_MAX_DELAY_SECONDS)
            left -= await self._record(_RESULTS_AT_ONCE)

    async def flush(self) -> None:
        await self._record(inf)

    async def _record(self, enough: float) -> int:
        """Record the oldest batches, until they have `enough` results, and return how many they were.

        If the store fails, they are kept for the next time.
        """
        async with self._lock:
            batches, count = [], 0
            for batch in self._waiting:
                batches.append(batch)
                if (count := count + len(batch.results)) >= enough:
                    break
            if not batches:
                return 0
            keys = {key for batch in batches for key in batch.results}
            last = {key: self._last[key] for key in keys if key in self._last}
            new = list(keys - last.keys())
            last |= dict(zip(new, await self._steps.last([history_name(key) for key in new]), strict=True))
            unknown = {key: self._unknown[key] for key in keys if key in self._unknown}
            added = await asyncio.to_thread(_steps_in, batches, last, unknown, self._versions)
            await self._steps.add(added, self._retention.history, self._retention.history_steps)
            self._last |= last
            self._unknown |= unknown
            self._forget_removed_trees()
            done = set(map(id, batches))
            while self._waiting and id(self._waiting[0]) in done:
                self._waiting.popleft()
            return len(batches)

    def _forget_removed_trees(self) -> None:
        live, catalog = self._replica.quantifier.subjects, self._replica.catalog
        if catalog.revision != self._revision or len(self._last) > len(live):
            self._revision = catalog.revision
            for key in self._last.keys() - live.keys():
                del self._last[key]
                self._unknown.pop(key, None)
            for model in self._versions.keys() - catalog.models.keys():
                del self._versions[model]


def _steps_in(
    batches: list[_Batch],
    last: dict[AnalysisKey, StepJson | None],
    unknown: dict[AnalysisKey, frozenset[str]],
    versions: dict[str, tuple[str, int]],
) -> dict[str, list[StepJson]]:
    """The new steps of each tree. The three mappings are brought up to date."""
    added: dict[str, list[StepJson]] = {}
    for results, snapshot, models in batches:
        for key, result in results.items():
            try:
                unseen = _unknown_inputs(result)
                turned, unknown[key] = unseen ^ unknown.get(key, unseen), unseen
                model, known = models[key.model], versions.get(key.model)
                if known is None or known[0] is not model.document:
                    known = versions[key.model] = model.document, crc32(model.document.encode())
                step = _step(result, snapshot, model, known[1], last[key], turned)
            except Exception:
                # The batch would be tried again for ever, and no tree would have a history.
                logger.exception("a step of tree %r of model %r could not be recorded", key.name, key.model)
                continue
            if step:
                last[key] = step
                added.setdefault(history_name(key), []).append(step)
    return added


def _unknown_inputs(result: Result) -> frozenset[str]:
    unusual = result.inputs.unusual
    return frozenset([name for name, condition in unusual.items() if condition.health is Status.UNKNOWN])


def _step(
    result: Result,
    snapshot: StateSnapshot,
    model: StoredModel,
    version: int,
    last: StepJson | None,
    turned: Set[str],
) -> StepJson | None:
    """The step from `last` to this result, or None if nothing changed enough.

    `turned` are the inputs that have become unknown, or known, since the result before.
    """
    risk = risk_of(result)
    conditions = result.scenario.conditions
    concerned = {*risk.components_out, *risk.stale_inputs}
    step = StepJson(
        probability=risk.probability,
        baseline=risk.baseline,
        ratio=finite(risk.ratio),
        level=risk.level.as_text,
        failures_to_outage=risk.margin.failures_to_outage,
        occurred=risk.occurred,
        planned=risk.planned,
        exact=risk.exact,
        out={name: (conditions[name].status, conditions[name].stale) for name in sorted(concerned)},
        version=version,
        time=result.time,
        cause="start",
        changes=[],
    )
    blamed: Set[str] = set()
    if last:
        found = _inventory_changes(result, model) if step["version"] != last["version"] else None
        if (cause := _cause(last, step, found)) is None:
            return None
        # With a shared cause, sight of a component moves the risk though nothing has gone out.
        step["cause"] = "status" if cause == "rates" and turned else cause
        if cause == "rates":
            blamed = turned
        if found:
            step["inventory"] = found
            step["routine"] = (step["level"], step["out"]) == (last["level"], last["out"])
        # Steps are ordered by time, and the clock of the replica that recorded the last may be ahead.
        step["time"] = max(result.time, last["time"] + 1e-6)
    step["changes"] = list(_changes(result, snapshot, step["out"], last, blamed))
    return step


def _inventory_changes(result: Result, model: StoredModel) -> list[str] | None:
    """Those that concern this tree; None if it was not the inventory that made this version of the model."""
    if (changes := read_lineage(model.lineage).changes) is None:
        return None
    texts = [each.text for each in changes if not result.subject.components.isdisjoint(each.components)]
    if len(texts) > _MAX_INVENTORY_CHANGES:
        return [*texts[:_MAX_INVENTORY_CHANGES], f"{len(texts) - _MAX_INVENTORY_CHANGES} more changes"]
    return texts


def _cause(last: StepJson, step: StepJson, inventory_changes: list[str] | None) -> StepCause | None:
    if inventory_changes:
        return "inventory"
    if step["version"] != last["version"] and inventory_changes is None:
        return "model"
    if any(step[key] != last[key] for key in _STATUS_FIELDS):
        return "status"
    drifted = not isclose(step["probability"], last["probability"], rel_tol=_DRIFT)
    return "rates" if drifted or step["level"] != last["level"] else None


def _changes(
    result: Result,
    snapshot: StateSnapshot,
    out: Mapping[str, tuple[Status, bool]],
    last: StepJson | None,
    blamed: Set[str],
) -> Iterator[StepChangeJson]:
    before = last["out"] if last else {}
    for name in sorted((out.keys() | before.keys() | blamed) & result.subject.components):
        if name in blamed or out.get(name) != before.get(name):
            view = snapshot.view(name)
            condition = result.scenario.conditions.get(name, view.condition)
            # The component may have changed again since it was assessed.
            is_current = view.condition == condition and view.spans
            yield {
                "component": name,
                "status": condition.status,
                "stale": condition.stale,
                "time": view.spans[-1].start if is_current else result.time,
                "source": view.source if is_current else None,
                "detail": view.detail[:200] if is_current and view.detail else None,
            }
