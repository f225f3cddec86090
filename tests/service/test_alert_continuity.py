"""Alerts through label changes, gaps and doubts: on seeded random histories, and in chosen cases."""

import random
from collections import defaultdict

import pytest

from tests.service.rules import TREE, firing, promtool, replica, selector, series

pytestmark = pytest.mark.long

STEP = 30
STEPS = 40
# Most severe first: the alert, its hold in steps, and its severity when the work is planned and when not.
RUNGS = [
    ("Outage", 0, "critical", "critical"),
    ("RiskCritical", 2, "warning", "critical"),
    ("RiskHigh", 4, "warning", "warning"),
    ("RedundancyLost", 10, "info", "warning"),
]
CALM = len(RUNGS)


def runs(rng, choices, longest):
    """A value for each step, each kept for a random number of steps."""
    values = []
    while len(values) < STEPS:
        values += [rng.choice(choices)] * rng.randint(1, longest)
    return values[:STEPS]


def history(rng, job):
    """One installation's input series, and for each step its true rung, labels and whether it is seen."""
    rungs, planned = runs(rng, range(CALM + 1), 14), runs(rng, "01", 6)
    causes, runbooks = runs(rng, "abc", 3), runs(rng, "xy", 9)
    phases = runs(rng, ["serving"] * 4 + ["doubting", "missed", "starting"], 5)
    pods = runs(rng, ["one", "two", "three"], 12)
    has_frozen_replica = rng.random() < 0.5
    samples, steps = defaultdict(dict), []
    for step, (rung, phase, pod) in enumerate(zip(rungs, phases, pods, strict=True)):
        labels = {"cause": causes[step], "runbook": runbooks[step]}
        if phase == "doubting" and pods[max(step - 5, 0) : step + 1] != [pod] * 6:
            # For two minutes, a replica that has gone is still taken to serve the shard.
            phase = "serving"
        exports = {} if phase == "missed" else {pod: (phase, rung)}
        if has_frozen_replica:
            exports["frozen"] = ("cut off", CALM)
        for instance, (state, shown) in exports.items():
            own = {"job": job, "instance": instance}
            found = [
                ("shards", own, 1),
                ("store_reachable", own, state != "cut off"),
                ("shard_serving", own | {"shard": "0"}, state == "serving"),
                ("doubt", own | {"reason": "starting"}, state == "starting"),
            ]
            if state != "starting":
                tree = TREE | own
                found += [
                    ("tree_info", tree | {"runbook": runbooks[step]}, 1),
                    ("tree_cause", tree | {"cause": causes[step]}, 1),
                    ("tree_occurred", tree, shown == 0),
                    ("tree_risk_level", tree, [3, 3, 2, 1, 0][shown]),
                    ("tree_planned", tree, state != "cut off" and planned[step] == "1"),
                    ("tree_single_points_of_failure", tree, 0 < shown < CALM),
                    ("tree_baseline_single_points_of_failure", tree, 0),
                ]
            for name, names, value in found:
                samples[selector(f"faultwatch_{name}", names)][step] = int(value)
        steps.append((rung, labels | {"planned": planned[step]}, phase in ("serving", "doubting")))
    inputs = [
        {"series": name, "values": " ".join(str(values.get(step, "stale")) for step in range(STEPS))}
        for name, values in samples.items()
    ]
    return inputs, steps


def expected_alerts(steps):
    """For each step, the labels of the one alert that must fire, or None."""
    since, active, alert = {}, None, None
    for step, (rung, labels, seen) in enumerate(steps):
        if seen:
            # In an outage, no further failure is a single point of failure.
            true = range(rung, CALM - 1 if rung == 0 else CALM)
            since = {each: since.get(each, step) for each in true}
            due = [
                each
                for each in true
                if step - since[each] >= RUNGS[each][1]
                and all(since[higher] > since[each] for higher in range(rung, each))
            ]
            continued = [each for each in true if active is not None and each >= active]
            active, alert = min(due + continued, default=None), None
            if active is not None:
                name, _, if_planned, severity = RUNGS[active]
                is_planned = labels["planned"] == "1"
                alert = labels | {
                    "alertname": f"Faultwatch{name}",
                    "planned": str(is_planned).lower(),
                    "severity": if_planned if is_planned else severity,
                }
        yield alert


