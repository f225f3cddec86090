"""Given a symptom and all that is seen, up or down: which causes are likely."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import exp

from typing_extensions import TypedDict

from faultwatch_models.engine.networks.network import CompiledNetwork
from faultwatch_models.engine.results import Floats
from faultwatch_models.schema.sections.fields import reachable
from faultwatch_models.values import finite


class CauseJson(TypedDict):
    """A state of a node that may explain the failures. `lift` is its probability over its prior."""

    node: str
    state: str
    probability: float
    prior: float
    seen: bool
    lift: float | None


class DiagnosisJson(TypedDict):
    symptom: str | None
    assumed: bool
    consistent: bool
    evidence: dict[str, bool]
    evidence_probability: float
    causes: list[CauseJson]


@dataclass(frozen=True)
class Diagnosis:
    symptom: str | None
    assumed: bool
    """The symptom is not seen, and is only supposed."""
    evidence: Mapping[str, bool]
    evidence_probability: float
    posteriors: Sequence[Floats] | None
    """None if the network rules the evidence out."""
    causes: Sequence[CauseJson]
    """The likeliest first."""

    def to_json(self) -> DiagnosisJson:
        return {
            "symptom": self.symptom,
            "assumed": self.assumed,
            "consistent": self.posteriors is not None,
            "evidence": dict(self.evidence),
            "evidence_probability": self.evidence_probability,
            "causes": [cause.copy() for cause in self.causes],
        }


def diagnose(
    network: CompiledNetwork, roots: Mapping[str, float], seen: Mapping[str, bool], priors: Sequence[Floats]
) -> Diagnosis:
    """The candidates are the ancestors of what has failed, in each state but their first."""
    symptom = network.definition.symptom
    assumed = symptom is not None and not seen.get(symptom)
    evidence = dict(sorted({**seen, **({symptom: True} if symptom else {})}.items()))
    beliefs = network.beliefs(roots, network.allowed(evidence))
    if finite(beliefs.log_evidence[0]) is None:
        return Diagnosis(symptom, assumed, evidence, 0.0, None, [])
    posteriors, parents = [each[0] for each in beliefs.posteriors], network.definition.edges
    failed = [network.nodes[network.bindings[event].node] for event, true in evidence.items() if true]
    candidates = reachable(parents, (parent for node in failed for parent in parents[node]))
    observed = {network.bindings[event].node for event, true in seen.items() if true}
    causes: list[CauseJson] = []
    for node, name in enumerate(network.nodes):
        for index, state in enumerate(network.states[node]):
            if name in candidates and index and posteriors[node][index]:
                p, prior = min(float(posteriors[node][index]), 1.0), float(priors[node][index])
                lift = finite(p / prior) if prior else None
                causes.append(
                    CauseJson(
                        node=name, state=state, probability=p, prior=prior, seen=node in observed, lift=lift
                    )
                )
    causes.sort(
        key=lambda each: (-round(each["probability"], 12), -each["probability"] / (each["prior"] or 1e-300))
    )
    return Diagnosis(symptom, assumed, evidence, min(exp(beliefs.log_evidence[0]), 1.0), posteriors, causes)
