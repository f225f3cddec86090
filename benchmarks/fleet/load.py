"""The pushed load. Bodies are made beforehand, since the sender shares the processor with the service."""

import json
import time
from concurrent.futures import ThreadPoolExecutor
from itertools import cycle, islice

from benchmarks.fleet.workload import batch, observation

RATE, CHANGES_A_SECOND, POST = 1000, 10, 10
BATCH, SENDERS = 1000, 4

# A reply waits a second for its results. One that comes sooner has them.
_SURELY_COMPLETE = 0.95


def require(holds, problem):
    if not holds:
        raise SystemExit(f"the run is not valid: {problem}")


def paced(per_second, seconds):
    """Each moment at which something is due, once it has come. A late one does not put off the next."""
    began = time.perf_counter()
    for tick in range(max(round(seconds * per_second), 1)):
        time.sleep(max((due := began + tick / per_second) - time.perf_counter(), 0))
        yield due


def apply(client, components, status):
    """Send a change, and return once every result has it.

    After a reply that may have given up waiting, the same body is sent again. That changes nothing and
    waits for the same results, so the end is found with one small request a second.
    """
    now = time.time()
    body = batch(observation(name, status, now) for name in components)
    for _ in range(600):
        began = time.perf_counter()
        client.post("/observations", body)
        if time.perf_counter() - began < _SURELY_COMPLETE:
            return
    require(False, "a change never reached its results")


def has_status(tree, component, status):
    return (f"{component}_down" in tree["true_events"]) == (status == "down")


def require_shown(client, change):
    tree = json.loads(client.get(f"/api/v1/models/{change.model}/trees/top"))
    require(has_status(tree, change.components[0], change.status), "a reply came before its result")


def steady(served, workload, seconds, beside):
    """1,000 observations a second, of which ten are changes, while `beside` runs on a thread.

    Returns the milliseconds from when each change was due until its results, the observations a second that
    were taken, and what `beside` returned.
    """
    changes = workload.changes(round(seconds * CHANGES_A_SECOND))
    # A repeat that crossed a change on its way would undo it.
    changing = {name for change in changes for name in change.components}
    repeats = cycle(
        observation(name, workload.status(name), "NOW") for name in workload.pushed if name not in changing
    )
    posts = (RATE - CHANGES_A_SECOND) / POST / SENDERS
    bodies = [[batch(islice(repeats, POST)) for _ in range(round(seconds * posts))] for _ in range(SENDERS)]

    def repeat(sender):
        client, stored = served.client(), 0
        time.sleep(sender / SENDERS / posts)
        for _, body in zip(paced(posts, seconds), bodies[sender], strict=True):
            reply = client.post("/observations", body.replace(b"NOW", b"%.3f" % time.time()))
            stored += json.loads(reply)["stored"]
        require(stored == POST * len(bodies[sender]), "not every repeat was stored")
        return stored

    client, latencies, began = served.client(), [], time.perf_counter()
    with ThreadPoolExecutor(SENDERS + 1) as threads:
        repeating, other = threads.map(repeat, range(SENDERS)), threads.submit(beside)
        for due, change in zip(
            paced(CHANGES_A_SECOND, len(changes) / CHANGES_A_SECOND), changes, strict=True
        ):
            apply(client, change.components, change.status)
            latencies.append(1000 * (time.perf_counter() - due))
            if len(latencies) % 10 == 0:
                require_shown(client, change)
        rate = (sum(repeating) + len(changes)) / (time.perf_counter() - began)
        return latencies, rate, other.result()


def flood_bodies(workload, count):
    """For each sender, batches about components of its own. Each repeat is dated after the last."""
    rounds = count // len(workload.pushed) + 2
    start, bodies = time.time(), []
    for sender in range(SENDERS):
        templates = [
            observation(name, workload.status(name), "%.3f") for name in workload.pushed[sender::SENDERS]
        ]
        repeats = (template % (start + turn / 1000) for turn in range(2 * rounds) for template in templates)
        bodies.append([batch(islice(repeats, BATCH)) for _ in range(count // BATCH // SENDERS)])
    time.sleep(max(start + 2 * rounds / 1000 - time.time(), 0))
    return bodies


def flood(served, bodies):
    """Send as fast as replies come. Returns how many were stored."""

    def send(own):
        client = served.client()
        receipts = [json.loads(client.post("/observations", body)) for body in own]
        require(not any(each.get("superseded") for each in receipts), "observations came out of order")
        return sum(each["stored"] for each in receipts)

    with ThreadPoolExecutor(SENDERS) as threads:
        return sum(threads.map(send, bodies))
