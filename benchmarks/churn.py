"""Random changes to a simulated cluster, followed through a real Prometheus. It exits 1 on any fault."""

import argparse
import logging
import sys
import tempfile
from contextlib import ExitStack
from pathlib import Path

from tests.discovery.replay import Judge, play
from tests.service.lab import Lab

_CHANGES_A_RUN = 50


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--changes", type=int, default=500)
    parser.add_argument("--seed", type=int, default=0, help="that of the first run of 50 changes")
    options, judge = parser.parse_args(), Judge()
    logging.disable(logging.WARNING)
    with tempfile.TemporaryDirectory() as folder, ExitStack() as stack:
        redis = Lab(Path(folder), stack).redis("--save", "")
        for seed, done in enumerate(range(0, options.changes, _CHANGES_A_RUN), options.seed):
            play(redis, Path(folder, str(seed)), seed, min(_CHANGES_A_RUN, options.changes - done), judge)
            print(f"seed {seed}: {len(judge.wrong + judge.false_alarms)} faults so far", file=sys.stderr)
    for name, count in judge.seen.items():
        print(f"{name}: {count}")
    for name, found in (("wrong once settled", judge.wrong), ("false critical alerts", judge.false_alarms)):
        print(f"{name}: {len(found)}", *dict.fromkeys(found), sep="\n  ")
    return 1 if judge.wrong or judge.false_alarms else 0


if __name__ == "__main__":
    sys.exit(main())
