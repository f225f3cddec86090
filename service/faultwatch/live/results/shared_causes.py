"""Learns shared causes among all components, in the background.

Evidence is taken at the ticks of the rates. So causes follow from the log and the time, and replicas agree.
"""

import asyncio
import logging
from collections.abc import Callable, Collection, Mapping
from contextlib import AbstractAsyncContextManager, nullcontext
from dataclasses import replace
from math import inf, nextafter
from typing import NamedTuple

from faultwatch.live.models.catalog import Catalog
from faultwatch.live.results.quantifier import Quantifier
from faultwatch.live.state.components import ComponentView
from faultwatch.live.state.counted_causes import counted_shares, uncounted_causes
from faultwatch.live.state.past import PastViews
from faultwatch.live.state.rates import Rates, tick_of
from faultwatch.live.state.snapshot import StateSnapshot
from faultwatch.live.state.tracker import StateChange
from faultwatch.store.changes import StoredModel
from faultwatch_models import Model
from faultwatch_models.engine.dependence import Shocks, WrittenCause, written_cause
from faultwatch_models.learning.settings import Learning
from faultwatch_models.learning.shared_causes.estimator import learn_shared_causes
from faultwatch_models.risk.shared_causes import shocks_of
from faultwatch_models.status.history import History
from faultwatch_models.status.imported import ImportedHistory

logger = logging.getLogger(__name__)


class _Written(NamedTuple):
    """What one model says that bears on shared causes."""

    learners: frozenset[str]
    groups: frozenset[WrittenCause]
    shares: Mapping[str, float]


class ShockEstimator:
    """Runs the estimator on the state of components. Threads may share it: a race only repeats work."""

    def __init__(self, settings: Learning) -> None:
        self._settings = settings
        self._written: dict[str, _Written] = {}
        """By document."""

    def has_evidence(self, views: Mapping[str, ComponentView]) -> bool:
        return self._settings.shared_causes and any(
            view.history.outages or view.symptoms for view in views.values()
        )

    def at(
        self, time: float, views: Mapping[str, ComponentView], models: Mapping[str, StoredModel]
    ) -> Shocks | None:
        """From what was known at a time; None if that changes no figure."""
        if not self.has_evidence(views):
            return None
        known = {each.document: self._written.get(each.document) or _read(each) for each in models.values()}
        self._written = known
        histories = {
            name: _ended_by(time, name, views)
            for name in set[str]().union(*(each.learners for each in known.values()))
            if name in views
        }
        groups = frozenset[WrittenCause]().union(*(each.groups for each in known.values()))
        failing = {name for name, history in histories.items() if history.outages_started_by(time)}
        telling = [group for group in groups if len(group.members & failing) > 1]
        # A group explains nothing in a model that lacks it, so there its episodes are learned.
        lacking = {}
        for name, model in models.items():
            learners, own, _ = known[model.document]
            members = {group.members for group in own}
            if lacked := [g for g in telling if g.members not in members and len(g.members & learners) > 1]:
                lacking[name] = frozenset(lacked)
        learned = {
            lacked: shocks_of(learn_shared_causes(histories, time, self._settings, groups - lacked))
            or Shocks()
            for lacked in {frozenset[WrittenCause](), *lacking.values()}
        }
        by_model = {name: learned[each] for name, each in lacking.items()}
        # Nor does a cause that the model does not count, so there the outages of its symptoms are learned.
        symptoms = {name for name in histories if views[name].symptoms}
        for name, model in models.items():
            learners, own, _ = known[model.document]
            shares = _shares(name, models, known) if not symptoms.isdisjoint(learners) else {}
            uncounted = {
                each: uncounted_causes(views[each], shares, views, time) for each in learners & symptoms
            }
            if sum(map(bool, uncounted.values())) > 1:
                kept = {each: histories[each] for each in learners if each in histories}
                kept |= {each: _ended_by(time, each, views, causes) for each, causes in uncounted.items()}
                by_model[name] = shocks_of(learn_shared_causes(kept, time, self._settings, own)) or Shocks()
        found = replace(learned[frozenset()], by_model=by_model)
        return found if _components(found) else None


def _shares(name: str, models: Mapping[str, StoredModel], known: Mapping[str, _Written]) -> dict[str, float]:
    """The `counted_shares` of a model, and of all that it transfers to."""
    shares, reached = dict[str, float](), [name]
    for each in reached:
        shares = {**known[models[each].document].shares, **shares}
        reached += [other for other in models[each].transfers if other in models and other not in reached]
    return shares


