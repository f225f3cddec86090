"""Given a symptom and all that is seen, up or down: which causes are likely."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import exp
from typing import Any, NamedTuple

from faultwatch_models.engine.networks.network import CompiledNetwork
from faultwatch_models.engine.results import Floats
from faultwatch_models.schema.sections.fields import reachable
from faultwatch_models.values import finite


class Cause(NamedTuple):
    node: str
    state: str
    probability: float
    prior: float
    seen: bool

    def to_json(self) -> dict[str, Any]:
        return self._asdict() | {"lift": finite(self.probability / self.prior) if self.prior else None}


@dataclass(frozen=True)
class Diagnosis:
    symptom: str | None
    assumed: bool
    """The symptom is not seen, and is only supposed."""
    evidence: Mapping[str, bool]
    evidence_probability: float
    posteriors: Sequence[Floats] | None
    """None if the network rules the evidence out."""
    causes: Sequence[Cause]
    """The likeliest first."""

    def to_json(self) -> dict[str, Any]:
        return {
            "symptom": self.symptom,
            "assumed": self.assumed,
            "consistent": self.posteriors is not None,
            "evidence": dict(self.evidence),
            "evidence_probability": self.evidence_probability,
            "causes": [cause.to_json() for cause in self.causes],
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
    failed = [network.nodes[network.ties[event].node] for event, true in evidence.items() if true]
    candidates = reachable(parents, (parent for node in failed for parent in parents[node]))
    observed = {network.ties[event].node for event, true in seen.items() if true}
    causes = [
        Cause(
            name,
            state,
            min(float(posteriors[node][index]), 1.0),
            float(priors[node][index]),
            node in observed,
        )
        for node, name in enumerate(network.nodes)
        if name in candidates
        for index, state in enumerate(network.states[node])
        if index and posteriors[node][index]
    ]
    causes.sort(
        key=lambda cause: (-round(cause.probability, 12), -cause.probability / (cause.prior or 1e-300))
    )
    return Diagnosis(symptom, assumed, evidence, min(exp(beliefs.log_evidence[0]), 1.0), posteriors, causes)
