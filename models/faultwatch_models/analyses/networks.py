"""Bayesian networks as a kind of analysis."""

from collections.abc import Iterator
from dataclasses import dataclass

from typing_extensions import TypedDict

from faultwatch_models.analyses.base import CompiledFormulas, HeadlineJson, Inputs, NotesJson, SectionAnalysis
from faultwatch_models.analyses.branch_encoding import NEVER
from faultwatch_models.analyses.interface import Gauge, Kind, Sample
from faultwatch_models.engine.dependence import Facts, seen_false
from faultwatch_models.engine.networks.diagnosis import CauseJson, Diagnosis, DiagnosisJson, diagnose
from faultwatch_models.engine.networks.inference import Beliefs
from faultwatch_models.engine.networks.network import CompiledNetwork
from faultwatch_models.formatting import format_percent
from faultwatch_models.risk import Scenario
from faultwatch_models.schema.model import Model


class PosteriorJson(TypedDict):
    baseline: float
    probability: float


class NodeStateJson(PosteriorJson):
    diagnosis: float | None


class NetworkNodeJson(TypedDict):
    parents: list[str]
    states: dict[str, NodeStateJson]


class NetworkSummaryJson(HeadlineJson):
    consistent: bool
    events: dict[str, PosteriorJson]
    likeliest_cause: CauseJson | None


class NetworkJson(NetworkSummaryJson, NotesJson):
    nodes: dict[str, NetworkNodeJson]
    diagnosis: DiagnosisJson


NETWORKS = Kind("networks", "bayesian_network", "Bayesian network", NetworkSummaryJson, NetworkJson)

_PROBABILITY = Gauge(
    "bayesian_network_event_probability", "Probability of an event, given the failures seen."
)
_BASELINE = Gauge("bayesian_network_event_baseline_probability", "The same, with nothing seen.")
_CAUSE = Gauge("bayesian_network_cause_probability", "Probability of a cause, given all that is seen.")
_CONSISTENT = Gauge("bayesian_network_consistent", "0 if the network rules out what is seen.")

_MAX_CAUSES_EXPORTED = 10
_RULED_OUT = "the network gives what is seen a probability of 0; add a leak, or check the sources"


class NetworkAnalysis(SectionAnalysis):
    def __init__(self, model: Model, name: str) -> None:
        self.network = network = CompiledNetwork(model, name)
        # One event of a network brings all the others along.
        super().__init__(
            NETWORKS, model, name, CompiledFormulas(model, [next(iter(network.bindings), NEVER)])
        )

    def assess(self, scenario: Scenario) -> "NetworkFinding":
        inputs, network = self.read(scenario), self.network
        facts, roots = inputs.facts, self._roots(inputs.facts)
        live = baseline = network.beliefs(self._roots(inputs.baseline), network.allowed({}))
        failures = network.evidence(roots, facts.observed)
        if not inputs.is_baseline:
            live = network.beliefs(roots, network.allowed(failures))
        seen = dict.fromkeys(seen_false(self.formulas.forest.model, network.bindings, facts), False)
        seen |= dict.fromkeys(facts.observed, True)
        diagnosis = diagnose(network, roots, seen, [each[0] for each in baseline.posteriors])
        consistent = len(failures) == len(facts.observed) and (
            diagnosis.posteriors is not None or (diagnosis.assumed and network.possible(roots, seen))
        )
        return NetworkFinding(self, inputs, baseline, live, diagnosis, consistent)

    def _roots(self, facts: Facts) -> dict[str, float]:
        leaves = self.formulas.forest.leaves
        return self.network.inputs(
            dict(zip(leaves.events, leaves.totals(facts).tolist(), strict=True)), facts
        )


@dataclass(frozen=True)
class NetworkFinding:
    analysis: NetworkAnalysis
    inputs: Inputs
    baseline: Beliefs
    live: Beliefs
    diagnosis: Diagnosis
    consistent: bool

    @property
    def causes(self) -> list[CauseJson]:
        """Of failures that are really seen."""
        return [] if self.diagnosis.assumed else list(self.diagnosis.causes)

    def events(self) -> dict[str, PosteriorJson]:
        network, facts = self.analysis.network, self.inputs.facts
        found: dict[str, PosteriorJson] = {}
        for event in network.bindings:
            live = float(network.probability(event, self.live)[0])
            if event not in network.roots:
                live = facts.probabilities.get(event, live)
            baseline = float(network.probability(event, self.baseline)[0])
            found[event] = {"baseline": baseline, "probability": 1.0 if facts.is_true(event) else live}
        return found

    def summary(self) -> NetworkSummaryJson:
        return {
            **self.analysis.summary(self.inputs, self._headline()),
            "consistent": self.consistent,
            "events": self.events(),
            "likeliest_cause": self.causes[0].copy() if self.causes else None,
        }

    def to_json(self) -> NetworkJson:
        network, posteriors = self.analysis.network, self.diagnosis.posteriors
        nodes: dict[str, NetworkNodeJson] = {}
        for index, (name, node) in enumerate(network.definition.nodes.items()):
            states: dict[str, NodeStateJson] = {
                state: {
                    "baseline": float(self.baseline.posteriors[index][0][at]),
                    "probability": float(self.live.posteriors[index][0][at]),
                    "diagnosis": None if posteriors is None else float(posteriors[index][at]),
                }
                for at, state in enumerate(node.states)
            }
            nodes[name] = {"parents": list(node.inputs), "states": states}
        notes = self.analysis.detail([] if self.consistent else [_RULED_OUT])
        return {**self.summary(), **notes, "nodes": nodes, "diagnosis": self.diagnosis.to_json()}

    def samples(self) -> Iterator[Sample]:
        yield from self.analysis.samples(self.inputs)
        yield Sample(_CONSISTENT, self.consistent)
        for event, figures in self.events().items():
            yield Sample(_PROBABILITY, figures["probability"], (("event", event),))
            yield Sample(_BASELINE, figures["baseline"], (("event", event),))
        for cause in self.causes[:_MAX_CAUSES_EXPORTED]:
            yield Sample(_CAUSE, cause["probability"], (("node", cause["node"]), ("state", cause["state"])))

    def _headline(self) -> str:
        diagnosis = self.diagnosis
        if not self.consistent:
            return "the network rules out what is seen"
        if diagnosis.posteriors is None:
            return f"what is seen rules out {diagnosis.symptom}"
        if not diagnosis.causes:
            failed = ", ".join([event for event, true in diagnosis.evidence.items() if true][:3])
            return f"the network has no cause for {failed}" if failed else "no failure is seen"
        cause, given = diagnosis.causes[0], f"given {diagnosis.symptom}, " if diagnosis.assumed else ""
        chance = format_percent(cause["probability"])
        return f"{given}the likeliest cause is {cause['node']} = {cause['state']} ({chance})"
