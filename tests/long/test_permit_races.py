"""Fifty callers race for permits on three real replicas, one of which is killed."""

import json
import threading
from concurrent.futures import ThreadPoolExecutor
from itertools import count

import httpx
import pytest

from faultwatch.store import keys
from faultwatch.store.changes import Permit, Permitted, decode
from tests.programs import eventually
from tests.service.permits import quorum

NAMES = [f"n{number}" for number in range(50)]
# Five pools of ten, which overlap with two of twenty-five. Each may have one fewer out than its number.
POOLS = [(NAMES[first : first + 10], 2) for first in range(0, 50, 10)] + [(NAMES[::2], 3), (NAMES[1::2], 3)]


def is_safe(out):
    return all(len(set(out).intersection(names)) < down for names, down in POOLS)


def holdings(store):
    """The components that are held after each write, by the store's own order of them."""
    held = {}
    for _, fields in store.client.xrange(keys.CHANGES):
        for change in decode(fields["changes"]):
            if isinstance(change, Permitted):
                for permit_id, row in change.permits.items():
                    held.pop(permit_id, None)
                    if row and not Permit(*row).released:
                        held[permit_id] = Permit(*row).components[0]
                yield list(held.values())


def send(replicas, first, method, path, body=None):
    """Try each replica in turn, as a load balancer would, until one answers without a doubt.

    On a busy machine a replica may doubt its store for a moment, and is then right to refuse.
    """
    turns = count(first)

    def answer():
        try:
            reply = replicas[next(turns) % 3].http.request(method, f"/api/v1/permits{path}", json=body)
        except httpx.TransportError:
            return None
        assert reply.status_code in (200, 201, 204, 409, 503), reply.text
        is_unsure = reply.status_code == 503 or (reply.content and reply.json()["doubts"])
        return None if is_unsure else reply

    return eventually(answer)


def last_entry(store):
    return store.client.xrevrange(keys.CHANGES, count=1)[0][0]


@pytest.mark.parametrize("shards", [1, 3])
def test_callers_never_break_a_limit_and_none_is_refused_that_could_go(lab, shards):
    store = lab.redis()
    replicas = [lab.service(redis_url=store.url, shard=f"{each % shards}/{shards}") for each in range(3)]
    for number, (names, down) in enumerate(POOLS):
        replicas[0].put(f"pool{number}", json.dumps(quorum(names, down)))
    waiting, rounds = list(NAMES), 0
    with ThreadPoolExecutor(50) as threads:
        while waiting:
            rounds += 1
            start, before = threading.Barrier(len(waiting) + 1), last_entry(store)

            def ask(name, start=start):
                start.wait()
                body = {"components": [name], "duration": "1h", "holder": name}
                return send(replicas, NAMES.index(name), "POST", "", body)

            asked = {name: threads.submit(ask, name) for name in waiting}
            start.wait()
            if rounds == 2:
                eventually(lambda before=before: last_entry(store) != before)
                replicas[1].kill()
            won = {name: reply.json() for name, each in asked.items() if (reply := each.result()).is_success}
            waiting = [name for name in waiting if name not in won]
            assert is_safe(won), won.keys()
            assert not [name for name in waiting if is_safe([*won, name])]
            for replica in (replicas[0], replicas[2]):
                listed = send([replica] * 3, 0, "GET", "").json()["permits"]
                assert {each["holder"] for each in listed} == won.keys()
            for at, permit in enumerate(won.values()):
                send(replicas, at, "DELETE", f"/{permit['id']}")
    history = list(holdings(store))
    assert all(map(is_safe, history))
    assert {name for held in history for name in held} == set(NAMES)
    assert rounds > 2
