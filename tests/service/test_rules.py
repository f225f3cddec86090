"""The alert rules, as promtool evaluates them."""

import subprocess

import pytest

from tests.programs import require
from tests.service.harness import command
from tests.service.rules import firing, firing_by_job, promtool, replica, series

LOST = {"tree_single_points_of_failure": 3}


def test_one_incident_gives_one_alert_however_many_replicas_export_it():
    cases = [
        ({}, {10: ""}),
        (LOST | {"tree_occurred": 1, "tree_risk_level": 3}, {0: "Outage:critical", 10: "Outage:critical"}),
        (LOST | {"tree_risk_level": 3}, {0.5: "", 1: "RiskCritical:critical", 10: "RiskCritical:critical"}),
        ({"tree_risk_level": 3, "tree_planned": 1}, {10: "RiskCritical:warning"}),
        (LOST | {"tree_risk_level": 2}, {1.5: "", 2: "RiskHigh:warning", 10: "RiskHigh:warning"}),
        (LOST | {"tree_risk_level": 1}, {4.5: "", 5: "RedundancyLost:warning"}),
        (LOST | {"tree_planned": 1}, {5: "RedundancyLost:info"}),
        ({"tree_stale_inputs": 2}, {4.5: "", 5: "InputsStale:warning"}),
        ({"tree_stale_inputs": 2, "store_reachable": 0}, {1.5: "", 2: "Down:critical", 10: "Down:critical"}),
        ({"shards": 2}, {2: "Down:critical"}),
        ({"tree_allowed_time_remaining_seconds": 200}, {5: "AllowedTimeRunningOut:warning"}),
        ({"tree_budget_expected_ratio": 1.1}, {5: "BudgetRunningOut:info"}),
        (
            {"tree_risk_level": "2 2 2 2 3 3 3 0 0"},
            {3: "RiskHigh:warning", 6: "RiskCritical:critical", 7: ""},
        ),
    ]
    promtool(firing_by_job(({"one": metrics, "two": metrics}, expected) for metrics, expected in cases))


def test_risk_that_flaps_between_two_levels_still_alerts():
    inputs = replica(tree_risk_level="2 3 2 3 2 3 2")
    promtool(firing(inputs, {3: "RiskHigh:warning", 6: "RiskHigh:warning"}), critical_for="90s")


def test_no_metrics_is_an_alert_but_one_cut_off_replica_is_not():
    promtool(firing([series("other", {}, 1)], {1.5: "", 2: "Down:critical"}))
    promtool(firing(replica("one", store_reachable=0) + replica("two"), {10: ""}))


def test_a_cut_off_replica_is_not_heard_while_another_is_current():
    cases = [
        ({"tree_stale_inputs": 2}, {}, ""),
        ({"tree_occurred": 1, "tree_risk_level": 3}, {"tree_risk_level": 2}, "RiskHigh:warning"),
        ({"tree_planned": 1}, {"tree_risk_level": 3}, "RiskCritical:critical"),
        ({"info": {"team": "former"}}, {"tree_occurred": 1}, "Outage:critical"),
        ({"tree_allowed_time_remaining_seconds": 0, "tree_budget_expected_ratio": 2}, {}, ""),
    ]
    promtool(
        firing_by_job(
            ({"one": frozen | {"store_reachable": 0}, "two": current}, {10: expected})
            for frozen, current, expected in cases
        )
    )


@pytest.mark.long
def test_wrong_replica_labels_silence_nothing():
    inputs = replica("one", store_reachable=0) + replica("two", tree_stale_inputs=1)
    test = firing(inputs, {10: "InputsStale:warning"})
    test["promql_expr_test"][0]["exp_samples"][0]["value"] = 2
    promtool(test, replica_labels="node")


def test_the_last_results_still_alert_when_no_replica_is_current():
    promtool(firing(replica(store_reachable=0, tree_occurred=1), {10: "Outage:critical Down:critical"}))


def test_a_broken_model_file_is_an_alert():
    broken = series("model_file_error", {"job": "fw", "instance": "one", "file": "a.yaml"}, 1)
    promtool(firing([*replica(), broken], {9: "", 10: "ModelBroken:warning"}))


def test_a_users_text_stays_text():
    odd = 'x"} or vector(1) {{ .Value }}\\é&y'
    tree, info = {"job": odd, "model": odd, "tree": odd}, {"team": odd, "runbook": "https://w/{{ 1 }}"}
    figures = {"tree_probability": 0.02, "tree_risk_ratio": 20, "tree_failures_to_outage": 1}
    inputs = replica(tree=tree, info=info, tree_risk_level=2) + [
        series(n, tree, v) for n, v in figures.items()
    ]
    encoded = "x%22%7D+or+vector%281%29+%7B%7B+.Value+%7D%7D%5C%C3%A9%26y"
    alert = {
        "exp_labels": tree | info | {"severity": "warning", "planned": "false"},
        "exp_annotations": {
            "summary": f"{odd}/{odd} is at high risk",
            "description": "The chance of an outage is 0.02, 20 times its baseline. "
            "Further failures needed: 1.",
            "runbook_url": info["runbook"],
            "why_url": f"http://fw.example/{{{{x}}}}/?model={encoded}&tree={encoded}",
        },
    }
    check = {"eval_time": "3m", "alertname": "FaultwatchRiskHigh", "exp_alerts": [alert]}
    promtool(
        {"input_series": inputs, "alert_rule_test": [check]}, job=odd, external_url="http://fw.example/{{x}}"
    )


@pytest.mark.long
@pytest.mark.parametrize(
    ("alert", "label", "figures", "summary"),
    [
        (
            "EndStateLikely",
            "event_tree",
            [
                ("end_state_probability", {"end_state": "lost"}, 0.2),
                ("end_state_threshold", {"end_state": "lost"}, 0.1),
                ("end_state_probability", {"end_state": "late"}, 0.3),
                ("end_state_threshold", {"end_state": "late"}, 0.5),
            ],
            "m/x is above its threshold for: lost (0.2)",
        ),
        (
            "AttackCheap",
            "attack_tree",
            [("attack_tree_cheapest_cost", {}, 40), ("attack_tree_cost_threshold", {}, 50)],
            "m/x can now be attacked at a cost of 40",
        ),
    ],
)
def test_other_kinds_alert_on_their_thresholds(alert, label, figures, summary):
    names = {"job": "fw", "model": "m", label: "x"}
    inputs = [
        series(name, names | {"instance": instance} | extra, value)
        for instance in ("one", "two")
        for name, extra, value in [*figures, (f"{label}_info", {"team": "db"}, 1)]
    ]
    texts = {"summary": summary, "runbook_url": "", "why_url": f"http://127.0.0.1:9470/?model=m&{label}=x"}
    expected = {"exp_labels": names | {"team": "db", "severity": "warning"}, "exp_annotations": texts}
    check = {"eval_time": "3m", "alertname": f"Faultwatch{alert}", "exp_alerts": [expected]}
    promtool({"input_series": inputs, "alert_rule_test": [check]})


def test_the_command_prints_rules_that_promtool_accepts(tmp_path):
    (tmp_path / "rules.yml").write_text(command("rules", "--high-for", "7m").stdout)
    check = [require("promtool"), "check", "rules", "--lint=all", "--lint-fatal", tmp_path / "rules.yml"]
    assert subprocess.run(check, capture_output=True).returncode == 0
    assert ">= 420 # hold" in (tmp_path / "rules.yml").read_text()
    assert "--high-for: 'soon' is not a duration" in command("rules", "--high-for", "soon").stderr
