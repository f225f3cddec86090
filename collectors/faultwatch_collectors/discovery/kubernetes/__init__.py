"""A cluster, as kube-state-metrics reports it."""
