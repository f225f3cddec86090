# The output of `faultwatch alertmanager`, and a route that sends alerts to faultwatch as observations.
# Give the first receiver your slack_configs, email_configs or pagerduty_configs. Until then, nobody is told.
# For their messages, use '{{ template "faultwatch.title" . }}' and '{{ template "faultwatch.text" . }}'.
# Routes of your own go before the last.
route:
  receiver: people
  group_by:
  - alertname
  - job
  - cause
  group_wait: 60s
  group_interval: 60s
  routes:
  - receiver: faultwatch-discard
    matchers:
    - alertname="FaultwatchSymptom"
  # An alert that names a component is an input to the fault trees, as well as news for people.
  - receiver: faultwatch
    matchers: ['component!=""', 'alertname!~"Faultwatch.*"']
    group_wait: 0s
    group_interval: 10s
    continue: true
  - receiver: people
inhibit_rules:
- source_matchers:
  - alertname="FaultwatchIncident"
  - occurred="true"
  target_matchers:
  - alertname="FaultwatchOutage"
  equal:
  - job
  - cause
- source_matchers:
  - alertname="FaultwatchIncident"
  - severity="critical"
  target_matchers:
  - alertname=~"Faultwatch(ModelWrong|RiskCritical|RiskHigh|RedundancyLost)"
  equal:
  - job
  - cause
- source_matchers:
  - alertname="FaultwatchIncident"
  - severity="warning"
  target_matchers:
  - alertname=~"Faultwatch(ModelWrong|RiskCritical|RiskHigh|RedundancyLost)"
  - severity!="critical"
  equal:
  - job
  - cause
- source_matchers:
  - alertname="FaultwatchIncident"
  - severity="info"
  target_matchers:
  - alertname=~"Faultwatch(ModelWrong|RiskCritical|RiskHigh|RedundancyLost)"
  - severity="info"
  equal:
  - job
  - cause
- source_matchers:
  - alertname="FaultwatchSymptom"
  target_matchers:
  - alertname!~"Faultwatch.*"
  - component!=""
  equal:
  - component
receivers:
- name: people
- name: faultwatch-discard
- name: faultwatch
  webhook_configs:
  - url: http://faultwatch:9470/api/v1/collectors/alerts/webhook
    send_resolved: true
    http_config:
      authorization: {credentials_file: /run/secrets/ingest_token}
templates:
- faultwatch.tmpl
