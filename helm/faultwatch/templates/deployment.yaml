{{- include "faultwatch.check" . }}
{{- $name := include "faultwatch.name" . }}
{{- $values := .Values }}
{{- $redis := .Values.redis }}
{{- $host := printf "%s.%s.svc" $name .Release.Namespace }}
{{- $hosts := list $name (trimSuffix ".svc" $host) $host (printf "%s.cluster.local" $host) }}
{{- $hosts = concat $hosts (compact (list .Values.ingress.host)) (.Values.config.allowed_hosts | default list | join "," | splitList "," | compact) }}
{{- $required := list "admin-token" }}
{{- /* The operator drops a ServiceMonitor whose key is missing, in silence. A pod names the key and does not start. */}}
{{- if and .Values.serviceMonitor.enabled (eq .Values.auth.anonymous "none") }}
{{- $required = append $required (include "faultwatch.scrapeTokenKey" .) }}
{{- end }}
{{- range $shard := until (int .Values.shards) }}
{{- $selector := include "faultwatch.shardSelector" (list $ $shard) }}
---
apiVersion: apps/v1
kind: Deployment
metadata: {{- include "faultwatch.metadata" (dict "root" $ "suffix" (include "faultwatch.shardSuffix" $shard)) | nindent 2 }}
spec:
  replicas: {{ $values.replicaCount }}
  strategy:
    {{- if $redis.url }}
    type: RollingUpdate
    rollingUpdate: {maxUnavailable: 0, maxSurge: 1}
    {{- else }}
    {{- /* Only one process may have the embedded store's volume. */}}
    type: Recreate
    {{- end }}
  selector:
    matchLabels: {{- $selector | nindent 6 }}
  template:
    metadata:
      labels: {{- merge (fromYaml $selector) $values.podLabels | toYaml | nindent 8 }}
      annotations: {{- merge (dict "checksum/config" (toJson $values.config | sha256sum)) $values.podAnnotations | toYaml | nindent 8 }}
    spec:
      automountServiceAccountToken: false
      {{- /* A Service named faultwatch would otherwise set FAULTWATCH_* variables. */}}
      enableServiceLinks: false
      {{- /* The pause container then reaps what command probes leave behind. */}}
      shareProcessNamespace: true
      terminationGracePeriodSeconds: 60
      securityContext: {{- toYaml $values.podSecurityContext | nindent 8 }}
      {{- range $key := list "serviceAccountName" "priorityClassName" "imagePullSecrets" "nodeSelector" "tolerations" "affinity" "topologySpreadConstraints" }}
      {{- with get $values $key }}
      {{ $key }}: {{- toYaml . | nindent 8 }}
      {{- end }}
      {{- end }}
      {{- if and $redis.url (not $values.topologySpreadConstraints) }}
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: {{- $selector | nindent 14 }}
      {{- end }}
      containers:
        - name: faultwatch
          {{- with $values.image }}
          image: "{{ .repository }}{{ if .digest }}@{{ .digest }}{{ else }}:{{ .tag | default $.Chart.AppVersion }}{{ end }}"
          imagePullPolicy: {{ .pullPolicy }}
          {{- end }}
          args:
            - serve
            - --config=/etc/faultwatch/config/config.yaml
            - --models=/etc/faultwatch/models
            - --listen=0.0.0.0:9470
            - --log-format={{ $values.logFormat }}
            - {{ printf "--external-url=%s" (include "faultwatch.url" $) | quote }}
            {{- if gt (int $values.shards) 1 }}
            - --shard={{ $shard }}/{{ $values.shards }}
            {{- end }}
            {{- if ne $values.auth.anonymous "none" }}
            - --anonymous={{ $values.auth.anonymous }}
            - {{ printf "--allowed-hosts=%s" (join "," $hosts) | quote }}
            {{- end }}
          env:
            {{- /* Not arguments, so that `kubectl exec ... faultwatch backup` finds the same store. */}}
            {{- if $redis.url }}
            {{- $authority := printf "%sssl_ca_certs=/etc/faultwatch/redis/ca.crt" (ternary "&" "?" (contains "?" $redis.url)) }}
            - name: FAULTWATCH_REDIS_URL
              value: {{ print $redis.url (empty $redis.caSecret.name | ternary "" $authority) | quote }}
            {{- else }}
            - name: FAULTWATCH_DATA_DIR
              value: /var/lib/faultwatch
            {{- end }}
            {{- range list "admin" "ingest" "read" }}
            - name: FAULTWATCH_{{ upper . }}_TOKEN
              valueFrom:
                secretKeyRef:
                  name: {{ include "faultwatch.tokenSecret" $ | quote }}
                  key: {{ . }}-token
                  optional: {{ not (has (printf "%s-token" .) $required) }}
            {{- end }}
            {{- range $server, $secret := dict "REDIS" $redis.passwordSecret "SENTINEL" $redis.sentinelPasswordSecret }}
            {{- if $secret.name }}
            - name: FAULTWATCH_{{ $server }}_PASSWORD
              valueFrom:
                secretKeyRef: {{- toYaml $secret | nindent 18 }}
            {{- end }}
            {{- end }}
            {{- with $values.env }}
            {{- toYaml . | nindent 12 }}
            {{- end }}
          {{- with $values.envFrom }}
          envFrom: {{- toYaml . | nindent 12 }}
          {{- end }}
          ports:
            - {name: http, containerPort: 9470}
          {{- range $probe, $path := dict "startupProbe" "/readyz" "readinessProbe" "/readyz" "livenessProbe" "/healthz" }}
          {{ $probe }}: {{- merge (dict "httpGet" (dict "path" $path "port" "http")) (get $values $probe | default dict) | toYaml | nindent 12 }}
          {{- end }}
          {{- if $redis.url }}
          {{- /* Requests keep coming until every node has heard that the pod is leaving. */}}
          lifecycle:
            preStop:
              exec: {command: [sleep, "5"]}
          {{- end }}
          resources: {{- toYaml $values.resources | nindent 12 }}
          securityContext: {{- toYaml $values.securityContext | nindent 12 }}
          volumeMounts:
            - {name: config, mountPath: /etc/faultwatch/config, readOnly: true}
            - {name: models, mountPath: /etc/faultwatch/models, readOnly: true}
            - {name: data, mountPath: /var/lib/faultwatch}
            - {name: tmp, mountPath: /tmp}
            {{- if $redis.caSecret.name }}
            - {name: redis-ca, mountPath: /etc/faultwatch/redis, readOnly: true}
            {{- end }}
            {{- with $values.volumeMounts }}
            {{- toYaml . | nindent 12 }}
            {{- end }}
      volumes:
        - name: config
          configMap:
            name: {{ $values.existingConfigMap | default (printf "%s-config" $name) | quote }}
        - name: models
          projected:
            sources:
              {{- range prepend $values.modelConfigMaps (printf "%s-models" $name) }}
              - configMap: {name: {{ quote . }}}
              {{- end }}
        - name: data
          {{- if and $values.persistence.enabled (not $redis.url) }}
          persistentVolumeClaim:
            claimName: {{ $values.persistence.existingClaim | default (printf "%s-data" $name) | quote }}
          {{- else }}
          emptyDir: {}
          {{- end }}
        - name: tmp
          emptyDir: {}
        {{- if $redis.caSecret.name }}
        - name: redis-ca
          secret:
            secretName: {{ quote $redis.caSecret.name }}
            items: [{key: {{ quote $redis.caSecret.key }}, path: ca.crt}]
        {{- end }}
        {{- with $values.volumes }}
        {{- toYaml . | nindent 8 }}
        {{- end }}
{{- end }}
