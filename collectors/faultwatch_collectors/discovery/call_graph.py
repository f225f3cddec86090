"""Turns traffic into calls between services, and adds the services that only traffic shows."""

import re
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

from faultwatch_collectors.discovery.calls import Peer, Traffic
from faultwatch_collectors.discovery.conventions import role_of
from faultwatch_collectors.discovery.queries import is_name
from faultwatch_models.inventory import Call, Service
from faultwatch_models.inventory.records import Observed
from faultwatch_models.status.condition import Status

_FEWEST_REQUESTS = 5
_DOWN_RATIO = 0.5
_DEGRADED_RATIO = 0.05


class _Match(NamedTuple):
    service: str
    guess: bool = False


class Resolver:
    """Finds the service that telemetry means by a name."""

    def __init__(
        self,
        services: Collection[str],
        hosts: Mapping[str, set[str]],
        earlier: Collection[str],
        traffic: Sequence[Traffic],
    ) -> None:
        self._services, self._hosts = services, hosts
        gone = {name for name in earlier if name not in services}
        self._gone = Resolver(gone, {}, (), ()) if gone else None
        self._callers = {each.caller.name for each in traffic if each.caller}
        self._by_name, self._by_stem = defaultdict[str, list[str]](list), defaultdict[str, list[str]](list)
        for service in services:
            self._by_name[service.rpartition("/")[2]].append(service)
            self._by_stem[_stem(service.rpartition("/")[2])].append(service)
        self.matched: set[str] = set()
        self.notes: set[str] = set()

    def resolve(self, peer: Peer, near: str = "") -> _Match | None:
        """`near` is the service at the other end, whose namespace decides between namesakes."""
        if peer.is_workload:
            return _Match(f"{peer.namespace}/{peer.name}")
        # A database is often named after the service that owns it.
        if peer.is_database and peer.name in self._callers:
            return None
        namespace = near.rpartition("/")[0]
        match = self._search(peer, namespace)
        # A workload that is deleted and still called must not turn into an outside service.
        if match is None and self._gone:
            match = self._gone.resolve(peer, near)
        if match:
            self.matched.add(match.service)
        return match

    def _search(self, peer: Peer, near: str) -> _Match | None:
        name, namespace = _without_port(peer.name), peer.namespace
        if host := re.fullmatch(r"(?:[\w-]+\.)?([\w-]+)\.([\w-]+)\.svc(?:\..*)?|([\w-]+)[./]([\w-]+)", name):
            first, second = host[1] or host[3], host[2] or host[4]
            qualified = name if "/" in name else f"{second}/{first}"
            if len(behind := self._hosts.get(qualified, set())) == 1:
                return _Match(min(behind))
            if qualified in self._services:
                return _Match(qualified)
            if host[1] or "/" in name:
                namespace, _, name = qualified.partition("/")
        if name in self._services:
            return _Match(name)
        for found, guess in (
            (self._by_name.get(name, []), False),
            (self._by_stem.get(_stem(name), []), True),
        ):
            stated = [each for each in found if each.startswith(f"{namespace}/")]
            if len(stated) == 1:
                return _Match(stated[0], guess)
            # A host's namespace is Kubernetes' own, while a trace's may be any word.
            if host and host[1]:
                continue
            close = [each for each in found if each.startswith(f"{near}/")]
            if len(chosen := close or found) == 1:
                return _Match(chosen[0], guess or len(found) > 1 or bool(namespace))
            if found:
                self.notes.add(
                    f"{name!r} in the call graph may be any of {', '.join(sorted(found))}; "
                    "add the dimension k8s.namespace.name to it, or limit namespaces"
                )
        return None


def _stem(name: str) -> str:
    return re.sub(r"(?<=.)(service|svc)$", "", re.sub(r"[-_ ]", "", name.lower()))


def _without_port(name: str) -> str:
    return re.sub(r":\d+$", "", name)


def _own_name(peer: Peer, callers: Collection[str]) -> str:
    name = _without_port(peer.name)
    return f"{name}-database" if peer.is_database and name in callers else name


class Scope(NamedTuple):
    """Which services the rest of the source can list."""

    has_cluster: bool
    """Whether kube-state-metrics says which workloads there are."""
    namespaces: Sequence[str]
    is_limited: bool
    """Whether `namespaces` or `jobs` is set."""

    def is_listed(self, service: str) -> bool:
        """Whether kube-state-metrics would list this workload, if it were there."""
        return self.has_cluster and (not self.namespaces or service.partition("/")[0] in self.namespaces)


