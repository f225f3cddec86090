"""The runbook's questions, asked of a running service."""

import json
import time

import pytest

from faultwatch_models import load
from tests.programs import eventually, free_port
from tests.service.harness import command

MAIL = json.dumps(load("example:mail").to_json())
TWO_SERVERS = """
events:
  s1: {mtbf: 100h, mttr: 2h, learn: false}
  s2: {mtbf: 100h, mttr: 2h, learn: false}
gates: {both: {and: [s1, s2]}}
trees: {pair: {top: both, objective: 99.9%}}
"""


@pytest.fixture
def mail(service):
    """The mail system, with everything up."""
    service.put("mail", MAIL)
    for name in ("router", "mta1", "mta2"):
        service.http.delete(f"/api/v1/components/{name}")
        service.observe(name, "up")
    eventually(lambda: service.tree("mail", "mx1")["ratio"] == 1)
    return service


def set_status(service, **statuses):
    for name, status in statuses.items():
        service.observe(name, status, detail="connection refused")
    out = {name for name, status in statuses.items() if status != "up"}
    eventually(lambda: out <= {each["component"] for each in service.tree("mail", "mx1", "/why")["out"]})


def test_why_says_what_is_out_what_is_next_and_what_to_do(mail):
    set_status(mail, mta1="down")
    why = mail.tree("mail", "mx1", "/why")
    [out], [restore] = why["out"], why["restore"]
    assert (out["component"], out["detail"], out["events"]) == ("mta1", "connection refused", ["e19"])
    assert restore["risk_removed"] == pytest.approx(2.149004e-2 - 9.321353e-4, rel=1e-6)
    assert [each["event"] for each in why["next_failures"] if each["new"]] == ["e24", "e18"]
    assert why["cut_sets"]["top"][0] == {"events": ["e24"], "probability": 0.02}
    assert [each["component"] for each in why["leave_alone"]] == ["mta2", "router"]
    text = mail.cli("why").stdout
    for part in (
        "Up, but one failure from an outage; 23 times the usual risk.",
        "2.15% of the time, against 0.0932% in the long run",
        "is mta2 (2% of the time)",
        "mta1 has been down for",
        "Restore mta1 first",
        "Leave mta2 and router alone",
    ):
        assert part in text


def test_status_and_why_say_that_a_tree_leaves_out_attacks(service):
    service.put("raid", "events: {break_in: {cost: 5}}\ngates: {theft: {or: [break_in]}}")
    assert "without attacks" in service.cli("status").stdout
    assert "leave out attacks" in " ".join(service.tree("raid", "theft", "/why")["sentences"])
    service.http.delete("/api/v1/models/raid")


def test_in_an_outage_why_gives_the_smallest_set_of_repairs(mail):
    set_status(mail, router="down", mta1="down", mta2="maintenance")
    why = mail.tree("mail", "mx1", "/why")
    assert why["smallest_repair"] in (["mta1", "router"], ["mta2", "router"])
    assert not any(each["ends_outage"] for each in why["restore"])
    assert why["sentences"][0] == "mail/mx1 is down."
    assert any(each.startswith("No single repair ends it") for each in why["sentences"])


def test_why_names_what_is_stale_unobserved_or_guessed(service):
    service.put("vague", "events: {g1: {}, g2: {probability: 0.1}}\ngates: {top: {and: [g1, g2]}}")
    service.observe("g2", "up", time=time.time() - 60, ttl=1)
    eventually(lambda: service.tree("vague", "top")["stale_inputs"])
    text = service.cli("why", "vague").stdout
    for part in ("may be higher: g2", "Nothing reports on g1", "rates of g1 began as guesses"):
        assert part in text


def test_cut_sets_are_live_or_of_the_baseline(mail):
    set_status(mail, mta1="down")
    assert mail.tree("mail", "mx1", "/cut-sets")["count"] == 5
    assert mail.tree("mail", "mx1", "/cut-sets", view="baseline")["by_order"] == [3, 4]
    assert len(mail.tree("mail", "mx1", cut_sets=2)["cut_sets"]["top"]) == 2
    assert "cut_sets" not in mail.tree("mail", "mx1")


def test_a_trees_band_is_that_of_its_learned_rates(service):
    service.put("banded", "events: {u1: {mtbf: 10d, mttr: 1h}}\ngates: {top: {or: [u1]}}")
    start = int(time.time()) - 50 * 86400
    outages = [[at := start + day * 86400, at + 1800] for day in range(2, 40, 3)]
    past = {"observed": [[start, start + 45 * 86400]], "outages": outages}
    service.call("POST", "/history", {"components": {"u1": past}})
    interval = service.component("u1")["estimates"][0]["interval"]["probability"]

    def band():
        quantiles = service.tree("banded", "top", "/uncertainty", samples=50_000)["quantiles"]
        return [quantiles["0.05"], quantiles["0.95"]]

    eventually(lambda: band() == pytest.approx(interval, rel=0.02))


