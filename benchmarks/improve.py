"""The search for improvements: `python -m benchmarks.improve [--services 300]`.

The shop is timed as a whole command. The large topology is timed from its text to the result: with a beta of
2% in each service, where only wishes help, and with none, where the places of instances decide.
"""

import argparse
import json
import resource
import subprocess
import sys
import time
from itertools import pairwise

from benchmarks.topology_model import cluster
from faultwatch_models import loads
from faultwatch_models.improvements import improve

SHOP_SECONDS, LARGE_SECONDS = 2, 30


def shop():
    start = time.perf_counter()
    command = [sys.executable, "-m", "faultwatch", "improve", "example:shop"]
    subprocess.run(command, check=True, capture_output=True)
    used = resource.getrusage(resource.RUSAGE_CHILDREN)
    seconds = used.ru_utime + used.ru_stime
    print(f"shop: {seconds:.2f} s of processor time, {time.perf_counter() - start:.2f} s elapsed")
    return seconds < SHOP_SECONDS


def large(services, limit, *, with_betas):
    topology = cluster(services, nodes=services // 5)
    topology["trees"]["s0"]["objective"] = 0.9996 if with_betas else 0.99999
    if not with_betas:
        for service in topology["services"].values():
            del service["beta"]
    text, start, reports = json.dumps(topology), time.process_time(), [time.perf_counter()]
    result = improve(
        loads(text),
        "s0",
        sources=[text],
        seconds=limit,
        progress=lambda _: reports.append(time.perf_counter()),
    )
    seconds = time.process_time() - start
    reports.append(time.perf_counter())
    silence = max(later - earlier for earlier, later in pairwise(reports))
    print(
        f"{services} services, {'with' if with_betas else 'no'} betas: {seconds:.1f} s of processor time, "
        f"{reports[-1] - reports[0]:.1f} s elapsed, at most {silence:.1f} s without progress; "
        f"{result['downtime_per_year']:,.0f} s down a year"
    )
    for each in result["improvements"]:
        print(f"  {each['downtime_saved_per_year']:8.1f} s  {each['summary']}")
    for line in [*([result["sequence"]["summary"]] if result["sequence"] else []), *result["notes"]]:
        print(f"  {line}")
    return seconds < LARGE_SECONDS


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--services", type=int, default=300)
    parser.add_argument("--seconds", type=float, default=25, help="the search's limit on elapsed time")
    flags = parser.parse_args()
    met = [*(large(flags.services, flags.seconds, with_betas=each) for each in (True, False)), shop()]
    sys.exit(0 if all(met) else "a target was missed")


if __name__ == "__main__":
    main()
