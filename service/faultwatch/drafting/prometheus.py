"""A draft from the targets of a Prometheus: each job is a service, and each target an instance of it."""

import glob
import re
from collections import defaultdict
from collections.abc import Callable, Collection, Mapping, Sequence

from faultwatch.drafting.draft import Draft, Entry, NameAllocator, require_trees
from faultwatch.drafting.heuristics import guess_redundancy
from faultwatch.drafting.targets import DEFAULT_INTERVAL, PrometheusServer, Target
from faultwatch_collectors.discovery.conventions import (
    HOST_EXPORTERS,
    HOST_LABELS,
    PROBE_METRIC,
    WITHOUT_PORT,
    ZONE_LABELS,
    role_of,
)
from faultwatch_collectors.discovery.queries import is_name, one_of, selector
from faultwatch_models import InputError
from faultwatch_models.errors import unknown
from faultwatch_models.values import format_duration, parse_name


def from_prometheus(server: PrometheusServer, targets: Sequence[Target], only: Collection[str] = ()) -> Draft:
    draft = Draft("system", f"the targets of {server.public_url}", notes=server.notes())
    jobs = _by_job(targets, only, draft)
    chosen = [target for each in jobs.values() for target in each]
    names = NameAllocator(target.component for target in chosen)
    # What measures a machine is evidence on that machine, and no service that anyone needs.
    services = {job: each for job, each in jobs.items() if not HOST_EXPORTERS.fullmatch(job)} or jobs
    if machines := sorted(jobs.keys() - services.keys()):
        draft.notes.append(f"these jobs only help to tell whether a host is up: {', '.join(machines)}")
    service_names = {job: names.allocate(parse_name(job), "job") for job in services}
    settings = server.settings() | {"backfill": "7d", "backfill_step": "1m"}
    if (interval := min((target.interval for target in chosen), default=DEFAULT_INTERVAL)) < DEFAULT_INTERVAL:
        settings |= {"interval": format_duration(max(interval, 1)), "timeout": "10s"}
    for metric in sorted({target.metric for each in services.values() for target in each}):
        exporting = (job for job, each in services.items() if any(t.metric == metric for t in each))
        draft.collectors.append(_collector(settings, metric, one_of("job", exporting)))
    if draft.collectors:
        draft.collectors[0].value |= _listing(services, None if only else {target.job for target in targets})
    placement = _Placement(draft, settings, names, chosen, [t for each in services.values() for t in each])
    for job, each in services.items():
        draft.services[service_names[job]] = _service(job, each, placement.place_of)
    _add_trees(draft, names, service_names)
    if any("pod" in target.labels for target in chosen):
        draft.notes.append("some targets are pods, whose addresses change; --follow gives a model that lasts")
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


def _collector(settings: dict[str, object], metric: str, jobs: str) -> Entry:
    query, guess = selector(metric, jobs), f"{metric} says more than up does"
    if metric == "up":
        guess = "a target that can be scraped works"
    elif metric != PROBE_METRIC:
        query = f"min by (job, instance) ({query} or {selector('up', jobs)})"
        guess += ", and what has lost its exporter is down with it"
    value = {"name": f"prometheus-{metric}", "query": query, "component": "{job}/{instance}"}
    return Entry(settings | value, [guess])


def _listing(jobs: Collection[str], known: Collection[str] | None) -> dict[str, object]:
    """The settings that notice when targets come and go. With `known`, a job that is new counts too."""
    query = selector("up", one_of("job", jobs), 'instance!=""')
    if known:
        # Scraping faultwatch is the next step after a draft, and does not outdate it.
        new = selector("up", 'instance!=""', 'job!~"|.*faultwatch.*"')
        query += f" or ({new} unless {selector('up', one_of('job', known))})"
    return {"lists": [f"{glob.escape(parse_name(job))}/*" for job in jobs], "list_query": query}


def _service(job: str, targets: Sequence[Target], place_of: Callable[[Target], str | None]) -> Entry:
    places = {target.component: place_of(target) for target in targets}
    entry = Entry({"instances": places if any(places.values()) else list(places)})
    if targets[0].is_probe and len(targets) > 1:
        entry.value["min_up"] = "all"
        entry.guesses.append("what is probed are different things, and all of them are needed")
    else:
        guess_redundancy(entry, len(targets), job)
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
        self._host_label = self._first_label(HOST_LABELS)
        self._zone_label = self._first_label(ZONE_LABELS)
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
        address = re.fullmatch(WITHOUT_PORT, target.labels["instance"])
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
        return {each: self._names.allocate(parse_name(each), kind) for each in shared if is_name(each)}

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
        series = f'label_replace({self._up_selector()}, "machine", "$1", "instance", "{WITHOUT_PORT}")'
        if self._host_label:
            series = f'label_replace({series}, "machine", "$1", "{self._host_label}", "(.+)")'
        self._add_collector("host", self._hosts, "machine", series)

    def _up_selector(self) -> str:
        return selector("up", one_of("job", (target.job for target in self._scraped)))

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


def _add_trees(draft: Draft, names: NameAllocator, services: Mapping[str, str]) -> None:
    needed = [name for job, name in services.items() if role_of(job) == "application"]
    if len(needed) > 1:
        everything = names.allocate("all", "jobs")
        guess = "users need every job but monitoring; Prometheus does not know which job needs which"
        draft.services[everything] = Entry({"all_of": needed}, [guess])
        draft.add_tree(everything, "this is what users notice")
    for job, name in services.items():
        if (len(needed) < 2 or name not in needed) and not (needed and role_of(job) == "load_generator"):
            draft.add_tree(name, "this job matters by itself")
