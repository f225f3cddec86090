"""Writes input series, and has promtool evaluate the alert rules on them."""

import json
import os
import subprocess
from pathlib import Path
from tempfile import TemporaryDirectory

from faultwatch.integrations.alert_rules import RuleOptions, rule_file
from tests.programs import require

TREE = {"job": "fw", "model": "m", "tree": "t"}
CALM = {
    "tree_occurred": 0,
    "tree_planned": 0,
    "tree_risk_level": 0,
    "tree_single_points_of_failure": 1,
    "tree_baseline_single_points_of_failure": 1,
    "tree_stale_inputs": 0,
    "tree_allowed_time_seconds": 1000,
    "tree_allowed_time_remaining_seconds": 1000,
    "tree_budget_expected_ratio": 0.5,
}
OWN = {"store_reachable": 1, "shards": 1}
MINUTES = 12


def selector(name, labels):
    return name + "{" + ",".join(f"{k}={json.dumps(v, ensure_ascii=False)}" for k, v in labels.items()) + "}"


def series(name, labels, values):
    values = values if isinstance(values, str) else f"{values}+0x{MINUTES}"
    return {"series": selector(f"faultwatch_{name}", labels), "values": values}


def replica(instance="one", tree=TREE, info=None, shard="0", **changed):
    """What a replica exports, minute by minute."""
    own = {"job": tree["job"], "instance": instance}
    found = [series(name, tree | own, changed.get(name, value)) for name, value in CALM.items()]
    found += [series(name, own, changed.get(name, value)) for name, value in OWN.items()]
    found.append(series("shard_serving", own | {"shard": shard}, changed.get("store_reachable", 1)))
    return [*found, series("tree_info", tree | own | (info or {"team": "db"}), 1)]


def promtool(test, every="30s", **options):
    plan = {"rule_files": ["rules.yml"], "evaluation_interval": every, "tests": [{"interval": "1m"} | test]}
    with TemporaryDirectory() as folder:
        Path(folder, "rules.yml").write_text(rule_file(RuleOptions(**options)), encoding="utf-8")
        Path(folder, "test.yml").write_text(json.dumps(plan, ensure_ascii=False), encoding="utf-8")
        check = [require("promtool"), "test", "rules", "test.yml"]
        # By default, promtool spends a quarter of its time on collecting garbage.
        env = os.environ | {"GOGC": "800"}
        result = subprocess.run(check, cwd=folder, env=env, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr


def firing(inputs, by_minute, among=""):
    """Expects exactly these alerts, each once, as `Name:severity`. `among` adds a label matcher."""

    def sample(alert):
        name, severity = alert.split(":")
        return {"labels": selector("", {"alertname": f"Faultwatch{name}", "severity": severity}), "value": 1}

    expr = f'count by (alertname, severity) (ALERTS{{alertstate="firing",{among}}})'
    checks = [
        {"expr": expr, "eval_time": f"{round(60 * minute)}s", "exp_samples": [*map(sample, alerts.split())]}
        for minute, alerts in by_minute.items()
    ]
    return {"input_series": inputs, "promql_expr_test": checks}


def firing_by_job(cases):
    """Many cases in one test, which costs little more than one.

    A case is the changes to each of its replicas, and the alerts by minute. Its job is `caseN`.
    """
    test = {"input_series": [], "promql_expr_test": []}
    for number, (replicas, by_minute) in enumerate(cases):
        job = f"case{number}"
        inputs = [
            each
            for name, changed in replicas.items()
            for each in replica(name, TREE | {"job": job}, **changed)
        ]
        # An alert with no job counts against every case.
        for key, items in firing(inputs, by_minute, f'job=~"{job}|"').items():
            test[key] += items
    return test
