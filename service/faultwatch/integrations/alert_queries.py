"""The PromQL that alert rules are made of: which replicas to hear, and how long a condition has lasted.

Prometheus counts `for` by the whole label set, and starts again when a series is missing. So holds are
counted by recording rules, on labels that never change, and each alert fires as soon as its hold is over.
"""

import json
import math
from collections.abc import Sequence
from dataclasses import dataclass
from textwrap import indent

SINCE = "faultwatch:condition_since:timestamp_seconds"
MEMORY = "1h"
"""For how long an installation that gives no metrics at all keeps its alerts."""
TREE_KEYS = "job, model, tree"
UNPLANNED_CAUSE = "unplanned_cause"
"""The label of an alert on a tree that is in planned work, but whose worst incident is a failure."""

_HANDOVER = "2m"
_SETTLING_SECONDS = 60


def quoted(text: str) -> str:
    """A string in PromQL, or in a template. Braces are escaped too, so that no tool sees an action in it."""
    return json.dumps(text, ensure_ascii=False).replace("{", r"\x7b").replace("}", r"\x7d")


def group(*lines: str) -> str:
    return "(\n" + indent("\n".join(lines), "  ") + "\n)"


def duration(seconds: float) -> str:
    """As Prometheus and Alertmanager write it. What is not zero stays so."""
    return f"{seconds:.0f}s" if seconds == int(seconds) else f"{math.ceil(seconds * 1000)}ms"


@dataclass(frozen=True)
class AlertRule:
    name: str
    """Without the prefix `Faultwatch`."""
    expr: str
    labels: dict[str, str]
    annotations: dict[str, str]


@dataclass(frozen=True)
class Condition:
    """Something that alerts once it has lasted."""

    name: str
    keys: str
    """The labels that identify what it is about."""
    holds: str
    """A query for where it is true now."""
    undecided: str
    """A filter, to follow a query, for where nothing says that it has ended."""

    @property
    def on(self) -> str:
        return f"on ({self.keys})"


