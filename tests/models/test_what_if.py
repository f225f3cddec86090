import pytest
from pytest import approx

from faultwatch_models import InputError, Scenario, assess, compile_model, loads
from faultwatch_models.forecast import Situation, forecast
from faultwatch_models.risk.what_if import parse_assignments

MODEL = """
events:
  db_down: {component: db, mtbf: 100d, mttr: 1d}
  x: {mtbf: 10d, mttr: 1h}
  x.mtbf: {probability: 0.1}
  fixed: {probability: 0.2}
gates:
  top: {and: [db_down, fixed]}
  other: {or: [x, x.mtbf]}
trees:
  top: {top: top}
  other: {top: other}
"""


def scenario(*pairs):
    return Scenario.parse(loads(MODEL), parse_assignments(pairs))


@pytest.mark.parametrize(
    ("pairs", "expected"),
    [
        (["a=down", "b=0.1", "a=down"], {"a": "down", "b": "0.1"}),
        (["a=b=down", "db.eu=up"], {"a=b": "down", "db.eu": "up"}),
        (["a.b.mtbf=30d", "a.b.mttr=60", "a.b.mtbf=30d"], {"a.b": {"mtbf": "30d", "mttr": "60"}}),
        (["x.mtbf=down", "y.mttr=50%", ".mtbf=1"], {"x.mtbf": "down", "y.mttr": "50%", ".mtbf": "1"}),
        (["x.mtbf=0.5", "x=down"], {"x.mtbf": "0.5", "x": "down"}),
    ],
)
def test_assignments_are_read(pairs, expected):
    assert parse_assignments(pairs) == expected


@pytest.mark.parametrize(
    ("pairs", "later"),
    [
        (["a=down", "a=up"], {"a": "up"}),
        (["a.mtbf=1d", "a.mtbf=2d"], {"a": {"mtbf": "2d"}}),
        (["a=down", "a.mtbf=2d"], {"a": {"mtbf": "2d"}}),
        (["a.mtbf=2d", "a.mttr=1h", "a=down"], {"a": "down"}),
    ],
)
def test_a_contradiction_is_refused_unless_the_later_wins(pairs, later):
    with pytest.raises(InputError, match="already set"):
        parse_assignments(pairs)
    assert parse_assignments(pairs, later_wins=True) == later


@pytest.mark.parametrize(
    ("pair", "message"),
    [
        ("db", "NAME=VALUE"),
        ("=down", "NAME=VALUE"),
        ("dbb.mtbf=30d", "unknown event 'dbb'"),
        ("db.mtbf=30 furlongs", "mtbf"),
        ("db.mtbf=soon", "mtbf"),
        ("db.mttr=0", "longer than zero"),
        ("fixed.mtbf=30d", "give both mtbf and mttr"),
    ],
)
def test_a_bad_assignment_is_refused(pair, message):
    with pytest.raises(InputError, match=message):
        scenario(pair)


@pytest.mark.parametrize("name", ["db", "db_down"])
def test_a_rate_changes_the_live_figure_and_leaves_the_baseline(name):
    risk = assess(compile_model(loads(MODEL)).trees["top"], scenario(f"{name}.mtbf=30d"))
    assert risk.probability == approx(0.2 / 31)
    assert risk.baseline == approx(0.2 / 101)


@pytest.mark.parametrize("value", ["0.5", "50%"])
def test_an_event_that_is_really_named_like_a_rate_takes_a_probability(value):
    assert scenario(f"x.mtbf={value}") == Scenario(probabilities={"x.mtbf": 0.5})
    assert Scenario.parse(loads(MODEL), {"x.mtbf": value}) == Scenario(probabilities={"x.mtbf": 0.5})


def test_a_forecast_takes_supposed_rates_as_if_they_were_written():
    def ahead(text, supposed):
        tree = compile_model(loads(text)).trees["top"]
        return forecast(tree, Situation(0.0, supposed), 86400.0).figures

    written = ahead(MODEL.replace("mtbf: 100d, mttr: 1d", "mtbf: 30d, mttr: 2h"), Scenario())
    assert ahead(MODEL, scenario("db.mtbf=30d", "db.mttr=2h")) == approx(written)
