"""Prometheus alert rules. They name no model: each joins on an `_info` metric, which carries the labels."""

import json
from collections.abc import Iterator
from typing import Annotated

import yaml
from pydantic import Field, StringConstraints
from typing_extensions import TypedDict

from faultwatch_collectors.addresses import HttpUrl
from faultwatch_models.values import Duration, Record, format_duration

LabelNames = Annotated[
    str, StringConstraints(pattern=r"^[a-zA-Z_][a-zA-Z0-9_]*(, ?[a-zA-Z_][a-zA-Z0-9_]*)*$")
]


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
    job: str | None = Field(None, description="Look only at the metrics of this scrape job.")
    replica_labels: LabelNames = Field("instance,pod", description="The labels that tell replicas apart.")
    external_url: HttpUrl = "http://127.0.0.1:9470"


AlertRuleJson = TypedDict(
    "AlertRuleJson",
    {"alert": str, "expr": str, "for": str, "labels": dict[str, str], "annotations": dict[str, str]},
)


class RuleGroupJson(TypedDict):
    name: str
    rules: list[AlertRuleJson]


class RuleFileJson(TypedDict):
    groups: list[RuleGroupJson]


_LOW_TIME_SHARE = 0.25
_ON_TREE = "on (job, model, tree)"
_TREE = "{{ $labels.model }}/{{ $labels.tree }}"


def _quoted(text: str) -> str:
    """A string in PromQL, or in a template. Braces are escaped too, so that no tool sees an action in it."""
    return json.dumps(text, ensure_ascii=False).replace("{", r"\x7b").replace("}", r"\x7d")


def _unless_planned(severity: str, planned: str) -> str:
    return f'{{{{ if eq $labels.planned "true" }}}}{planned}{{{{ else }}}}{severity}{{{{ end }}}}'


def _lookup(metric: str, style: str = 'printf "%.3g"') -> str:
    """The alert's own value is that of `tree_info`, so figures are looked up. %q keeps names as text."""
    query = f'"max(faultwatch_{metric}{{job=%q,model=%q,tree=%q}})" $labels.job $labels.model $labels.tree'
    return f"{{{{ with printf {query} | query }}}}{{{{ . | first | value | {style} }}}}{{{{ end }}}}"


def _rule(name: str, expr: str, hold: float, severity: str, **annotations: str) -> AlertRuleJson:
    return {
        "alert": f"Faultwatch{name}",
        "expr": expr,
        "for": format_duration(hold),
        "labels": {"severity": severity},
        "annotations": annotations,
    }


class _RuleBuilder:
    def __init__(self, options: RuleOptions) -> None:
        self.options = options

    def metric(self, name: str) -> str:
        job = self.options.job
        return f"faultwatch_{name}" + ("" if job is None else f"{{job={_quoted(job)}}}")

    def serving(self, expression: str) -> str:
        """Drops the old series of a replica that is cut off, as long as another serves its shard."""
        serving, same = self.metric("shard_serving"), f"on (job, {self.options.replica_labels})"
        # If those labels do not tell the two apart, both are kept, and not neither.
        cut_off = f"{serving} and on (job, shard) {serving} == 1\n      unless {same} {serving} == 1"
        return f"({expression}\n    unless {same} (\n      {cut_off}\n    ))"

    def current(self, name: str) -> str:
        return self.serving(self.metric(name))

    def deduplicated(self, expression: str) -> str:
        """One series, however many replicas export it."""
        return f"max without ({self.options.replica_labels}) ({expression})"

    def links(self, label: str) -> dict[str, str]:
        base = f"{{{{ {_quoted(self.options.external_url.rstrip('/'))} }}}}"
        query = f"model={{{{ $labels.model | urlquery }}}}&{label}={{{{ $labels.{label} | urlquery }}}}"
        return {"why_url": f"{base}/?{query}", "runbook_url": "{{ $labels.runbook }}"}

    def tree_rule(
        self, name: str, condition: str, hold: float, severity: str, summary: str, description: str
    ) -> AlertRuleJson:
        """An alert for each tree that meets the condition, with the tree's labels and `planned`."""
        info = self.deduplicated(self.current("tree_info"))
        planned = self.serving(f"{self.metric('tree_planned')} == 1")
        expr = (
            f'(\n  label_replace({info} and {_ON_TREE} {planned}, "planned", "true", "", "")\n'
            f'  or {_ON_TREE} label_replace({info}, "planned", "false", "", "")\n)'
            f"\nand {_ON_TREE} {condition}"
        )
        texts = {"summary": f"{_TREE} {summary}", "description": description} | self.links("tree")
        return _rule(name, expr, hold, severity, **texts)


