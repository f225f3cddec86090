"""Open-PSA definitions to the document of a model."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from faultwatch_models.errors import KeyPath, Problem, unknown
from faultwatch_models.formats.document import Document
from faultwatch_models.formats.formulas import described
from faultwatch_models.formats.open_psa.definitions import Definition, Definitions
from faultwatch_models.formats.open_psa.event_trees import read_event_trees
from faultwatch_models.formats.open_psa.expressions import ExpressionReader
from faultwatch_models.formats.open_psa.files import Element, Files
from faultwatch_models.schema.laws.expressions import HOUR, Term, is_random
from faultwatch_models.schema.model import Event

METHODS = {"beta-factor": "beta", "MGL": "mgl", "alpha-factor": "alpha", "phi-factor": "phi"}
FLAVORS = {"conditional": "conditioning", "undeveloped": "undeveloped"}
MODEL_FIELDS = ("name", "labels", "trees", "components", "provenance")
"""Those that our attribute on the root element holds."""


@dataclass(frozen=True)
class _XmlDocument(Document):
    """A document that maps each entry to its XML element, in one of several files."""

    files: Files = field(default_factory=Files)
    elements: Mapping[KeyPath, Element] = field(default_factory=dict)

    def locate(self, problem: Problem) -> Problem:
        element = self.elements.get(problem.path[:2], self.files.roots[0])
        return replace(self.files.problem(element, problem.message), path=problem.path)


def parse_open_psa(sources: Iterable[tuple[bytes | str, str, Path | None]]) -> Document:
    """Read files that form one model: each one's content, its name in errors, and its path if it is local."""
    files = Files()
    for source in sources:
        files.add(*source)
    reader = Reader(files)
    reader.read()
    for root in files.roots:
        files.refuse_unread(root)
    return _XmlDocument(dict(reader.data), files.problem(files.roots[0], "").file, {}, files, reader.elements)


