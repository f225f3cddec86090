import asyncio
import json
from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import chi2

from faultwatch.cli.offline.scoring import score_trees, state_of
from faultwatch.live.models.compiler import loaded_form, stored_form
from faultwatch.live.results.replay import Replay
from faultwatch_models import Condition, InputError, Scenario, Status, compile_model, loads
from faultwatch_models.accuracy.intervals import episodes_of, total_interval
from faultwatch_models.accuracy.prediction import long_run
from faultwatch_models.accuracy.scorecard import PERIOD, Schedule, scorecard
from faultwatch_models.formats.outages import OutageFile
from faultwatch_models.learning.settings import Learning
from faultwatch_models.status.imported import ImportedHistory
from faultwatch_models.status.periods import Periods
from faultwatch_models.status.timeline import Span
from faultwatch_models.values import format_time
from tests.programs import faultwatch
from tests.service.inside import done, inside, soon

HOUR, DAY = 3600, 86400
START = 2800 * PERIOD
YEAR = 54 * PERIOD
INDEPENDENT = Learning(shared_causes=False)


def model_text(top, events="ab", witness=None, **law):
    law = {"mtbf": "4d", "mttr": "6h"} | law
    tree = {"top": "top"} | ({"witness": witness} if witness else {})
    document = {
        "name": "m",
        "events": dict.fromkeys(events, law),
        "gates": {"top": top},
        "trees": {"t": tree},
    }
    return json.dumps(document)


def model_of(*args, **options):
    return loads(model_text(*args, **options))


PAIR = {"and": ["a", "b"]}


def alternating(rng, mtbf, mttr, length=YEAR):
    times = START + np.cumsum(rng.exponential([mtbf, mttr], (int(2 * length / mtbf) + 20, 2))).reshape(-1, 2)
    return Periods((start, min(end, START + length)) for start, end in times.round().tolist())


def file_of(down, length=YEAR, maintenance=()):
    records = {
        name: ImportedHistory(
            observed=[(START, START + length)],
            outages=[*periods, *((start, end, "maintenance") for start, end in maintenance)],
        )
        for name, periods in down.items()
    }
    return OutageFile(records, START, START + length, 0, ())


def card_of(model, history, settings=INDEPENDENT):
    return score_trees([model], history, settings, Schedule())["t"]


def true_pair(rng):
    return {name: alternating(rng, 4 * DAY, 6 * HOUR) for name in "ab"}


def shocked_pair(rng):
    shock = alternating(rng, 14 * DAY, 2 * HOUR)
    return {name: alternating(rng, 30 * DAY, 2 * HOUR) | shock for name in "ab"}


@pytest.mark.parametrize("count", [0, 1, 7])
def test_the_interval_of_a_count_is_the_exact_poisson_interval(count):
    exact = chi2.ppf(0.025, 2 * count) / 2 if count else 0, chi2.ppf(0.975, 2 * count + 2) / 2
    assert total_interval([1] * count, 1) == pytest.approx(exact)


@pytest.mark.parametrize("mean_count", [0.3, 3, 30])
def test_the_interval_of_downtime_covers_its_expectation(mean_count):
    rng = np.random.default_rng(0)
    intervals = [
        total_interval(rng.exponential(size=rng.poisson(mean_count)).tolist(), 1) for _ in range(2000)
    ]
    assert np.mean([low <= mean_count <= high for low, high in intervals]) >= 0.95


def test_flaps_are_one_outage_and_near_outages_one_episode():
    outages = [(0, 10), (40, 50), (1000, 1100), (9000, 9005)]
    assert episodes_of(outages, 60) == [(2, 120), (1, 5)]


def test_the_long_run_of_two_of_three_is_the_closed_form():
    tree = compile_model(model_of({"atleast": 2, "of": list("abc")}, "abc")).trees["t"]
    q, repair = 1 / 17, 1 / (6 * HOUR)
    two = 3 * q * q * (1 - q)
    assert long_run(tree, Scenario()) == pytest.approx((two + q**3, two * 2 * repair), rel=1e-9)
    assert long_run(tree, Scenario(), ["c"]) == pytest.approx((q * q, q * q * 2 * repair), rel=1e-9)


