"""What `why`, incidents, history, suggestions and gates say about pairs and their causes."""

import json
import time

import pytest

from faultwatch.cli.offline.scoring import state_of
from faultwatch.live.results.witnesses import suggestions_for
from faultwatch_models import compile_model, loads
from faultwatch_models.formatting import format_percent
from faultwatch_models.learning.settings import Learning
from tests.service.test_accuracy import DAY, HOUR, START, file_of


def pair(p, first="10d", second="10d", **more):
    events = {f"{p}1": {"mtbf": first, "mttr": "1h"}, f"{p}2": {"mtbf": second, "mttr": "1h"}}
    gates = {"out": {"and": list(events)}}
    return json.dumps({"events": events, "gates": gates, "trees": {"t": {"top": "out"}}} | more)


def sharing(p):
    return pair(p, common_cause={"g": {"members": [f"{p}1", f"{p}2"], "beta": 0.5}})


def why(service, p):
    return " ".join(service.tree(p, "t", "/why")["sentences"])


@pytest.mark.parametrize(
    ("p", "mtbf", "advice"), [("y", "12d", "Restore y2."), ("z", "100d", "Restore z1 first.")]
)
def test_why_and_the_worst_incident_give_one_instruction(service, p, mtbf, advice):
    service.put(p, pair(p, first=mtbf))
    service.observe(f"{p}1", "down")
    service.observe(f"{p}2", "down")
    worst = next(each for each in service.get("/incidents")["incidents"] if each["cause"].startswith(p))
    assert worst["advice"] == advice
    assert f"{advice[:10]} first:" in why(service, p)


def test_why_says_to_check_an_unseen_partner(service):
    for p, text in (("a", sharing("a")), ("i", pair("i"))):
        service.put(p, text)
        service.observe(f"{p}2", "up", time=time.time() - 100, ttl=10)
        service.observe(f"{p}1", "down")
    text = why(service, "a")
    assert "When last seen it was one failure from an outage. Allowing for what is not seen, it has" in text
    assert "a2 is not seen, and may have failed with a1 by a shared cause" in text
    service.observe("a2", "up")
    assert (
        f"Check a2: if it is up, the risk is {format_percent(service.tree('a', 't')['probability'])}" in text
    )
    assert "Check i2" not in why(service, "i")


def test_history_blames_the_component_that_became_unknown(service):
    service.put("h", sharing("h"))
    for name, status in (("h2", "up"), ("h1", "down"), ("h2", "unknown"), ("h2", "up")):
        service.observe(name, status)
        steps = service.tree("h", "t", "/history")["steps"]
    assert [(s["cause"], [(c["component"], c["status"]) for c in s["changes"]]) for s in steps[-2:]] == [
        ("status", [("h2", "unknown")]),
        ("status", [("h2", "up")]),
    ]


def test_a_gate_speaks_only_of_the_trees_that_it_touches(service):
    service.put("g", pair("g"))
    service.observe("g1", "up")
    service.observe("g2", "up")
    output = service.cli("what-if", "g1=up", "--max-level", "yellow").stdout
    assert "Yes: no tree that it touches would be above yellow." in output


def test_suggestions_name_causes_and_one_kind_does_not_hide_the_other():
    def hours(days):
        return [(START + day * DAY, START + day * DAY + HOUR) for day in days]

    site = loads(
        "name: s\nevents: {ads: {}, b: {}}\ngates: {o: {or: [ads, b]}}\ntrees: {t: {top: o, witness: probe}}"
    )
    web = loads(
        "name: w\nhosts: {h1: {}}\nservices: {web: {instances: {a1: h1, a2: h1}}}\ntrees: {t: {top: web}}"
    )
    together = ["probe", "h1", "a1", "a2", *(f"x{n}" for n in range(6))]
    down = dict.fromkeys(together, hours(range(1, 11))) | {"ads": hours(range(20, 25)), "b": []}
    state = state_of([site, web], file_of(down, 30 * DAY), Learning())
    found = suggestions_for(compile_model(site).trees["t"], state)
    assert [each["component"] for each in found] == ["h1", "x0", "x1", "x2", "x3", "ads"]
    assert found[-1]["change"] == "make_optional"
