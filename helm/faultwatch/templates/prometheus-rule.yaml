{{- if .Values.prometheusRule.enabled }}
{{- /* The file is the output of `faultwatch rules --job faultwatch`. */}}
{{- $groups := (.Files.Get "files/rules.yml" | fromYaml).groups | required "files/rules.yml is missing; copy the chart with its links followed" }}
{{- $holds := .Values.prometheusRule.for }}
{{- $alerts := list }}
{{- range $groups }}
{{- range $rule := .rules }}
{{- $_ := set $rule "expr" (replace `job="faultwatch"` (printf "job=%q" (include "faultwatch.job" $)) .expr) }}
{{- $_ := set $rule "expr" (replace `"" # namespace` (printf "%q # namespace" $.Release.Namespace) $rule.expr) }}
{{- if .alert }}
{{- if contains "# hold" .expr }}
{{- $alerts = append $alerts .alert }}
{{- end }}
{{- $_ := set $rule.labels "namespace" (printf "{{ or $labels.namespace %q }}" $.Release.Namespace) }}
{{- end }}
{{- with get $holds (.alert | default (print "Faultwatch" .labels.condition)) }}
{{- $_ := set $rule "expr" (regexReplaceAll "[0-9.]+ # hold" $rule.expr (printf "%s # hold" (include "faultwatch.seconds" .))) }}
{{- end }}
{{- range $key, $text := .annotations }}
{{- $_ := set $rule.annotations $key (replace "http://127.0.0.1:9470" (include "faultwatch.url" $) $text) }}
{{- end }}
{{- end }}
{{- end }}
{{- range $alert, $_ := $holds }}
{{- if not (has $alert $alerts) }}
{{- fail (printf "prometheusRule.for names no alert with %s; use one of: %s" $alert (uniq $alerts | join ", ")) }}
{{- end }}
{{- end }}
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
metadata: {{- include "faultwatch.metadata" (dict "root" . "labels" .Values.prometheusRule.labels) | nindent 2 }}
spec:
  groups: {{- toYaml $groups | nindent 4 }}
{{- end }}