def _risk_rules(build: _RuleBuilder, options: RuleOptions) -> Iterator[AlertRuleJson]:
    """Most severe first. An alert does not start while a more severe one's condition holds. Once started it
    goes on until a more severe one fires, so that risk which flaps between two levels still alerts."""
    higher: dict[str, str] = {}

    def rule(name: str, condition: str, hold: float, severity: str, summary: str, text: str) -> AlertRuleJson:
        expr = build.serving(condition)
        if higher:
            names, conditions = "|".join(higher), build.serving(f"({' or '.join(higher.values())})")
            expr += f'\nunless {_ON_TREE} ALERTS{{alertname=~"Faultwatch({names})", alertstate="firing"}}'
            expr += f"\nunless {_ON_TREE} (\n  {conditions}\n"
            expr += f'  unless {_ON_TREE} ALERTS{{alertname="Faultwatch{name}"}}\n)'
        higher[name] = condition
        return build.tree_rule(name, expr, hold, severity, summary, text)

    occurred, level = build.metric("tree_occurred"), build.metric("tree_risk_level")
    text = "What has failed is enough to cause the top event. The link says what to restore first."
    yield rule("Outage", f"{occurred} == 1", options.outage_for, "critical", "is down", text)
    text = (
        f"The chance of an outage is {_lookup('tree_probability')}, {_lookup('tree_risk_ratio')} times its "
        f"baseline. Further failures needed: {_lookup('tree_failures_to_outage')}."
    )
    severity = _unless_planned("critical", "warning")
    yield rule("RiskCritical", f"{level} >= 3", options.critical_for, severity, "is at critical risk", text)
    yield rule("RiskHigh", f"{level} >= 2", options.high_for, "warning", "is at high risk", text)
    now, design = "tree_single_points_of_failure", "tree_baseline_single_points_of_failure"
    lost, severity = f"{build.metric(now)} > {build.metric(design)}", _unless_planned("warning", "info")
    text = f"Single points of failure: {_lookup(now)}, where the design has {_lookup(design)}."
    yield rule("RedundancyLost", lost, options.redundancy_for, severity, "has lost redundancy", text)


def _budget_rules(build: _RuleBuilder, options: RuleOptions) -> Iterator[AlertRuleJson]:
    allowed, left = "tree_allowed_time_seconds", "tree_allowed_time_remaining_seconds"
    running_out = build.serving(f"{build.metric(left)} < {_LOW_TIME_SHARE} * {build.metric(allowed)}")
    unless_level = f"\nunless {_ON_TREE} {build.current('tree_risk_level')}"
    yield build.tree_rule(
        "AllowedTimeRunningOut",
        f"{running_out}{unless_level} >= 3",
        options.budget_for,
        "warning",
        "has been exposed for too long",
        f"This may last {_lookup(allowed, 'humanizeDuration')}. Left: {_lookup(left, 'humanizeDuration')}.",
    )
    yield build.tree_rule(
        "BudgetRunningOut",
        f"{build.current('tree_budget_expected_ratio')} >= 1{unless_level} >= 2",
        options.budget_for,
        "info",
        "is expected to have no error budget left in 24 hours",
        f"Spent so far: {_lookup('tree_budget_spent_ratio', 'humanizePercentage')}.",
    )


