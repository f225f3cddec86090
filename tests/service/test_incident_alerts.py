"""The alerts that name causes, as promtool evaluates them."""

import pytest

from tests.service.rules import TREE, firing, promtool, replica, selector, series

OWN = {"job": "fw", "instance": "one"}
DOWN = {"tree_occurred": 1, "tree_risk_level": 3}


def incident(cause, level=3, status=4, **figures):
    found = [series("component_status", OWN | {"component": cause}, status)]
    figures |= {"level": level}
    return found + [
        series(f"incident_{name}", OWN | {"cause": cause}, value) for name, value in figures.items()
    ]


def caused(cause, tree="t", values=1):
    return series("tree_cause", TREE | OWN | {"tree": tree, "cause": cause}, values)


def second_tree(name, info, **changed):
    exported = replica(tree=TREE | {"tree": name}, info=info, **changed)
    return [each for each in exported if each["series"].startswith("faultwatch_tree_")]


def alerts(inputs, name, by, by_minute):
    """Expects one alert for each word, which holds the values of the labels `by`."""
    expr = f'count by ({by}) (ALERTS{{alertname="Faultwatch{name}"}})'

    def sample(word):
        return {"labels": selector("", dict(zip(by.split(","), word.split("/"), strict=True))), "value": 1}

    checks = [
        {"expr": expr, "eval_time": f"{round(60 * minute)}s", "exp_samples": [*map(sample, words.split())]}
        for minute, words in by_minute.items()
    ]
    return {"input_series": inputs, "promql_expr_test": checks}


def check_outage_summary(inputs, summary):
    """Of the alert on the tree m/t, which has a runbook, and of the incident of its cause z."""
    labels = {"job": "fw", "cause": "z", "severity": "critical", "planned": "false"}
    texts = {
        "summary": summary,
        "why_url": "http://127.0.0.1:9470/?model=m&tree=t",
        "runbook_url": "https://w",
    }
    expected = {
        "Outage": (
            TREE | {"runbook": "https://w"},
            "What has failed is enough to cause the top event. The link says what to restore first.",
        ),
        "Incident": (
            {"occurred": "true"},
            "Trees affected (1): m/t. `faultwatch incidents` lists the symptoms.",
        ),
    }
    checks = [
        {
            "eval_time": "1m",
            "alertname": f"Faultwatch{name}",
            "exp_alerts": [{"exp_labels": labels | more, "exp_annotations": texts | {"description": text}}],
        }
        for name, (more, text) in expected.items()
    ]
    promtool({"input_series": inputs, "alert_rule_test": checks})


@pytest.mark.parametrize(
    ("description", "figures", "summary"),
    [
        (
            "Customers cannot buy",
            {"symptoms": 10},
            "Customers cannot buy. z is down, with 10 others. Restore z.",
        ),
        (
            "No {{ .Value }}.",
            {"symptoms": 1},
            "No {{ .Value }}. z is down, with 1 other component. Restore z.",
        ),
        (
            None,
            {"status": 1, "symptoms": 2, "instances_out": 3, "repairs_needed": 1},
            "m/t is down. z is down, with 2 others. Restore at least 1 of its instances (3 out).",
        ),
        (
            None,
            {"status": 1, "instances_out": 2, "repairs_needed": 0},
            "m/t is down. z is degraded. Restore its other instances (2 out).",
        ),
        ("", {"status": 2}, "m/t is down. z is degraded. Restore z."),
        (
            None,
            {"status": 1, "suspected": 1, "symptoms": 3},
            "m/t is down. z is suspected, with 3 others down. Check z.",
        ),
        (None, {"status": 3, "planned": 1}, "m/t is down. z is in planned maintenance."),
        (None, {"status": 0, "symptoms": 2}, "m/t is down. z is back, with 2 others still to recover."),
    ],
)
def test_the_summary_says_what_is_down_why_and_what_to_do(description, figures, summary):
    inputs = [*replica(info={"runbook": "https://w"}, **DOWN), caused("z"), *incident("z", **figures)]
    if description is not None:
        inputs.append(series("tree_description", TREE | OWN | {"description": description}, 1))
    check_outage_summary(inputs, summary)


def test_replicas_that_disagree_on_the_cause_still_give_one_alert():
    other = series("tree_cause", TREE | {"instance": "two", "cause": "b"}, 1)
    inputs = [*replica(**DOWN), *replica("two", **DOWN), caused("a"), other]
    promtool(firing(inputs, {0: "Outage:critical Incident:critical"}))
    promtool(firing(inputs, {0: "Outage:critical"}), incidents=False)


@pytest.mark.long
def test_every_team_is_told_at_once_at_its_own_severity():
    inputs = [*replica(**DOWN), *incident("z"), *(caused("z", tree) for tree in "tuvw")]
    inputs += second_tree("u", {"team": "web", "namespace": "web"}, tree_risk_level=2)
    inputs += second_tree("v", {"team": "db"}, tree_risk_level=2)
    inputs += second_tree("w", {"team": "calm"})
    told = "db/critical/ops web/warning/web"
    promtool(alerts(inputs, "Incident", "team,severity,namespace", {0: told, 9: told}), namespace="ops")
    promtool(alerts(inputs, "Incident", "tree", {0: "t u v"}), keep_labels="model,tree")


