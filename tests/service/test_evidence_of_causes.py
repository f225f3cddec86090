"""An outage that a cause explains is learned once: by the cause, or else by its symptoms."""

import json

import numpy as np
import pytest

from faultwatch.cli.offline.scoring import state_of
from faultwatch.live.models.compiler import loaded_form, stored_form
from faultwatch.live.results.replay import Replay
from faultwatch_models import assess, compile_model, loads
from faultwatch_models.learning.settings import Learning
from faultwatch_models.status.periods import Periods
from tests.models.causes.world import World
from tests.service.test_accuracy import DAY, HOUR, START, card_of, file_of

LENGTH = 300 * DAY
TRUTH = 20 * HOUR / LENGTH
RATES = {"mtbf": "10d", "mttr": "1h"}


def outages(*, host_seen=False):
    """x1 and x2 fail together 20 times, and alone 10 times each."""
    rng = np.random.default_rng(0)

    def hours(first, step):
        starts = (START + day * DAY + int(rng.integers(DAY)) for day in range(first, 300, step))
        return Periods((start, start + HOUR) for start in starts)

    both = hours(7, 15)
    down = {"x1": both | hours(2, 30), "x2": both | hours(12, 30)}
    return file_of(down | ({"xh": both} if host_seen else {}), LENGTH)


def hosted(**host):
    service = {"instances": {"x1": "xh", "x2": "xh"}, **RATES}
    document = {"name": "m", "hosts": {"xh": host}, "services": {"x": service}, "trees": {"t": {"top": "x"}}}
    return loads(json.dumps(document))


def bare(**more):
    events, gates = {"x1": RATES, "x2": RATES}, {"out": {"and": ["x1", "x2"]}}
    document = {"name": "bare", "events": events, "gates": gates, "trees": {"t": {"top": "out"}}}
    return loads(json.dumps(document | more))


def baseline(models, history):
    """Of the first model's tree."""
    loaded, settings = loaded_form(compile_model(models[0])), Learning()
    replay = Replay(state_of(models, history, settings), {m.name: stored_form(m) for m in models}, settings)
    subject = next(each for key, each in loaded.subjects.items() if key.name == "t")
    return assess(loaded.compiled.trees["t"], replay.scenario_at(subject, history.end)).baseline


def test_a_suspected_host_has_the_joint_outages_and_its_members_their_own():
    state = state_of([hosted(mtbf="365d", mttr="1h")], outages(), Learning())
    assert state.view("xh").history.totals(state.now) == (20, LENGTH - 20 * HOUR, 20 * HOUR)
    assert state.view("x1").history.failures == 10


def test_a_suspected_host_learns_as_an_observed_one_does():
    model = hosted(mtbf="365d", mttr="1h")
    assert baseline([model], outages()) == pytest.approx(baseline([model], outages(host_seen=True)), rel=0.01)
    assert baseline([model], outages()) == pytest.approx(TRUTH, rel=0.1)


def test_a_suspected_host_is_watched_only_while_something_on_it_is():
    world = World("hosts: {h: }\nservices: {s: {instances: {a: h, b: h}}}").see(0, "up", "a", "b")
    world.see(100, "down", "a", "b").see(300, "up", "a", "b").see(500, "unknown", "a").see(
        900, "unknown", "b"
    )
    assert world.at(2000)["h"].history.totals(2000) == (1, 700, 200)


@pytest.mark.parametrize("host_seen", [False, True])
@pytest.mark.parametrize(
    "models",
    [
        [bare(components={"x1": {"needs": ["xh"]}, "x2": {"needs": ["xh"]}})],
        [bare(), hosted(mtbf="365d", mttr="1h")],
        [hosted(mtbf="365d", mttr="1h", learn=False)],
        [hosted(probability=0.0001)],
        [hosted(probability=TRUTH)],
    ],
    ids=["no event", "in another model", "learn false", "fixed too low", "fixed and right"],
)
def test_a_cause_that_does_not_learn_is_counted_once(models, host_seen):
    assert baseline(models, outages(host_seen=host_seen)) == pytest.approx(TRUTH, rel=0.3)


def test_a_host_that_shows_in_its_instances_is_on_both_sides_of_the_scorecard():
    card = card_of(hosted(mtbf="15d", mttr="1h"), outages(), Learning())
    assert (card["verdict"], card["left_out"]) == ("consistent", [])
    assert card["downtime_seconds"]["ratio"] == pytest.approx(1, rel=0.2)