class Reader(ExpressionReader):
    """Reads every definition into the model's document."""

    def __init__(self, files: Files) -> None:
        super().__init__(files, Definitions(files))
        self._members: dict[str, Term] = {}

    def read(self) -> None:
        readers = {
            "gate": self._gate,
            "basic-event": self._basic_event,
            "house-event": self._house_event,
            "parameter": self._parameter,
            "CCF-group": self._group,
        }
        inputs: dict[str, set[str]] = defaultdict(set)
        for each in self.definitions.all:
            self.used = inputs[each.scope.partition(".")[0]]
            if "derived" not in each.metadata or each.kind == "parameter":
                readers[each.kind](each)
        self.used = set()
        tops = self._name_trees(inputs)
        for model in reversed(self.definitions.models):
            self._model(model)
        if self.definitions.event_tree_parts:
            # Or the gates that its paths add would count as trees.
            self.data.setdefault("trees", {name: {"top": name} for name in tops})
            read_event_trees(self)

    def _name_trees(self, inputs: Mapping[str, set[str]]) -> list[str]:
        """A top event is a gate that no other gate of its own fault tree uses."""
        gates = [
            each for each in self.definitions.all if each.kind == "gate" and "derived" not in each.metadata
        ]
        tops = [each.name for each in gates if each.name not in inputs[each.scope.partition(".")[0]]]
        if any(not used.isdisjoint(tops) for used in inputs.values()):
            self.data["trees"] = {name: {"top": name} for name in tops}
        return tops

    def _model(self, model: Definition) -> None:
        if model.name.strip():
            self.data["name"] = model.name
        if model.label:
            self.data["description"] = model.label
        for key, value in model.metadata.items():
            if key not in MODEL_FIELDS:
                raise self.error(model.element, unknown("key of our attribute", key, MODEL_FIELDS))
            self.data[key] = (
                self.data[key] | value if key == "components" and isinstance(value, dict) else value
            )

    def _gate(self, gate: Definition) -> None:
        formula = self.formula(self.only_child(gate.element, "formula", gate.body), gate.scope)
        inputs = formula.get("and", []) if isinstance(formula, dict) else []
        if gate.metadata.get("priority_and") and inputs:
            formula = {"priority_and": inputs[:-1]}
        elif gate.attributes.get("flavor") == "inhibit" and len(inputs) == 2:
            conditions = [self.is_condition(each, gate.scope) for each in gate.body[0]]
            if any(conditions):
                event, condition = inputs if conditions[1] else inputs[::-1]
                formula = {"inhibit": event, "condition": condition}
        self.put("gates", gate.name, gate.element, described(formula, gate.label))

    def _basic_event(self, event: Definition) -> None:
        if event.element.tag == "basic-event":
            term = self._members[event.name]
        elif event.body:
            term = self.expression(self.only_child(event.element, "expression", event.body), event.scope)
        else:
            raise self.error(event.element, f'{event.name!r} has no probability; add <float value="0.001"/>')
        law = event.metadata.pop("law", None)
        if not self._law_matches(law, term):
            law = {"probability" if isinstance(term, float) else "expression": term}
        if (flavor := event.attributes.get("flavor")) in FLAVORS:
            law |= {"kind": FLAVORS[flavor]}
        self._event(event, law)

    def _law_matches(self, law: Any, term: Term) -> bool:
        """Our attribute gives a law as it was written. If the XML has been edited since, the XML counts."""
        try:
            return law is not None and Event.model_validate(law).uncertain_term() == term
        except ValueError:
            return False

    def _house_event(self, event: Definition) -> None:
        if event.body and self.only_child(event.element, "constant", event.body).tag != "constant":
            raise self.error(event.body[0], 'a house event holds <constant value="true"/>, or false')
        self._event(event, {"house": bool(event.body) and self.boolean(event.body[0])})

    def _event(self, event: Definition, fields: dict[str, object]) -> None:
        fields = event.metadata | fields
        if event.label:
            fields["description"] = event.label
        if tags := {name: value for name, value in event.attributes.items() if name != "flavor"}:
            self.put("components", str(fields.get("component", event.name)), event.element, {"tags": tags})
        self.put("events", event.name, event.element, fields)

    def _parameter(self, parameter: Definition) -> None:
        term = self.expression(
            self.only_child(parameter.element, "expression", parameter.body), parameter.scope
        )
        if "derived" not in parameter.metadata:
            self.put("parameters", parameter.name, parameter.element, term)
        elif isinstance(term, float) and math.isfinite(term * HOUR):
            self.data["mission_time"] = term * HOUR
        else:
            raise self.error(parameter.element, "the mission time is a number of hours")

    def _group(self, group: Definition) -> None:
        if (model := group.element.get("model", "").strip()) not in METHODS:
            raise self.error(group.element, unknown("common-cause model", model, METHODS))
        tags = [str(part.tag) for part in group.body]
        if tags not in (["members", "distribution", "factor"], ["members", "distribution", "factors"]):
            raise self.error(
                group.element, "a group holds <members>, <distribution>, then <factors> or <factor>"
            )
        listed, distribution, factors = group.body
        members = [self.definitions.find(each, ("basic-event",), group.scope) for each in listed]
        total = self.expression(self.only_child(distribution, "expression"), group.scope)
        if is_random(total) and not all(
            self._law_matches(each.metadata.get("law"), total) for each in members
        ):
            # One draw serves every member.
            total = self.hoist("parameters", distribution, total)
        self._members |= {member.name: total for member in members}
        lowest = {"beta-factor": len(members), "MGL": 2}.get(model, 1)
        terms = self._factors(list(factors) if factors.tag == "factors" else [factors], lowest, group.scope)
        if model == "beta-factor" and len(terms) != 1:
            raise self.error(factors, "a beta-factor group has one factor")
        fields: dict[str, object] = {"members": [each.name for each in members], "description": group.label}
        fields[METHODS[model]] = terms[0] if model == "beta-factor" else terms
        self.put("common_cause", group.name, group.element, fields)

    def _factors(self, elements: list[Element], lowest: int, scope: str) -> list[Term]:
        """A factor with no level follows the one before it."""
        terms: dict[int, Term] = {}
        level = lowest - 1
        for element in elements:
            if element.tag != "factor":
                raise self.error(element, f"expected <factor>, but found <{element.tag!s}>")
            level = level + 1 if element.get("level") is None else self.integer(element, "level")
            if level in terms or not lowest <= level < lowest + len(elements):
                raise self.error(
                    element, f"level {level} is out of place; give each level from {lowest} once"
                )
            terms[level] = self.expression(self.only_child(element, "expression"), scope)
        return [terms[level] for level in sorted(terms)]
