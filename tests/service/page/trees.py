"""Models to draw."""

import json

MARKUP = "<img src=x onerror=alert(1)>&amp;\"'"
SCRIPT = "</style></title></svg><script>alert(1)</script>{{ 7 * 7 }}"

HOSTILE = json.dumps(
    {
        "name": "<b>m",
        "description": SCRIPT,
        "events": {
            MARKUP: {"mtbf": "10d", "mttr": "1h", "description": SCRIPT + "\x01"},
            "=1+1": {"probability": 0.1, "description": "x;@SUM(A1)"},
            "a\\N/é=ж&#?": {"probability": 0.2},
        },
        "gates": {"<i>g</i>": {"or": [MARKUP, {"and": ["=1+1", "a\\N/é=ж&#?"]}], "description": MARKUP}},
        "trees": {"<u>t</u>": {"top": "<i>g</i>", "description": SCRIPT, "runbook": "javascript:alert(1)"}},
    }
)

SMALL = """
name: store
events:
  power:    {mtbf: 2y, mttr: 2h, description: The rack has no power}
  balancer: {mtbf: 1y, mttr: 20m, description: Load balancer down}
  db1:      {mtbf: 60d, mttr: 4h, description: First database node down}
  db2:      {mtbf: 60d, mttr: 4h, description: Second database node down}
  db3:      {mtbf: 60d, mttr: 4h, description: Third database node down}
gates:
  no_quorum: {atleast: 2, of: [db1, db2, db3], description: The database has lost its quorum}
  no_orders: {or: [power, balancer, no_quorum]}
trees:
  orders: {top: no_orders, objective: 99.95%, description: Orders cannot be taken, runbook: "https://wiki.example.org/orders"}
components:
  db1: {group: db}
  db2: {group: db}
  db3: {group: db}
"""

EVERY_SYMBOL = """
name: symbols
events:
  a: {mtbf: 10d, mttr: 1h}
  b: {mtbf: 10d, mttr: 2h}
  c: {probability: 0.1, kind: undeveloped}
  d: {probability: 0.2}
  e: {house: true}
  spark: {probability: 0.3, when: never}
gates:
  ordered: {priority_and: [a, b]}
  lit: {inhibit: c, condition: spark}
  same: lit
  odd: {xor: [c, {not: d}]}
  top: {atleast: 2, of: [ordered, same, {and: [odd, e]}, {or: [lit, {constant: false}]}]}
"""


def large():
    """500 events: 16 services of 10 replicas, each with 3 parts, in 4 tiers that share zones."""
    events = {f"zone-{zone}": {"mtbf": "3y", "mttr": "2h", "description": "Zone offline"} for zone in "abcd"}
    gates = {}
    tiers = {
        "edge": ["cdn", "gateway", "dns", "waf"],
        "application": ["checkout", "catalogue", "search", "accounts"],
        "data": ["postgres", "kafka", "cache", "object-store"],
        "platform": ["etcd", "vault", "registry", "ingress"],
    }
    for tier, services in tiers.items():
        for rank, service in enumerate(services):
            replicas = [f"{service}-{number:02}" for number in range(10)]
            for number, replica in enumerate(replicas):
                parts = {
                    f"{replica}-{part}": days
                    for part, days in (("host", 300), ("disk", 900), ("process", 20))
                }
                events |= {name: {"mtbf": f"{days}d", "mttr": "3h"} for name, days in parts.items()}
                gates[replica] = {"or": [*parts, f"zone-{'abcd'[number % 4]}"]}
            events[f"{service}-config"] = {"probability": 2e-6 * (rank + 1), "description": "A bad release"}
            gates[f"{service}-pool"] = {"atleast": 4, "of": replicas}
            gates[service] = {"or": [f"{service}-config", f"{service}-pool"]}
        gates[tier] = {"or": services, "description": f"The {tier} tier is out"}
    gates["site"] = {"or": list(tiers)}
    return json.dumps({"name": "fleet", "events": events, "gates": gates})


def fleet(services, hosts):
    """A topology in three zones. Each service has five instances, and needs up to two of lower numbers."""
    names = [f"host-{n:02}" for n in range(hosts)]
    return json.dumps(
        {
            "zones": {f"dc-{n}": {} for n in range(3)},
            "hosts": {name: {"zone": f"dc-{n % 3}"} for n, name in enumerate(names)},
            "services": {
                f"svc-{n:03}": {
                    "instances": 5,
                    "runs_on": [names[(5 * n + k) % hosts] for k in range(5)],
                    "needs": sorted({f"svc-{each:03}" for each in (n // 4, n // 9) if each < n}),
                }
                for n in range(services)
            },
            "trees": {"edge": {"top": f"svc-{services - 1:03}"}},
        }
    )
