{{- with .Values.dashboards }}
{{- if .enabled }}
{{- $files := $.Files.Glob "files/dashboards/*.json" }}
{{- if not $files }}
{{- fail "files/dashboards is empty; copy the chart with its links followed" }}
{{- end }}
apiVersion: v1
kind: ConfigMap
metadata: {{- include "faultwatch.metadata" (dict "root" $ "suffix" "-dashboards" "labels" .labels "annotations" .annotations) | nindent 2 }}
data:
  {{- /* The sidecar puts the files of every chart in one folder. */}}
  {{- range $path, $_ := $files }}
  faultwatch-{{ base $path }}: {{ $.Files.Get $path | replace "http://127.0.0.1:9470" (include "faultwatch.url" $) | toJson }}
  {{- end }}
{{- end }}
{{- end }}
