"""A draft from the targets of a Prometheus: each job is a service, and each target an instance of it."""

import glob
import json
from collections.abc import Collection, Mapping, Sequence

from faultwatch.drafting.draft import Draft, Entry, NameAllocator, require_trees
from faultwatch.drafting.heuristics import guess_redundancy
from faultwatch.drafting.targets import DEFAULT_INTERVAL, PrometheusServer, read_targets
from faultwatch_collectors.discovery.conventions import (
    HOST_EXPORTERS,
    HOST_LABELS,
    PROBE_METRIC,
    WITHOUT_PORT,
    ZONE_LABELS,
)
from faultwatch_collectors.discovery.jobs import read_jobs
from faultwatch_collectors.discovery.memory import Memory
from faultwatch_collectors.discovery.queries import Row, one_of, selector
from faultwatch_collectors.discovery.targets import POD_LABELS, Target
from faultwatch_models import InputError
from faultwatch_models.errors import unknown
from faultwatch_models.inventory import Service
from faultwatch_models.values import format_duration, tidy


def draft_prometheus(server: PrometheusServer, only: Collection[str]) -> Draft:
    active = server.active_targets()
    intervals = (each.interval for each in active if not only or each.target.job in only)
    return from_prometheus(
        server, read_targets(server, active), only, min(intervals, default=DEFAULT_INTERVAL)
    )


def from_prometheus(
    server: PrometheusServer,
    targets: Sequence[Target],
    only: Collection[str] = (),
    interval: float = DEFAULT_INTERVAL,
) -> Draft:
    """`only` limits the jobs, and `interval` is the shortest at which they are scraped."""
    known = sorted({target.job for target in targets})
    for job in only:
        if job not in known:
            raise InputError(f"--job: {unknown('job', job, known)}")
    chosen = [target for target in targets if not only or target.job in only]
    inventory = read_jobs([_tidied(target) for target in chosen], None, Memory())
    draft = Draft("system", f"the targets of {server.public_url}", notes=[*server.notes(), *inventory.notes])
    unserved = {target.job for target in chosen} - inventory.services.keys()
    if machines := sorted(filter(HOST_EXPORTERS.fullmatch, unserved)):
        draft.notes.append(f"these jobs only help to tell whether a host is up: {', '.join(machines)}")
    if any(target.row.get(*POD_LABELS) for target in chosen):
        draft.notes.append("some targets are pods, whose addresses change; --follow gives a model that lasts")

    settings = server.settings() | {"backfill": "7d", "backfill_step": "1m"}
    if interval < DEFAULT_INTERVAL:
        settings |= {"interval": format_duration(max(interval, 1)), "timeout": "10s"}
    served = [target for target in chosen if tidy(target.job) in inventory.services]
    for metric in sorted({target.metric for target in served}):
        jobs = one_of("job", (target.job for target in served if target.metric == metric))
        draft.collectors.append(_collector(settings, metric, jobs))
    if draft.collectors:
        draft.collectors[0].value |= _listing(sorted({each.job for each in served}), None if only else known)

    names = NameAllocator(instance for each in inventory.services.values() for instance in each.instances)
    services = {job: names.allocate(job, "job") for job in sorted(inventory.services)}
    hosts = {host: names.allocate(host, "host") for host in sorted(inventory.nodes)}
    zones = {zone: names.allocate(zone, "zone") for zone in sorted(inventory.zones)}
    for name in zones.values():
        draft.zones[name] = Entry({}, ["targets with this zone label fail together"])
    for host, name in hosts.items():
        zone = inventory.nodes[host].zone
        guess = "targets with this address or label share a machine"
        draft.hosts[name] = Entry({"zone": zones[zone]} if zone else {}, [guess])
    scraped = [target for target in chosen if not target.is_probe]
    for kind, places in (("zone", zones), ("host", hosts)):
        if places:
            draft.collectors.append(_place_collector(settings, kind, places, scraped))
    for job, name in services.items():
        draft.services[name] = _service(job, inventory.services[job], hosts, zones)
    _add_trees(draft, names, {name: inventory.services[job] for job, name in services.items()})
    return require_trees(
        draft, "it has no targets; after a start, Prometheus takes some seconds to find them"
    )


def _tidied(target: Target) -> Target:
    """With its labels as a collector names them."""
    return target._replace(row=Row({name: tidy(text) for name, text in target.row.labels.items()}, 0))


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
    return {"lists": [f"{glob.escape(tidy(job))}/*" for job in jobs], "list_query": query}


def _service(job: str, service: Service, hosts: Mapping[str, str], zones: Mapping[str, str]) -> Entry:
    places = {
        name: hosts.get(each.node or "") or zones.get(each.zone or "")
        for name, each in service.instances.items()
    }
    entry = Entry({"instances": places if any(places.values()) else list(places)})
    if service.min_up and service.min_up.count == "all" and len(places) > 1:
        entry.value["min_up"] = "all"
        entry.guesses.append("what is probed are different things, and all of them are needed")
    else:
        guess_redundancy(entry, len(places), job)
    return entry


def _place_collector(
    settings: dict[str, object], kind: str, places: Mapping[str, str], scraped: Sequence[Target]
) -> Entry:
    """Its query finds a target's host or zone as discovery does: the first of the usual labels counts."""
    labels = HOST_LABELS if kind == "host" else ZONE_LABELS
    sources = [(label, "(.+)") for label in labels if any(label in each.row.labels for each in scraped)]
    if kind == "host":
        sources.append(("instance", WITHOUT_PORT))
    series = selector("up", one_of("job", (target.job for target in scraped)))
    for label, pattern in reversed(sources):
        series = f'label_replace({series}, "place", "$1", "{label}", {json.dumps(pattern)})'
    # Without the second test, a place with one target left would be down whenever that target is.
    query = f"max by (place) ({series}) and count by (place) ({series}) > 1"
    value: dict[str, object] = {"name": f"prometheus-{kind}s", "query": query, "label": "place"}
    if renamed := {written: name for written, name in places.items() if written != name}:
        value["rename"] = renamed
    return Entry(settings | value, [f"a {kind} is down when none of its targets can be scraped"])


def _add_trees(draft: Draft, names: NameAllocator, services: Mapping[str, Service]) -> None:
    needed = [name for name, service in services.items() if service.role == "application"]
    if len(needed) > 1:
        everything = names.allocate("all", "jobs")
        guess = "users need every job but monitoring; Prometheus does not know which job needs which"
        draft.services[everything] = Entry({"all_of": needed}, [guess])
        draft.add_tree(everything, "this is what users notice")
    for name, service in services.items():
        if (len(needed) < 2 or name not in needed) and not (needed and service.role == "load_generator"):
            draft.add_tree(name, "this job matters by itself")