def test_a_tree_that_stays_at_risk_always_has_exactly_one_alert():
    rng, inputs, expected = random.Random(0), [], defaultdict(list)
    for job in map(str, range(24)):
        exported, steps = history(rng, job)
        inputs += exported
        alerts = list(expected_alerts(steps))
        for step, alert in enumerate(alerts):
            if alert:
                expected[step].append({"labels": selector("", alert | {"job": job}), "value": 1})
            # The promise itself, apart from the details of the holds.
            if step and alerts[step - 1] and steps[step][0] != CALM:
                assert alert
    assert len({each["labels"] for found in expected.values() for each in found}) > 100
    expr = 'count without (alertstate, model, tree) (ALERTS{alertstate="firing", tree="t"})'
    checks = [
        {"expr": expr, "eval_time": f"{step * STEP}s", "exp_samples": expected[step]} for step in range(STEPS)
    ]
    # Whatever inhibits the alert on a tree names its cause.
    uncovered = 'ALERTS{tree="t"} unless on (job, cause) ALERTS{alertname="FaultwatchIncident"}'
    checks += [
        {"expr": uncovered, "eval_time": f"{step * STEP}s", "exp_samples": []} for step in range(STEPS)
    ]
    promtool({"interval": f"{STEP}s", "input_series": inputs, "promql_expr_test": checks})


def only(inputs, minutes):
    """The same series, scraped only in the minutes that are marked with 1."""

    def values(text):
        known = text.split() if " " in text else [text.split("+")[0]] * len(minutes)
        return " ".join(
            value if mark == "1" else "stale" for value, mark in zip(known, minutes, strict=False)
        )

    return [each | {"values": values(each["values"])} for each in inputs]


def throughout(alerts, first, last):
    return {half / 2: alerts for half in range(2 * first, 2 * last + 1)}


OWN = {"job": "fw", "instance": "one"}


@pytest.mark.parametrize(
    ("metrics", "alert"),
    [
        ({"tree_stale_inputs": 2}, "InputsStale:warning"),
        ({"tree_allowed_time_remaining_seconds": 200}, "AllowedTimeRunningOut:warning"),
        ({"tree_budget_expected_ratio": 1.1}, "BudgetRunningOut:info"),
    ],
)
def test_the_other_alerts_on_a_tree_outlast_gaps_and_new_labels(metrics, alert):
    inputs = only(replica("one", **metrics), "1101111000000")
    inputs += only(replica("two", info={"team": "new"}, **metrics), "0000000011111")
    promtool(firing(inputs, {4.5: ""} | throughout(alert, 5, 12)))


def test_thresholds_and_broken_models_outlast_gaps_and_new_labels():
    attack = OWN | {"model": "m", "attack_tree": "x"}
    figures = [
        series("attack_tree_cheapest_cost", attack, 40),
        series("attack_tree_cost_threshold", attack, 50),
    ]
    inputs = only([*replica(), *figures, series("model_error", OWN | {"model": "b"}, 1)], "11111011111")
    inputs += only([series("attack_tree_info", attack | {"team": "a"}, 1)], "11111000000")
    inputs += only([series("attack_tree_info", attack | {"team": "b"}, 1)], "00000011111")
    test = firing(inputs, {1.5: ""} | throughout("AttackCheap:warning ModelBroken:warning", 2, 10))
    texts = {
        "summary": "m/x can now be attacked at a cost of 40",
        "runbook_url": "",
        "why_url": "http://127.0.0.1:9470/?model=m&attack_tree=x",
    }
    labels = {"job": "fw", "model": "m", "attack_tree": "x", "team": "a", "severity": "warning"}
    in_the_gap = [{"exp_labels": labels, "exp_annotations": texts}]
    check = {"eval_time": "5m", "alertname": "FaultwatchAttackCheap", "exp_alerts": in_the_gap}
    promtool(test | {"alert_rule_test": [check]}, broken_for="2m")


def test_a_deleted_tree_resolves_at_once():
    exported = replica(tree_occurred=1)
    of_tree = [each for each in exported if each["series"].startswith("faultwatch_tree_")]
    inputs = [each for each in exported if each not in of_tree] + only(of_tree, "111100")
    promtool(firing(inputs, {3.5: "Outage:critical", 4: ""}))


