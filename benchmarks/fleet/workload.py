"""The fleet: its models, history, windows and failures. Every run of one size gets the same."""

import json
from itertools import cycle, islice
from typing import NamedTuple

import numpy as np

BACKBONE = "backbone"
"""The one component that is in every tree."""

EVENTS, RACKS_OF_A_TREE, SERVERS_OF_A_RACK = 100, 5, 30
MIN_TREES = 20
DAY = 86400
HISTORY = 90 * DAY

_MAX_DOWN = 20
_JOINT_OUTAGES = 10


class Change(NamedTuple):
    components: tuple[str, ...]
    """One server, or a rack and the servers that go with it."""
    status: str
    model: str
    """One of those that have the first component."""


def observation(component, status, time):
    """As JSON. `time` is a number, or a placeholder for one."""
    detail = "200 OK in 12 ms" if status == "up" else "connection refused"
    return (
        f'{{"component":"{component}","status":"{status}","time":{time},'
        f'"source":"agent","ttl":3600,"detail":"{detail}"}}'
    )


def batch(observations):
    return f"[{','.join(observations)}]".encode()


class Workload:
    """A tree has 100 events: 5 racks, servers that need them, and the backbone. A server is in about 9."""

    def __init__(self, trees, probes):
        self.trees = trees
        random = np.random.default_rng(0)
        self._racks = {
            f"rack-{rack}": [f"server-{rack}-{slot}" for slot in range(SERVERS_OF_A_RACK)]
            for rack in range(round(trees / 3))
        }
        self.pairs = {f"m{n}": (f"primary-{n}", f"standby-{n}") for n in range(0, trees, 10)}
        """By model, the two of its servers that have failed together."""
        self._model_of = {}
        self.models = {f"m{n}": self._model(f"m{n}", random) for n in range(trees)}
        self._servers = [name for members in self._racks.values() for name in members]
        self.probed = self._servers[:probes]
        probed = set(self.probed)
        may_fail = [
            rack
            for rack, members in self._racks.items()
            if members[0] not in probed and rack in self._model_of
        ]
        if len(may_fail) < 3:
            raise SystemExit(
                f"{probes} probes leave too few of {len(self._servers)} servers to the pushed load"
            )
        standing = max(1, trees // 200)
        self.failed_racks, self._racks_that_change = may_fail[:standing], may_fail[standing:]
        self.down = {name for rack in self.failed_racks for name in (rack, *self._racks[rack])}
        """The incidents that last for the whole run: each a rack, with its servers as symptoms."""
        paired = [name for pair in self.pairs.values() for name in pair]
        self.pushed = [*self._racks, *self._servers[probes:], *paired]

    def _model(self, name, random):
        racks = [f"rack-{n}" for n in random.choice(len(self._racks), RACKS_OF_A_TREE, replace=False)]
        rack_of = {server: rack for rack in racks for server in self._racks[rack]}
        pair = self.pairs.get(name, ())
        servers = random.permutation(list(rack_of)).tolist()[: EVENTS - len(racks) - len(pair) - 1]
        self._model_of |= dict.fromkeys([*racks, *servers], name)

        def rates(least_days, most_days):
            mtbf = random.uniform(least_days, most_days) * DAY
            return {"mtbf": round(mtbf), "mttr": round(random.uniform(0.5, 7) * 3600)}

        hosts = {server: {"zone": rack_of[server], **rates(30, 300)} for server in servers}
        hosts |= {host: rates(30, 300) for host in (BACKBONE, *pair)}
        services = {"uplink": {"any_of": [BACKBONE, servers.pop()]}}
        if pair:
            services["database"] = {"any_of": list(pair)}
        while servers:
            size = len(servers) if len(servers) < 8 else random.integers(4, min(8, len(servers) - 2))
            members, servers = servers[:size], servers[size:]
            min_up = int(random.integers(1, len(members) // 2 + 2))
            services[f"tier{len(services)}"] = {"min_up": min_up, "of": members}
        return {
            "zones": {rack: rates(500, 2000) for rack in racks},
            "hosts": hosts,
            "services": services | {"site": {"all_of": list(services)}},
            "trees": {"top": {"top": "site", "objective": 0.999}},
        }

    def status(self, component):
        return "down" if component in self.down else "up"

    def history(self, now):
        """Bodies for `/history`: a server fails once in 150 days, and each pair ten times together."""
        random, end = np.random.default_rng(1), now - 3600
        start = end - HISTORY

        def outages(count):
            days = np.sort(random.choice(HISTORY // DAY - 1, count, replace=False))
            starts = start + (days + random.uniform(0, 0.8, count)) * DAY
            return [[round(at), round(at + random.uniform(600, 7200)), "down"] for at in starts]

        rows = {name: [] for name in (BACKBONE, *self._racks)}
        rows |= {name: outages(random.poisson(HISTORY / (150 * DAY))) for name in self._servers}
        for pair in self.pairs.values():
            rows |= dict.fromkeys(pair, outages(_JOINT_OUTAGES))
        records = iter(rows.items())
        while some := list(islice(records, 5000)):
            components = {name: {"observed": [[start, end]], "outages": each} for name, each in some}
            yield json.dumps({"components": components}).encode()

    def past_windows(self, now):
        """Observations of an hour's maintenance, in the last week, of one server in ten."""
        starts = cycle(now - days * DAY for days in range(1, 8))
        return [
            {"component": name, "status": "maintenance", "source": "calendar", "time": at, "until": at + 3600}
            for name, at in zip(self._servers[::10], starts, strict=False)
        ]

    def changes(self, count):
        """Failures and repairs, with up to 20 open at a time and none at the end.

        One failure in 25 is that of a rack, which takes three of its servers with it.
        """
        random, racks = np.random.default_rng(2), self._racks_that_change
        servers = [name for rack in racks for name in self._racks[rack] if name in self._model_of]
        changes, open_failures = [], []
        while len(changes) + len(open_failures) < count:
            if random.integers(25) == 0:
                rack = racks[random.integers(len(racks))]
                components = (rack, *self._racks[rack][:3])
            else:
                components = (servers[random.integers(len(servers))],)
            if all(set(components).isdisjoint(each.components) for each in open_failures):
                open_failures.append(Change(components, "down", self._model_of[components[0]]))
                changes.append(open_failures[-1])
            if len(open_failures) >= _MAX_DOWN:
                changes.append(open_failures.pop(0)._replace(status="up"))
        return changes + [each._replace(status="up") for each in open_failures]
