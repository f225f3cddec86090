"""A draft from the targets of a Prometheus: each job is a service, and each target an instance of it."""

import json
import re
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence

from faultwatch.drafting.draft import Draft, Entry, NameAllocator, require_trees
from faultwatch.drafting.heuristics import guess_min_up
from faultwatch.drafting.targets import DEFAULT_INTERVAL, PrometheusServer, Target
from faultwatch_models import InputError
from faultwatch_models.errors import unknown
from faultwatch_models.values import format_duration, parse_name

_HOST_LABELS = ("node", "kubernetes_node", "nodename", "hostname", "host")
_ZONE_LABELS = ("zone", "availability_zone", "topology_kubernetes_io_zone", "az", "datacenter", "dc")
_WITHOUT_PORT = r"(.+?)(?::[0-9]+)?"
_HOST_EXPORTERS = re.compile(
    r"(.*[-_/])?(nodes?|(node|windows)[-_]?exporter|cadvisor|kubelet)s?", re.IGNORECASE
)
_MONITORING = re.compile(
    r"prometheus|alertmanager|grafana|faultwatch|pushgateway|thanos|loki|promtail|kube-state|blackbox",
    re.IGNORECASE,
)


def from_prometheus(server: PrometheusServer, targets: Sequence[Target], only: Collection[str] = ()) -> Draft:
    draft = Draft("system", f"the targets of {server.public_url}", notes=server.notes())
    jobs = _by_job(targets, only, draft)
    chosen = [target for each in jobs.values() for target in each]
    names = NameAllocator(target.component for target in chosen)
    # What measures a machine is evidence on that machine, and no service that anyone needs.
    services = {job: each for job, each in jobs.items() if not _HOST_EXPORTERS.fullmatch(job)} or jobs
    if machines := sorted(jobs.keys() - services.keys()):
        draft.notes.append(f"these jobs only help to tell whether a host is up: {', '.join(machines)}")
    service_names = {job: names.allocate(parse_name(job), "job") for job in services}
    settings = server.settings() | {"backfill": "7d", "backfill_step": "1m"}
    if (interval := min((target.interval for target in chosen), default=DEFAULT_INTERVAL)) < DEFAULT_INTERVAL:
        settings |= {"interval": format_duration(max(interval, 1)), "timeout": "10s"}
    for metric in sorted({target.metric for each in services.values() for target in each}):
        selector = _selector(
            metric, (job for job, each in services.items() if any(t.metric == metric for t in each))
        )
        value = {"name": f"prometheus-{metric}", "query": selector, "component": "{job}/{instance}"}
        guess = "a target that can be scraped works" if metric == "up" else f"{metric} says more than up does"
        draft.collectors.append(Entry(settings | value, [guess]))
    placement = _Placement(draft, settings, names, chosen, [t for each in services.values() for t in each])
    for job, each in services.items():
        draft.services[service_names[job]] = _service(job, each, placement.place_of)
    _add_trees(draft, names, service_names)
    if any("pod" in target.labels for target in chosen):
        draft.notes.append(
            "some targets are pods, whose addresses change; --kubernetes drafts a model that lasts"
        )
    return require_trees(
        draft, "it has no targets; after a start, Prometheus takes some seconds to find them"
    )


def _by_job(targets: Sequence[Target], only: Collection[str], draft: Draft) -> dict[str, list[Target]]:
    known = sorted({target.job for target in targets})
    for job in only:
        if job not in known:
            raise InputError(f"--job: {unknown('job', job, known)}")
    jobs, seen = defaultdict(list), set[str]()
    for target in sorted(targets, key=lambda target: (target.job, target.labels["instance"])):
        if only and target.job not in only:
            continue
        try:
            parse_name(target.job), parse_name(f"{target.component}_down")
        except ValueError as error:
            draft.notes.append(f"a target of job {target.job[:80]!r} is left out: {error}")
            continue
        if target.component not in seen:
            seen.add(target.component)
            jobs[target.job].append(target)
    return jobs


def _selector(metric: str, jobs: Iterable[str]) -> str:
    pattern = "|".join(re.sub(r"[\\.+*?()|\[\]{}^$]", r"\\\g<0>", job) for job in sorted(set(jobs)))
    return f"{metric}{{job=~{json.dumps(pattern, ensure_ascii=False)}}}"


