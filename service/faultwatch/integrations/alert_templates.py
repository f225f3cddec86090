"""The Go templates that put figures into the labels and annotations of alerts."""

from collections.abc import Callable

from faultwatch.integrations.alert_queries import MEMORY, SINCE, UNPLANNED_CAUSE, quoted

_BY_PLANNED_WORK = f'and (eq $labels.planned "true") (not $labels.{UNPLANNED_CAUSE})'
TREE = "{{ $labels.model }}/{{ $labels.tree }}"

_NAMED_COLLECTORS = 10
_NAMED_TREES = 20
_NAMED_CAUSES = 3

_NO_OTHER_CAUSES = '{{ $also := "" }}'


def links(external_url: str, label: str) -> dict[str, str]:
    query = f"model={{{{ $labels.model | urlquery }}}}&{label}={{{{ $labels.{label} | urlquery }}}}"
    return {"why_url": f"{_page(external_url)}?{query}", "runbook_url": "{{ $labels.runbook }}"}


def _page(external_url: str) -> str:
    return f"{{{{ {quoted(external_url.rstrip('/'))} }}}}/"


def unless_planned(severity: str, planned: str) -> str:
    return f"{{{{ if {_BY_PLANNED_WORK} }}}}{planned}{{{{ else }}}}{severity}{{{{ end }}}}"


def analysis_query(build: Callable[[Callable[[str], str]], str], label: str) -> str:
    """A query on the metrics of the alert's analysis, or on their last values while they are missing."""

    def now(metric: str) -> str:
        # %q keeps names as text.
        return f"faultwatch_{metric}{{job=%[1]q,model=%[2]q,{label}=%[3]q}}"

    def last(metric: str) -> str:
        return f"last_over_time({now(metric)}[{MEMORY}])"

    return f'printf "{build(now)} or on () {build(last)}" $labels.job $labels.model $labels.{label} | query'


def lookup(metric: str, style: str = 'printf "%.3g"', label: str = "tree") -> str:
    """The alert's own value is that of the `_info` metric, so figures are looked up."""
    query = analysis_query(lambda series: f"max({series(metric)})", label)
    return f"{{{{ with {query} }}}}{{{{ . | first | value | {style} }}}}{{{{ end }}}}"


def doubt_reasons() -> str:
    doubts = 'printf "max by (reason) (max_over_time(faultwatch_doubt{job=%q}[2m])) == 1" $labels.job | query'
    return (
        f'{{{{ range $i, $doubt := {doubts} | sortByLabel "reason" }}}}{{{{ if $i }}}}, {{{{ end }}}}'
        "{{ $doubt.Labels.reason }}{{ else }}no metrics from one or more shards{{ end }}"
    )


def failing_collectors(condition: str) -> tuple[str, str]:
    """How many there are, and the names of those that have failed for longest."""
    failing = f'{SINCE}{{job=%q,condition=\\"{condition}\\"}}'
    count = f'printf "count({failing})" $labels.job | query'
    oldest = f'printf "bottomk({_NAMED_COLLECTORS}, {failing})" $labels.job | query | sortByLabel "collector"'
    return (
        f"{{{{ with {count} }}}}: {{{{ . | first | value }}}}{{{{ end }}}}",
        f"{{{{ range {oldest} }}}} {{{{ .Labels.collector }}}}{{{{ end }}}}",
    )


def _assign(variable: str, query: str) -> str:
    """Sets a variable to the query's value, or to -1 if it has none."""
    found = f"{{{{ with {query} }}}}{{{{ ${variable} = . | first | value }}}}{{{{ end }}}}"
    return f"{{{{ ${variable} := -1.0 }}}}{found}"


def _of_cause(variable: str, metric: str, label: str = "cause") -> str:
    series = f"faultwatch_{metric}{{job=%[1]q,{label}=%[2]q}}"
    query = f"max({series}) or max(last_over_time({series}[{MEMORY}]))"
    return _assign(variable, f'printf "{query}" $labels.job $labels.cause | query')


