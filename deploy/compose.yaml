# Run ./make-secrets.sh once, then: docker compose up --detach
name: faultwatch

x-confined: &confined
  restart: unless-stopped
  read_only: true
  tmpfs: ["/tmp:mode=1777"]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

services:
  faultwatch:
    <<: *confined
    build: ..
    environment:
      FAULTWATCH_CONFIG: /etc/faultwatch/config.yaml
    # NAME=value lines, for the secrets that collectors and discovery read as {env: NAME}.
    env_file: [{path: ./secrets/environment, required: false}]
    # Reaps what command probes leave behind.
    init: true
    stop_grace_period: 30s
    ports: ["127.0.0.1:9470:9470"]
    networks: [default, store]
    volumes: ["./faultwatch:/etc/faultwatch:ro"]
    secrets: [admin_token, ingest_token, read_token, redis_password]
    depends_on:
      redis: {condition: service_started}

  redis:
    <<: *confined
    image: docker.io/library/redis:7.4-alpine
    user: redis
    command:
      - sh
      - -c
      - exec redis-server /etc/redis/redis.conf --requirepass "$$(cat /run/secrets/redis_password)"
    networks: [store]
    volumes: ["./redis:/etc/redis:ro", "redis:/data"]
    secrets: [redis_password]

  prometheus:
    <<: *confined
    image: docker.io/prom/prometheus:v3.5.0
    command:
      - --config.file=/etc/prometheus/prometheus.yml
      - --storage.tsdb.path=/prometheus
      - --storage.tsdb.retention.time=90d
      # So that a notification counts the symptoms that were noticed while it waited.
      - --rules.alert.resend-delay=10s
      - --web.external-url=http://127.0.0.1:9090
    ports: ["127.0.0.1:9090:9090"]
    volumes: ["./prometheus:/etc/prometheus:ro", "prometheus:/prometheus"]
    secrets: [read_token]

  alertmanager:
    <<: *confined
    image: docker.io/prom/alertmanager:v0.28.1
    command:
      - --config.file=/etc/alertmanager/alertmanager.yml
      - --storage.path=/alertmanager
      - --cluster.listen-address=
      - --web.external-url=http://127.0.0.1:9093
    ports: ["127.0.0.1:9093:9093"]
    volumes: ["./alertmanager:/etc/alertmanager:ro", "alertmanager:/alertmanager"]
    secrets: [ingest_token]

  grafana:
    <<: *confined
    image: docker.io/grafana/grafana:12.1.0
    environment:
      GF_SECURITY_ADMIN_PASSWORD__FILE: /run/secrets/grafana_password
      GF_ANALYTICS_REPORTING_ENABLED: "false"
    ports: ["127.0.0.1:3000:3000"]
    volumes:
      - ./grafana/provisioning:/etc/grafana/provisioning:ro
      - ./grafana/dashboards:/etc/grafana/dashboards:ro
      - grafana:/var/lib/grafana
    secrets: [grafana_password]

networks:
  store: {internal: true}

volumes:
  redis: {}
  prometheus: {}
  alertmanager: {}
  grafana: {}

secrets:
  admin_token: {file: ./secrets/admin_token}
  ingest_token: {file: ./secrets/ingest_token}
  read_token: {file: ./secrets/read_token}
  redis_password: {file: ./secrets/redis_password}
  grafana_password: {file: ./secrets/grafana_password}
