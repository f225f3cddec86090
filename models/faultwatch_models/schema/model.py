"""What a model file may say. References between its parts are checked in `checks`."""

import re
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, field_validator, model_validator

# `Operand` and `Needs` refer to `Formula` and `Requirement` by name, which pydantic looks up in this module.
from faultwatch_models.schema.gates import Formula as Formula
from faultwatch_models.schema.gates import Operand, formulas_in, names_in
from faultwatch_models.schema.laws.common_cause import CommonCause
from faultwatch_models.schema.laws.expressions import (
    HOUR,
    MISSION_TIME,
    Expression,
    point_value,
    required_parameters,
)
from faultwatch_models.schema.laws.lifetimes import YEAR
from faultwatch_models.schema.sections.attack_trees import AttackTree
from faultwatch_models.schema.sections.decision_trees import DecisionTree
from faultwatch_models.schema.sections.event_trees import MAX_SAMPLES, MIN_SAMPLES, EventTree, Method
from faultwatch_models.schema.sections.events import DEFAULT_MTBF as DEFAULT_MTBF
from faultwatch_models.schema.sections.events import DEFAULT_MTTR as DEFAULT_MTTR
from faultwatch_models.schema.sections.events import LAWS as LAWS
from faultwatch_models.schema.sections.events import Derived as Derived
from faultwatch_models.schema.sections.events import Event as Event
from faultwatch_models.schema.sections.events import When as When
from faultwatch_models.schema.sections.fields import Section
from faultwatch_models.schema.sections.markov_blocks import MarkovBlock
from faultwatch_models.schema.sections.networks import Network
from faultwatch_models.schema.sections.requirements import Needs
from faultwatch_models.schema.sections.requirements import Requirement as Requirement
from faultwatch_models.values import Duration, Name, PositiveDuration, Probability, Record

# Prometheus or our own alerts set these, so a model's value would be lost or would misroute an alert.
_RESERVED_LABELS = frozenset(
    ["alertname", "alertstate", "instance", "job", "model", "planned", "pod", "runbook", "severity", "tree"]
) | {"attack_tree", "bayesian_network", "decision_tree", "end_state", "event_tree", "markov_block"}

ComponentKind = Literal["zone", "host", "service", "instance", "other"]


def _label_name(name: str) -> str:
    if not re.fullmatch(r"(?!__)[a-zA-Z_][a-zA-Z0-9_]*", name):
        raise ValueError(f"{name!r} is not a Prometheus label name; use letters, digits and _")
    if name in _RESERVED_LABELS:
        raise ValueError(f"the label {name!r} is set by faultwatch or Prometheus; choose another name")
    return name


def _path_segment(name: str) -> str:
    if "/" in name or name in (".", ".."):
        raise ValueError(f"{name!r} cannot be part of a URL; use a name with no slash")
    return name


ModelName = Annotated[Name, AfterValidator(_path_segment)]


class Thresholds(Record):
    """Where each level starts, as a multiple of the unavailability that the objective allows."""

    yellow: float = Field(0.1, gt=0, allow_inf_nan=False)
    orange: float = Field(10.0, gt=0, allow_inf_nan=False)
    red: float = Field(100.0, gt=0, allow_inf_nan=False)
    min_ratio: float | None = Field(None, ge=0, allow_inf_nan=False)

    @model_validator(mode="after")
    def _rising(self) -> Self:
        if not self.yellow <= self.orange <= self.red:
            raise ValueError(
                f"thresholds must rise, but yellow is {self.yellow:g}, orange {self.orange:g}, "
                f"red {self.red:g}"
            )
        return self


MAX_WITNESS_WINDOW = 900.0


class Tree(Record):
    """A top event that is quantified, exported and alerted on."""

    top: Name
    objective: Probability | None = None
    thresholds: Thresholds = Field(default_factory=Thresholds)
    runbook: str | None = None
    description: str | None = None
    witness: Name | None = None
    """A component that observes the top event directly, such as an end-to-end probe."""
    witness_window: Duration = 0.0
    """The time over which each report of the witness averages, as an error ratio does."""

    @field_validator("witness_window")
    @classmethod
    def _short_enough(cls, seconds: float) -> float:
        if seconds > MAX_WITNESS_WINDOW:
            raise ValueError("an average over more than 15m is too slow to witness an outage; try 2m")
        return seconds

    @field_validator("objective")
    @classmethod
    def _leaves_a_budget(cls, objective: float | None) -> float | None:
        if objective == 1:
            raise ValueError("an objective of 100% leaves no error budget; try 99.99%")
        return objective


