"""Prometheus alert rules. They name no model: each joins on an `_info` metric, which carries the labels.

Once a tree has an alert on outage, risk or redundancy, one of them fires for as long as any of their
conditions holds. As risk rises, the alert goes on until the higher one fires. As it falls, the lower one
takes over with no hold. If a label changes, the new alert replaces the old in the same evaluation.

Holds go on counting while scrapes fail. A replica with doubts is heard only if no other has served its
shard in the last two minutes. FaultwatchDown outlasts a store that flaps: it ends once every shard has been
served for a minute, or for half its hold if that is less.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import yaml
from typing_extensions import TypedDict

from faultwatch.integrations.alert_options import RuleOptions
from faultwatch.integrations.alert_queries import (
    SINCE,
    TREE_KEYS,
    AlertRule,
    Condition,
    Queries,
    alert_expression,
    group,
    lasted,
)
from faultwatch.integrations.alert_templates import (
    TREE,
    analysis_query,
    by_witness,
    doubt_reasons,
    failing_collectors,
    links,
    lookup,
    risk_summary,
    tree_summary,
    unless_planned,
)
from faultwatch.integrations.incident_alerts import incident_alerts

__all__ = ["RuleFileJson", "RuleOptions", "alert_rules", "rule_file"]

AlertRuleJson = TypedDict(
    "AlertRuleJson",
    {"alert": str, "expr": str, "for": str, "labels": dict[str, str], "annotations": dict[str, str]},
)


class RecordingRuleJson(TypedDict):
    record: str
    expr: str
    labels: dict[str, str]


class RuleGroupJson(TypedDict):
    name: str
    rules: list[AlertRuleJson] | list[RecordingRuleJson]


class RuleFileJson(TypedDict):
    groups: list[RuleGroupJson]


class _Alert(NamedTuple):
    condition: Condition
    expr: str
    severity: str
    annotations: dict[str, str]


_LOW_TIME_SHARE = 0.25


def _tree_texts(options: RuleOptions, summary: str, description: str) -> dict[str, str]:
    return {"summary": summary, "description": description} | links(options.external_url, "tree")


def _risk_alerts(q: Queries, options: RuleOptions) -> Iterator[_Alert]:
    """Most severe first. While a tree stays on any of these rungs, exactly one of them goes on firing."""
    above: list[Condition] = []

    def rung(name: str, holds: str, hold: float | str, severity: str, text: str) -> _Alert:
        condition = q.condition(name, TREE_KEYS, q.heard(holds), "tree_info")
        expr = alert_expression(q, condition, q.tree_labels(), hold, above)
        above.append(condition)
        return _Alert(condition, expr, severity, _tree_texts(options, risk_summary(name), text))

    occurred, level = q.metric("tree_occurred"), q.metric("tree_risk_level")
    text = by_witness(
        "The outage is seen directly. The link ranks what is not observed, and would explain it.",
        "What has failed is enough to cause the top event. The link says what to restore first.",
    )
    contradicted = f"{q.metric('tree_contradicted')} == 1"
    yield rung("Outage", f"{occurred} == 1 unless {contradicted}", options.outage_for, "critical", text)
    text = "Its witness has been heard up since. `faultwatch why` may suggest how to change the model."
    # Each rung must hold whenever the one above it does, so this holds in any outage, and is due in some.
    yield rung("ModelWrong", f"{occurred} == 1", q.heard(contradicted), "warning", text)
    text = (
        f"The chance of an outage is {lookup('tree_probability')}, {lookup('tree_risk_ratio')} times its "
        f"baseline. Further failures needed: {lookup('tree_failures_to_outage')}."
    )
    severity = unless_planned("critical", "warning")
    yield rung("RiskCritical", f"{level} >= 3", options.critical_for, severity, text)
    yield rung("RiskHigh", f"{level} >= 2", options.high_for, "warning", text)
    now, design = "tree_single_points_of_failure", "tree_baseline_single_points_of_failure"
    lost, severity = f"{q.metric(now)} > {q.metric(design)}", unless_planned("warning", "info")
    text = f"Single points of failure: {lookup(now)}, where the design has {lookup(design)}."
    yield rung("RedundancyLost", lost, options.redundancy_for, severity, text)


def _scheduled_outage_alert(q: Queries, options: RuleOptions) -> _Alert:
    """It has no `cause`: what is out today is not why the tree will be down."""
    start = "tree_scheduled_outage_timestamp_seconds"
    soon = q.heard(f"{q.metric(start)} - time() <= {options.scheduled_within:.15g}")
    condition = q.condition("OutageScheduled", TREE_KEYS, soon, "tree_info")
    labels = f'label_replace({q.deduplicated(q.current("tree_info"))}, "planned", "true", "", "")'
    summary = f"Planned work will take {TREE} down at {lookup(start, 'humanizeTimestamp')}"
    text = "If that is not meant, move or end one of the windows. `faultwatch window list` shows them."
    expr = alert_expression(q, condition, labels, 0)
    return _Alert(condition, expr, "warning", _tree_texts(options, summary, text))


def _weakened_design_alert(q: Queries, options: RuleOptions) -> _Alert:
    """The baseline moves with the inventory, so no level shows this. The hold outlasts a rollout."""
    points = q.current("tree_design_weakened_timestamp_seconds")
    known = q.condition("DesignWeakened", TREE_KEYS, points, "tree_info")
    condition = replace(known, keys=f"{TREE_KEYS}, component")
    summary = f"{{{{ $labels.component }}}} has become a single point of failure of {TREE}"
    text = "What runs where has changed. `faultwatch history` shows how. Spread or add replicas."
    expr = alert_expression(q, condition, q.deduplicated(points), options.weakened_for)
    return _Alert(condition, expr, "warning", _tree_texts(options, summary, text))


def _stale_alerts(q: Queries, options: RuleOptions) -> Iterator[_Alert]:
    no_store = f"max by (job) ({q.metric('store_reachable')}) == 0"
    holds = q.heard(f"{q.metric('tree_stale_inputs')} > 0 unless on (job) {no_store}")
    condition = q.condition("InputsStale", TREE_KEYS, holds, "tree_info")
    text = f"No longer observed: {lookup('tree_stale_inputs')}. The risk may be higher."
    texts = _tree_texts(options, f"{TREE} has lost sight of its components", text)
    yield _Alert(
        condition, alert_expression(q, condition, q.tree_labels(), options.stale_for), "warning", texts
    )


def _budget_alerts(q: Queries, options: RuleOptions) -> Iterator[_Alert]:
    allowed, left = "tree_allowed_time_seconds", "tree_allowed_time_remaining_seconds"

    def alert(name: str, holds: str, below: int, severity: str, summary: str, text: str) -> _Alert:
        condition = q.condition(name, TREE_KEYS, q.heard(holds), allowed)
        expr = group(alert_expression(q, condition, q.tree_labels(), options.budget_for))
        expr += f"\nunless {condition.on} {q.current('tree_risk_level')} >= {below}"
        return _Alert(condition, expr, severity, _tree_texts(options, tree_summary(summary), text))

    yield alert(
        "AllowedTimeRunningOut",
        f"{q.metric(left)} < {_LOW_TIME_SHARE} * {q.metric(allowed)}",
        3,
        "warning",
        "has been exposed for too long",
        f"This may last {lookup(allowed, 'humanizeDuration')}. Left: {lookup(left, 'humanizeDuration')}.",
    )
    yield alert(
        "BudgetRunningOut",
        f"{q.metric('tree_budget_expected_ratio')} >= 1",
        2,
        "info",
        "is expected to have no error budget left in 24 hours",
        f"Spent so far: {lookup('tree_budget_spent_ratio', 'humanizePercentage')}.",
    )


def _threshold_alerts(q: Queries, options: RuleOptions) -> Iterator[_Alert]:
    """Alerts for the figures of other kinds of analysis that pass a threshold set in their model."""

    def alert(name: str, label: str, passed: str, summary: str) -> _Alert:
        condition = q.condition(name, f"job, model, {label}", q.heard(passed), f"{label}_info")
        expr = alert_expression(
            q, condition, q.deduplicated(q.current(f"{label}_info")), options.threshold_for
        )
        summary = f"{{{{ $labels.model }}}}/{{{{ $labels.{label} }}}} {summary}"
        return _Alert(condition, expr, "warning", {"summary": summary} | links(options.external_url, label))

    def above(series: Callable[[str], str]) -> str:
        return f"max by (end_state) ({series('end_state_probability')} > {series('end_state_threshold')})"

    states = (
        f'{{{{ range {analysis_query(above, "event_tree")} | sortByLabel "end_state" }}}}'
        ' {{ .Labels.end_state }} ({{ .Value | printf "%.3g" }}){{ end }}'
    )
    likely = f"{q.metric('end_state_probability')} > {q.metric('end_state_threshold')}"
    yield alert("EndStateLikely", "event_tree", likely, f"is above its threshold for:{states}")
    cheap = f"{q.metric('attack_tree_cheapest_cost')} < {q.metric('attack_tree_cost_threshold')}"
    cost = lookup("attack_tree_cheapest_cost", "print", "attack_tree")
    yield alert("AttackCheap", "attack_tree", cheap, f"can now be attacked at a cost of {cost}")


def _down_alert(q: Queries, options: RuleOptions) -> _Alert:
    """The reason is in the text and not in a label, so that a change of reason is no new alert."""
    shards = q.metric("shards")
    absent = f"absent({shards})"
    # A job that has gone while others remain is taken as retired, unless the rules are for that job alone.
    expected = group(
        f"{q.installations()} and on (job) {shards}", f"or {q.installations()} and on () {absent}"
    )
    failing = group(expected, f"unless on (job) {q.serving().holds}")
    # A store that flaps never lets the job settle, so it neither restarts the hold nor ends the alert.
    undecided = f"and on (job) {q.unsettled(options.down_for)}"
    condition = Condition("Down", "job", group(failing, f"or {absent}"), undecided)
    expr = alert_expression(q, condition, group(failing, f"or on () {absent}"), options.down_for)
    texts = {
        "summary": f"faultwatch cannot vouch for its figures: {doubt_reasons()}",
        "description": "Do not trust its silence. `faultwatch status` says what has happened and what to do.",
    }
    return _Alert(condition, expr, "critical", texts)


def _collector_alert(q: Queries, options: RuleOptions) -> _Alert:
    """Each collector has its own hold, and all of them share one alert."""
    name, keys, up = "CollectorFailing", "job, collector", q.metric("collector_up")
    # Only the holder of a collector's lease exports `up`, and only after a run. All replicas count runs.
    configured = f"({q.metric('collector_runs_total')} or last_over_time({up}[1m]))"
    recorded = q.since(name)
    waiting = group(f"{recorded} and on ({keys}) {configured}", f"or {recorded} and on (job) {q.unsettled()}")
    condition = Condition(name, keys, f"({up} == 0)", f"and on ({keys}) {waiting}\nunless on ({keys}) {up}")
    fresh = group(q.installations(), f"and on (job) {lasted(q.began(condition), options.collector_for)}")
    overdue = group(lasted(recorded, options.collector_for), condition.undecided)
    expr = f"{fresh}\nor on (job) {group(q.unchanged(name), f'and on (job) {overdue}')}"
    count, names = failing_collectors(name)
    texts = {
        "summary": f"faultwatch has failing collectors{count}",
        "description": f"What they watch goes stale. `faultwatch status` gives the causes. Longest:{names}",
    }
    return _Alert(condition, expr, "warning", texts)


def _broken_model_alert(q: Queries, options: RuleOptions) -> _Alert:
    broken = q.deduplicated(f"{q.metric('model_file_error')} or {q.metric('model_error')}")
    condition = Condition("ModelBroken", "job, file, model", broken, f"and on (job) {q.unsettled()}")
    texts = {
        "summary": "faultwatch has a problem with the model {{ $labels.file }}{{ $labels.model }}",
        "description": "What is being watched may differ from what is written, or be missing. "
        "`faultwatch status` says why, and what to do.",
    }
    return _Alert(condition, alert_expression(q, condition, broken, options.broken_for), "warning", texts)


def _outdated_model_alert(q: Queries, options: RuleOptions) -> _Alert:
    """All collectors share one alert, since one new draft mends them all."""
    # Only the holder of a collector's lease exports this, so a handover leaves a gap.
    drift = f"max by (job) (last_over_time({q.metric('collector_drift_components')}[1m]))"
    condition = Condition("ModelOutdated", "job", f"({drift} > 0)", f"and on (job) {q.unsettled()}")
    texts = {
        "summary": "faultwatch has a model that no longer matches what its collectors see",
        "description": "Its figures may be wrong; the log and `faultwatch status` name what differs. "
        "Correct the overlay, draft again with `faultwatch init --force`, or use `faultwatch init --follow`.",
    }
    expr = alert_expression(q, condition, q.installations(), options.broken_for)
    return _Alert(condition, expr, "warning", texts)


def alert_rules(options: RuleOptions) -> RuleFileJson:
    q = Queries(options.job, options.replica_labels)
    rungs = list(_risk_alerts(q, options))
    alerts = [
        *rungs,
        *_stale_alerts(q, options),
        _down_alert(q, options),
        _broken_model_alert(q, options),
        _outdated_model_alert(q, options),
        _collector_alert(q, options),
        *_budget_alerts(q, options),
        *_threshold_alerts(q, options),
        _scheduled_outage_alert(q, options),
        _weakened_design_alert(q, options),
    ]
    routing = (
        {"namespace": f'{{{{ or $labels.namespace "{options.namespace}" }}}}'} if options.namespace else {}
    )
    rules = [
        AlertRule(alert.condition.name, alert.expr, {"severity": alert.severity}, alert.annotations)
        for alert in alerts
    ]
    if options.incidents:
        # They read the alerts on trees, so they come after them.
        rules += incident_alerts(q, options, {alert.condition.name: alert.condition for alert in rungs})
    alerting: list[AlertRuleJson] = [
        {
            "alert": f"Faultwatch{rule.name}",
            "expr": rule.expr,
            "for": "0s",
            "labels": rule.labels | routing,
            "annotations": rule.annotations,
        }
        for rule in rules
    ]
    recording: list[RecordingRuleJson] = [
        {"record": SINCE, "expr": q.record(condition), "labels": {"condition": condition.name}}
        for condition in (q.serving(), *(alert.condition for alert in alerts))
    ]
    groups: list[RuleGroupJson] = [
        {"name": "faultwatch", "rules": alerting},
        {"name": "faultwatch-holds", "rules": recording},
    ]
    return {"groups": groups}


class _Dumper(yaml.SafeDumper):
    def represent_str(self, data: str) -> yaml.ScalarNode:
        return self.represent_scalar("tag:yaml.org,2002:str", data, style="|" if "\n" in data else None)


_Dumper.add_representer(str, _Dumper.represent_str)


def rule_file(options: RuleOptions) -> str:
    return yaml.dump(alert_rules(options), Dumper=_Dumper, sort_keys=False, allow_unicode=True, width=1000)
