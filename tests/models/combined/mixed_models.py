"""Seeded random models that mix every kind of leaf, and random conditions of their components."""

from dataclasses import dataclass, field
from itertools import combinations

from faultwatch_models.status.condition import Condition, Status

COHERENT = ("and", "or", "atleast")
EVERY_GATE = (*COHERENT, *COHERENT, "not", "xor")
TRANSFER = {"transfer": "far/part"}
BLOCK_MEMBERS = ("m1", "m2")
NETWORK_EVENTS = ("root", "sure", "maybe")

_GROUPS = ({"beta": 0.1}, {"mgl": [0.2, 0.3]}, {"alpha": [0.9, 0.1]}, {"phi": [0.8, 0.07, 0.13]})
_ONE_CREW = {
    "members": list(BLOCK_MEMBERS),
    "states": {"ok": {"down": 0}, "one": {"down": 1}, "dead": {"down": 2, "failed": True}},
    "transitions": [
        {"from": "ok", "to": "one", "fails": "m1", "times": 2},
        {"from": "one", "to": "dead", "fails": "m1"},
        {"from": "one", "to": "ok", "repairs": "m1"},
        {"from": "dead", "to": "one", "repairs": "m1"},
    ],
}
_COLD_SPARE = {
    "states": {"ok": {"down": []}, "one": {"down": ["m1"]}, "dead": {"down": ["m1", "m2"], "failed": True}},
    "transitions": [
        {"from": "ok", "to": "one", "fails": "m1"},
        {"from": "one", "to": "dead", "fails": "m2"},
        {"from": "one", "to": "ok", "repairs": "m1"},
        {"from": "dead", "to": "one", "repairs": "m2"},
    ],
}
_NETWORK = {
    "nodes": {
        "root": {"event": "root"},
        "sure": {"causes": {"root": 1}, "leak": 0.002},
        "maybe": {"causes": {"root": 0.5}, "leak": 0.001},
    }
}


@dataclass
class MixedModel:
    """Two documents. `near` has the tree `top`, and may transfer to the tree `part` of `far`."""

    near: dict
    far: dict
    causes: dict = field(default_factory=dict)
    """The members of each shared cause."""

    @property
    def components(self):
        events = self.near["events"] | self.far["events"]
        return sorted({event.get("component", name) for name, event in events.items()} - {"block"})


def _numbers(rng):
    fixed, repairable = (
        {"probability": 10 ** rng.uniform(-4, -1)},
        {"mtbf": "30d", "mttr": rng.randint(1, 9) * 3600},
    )
    return rng.choice([fixed, repairable, {}])


def _plain_events(rng, components):
    events = {}
    for name in components:
        for when, chance in (("down", 0.9), ("degraded", 0.25), ("maintenance", 0.15)):
            if rng.random() < chance:
                key = name if when == "down" else f"{name}_{when}"
                events[key] = {"component": name, "when": when, **_numbers(rng)}
    return events or {components[0]: {}}


def _formula(rng, inputs, connectives, depth):
    connective = rng.choice(connectives)
    operands = rng.sample(inputs, min(rng.randint(2, 3), len(inputs)))
    for place in range(len(operands)):
        if depth and rng.random() < 0.55:
            operands[place] = _formula(rng, inputs, connectives, depth - 1)
    if connective == "atleast":
        return {"atleast": rng.randint(1, len(operands)), "of": operands}
    return {connective: operands[0] if connective == "not" else operands}


def random_model(rng, *, coherent, one_cause=False):
    """With `one_cause`, a group has one shared cause, so that no failure can explain another away."""
    connectives, names = COHERENT if coherent else EVERY_GATE, list("abcdef"[: rng.randint(3, 6)])
    events = _plain_events(rng, names)
    far_events = _plain_events(rng, [rng.choice(names), "z"])
    far = {
        "name": "far",
        "events": far_events,
        "gates": {"part": _formula(rng, list(far_events), connectives, 1)},
    }
    near = {"name": "near", "events": events, "trees": {"top": {"top": "top"}}}
    model, inputs = MixedModel(near, far), list(events)
    if rng.random() < 0.3:
        inputs += [TRANSFER]
    if rng.random() < 0.3 and len(members := [name for name in names if name in events][:3]) == 3:
        group = _GROUPS[0] if one_cause else rng.choice(_GROUPS)
        near["common_cause"] = {"g": {"members": members, **group}}
        for size in [3] if "beta" in group else [2] if "alpha" in group else [2, 3]:
            model.causes |= {f"g[{', '.join(some)}]": some for some in combinations(members, size)}
    if rng.random() < 0.25:
        events |= {name: {"mtbf": "1000h", "mttr": "10h"} for name in BLOCK_MEMBERS}
        events["block"] = {"markov": "pair"}
        near["markov_blocks"] = {"pair": rng.choice([_ONE_CREW, _COLD_SPARE])}
        inputs += ["block"]
    if rng.random() < 0.25:
        events |= {"root": _numbers(rng), "sure": {"node": "n/sure"}, "maybe": {"node": "n/maybe"}}
        near["networks"] = {"n": _NETWORK}
        inputs += rng.sample(NETWORK_EVENTS, 2)
    if not coherent and rng.random() < 0.3:
        events |= {"first": {}, "second": {}}
        inputs += [{"priority_and": ["first", "second"]}]
    near["gates"] = {"top": _formula(rng, inputs, connectives, 2)}
    return model


def random_condition(rng):
    health = rng.choices([Status.UP, Status.UNKNOWN, Status.DEGRADED, Status.DOWN], [5, 2, 1, 2])[0]
    maintenance, stale = rng.random() < 0.12, health is not Status.UP and rng.random() < 0.2
    planned = health in (Status.DEGRADED, Status.DOWN) and rng.random() < 0.4
    return Condition(health, maintenance, stale, planned, None if health is Status.UNKNOWN else rng.random())
