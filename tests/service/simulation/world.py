"""The true system, its machine's clocks, and the files and probes through which faultwatch sees it."""

import errno
import time
from collections import Counter

from faultwatch_collectors import CannotTell, Probe, Status
from faultwatch_collectors.logs.follower import LogFollower
from faultwatch_models.values import format_time

INTERVAL = 60.0
"""The length of a step, and the probes' interval."""
TTL = 75.0
"""Under two intervals, so that a change is either seen or stale one interval later."""

TREES = {"probed": ("a", "b"), "logged": ("c",), "pushed": ("d",)}
"""Each is down when all its components are."""
COMPONENTS = [component for inputs in TREES.values() for component in inputs]


def model_of(tree):
    events = ", ".join(f"{name}: {{probability: 0.01}}" for name in TREES[tree])
    gate = f"top: {{and: [{', '.join(TREES[tree])}]}}"
    return f"events: {{{events}}}\ngates: {{{gate}}}\ntrees: {{{tree}: {{top: top, objective: 99%}}}}\n"


class World:
    def __init__(self, folder, *, shares_clock):
        """With `shares_clock`, the store and the log's writer are on faultwatch's machine."""
        self.shares_clock = shares_clock
        # The store dates its entries by the real clock, which the simulated one must never overtake.
        self.start, self.elapsed = round(time.time()) - 20 * 86400, 0.0
        self.clock_error = self.sender_error = self.time_stalled = 0.0
        self.down, self.blind = set(), set()
        self.has_network, self.is_stalled = True, False
        self.downtime = Counter()
        self.models, self.log, self._hidden_log = folder / "models", folder / "c.log", folder / "c.hidden"
        self.models.mkdir(parents=True)
        self.write_models()
        self.set("c", down=False)

    def now(self):
        return self.start + self.elapsed

    def wall(self):
        return self.now() + self.clock_error

    def neighbours_time(self):
        return self.wall() if self.shares_clock else self.now()

    async def store_time(self):
        return self.neighbours_time()

    def is_down(self, tree):
        return self.down.issuperset(TREES[tree])

    def status(self, component):
        return Status.DOWN if component in self.down else Status.UP

    def set(self, component, *, down):
        (self.down.add if down else self.down.discard)(component)
        if component == "c":
            with (self._hidden_log if "c" in self.blind else self.log).open("a") as log:
                log.write(f"{format_time(self.neighbours_time())} c is {self.status('c')}\n")

    def set_blind(self, component, *, blind):
        (self.blind.add if blind else self.blind.discard)(component)
        if component == "c":
            source, target = (self.log, self._hidden_log) if blind else (self._hidden_log, self.log)
            source.rename(target)

    def write_models(self):
        for tree in TREES:
            (self.models / f"{tree}.yaml").write_text(model_of(tree))

    def advance(self, seconds):
        self.elapsed += seconds
        self.downtime.update({tree: seconds for tree in TREES if self.is_down(tree)})

    def collectors(self):
        world = self

        class TruthProbe(Probe):
            async def check(self, context):
                if world.is_stalled:
                    world.time_stalled += INTERVAL
                    raise TimeoutError
                if not world.has_network:
                    raise OSError(errno.ENETUNREACH, "Network is unreachable")
                if self.component in world.blind:
                    raise CannotTell("it is blind")
                if self.component in world.down:
                    raise OSError(errno.ECONNREFUSED, "Connection refused")
                return Status.UP, "it answers"

        probes = [TruthProbe(type="truth", component=name, interval=INTERVAL, ttl=TTL) for name in "ab"]
        patterns = [{"match": r"(?P<component>\S+) is (?P<status>up|down)"}]
        return *probes, LogFollower(type="log", name="log", path=str(self.log), patterns=patterns)