@dataclass(frozen=True)
class Queries:
    job: str | None
    replica_labels: str

    def selector(self, name: str, *matchers: str) -> str:
        if self.job is not None:
            matchers = (f"job={quoted(self.job)}", *matchers)
        return f"{name}{{{', '.join(matchers)}}}" if matchers else name

    def metric(self, name: str, *matchers: str) -> str:
        return self.selector(f"faultwatch_{name}", *matchers)

    def heard(self, expression: str) -> str:
        """Drops the series of a replica that has doubts, as long as another serves its shard."""
        serving, same = self.metric("shard_serving"), f"on (job, {self.replica_labels})"
        # One missed scrape of the replica that serves must not give the word to one that is cut off.
        served = f"last_over_time({serving}[{_HANDOVER}]) == 1"
        # If those labels do not tell the two apart, both are kept, and not neither.
        doubting = group(f"{serving} and on (job, shard) {served}", f"unless {same} {served}")
        return group(expression, f"unless {same} {doubting}")

    def current(self, name: str) -> str:
        return self.heard(self.metric(name))

    def deduplicated(self, expression: str) -> str:
        """One series, however many replicas export it."""
        return f"max without ({self.replica_labels}) {group(expression)}"

    def by_planned_work(self) -> str:
        """The trees that planned work puts at risk, and whose worst incident is no failure."""
        failures = f"{self.metric('incident_planned')} == 0"
        failing = f"{self.metric('tree_cause')} and on (job, {self.replica_labels}, cause) {failures}"
        return self.heard(f"{self.metric('tree_planned')} == 1 unless on ({TREE_KEYS}) {self.heard(failing)}")

    def tree_labels(self) -> str:
        """A series for each tree, with the labels of its alerts."""
        info, on = self.deduplicated(self.current("tree_info")), f"on ({TREE_KEYS})"
        causes = f"max by ({TREE_KEYS}, cause) {self.current('tree_cause')}"
        # Replicas are scraped at different moments, and a join with two causes would fail the whole rule.
        caused = f"{info} * {on} group_left (cause) topk by ({TREE_KEYS}) (1, {causes})"
        labels = group(caused, f"or {on} {info}")
        planned = self.heard(f"{self.metric('tree_planned')} == 1")
        in_work = f'label_replace(max by ({TREE_KEYS}) {planned}, "planned", "true", "", "")'
        trees = f"max by ({TREE_KEYS}) ({self.metric('tree_info')})"
        marks = group(
            f'label_replace(max by ({TREE_KEYS}) {self.by_planned_work()}, "planned", "true", "", "")',
            f'or {on} label_replace({in_work}, "{UNPLANNED_CAUSE}", "true", "", "")',
            f'or {on} label_replace({trees}, "planned", "false", "", "")',
        )
        return group(f"{labels} * {on} group_left (planned, {UNPLANNED_CAUSE}) {marks}")

    def installations(self) -> str:
        """Each job that gives metrics or has lately given them, with the namespace that routes its alerts."""
        return f"max by (job, namespace) (last_over_time({self.metric('shards')}[{MEMORY}]))"

    def serving(self) -> Condition:
        """Every shard of a job has a replica with no doubts."""
        served = f"count by (job) (max by (job, shard) ({self.metric('shard_serving')}) == 1)"
        return Condition("Serving", "job", f"({served} >= max by (job) ({self.metric('shards')}))", "")

    def unsettled(self, hold: float | None = None) -> str:
        """Jobs that are not serving, or have only just begun to: what they do not export may still exist.

        Settling takes a minute, or half of `hold` if that is less.
        """
        serving = self.serving()
        elapsed = f"time() - {self.since(serving.name)}"
        enough = f"{elapsed} >= {_SETTLING_SECONDS}"
        if hold is not None:
            enough = group(enough, f"or 2 * ({elapsed}) >= {_hold(hold)}")
        settled = group(serving.holds, f"and on (job) {enough}")
        return group(self.installations(), f"unless on (job) {settled}")

    def condition(self, name: str, keys: str, holds: str, figure: str) -> Condition:
        """A condition on an analysis. It is undecided while no replica has an up-to-date `figure` for it."""
        starting = self.metric("doubt", 'reason="starting"')
        behind = f"({self.metric('store_reachable')} == 0 or {starting} == 1)"
        known = self.heard(f"{self.metric(figure)} unless on (job, {self.replica_labels}) {behind}")
        return Condition(name, keys, holds, f"and on (job) {self.unsettled()}\nunless on ({keys}) {known}")

    def since(self, name: str) -> str:
        return self.selector(SINCE, f'condition="{name}"')

    def began(self, condition: Condition) -> str:
        """When the condition became true, wherever it is true now."""
        now = f"max by ({condition.keys}) {group(condition.holds)} * 0 + time()"
        recorded = f"max by ({condition.keys}) ({self.since(condition.name)})"
        return group(f"({recorded} and {condition.on} {condition.holds})", f"or {now}")

    def record(self, condition: Condition) -> str:
        """The expression of the recording rule. It reads its own last result."""
        if not condition.undecided:
            return self.began(condition)
        recorded = f"max by ({condition.keys}) ({self.since(condition.name)})"
        return f"{self.began(condition)}\nor {group(recorded, condition.undecided)}"

    def firing(self, *names: str) -> str:
        return self.selector("ALERTS", f'alertname=~"Faultwatch({"|".join(names)})"', 'alertstate="firing"')

    def unchanged(self, name: str) -> str:
        """The alerts that are firing, as the series that would keep them so."""
        return f"max without (alertname, alertstate, severity) ({self.firing(name)})"


def _hold(seconds: float) -> str:
    # The Helm chart finds the number by this comment.
    return f"{seconds:.15g} # hold"


def lasted(since: str, hold: float) -> str:
    return group(f"time() - {since} >= {_hold(hold)}")


def alert_expression(
    q: Queries, condition: Condition, labels: str, hold: float | str, above: Sequence[Condition] = ()
) -> str:
    """Fires with `labels` once the condition has lasted, and goes on as it was while that is undecided.

    It gives way to the alerts `above` it when they fire, and takes over from them with no hold. In place of
    seconds, `hold` may be a query for where it is due.
    """
    on, name, higher = condition.on, condition.name, [each.name for each in above]
    due = hold if isinstance(hold, str) else lasted(q.began(condition), hold)
    kept = [group(q.unchanged(name), condition.undecided)]
    if above:
        # The next condition up is true whenever any higher one is.
        is_higher = f"and {on} {above[-1].holds}"
        # Where that began no later, its alert is the one to wait for.
        earlier = f"min by ({condition.keys}) ({q.since(higher[-1])})"
        overtaken = group(f"{q.since(name)} >= {on} {earlier}", is_higher)
        if not isinstance(hold, str):
            due += f"\nunless {on} {overtaken}"
        kept.append(group(q.unchanged(name), is_higher))
    # The offset looks at the last evaluation: a higher alert that ends in this one has already gone.
    continued = f"({q.firing(*higher, name)} offset 1ms and {on} {condition.holds})"
    fresh = group(labels, f"and {on} {group(due, f'or {continued}')}")
    expr = f"\nor {on} ".join([fresh, *kept])
    return f"{group(expr)}\nunless {on} {q.firing(*higher)}" if above else expr