def test_a_true_model_is_consistent_and_the_observed_side_is_the_overlap():
    down = true_pair(np.random.default_rng(1))
    card = card_of(model_of(PAIR), file_of(down))
    both = (down["a"] & down["b"]) - Periods([(0, START + 14 * DAY)])
    assert (card["verdict"], card["scored_seconds"], card["witness"]) == ("consistent", 52 * PERIOD, None)
    assert card["downtime_seconds"]["observed"] == both.seconds_until(START + YEAR)
    assert card["outages"]["observed"] == len(both.intervals)
    assert card["downtime_seconds"]["predicted"] == pytest.approx(52 * PERIOD / 17**2, rel=0.4)
    assert "no witness" in card["notes"][0]


def test_a_prediction_knows_nothing_of_what_came_later():
    model = loads(model_text(PAIR)[:-1] + ', "components": {"a": {"group": "g"}, "b": {"group": "g"}}}')
    [subject] = loaded_form(compile_model(model)).subjects.values()
    down, cut = shocked_pair(np.random.default_rng(2)), START + 20 * PERIOD
    past = {name: Periods(each for each in periods if each[1] < cut) for name, periods in down.items()}
    worse = {name: periods | Periods([(cut + 1, cut + 50 * DAY)]) for name, periods in past.items()}

    def predicted(history, at):
        scenario = Replay(
            state_of([model], history, Learning()), {"m": stored_form(model)}, Learning()
        ).scenario_at(subject, at)
        return long_run(compile_model(model).trees["t"], scenario)

    assert predicted(file_of(worse), cut) == predicted(file_of(past, 20 * PERIOD), cut)
    assert (
        predicted(file_of(worse), cut + 60 * DAY).probability
        > 10 * predicted(file_of(worse), cut).probability
    )


def test_shocks_are_flagged_when_they_are_not_learned():
    card = card_of(model_of(PAIR, mtbf="10d", mttr="2h"), file_of(shocked_pair(np.random.default_rng(3))))
    assert card["verdict"] == "understated"
    assert card["downtime_seconds"]["ratio"] > 20


def test_learned_shocks_are_in_the_prediction():
    history = file_of(shocked_pair(np.random.default_rng(3)))
    card = card_of(model_of(PAIR, mtbf="10d", mttr="2h"), history, Learning())
    assert 0.67 < card["downtime_seconds"]["ratio"] < 1.5
    assert 0.67 < card["outages"]["ratio"] < 1.5


def test_rates_that_are_too_high_and_not_learned_are_flagged():
    card = card_of(model_of(PAIR, mtbf="1d", learn=False), file_of(true_pair(np.random.default_rng(4))))
    assert card["verdict"] == "overstated"


def test_a_missing_dependency_is_seen_only_by_a_witness():
    rng = np.random.default_rng(5)
    down = {name: alternating(rng, 60 * DAY, HOUR) for name in "ab"}
    down["probe"] = (down["a"] & down["b"]) | alternating(rng, 20 * DAY, HOUR)
    blind, seen = (
        card_of(model_of(PAIR, witness=witness, mtbf="60d", mttr="1h"), file_of(down))
        for witness in (None, "probe")
    )
    assert blind["verdict"] is None
    assert (seen["verdict"], seen["observed_by"]) == ("incomplete", "witness")
    assert seen["outages"]["ratio"] == pytest.approx(1, abs=0.5)


def test_outages_are_counted_as_explained_missed_and_false_even_in_a_short_history():
    def hours(*days):
        return [(START + day * DAY, START + day * DAY + HOUR) for day in days]

    down = {"a": hours(1, 2, 3, 4), "b": hours(1, 2, 3, 4), "probe": hours(1, 5, 6)}
    card = card_of(model_of(PAIR, witness="probe"), file_of(down, 8 * DAY))
    assert card["witness"] == {"component": "probe", "explained": 1, "missed": 2, "false": 3}
    assert card["verdict"] is None


def test_a_witness_that_was_never_seen_vouches_for_nothing():
    card = card_of(model_of(PAIR, witness="probe"), file_of(true_pair(np.random.default_rng(1))))
    assert (card["witness"], card["observed_by"]) == (None, "inputs")
    assert "the witness probe has too little history" in card["notes"][0]


def test_too_little_history_gives_no_figures_and_no_verdict():
    card = card_of(model_of(PAIR), file_of({"a": [], "b": []}, 20 * DAY))
    assert (card["verdict"], card["downtime_seconds"], card["outages"]) == (None, None, None)
    assert card["summary"].startswith("There is too little history: 6d can be scored")