def _find_other_causes() -> str:
    """Sets `$also` to the names of the other causes that make events of the alert's tree true."""
    out = "faultwatch_tree_event_true{job=%[1]q,model=%[2]q,tree=%[3]q"
    roots = "faultwatch_component_caused_by{job=%[1]q"
    query = (
        f"max by (cause) ({roots},cause!=%[4]q}} and on (component) {out}}} or label_replace("
        f"{out},component!=%[4]q}} unless on (component) {roots}}}, 'cause', '$1', 'component', '(.*)'))"
    )
    found = f'printf "{query}" $labels.job $labels.model $labels.tree $labels.cause | query'
    return (
        f'{{{{ range $i, $other := {found} | sortByLabel "cause" }}}}'
        "{{ if eq $i 0 }}{{ $also = $other.Labels.cause }}"
        f'{{{{ else if lt $i {_NAMED_CAUSES} }}}}{{{{ $also = print $also ", " $other.Labels.cause }}}}'
        f'{{{{ else if eq $i {_NAMED_CAUSES} }}}}{{{{ $also = print $also " and more" }}}}'
        "{{ end }}{{ end }}"
    )


def _cause_sentences() -> str:
    """What is the matter with the alert's cause, and what to do.

    The metrics do not say which of several causes is the best repair, so that is left to the link.
    """
    cause = "{{ $labels.cause }}"
    others = '{{ printf "%.0f" $symptoms }} other{{ if gt $symptoms 1.0 }}s{{ else }} component{{ end }}'
    state = (
        "{{ if eq $status 4.0 }}down{{ else if eq $status 3.0 }}in maintenance"
        "{{ else if eq $status 2.0 }}degraded{{ else }}out{{ end }}"
    )
    has_symptoms, end = "{{ if gt $symptoms 0.0 }}", "{{ end }}"
    return "".join(
        [
            _of_cause("symptoms", "incident_symptoms"),
            _of_cause("planned", "incident_planned"),
            _of_cause("suspected", "incident_suspected"),
            _of_cause("status", "component_status", "component"),
            _of_cause("stale", "component_stale", "component"),
            _of_cause("out", "incident_instances_out"),
            _of_cause("repairs", "incident_repairs_needed"),
            _of_cause("witness", "tree_witness", "component"),
            "{{ if and (eq $witness 1.0) (eq $status 4.0) (ne $planned 1.0) }}",
            f"Its witness {cause} is down{{{{ if eq $stale 1.0 }}}} and has gone silent{end}, ",
            f"and nothing in the model explains it. Check {cause}, and what is not observed.",
            "{{ else if gt $repairs 0.0 }}",
            f"{cause} is down{has_symptoms}, with {others}{end}. ",
            'Restore at least {{ printf "%.0f" $repairs }} of its instances ({{ printf "%.0f" $out }} out).',
            "{{ else if gt $out 0.0 }}",
            f"{cause} is degraded{has_symptoms}, with {others}{end}. ",
            'Restore its other instances ({{ printf "%.0f" $out }} out).',
            "{{ else if eq $planned 1.0 }}",
            f"{cause} is in planned maintenance{has_symptoms}, with {others} down{end}.",
            "{{ else if eq $suspected 1.0 }}",
            f"{cause} is suspected{has_symptoms}, with {others} down{end}. Check {cause}.",
            "{{ else if or (eq $status 0.0) (eq $out 0.0) }}",
            f"{cause} is back{has_symptoms}, with {others} still to recover{end}.",
            "{{ else if eq $stale 1.0 }}",
            f"{cause} is {state}{has_symptoms}, with {others}{end}, and its source has gone silent. ",
            f"Check {cause}.",
            "{{ else }}",
            f"{cause} is {state}{has_symptoms}, with {others}{end}. ",
            "{{ if $also }}Also out: {{ $also }}. The link says which to restore first.",
            f"{{{{ else }}}}Restore {cause}.{end}",
            end,
        ]
    )


def _with_cause(headline: str) -> str:
    sentences = _NO_OTHER_CAUSES + _find_other_causes() + _cause_sentences()
    return f"{headline}{{{{ if $labels.cause }}}}. {sentences}{{{{ end }}}}"


