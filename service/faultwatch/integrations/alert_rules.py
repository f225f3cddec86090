"""Prometheus alert rules. They name no model: each joins on an `_info` metric, which carries the labels."""

from collections.abc import Callable, Iterator
from typing import Annotated, NamedTuple

import yaml
from pydantic import Field, StringConstraints
from typing_extensions import TypedDict

from faultwatch.integrations.alert_queries import (
    SINCE,
    Condition,
    Queries,
    alert_expression,
    group,
    lasted,
    quoted,
)
from faultwatch.integrations.alert_templates import (
    analysis_query,
    doubt_reasons,
    failing_collectors,
    lookup,
    unless_planned,
)
from faultwatch_collectors.addresses import HttpUrl
from faultwatch_models.values import Duration, Record

LabelNames = Annotated[
    str, StringConstraints(pattern=r"^[a-zA-Z_][a-zA-Z0-9_]*(, ?[a-zA-Z_][a-zA-Z0-9_]*)*$")
]
Namespace = Annotated[str, StringConstraints(pattern=r"^[a-z0-9]([-a-z0-9]*[a-z0-9])?$")]


class RuleOptions(Record):
    outage_for: Duration = 0
    critical_for: Duration = 60
    high_for: Duration = 120
    redundancy_for: Duration = 300
    stale_for: Duration = 300
    down_for: Duration = 120
    budget_for: Duration = 300
    threshold_for: Duration = 120
    broken_for: Duration = 600
    collector_for: Duration = 300
    job: str | None = Field(None, description="Look only at the metrics of this scrape job.")
    namespace: Namespace | None = Field(None, description="The `namespace` label of alerts that have none.")
    replica_labels: LabelNames = Field("instance,pod", description="The labels that tell replicas apart.")
    external_url: HttpUrl = "http://127.0.0.1:9470"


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
_TREE_KEYS = "job, model, tree"
_TREE = "{{ $labels.model }}/{{ $labels.tree }}"


def _links(options: RuleOptions, label: str) -> dict[str, str]:
    base = f"{{{{ {quoted(options.external_url.rstrip('/'))} }}}}"
    query = f"model={{{{ $labels.model | urlquery }}}}&{label}={{{{ $labels.{label} | urlquery }}}}"
    return {"why_url": f"{base}/?{query}", "runbook_url": "{{ $labels.runbook }}"}


def _tree_labels(q: Queries) -> str:
    info, on = q.deduplicated(q.current("tree_info")), f"on ({_TREE_KEYS})"
    planned = q.heard(f"{q.metric('tree_planned')} == 1")
    return group(
        f'label_replace({info} and {on} {planned}, "planned", "true", "", "")',
        f'or {on} label_replace({info}, "planned", "false", "", "")',
    )


def _tree_texts(options: RuleOptions, summary: str, description: str) -> dict[str, str]:
    return {"summary": f"{_TREE} {summary}", "description": description} | _links(options, "tree")


def _risk_alerts(q: Queries, options: RuleOptions) -> Iterator[_Alert]:
    """Most severe first. While a tree stays on any of these rungs, exactly one of them goes on firing."""
    above: list[Condition] = []

    def rung(name: str, holds: str, hold: float, severity: str, summary: str, text: str) -> _Alert:
        condition = q.condition(name, _TREE_KEYS, q.heard(holds), "tree_info")
        expr = alert_expression(q, condition, _tree_labels(q), hold, above)
        above.append(condition)
        return _Alert(condition, expr, severity, _tree_texts(options, summary, text))

    occurred, level = q.metric("tree_occurred"), q.metric("tree_risk_level")
    text = "What has failed is enough to cause the top event. The link says what to restore first."
    yield rung("Outage", f"{occurred} == 1", options.outage_for, "critical", "is down", text)
    text = (
        f"The chance of an outage is {lookup('tree_probability')}, {lookup('tree_risk_ratio')} times its "
        f"baseline. Further failures needed: {lookup('tree_failures_to_outage')}."
    )
    severity = unless_planned("critical", "warning")
    yield rung("RiskCritical", f"{level} >= 3", options.critical_for, severity, "is at critical risk", text)
    yield rung("RiskHigh", f"{level} >= 2", options.high_for, "warning", "is at high risk", text)
    now, design = "tree_single_points_of_failure", "tree_baseline_single_points_of_failure"
    lost, severity = f"{q.metric(now)} > {q.metric(design)}", unless_planned("warning", "info")
    text = f"Single points of failure: {lookup(now)}, where the design has {lookup(design)}."
    yield rung("RedundancyLost", lost, options.redundancy_for, severity, "has lost redundancy", text)


def _stale_alerts(q: Queries, options: RuleOptions) -> Iterator[_Alert]:
    no_store = f"max by (job) ({q.metric('store_reachable')}) == 0"
    holds = q.heard(f"{q.metric('tree_stale_inputs')} > 0 unless on (job) {no_store}")
    condition = q.condition("InputsStale", _TREE_KEYS, holds, "tree_info")
    text = f"No longer observed: {lookup('tree_stale_inputs')}. The risk may be higher."
    texts = _tree_texts(options, "has lost sight of its components", text)
    yield _Alert(
        condition, alert_expression(q, condition, _tree_labels(q), options.stale_for), "warning", texts
    )


def _budget_alerts(q: Queries, options: RuleOptions) -> Iterator[_Alert]:
    allowed, left = "tree_allowed_time_seconds", "tree_allowed_time_remaining_seconds"

    def alert(name: str, holds: str, below: int, severity: str, summary: str, text: str) -> _Alert:
        condition = q.condition(name, _TREE_KEYS, q.heard(holds), allowed)
        expr = group(alert_expression(q, condition, _tree_labels(q), options.budget_for))
        expr += f"\nunless {condition.on} {q.current('tree_risk_level')} >= {below}"
        return _Alert(condition, expr, severity, _tree_texts(options, summary, text))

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
        return _Alert(condition, expr, "warning", {"summary": summary} | _links(options, label))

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
        "summary": "faultwatch cannot use {{ $labels.file }}{{ $labels.model }}",
        "description": "An older version is being watched, or none. `faultwatch status` gives the cause.",
    }
    return _Alert(condition, alert_expression(q, condition, broken, options.broken_for), "warning", texts)


def alert_rules(options: RuleOptions) -> RuleFileJson:
    q = Queries(options.job, options.replica_labels)
    alerts = [
        *_risk_alerts(q, options),
        *_stale_alerts(q, options),
        _down_alert(q, options),
        _broken_model_alert(q, options),
        _collector_alert(q, options),
        *_budget_alerts(q, options),
        *_threshold_alerts(q, options),
    ]
    routing = (
        {"namespace": f'{{{{ or $labels.namespace "{options.namespace}" }}}}'} if options.namespace else {}
    )
    alerting: list[AlertRuleJson] = [
        {
            "alert": f"Faultwatch{alert.condition.name}",
            "expr": alert.expr,
            "for": "0s",
            "labels": {"severity": alert.severity} | routing,
            "annotations": alert.annotations,
        }
        for alert in alerts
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
