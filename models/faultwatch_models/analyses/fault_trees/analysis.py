"""Fault trees as a kind of analysis."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from math import inf

import numpy as np

from faultwatch_models.analyses.interface import Gauge, Kind, Sample
from faultwatch_models.engine.tree import CompiledTree
from faultwatch_models.risk import Scenario, TreeJson, TreeRisk, TreeSummaryJson, assess
from faultwatch_models.risk.deferred import deferred_risk, is_deferrable

TREES = Kind("trees", "tree", "Fault tree", TreeSummaryJson, TreeJson)

_INFO = Gauge("tree_info", "Always 1. Carries the model's labels and the tree's runbook.")
_PROBABILITY = Gauge("tree_probability", "Probability of the top event, given what is out now.")
_BASELINE = Gauge("tree_baseline_probability", "Long-run probability of the top event.")
_INDEPENDENT = Gauge("tree_independent_baseline_probability", "The same, with no learned shared cause.")
_RATIO = Gauge("tree_risk_ratio", "Live probability over baseline.")
_LEVEL = Gauge("tree_risk_level", "0 green, 1 yellow, 2 orange, 3 red.")
_OBJECTIVE = Gauge("tree_objective", "The availability that the tree should have.")
_MEETS = Gauge("tree_meets_objective", "1 if the design meets its objective, 0 if not; absent if not known.")
_OCCURRED = Gauge("tree_occurred", "1 if failures alone make the top event true.")
_PLANNED = Gauge("tree_planned", "1 if maintenance contributes to the live probability.")
_UNEXPLAINED = Gauge("tree_unexplained", "1 if the witness is down, and the model does not explain it.")
_CONTRADICTED = Gauge("tree_contradicted", "1 if the model is down, and the witness has since been heard up.")
_LEFT_OUT = Gauge(
    "tree_unexplained_probability", "Long-run probability of an outage that the model leaves out."
)
_WITNESS = Gauge("tree_witness", "Always 1. Names the tree's witness.")
_EXACT = Gauge("tree_exact", "1 if the probability is exact, 0 if it is an upper bound.")
_MARGIN = Gauge("tree_failures_to_outage", "Fewest further events that would cause the top event.")
_SINGLE = Gauge("tree_single_points_of_failure", "Events that would each cause the top event alone.")
_BASELINE_SINGLE = Gauge("tree_baseline_single_points_of_failure", "The same, with nothing out.")
_STALE = Gauge("tree_stale_inputs", "Components that were observed and no longer are.")
_UNOBSERVED = Gauge("tree_unobserved_inputs", "Components of which no source says anything.")
_TRUE = Gauge("tree_event_true", "1 for each event that is true now.")
_FUSSELL_VESELY = Gauge("event_fussell_vesely", "Share of the live probability that an event accounts for.")
_BIRNBAUM = Gauge("event_birnbaum", "Probability of the top event with an event true, less with it false.")

DEFAULT_TOP_EVENTS = 10


@dataclass(frozen=True)
class TreeFinding:
    risk: TreeRisk
    top_events: int

    def summary(self) -> TreeSummaryJson:
        return self.risk.summary()

    def to_json(self) -> TreeJson:
        return self.risk.to_json()

    def samples(self) -> Iterator[Sample]:
        risk, tree, live = self.risk, self.risk.tree, self.risk.live
        margin = risk.margin.failures_to_outage
        labels = tree.model.exported_labels()
        yield Sample(_INFO, 1, (*labels.items(), ("runbook", tree.definition.runbook or "")))
        yield Sample(_PROBABILITY, risk.probability)
        yield Sample(_BASELINE, risk.baseline)
        yield Sample(_INDEPENDENT, risk.independent_baseline)
        yield Sample(_RATIO, risk.ratio)
        yield Sample(_LEVEL, risk.level)
        if tree.definition.objective is not None:
            yield Sample(_OBJECTIVE, tree.definition.objective)
        if risk.meets_objective is not None:
            yield Sample(_MEETS, risk.meets_objective)
        yield Sample(_OCCURRED, risk.occurred)
        yield Sample(_PLANNED, risk.planned)
        if witness := tree.definition.witness:
            yield Sample(_WITNESS, 1, (("component", witness),))
            yield Sample(_UNEXPLAINED, risk.unexplained)
            yield Sample(_CONTRADICTED, risk.contradicted)
            yield Sample(_LEFT_OUT, risk.unexplained_probability)
        yield Sample(_EXACT, live.exact)
        yield Sample(_MARGIN, inf if margin is None else margin)
        yield Sample(_SINGLE, len(risk.margin.single_points_of_failure))
        yield Sample(_BASELINE_SINGLE, len(tree.baseline_margin.single_points_of_failure))
        yield Sample(_STALE, len(risk.stale_inputs))
        yield Sample(_UNOBSERVED, len(risk.unobserved_inputs))
        for name in risk.true_events:
            yield Sample(_TRUE, 1, (("event", name), ("component", tree.model.component_of(name))))
        shares, birnbaum = live.fussell_vesely, live.birnbaum
        ranked = np.lexsort((-birnbaum, -shares)).tolist()
        for index in islice(
            (i for i in ranked if live.events[i] not in tree.indirect_events), self.top_events
        ):
            event = (("event", live.events[index]),)
            yield Sample(_FUSSELL_VESELY, float(shares[index]), event)
            yield Sample(_BIRNBAUM, float(birnbaum[index]), event)
        for cause in risk.shared_causes[: self.top_events]:
            yield Sample(_FUSSELL_VESELY, cause["fussell_vesely"], (("event", cause["name"]),))
            yield Sample(_BIRNBAUM, cause["birnbaum"], (("event", cause["name"]),))


@dataclass(frozen=True)
class TreeAnalysis:
    tree: CompiledTree
    top_events: int = DEFAULT_TOP_EVENTS
    """For how many events importance is exported."""

    kind = TREES

    @property
    def name(self) -> str:
        return self.tree.name

    @cached_property
    def components(self) -> frozenset[str]:
        names = [*map(self.tree.model.component_of, self.tree.events), self.tree.definition.witness]
        # A set that is made from a dictionary knows its size, and takes half the memory.
        found = frozenset(dict.fromkeys(filter(None, names)))
        return self.tree.inputs if len(found) == len(self.tree.inputs) else found

    @cached_property
    def _is_deferrable(self) -> bool:
        return is_deferrable(self.tree)

    def assess(self, scenario: Scenario) -> TreeFinding:
        risk = deferred_risk(self.tree, scenario) if self._is_deferrable else None
        return TreeFinding(risk or assess(self.tree, scenario), self.top_events)
