"""A seeded, written topology: services in layers that call each other, with their pods spread over nodes."""

import random


def cluster(services=300, nodes=60, trees=20, pods=5, node_mtbf="90d", seed=1):
    """The first `trees` services are entrances. Each other one has a caller, and many have several."""
    rng = random.Random(seed)
    calls = {index: set() for index in range(services)}
    for index in range(trees, services):
        calls[rng.randrange(index)].add(index)
    for index in range(services - 1):
        callees = range(max(index + 1, trees), services)
        calls[index].update(rng.sample(callees, min(len(callees), 60 if index < trees else 2)))

    def service(index):
        # Spread over the zones, so that the service outlives any one of them.
        zones, places = rng.sample(range(3), 3), []
        for number in range(pods):
            places.append(rng.choice([n for n in range(zones[number % 3], nodes, 3) if n not in places]))
        return {
            "instances": {f"s{index}-{number}": f"n{node}" for number, node in enumerate(places)},
            "min_up": rng.randint(1, max(pods - 2, 1)),
            "beta": 0.02,
            "mtbf": f"{rng.randint(30, 120)}d",
            "mttr": "10m",
            "needs": [f"s{callee}" for callee in sorted(calls[index])],
        }

    return {
        "zones": {f"z{zone}": {"mtbf": "1000d", "mttr": "2h"} for zone in range(3)},
        "hosts": {
            f"n{node}": {"zone": f"z{node % 3}", "mtbf": node_mtbf, "mttr": "1h"} for node in range(nodes)
        },
        "services": {f"s{index}": service(index) for index in range(services)},
        "trees": {f"s{index}": {"top": f"s{index}", "objective": 0.999} for index in range(trees)},
    }
