"""Configuration that we generate for other programs: Prometheus alert rules and Grafana dashboards."""
