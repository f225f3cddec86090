"""A tree's live figures, given the condition of its components."""

from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cached_property
from math import inf
from typing import Literal, get_args

from typing_extensions import TypedDict

from faultwatch_models.engine.cut_sets.approximations import Approximation
from faultwatch_models.engine.dependence import Facts
from faultwatch_models.engine.leaves.state import State
from faultwatch_models.engine.results import Bounds, Margin, Quantification, ratio
from faultwatch_models.engine.tree import CompiledTree
from faultwatch_models.formatting import format_names
from faultwatch_models.risk.objective import meets, unplanned_part
from faultwatch_models.risk.scenario import EventStatus, Scenario
from faultwatch_models.risk.shared_causes import SharedCauseJson, shared_causes_of
from faultwatch_models.risk.witness import Verdict, either, verdict_of, with_unexplained
from faultwatch_models.schema.model import Tree
from faultwatch_models.status.condition import Condition, Status
from faultwatch_models.values import complement, finite

DEFAULT_OBJECTIVE = 0.999
_DEFAULT_MIN_RATIO = 2.0

# Two sweeps that should agree may differ by rounding; less than this is no difference.
_ROUNDING = 1e-12
_NO_VERDICT = Verdict()
_NOT_KNOWN = Bounds(0.0, 1.0)

LevelName = Literal["green", "yellow", "orange", "red"]
_LEVEL_NAMES: tuple[LevelName, ...] = get_args(LevelName)


class Level(IntEnum):
    GREEN = 0
    YELLOW = 1
    ORANGE = 2
    RED = 3

    @property
    def as_text(self) -> LevelName:
        return _LEVEL_NAMES[self]

    def __str__(self) -> str:
        return self.as_text


class TreeSummaryJson(TypedDict):
    baseline: float
    independent_baseline: float
    probability: float
    ratio: float | None
    level: LevelName
    objective: float | None
    meets_objective: bool | None
    failures_to_outage: int | None
    single_points_of_failure: list[str]
    occurred: bool
    planned: bool
    unexplained: bool
    contradicted: bool
    witness: str | None
    unexplained_probability: float
    exact: bool
    without_attacks: bool
    true_events: list[str]
    caused_by: list[str]
    observed: bool
    stale_inputs: list[str]
    unobserved_inputs: list[str]


class ImportanceJson(TypedDict):
    """The importance measures of one event. One that is unbounded is null."""

    birnbaum: float | None
    fussell_vesely: float | None
    raw: float | None
    rrw: float | None


def importance_json(birnbaum: float, fussell_vesely: float, raw: float, rrw: float) -> ImportanceJson:
    return {
        "birnbaum": finite(birnbaum),
        "fussell_vesely": finite(fussell_vesely),
        "raw": finite(raw),
        "rrw": finite(rrw),
    }


class TreeJson(TreeSummaryJson):
    lower_bound: float | None
    approximation: Approximation | None
    notes: list[str]
    baseline_single_points_of_failure: list[str]
    guessed_events: list[str]
    importance: dict[str, ImportanceJson]
    shared_causes: list[SharedCauseJson]