def test_a_missed_scrape_does_not_give_the_word_to_a_cut_off_replica():
    inputs = replica("one", store_reachable=0, tree_occurred=1) + only(replica("two"), "1111011")
    promtool(firing(inputs, throughout("", 0, 6)))


def test_down_outlasts_a_flapping_store_and_ends_when_it_settles():
    inputs = replica(store_reachable="1 1 0 1 0 1 0 1 0 1 1 1")
    promtool(firing(inputs, {3.5: ""} | throughout("Down:critical", 4, 9) | {10: ""}))


@pytest.mark.parametrize("options", [{}, {"job": "fw"}])
def test_down_outlasts_the_loss_of_metrics_but_a_restart_is_no_alert(options):
    promtool(firing(only(replica(), "1110011111"), throughout("", 0, 9)), **options)
    inputs = only(replica(store_reachable=0), "1011000")
    promtool(firing(inputs, {1.5: ""} | throughout("Down:critical", 2, 8)), **options)


def test_down_goes_on_after_the_job_is_forgotten():
    test = firing(only(replica(), "10"), dict.fromkeys(range(12, 80, 4), "Down:critical"))
    promtool(test, every="4m")


def notified(alert, minute, labels, **texts):
    alerts = [{"exp_labels": {"job": "fw"} | labels, "exp_annotations": texts}]
    return {"eval_time": f"{minute}m", "alertname": f"Faultwatch{alert}", "exp_alerts": alerts}


def test_down_says_its_reason_and_has_a_namespace():
    def down(minute, reason):
        return notified(
            "Down",
            minute,
            {"severity": "critical", "namespace": "ops"},
            summary=f"faultwatch cannot vouch for its figures: {reason}",
            description="Do not trust its silence. "
            "`faultwatch status` says what has happened and what to do.",
        )

    inputs = [
        series("shards", OWN, 1),
        series("shard_serving", OWN | {"shard": "0"}, 0),
        series("doubt", OWN | {"reason": "store"}, "1 1 0 0 0 0 0"),
        series("doubt", OWN | {"reason": "data_loss"}, "0 0 1 1 1 1 1"),
    ]
    checks = [down(2, "data_loss, store"), down(5, "data_loss")]
    promtool({"input_series": inputs, "alert_rule_test": checks}, namespace="ops")
    absent = {"input_series": [], "alert_rule_test": [down(2, "no metrics from one or more shards")]}
    promtool(absent, namespace="ops", job="fw")


def test_a_models_own_namespace_stays():
    inputs = replica(tree_occurred=1, info={"namespace": "shop"})
    inputs += replica("two", tree=TREE | {"tree": "u"}, tree_occurred=1)
    found = [{"labels": selector("", {"namespace": name}), "value": 1} for name in ("shop", "ops")]
    check = {"expr": "count by (namespace) (ALERTS)", "eval_time": "1m", "exp_samples": found}
    promtool({"input_series": inputs, "promql_expr_test": [check]}, namespace="ops")


def collector(name, instance, up):
    labels = {"job": "fw", "instance": instance, "collector": name, "component": name}
    return [series("collector_up", labels, up), series("collector_runs_total", labels, 1)]


def test_failing_collectors_share_one_alert_that_outlasts_moves_of_their_leases():
    inputs = replica("one") + replica("two")
    for name in "abc":
        inputs += collector(name, "one", "0 0 stale _ _ _ _ _ _ _ 0 1 1")
        inputs += collector(name, "two", "_ _ _ _ 0 0 0 stale")
    test = firing(inputs, {4.5: ""} | throughout("CollectorFailing:warning", 5, 10) | {11: ""})
    check = notified(
        "CollectorFailing",
        8,
        {"severity": "warning"},
        summary="faultwatch has failing collectors: 3",
        description="What they watch goes stale. `faultwatch status` gives the causes. Longest: a b c",
    )
    promtool(test | {"alert_rule_test": [check]})


def test_collectors_that_fail_briefly_in_turn_are_no_alert():
    inputs = replica() + collector("a", "one", "0 0 0 1 1 1 0 0") + collector("b", "one", "1 1 0 0 0 0 1 1")
    promtool(firing(inputs, throughout("", 0, 8)))
