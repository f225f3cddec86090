"""Compares what each replica says with the truth."""

from collections import Counter, defaultdict

from faultwatch.questions.overview import overview
from faultwatch_models import Level, Status
from tests.service.simulation.world import INTERVAL, TREES, TTL

FAULTS = (
    "lost write",
    "falsely green",
    "level lowered",
    "falsely spent",
    "not back to the truth",
    "left with a problem",
)


class Judge:
    def __init__(self, world):
        self.faults = defaultdict(list)
        """By kind, a description of each."""
        self.seen = Counter()
        """What was put to the test."""
        self.acknowledged = set()
        self.falsely_spent = 0.0
        self.shown_by_fast_replica = 0.0
        """A replica whose clock is ahead of another's counts a log's open outage up to its own time."""
        self._world = world
        self._floors = defaultdict(dict)
        self._allowed = Counter()
        self._replicas = 0
        self._slowest_clock = 0.0

    def note_repair(self, component):
        """Call it before the repair."""
        for tree, inputs in TREES.items():
            if component in inputs:
                self._floors.pop(tree, None)
                self.note_last_report(tree)

    def note_last_report(self, tree):
        """A series of downs may end here. Its last is fresh for its ttl, which is longer than an interval."""
        if self._world.is_down(tree) and tree != "logged":
            self._allowed[tree] += TTL - INTERVAL

    def note_restore(self, acknowledged):
        """A person has chosen to go back to what a backup holds."""
        self.acknowledged &= acknowledged
        self._floors.clear()
        self.seen["restores"] += 1

    async def check(self, monitors, where, *, is_calm=False):
        self._replicas = len(monitors)
        self._slowest_clock = min(monitor.replica.clock() for monitor in monitors)
        for monitor in monitors:
            reply = await overview(monitor, all_shards=False)
            rows = {row["tree"]: row for row in reply["trees"]}
            self.seen["doubts"] += reply["stale"]
            for tree in TREES:
                self._check_tree(monitor, tree, rows.get(tree), reply["stale"], f"{where}, {tree}")
            if not reply["stale"]:
                for name in sorted(self.acknowledged - monitor.replica.follower.ledger.timelines.keys()):
                    self.faults["lost write"].append(f"{where}: {name}")
                    self.acknowledged.remove(name)
            shown = {tree: (row["occurred"], row["stale_inputs"]) for tree, row in rows.items()}
            truth = {tree: (self._world.is_down(tree), []) for tree in TREES}
            if is_calm and shown != truth:
                self.faults["not back to the truth"].append(f"{where}: {shown}, {reply['problems']}")
            if is_calm and reply["problems"]:
                self.faults["left with a problem"].append(f"{where}: {reply['problems']}")

    def _check_tree(self, monitor, tree, row, in_doubt, where):
        is_unsure = in_doubt or bool(row and (row["stale_inputs"] or row["unobserved_inputs"]))
        if self._world.is_down(tree):
            is_red = bool(row) and row["level"] == "red"
            self.seen["outages shown red" if is_red else "outages not vouched for"] += 1
            if not (is_red or is_unsure):
                self.faults["falsely green"].append(where)
        # One that started on a damaged store has nothing to keep, and says so.
        if row and monitor.replica.follower.continuity.remembers:
            self._check_level(monitor, tree, Level[row["level"].upper()], where)
            # A log has no ttl, and tells of the time that was missed only once it is read again.
            if tree != "logged" or not in_doubt:
                self._check_budget(monitor, tree, in_doubt, where)

    def _check_level(self, monitor, tree, level, where):
        """A level that true failures have brought about must stay until something is repaired."""
        floors = self._floors[tree]
        # A replica whose clock is behind another's cannot see yet what that one has dated.
        is_apart = self._replicas > 1 and monitor.timekeeper.doubt
        if level < (floors.get(monitor, level) if is_apart else max(floors.values(), default=level)):
            self.faults["level lowered"].append(where)
        views = monitor.replica.components
        shown_down = {name for name in TREES[tree] if views.view(name).condition.health is Status.DOWN}
        if shown_down <= self._world.down:
            floors[monitor] = level

    def _check_budget(self, monitor, tree, in_doubt, where):
        replica = monitor.replica
        key, result = next(each for each in replica.quantifier.results.items() if each[0].name == tree)
        snapshot = replica.state.snapshot()
        situation = replica.forecasts.situation(result, snapshot)
        spent = replica.forecasts.budget(key, result, situation, snapshot, 0.0).spent
        excess = spent - self._world.downtime[tree] - self._allowed[tree]
        if excess > 0 and self._world.is_down(tree) and tree != "logged":
            excess = max(excess - (TTL - INTERVAL), 0.0)
        if excess > 0.01 and tree == "logged" and self._world.is_down(tree):
            lead = min(excess, replica.clock() - self._slowest_clock)
            self.shown_by_fast_replica += lead
            excess -= lead
        if excess > 0.01:
            self.faults["falsely spent"].append(f"{where}: {excess:.0f} s")
            self.falsely_spent += excess
        # Probes never tell of the past, so an outage that they missed must not excuse a later error.
        if excess > 0 or (tree == "probed" and not in_doubt):
            self._allowed[tree] += excess
        self.seen["budgets with something spent"] += spent > 0
