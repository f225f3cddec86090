"""Small random topologies, and an exhaustive search of their changes that shares no code with ours."""

import random
from copy import deepcopy
from itertools import combinations_with_replacement

import numpy as np

YEAR = 365 * 86400


def random_topology(seed, betas=False):
    rng = random.Random(seed)

    def rates():
        return {"mtbf": rng.randint(50, 900) * 3600, "mttr": rng.randint(1, 9) * 3600}

    hosts = {f"h{index}": {"zone": f"z{index % 2}", **rates()} for index in range(3)}
    services = {}
    for index in range(3):
        count = rng.choice([1, 2, 3])
        service = {
            "instances": {f"s{index}{n}": host for n, host in enumerate(rng.choices(list(hosts), k=count))},
            "min_up": rng.choice([1, 1, "majority", min(2, count), "all"]),
            **rates(),
        }
        if betas and count > 1 and rng.random() < 0.6:
            service["beta"] = rng.choice([0.05, 0.3])
        services[f"s{index}"] = service
    services["s0"]["needs"] = rng.choice([["s1", "s2"], [{"any_of": ["s1", "s2"]}]])
    return {
        "zones": {"z0": rates(), "z1": rates()},
        "hosts": hosts,
        "services": services,
        "trees": {"site": {"top": "s0", "objective": 0.99}},
    }


def downtime(topology):
    """Seconds a year, summed over every state of every zone, host and instance."""
    services = topology["services"]
    parts = topology["zones"] | topology["hosts"]
    parts |= {name: service for service in services.values() for name in service["instances"]}
    states = np.arange(1 << len(parts))
    weights, works = np.ones(len(states)), {}
    for bit, (name, part) in enumerate(parts.items()):
        works[name] = (states >> bit) & 1 == 1
        up = part["mtbf"] / (part["mtbf"] + part["mttr"])
        weights *= np.where(works[name], up, 1 - up)

    def is_up(need):
        if isinstance(need, dict):
            return np.any([is_up(each) for each in need["any_of"]], axis=0)
        service = services[need]
        placed = service["instances"]
        count = sum(works[n] & works[h] & works[topology["hosts"][h]["zone"]] for n, h in placed.items())
        needed = {"all": len(placed), "majority": len(placed) // 2 + 1}.get(
            service["min_up"], service["min_up"]
        )
        return np.all([count >= needed, *map(is_up, service.get("needs", []))], axis=0)

    return weights[~is_up("s0")].sum() * YEAR


def every_change(topology):
    """With one or, for an odd quorum, two more instances anywhere; or with one moved to a free host."""
    for name, service in topology["services"].items():
        placed = service["instances"]
        count = 2 if service["min_up"] == "majority" and len(placed) % 2 else 1
        news = [
            {f"new{n}": host for n, host in enumerate(hosts)}
            for hosts in combinations_with_replacement(topology["hosts"], count)
        ]
        news += [{each: host} for each in placed for host in topology["hosts"] if host not in placed.values()]
        for new in news:
            changed = deepcopy(topology)
            changed["services"][name]["instances"] |= new
            yield changed
