"""The alerts that stand for a whole incident, and those that let Alertmanager inhibit alerts on symptoms.

Alertmanager notifies whenever a group gains an alert, and the alerts on trees come minutes apart. So as soon
as one of them fires, its cause gets a FaultwatchIncident for each set of labels among all its trees at risk.

It inhibits the alerts on those trees. If it is missing, they are sent, grouped by name and cause. A further
failure in trees that have a worse incident is sent if it reaches orange, as a warning with no model's
labels. Alerts on stale inputs, budgets and allowed time are news of their own, and are not inhibited. A
symptom inhibits other alerts only if its cause is planned, or has put a tree on an alert.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from faultwatch.integrations.alert_options import RuleOptions
from faultwatch.integrations.alert_queries import (
    TREE_KEYS,
    UNPLANNED_CAUSE,
    AlertRule,
    Condition,
    Queries,
    duration,
    group,
)
from faultwatch.integrations.alert_templates import incident_texts

_ON_CAUSE = "on (job, cause)"
_ALERT_LABELS = "alertname, alertstate, severity, occurred"


@dataclass(frozen=True)
class _Stage:
    """How bad an incident is. Each step up is a new alert, and so a notification."""

    severity: str
    occurred: str
    unplanned: tuple[str, ...]
    """The rungs that put a tree at this stage when planned work is not its cause."""
    planned: tuple[str, ...]
    or_worse: str
    """Matches the alerts on trees that are at least this bad."""


_STAGES = (
    _Stage("critical", "true", ("Outage",), ("Outage",), 'alertname="FaultwatchOutage"'),
    _Stage("critical", "false", ("RiskCritical",), (), 'severity="critical"'),
    _Stage("warning", "false", ("RiskHigh", "RedundancyLost"), ("RiskHigh",), 'severity=~"critical|warning"'),
    _Stage("info", "false", (), ("RedundancyLost",), 'severity!=""'),
)


@dataclass(frozen=True)
class _IncidentQueries:
    q: Queries
    options: RuleOptions
    rungs: Mapping[str, Condition]

    def lately(self, selector: str) -> str:
        return f"last_over_time({selector}[{duration(self.options.recovery_margin)}])"

    def tree_alerts(self, *matchers: str) -> str:
        names = f'alertname=~"Faultwatch({"|".join(self.rungs)})"'
        return self.q.selector("ALERTS", names, 'cause!=""', *matchers)

    def incidents(self, *matchers: str) -> str:
        return self.q.selector("ALERTS", 'alertname="FaultwatchIncident"', *matchers)

    def at(self, stage: _Stage) -> str:
        return self.incidents(f'severity="{stage.severity}"', f'occurred="{stage.occurred}"')

    def on_rungs(self, *names: str) -> str:
        return group(f"\nor on ({TREE_KEYS}) ".join(self.rungs[name].holds for name in names))

    def with_namespace(self, expression: str) -> str:
        """Sets the label as the rule would, so that a series compares equal to the alert made of it."""
        # The Helm chart finds the name by this comment.
        name = f'"{self.options.namespace or ""}" # namespace'
        return "label_replace" + group(f'{expression}, "namespace",', name, ', "namespace", ""')

    def trees_at(self, stage: _Stage) -> str:
        """The trees that are at this stage now, whether or not their holds are over."""
        on, planned = f"on ({TREE_KEYS})", self.q.by_planned_work()
        found = [
            group(self.on_rungs(*names), f"{operator} {on} {planned}")
            for names, operator in ((stage.unplanned, "unless"), (stage.planned, "and"))
            if names
        ]
        at_stage = f"and {on} " + group(f"\nor {on} ".join(found))
        if stage.severity == "critical":
            return group(self.q.tree_labels(), at_stage, f"unless {on} {self.contradicted()}")
        return group(self.q.tree_labels(), at_stage)

    def contradicted(self) -> str:
        """The trees whose witnesses overrule a page."""
        overruled = self.q.heard(f"{self.q.metric('tree_contradicted')} == 1")
        return group(overruled, f"unless on ({TREE_KEYS}) {self.rungs['Outage'].holds}")

    def overshadowed(self) -> str:
        """Causes that put trees at risk, each of which has a worse incident."""
        serious = self.q.heard(f"{self.q.metric('incident_level')} >= 2")
        return group(serious, f"unless {_ON_CAUSE} {self.q.current('tree_cause')}")

    def further_failures(self) -> str:
        """New causes that no alert on a tree will name, because another incident came first."""
        q, margin = self.q, duration(self.options.recovery_margin)
        found = group(
            self.overshadowed(),
            f"and on (job) {self.incidents()}",
            f"unless {_ON_CAUSE} {self.incidents()}",
            f"unless {_ON_CAUSE} {q.metric('incident_level')} offset {margin}",
            f"unless {_ON_CAUSE} {q.metric('incident_planned')} == 1",
        )
        causes = f"max by (job, namespace, cause) ({self.with_namespace(found)})"
        return f'label_replace({causes}, "planned", "false", "", "")'

    def lasting(self, stage: _Stage) -> str:
        """The alerts of this stage that go on. A cause that turns out to be a symptom ends at once."""
        q, alerts = self.q, self.tree_alerts(stage.or_worse)
        lately = self.lately(alerts)
        if stage.severity == "critical":
            # A page that a witness has overruled ends at once, and stays ended once the tree recovers.
            overruled = self.lately(q.firing("ModelWrong"))
            lately = group(lately, f"unless on ({TREE_KEYS}) {overruled}")
        recovering = f"({lately} and {_ON_CAUSE} {q.current('incident_level')})"
        causes = group(alerts, f"or {_ON_CAUSE} {recovering}", f"or {_ON_CAUSE} {self.overshadowed()}")
        firing = f"max without ({_ALERT_LABELS}) ({self.at(stage)})"
        unseen = group(q.installations(), f"unless on (job) {q.serving().holds}")
        return group(f"{firing} and {_ON_CAUSE} {causes}", f"or {firing} and on (job) {unseen}")

    def incident(self, stage: _Stage) -> str:
        kept = {name.strip() for name in (self.options.keep_labels or "").split(",")}
        dropped = ", ".join([_ALERT_LABELS, UNPLANNED_CAUSE, *sorted({"model", "tree", "runbook"} - kept)])
        alerts = self.tree_alerts(stage.or_worse)
        at_risk = self.with_namespace(group(self.trees_at(stage), f"and {_ON_CAUSE} {alerts}"))
        lines = [
            f"max without ({dropped}) {group(at_risk, f'or {alerts}')}",
            f"or ignoring (planned) {self.lasting(stage)}",
        ]
        if stage.severity == "warning":
            lines.append(f"or {_ON_CAUSE} {self.further_failures()}")
        worse = _STAGES[: _STAGES.index(stage)]
        unless = [f"unless ignoring ({_ALERT_LABELS}, planned) {self.at(each)}" for each in worse]
        return "\n".join([group(*lines), *unless])

    def symptoms(self) -> str:
        """Only where people hear of the cause, or planned it, and only from a replica with no doubts."""
        q, label = self.q, self.options.component_label
        at_risk = group(q.current("tree_cause"), f"and on ({TREE_KEYS}) {self.on_rungs(*self.rungs)}")
        known = group(
            at_risk,
            f"or {_ON_CAUSE} {self.lately(self.incidents())}",
            f"or {_ON_CAUSE} {self.lately(q.metric('incident_planned'))} == 1",
        )
        # A symptom names instances as its causes, where the incident names their service.
        instances = group(self.lately(q.metric("incident_instance")), f"and {_ON_CAUSE} {known}")
        instances = f'label_replace(max by (job, component) {instances}, "cause", "$1", "component", "(.*)")'
        found = group(
            self.lately(q.metric("component_caused_by")),
            f"and on (job, {q.replica_labels}) {self.lately(q.metric('shard_serving'))} == 1",
            f"and {_ON_CAUSE} " + group(known, f"or {_ON_CAUSE} {instances}"),
        )
        # The label may be one that the series has already, such as `job`.
        causes = f"max by (namespace, cause, component) {found}"
        return f'label_replace({causes}, "{label}", "$1", "component", "(.*)")'


def incident_alerts(q: Queries, options: RuleOptions, rungs: Mapping[str, Condition]) -> Iterator[AlertRule]:
    """The worst stage comes first, since each rule reads the results of those before it."""
    queries = _IncidentQueries(q, options, rungs)
    for stage in _STAGES:
        labels = {"severity": stage.severity, "occurred": stage.occurred}
        yield AlertRule("Incident", queries.incident(stage), labels, incident_texts(options.external_url))
    texts = {
        "summary": "{{ $labels.component }} is a symptom of {{ $labels.cause }}",
        "description": "It only inhibits other alerts. The route of `faultwatch alertmanager` drops it.",
    }
    yield AlertRule("Symptom", queries.symptoms(), {"severity": "none"}, texts)
