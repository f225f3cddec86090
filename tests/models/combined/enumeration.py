"""Cut sets and margins of a mixed model, from its truth table. Shares no code with the engine.

It follows the manual. An event is known by its component and `when`; a shared cause by its name.
"""

import numpy as np

from tests.models.combined.mixed_models import BLOCK_MEMBERS, NETWORK_EVENTS, TRANSFER

BLOCK = ("block", "down")


def _operands(formula):
    if "not" in formula:
        return [formula["not"]]
    return next((formula[key] for key in ("and", "or", "xor", "of", "priority_and") if key in formula), [])


def _walk(formula):
    yield formula
    for operand in [] if isinstance(formula, str) else _operands(formula):
        yield from _walk(operand)


def _key(document, name):
    event = document["events"][name]
    return event.get("component", name), event.get("when", "down")


def _named(document, gate):
    return {_key(document, each) for each in _walk(document["gates"][gate]) if isinstance(each, str)}


class Enumeration:
    def __init__(self, model, conditions):
        self._model, self._conditions = model, conditions
        self._own = {"near": _named(model.near, "top"), "far": set()}
        if TRANSFER in _walk(model.near["gates"]["top"]):
            self._own["far"] = _named(model.far, "part")
        self._named = self._own["near"] | self._own["far"]
        self.leaves = set(self._named)
        members = {(name, "down") for some in model.causes.values() for name in some}
        if self.leaves & members:
            self.leaves |= members | {(name, "cause") for name in model.causes}
        if self.leaves & (network := {(name, "down") for name in NETWORK_EVENTS}):
            self.leaves |= network
        if BLOCK in self.leaves:
            self.leaves |= {(name, "down") for name in BLOCK_MEMBERS}
        self._now = self._with_consequences({leaf: np.bool_(self._is_true(*leaf)) for leaf in self.leaves})
        self.free = sorted(leaf for leaf in self.leaves if not self._now[leaf])

    def cut_sets(self):
        """The leaves of a block and of a network are events of their own here."""
        top = self._top(self._cases(self.free))
        has_smaller = np.zeros(len(top), bool)
        for bit in range(len(self.free)):
            halves, tops = has_smaller.reshape(-1, 2, 1 << bit), top.reshape(-1, 2, 1 << bit)
            halves[:, 1] |= halves[:, 0] | tops[:, 0]
        return {
            frozenset(leaf for bit, leaf in enumerate(self.free) if case >> bit & 1)
            for case in np.flatnonzero(top & ~has_smaller).tolist()
        }

    def margin(self):
        """The fewest further failures, and those that are enough alone. A block fails by its members."""
        free = [leaf for leaf in self.free if leaf != BLOCK]
        cases = np.flatnonzero(self._top(self._with_consequences(self._cases(free)))).tolist()
        fewest = min((case.bit_count() for case in cases), default=None)
        return fewest, {free[case.bit_length() - 1] for case in cases if case.bit_count() == fewest == 1}

    def ends_outage(self, repaired):
        return not self._top(self._cases([]) | dict.fromkeys(repaired, np.zeros(1, bool)))[0]

    def _is_true(self, component, when):
        if (condition := self._conditions.get(component)) is None:
            return False
        if when == "maintenance":
            return condition.maintenance
        stands_in = condition.maintenance and (component, "maintenance") not in self.leaves
        if when == "degraded":
            stands_in = stands_in and (component, "down") not in self.leaves
        return condition.health in (when, "down") or stands_in

    def _with_consequences(self, values):
        if BLOCK in values:
            values[BLOCK] = values["m1", "down"] & values["m2", "down"]
        if ("root", "down") in values:
            values["sure", "down"] = values["sure", "down"] | values["root", "down"]
        return values

    def _cases(self, free):
        numbers = np.arange(1 << len(free))
        values = {leaf: np.full(len(numbers), now) for leaf, now in self._now.items()}
        return values | {leaf: (numbers >> bit & 1).astype(bool) for bit, leaf in enumerate(free)}

    def _top(self, values):
        return self._gate(self._model.near, self._model.near["gates"]["top"], values)

    def _gate(self, document, formula, values):
        if isinstance(formula, str):
            return self._input(self._own[document["name"]], *_key(document, formula), values)
        if formula == TRANSFER:
            return self._gate(self._model.far, self._model.far["gates"]["part"], values)
        count = sum(self._gate(document, each, values).astype(int) for each in _operands(formula))
        if "not" in formula:
            return count == 0
        if "xor" in formula:
            return count % 2 == 1
        if "priority_and" in formula:
            return (count == 2) & self._in_order()
        return count >= formula.get("atleast", 1 if "or" in formula else len(_operands(formula)))

    def _input(self, own, component, when, values):
        value = self._event(component, when, values)
        if (component, "maintenance") in self._named - own:
            value = value | values[component, "maintenance"]
        return value

    def _event(self, component, when, values):
        value = values[component, when]
        if when == "degraded" and (component, "down") in values:
            value = value | self._event(component, "down", values)
        for cause, members in self._model.causes.items():
            if when == "down" and component in members:
                value = value | values[cause, "cause"]
        return value

    def _in_order(self):
        """What fails next comes after all that is out. Maintenance has no time, and fits any order."""
        first, second = (self._conditions[name] for name in ("first", "second"))
        if first.health == second.health == "down":
            return first.since <= second.since
        return self._now["first", "down"] or not self._now["second", "down"]
