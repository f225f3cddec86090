"""A replay shares work between trees, weeks and rounds. It must give what the live path gives."""

import json
from dataclasses import replace

import numpy as np
import pytest

from faultwatch.cli.offline.scoring import state_of
from faultwatch.live.models.compiler import loaded_form, stored_form
from faultwatch.live.results import replay as replaying
from faultwatch.live.results.replay import Replay
from faultwatch.live.state.past import PastViews, view_at
from faultwatch_models import Condition, Status, compile_model, loads
from faultwatch_models.accuracy.observation import Observer
from faultwatch_models.accuracy.scorecard import PERIOD, scorecard
from faultwatch_models.forecast.occurrence import modelled_outages
from faultwatch_models.learning.settings import Learning
from faultwatch_models.status.periods import Periods
from faultwatch_models.status.timeline import Span
from tests.service.test_accuracy import DAY, HOUR, START, alternating, file_of

LENGTH = 8 * PERIOD
SETTINGS = Learning()
LAWS = [
    {"probability": 0.01},
    {"house": True},
    {"when": "maintenance"},
    {"when": "degraded"},
    {"learn": False},
]
FEATURES = ["plain", "laws", "unseen", "group", "symptoms", "witness", "shocks", "beta", "not", "degraded"]


def drawn(rng, features):
    """A model, and the state after a history which often contradicts it."""
    events = {
        name: {"mtbf": float(rng.choice([3, 30, 300]) * DAY), "mttr": float(rng.choice([0.1, 5]) * HOUR)}
        | {"prior_weight": float(rng.choice([0.3, 1, 6]))}
        for name in "abcde"
    }
    gates = {
        "top": {"or": ["pair", "vote"]},
        "pair": {"and": list("ab")},
        "vote": {"atleast": 2, "of": list("cde")},
    }
    document = {"name": "m", "events": events, "gates": gates, "trees": {"t": {"top": "top"}}}
    components = document["components"] = {name: {} for name in "abcde"}
    down = {name: alternating(rng, rng.choice([2, 9, 200]) * DAY, 3 * HOUR, LENGTH) for name in "abcde"}
    # Outages that span the start of a week, or flap across it, are where the past and the present differ.
    edge = START + 4 * PERIOD
    down["a"] |= Periods([(edge - HOUR, edge + HOUR)])
    down["c"] |= Periods([(edge - HOUR, edge - 10), (edge + 10, edge + HOUR)])
    if "laws" in features:
        events["d"], events["e"] = (LAWS[at] for at in rng.choice(len(LAWS), 2, replace=False))
    if "unseen" in features:
        del down["e"]
    if "group" in features:
        components |= {name: {"group": "g"} for name in "abc"}
    if "symptoms" in features:
        down["rack"] = alternating(rng, 12 * DAY, HOUR, LENGTH)
        for name in "bc":
            components[name] = components[name] | {"needs": "rack"}
            down[name] |= down["rack"]
    if "shocks" in features:
        shock = alternating(rng, 3 * DAY, HOUR, LENGTH)
        down |= {name: down[name] | shock for name in "ab"}
    if "witness" in features:
        document["trees"]["t"]["witness"] = "probe"
        down["probe"] = (down["a"] & down["b"]) | alternating(rng, 6 * DAY, HOUR, LENGTH)
    if "beta" in features:
        events["b"] = events["a"]
        document["common_cause"] = {"g": {"members": list("ab"), "beta": 0.1}}
    if "not" in features:
        gates["pair"] = {"xor": list("ab")}
    if "degraded" in features:
        events["slow"] = {"component": "a", "when": "degraded", "mtbf": "1d", "mttr": "6h"}
        gates["top"]["or"].append("slow")
    model = loads(json.dumps(document))
    [subject] = loaded_form(compile_model(model)).subjects.values()
    history = file_of(
        down, LENGTH, maintenance=[(START + 40 * DAY, START + 41 * DAY)] if rng.integers(2) else ()
    )
    return subject, {"m": stored_form(model)}, state_of([model], history, SETTINGS)


def week_by_week(subject, models, state):
    def scenario_at(time):
        return Replay(state, models, SETTINGS).scenario_at(subject, time)

    return scorecard(subject.analysis.tree, state.views, state.now, scenario_at)


def assert_same(card, plain):
    figures = "downtime_seconds", "outages"
    for name in figures:
        for field, value in plain[name].items():
            assert card[name][field] == (None if value is None else pytest.approx(value, rel=1e-10)), field
    assert card | dict.fromkeys(figures) == plain | dict.fromkeys(figures)


@pytest.mark.long
@pytest.mark.parametrize("seed", range(40))
def test_a_scorecard_is_that_of_the_live_path(seed):
    rng = np.random.default_rng(seed)
    features = {FEATURES[seed % len(FEATURES)], *rng.choice(FEATURES[:6], seed // 15).tolist()}
    subject, models, state = drawn(rng, features)
    tree, replay = subject.analysis.tree, Replay(state, models, SETTINGS)
    assert_same(replay.scorecard(subject, tree), week_by_week(subject, models, state))
    seen = Observer(state.views, state.now).observe(tree, 0.0, None)
    assert (
        seen.down.intervals
        == (modelled_outages(tree, state.views, START, state.now)[0] & seen.scored).intervals
    )


def test_a_view_that_is_shared_between_times_is_that_of_each():
    rng = np.random.default_rng(0)
    views = drawn(rng, {"symptoms"})[2].views
    shared, edges = PastViews(views, START), [row.start for row in views["b"].imported.outages]
    edges += [each.end for each in views["b"].symptoms]
    for time in [*sorted(each + shift for each in edges for shift in (-1, 0, 1)), *rng.permutation(edges)]:
        found, true = shared.at(time)["b"], view_at(views["b"], time)
        assert (found.imported, found.symptoms) == (true.imported, true.symptoms)


def with_live_outage(state, start):
    spans = [Span(start, Condition(Status.DOWN)), Span(start + DAY, Condition(Status.UP))]
    view = replace(state.views["b"], spans=spans, condition=spans[-1].condition)
    return state._replace(views={**state.views, "b": view})


@pytest.mark.parametrize(
    ("change", "weeks"), [("nothing", 0), ("news", 0), ("backdated", 2), ("import", 6), ("another model", 6)]
)
def test_only_the_weeks_that_a_change_reaches_are_predicted_again(change, weeks, monkeypatch):
    subject, models, state = drawn(np.random.default_rng(1), {"shocks"})
    tree, first = subject.analysis.tree, Replay(state, models, SETTINGS)
    before = first.scorecard(subject, tree)
    if change in ("news", "backdated"):
        state = with_live_outage(state, state.now - (2 if change == "news" else 16) * DAY)
    elif change == "import":
        state = state._replace(views={**state.views, "b": state.views["d"]})
    elif change == "another model":
        other = loads("{events: {a: {}, c: {}}, gates: {t: {or: [a, c]}}}", name="other")
        models = models | {"other": stored_form(other)}
    predicted, predict = [], replaying.predictions

    def counting(tree, scenarios, *others):
        predicted.extend(scenarios)
        return predict(tree, scenarios, *others)

    monkeypatch.setattr(replaying, "predictions", counting)
    card = Replay(state, models, SETTINGS, first.weeks).scorecard(subject, tree)
    assert (before["periods"], len(predicted)) == (6, weeks)
    assert card == Replay(state, models, SETTINGS).scorecard(subject, tree)
