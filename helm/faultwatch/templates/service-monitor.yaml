{{- if .Values.serviceMonitor.enabled }}
apiVersion: monitoring.coreos.com/v1
kind: ServiceMonitor
metadata: {{- include "faultwatch.metadata" (dict "root" . "labels" .Values.serviceMonitor.labels) | nindent 2 }}
spec:
  selector:
    matchLabels: {{- include "faultwatch.selector" . | nindent 6 }}
  endpoints:
    - port: http
      interval: {{ quote .Values.serviceMonitor.interval }}
      {{- /* A model's own `service` or `namespace` label must reach its alerts under that name. */}}
      honorLabels: true
      {{- if eq .Values.auth.anonymous "none" }}
      authorization:
        credentials:
          name: {{ include "faultwatch.tokenSecret" . | quote }}
          key: {{ include "faultwatch.scrapeTokenKey" . | quote }}
      {{- end }}
      relabelings:
        - action: replace
          targetLabel: job
          replacement: {{ include "faultwatch.job" . | quote }}
{{- end }}
