"""Prometheus's own targets: which there are, which work, and which have left rather than gone silent."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from faultwatch_collectors.discovery.conventions import (
    CLUSTER_LABELS,
    EXPORTER_UP_METRICS,
    HOST_LABELS,
    PROBE_METRIC,
    ZONE_LABELS,
)
from faultwatch_collectors.discovery.memory import KnownTarget, Memory, end_of_hour
from faultwatch_collectors.discovery.queries import Answer, Row, by, duration, one_of, selector, window
from faultwatch_models.status.condition import Status

ORIGIN = "targets"
POD_LABELS = ("pod", "kubernetes_pod_name", "pod_name", "k8s_pod_name")
NAMESPACE_LABELS = ("namespace", "kubernetes_namespace", "k8s_namespace_name")

# Behind Thanos or Mimir, these external labels tell which Prometheus scraped a target.
_SCRAPER_LABELS = (*CLUSTER_LABELS, "prometheus", "monitor")
_IDENTITY = ("job", "instance")
_LABELS = (*_IDENTITY, *_SCRAPER_LABELS, *HOST_LABELS, *ZONE_LABELS, *POD_LABELS, *NAMESPACE_LABELS)


class Target(NamedTuple):
    row: Row
    origin: str
    answers: Status
    """Whether it can be scraped."""
    status: Status
    """Whether it works, or its subject if it is an exporter."""
    detail: str | None = None
    is_probe: bool = False
    is_new: bool = False
    metric: str = "up"
    """The metric that says whether it works."""

    @property
    def job(self) -> str:
        return self.row.get("job")

    @property
    def name(self) -> str:
        return f"{self.job}/{self.row.get('instance')}"


class TimeLimits(NamedTuple):
    """The source's settings of the same names."""

    max_age: float
    start_time: float
    forget_after: float


def expressions(scope: Sequence[str], limit: str, max_age: float) -> dict[str, str]:
    up = selector("up", limit, *scope)
    subjects = selector("", one_of("__name__", EXPORTER_UP_METRICS), limit, *scope)
    every_up = selector("up", *scope)
    return {
        "scrapers": by("max", _SCRAPER_LABELS, f"timestamp({every_up})"),
        "earlier_scrapers": by("count", _SCRAPER_LABELS, f"{every_up} offset {duration(max_age)}"),
        # Prometheus marks a target that it drops as stale, which ends the series before its samples are old.
        "dropped": by("count", _IDENTITY, f"count_over_time({up}{window(max_age)}) unless {up}"),
        "subject": by("min", (*_IDENTITY, "__name__"), subjects),
        "scraped": by("max", _IDENTITY, f"timestamp({up})"),
        "up": by("max", _LABELS, up),
    }


def current_targets(
    answer: Answer, memory: Memory, limits: TimeLimits
) -> tuple[list[Target], dict[str, str]]:
    """The targets that have not left, and the origins that are silent. It updates `memory`."""
    now, parts = answer.time, answer.parts
    healthy = {_origin(row) for row in parts["scrapers"] if now - row.value <= limits.max_age}
    # A Prometheus that has just started comes to its targets one by one, and none of those is new.
    established = set(map(_origin, parts["earlier_scrapers"]))
    fresh = {_identity(row) for row in parts["scraped"] if now - row.value <= limits.max_age}
    dropped = set(map(_identity, parts["dropped"]))
    subjects = {_identity(row): row for row in sorted(parts["subject"], key=lambda row: -row.value)}
    listed = {
        _identity(row): row for row in sorted(parts["up"], key=lambda row: row.value) if all(_identity(row))
    }
    earlier = _known(memory)
    jobs = {job for job, _ in (*listed, *earlier)}
    probing = {job for (job, _), row in subjects.items() if row.get("__name__") == PROBE_METRIC}
    probing |= {job for job, instance in listed if "://" in instance}
    memory.probe_jobs = sorted(probing.union(memory.probe_jobs) & jobs)

    kept = defaultdict[str, dict[str, KnownTarget]](dict)
    targets = []
    for key in sorted(listed.keys() | earlier.keys()):
        job, instance = key
        known, is_probe = earlier.get(key), job in memory.probe_jobs
        if row := listed.get(key):
            appeared = now if earlier and _origin(row) in established else None
            new_since = known.new_since if known else appeared
            known = KnownTarget(
                scraper=_origin(row), labels=dict(row.labels), heard=end_of_hour(now), new_since=new_since
            )
        elif known is None or _has_left(known, key in dropped, healthy, now, limits):
            continue
        if row and key in fresh:
            status, detail = _status(row, subjects.get(key), is_probe)
            if status is Status.UP or now - (known.new_since or 0) >= limits.start_time:
                known.new_since = None
            answers = Status.UP if row.value == 1 else Status.DOWN
            metric = subjects[key].get("__name__") if key in subjects else "up"
            targets.append(
                Target(row, known.scraper, answers, status, detail, is_probe, bool(known.new_since), metric)
            )
        else:
            unseen = Status.UNKNOWN
            targets.append(Target(Row(known.labels, 0), known.scraper, unseen, unseen, None, is_probe))
        kept[job][instance] = known
    memory.targets = dict(kept)
    # Every job's service has the plain origin, so that is silent only when all are.
    silent = {each.origin for each in targets} - healthy - {ORIGIN}
    if targets and not healthy:
        silent.add(ORIGIN)
    return targets, dict.fromkeys(sorted(silent), "Prometheus has no recent scrape of any of them")


def _has_left(
    known: KnownTarget, is_dropped: bool, healthy: set[str], now: float, limits: TimeLimits
) -> bool:
    if is_dropped and healthy:
        return True
    if known.scraper not in healthy:
        known.missed_since = None
        return now - known.heard > limits.forget_after
    # A Prometheus that has just started has yet to scrape some of its targets.
    known.missed_since = known.missed_since or now
    return now - known.missed_since >= limits.max_age


def _status(up: Row, subject: Row | None, is_probe: bool) -> tuple[Status, str | None]:
    if up.value != 1 and is_probe:
        return Status.UNKNOWN, "its prober cannot be scraped"
    if up.value != 1:
        return Status.DOWN, "it cannot be scraped"
    if subject and subject.value != 1:
        return Status.DOWN, f"{subject.get('__name__')} is {subject.value:g}"
    return Status.UP, None


def _known(memory: Memory) -> dict[tuple[str, str], KnownTarget]:
    return {(job, name): known for job, each in memory.targets.items() for name, known in each.items()}


def _identity(row: Row) -> tuple[str, str]:
    return row.get("job"), row.get("instance")


def _origin(row: Row) -> str:
    scraper = ", ".join(filter(None, map(row.get, _SCRAPER_LABELS)))
    return f"{ORIGIN} of {scraper}" if scraper else ORIGIN