@dataclass(frozen=True)
class TreeRisk:
    """Every figure of one tree at one moment."""

    tree: CompiledTree
    state: State
    """The live leaves, for `tree.cut_sets` and `tree.repairs`."""
    baseline: float
    live: Quantification
    margin: Margin
    occurred: bool
    planned: bool
    true_events: tuple[str, ...]
    stale_inputs: tuple[str, ...]
    unobserved_inputs: tuple[str, ...]
    approximation: Approximation | None = None
    caused_by: tuple[str, ...] = ()
    """The components behind the true events: causes, in place of their symptoms."""
    observed: bool = False
    """The health of at least one input is known."""
    unlearned: Facts | None = None
    """If learned shared causes concern the tree, the facts of its baseline without them."""

    @cached_property
    def independent_baseline(self) -> float:
        """The baseline with no learned shared cause, and with every beta as written."""
        if self.unlearned is None:
            return self.baseline
        return either(self.tree.probability(self.tree.state(self.unlearned)), self.unexplained_probability)

    @cached_property
    def shared_causes(self) -> list[SharedCauseJson]:
        unexplained = 1.0 if self.verdict.down else self.unexplained_probability
        return shared_causes_of(self.tree, self.state, self.probability, unexplained)

    verdict: Verdict = _NO_VERDICT
    unexplained_probability: float = 0.0
    """The long-run probability of an outage that the model leaves out. The other figures include it."""
    design: Bounds = _NOT_KNOWN
    """The share of time down that counts against the objective: the baseline, less planned outages."""

    @property
    def meets_objective(self) -> bool | None:
        """Of the design, whatever is out now. None with no objective, or with bounds on both sides of it."""
        return meets(self.tree.definition.objective, self.design)

    @property
    def is_down(self) -> bool:
        """By the model or by the witness, and whether planned or not."""
        return self.margin.failures_to_outage == 0 or self.verdict.down

    @property
    def unexplained(self) -> bool:
        """The witness is down, and nothing in the model accounts for that."""
        return self.verdict.unexplained

    @property
    def contradicted(self) -> bool:
        """The model is down, and the witness has since said that it is up."""
        return self.verdict.contradicted

    @property
    def components_out(self) -> set[str]:
        """Those that make an event true, and the witness if it sees an outage."""
        found = set(map(self.tree.model.component_of, self.true_events))
        witness = self.tree.definition.witness
        return found | {witness} if witness and self.verdict.causes else found

    @property
    def probability(self) -> float:
        return self.live.probability

    @property
    def exact(self) -> bool:
        """False if the probability is only an upper bound."""
        return self.live.exact

    @property
    def ratio(self) -> float:
        if self.probability == self.baseline:
            return 1.0
        return self.probability / self.baseline if self.baseline else inf

    @property
    def level(self) -> Level:
        if self.is_down:
            return Level.RED
        is_exposed = bool(self.new_single_points_of_failure)
        return level_of(self.tree.definition, self.probability, self.ratio, new_single_point=is_exposed)

    @property
    def new_single_points_of_failure(self) -> set[str]:
        """Those that the design does not have."""
        now = set(self.margin.single_points_of_failure)
        return now.difference(self.tree.baseline_margin.single_points_of_failure) if now else now

    @property
    def attack_steps(self) -> list[str]:
        """The tree's attack steps. They have no probability, so its figures leave them out."""
        return list(self.tree.attack_steps)

    @property
    def notes(self) -> list[str]:
        """Why the probability is not exact, and what it leaves out."""
        if not (steps := sorted(self.attack_steps)):
            return self._why_not_exact()
        return [
            *self._why_not_exact(),
            f"these figures leave out attacks: a step ({format_names(steps, 3)}) counts only while it is "
            "seen or supposed to be taken; an attack-fault tree gives what an attacker can achieve",
        ]

    def _why_not_exact(self) -> list[str]:
        if self.approximation:
            return [f"probabilities and importances are by the {self.approximation} approximation"]
        if self.exact:
            return []
        too_large = "the tree outgrew its budget, so the importances are those of the upper bound"
        if self.tree.conditioned:
            too_large = "the topology is large, so the probability is bounded and importances are approximate"
        return list(self.state.caveats) if self.tree.exact else [too_large, *self.state.caveats]

    def summary(self) -> TreeSummaryJson:
        """The figures as JSON, without those for each event."""
        return {
            "baseline": self.baseline,
            "independent_baseline": self.independent_baseline,
            "probability": self.probability,
            "ratio": finite(self.ratio),
            "level": self.level.as_text,
            "objective": self.tree.definition.objective,
            "meets_objective": self.meets_objective,
            "failures_to_outage": self.margin.failures_to_outage,
            "single_points_of_failure": list(self.margin.single_points_of_failure),
            "occurred": self.occurred,
            "planned": self.planned,
            "unexplained": self.unexplained,
            "contradicted": self.contradicted,
            "witness": self.tree.definition.witness,
            "unexplained_probability": self.unexplained_probability,
            "exact": self.exact,
            "without_attacks": bool(self.attack_steps),
            "true_events": list(self.true_events),
            "caused_by": list(self.caused_by),
            "observed": self.observed,
            "stale_inputs": list(self.stale_inputs),
            "unobserved_inputs": list(self.unobserved_inputs),
        }

    def to_json(self) -> TreeJson:
        live, events = self.live, self.tree.model.events
        figures = zip(live.birnbaum, live.fussell_vesely, live.raw, live.rrw, strict=True)
        importance = {
            event: importance_json(*row)
            for event, row in zip(live.events, figures, strict=True)
            if event not in self.tree.indirect_events
        }
        for cause in self.shared_causes:
            without = self.probability * (1 - cause["fussell_vesely"])
            raw, rrw = ratio([without + cause["birnbaum"], self.probability], [self.probability, without])
            importance[cause["name"]] = importance_json(cause["birnbaum"], cause["fussell_vesely"], raw, rrw)
        return {
            **self.summary(),
            "lower_bound": live.probability if live.exact else live.lower,
            "approximation": self.approximation,
            "notes": self.notes,
            "baseline_single_points_of_failure": list(self.tree.baseline_margin.single_points_of_failure),
            "guessed_events": sorted(event for event in live.events if events[event].guessed),
            "importance": importance,
            "shared_causes": self.shared_causes,
        }