def tree_summary(predicate: str) -> str:
    return _with_cause(f"{TREE} {predicate}")


def _of_tree(variable: str, metric: str) -> str:
    return _assign(variable, analysis_query(lambda series: f"max({series(metric)})", "tree"))


def by_witness(unexplained: str, otherwise: str) -> str:
    """One text if the outage of the alert's tree is unexplained, and another if not."""
    found = _of_tree("unexplained", "tree_unexplained")
    return f"{found}{{{{ if eq $unexplained 1.0 }}}}{unexplained}{{{{ else }}}}{otherwise}{{{{ end }}}}"


def _headlines() -> dict[str, str]:
    """By rung. A tree's description says what its outage means, so it is true only in one."""
    described = analysis_query(
        lambda series: series("tree_description").replace("}", ",description!=''}"), "tree"
    )
    description = '{{ . | first | label "description" | reReplaceAll "[.![:space:]]+$" "" }}'
    as_planned = f"{{{{ if and (eq $left 0.0) ({_BY_PLANNED_WORK}) }}}}is down as planned{{{{ else }}}}"
    at_risk = f"{TREE} {_of_tree('left', 'tree_failures_to_outage')}{as_planned}"
    return {
        "Outage": f"{{{{ with {described} }}}}{description}{{{{ else }}}}{TREE} is down{{{{ end }}}}",
        "ModelWrong": f"{TREE} is down by its model, but its witness is up",
        "RiskCritical": f"{at_risk}is at critical risk{{{{ end }}}}",
        "RiskHigh": f"{at_risk}is at high risk{{{{ end }}}}",
        "RedundancyLost": f"{TREE} has lost redundancy",
    }


def risk_summary(rung: str) -> str:
    return _with_cause(_headlines()[rung])


def _of_worst_tree(text: str, otherwise: str = "") -> str:
    """The text, with `$labels` as those of the worst alert on a tree that has this cause."""

    def alerts(rung: str) -> str:
        return f"ALERTS{{job=%[1]q,cause=%[2]q,alertname='Faultwatch{rung}'}}"

    described = f"last_over_time(faultwatch_tree_description{{job=%[1]q,description!=''}}[{MEMORY}])"
    choices = [f"({alerts('Outage')} and on (model, tree) {described})", *map(alerts, _headlines())]
    query = f'printf "{" or on () ".join(choices)}" $labels.job $labels.cause | query'
    first = '{{ $labels := (. | sortByLabel "tree" | sortByLabel "model" | first).Labels }}'
    return f"{{{{ with {query} }}}}{first}{text}{{{{ else }}}}{otherwise}{{{{ end }}}}"


def incident_texts(external_url: str) -> dict[str, str]:
    """The same for every alert of an incident, so that a notification has them in common."""
    headline = "".join(
        f'{{{{ if eq $labels.alertname "Faultwatch{rung}" }}}}{text}{{{{ end }}}}'
        for rung, text in _headlines().items()
    )
    trees = "max by (model, tree) (faultwatch_tree_cause{job=%q,cause=%q})"
    query = f'printf "{trees}" $labels.job $labels.cause | query | sortByLabel "tree" | sortByLabel "model"'
    description = (
        f"{{{{ with {query} }}}}Trees affected ({{{{ len . }}}}):{{{{ range $i, $tree := . }}}}"
        f"{{{{ if lt $i {_NAMED_TREES} }}}} {{{{ $tree.Labels.model }}}}/{{{{ $tree.Labels.tree }}}}"
        f"{{{{ else if eq $i {_NAMED_TREES} }}}} and more{{{{ end }}}}{{{{ end }}}}. {{{{ end }}}}"
        "`faultwatch incidents` lists the symptoms."
    )
    of_tree = links(external_url, "tree")
    return {
        "summary": _NO_OTHER_CAUSES
        + _of_worst_tree(f"{headline}. {_find_other_causes()}")
        + _cause_sentences(),
        "description": description,
        "why_url": _of_worst_tree(of_tree["why_url"], _page(external_url)),
        "runbook_url": _of_worst_tree(of_tree["runbook_url"]),
    }