def supposing(service, **settings):
    [row] = service.call("POST", "/what-if", {"set": settings})["trees"]
    return row


def test_what_if_shows_before_and_after_and_stores_nothing(mail):
    row = supposing(mail, mta1="down")
    assert row["before"]["probability"] == pytest.approx(9.321353e-4, rel=1e-6)
    assert row["after"]["probability"] == pytest.approx(2.149004e-2, rel=1e-6)
    assert mail.component("mta1")["status"] == "up"


def test_what_if_lies_over_the_live_state(mail):
    set_status(mail, mta1="down")
    after = supposing(mail, mta2="maintenance")["after"]
    assert (after["level"], after["planned"], after["occurred"]) == ("red", True, False)
    assert supposing(mail, mta1="up")["after"]["ratio"] == 1
    assert supposing(mail, mta1="maintenance", mta2="down")["after"]["occurred"]


def test_what_if_changes_a_rate_or_a_probability(service):
    service.put("rated", TWO_SERVERS.replace("s1", "r1").replace("s2", "r2"))
    assert supposing(service, r1="10%")["after"]["probability"] == pytest.approx(0.1 * 2 / 102)
    answer = json.loads(service.cli("what-if", "r1.mtbf=8h", "--json").stdout)
    assert answer["trees"][0]["after"]["probability"] == pytest.approx(0.2 * 2 / 102)


def test_a_gate_passes_only_within_its_level(mail):
    assert mail.cli("what-if", "mta2=maintenance", "--max-level", "orange").returncode == 0
    result = mail.cli("what-if", "--set", "mta2=maintenance", "--max-level", "yellow")
    assert result.returncode == 1
    assert "mail/mx1 would be orange" in result.stdout


def test_a_gate_calls_out_stale_inputs(mail):
    mail.observe("mta1", "up", ttl=0.01)
    eventually(lambda: mail.component("mta1")["stale"])
    gate = ("what-if", "mta2=down", "--max-level", "orange")
    assert "risk may be higher: mta1" in mail.cli(*gate).stderr
    assert mail.cli(*gate, "--fail-on-stale").returncode == 1


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ({"set": {"mta_1": "down"}}, "did you mean 'mta1'"),
        ({"set": {"mta1": "dwon"}}, "did you mean 'down'"),
        ({"set": {"e119": 0.5}}, "did you mean 'e19'"),
        ({"set": {"e19": {"mtbf": "1d"}}}, "give both mtbf and mttr"),
        ({"set": {"e19": 0.5}, "model": "mial"}, "did you mean 'mail'"),
        ({"set": {"mta1": "down"}, "max_level": "amber"}, "max_level"),
        ({"set": {}}, "set"),
    ],
)
def test_what_if_refuses_what_it_does_not_know(mail, body, cause):
    reply = mail.http.post("/api/v1/what-if", json=body)
    assert reply.status_code == 422
    assert cause in reply.json()["detail"]


def test_a_gate_does_not_pass_on_a_misspelling_or_with_no_service(mail):
    assert mail.cli("what-if", "mta_1=down", "--max-level", "red").returncode == 2
    result = command("what-if", "mta1=down", "--max-level", "red", "--url", f"127.0.0.1:{free_port()}")
    assert result.returncode == 2
    assert "no answer from" in result.stderr


def test_the_two_server_forecast_is_served_and_exported(service):
    service.put("two", TWO_SERVERS)
    service.observe("s2", "up")
    service.observe("s1", "down")
    eventually(lambda: service.tree("two", "pair")["true_events"])
    found = service.tree("two", "pair", "/forecast", horizon="24h")
    assert found["expected_downtime_seconds"] == pytest.approx(98.351, abs=1e-3)
    assert found["outage_probability"] == pytest.approx(0.027039, abs=1e-6)
    assert found["budget"]["allowed_seconds"] == pytest.approx(259.2 / (1.96078e-2 - 3.84468e-4), rel=1e-5)

    def exported(name, horizon):
        return service.metric(f"tree_forecast_{name}", model="two", horizon=horizon)

    eventually(lambda: exported("downtime_seconds", "24h") == pytest.approx(98.351, rel=2e-3))
    assert exported("probability", "1h") == pytest.approx(4.76530e-3, rel=1e-5)
    assert "1m38s" in service.cli("forecast", "two/pair").stdout
    for horizon, status in (("soon", 422), ("0s", 422), ("10y", 413)):
        assert (
            service.http.get(f"/api/v1/models/two/trees/pair/forecast?horizon={horizon}").status_code
            == status
        )


