apiVersion: v2
name: faultwatch
description: "A live risk monitor: exact fault trees, driven by probes, exported to Prometheus"
type: application
version: 0.2.0
appVersion: 0.2.0
keywords: [monitoring, prometheus, reliability, fault-tree]