def _service(job: str, targets: Sequence[Target], place_of: Callable[[Target], str | None]) -> Entry:
    places = {target.component: place_of(target) for target in targets}
    entry = Entry({"instances": places if any(places.values()) else list(places)})
    if targets[0].is_probe and len(targets) > 1:
        entry.value["min_up"] = "all"
        entry.guesses.append("what is probed are different things, and all of them are needed")
    else:
        guess_min_up(entry, len(targets), job)
    return entry


class _Placement:
    """The hosts and zones that targets share. One that a single target has to itself would add nothing."""

    def __init__(
        self,
        draft: Draft,
        settings: dict[str, object],
        names: NameAllocator,
        scraped: Sequence[Target],
        instances: Sequence[Target],
    ) -> None:
        self._draft, self._settings, self._names = draft, settings, names
        self._scraped = [target for target in scraped if not target.is_probe]
        self._instances = [target for target in instances if not target.is_probe]
        self._host_label = self._first_label(_HOST_LABELS)
        self._zone_label = self._first_label(_ZONE_LABELS)
        self._hosts = self._shared("host", self._host, lambda target: target.component)
        self._zones = self._shared("zone", self._zone, self._host)
        self._add_zones()
        self._add_hosts()

    def place_of(self, target: Target) -> str | None:
        if target.is_probe:
            return None
        return self._hosts.get(self._host(target)) or self._zones.get(self._zone(target))

    def _first_label(self, candidates: Sequence[str]) -> str:
        return next((name for name in candidates if any(name in t.labels for t in self._instances)), "")

    def _host(self, target: Target) -> str:
        address = re.fullmatch(_WITHOUT_PORT, target.labels["instance"])
        return target.labels.get(self._host_label) or (address[1] if address else "")

    def _zone(self, target: Target) -> str:
        return target.labels.get(self._zone_label, "")

    def _shared(
        self, kind: str, place: Callable[[Target], str], user: Callable[[Target], str]
    ) -> dict[str, str]:
        users = defaultdict(set)
        for target in self._scraped:
            users[place(target)].add(user(target))
        shared = sorted({place(target) for target in self._instances if len(users[place(target)]) > 1})
        return {each: self._names.allocate(parse_name(each), kind) for each in shared if _is_name(each)}

    def _add_zones(self) -> None:
        for name in self._zones.values():
            self._draft.zones[name] = Entry({}, [f"targets with this {self._zone_label} label fail together"])
        self._add_collector("zone", self._zones, self._zone_label, self._up_selector())

    def _add_hosts(self) -> None:
        zones = defaultdict[str, set[str]](set)
        for target in self._scraped:
            zones[self._host(target)] |= {self._zone(target)} - {""}
        for host, name in self._hosts.items():
            zone = self._zones.get(min(zones[host], default=""))
            guess = "targets with this address or label share a machine"
            if len(zones[host]) > 1:
                guess += f", though their zones differ: {', '.join(sorted(zones[host]))}"
            self._draft.hosts[name] = Entry({"zone": zone} if zone else {}, [guess])
        series = f'label_replace({self._up_selector()}, "machine", "$1", "instance", "{_WITHOUT_PORT}")'
        if self._host_label:
            series = f'label_replace({series}, "machine", "$1", "{self._host_label}", "(.+)")'
        self._add_collector("host", self._hosts, "machine", series)

    def _up_selector(self) -> str:
        return _selector("up", (target.job for target in self._scraped))

    def _add_collector(self, kind: str, places: Mapping[str, str], label: str, series: str) -> None:
        if not places:
            return
        # Without the second test, a place with one target left would be down whenever that target is.
        query = f"max by ({label}) ({series}) and count by ({label}) ({series}) > 1"
        value: dict[str, object] = {"name": f"prometheus-{kind}s", "query": query, "label": label}
        if renamed := {written: name for written, name in places.items() if written != name}:
            value["rename"] = renamed
        guess = f"a {kind} is down when none of its targets can be scraped"
        self._draft.collectors.append(Entry(self._settings | value, [guess]))


def _is_name(text: str) -> bool:
    try:
        return bool(parse_name(text) and parse_name(f"{text}-host_down"))
    except ValueError:
        return False


def _add_trees(draft: Draft, names: NameAllocator, services: Mapping[str, str]) -> None:
    needed = [name for job, name in services.items() if not _MONITORING.search(job)]
    if len(needed) > 1:
        everything = names.allocate("all", "jobs")
        guess = "users need every job but monitoring; Prometheus does not know which job needs which"
        draft.services[everything] = Entry({"all_of": needed}, [guess])
        draft.add_tree(everything, "this is what users notice")
    for name in services.values():
        if len(needed) < 2 or name not in needed:
            draft.add_tree(name, "this job matters by itself")