class Component(Record):
    """What a model says about a thing that is observed."""

    group: Name | None = None
    quorum: Annotated[int, Field(ge=1)] | None = None
    tags: Annotated[dict[Name, str], Section] = Field(default_factory=dict)
    description: str | None = None
    needs: Needs = ()
    """What it cannot work without. This tells causes from symptoms, and changes no gate."""
    kind: ComponentKind = "other"


class Provenance(Record):
    """Where one fact of a discovered model came from."""

    origin: str
    guess: bool = False


class Model(Record):
    """Events, the gates that combine them, and the trees to watch."""

    version: int = 1
    name: ModelName = "model"
    description: str | None = None
    labels: dict[Annotated[str, AfterValidator(_label_name)], str] = Field(default_factory=dict)
    events: Annotated[dict[Name, Event], Section] = Field(default_factory=dict)
    gates: Annotated[dict[Name, Operand], Section] = Field(default_factory=dict)
    trees: Annotated[dict[Name, Tree], Section] = Field(default_factory=dict)
    components: Annotated[dict[Name, Component], Section] = Field(default_factory=dict)
    common_cause: Annotated[dict[Name, CommonCause], Section] = Field(default_factory=dict)
    parameters: Annotated[dict[Name, Expression], Section] = Field(default_factory=dict)
    mission_time: PositiveDuration = YEAR
    event_trees: Annotated[dict[Name, EventTree], Section] = Field(default_factory=dict)
    decision_trees: Annotated[dict[Name, DecisionTree], Section] = Field(default_factory=dict)
    networks: Annotated[dict[Name, Network], Section] = Field(default_factory=dict)
    attack_trees: Annotated[dict[Name, AttackTree], Section] = Field(default_factory=dict)
    markov_blocks: Annotated[dict[Name, MarkovBlock], Section] = Field(default_factory=dict)
    provenance: Annotated[dict[Name, dict[str, Provenance]], Section] = Field(default_factory=dict)
    """By name, and then by fact. Discovery writes it, and no figure depends on it."""

    @field_validator("version")
    @classmethod
    def _known_version(cls, version: int) -> int:
        if version != 1:
            raise ValueError(f"this faultwatch reads version 1, not {version}")
        return version

    def exported_labels(self) -> dict[str, str]:
        """The labels for metrics and alerts. Alerts have a `cause` of their own, so a model's is renamed."""
        renamed = "model_cause"
        while renamed in self.labels:
            renamed = f"model_{renamed}"
        return {renamed if name == "cause" else name: value for name, value in self.labels.items()}

    def parameter_values(self) -> Mapping[str, float]:
        """Each parameter, and the mission time in hours, with deviates at their means."""
        values = {MISSION_TIME: self.mission_time / HOUR}
        for name in required_parameters(self.parameters, self.parameters):
            values[name] = point_value(self.parameters[name], values)
        return values

    def probabilities(self) -> dict[str, float]:
        """Each event's long-run probability, as written. A network's or a block's needs compiling."""
        values = self.parameter_values()
        return {
            name: point_value(event.term(), values)
            for name, event in self.events.items()
            if event.probability is not None or not (event.node or event.markov)
        }

    def component_of(self, event: str) -> str:
        return self.events[event].component or event

    def component_names(self) -> set[str]:
        """The components that the model's events name, and its trees' witnesses."""
        events = self.events.items()
        named = {each.component or name for name, each in events if not isinstance(each, Derived)}
        return named | self.witnesses()

    def witnesses(self) -> set[str]:
        return {tree.witness for tree in self.trees.values() if tree.witness}

    def transfers(self) -> set[str]:
        """The names of the models that this one refers to directly."""
        return {each.target[0] for each in formulas_in(self.gates.values()) if each.transfer}

    def all_trees(self) -> dict[str, Tree]:
        """The trees as listed or, if none is, each gate that no other gate uses."""
        if self.trees:
            return self.trees
        used = {name for gate in self.gates.values() for name in names_in(gate)}
        return {name: Tree(top=name) for name in self.gates if name not in used}

    def with_risk_settings(self, method: Method | None, samples: int | None, seed: int | None) -> Self:
        """A copy in which the settings that are given replace each event tree's own."""
        count = min(max(samples, MIN_SAMPLES), MAX_SAMPLES) if samples else None
        settings = {"method": method, "samples": count, "seed": seed}
        given = {key: value for key, value in settings.items() if value is not None}
        trees = {
            name: tree.model_copy(update={"risk": tree.risk.model_copy(update=given)})
            for name, tree in self.event_trees.items()
        }
        return self.model_copy(update={"event_trees": trees})

    def to_json(self) -> dict[str, Any]:
        """The model as a document that loads back into an equal model."""
        return {"version": self.version, "name": self.name} | self.model_dump(
            mode="json", exclude_defaults=True
        )