def _threshold_rules(build: _RuleBuilder, options: RuleOptions) -> Iterator[AlertRuleJson]:
    """Alerts for the figures of other kinds of analysis that pass a threshold set in their model."""

    def rule(name: str, label: str, passed: str, summary: str) -> AlertRuleJson:
        # The info metric, which is 1, gives the labels, and the figure gives the value.
        keys, info = f"(job, model, {label})", build.deduplicated(build.current(f"{label}_info"))
        expr = f"{info}\n* on {keys} group_left () max by {keys} {build.serving(passed)}"
        summary = f"{{{{ $labels.model }}}}/{{{{ $labels.{label} }}}} {summary}"
        return _rule(name, expr, options.threshold_for, "warning", summary=summary, **build.links(label))

    selector = "{job=%q,model=%q,event_tree=%q}"
    states = (
        f'{{{{ range printf "max by (end_state) (faultwatch_end_state_probability{selector} > '
        'faultwatch_end_state_threshold)" $labels.job $labels.model $labels.event_tree | query | '
        'sortByLabel "end_state" }} {{ .Labels.end_state }} ({{ .Value | printf "%.3g" }}){{ end }}'
    )
    likely = f"{build.metric('end_state_probability')} > {build.metric('end_state_threshold')}"
    cheap = f"{build.metric('attack_tree_cheapest_cost')} < {build.metric('attack_tree_cost_threshold')}"
    yield rule("EndStateLikely", "event_tree", likely, f"is above its threshold for:{states}")
    yield rule("AttackCheap", "attack_tree", cheap, "can now be attacked at a cost of {{ $value }}")


def _self_monitoring_rules(build: _RuleBuilder, options: RuleOptions) -> Iterator[AlertRuleJson]:
    reachable = build.metric("store_reachable")
    no_store = f"max by (job) ({reachable}) == 0"
    serving = f"count by (job) (max by (job, shard) ({build.metric('shard_serving')}) == 1)"
    yield build.tree_rule(
        "InputsStale",
        f"{build.current('tree_stale_inputs')} > 0\nunless on (job) {no_store}",
        options.stale_for,
        "warning",
        "has lost sight of its components",
        f"No longer observed: {_lookup('tree_stale_inputs')}. The risk may be higher.",
    )
    yield _rule(
        "Down",
        f"absent({reachable})\nor {no_store}\nor {serving} < max by (job) ({build.metric('shards')})",
        options.down_for,
        "critical",
        summary="faultwatch is not watching",
        description="It gives no metrics, has no store, or has lost a shard. Do not trust its silence.",
    )
    yield _rule(
        "ModelBroken",
        build.deduplicated(f"{build.metric('model_file_error')} or {build.metric('model_error')}"),
        options.broken_for,
        "warning",
        summary="faultwatch cannot use {{ $labels.file }}{{ $labels.model }}",
        description="An older version is being watched, or none. `faultwatch status` gives the cause.",
    )


def alert_rules(options: RuleOptions) -> RuleFileJson:
    parts = (_risk_rules, _self_monitoring_rules, _budget_rules, _threshold_rules)
    rules = [rule for part in parts for rule in part(_RuleBuilder(options), options)]
    return {"groups": [{"name": "faultwatch", "rules": rules}]}


class _Dumper(yaml.SafeDumper):
    def represent_str(self, data: str) -> yaml.ScalarNode:
        return self.represent_scalar("tag:yaml.org,2002:str", data, style="|" if "\n" in data else None)


_Dumper.add_representer(str, _Dumper.represent_str)


def rule_file(options: RuleOptions) -> str:
    return yaml.dump(alert_rules(options), Dumper=_Dumper, sort_keys=False, allow_unicode=True, width=1000)
