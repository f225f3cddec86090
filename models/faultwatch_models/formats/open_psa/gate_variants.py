"""Copies of gates, for the paths of an event tree that have set a house event or another gate."""

import json
from collections.abc import Iterator, Mapping
from graphlib import CycleError, TopologicalSorter
from typing import Any

from faultwatch_models.formats.formulas import RawOperand
from faultwatch_models.formats.open_psa.expressions import ExpressionReader
from faultwatch_models.formats.open_psa.files import Element

_MAX_VISITS = 2_000_000


class GateVariants:
    """Names generated gates. Equal formulas get one name, so that opposite paths can be recognised."""

    def __init__(self, reader: ExpressionReader) -> None:
        self._reader = reader
        self._names: dict[str, str] = {}
        self._known: dict[tuple[str, frozenset[tuple[str, str]]], str] = {}
        self._visits = 0

    def named(self, formula: RawOperand, element: Element) -> str:
        if isinstance(formula, str):
            return formula
        if (key := json.dumps(formula)) not in self._names:
            self._names[key] = self._reader.hoist("gates", element, formula)
        return self._names[key]

    def variant_of(self, name: str, settings: Mapping[str, str], element: Element) -> str:
        """What stands for an event or a gate, once each name in `settings` is replaced."""
        if not settings:
            return name
        if (key := (name, frozenset(settings.items()))) not in self._known:
            gates, copies = self._reader.data["gates"], dict(settings)
            for gate in self._below(name, settings, element):
                if gate in gates and gate not in settings and copies.keys() & _names(gates[gate]):
                    copies[gate] = self.named(_replaced(gates[gate], copies), element)
            self._known[key] = copies.get(name, name)
        return self._known[key]

    def _below(self, top: str, settings: Mapping[str, str], element: Element) -> list[str]:
        """Each name comes after those that it uses."""
        gates, inputs, stack = self._reader.data["gates"], dict[str, list[str]](), [top]
        while stack:
            if (name := stack.pop()) in gates and name not in inputs and name not in settings:
                inputs[name] = list(_names(gates[name]))
                stack += inputs[name]
        self._visits += len(inputs)
        if self._visits > _MAX_VISITS:
            raise self._reader.error(element, "the paths set too many combinations of house events")
        try:
            return list(TopologicalSorter(inputs).static_order())
        except CycleError:
            return []  # The model's own check names the cycle.


def _names(formula: Any) -> Iterator[str]:
    if isinstance(formula, str):
        yield formula
    elif isinstance(formula, list):
        for each in formula:
            yield from _names(each)
    elif isinstance(formula, dict):
        yield from _names([value for key, value in formula.items() if key != "description"])


def _replaced(formula: Any, names: Mapping[str, str]) -> Any:
    if isinstance(formula, list):
        return [_replaced(each, names) for each in formula]
    if isinstance(formula, dict):
        return {
            key: value if key == "description" else _replaced(value, names) for key, value in formula.items()
        }
    return names.get(formula, formula) if isinstance(formula, str) else formula
