{{- define "faultwatch.matchers" -}}
{{- $found := list }}
{{- range . }}
{{- $name := regexFind "^\\w+" . }}
{{- $type := regexFind "=~|!~|!=|=" . }}
{{- $value := trimPrefix (print $name $type) . | trimAll `"` }}
{{- $found = append $found (dict "name" $name "matchType" $type "value" $value) }}
{{- end }}
{{- toJson $found }}
{{- end -}}

{{- $values := .Values.alertmanagerConfig | default dict }}
{{- if $values.enabled }}
{{- if not $values.receiver }}
{{- fail "alertmanagerConfig.receiver is empty, so nobody would be told; give it, for example, slackConfigs" }}
{{- end }}
{{- /* The files are the output of `faultwatch alertmanager`, without and with --template. */}}
{{- $config := .Files.Get "files/alertmanager.yml" | fromYaml }}
{{- $template := .Files.Get "files/faultwatch.tmpl" | required "files/faultwatch.tmpl is missing; copy the chart with its links followed" }}
{{- /* An AlertmanagerConfig cannot hold a template file, so each use is replaced by its definition. */}}
{{- $receiver := merge (dict "name" $config.route.receiver) $values.receiver | toJson }}
{{- range splitList "\n\n" (trim $template) }}
{{- $head := regexFind `^\{\{ define "[a-z.]+" \}\}` . }}
{{- $use := $head | replace "define" "template" | replace " }}" " . }}" }}
{{- $body := trimPrefix $head . | trimSuffix "{{ end }}" }}
{{- $receiver = replace (toJson $use | trimAll `"`) (toJson $body | trimAll `"`) $receiver }}
{{- end }}
apiVersion: monitoring.coreos.com/v1alpha1
kind: AlertmanagerConfig
metadata: {{- include "faultwatch.metadata" (dict "root" . "labels" $values.labels) | nindent 2 }}
spec:
  route:
    receiver: {{ $config.route.receiver }}
    matchers: {{ include "faultwatch.matchers" (list `alertname=~"Faultwatch.*"`) }}
    groupBy: {{ toJson $config.route.group_by }}
    groupWait: {{ $values.groupWait | default $config.route.group_wait | quote }}
    groupInterval: {{ $values.groupInterval | default $config.route.group_interval | quote }}
    routes:
      {{- range $config.route.routes }}
      - receiver: {{ .receiver }}
        matchers: {{ include "faultwatch.matchers" .matchers }}
      {{- end }}
  inhibitRules:
    {{- range $config.inhibit_rules }}
    - sourceMatch: {{ include "faultwatch.matchers" .source_matchers }}
      targetMatch: {{ include "faultwatch.matchers" .target_matchers }}
      equal: {{ toJson .equal }}
    {{- end }}
  receivers:
    - {{ $receiver }}
    {{- range rest $config.receivers }}
    - {{ toJson . }}
    {{- end }}
{{- end }}
