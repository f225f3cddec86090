"""What the live path would have predicted at the start of each past week.

Each week's evidence and shared causes are gathered once for all trees, and all of a tree's weeks are swept
in one call. A finished week is kept until something before it changes.
"""

from collections.abc import Iterable, Mapping, Sequence, Set
from dataclasses import dataclass, field, replace
from functools import cached_property
from math import inf
from typing import NamedTuple

from faultwatch.live.models.compiler import LiveAnalysis
from faultwatch.live.results.evaluation import Result, evaluate
from faultwatch.live.results.shocks import ShockEstimator, Written, components_of
from faultwatch.live.results.witnesses import witness_evidence
from faultwatch.live.state.layered_map import changed_keys
from faultwatch.live.state.past_rates import PastRates
from faultwatch.live.state.rates import Rates
from faultwatch.live.state.snapshot import StateSnapshot
from faultwatch.live.state.views import UNSEEN, ComponentView, past_from
from faultwatch.store.changes import StoredModel
from faultwatch_models import CompiledTree, Scenario
from faultwatch_models.accuracy.observation import Observer
from faultwatch_models.accuracy.prediction import LearnedRates, Prediction, predictions
from faultwatch_models.accuracy.scorecard import DEFAULT_SCHEDULE, Schedule, ScorecardJson, Scoring
from faultwatch_models.engine.dependence import Shocks
from faultwatch_models.learning.pausing import pausable
from faultwatch_models.learning.settings import Learning


class _Predicted(NamedTuple):
    """A tree's predictions, which also depend on how its outages are observed."""

    left_out: tuple[str, ...]
    witness: str | None
    by_start: Mapping[float, Prediction]


class _Causes(NamedTuple):
    """The shared causes of one week."""

    shocks: Shocks | None
    members: Set[str]
    """The components that any of them hits, in any model."""


@dataclass(frozen=True)
class FinishedWeeks:
    """What a replay has worked out, with all that it follows from. It spares the next replay that work."""

    views: Mapping[str, ComponentView]
    groups: Mapping[str, tuple[str, ...]]
    written: Mapping[str, Written]
    causes: dict[float, _Causes] = field(default_factory=dict)
    predicted: dict[CompiledTree, _Predicted] = field(default_factory=dict)

    def take_over(self, earlier: "FinishedWeeks") -> None:
        """Those of its weeks that began before anything which is now seen differently."""
        if (earlier.groups, earlier.written) != (self.groups, self.written):
            return
        names = pausable(changed_keys(earlier.views, self.views))
        pairs = ((earlier.views.get(name, UNSEEN), self.views.get(name, UNSEEN)) for name in names)
        changed = min((past_from(old, new) for old, new in pairs), default=inf)
        # Another thread may be adding to them, so they are copied first.
        self.causes.update((start, each) for start, each in earlier.causes.copy().items() if start < changed)
        for tree, known in pausable(earlier.predicted.copy().items()):
            kept = {start: each for start, each in known.by_start.items() if start < changed}
            self.predicted[tree] = known._replace(by_start=kept)


class Replay:
    """Scores trees on one snapshot. They share each week's evidence and shared causes."""

    def __init__(
        self,
        snapshot: StateSnapshot,
        models: Mapping[str, StoredModel],
        settings: Learning,
        earlier: FinishedWeeks | None = None,
        estimator: ShockEstimator | None = None,
    ) -> None:
        """It does no work until it is asked, so it may be made on the event loop."""
        self._snapshot, self._models, self._settings = snapshot, dict(models), settings
        self._earlier, self._estimator = earlier, estimator or ShockEstimator(settings)
        self._observer = Observer(snapshot.views, snapshot.now)
        self._weeks: FinishedWeeks | None = None

    @property
    def weeks(self) -> FinishedWeeks:
        # Before Python 3.12, `cached_property` would hold one lock for all replays while this is paused.
        if self._weeks is None:
            groups = {each.name: each.members for each in self._snapshot.groups.values()}
            weeks = FinishedWeeks(self._snapshot.views, groups, self._estimator.written(self._models))
            if self._earlier:
                weeks.take_over(self._earlier)
            self._weeks, self._earlier = weeks, None
        return self._weeks

    @cached_property
    def _rates(self) -> PastRates:
        return PastRates(self._snapshot, self._settings)

    def expect(self, subjects: Iterable[LiveAnalysis]) -> None:
        """Each week's evidence is then gathered for all of these at once."""
        for subject in pausable(subjects):
            self._rates.expect(subject.learners)

    def clear(self) -> None:
        """Free what it holds for each component, in steps. The finished weeks stay."""
        self._rates.clear()
        self._observer.clear()

    def scorecard(
        self, subject: LiveAnalysis, tree: CompiledTree, schedule: Schedule = DEFAULT_SCHEDULE
    ) -> ScorecardJson:
        scoring = Scoring(tree, self._observer, schedule, self._settings.flap_gap, self._snapshot.margins)
        known, observation = self._known(scoring), scoring.observation
        if starts := self._unpredicted(scoring):
            known = {**known, **dict(zip(starts, self._predict(subject, scoring, starts), strict=True))}
        by_start = {start: known[start] for start in scoring.starts}
        self.weeks.predicted[scoring.tree] = _Predicted(observation.left_out, observation.witness, by_start)
        return scoring.card(list(by_start.values()))

    def scenario_at(self, subject: LiveAnalysis, time: float) -> Scenario:
        return self.result_at(subject, time).scenario

    def result_at(self, subject: LiveAnalysis, time: float) -> Result:
        """By the live path itself."""
        rates = Rates(self._settings)
        rates.shocks = self._causes_at(time).shocks
        return evaluate(subject, self._rates.snapshot_at(time), rates)

    def _known(self, scoring: Scoring) -> Mapping[float, Prediction]:
        known, observation = self.weeks.predicted.get(scoring.tree), scoring.observation
        if known and (known.left_out, known.witness) == (observation.left_out, observation.witness):
            return known.by_start
        return {}

    def _unpredicted(self, scoring: Scoring) -> list[float]:
        known = self._known(scoring)
        return [start for start in scoring.starts if start not in known]

    def _learn(self, start: float) -> None:
        self._causes_at(start)
        self._rates.gather(start)

    def _causes_at(self, time: float) -> _Causes:
        if (causes := self.weeks.causes.get(time)) is None:
            shocks = self._estimator.at(time, self._rates.snapshot_at(time).views, self._models)
            causes = self.weeks.causes[time] = _Causes(shocks, components_of(shocks))
        return causes

    def _predict(self, subject: LiveAnalysis, scoring: Scoring, starts: Sequence[float]) -> list[Prediction]:
        tree, observation = scoring.tree, scoring.observation
        self.expect([subject])
        are_new = not self.weeks.causes.keys() >= set(starts)
        for start in starts:
            self._learn(start)
        if are_new:
            # Learning made a past view of every component, and no tree needs more than a few again.
            self._rates.clear()
        learned = LearnedRates(subject.learners.names, *self._rates.of(subject.learners, starts))
        scenarios = []
        for row, start in pausable(enumerate(starts)):
            shocks, members = self._causes_at(start)
            scenario = Scenario(shocks=None if members.isdisjoint(subject.components) else shocks)
            if observation.witness:
                past, whole = self._rates.snapshot_at(start), learned.added_to(scenario, row)
                evidence = witness_evidence(tree, past, whole, self._settings, None)
                scenario = replace(scenario, witness=evidence)
            scenarios.append(scenario)
        return predictions(tree, scenarios, learned, observation.left_out)