def test_an_incident_rises_with_its_trees_and_falls_after_the_margin():
    inputs = replica(tree_risk_level="2 2 2 3 3 3 2 2 2 2 0", tree_occurred="0 0 0 0 0 1 0 0 0 0 0")
    inputs += [caused("z", values="1x9 stale"), *incident("z", level="2x9 stale")]
    warning, red, outage = "warning/false", "critical/false", "critical/true"
    expected = {1.5: "", 2: warning, 3.5: warning, 4: red, 5: outage, 6: outage, 7: warning, 10: ""}
    promtool(alerts(inputs, "Incident", "severity,occurred", expected))


def test_a_cause_that_proves_a_symptom_ends_at_once_and_a_gap_ends_nothing():
    inputs = [*replica(**DOWN), caused("web", values="1 stale"), caused("z", values="_ 1 1")]
    inputs += incident("web", level="3 stale") + incident("z", level="_ 3 3")
    for each in inputs:
        known = each["values"].split() if " " in each["values"] else [each["values"].split("+")[0]] * 3
        each["values"] = " ".join([*known, "stale"])
    promtool(alerts(inputs, "Incident", "cause", {0.5: "web", 1: "z", 9: "z"}))


def test_a_further_failure_in_a_tree_that_is_down_is_told_but_an_old_one_is_not():
    inputs = replica(tree_occurred="0 0 0 1x9") + incident("old", level="1 1 1 3x9")
    inputs += [caused("z", values="_ _ _ 1x9"), *incident("z", level="_ _ _ 3x9")]
    inputs += incident("new", level="_ _ _ _ _ 3x4 stale")
    both = "z/critical new/warning"
    promtool(
        alerts(inputs, "Incident", "cause,severity", {4: "z/critical", 5: both, 9: both, 10: "z/critical"})
    )


@pytest.mark.long
@pytest.mark.parametrize(("level", "severity"), [(3, "warning"), (2, "warning"), (1, "info")])
def test_planned_work_is_never_critical(level, severity):
    inputs = replica(tree_risk_level=level, tree_planned=1, tree_single_points_of_failure=2)
    inputs += [caused("z"), *incident("z", level, planned=1)]
    promtool(alerts(inputs, "Incident", "severity,planned", {6: f"{severity}/true"}))


@pytest.mark.long
@pytest.mark.parametrize(
    ("level", "rung", "severity"), [(3, "RiskCritical", "critical"), (1, "RedundancyLost", "warning")]
)
def test_a_failure_beside_planned_work_keeps_its_severity(level, rung, severity):
    inputs = replica(tree_risk_level=level, tree_planned=1, tree_single_points_of_failure=2)
    inputs += [caused("db"), *incident("db", level, planned=0), *incident("rack", 1, planned=1)]
    test = alerts(inputs, rung, "severity,planned,cause", {6: f"{severity}/true/db"})
    test["promql_expr_test"] += firing(inputs, {6: f"{rung}:{severity} Incident:{severity}"})[
        "promql_expr_test"
    ]
    promtool(test)


@pytest.mark.long
@pytest.mark.parametrize("label", ["component", "instance", "job"])
def test_symptoms_are_inhibited_only_where_people_hear_of_the_cause(label):
    inputs = [*replica(tree_risk_level=2), caused("z"), *incident("z"), *incident("rack", 0, planned=1)]
    for component, cause in (("web", "z"), ("db", "rack"), ("toy", "harmless")):
        inputs.append(series("component_caused_by", OWN | {"component": component, "cause": cause}, 1))
    promtool(alerts(inputs, "Symptom", label, {0: "web db", 5: "web db"}), component_label=label)


def test_a_scheduled_outage_is_told_ahead_of_time():
    inputs = [*replica(), series("tree_scheduled_outage_timestamp_seconds", TREE | OWN, "600x9 stale")]
    texts = {
        "summary": "Planned work will take m/t down at 1970-01-01 00:10:00 +0000 UTC",
        "description": "If that is not meant, move or end one of the windows. "
        "`faultwatch window list` shows them.",
        "why_url": "http://127.0.0.1:9470/?model=m&tree=t",
        "runbook_url": "",
    }
    alert = {
        "exp_labels": TREE | {"team": "db", "planned": "true", "severity": "warning"},
        "exp_annotations": texts,
    }
    check = {"eval_time": "6m", "alertname": "FaultwatchOutageScheduled", "exp_alerts": [alert]}
    test = firing(inputs, {4.5: "", 5: "OutageScheduled:warning", 10: ""})
    promtool(test | {"alert_rule_test": [check]}, scheduled_within="5m")


def test_the_symptoms_of_a_services_instances_inhibit_alerts():
    inputs = [*replica(**DOWN), caused("cache"), *incident("cache")]
    inputs.append(series("incident_instance", OWN | {"cause": "cache", "component": "cache-1"}, 1))
    for component, cause in (("ui", "cache-1"), ("other", "unheard")):
        inputs.append(series("component_caused_by", OWN | {"component": component, "cause": cause}, 1))
    promtool(alerts(inputs, "Symptom", "component", {2: "ui"}))
