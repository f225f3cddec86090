"""Prometheus alert rules. They name no model: each joins on an `_info` metric, which carries the labels."""

import json
from collections.abc import Mapping, Sequence
from typing import Annotated, Any, NamedTuple

import yaml
from pydantic import Field, StringConstraints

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


class _Rung(NamedTuple):
    """One of the alerts of which each excludes those below it."""

    name: str
    condition: str
    hold: float
    severity: str
    summary: str
    description: str


_RUNNING_OUT = 0.25
_ON_TREE = "on (job, model, tree)"
_TREE = "{{ $labels.model }}/{{ $labels.tree }}"


def _quoted(text: str) -> str:
    """A string in PromQL, or in a template. Braces are escaped too, so that no tool sees an action in it."""
    return json.dumps(text, ensure_ascii=False).replace("{", r"\x7b").replace("}", r"\x7d")


def _unless_planned(severity: str, planned: str) -> str:
    return f'{{{{ if eq $labels.planned "true" }}}}{planned}{{{{ else }}}}{severity}{{{{ end }}}}'


def _figure(metric: str, style: str = 'printf "%.3g"') -> str:
    """The alert's own value is that of `tree_info`, so figures are looked up. %q keeps names as text."""
    query = f'"max(faultwatch_{metric}{{job=%q,model=%q,tree=%q}})" $labels.job $labels.model $labels.tree'
    return f"{{{{ with printf {query} | query }}}}{{{{ . | first | value | {style} }}}}{{{{ end }}}}"


class _Writer:
    def __init__(self, options: RuleOptions) -> None:
        self._options = options
        self._base = f"{{{{ {_quoted(options.external_url.rstrip('/'))} }}}}"

    def metric(self, name: str) -> str:
        job = self._options.job
        return f"faultwatch_{name}" + ("" if job is None else f"{{job={_quoted(job)}}}")

    def heard(self, expression: str) -> str:
        """Without the old figures of a replica that is cut off, as long as another serves its shard."""
        serving, same = self.metric("shard_serving"), f"on (job, {self._options.replica_labels})"
        # If those labels do not tell the two apart, both are heard, and not neither.
        cut_off = f"{serving} and on (job, shard) {serving} == 1\n      unless {same} {serving} == 1"
        return f"({expression}\n    unless {same} (\n      {cut_off}\n    ))"

    def once(self, expression: str) -> str:
        """One series, however many replicas export it."""
        return f"max without ({self._options.replica_labels}) ({expression})"

    def rule(self, name: str, expr: str, hold: float, severity: str, **annotations: str) -> dict[str, Any]:
        return {
            "alert": f"Faultwatch{name}",
            "expr": expr,
            "for": format_duration(hold),
            "labels": {"severity": severity},
            "annotations": annotations,
        }

    def links(self, label: str) -> dict[str, str]:
        place = f"model={{{{ $labels.model | urlquery }}}}&{label}={{{{ $labels.{label} | urlquery }}}}"
        return {"why_url": f"{self._base}/?{place}", "runbook_url": "{{ $labels.runbook }}"}

    def trees(self) -> str:
        info = self.once(self.heard(self.metric("tree_info")))
        planned = self.heard(f"{self.metric('tree_planned')} == 1")
        return (
            f'(\n  label_replace({info} and {_ON_TREE} {planned}, "planned", "true", "", "")\n'
            f'  or {_ON_TREE} label_replace({info}, "planned", "false", "", "")\n)'
        )

    def ladder(self, rungs: Sequence[_Rung]) -> list[dict[str, Any]]:
        """A rung does not start while a higher one's condition holds. Once started it goes on until a
        higher one fires, so that risk which flaps between two levels still alerts."""
        rules = []
        for index, rung in enumerate(rungs):
            expr = f"{self.trees()}\nand {_ON_TREE} {self.heard(rung.condition)}"
            if higher := rungs[:index]:
                names = "|".join(each.name for each in higher)
                conditions = self.heard(f"({' or '.join(each.condition for each in higher)})")
                expr += f'\nunless {_ON_TREE} ALERTS{{alertname=~"Faultwatch({names})", alertstate="firing"}}'
                expr += f"\nunless {_ON_TREE} (\n  {conditions}\n"
                expr += f'  unless {_ON_TREE} ALERTS{{alertname="Faultwatch{rung.name}"}}\n)'
            texts = {"summary": rung.summary, "description": rung.description} | self.links("tree")
            rules.append(self.rule(rung.name, expr, rung.hold, rung.severity, **texts))
        return rules


def _risk_rules(write: _Writer, options: RuleOptions) -> list[dict[str, Any]]:
    level, single = write.metric("tree_risk_level"), "single_points_of_failure"
    exposure = (
        f"The chance of an outage is {_figure('tree_probability')}, {_figure('tree_risk_ratio')} times its "
        f"baseline. Further failures needed: {_figure('tree_failures_to_outage')}."
    )
    return write.ladder(
        [
            _Rung(
                "Outage",
                f"{write.metric('tree_occurred')} == 1",
                options.outage_for,
                "critical",
                f"{_TREE} is down",
                "What has failed is enough to cause the top event. The link says what to restore first.",
            ),
            _Rung(
                "RiskCritical",
                f"{level} >= 3",
                options.critical_for,
                _unless_planned("critical", "warning"),
                f"{_TREE} is at critical risk",
                exposure,
            ),
            _Rung(
                "RiskHigh", f"{level} >= 2", options.high_for, "warning", f"{_TREE} is at high risk", exposure
            ),
            _Rung(
                "RedundancyLost",
                f"{write.metric(f'tree_{single}')} > {write.metric(f'tree_baseline_{single}')}",
                options.redundancy_for,
                _unless_planned("warning", "info"),
                f"{_TREE} has lost redundancy",
                f"Single points of failure: {_figure(f'tree_{single}')}, "
                f"where the design has {_figure(f'tree_baseline_{single}')}.",
            ),
        ]
    )


