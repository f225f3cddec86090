"""Overlapping accidents to a simulated service, and kill -9 of a real one. It exits 1 on any fault."""

import argparse
import logging
import os
import random
import signal
import sys
import tempfile
from collections import Counter
from contextlib import ExitStack
from pathlib import Path

from tests.service.harness import PAIR
from tests.service.lab import Lab
from tests.service.simulation.judge import FAULTS
from tests.service.simulation.run import REDIS_OPTIONS, Run
from tests.service.writers import writing

_ACCIDENTS_A_RUN = 10
_REAL_SHARE = 0.015
_VICTIMS = ("serve", "its embedded store", "serve and its store")


class Tally:
    def __init__(self):
        self.accidents, self.seen, self.seconds = Counter(), Counter(), Counter()
        self.faults = {kind: [] for kind in FAULTS}


def simulate(lab, tally, count, first_seed):
    server = lab.redis(*REDIS_OPTIONS)
    for seed, done in enumerate(range(0, count, _ACCIDENTS_A_RUN), first_seed):
        run = Run(server, lab.folder / f"run{seed}", seed).play(min(_ACCIDENTS_A_RUN, count - done))
        tally.accidents.update({name.replace("_", " "): number for name, number in run.counts.items()})
        tally.seen.update(run.judge.seen, steps=run.steps, runs=1)
        tally.seconds["falsely spent"] += run.judge.falsely_spent
        tally.seconds["shown by a fast replica during an outage"] += run.judge.shown_by_fast_replica
        for kind, found in run.judge.faults.items():
            tally.faults[kind] += found
            print(f"{kind}: {found[0]}", file=sys.stderr)


def kill_for_real(lab, tally, count, seed):
    """One tree is down throughout, and another up, while writes go on."""
    chance = random.Random(seed)
    service = lab.service(retention={"reorder_window": 0.5})
    service.put("down", PAIR.replace("a: {", "c: {").replace("[a,", "[c,"))
    service.put("up", PAIR.replace(" b: {", " d: {").replace(" b]", " d]"))
    for component, status in (("b", "down"), ("c", "down"), ("d", "up")):
        service.observe(component, status)

    def judge(where):
        risk = service.get("/risk")
        levels = {tree["model"]: tree["level"] for tree in risk["trees"]}
        if levels.get("down") != "red" and not risk["stale"]:
            tally.faults["falsely green"].append(where)

    with writing([service]) as writer:
        for number in range(count):
            writer.goes_on(chance.randint(5, 60))
            victim = _VICTIMS[number % len(_VICTIMS)]
            if victim != "serve":
                os.kill(service.embedded_pid(), signal.SIGKILL)
            if victim != "its embedded store":
                service.kill()
                service.start()
            tally.accidents[f"kill -9 of {victim}"] += 1
            judge(f"after kill {number + 1}, of {victim}")
        writer.goes_on()
    tally.seen["acknowledged writes"] += len(writer.acknowledged)
    tally.faults["lost write"] += writer.lost(service)
    if spent := service.tree("up", "db", "/forecast")["budget"]["spent_seconds"]:
        tally.faults["falsely spent"].append("by the real service")
        tally.seconds["falsely spent"] += spent


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--accidents", type=int, default=1000)
    parser.add_argument("--seed", type=int, default=0, help="that of the first run; the others follow it")
    options = parser.parse_args()
    logging.disable()
    tally, real = Tally(), round(options.accidents * _REAL_SHARE)
    with tempfile.TemporaryDirectory() as folder, ExitStack() as stack:
        lab = Lab(Path(folder), stack)
        simulate(lab, tally, options.accidents - real, options.seed)
        kill_for_real(lab, tally, real, options.seed)
    tables = {
        f"Accidents: {tally.accidents.total()}": tally.accidents,
        "Put to the test": tally.seen,
        "Faults": {kind: len(found) for kind, found in tally.faults.items()},
        "Seconds of error budget": tally.seconds,
    }
    for title, rows in tables.items():
        print(f"\n{title}")
        for name, number in sorted(rows.items()):
            print(f"{number:8.0f}  {name}")
    sys.exit(1 if any(tally.faults.values()) else 0)


if __name__ == "__main__":
    main()