class _Edge(NamedTuple):
    caller: _Match | None
    callee: _Match
    traffic: Traffic


class Graph(NamedTuple):
    calls: list[Call]
    services: dict[str, Service]
    """Those that only traffic shows."""
    entrances: set[str]
    error_ratios: Mapping[str, Observed] = {}
    """Of the listed services that have enough calls to tell."""


def connect(
    services: Mapping[str, Service], traffic: Sequence[Traffic], resolver: Resolver, scope: Scope
) -> Graph:
    edges, unlisted = _resolved(traffic, resolver, scope)
    called = {edge.callee.service for edge in edges}
    # Among known services, a caller that nothing else shows is a browser, a batch job or out of scope.
    strangers = unlisted - called - services.keys() if scope.has_cluster or scope.is_limited else set()
    callers = {edge.caller.service for edge in edges if edge.caller} - strangers
    if scope.is_limited:
        callers -= unlisted - services.keys()

    calls, entrances = dict[tuple[str, str], Call](), set[str]()
    inbound = defaultdict[str, list[Traffic]](list)
    for caller, callee, each in edges:
        role = role_of(caller.service) if caller else "application"
        if role == "telemetry" or (caller and caller.service == callee.service):
            continue
        if caller is None or role == "load_generator" or caller.service not in callers:
            if scope.is_limited and callee.service not in services:
                continue
            entrances.add(callee.service)
        else:
            call = Call(
                caller=caller.service,
                callee=callee.service,
                origin=each.origin,
                guess=caller.guess or callee.guess,
            )
            calls.setdefault((call.caller, call.callee), call)
            inbound.setdefault(caller.service, [])
        inbound[callee.service].append(each)

    callees = {}
    origins = {name: call.origin for call in calls.values() for name in (call.caller, call.callee)}
    for name in sorted((inbound.keys() & unlisted) - services.keys()):
        role = role_of(name)
        if role == "application" and name not in callers and name not in entrances:
            role = "external"
        status, detail = _by_error_ratio(inbound[name])
        origin = origins.get(name) or inbound[name][0].origin
        callees[name] = Service(kind="callee", role=role, origin=origin, status=status, detail=detail)
    ratios = {}
    for name in inbound.keys() & services.keys():
        status, detail = _by_error_ratio(inbound[name])
        if status is not Status.UNKNOWN:
            ratios[name] = Observed(origin=inbound[name][0].origin, status=status, detail=detail)
    return Graph([calls[key] for key in sorted(calls)], callees, entrances, ratios)


def _resolved(traffic: Sequence[Traffic], resolver: Resolver, scope: Scope) -> tuple[list[_Edge], set[str]]:
    """The edges, and those of their ends that no other part of the source could list."""
    traced = {each.caller.name for each in traffic if each.caller}
    edges, unlisted = [], set[str]()

    def name(peer: Peer, near: _Match | None) -> _Match:
        match = resolver.resolve(peer, near.service if near else "")
        if match is None or (peer.is_workload and not scope.is_listed(match.service)):
            match = match or _Match(_own_name(peer, traced))
            unlisted.add(match.service)
        return match

    for each in traffic:
        caller = name(each.caller, resolver.resolve(each.callee)) if each.caller else None
        callee = name(each.callee, caller)
        if all(is_name(end.service) for end in (caller, callee) if end):
            edges.append(_Edge(caller, callee, each))
        else:
            resolver.notes.add(
                f"a call to {callee.service[:80]!r} is left out, since a label is no valid name"
            )
    return edges, unlisted


def _by_error_ratio(traffic: Sequence[Traffic]) -> tuple[Status, str | None]:
    requests = sum(each.requests for each in traffic)
    if requests < _FEWEST_REQUESTS:
        return Status.UNKNOWN, None
    ratio = sum(each.failures for each in traffic) / requests
    if ratio >= _DOWN_RATIO:
        return Status.DOWN, "at least half of the calls to it fail"
    if ratio >= _DEGRADED_RATIO:
        return Status.DEGRADED, f"at least {_DEGRADED_RATIO:.0%} of the calls to it fail"
    return Status.UP, None
