models: ./models
external_url: http://127.0.0.1:9470
redis_url: redis://redis:6379/0
redis_password_file: /run/secrets/redis_password
admin_token_file: /run/secrets/admin_token
ingest_token_file: /run/secrets/ingest_token
read_token_file: /run/secrets/read_token
# The port is published on loopback only. Remove this line before you publish it further.
anonymous: read

# Once Prometheus scrapes an application of yours, remove the `# ` before the next two lines.
# discovery:
#   - {type: prometheus, name: prod, url: "http://prometheus:9090"}
# For another Prometheus, add `bearer_token: {env: PROMETHEUS_TOKEN}`, and set that in secrets/environment.
# The overlay is a file in models/ that starts with `discover: prod`.

collectors:
  # Each of these scrape jobs is a component, which is down if any of its targets is.
  # List no job that discovery models: one lost target would then count as the loss of the service.
  - type: prometheus
    name: scrapes
    url: http://prometheus:9090
    query: up{job=~"faultwatch|prometheus|alertmanager|grafana"}
    label: job
  # Prometheus cannot report that it is down itself.
  - {type: http, component: prometheus, url: "http://prometheus:9090/-/ready", failures_before_down: 2}
  # An alert with a `component` label sets that component down.
  # Alertmanager sends nothing of an alert that it inhibits, so its list is read as well.
  - {type: alertmanager, name: alerts, label: component, url: "http://alertmanager:9093"}
  # A silence on a job is maintenance, if its comment starts with that word.
  - type: silences
    name: silences
    url: http://alertmanager:9093
    label: job
    match: job=~".+"
    comment: (?i)^maintenance
