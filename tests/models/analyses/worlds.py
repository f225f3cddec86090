"""Every way that a small model's events and chances can turn out. Shares no code with the product."""

from itertools import product
from math import prod

from hypothesis import strategies as st

from tests.models.brute_force import holds


def event_worlds(model, true=()):
    """Each set of true events that can happen, with its probability."""
    p = {name: 1.0 if name in true else event["probability"] for name, event in model["events"].items()}
    for states in product([False, True], repeat=len(p)):
        world = {name for name, state in zip(p, states, strict=True) if state}
        if weight := prod(p[name] if name in world else 1 - p[name] for name in p):
            yield world, weight


def odds(model, outcomes, world):
    """The probability of each outcome of a chance, once the events are known."""
    if any("when" in outcome or "unless" in outcome for outcome in outcomes.values()):
        for name, outcome in outcomes.items():
            if "when" in outcome and holds(model, outcome["when"], world):
                return {name: 1.0}
            if "unless" in outcome and not holds(model, outcome["unless"], world):
                return {name: 1.0}
        return {"rest": 1.0}
    rest = 1 - sum(outcome.get("probability", 0) for outcome in outcomes.values())
    return {name: outcome.get("probability", rest) for name, outcome in outcomes.items()}


@st.composite
def random_chances(draw, model):
    """Two or three outcomes, with nothing yet to follow them."""
    count = draw(st.integers(1, 2))
    if draw(st.integers(0, 2)):
        links = st.tuples(
            st.sampled_from(["when", "unless"]), st.sampled_from([*model["gates"], *model["events"]])
        )
        return {f"o{i}": dict([draw(links)]) for i in range(count)} | {"rest": {}}
    weights = [draw(st.integers(0, 4)) for _ in range(count)] + [draw(st.integers(1, 4))]
    outcomes = {f"o{i}": {"probability": weight / sum(weights)} for i, weight in enumerate(weights)}
    return outcomes | ({f"o{count}": {}} if draw(st.booleans()) else {})