def _ended_by(
    time: float, component: str, views: Mapping[str, ComponentView], uncounted: frozenset[str] = frozenset()
) -> History:
    """Its history without an outage that still lasts, so that no alert fades as the baseline learns of it."""
    view = views[component]
    if view.spans and view.spans[-1].start > time:
        view = PastViews(views, time)[component]
    outages = view.history_when("down", uncounted).outages_started_by(time)
    if outages and outages[-1].end > time:
        view = PastViews(views, nextafter(outages[-1].start, -inf))[component]
    return view.history_when("down", uncounted)


def _read(stored: StoredModel) -> _Written:
    model = Model.model_validate_json(stored.document)
    return _Written(
        frozenset(model.component_of(name) for name, event in model.events.items() if event.learns),
        frozenset(written_cause(model, group) for group in model.common_cause.values()),
        counted_shares(model, model.events),
    )


def _components(shocks: Shocks | None) -> set[str]:
    """Those whose trees it may change."""
    if shocks is None:
        return set()
    return set[str]().union(
        *(each.hits for each in shocks.shocks),
        *(each.members for each in shocks.betas),
        *map(_components, shocks.by_model.values()),
    )


class _Inputs(NamedTuple):
    """When these change, causes are learned anew. Observations alone only count from the next tick."""

    tick: float
    reloads: int
    revision: int
    imports: Mapping[str, ImportedHistory]


class SharedCauses:
    """Keeps `rates.shocks` current, and has the trees that it concerns assessed again.

    What is learned depends on the written groups, so each version of a model gets causes learned against it.
    """

    def __init__(
        self,
        snapshot: Callable[[], StateSnapshot],
        catalog: Catalog,
        quantifier: Quantifier,
        rates: Rates,
        settings: Learning,
        compiling: Callable[[], Collection[str]],
    ) -> None:
        """`compiling` gives the models whose next versions have yet to be installed."""
        self.estimator = ShockEstimator(settings)
        self._snapshot, self._catalog, self._quantifier, self._rates = snapshot, catalog, quantifier, rates
        self._compiling = compiling
        self._reloads = 0
        self._inputs: _Inputs | None = None
        self._latest: Shocks | None = None
        self._kept: dict[str, Shocks] = {}
        """By model, the causes of a version that still runs while the next is compiled."""
        self._busy = asyncio.Lock()

    async def refresh(self) -> None:
        if not self._busy.locked():
            async with self._busy:
                await self._estimate(self._quantifier.background.turn())

    async def catch_up(self) -> None:
        """Wait until the causes are those of the store as last read, and of the models as they are now."""
        wanted = self._reloads, self._catalog.revision
        if not self._has_reached(wanted):
            async with self._busy:
                if not self._has_reached(wanted):
                    await self._estimate(nullcontext())

    async def relearn(self) -> None:
        """The store has been read anew. No result is published until its causes are known."""
        self._reloads += 1
        if self._latest or self._busy.locked() or self.estimator.has_evidence(self._snapshot().views):
            with self._quantifier.suspended():
                await self.catch_up()

    def release(self, model: str) -> None:
        """Give a model the latest causes, just before its next version is installed."""
        if self._kept.pop(model, None):
            self._publish()

    def _has_reached(self, wanted: tuple[int, int]) -> bool:
        return self._inputs is not None and (self._inputs.reloads, self._inputs.revision) >= wanted

    async def _estimate(self, turn: AbstractAsyncContextManager[None]) -> None:
        snapshot, models = self._snapshot(), dict(self._catalog.models)
        imports = {name: view.imported for name, view in snapshot.views.items() if view.imported}
        inputs = _Inputs(tick_of(snapshot.now), self._reloads, self._catalog.revision, imports)
        if inputs == self._inputs:
            return
        shocks = None
        if self.estimator.has_evidence(snapshot.views):
            try:
                async with turn:
                    shocks = await asyncio.to_thread(self.estimator.at, inputs.tick, snapshot.views, models)
            except Exception:
                # It is tried again at the next tick, and the last causes stay until then.
                logger.exception("shared causes could not be learned")
                shocks = self._latest
        self._inputs = inputs
        if shocks is self._latest:
            return
        before, concerned = self._rates.shocks or Shocks(), _components(self._latest) | _components(shocks)
        running = filter(self._quantifier.has_model, self._compiling())
        self._latest, self._kept = shocks, {name: before.by_model.get(name, before) for name in running}
        self._publish()
        self._quantifier.enqueue(StateChange(snapshot.now, [], sorted(concerned)))

    def _publish(self) -> None:
        shocks = self._latest
        if self._kept:
            shocks = shocks or Shocks()
            kept = {name: replace(each, by_model={}) for name, each in self._kept.items()}
            shocks = replace(shocks, by_model={**shocks.by_model, **kept})
        self._rates.shocks = shocks
