"""The Alertmanager route, inhibition and message template that gather a cause's alerts into one message."""

from typing import NotRequired

import yaml
from typing_extensions import TypedDict

from faultwatch.integrations.alert_options import DISCARD, AlertmanagerOptions
from faultwatch.integrations.alert_queries import duration

# Prometheus sends an alert's texts when it begins, and then only each minute, so the newest are the truest.
_NEWEST = (
    "{{ $newest := index .Alerts.Firing 0 }}{{ range .Alerts.Firing }}"
    "{{ if .StartsAt.After $newest.StartsAt }}{{ $newest = . }}{{ end }}{{ end }}"
)
_TITLE = (
    "{{ if .Alerts.Firing }}" + _NEWEST + "{{ or $newest.Annotations.summary $newest.Labels.alertname }}"
    "{{ else }}Resolved: {{ .CommonLabels.alertname }}{{ with .CommonLabels.cause }} ({{ . }}){{ end }}"
    "{{ end }}"
)
# The alerts of an incident say the same thing, so one speaks for all.
_TEXT = (
    "{{ if .Alerts.Firing }}" + _NEWEST + "{{ range .Alerts.Firing }}"
    '{{ if or (ne .Labels.alertname "FaultwatchIncident") (eq .Fingerprint $newest.Fingerprint) }}'
    "{{ or .Annotations.summary .Labels.alertname }}\n"
    "{{ with .Annotations.description }}{{ . }}\n{{ end }}"
    "{{ with .Annotations.why_url }}Why: {{ . }}\n{{ end }}"
    "{{ with .Annotations.runbook_url }}Runbook: {{ . }}\n{{ end }}"
    "{{ end }}{{ end }}{{ end }}"
)
# The Helm chart finds each definition by the blank line between them.
TEMPLATE = "\n".join(
    f'{{{{ define "faultwatch.{name}" }}}}{body}{{{{ end }}}}\n'
    for name, body in (("title", _TITLE), ("text", _TEXT))
)
_HEADER = """\
# Give the first receiver your slack_configs, email_configs or pagerduty_configs. Until then, nobody is told.
# For their messages, use '{{ template "faultwatch.title" . }}' and '{{ template "faultwatch.text" . }}'.
# Routes of your own go after the one that is here.
"""


class RouteJson(TypedDict):
    receiver: str
    matchers: NotRequired[list[str]]
    group_by: NotRequired[list[str]]
    group_wait: NotRequired[str]
    group_interval: NotRequired[str]
    routes: NotRequired[list["RouteJson"]]


class InhibitRuleJson(TypedDict):
    source_matchers: list[str]
    target_matchers: list[str]
    equal: list[str]


class ReceiverJson(TypedDict):
    name: str


class AlertmanagerJson(TypedDict):
    route: RouteJson
    inhibit_rules: list[InhibitRuleJson]
    receivers: list[ReceiverJson]
    templates: list[str]


def _inhibit_rules(component_label: str) -> list[InhibitRuleJson]:
    def by_incident(sources: list[str], targets: list[str]) -> InhibitRuleJson:
        return {
            "source_matchers": ['alertname="FaultwatchIncident"', *sources],
            "target_matchers": targets,
            "equal": ["job", "cause"],
        }

    at_risk = 'alertname=~"Faultwatch(ModelWrong|RiskCritical|RiskHigh|RedundancyLost)"'
    return [
        # An alert on a tree gives way only to an incident that is at least as urgent.
        by_incident(['occurred="true"'], ['alertname="FaultwatchOutage"']),
        by_incident(['severity="critical"'], [at_risk]),
        by_incident(['severity="warning"'], [at_risk, 'severity!="critical"']),
        by_incident(['severity="info"'], [at_risk, 'severity="info"']),
        {
            "source_matchers": ['alertname="FaultwatchSymptom"'],
            # Alertmanager takes two missing labels to be equal.
            "target_matchers": ['alertname!~"Faultwatch.*"', f'{component_label}!=""'],
            "equal": [component_label],
        },
    ]


def alertmanager_config(options: AlertmanagerOptions) -> AlertmanagerJson:
    """The grouping stands in the root, so that the routes of teams inherit it."""
    return {
        "route": {
            "receiver": options.receiver,
            "group_by": ["alertname", "job", "cause"],
            "group_wait": duration(options.group_wait),
            "group_interval": duration(options.group_interval),
            "routes": [{"receiver": DISCARD, "matchers": ['alertname="FaultwatchSymptom"']}],
        },
        "inhibit_rules": _inhibit_rules(options.component_label),
        "receivers": [{"name": options.receiver}, {"name": DISCARD}],
        "templates": ["faultwatch.tmpl"],
    }


def config_file(options: AlertmanagerOptions) -> str:
    return _HEADER + yaml.safe_dump(alertmanager_config(options), sort_keys=False, allow_unicode=True)
