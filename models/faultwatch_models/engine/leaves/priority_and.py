"""PRIORITY-AND as an AND with one more leaf: that the inputs failed in the order written.

Given that repairable events are down, the ages of their outages are independent and exponential, with rates
μ. So for two inputs that leaf has probability μ₂/(μ₁ + μ₂), whatever the rest of the tree does.
"""

from collections.abc import Iterable, Sequence
from itertools import accumulate, pairwise
from math import inf, prod

import numpy as np

from faultwatch_models.engine.dependence import Dependence, Facts, JointDistribution, seen_false
from faultwatch_models.engine.passes.distances import OFF, ON
from faultwatch_models.engine.results import Floats
from faultwatch_models.schema.gates import Formula
from faultwatch_models.schema.model import Model


def order_probability(repair_rates: Sequence[float]) -> float:
    """The chance that each outage is older than the next."""
    return prod(rate / total for rate, total in zip(repair_rates, accumulate(repair_rates), strict=True))


class PriorityAndOrder(Dependence):
    """The leaf that says that a priority-AND's inputs failed in order."""

    def __init__(
        self,
        model: Model,
        event: str,
        operands: Sequence[str | Formula],
        repair_rates: Sequence[float] | None,
    ) -> None:
        """`repair_rates` is None where no exact form applies."""
        self.events = (event,)
        self._model, self._operands, self._rates = model, operands, repair_rates

    def joint(self, p: Floats, facts: Facts) -> JointDistribution:
        began = _start_times(self._model, self._operands, facts)
        timed = {index: time for index, time in enumerate(began) if time is not None and time > -inf}
        ordered = all(earlier <= later for earlier, later in pairwise(timed.values()))
        # What fails from now on comes after all that is out, so an input that was skipped blocks the gate.
        skipped = any(earlier is None and later is not None for earlier, later in pairwise(began))
        truth = {self.events[0]: ON if ordered and not skipped else OFF}
        if not ordered or len(timed) == len(began):
            chance = np.array([float(ordered)])
        elif skipped and self._is_seen_skipped(began, facts):
            chance = np.zeros(1)
        elif self._rates and None in began:
            chance = np.minimum(p / order_probability([self._rates[index] for index in timed]), 1.0)
        else:
            reason = "has no exact form for these inputs" if None in began else "has no times for its inputs"
            caveat = f"the priority-AND {self.events[0]!r} {reason}, so the upper bound takes it as AND"
            return JointDistribution(np.zeros(1), np.ones(1), truth=truth, caveat=caveat)
        return JointDistribution(chance, chance, truth=truth)

    def _is_seen_skipped(self, began: Sequence[float | None], facts: Facts) -> bool:
        """Whether an input is seen to work while a later one is out. An unseen one may have failed first."""
        last = max(index for index, time in enumerate(began) if time is not None)
        earlier = [
            each for each in self._operands[:last] if isinstance(each, str) and each in self._model.events
        ]
        return bool(seen_false(self._model, earlier, facts))


def _start_times(model: Model, operands: Iterable[str | Formula], facts: Facts) -> list[float | None]:
    """When each operand became true: None if it is not, and −∞ if the time is not known."""
    began: dict[str | int, float | None] = {}

    def key(operand: str | Formula) -> str | int:
        return operand if isinstance(operand, str) else id(operand)

    stack = list(operands)
    while stack:
        operand = stack[-1]
        if isinstance(operand, str) and operand in model.events:
            true = (
                facts.is_true(operand) or facts.probabilities.get(operand, model.events[operand].house) == 1
            )
            began[key(stack.pop())] = facts.since.get(operand, -inf) if true else None
            continue
        inputs = (model.gates[operand],) if isinstance(operand, str) else operand.operands
        if missing := [each for each in inputs if key(each) not in began]:
            stack += missing
            continue
        times = [began[key(each)] for each in inputs]
        began[key(stack.pop())] = times[0] if isinstance(operand, str) else _start_time(operand, times)
    return [began[key(operand)] for operand in operands]


def _start_time(formula: Formula, inputs: list[float | None]) -> float | None:
    times = sorted(time for time in inputs if time is not None)
    match formula.connective:
        case "constant":
            return -inf if formula.constant else None
        case "not":
            return None if times else -inf
        case "xor":
            return -inf if len(times) % 2 else None
        case "priority_and":
            known = [time for time in inputs if time is not None and time > -inf]
            if known != sorted(known):
                return None
    need = 1 if formula.or_ else formula.atleast or len(inputs)
    if len(times) < need:
        return None
    return -inf if times[0] == -inf else times[need - 1]