def _budget_rules(write: _Writer, options: RuleOptions) -> list[dict[str, Any]]:
    allowed, left = (write.metric(f"tree_allowed_time{part}_seconds") for part in ("", "_remaining"))
    trees, level = f"{write.trees()}\nand {_ON_TREE}", write.heard(write.metric("tree_risk_level"))
    running_out = write.heard(f"{left} < {_RUNNING_OUT} * {allowed}")
    expected = write.heard(write.metric("tree_budget_expected_ratio"))
    return [
        write.rule(
            "AllowedTimeRunningOut",
            f"{trees} {running_out}\nunless {_ON_TREE} {level} >= 3",
            options.budget_for,
            "warning",
            summary=f"{_TREE} has been exposed for too long",
            description=f"This may last {_figure('tree_allowed_time_seconds', 'humanizeDuration')}. "
            f"Left: {_figure('tree_allowed_time_remaining_seconds', 'humanizeDuration')}.",
            **write.links("tree"),
        ),
        write.rule(
            "BudgetRunningOut",
            f"{trees} {expected} >= 1\nunless {_ON_TREE} {level} >= 2",
            options.budget_for,
            "info",
            summary=f"{_TREE} is expected to have no error budget left in 24 hours",
            description=f"Spent so far: {_figure('tree_budget_spent_ratio', 'humanizePercentage')}.",
            **write.links("tree"),
        ),
    ]


def _threshold_rules(write: _Writer, options: RuleOptions) -> list[dict[str, Any]]:
    """For the figures of other kinds of analysis that pass a threshold set in their model."""

    def rule(name: str, label: str, passed: str, summary: str) -> dict[str, Any]:
        # The info metric, which is 1, gives the labels, and the figure gives the value.
        keys = f"(job, model, {label})"
        info = write.once(write.heard(write.metric(f"{label}_info")))
        expr = f"{info}\n* on {keys} group_left () max by {keys} {write.heard(passed)}"
        summary = f"{{{{ $labels.model }}}}/{{{{ $labels.{label} }}}} {summary}"
        return write.rule(name, expr, options.threshold_for, "warning", summary=summary, **write.links(label))

    ours = "{job=%q,model=%q,event_tree=%q}"
    states = (
        f'{{{{ range printf "max by (end_state) (faultwatch_end_state_probability{ours} > '
        'faultwatch_end_state_threshold)" $labels.job $labels.model $labels.event_tree | query | '
        'sortByLabel "end_state" }} {{ .Labels.end_state }} ({{ .Value | printf "%.3g" }}){{ end }}'
    )
    likely = f"{write.metric('end_state_probability')} > {write.metric('end_state_threshold')}"
    cheap = f"{write.metric('attack_tree_cheapest_cost')} < {write.metric('attack_tree_cost_threshold')}"
    return [
        rule("EndStateLikely", "event_tree", likely, f"is above its threshold for:{states}"),
        rule("AttackCheap", "attack_tree", cheap, "can now be attacked at a cost of {{ $value }}"),
    ]


def _sight_rules(write: _Writer, options: RuleOptions) -> list[dict[str, Any]]:
    reachable = write.metric("store_reachable")
    no_store = f"max by (job) ({reachable}) == 0"
    serving = f"count by (job) (max by (job, shard) ({write.metric('shard_serving')}) == 1)"
    return [
        write.rule(
            "InputsStale",
            f"{write.trees()}\nand {_ON_TREE} {write.heard(write.metric('tree_stale_inputs'))} > 0\n"
            f"unless on (job) {no_store}",
            options.stale_for,
            "warning",
            summary=f"{_TREE} has lost sight of its components",
            description=f"No longer observed: {_figure('tree_stale_inputs')}. The risk may be higher.",
            **write.links("tree"),
        ),
        write.rule(
            "Down",
            f"absent({reachable})\nor {no_store}\nor {serving} < max by (job) ({write.metric('shards')})",
            options.down_for,
            "critical",
            summary="faultwatch is not watching",
            description="It gives no metrics, has no store, or has lost a shard. Do not trust its silence.",
        ),
        write.rule(
            "ModelBroken",
            write.once(f"{write.metric('model_file_error')} or {write.metric('model_error')}"),
            options.broken_for,
            "warning",
            summary="faultwatch cannot use {{ $labels.file }}{{ $labels.model }}",
            description="An older version is being watched, or none. `faultwatch status` gives the cause.",
        ),
    ]


def alert_rules(options: RuleOptions) -> Mapping[str, Any]:
    write = _Writer(options)
    parts = (_risk_rules, _sight_rules, _budget_rules, _threshold_rules)
    rules = [rule for part in parts for rule in part(write, options)]
    return {"groups": [{"name": "faultwatch", "rules": rules}]}


class _Dumper(yaml.SafeDumper):
    def represent_str(self, data: str) -> yaml.ScalarNode:
        return self.represent_scalar("tag:yaml.org,2002:str", data, style="|" if "\n" in data else None)


_Dumper.add_representer(str, _Dumper.represent_str)


def rule_file(options: RuleOptions) -> str:
    return yaml.dump(alert_rules(options), Dumper=_Dumper, sort_keys=False, allow_unicode=True, width=1000)
