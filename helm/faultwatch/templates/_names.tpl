{{/* Room is left for the longest suffix. A Service's name must start with a letter and hold no dot. */}}
{{- define "faultwatch.name" -}}
{{- $name := ternary .Release.Name (printf "%s-faultwatch" .Release.Name) (contains "faultwatch" .Release.Name) -}}
{{- $name = regexReplaceAll "^([0-9])" (.Values.fullnameOverride | default $name | replace "." "-") "f${1}" -}}
{{- if gt (len $name) 52 -}}
{{- $name = printf "%s-%s" (trunc 45 $name) (sha256sum $name | trunc 6) -}}
{{- end -}}
{{- $name -}}
{{- end -}}

{{- define "faultwatch.selector" -}}
app.kubernetes.io/name: faultwatch
app.kubernetes.io/instance: {{ .Release.Name | quote }}
{{- end -}}

{{/* Takes the root and a shard's number. */}}
{{- define "faultwatch.shardSelector" -}}
{{ include "faultwatch.selector" (first .) }}
faultwatch/shard: {{ last . | quote }}
{{- end -}}

{{/* The first shard has no suffix, so that adding shards does not replace it. */}}
{{- define "faultwatch.shardSuffix" -}}
{{- if . }}-shard-{{ . }}{{ end -}}
{{- end -}}

{{/* Takes the root, a suffix for the name, and optionally more labels and annotations. */}}
{{- define "faultwatch.metadata" -}}
{{- $own := include "faultwatch.selector" .root | fromYaml -}}
{{- $_ := set $own "app.kubernetes.io/version" .root.Chart.AppVersion -}}
{{- $_ := set $own "app.kubernetes.io/managed-by" .root.Release.Service -}}
name: {{ printf "%s%s" (include "faultwatch.name" .root) (.suffix | default "") | quote }}
namespace: {{ .root.Release.Namespace | quote }}
labels: {{- merge $own (.labels | default dict) | toYaml | nindent 2 }}
{{- with .annotations }}
annotations: {{- toYaml . | nindent 2 }}
{{- end }}
{{- end -}}

{{- define "faultwatch.tokenSecret" -}}
{{- .Values.auth.existingSecret | default (printf "%s-tokens" (include "faultwatch.name" .)) -}}
{{- end -}}

{{/* `helm upgrade --reuse-values` does not bring in the defaults of new values. */}}
{{- define "faultwatch.scrapeTokenKey" -}}
{{- .Values.serviceMonitor.tokenKey | default "read-token" -}}
{{- end -}}

{{/* The rules join on the job, so two releases must not share one. */}}
{{- define "faultwatch.job" -}}
{{- .Values.prometheusRule.job | default (printf "%s/%s" .Release.Namespace (include "faultwatch.name" .)) -}}
{{- end -}}

{{- define "faultwatch.url" -}}
{{- if .Values.externalUrl -}}
{{- trimSuffix "/" .Values.externalUrl -}}
{{- else if .Values.ingress.enabled -}}
http{{ if .Values.ingress.tlsSecret }}s{{ end }}://{{ .Values.ingress.host }}
{{- else -}}
http://127.0.0.1:9470
{{- end -}}
{{- end -}}

{{/* Takes a Prometheus duration, such as 1m30s. */}}
{{- define "faultwatch.seconds" -}}
{{- $units := dict "ms" 1 "s" 1000 "m" 60000 "h" 3600000 "d" 86400000 "w" 604800000 "y" 31536000000 -}}
{{- $total := 0 -}}
{{- range regexFindAll "[0-9]+[a-z]+" . -1 -}}
{{- $total = add $total (mul (regexFind "[0-9]+" . | atoi) (get $units (regexFind "[a-z]+" .))) -}}
{{- end -}}
{{- printf "%.15g" (divf $total 1000) -}}
{{- end -}}
