image:
  # No image is published: build the Dockerfile, push it, and name it here.
  repository: faultwatch
  # Default: the chart's appVersion. A digest beats the tag.
  tag: ""
  digest: ""
  pullPolicy: IfNotPresent
imagePullSecrets: []
fullnameOverride: ""

# Pods for each shard. More than one pod in all needs redis.url.
replicaCount: 1
# Models are divided among shards by a hash of their names. Any pod answers for any model.
shards: 1

# Model files and discovery's overlays by name, as text or as objects. A change needs no restart.
#   --set-file 'models.mail\.yaml=mail.yaml'
models: {}
# ConfigMaps of your own, whose keys are more model files.
modelConfigMaps: []

# The config file: discovery, collectors, limits, retention and so on. A change restarts the pods.
#   discovery: [{type: prometheus, name: prod, url: "http://prometheus-operated.monitoring:9090"}]
config: {}
# Or a ConfigMap of your own, with the key config.yaml. Restart the pods yourself when it changes.
existingConfigMap: ""
# Where people reach the service, for links in alerts and dashboards. Default: the Ingress, else a port-forward.
externalUrl: ""
logFormat: json

auth:
  # A Secret with the keys admin-token, ingest-token and read-token; the last two may be left out,
  # but see serviceMonitor.tokenKey.
  # Default: one with random tokens, kept across upgrades. Name your own if you use `helm template` or Argo CD.
  existingSecret: ""
  # What callers with no token may do: none, read or all.
  anonymous: none

redis:
  # redis://HOST:6379/0, rediss://HOST:6379/0 or redis+sentinel://HOST:26379,HOST:26379/MASTER, with no password.
  # Default: the embedded store, on the volume below.
  url: ""
  passwordSecret: {name: "", key: password}
  sentinelPasswordSecret: {name: "", key: password}
  # The authority that signed Redis's certificate, if it is your own.
  caSecret: {name: "", key: ca.crt}

# The embedded store's volume. It outlives `helm uninstall`.
persistence:
  # If false, history and the models that came through the API go with the pod.
  enabled: true
  existingClaim: ""
  # Default: the cluster's. "-" is no class.
  storageClass: ""
  size: 2Gi

# For the secrets of collectors and discovery ({env: NAME} and {file: PATH}), logs and check scripts.
env: []
envFrom: []
volumes: []
volumeMounts: []

service:
  type: ClusterIP
  port: 9470
  annotations: {}

ingress:
  enabled: false
  className: ""
  host: ""
  tlsSecret: ""
  annotations: {}

# These three need the Prometheus Operator. Give them the labels that your Prometheus selects.
serviceMonitor:
  enabled: false
  labels: {}
  interval: 15s
  # The token that Prometheus sends, unless auth.anonymous lets it read: read-token or admin-token.
  # The Secret must hold it, or the pods do not start.
  tokenKey: read-token
prometheusRule:
  enabled: false
  labels: {}
  # The scrape job that the rules look at. Default: NAMESPACE/NAME, which the ServiceMonitor sets.
  job: ""
  # Hold times by alert, such as {FaultwatchRiskHigh: 5m}.
  for: {}
# The route and inhibition of `faultwatch alertmanager`, which gather a cause's alerts into one message.
alertmanagerConfig:
  enabled: false
  labels: {}
  # Who is told, in the operator's terms, such as {slackConfigs: [...]}. Required if enabled.
  # In it, {{ template "faultwatch.title" . }} and {{ template "faultwatch.text" . }} give the message.
  receiver: {}
  groupWait: 1m
  groupInterval: 1m

# A ConfigMap for Grafana's dashboard sidecar.
dashboards:
  enabled: false
  labels: {grafana_dashboard: "1"}
  annotations: {}

# Made only where each shard has more than one pod: with one, it would either do nothing or block drains.
podDisruptionBudget:
  enabled: true
  maxUnavailable: 1

# No CPU limit: throttling would delay results just when many things fail at once.
resources:
  requests: {cpu: 250m, memory: 512Mi}
  limits: {memory: 2Gi}

# Timings only. A start may take ten minutes, for large models.
startupProbe: {periodSeconds: 2, timeoutSeconds: 5, failureThreshold: 300}
readinessProbe: {periodSeconds: 5, timeoutSeconds: 5, failureThreshold: 3}
livenessProbe: {periodSeconds: 10, timeoutSeconds: 10, failureThreshold: 6}

podSecurityContext:
  runAsNonRoot: true
  runAsUser: 10001
  runAsGroup: 10001
  fsGroup: 10001
  fsGroupChangePolicy: OnRootMismatch
  seccompProfile: {type: RuntimeDefault}
securityContext:
  allowPrivilegeEscalation: false
  readOnlyRootFilesystem: true
  capabilities: {drop: [ALL]}

serviceAccountName: ""
priorityClassName: ""
podLabels: {}
podAnnotations: {}
nodeSelector: {}
tolerations: []
affinity: {}
# Default: a shard's pods on different nodes, where that is possible.
topologySpreadConstraints: []
