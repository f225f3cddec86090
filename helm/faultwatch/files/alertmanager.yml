# Give the first receiver your slack_configs, email_configs or pagerduty_configs. Until then, nobody is told.
# For their messages, use '{{ template "faultwatch.title" . }}' and '{{ template "faultwatch.text" . }}'.
# Routes of your own go after the one that is here.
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
templates:
- faultwatch.tmpl