def test_spent_budget_is_the_top_events_own_downtime_and_outlives_a_redesign(service):
    model = TWO_SERVERS.replace("s1", "b1").replace("s2", "b2")
    service.put("spender", model)
    start = int(time.time()) - 10_000
    service.observe("b1", "down", time=start, until=start + 500)
    service.observe("b2", "down", time=start + 200, until=start + 900)

    def spent():
        return service.tree("spender", "pair", "/forecast")["budget"]["spent_seconds"]

    assert spent() == 300
    eventually(
        lambda: service.metric("tree_budget_spent_ratio", model="spender") == pytest.approx(300 / 2592)
    )
    service.put("spender", model.replace("{and: [b1, b2]}", "{and: [b1, {not: b1}]}"))
    assert spent() == 300


def test_a_window_is_forecast_opens_and_closes_by_itself(service):
    service.put("planned", TWO_SERVERS.replace("s1", "p1").replace("s2", "p2"))
    later = time.time() + 7200
    assert (
        service.cli("window", "add", "p1", "p2", "--start", later, "--for", "1h", "--name", "x").returncode
        == 0
    )
    assert service.tree("planned", "pair")["ratio"] == 1
    assert service.tree("planned", "pair", "/forecast")["expected_downtime_seconds"] == pytest.approx(
        3600, abs=60
    )
    assert "window:x" in service.cli("window", "list").stdout

    service.call("POST", "/windows", {"name": "x", "components": ["p1"], "start": time.time() + 0.3})
    eventually(lambda: service.tree("planned", "pair")["true_events"] == ["p1"])
    [window] = [each for each in service.get("/windows")["windows"] if each["name"] == "x"]
    assert (window["component"], window["open"]) == ("p1", True)
    service.call("POST", "/windows", {"name": "x", "components": ["p1"], "duration": 0.3})
    eventually(lambda: service.tree("planned", "pair")["true_events"] == [])


def test_a_window_can_be_ended_early_and_a_bad_one_is_refused(service):
    name = service.call("POST", "/windows", {"components": ["w1"]})["name"]
    assert service.component("w1")["status"] == "maintenance"
    service.call("DELETE", f"/windows/{name}")
    assert service.component("w1")["status"] == "unknown"
    assert service.http.delete(f"/api/v1/windows/{name}").status_code == 404
    reply = service.http.post("/api/v1/windows", json={"components": ["w1"], "start": 2e9, "end": 1.9e9})
    assert reply.status_code == 422
    assert "end later than it starts" in reply.json()["detail"]


@pytest.mark.long
def test_history_gives_each_step_with_its_cause_and_survives_a_restart(lab):
    service = lab.service(retention={"history_steps": 5})
    service.put("mail", MAIL)

    def steps():
        found = service.tree("mail", "mx1", "/history")["steps"]
        return [
            (s["level"], s["cause"], *(f"{c['component']} {c['status']}" for c in s["changes"]))
            for s in found
        ]

    for component, status in (("mta1", "down"), ("mta1", "down"), ("mta2", "down"), ("mta1", "up")):
        service.observe(component, status, detail="seen by hand")
        eventually(lambda c=component, s=status: steps()[-1][-1] == f"{c} {s}")
    story = [
        ("green", "start"),
        ("orange", "status", "mta1 down"),
        ("red", "status", "mta2 down"),
        ("orange", "status", "mta1 up"),
    ]
    assert steps() == story
    service.stop()
    assert service.start() and steps() == story
    assert "mta2 down: seen by hand" in service.cli("history", "mx1").stdout

    service.put("mail", MAIL.replace("0.02", "0.03"))
    service.observe("mta2", "up")
    eventually(lambda: steps() == [*story[1:], ("orange", "model"), ("green", "status", "mta2 up")])
    assert (
        len(
            service.tree("mail", "mx1", "/history", **{"from": time.time() + 5, "to": time.time() + 9})[
                "steps"
            ]
        )
        == 1
    )


def test_components_that_fail_together_are_reported_on_their_tree(service):
    model = TWO_SERVERS.replace("s1", "j1").replace("s2", "j2")
    start = int(time.time()) - 100 * 86400
    record = {
        "observed": [[start, start + 90 * 86400]],
        "outages": [[t := start + d * d * 70_000, t + 600] for d in range(1, 9)],
    }
    service.put("joined", model)
    service.call("POST", "/history", {"components": {"j1": record, "j2": record}})
    [finding] = eventually(lambda: service.tree("joined", "pair")["joint_failures"])
    assert finding["suggested_common_cause"]["members"] == ["j1", "j2"]
    assert "j1 and j2 have failed together" in service.tree("joined", "pair", "/why")["sentences"][-1]
    eventually(lambda: service.metric("tree_joint_failure_findings", model="joined") == 1)
    service.put("joined", model + "common_cause: {rack: {members: [j1, j2], beta: 0.5}}")
    eventually(lambda: service.metric("tree_joint_failure_findings", model="joined") == 0)
