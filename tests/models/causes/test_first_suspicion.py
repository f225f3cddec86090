"""Until a first suspicion, one propagation stands for two. That must change no finding."""

from random import Random

from tests.models.causes.world import World

MODEL = """
zones: {east: , west: }
hosts: {h1: {zone: east}, h2: {zone: east}, h3: {zone: west}, h4: {zone: west}}
services:
  db: {any_of: [h1, h3]}
  site: {all_of: [db, h2, h4]}
trees: {top: {top: site}}
"""
BURSTS = [["h1"], ["h2"], ["h3"], ["h1", "h2"], ["h3", "h4"], ["east"], ["east", "h1"]]


def test_findings_equal_those_of_two_propagations_from_the_start():
    late_suspicions = 0
    for seed in range(40):
        random, shared, apart = Random(seed), World(MODEL), World(MODEL)
        apart.components._attribution._final = apart.components._attribution._observed.copy()
        has_suspected = False
        for step in range(12):
            status, names = random.choice(["up", "down", "down", "degraded"]), random.choice(BURSTS)
            time = 1000 + 100 * step - random.choice([0, 0, 250])
            for world in (shared, apart):
                world.see(time, status, *names)
            assert shared.findings() == apart.findings(), (seed, step)
            if shared.suspects() and not has_suspected:
                has_suspected, late_suspicions = True, late_suspicions + (step > 2)
    assert late_suspicions >= 5
