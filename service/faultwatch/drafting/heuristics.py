"""Heuristics that every source shares: dependencies between services, and `min_up`."""

import re
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from faultwatch.drafting.draft import Draft, Entry

_QUORUM_SYSTEMS = re.compile(
    r"(?<![a-z])(etcd|zookeeper|consul|vault|cockroach(db)?|mongo(db)?|rabbitmq|galera|sentinel)(?![a-z])",
    re.IGNORECASE,
)
_HOST = r"[a-z0-9][\w.-]{0,252}"
_IN_URL = re.compile(rf"(?://(?:[^/@\s]{{0,256}}@)?|\b(?:host|server)=)({_HOST})", re.IGNORECASE)
_WITH_PORT = re.compile(rf"(?<![\w./-])({_HOST}):\d{{2,5}}(?![\w@.])", re.IGNORECASE)
_ADDRESS_KEY = re.compile(
    r"(host(name)?|addr(ess)?(es)?|server|endpoint|url|uri|broker|backend|upstream|service|node|seed)s?$",
    re.IGNORECASE,
)
# These list who may call in, or say where a program listens, and not whom it calls.
_NO_CALL_KEY = re.compile(r"allowed|origin|cors|no_proxy|advertis|listen|passw|secret|token", re.IGNORECASE)


class Link(NamedTuple):
    """A dependency on a service. `guess` gives the evidence, if the source does not state it."""

    needs: str
    guess: str | None = None


def hosts_in(key: str, value: str) -> Iterator[str]:
    """The host names in one setting. A bare word counts only if the key says that it is an address."""
    if _NO_CALL_KEY.search(key):
        return
    found = _IN_URL.findall(value) + _WITH_PORT.findall(value)
    if _ADDRESS_KEY.search(key):
        found += re.split(r"[,\s]+", value)
    yield from dict.fromkeys(host.lower().rstrip(".") for host in found)


def guess_min_up(entry: Entry, count: int, name_or_image: str) -> None:
    """Guess `min_up` from a service's name or image."""
    if count > 2 and (system := _QUORUM_SYSTEMS.search(name_or_image)):
        entry.value["min_up"] = "majority"
        entry.guesses.append(f"it needs a majority, as {system[0]} usually does")
    elif count > 1:
        entry.value["min_up"] = 1
        entry.guesses.append(f"one of the {count} instances can carry the load")


def add_needs(draft: Draft, links: Mapping[str, list[Link]]) -> set[str]:
    """Write what each service needs, and return all that is needed.

    A fault tree has no cycles, so a link that would close one is left out. Stated links go in first.
    """
    needs: dict[str, list[str]] = {name: [] for name in links}
    ordered = [(name, link) for name, each in links.items() for link in each]
    for name, link in sorted(ordered, key=lambda pair: pair[1].guess is not None):
        if link.needs == name or link.needs in needs[name]:
            continue
        if _reaches(needs, link.needs, name):
            note = (
                f"{name} and {link.needs} seem to need each other; that {name} needs {link.needs} is left out"
            )
            if note not in draft.notes:
                draft.notes.append(note)
            continue
        needs[name].append(link.needs)
        if link.guess:
            draft.services[name].guesses.append(f"it needs {link.needs}: {link.guess}")
    for name, needed in needs.items():
        if needed:
            draft.services[name].value["needs"] = needed
    return {each for needed in needs.values() for each in needed}


def _reaches(needs: Mapping[str, list[str]], start: str, goal: str) -> bool:
    seen, pending = {start}, [start]
    while pending and goal not in seen:
        unseen = set(needs.get(pending.pop(), ())) - seen
        seen |= unseen
        pending += unseen
    return goal in seen
