"""The decisions on permits, against an enumeration of every state of random systems."""

import random
import time
from collections import Counter
from itertools import product
from math import prod

import pytest

from tests.service.permits import in_loop, serving

LEVELS = ["green", "yellow", "orange", "red"]
# With an objective of 90% and the thresholds below, each level begins at one of these probabilities.
LIMITS = (0.02, 0.06, 0.25)
THRESHOLDS = {"yellow": 0.2, "orange": 0.6, "red": 2.5, "min_ratio": 1}
HOURS = 4


class System:
    """Two tiers of three servers. Each server needs one of three hosts, which no gate names."""

    def __init__(self, rng, prefix):
        self.servers = [f"{prefix}s{number}" for number in range(6)]
        self.host = {name: f"{prefix}h{rng.randrange(3)}" for name in self.servers}
        self.chance = {name: rng.uniform(0.01, 0.2) for name in self.servers}
        self.tiers = [(self.servers[:3], rng.choice([2, 3])), (self.servers[3:], 3)]
        self.names = [*self.servers, *sorted(set(self.host.values()))]

    def model(self):
        return {
            "events": {name: {"probability": chance} for name, chance in self.chance.items()},
            "components": {name: {"needs": [host]} for name, host in self.host.items()},
            "gates": {"top": {"or": [{"atleast": count, "of": names} for names, count in self.tiers]}},
            "trees": {"top": {"top": "top", "objective": 0.9, "thresholds": THRESHOLDS}},
        }

    def lost(self, out):
        return {name for name in self.servers if name in out or self.host[name] in out}

    def probability(self, out):
        lost, total = self.lost(out), 0.0
        free = [name for name in self.servers if name not in lost]
        for fails in product([False, True], repeat=len(free)):
            states = list(zip(free, fails, strict=True))
            down = lost | {name for name, failed in states if failed}
            if any(len(down.intersection(names)) >= count for names, count in self.tiers):
                total += prod(
                    self.chance[name] if failed else 1 - self.chance[name] for name, failed in states
                )
        return total

    def level(self, out):
        return sum(self.probability(out) >= limit for limit in LIMITS)


@in_loop
async def test_a_permit_is_given_exactly_when_every_hour_is_within_the_limit(empty_redis):
    rng, outcomes = random.Random(17), Counter()
    async with serving(empty_redis) as api:
        for number in range(16):
            system, now = System(rng, f"m{number}"), time.time()
            await api.put(f"m{number}", system.model())
            down = set(rng.sample(system.servers, rng.randrange(2)))
            for name in down:
                await api.observe(name, "down")
            windows = [(rng.choice(system.names), rng.randrange(1, HOURS)) for _ in range(2)]
            for name, hour in windows:
                await api.post("windows", components=[name], start=now + 3600 * hour, duration="30m")
            held, limit = set(), rng.choice([1, 2, 2])
            for name in rng.sample(system.names, 6):
                hours = rng.randint(1, HOURS)
                others = [down | held | {each for each, at in windows if at == hour} for hour in range(hours)]
                too_high = [out | {name} for out in others if system.level(out | {name}) > limit]
                reply = await api.ask(name, duration=3600 * hours - 900, max_level=LEVELS[limit])
                outcomes[reply.status_code] += 1
                if reply.status_code == 201:
                    assert not too_high or system.lost({name}) <= down
                    held.add(name)
                    expected = system.probability(down | held)
                    assert reply.json()["trees"][0]["probability"] == pytest.approx(expected)
                else:
                    assert too_high, reply.text
                    [tree] = reply.json()["trees"]
                    figures = [system.probability(out) for out in [*too_high, held | {name}]]
                    assert any(tree["probability"] == pytest.approx(each) for each in figures)
                    is_repair = name in down
                    assert reply.json()["retry"] == (is_repair or system.level({name}) <= limit)
    assert min(outcomes[201], outcomes[409]) > 20, outcomes
