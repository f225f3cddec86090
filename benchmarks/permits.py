"""How long a permit takes, over HTTP, on a service with many trees.

Each tree has 100 events: 95 servers of its own, and 5 supplies that it shares with nine other trees.
Every component is observed, and 20 permits elsewhere stay open throughout.

    python -m benchmarks.permits [--trees 1000] [--runs 100]
"""

import argparse
import json
import tempfile
from functools import partial

import numpy as np

from benchmarks.serving import Served, tiered, timed

TARGET_MS = 50


def servers(tree):
    return [f"t{tree}-server{number}" for number in range(95)]


def supplies(tree):
    return [f"room{tree // 10}-supply{number}" for number in range(5)]


def ask(client, *components):
    body = {"components": components, "duration": "1h", "holder": components[0]}
    return json.loads(client.post("/permits", body))


def refused(client, *components):
    try:
        ask(client, *components)
    except OSError as error:
        if ": 409 " not in str(error):
            raise
    else:
        raise SystemExit(f"a permit for {components} was given, though it is an outage")


def measure(client, trees, runs):
    """By kind of request, the milliseconds of each."""
    spent = {}

    def note(kind, job):
        found = []
        spent.setdefault(kind, []).extend(timed(lambda: found.append(job())))
        return found[0]

    for tree in range(trees - 20, trees):
        ask(client, servers(tree)[0])
    for run in range(runs):
        tree = run * 7 % (trees - 20)
        for kind, name in (("1 tree", servers(tree)[run % 95]), ("10 trees", supplies(tree)[run % 5])):
            permit = note(f"granted, {kind}", partial(ask, client, name))
            path = f"/permits/{permit['id']}"
            note(f"renewed, {kind}", partial(client.post, f"{path}/renew", {"duration": "2h"}))
            note(f"released, {kind}", partial(client.send, "DELETE", f"/api/v1{path}"))
            client.post("/observations", {"component": name, "status": "up"})
        note("refused, 1 tree", partial(refused, client, *servers(tree)[:3]))
    return spent


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--trees", type=int, default=1000, help="a multiple of 10, and at least 30")
    parser.add_argument("--runs", type=int, default=100)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        served = Served(folder)
        for tree in range(options.trees):
            served.add(f"t{tree}", tiered(servers(tree), supplies(tree)))
        try:
            served.start()
            client = served.client()
            for tree in range(options.trees):
                names = servers(tree) + supplies(tree)
                client.post("/observations", [{"component": name, "status": "up"} for name in names])
            spent = measure(client, options.trees, options.runs)
        finally:
            served.stop()
    print(f"{options.trees} trees; the target for a permit is {TARGET_MS} ms")
    for kind, times in sorted(spent.items()):
        median, high = np.percentile(times, [50, 95])
        print(f"{kind:20} median {median:6.1f} ms   95th percentile {high:6.1f} ms")


if __name__ == "__main__":
    main()
