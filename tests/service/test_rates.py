"""The array of a tree's rates, and its caches, give what estimating each event by itself gives."""

import pickle
from random import Random

import pytest

from faultwatch.live.state.learners import learners_of
from faultwatch.live.state.rates import TICK, Rates
from faultwatch.live.state.snapshot import Group, StateSnapshot
from faultwatch.live.state.views import ComponentView
from faultwatch_models import Condition, Model, Status
from faultwatch_models.learning.estimates import estimate
from faultwatch_models.learning.settings import Learning
from faultwatch_models.status.symptoms import Symptom
from faultwatch_models.status.timeline import Span
from faultwatch_models.values import DAY

NOW = 3_900_000_100.0
COMPONENTS = "abcdef"


def random_learners(rng):
    """Some components have several events, and some none. A model may lack the cause of the symptoms."""
    events = {"fixed": {"probability": 0.1}}
    for number in range(rng.randrange(12)):
        events[f"e{number}"] = {
            "component": rng.choice([*COMPONENTS, "rack"]),
            "when": rng.choice(["down", "down", "degraded"]),
            "mtbf": rng.uniform(1, 300) * DAY,
            "mttr": rng.uniform(60, DAY),
            "prior_weight": rng.choice([None, 0.5, 20]),
        }
    return learners_of(Model.model_validate({"name": "m", "events": events}))


def random_view(rng, now):
    starts = sorted(now - rng.uniform(0, 50 * DAY) for _ in range(rng.randrange(1, 30)))
    statuses = Status.UP, Status.UP, Status.DOWN, Status.DEGRADED, Status.UNKNOWN
    spans = [Span(start, Condition(rng.choice(statuses))) for start in starts]
    symptoms = [Symptom(starts[0], starts[len(starts) // 2], ("rack",), False)] if rng.random() < 0.4 else []
    return ComponentView(spans[-1].condition, spans, [], None, 60.0, symptoms=symptoms)


def one_by_one(learners, snapshot):
    """Each from evidence that no other has shared."""
    found = {}
    for name, component, event, shares in learners:
        causes = snapshot.view(component).past_causes - shares.keys()
        evidence = Rates(Learning()).evidence(component, (event.when, frozenset(causes)), snapshot)
        found[name] = estimate(event, *evidence, Learning())
    return found


def contents(estimates):
    return {
        name: (each.failure, each.repair, each.evidence, each.pool.up) for name, each in estimates.items()
    }


@pytest.mark.parametrize("seed", range(10))
def test_models_that_share_evidence_get_their_own_rates_through_changes_and_ticks(seed):
    rng, rates, now = Random(seed), Rates(Learning()), NOW
    models, views, last = [random_learners(rng) for _ in range(3)], {}, {}
    for step in range(8):
        changed = rng.sample(COMPONENTS, 2)
        views = views | {name: random_view(rng, now) for name in changed}
        if is_refresh := step % 3 == 0:
            now += rng.choice([0, TICK, -TICK, 5 * TICK])
        # As in the service, a group is replaced when the past of a member changes.
        if is_refresh or not set(changed).isdisjoint("abc"):
            groups, changed = dict.fromkeys("abc", Group("g", tuple("abc"))), {*changed, *"abc"}
        snapshot = StateSnapshot(now, views, groups)
        for learners in models:
            if is_refresh:
                found = rates.estimates(learners, snapshot)
            else:
                before = contents(last[learners]), dict(last[learners].rates)
                found, new = rates.updated(last[learners], changed, snapshot)
                assert {**before[1], **new} == found.rates
                assert before == (contents(last[learners]), last[learners].rates)
            last[learners], plain = found, one_by_one(learners, snapshot)
            assert contents(found) == contents(plain)
            assert dict(found.rates) == found.rates == {name: each.rates for name, each in plain.items()}
            assert [each.own for each in found.evidence] == [each.evidence for each in plain.values()]
            assert "fixed" not in found
            assert found.rates.get("fixed") is None


def test_another_process_gets_plain_dicts():
    rng = Random(0)
    snapshot = StateSnapshot(NOW, {name: random_view(rng, NOW) for name in COMPONENTS}, {})
    found = Rates(Learning()).estimates(random_learners(rng), snapshot)
    estimates, rates = pickle.loads(pickle.dumps((found, found.rates)))
    assert type(estimates) is type(rates) is dict
    assert rates
    assert (contents(estimates), rates) == (contents(found), found.rates)
