"""Runs the instructions along one path of an Open-PSA event tree."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from graphlib import CycleError

from faultwatch_models.errors import unknown
from faultwatch_models.formats.formulas import RawFormula
from faultwatch_models.formats.open_psa.definitions import Definition
from faultwatch_models.formats.open_psa.expressions import ExpressionReader
from faultwatch_models.formats.open_psa.files import Element
from faultwatch_models.formats.open_psa.gate_variants import GateVariants
from faultwatch_models.schema.laws.expressions import (
    HOUR,
    MISSION_TIME,
    Term,
    is_random,
    parameters_in,
    parse_expression,
    point_value,
    required_parameters,
)
from faultwatch_models.schema.laws.lifetimes import YEAR

_MAX_STEPS = 200_000
_MAX_NESTED = 100
_ONE_PROBABILITY = "an event has one probability on every path; define two, and choose with a house event"
_INSTRUCTIONS = (
    *("collect-formula", "collect-expression", "set-house-event", "set-gate", "set-parameter"),
    *("if", "block", "rule", "event-tree"),
)


@dataclass
class Path:
    """What a path has set since the initiating event, and what it has collected since its last fork."""

    initiator: str
    states: dict[str, str] = field(default_factory=dict)
    """By functional event."""
    settings: dict[str, str] = field(default_factory=dict)
    """The gate that stands for each house event or gate that has been set."""
    parameters: dict[str, float] = field(default_factory=dict)
    formulas: list[tuple[str, bool]] = field(default_factory=list)
    """Events or gates, each with the value that it must have."""
    terms: list[Term] = field(default_factory=list)
    factor: float = 1.0
    """The product of the terms."""

    def fork(self, event: str, state: str) -> "Path":
        return Path(self.initiator, self.states | {event: state}, dict(self.settings), dict(self.parameters))


class Interpreter(ExpressionReader):
    def __init__(self, reader: ExpressionReader, defined: Mapping[str, Mapping[str, Definition]]) -> None:
        """`defined` has the rules, initiating events and functional events, by kind."""
        super().__init__(reader.files, reader.definitions)
        self.data, self._reader, self._defined = reader.data, reader, defined
        self.variants = GateVariants(reader)
        self._path = Path("")
        self._steps = 0

    def hoist(self, section: str, element: Element, entry: object) -> str:
        return self._reader.hoist(section, element, entry)

    def lookup(self, kind: str, element: Element, attribute: str = "name") -> Definition:
        if (name := element.get(attribute, "").strip()) not in self._defined[kind]:
            raise self.error(element, unknown(kind, name, self._defined[kind]))
        return self._defined[kind][name]

    def run(self, instructions: Iterable[Element], path: Path, depth: int = 0) -> list[Element]:
        """Returns the links to other event trees that were met."""
        self._path, links = path, []
        for element in instructions:
            self._steps += 1
            if depth > _MAX_NESTED:
                raise self.error(element, "rules use each other in a cycle, or are nested too deep")
            if self._steps > _MAX_STEPS:
                raise self.error(element, f"the paths take over {_MAX_STEPS:,} instructions in all")
            match element.tag:
                case "collect-formula":
                    path.formulas.append(self._literal(element))
                case "collect-expression":
                    term = self.expression(self.only_child(element, "expression"))
                    path.factor *= self._value(term, element)
                    path.terms.append(self._value(term, element) if path.parameters else term)
                case "set-house-event" | "set-gate" | "set-parameter":
                    self._set(element)
                case "if":
                    links += self.run(self._taken(element), path, depth + 1)
                case "block":
                    links += self.run(element, path, depth + 1)
                case "rule":
                    links += self.run(self.lookup("rule", element).body, path, depth + 1)
                case "event-tree":
                    links.append(element)
                case "set-basic-event":
                    raise self.error(element, f"<set-basic-event> is not supported: {_ONE_PROBABILITY}")
                case tag:
                    raise self.error(element, unknown("instruction", str(tag), _INSTRUCTIONS))
        return links

    def expression(self, element: Element, scope: str = "", depth: int = 0) -> Term:
        if element.tag == "test-initiating-event":
            return float(self.lookup("initiating event", element).name == self._path.initiator)
        if element.tag == "test-functional-event":
            if (state := element.get("state")) is None:
                raise self.error(element, 'this test needs a state, as in state="failure"')
            event = self.lookup("functional event", element).name
            return float(self._path.states.get(event) == state.strip())
        return super().expression(element, scope, depth)

    def varies(self, term: Term) -> bool:
        """Whether it has a deviate, or depends on the mission time."""
        terms = [term, *(self.data["parameters"][name] for name in self._needed([term]))]
        return any(is_random(each) or MISSION_TIME in parameters_in(each) for each in terms)

    def _needed(self, terms: Iterable[Term]) -> list[str]:
        return required_parameters(
            self.data["parameters"], {name for term in terms for name in parameters_in(term)}
        )

    def _value(self, term: Term, element: Element) -> float:
        values, given = {MISSION_TIME: self.data.get("mission_time", YEAR) / HOUR}, self._path.parameters
        try:
            for name in self._needed([term]):
                own = given.get(name, self.data["parameters"][name])
                values[name] = point_value(parse_expression(own), values)
            return point_value(parse_expression(term), values)
        except CycleError:
            raise self.error(element, "the parameters of this expression form a cycle") from None
        except ValueError as error:
            raise self.error(element, str(error)) from None

    def _taken(self, element: Element) -> list[Element]:
        if len(element) not in (2, 3):
            raise self.error(element, "<if> holds an expression, then one or two instructions")
        return element[1:2] if self._value(self.expression(element[0]), element[0]) else element[2:]

    def _literal(self, element: Element) -> tuple[str, bool]:
        formula, wanted = self.formula(self.only_child(element, "formula")), True
        while isinstance(formula, dict) and "not" in formula:
            formula, wanted = formula["not"], not wanted
        return self.variants.variant_of(
            self.variants.named(formula, element), self._path.settings, element
        ), wanted

    def _set(self, element: Element) -> None:
        if (direction := element.get("direction", "forward").strip()) != "forward":
            advice = "set it before the formulas that it changes"
            raise self.error(element, f"the direction {direction!r} is not supported; {advice}")
        kind, path = str(element.tag).removeprefix("set-"), self._path
        name, value = self.definitions.find(element, (kind,), "").name, self.only_child(element, "value")
        if kind == "house-event":
            if value.tag not in ("constant", "bool"):
                raise self.error(value, 'a house event is set to <constant value="true"/>, or false')
            constant: RawFormula = {"constant": self.boolean(value), "description": name}
            path.settings[name] = self.variants.named(constant, element)
        elif kind == "gate":
            gate, wanted = self._literal(element)
            path.settings[name] = gate if wanted else self.variants.named({"not": gate}, element)
        elif name in self._parameters_of_events:
            raise self.error(element, f"a basic event uses the parameter {name!r}, and {_ONE_PROBABILITY}")
        else:
            path.parameters[name] = self._value(self.expression(value), value)

    @cached_property
    def _parameters_of_events(self) -> list[str]:
        """The parameters that a basic event or a common-cause group uses, directly or not."""
        kinds = ("basic-event", "CCF-group")
        holders = [each for each in self.definitions.all if each.kind in kinds]
        terms = [
            self.expression(use, each.scope) for each in holders for use in each.element.iter("parameter")
        ]
        try:
            return self._needed(terms)
        except CycleError:
            return []  # The model's own check names the cycle.