def test_a_quiet_year_is_no_proof_of_accuracy():
    card = card_of(model_of(PAIR, mtbf="90d", mttr="1h"), file_of({"a": [], "b": []}))
    assert (card["verdict"], card["outages"]["observed"]) == (None, 0)
    assert "too little history" in card["summary"]


def test_an_input_that_was_never_seen_is_left_out_and_prevents_agreement():
    down = true_pair(np.random.default_rng(1))
    card = card_of(model_of({"or": [PAIR, "c"]}, "abc"), file_of(down))
    assert (card["verdict"], card["left_out"]) == (None, ["c"])
    assert card["outages"]["predicted"] == pytest.approx(
        card_of(model_of(PAIR), file_of(down))["outages"]["predicted"]
    )


def test_planned_work_is_on_neither_side():
    window = START + 100 * DAY, START + 110 * DAY
    overrun = [(window[0] + DAY, window[1] + DAY)]
    card = card_of(model_of(PAIR, learn=False), file_of({"a": overrun, "b": overrun}, maintenance=[window]))
    assert (card["scored_seconds"], card["downtime_seconds"]["observed"]) == (52 * PERIOD - 11 * DAY, 0)
    assert card["downtime_seconds"]["predicted"] == pytest.approx(card["scored_seconds"] / 17**2)


def test_stale_time_is_on_neither_side():
    model = model_of(PAIR)
    view = state_of([model], file_of({"a": []}), INDEPENDENT).view("a")
    days = {0: Condition(Status.UP), 30: Condition(Status.DOWN), 31: Condition(Status.DOWN, stale=True)}
    spans = [Span(START + day * DAY, condition) for day, condition in days.items()]
    pasts = dict.fromkeys("ab", replace(view, spans=spans, imported=None))
    card = scorecard(compile_model(model).trees["t"], pasts, START + YEAR, lambda _: Scenario())
    assert (card["scored_seconds"], card["downtime_seconds"]["observed"]) == (17 * DAY, DAY)


def test_an_event_with_no_rate_gives_no_number_of_outages():
    model = loads('{"events": {"a": {"probability": 0.05}, "b": {}}, "gates": {"t": {"or": ["a", "b"]}}}')
    card = card_of(model, file_of(true_pair(np.random.default_rng(1))))
    assert card["outages"]["predicted"] is None
    assert card["downtime_seconds"]["predicted"] > 0


def test_a_history_of_other_components_is_refused():
    with pytest.raises(InputError, match="the trees read a, b, but the history has x"):
        card_of(model_of(PAIR), file_of({"x": []}))


@pytest.mark.long
def test_the_route_the_metrics_the_page_and_backtest_agree(empty_redis, tmp_path):
    down = true_pair(np.random.default_rng(1))
    history, model, table = file_of(down), tmp_path / "m.yaml", tmp_path / "outages.csv"

    async def ask():
        async with inside(empty_redis) as (monitor, http):
            await done(http.put("/api/v1/models/m", content=model_text(PAIR)))
            path, scorecards = "/api/v1/models/m/trees/t/accuracy", monitor.replica.scorecards
            assert (await done(http.get(path))).json()["verdict"] is None
            await scorecards.refresh()
            assert "tree_accuracy" not in (await done(http.get("/metrics"))).text
            records = {name: each.model_dump() for name, each in history.components.items()}
            await done(http.post("/api/v1/history", json={"components": records}))
            card = (await done(http.get(path))).json()

            async def is_scored():
                await scorecards.refresh()
                return scorecards.current

            await soon(is_scored)
            metrics = (await done(http.get("/metrics"))).text
            page = (await done(http.get("/page/outlook", params={"model": "m", "tree": "t"}))).text
        return card, metrics, page

    card, metrics, page = asyncio.run(ask())
    assert 'tree_accuracy_verdict{model="m",tree="t",verdict="consistent"} 1.0' in metrics
    predicted = card["outages"]["predicted"]
    assert f'tree_accuracy_outages{{model="m",tree="t",figure="predicted"}} {predicted}' in metrics
    assert card["summary"] in page
    model.write_text(model_text(PAIR))
    rows = (f"{name},{format_time(start)},{format_time(end)}\n" for name in down for start, end in down[name])
    table.write_text("component,start,end\n" + "".join(rows))
    period = "--from", format_time(history.start), "--to", format_time(history.end), "--warm-up", "14d"
    offline = json.loads(faultwatch("backtest", table, "--model", model, *period, "--json").stdout)["trees"][
        "t"
    ]
    assert offline == {field: card[field] for field in offline}
