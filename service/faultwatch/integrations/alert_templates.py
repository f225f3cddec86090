"""The Go templates that put figures into the labels and annotations of alerts."""

from collections.abc import Callable

from faultwatch.integrations.alert_queries import MEMORY, SINCE

_NAMED_COLLECTORS = 10


def unless_planned(severity: str, planned: str) -> str:
    return f'{{{{ if eq $labels.planned "true" }}}}{planned}{{{{ else }}}}{severity}{{{{ end }}}}'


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