def level_of(tree: Tree, probability: float, risk_ratio: float, *, new_single_point: bool = False) -> Level:
    """`new_single_point` says that there is a single point of failure which the design does not have."""
    limits = tree.thresholds
    min_ratio = limits.min_ratio
    allowed = complement(DEFAULT_OBJECTIVE if tree.objective is None else tree.objective)

    def level(risk: float) -> Level:
        burn = risk / allowed * (1 + _ROUNDING)
        return Level(sum(burn >= limit for limit in (limits.yellow, limits.orange, limits.red)))

    if min_ratio is not None:
        return Level.GREEN if risk_ratio * (1 + _ROUNDING) < min_ratio else level(probability)
    least = Level.YELLOW if new_single_point else Level.GREEN
    if risk_ratio * (1 + _ROUNDING) >= _DEFAULT_MIN_RATIO:
        return max(least, level(probability))
    # A poor design is not itself an alarm, but it must not hide what an outage adds to it.
    added = probability - probability / risk_ratio if risk_ratio > 1 + _ROUNDING else 0.0
    return max(least, level(added))


def assess(tree: CompiledTree, scenario: Scenario | None = None) -> TreeRisk:
    """Quantify a tree in a scenario; with none, at its baseline."""
    scenario = scenario or Scenario()
    status = EventStatus(tree, scenario)
    facts, true = status.facts(), status.failed | status.in_window | status.in_maintenance
    state = tree.state(facts)
    live, margin = tree.quantify(state), tree.margin(state)
    occurred, planned = margin.failures_to_outage == 0, False
    if facts.forced:
        unplanned = tree.state(replace(facts, forced=frozenset()))
        without = tree.margin(unplanned)
        planned = margin != without or live.probability > tree.probability(unplanned) * (1 + _ROUNDING)
        occurred = without.failures_to_outage == 0
        if status.in_window and status.failed and not occurred:
            # What planned work has really taken down counts, if the outage also takes a failure.
            seen_down = tree.state(replace(facts, forced=status.in_window))
            work_alone = tree.state(replace(facts, observed=frozenset()))
            occurred = tree.holds(seen_down) and not tree.holds(work_alone)
    if true or facts.probabilities or tree.forest.leaves.dependences:
        long_run = tree.state(scenario.baseline_facts)
        baseline = tree.bounds(long_run)
    else:
        long_run = state
        baseline = Bounds(live.probability if live.lower is None else live.lower, live.probability)
    has_learned = scenario.shocks and tree.forest.leaves.learned(scenario.shocks)
    risk = TreeRisk(
        tree=tree,
        state=state,
        baseline=baseline.upper,
        design=unplanned_part(tree, long_run, baseline),
        live=live,
        margin=margin,
        occurred=occurred,
        planned=planned,
        true_events=tuple(sorted(true)),
        stale_inputs=tuple(status.stale),
        unobserved_inputs=tuple(status.unobserved),
        caused_by=status.caused_by(),
        observed=status.any_observed,
        unlearned=Facts(scenario.baselines, rates=scenario.rates) if has_learned else None,
    )
    return _witnessed(risk, witness, scenario) if (witness := tree.definition.witness) else risk


def _witnessed(risk: TreeRisk, witness: str, scenario: Scenario) -> TreeRisk:
    """The witness changes probabilities and `occurred`. The margin stays that of the model."""
    condition = scenario.conditions.get(witness, Condition())
    verdict = verdict_of(risk.tree, risk.state.facts, scenario.witness, occurred=risk.occurred)
    learned = scenario.witness.rates.probability
    stale, unobserved = set(risk.stale_inputs), set(risk.unobserved_inputs)
    if condition.stale:
        stale.add(witness)
    elif condition == Condition():
        unobserved.add(witness)
    return replace(
        risk,
        baseline=either(risk.baseline, learned),
        design=Bounds(*(either(bound, learned) for bound in risk.design)),
        live=with_unexplained(risk.live, 1.0 if verdict.down else learned),
        occurred=risk.occurred or (verdict.down and not verdict.planned),
        planned=risk.planned or verdict.planned,
        stale_inputs=tuple(sorted(stale)),
        unobserved_inputs=tuple(sorted(unobserved)),
        caused_by=tuple(sorted({*risk.caused_by, *verdict.causes})),
        observed=risk.observed or condition.health is not Status.UNKNOWN,
        verdict=verdict,
        unexplained_probability=learned,
    )
