"""The numbers of a design, and candidates that halve them.

A fixed probability is halved, but not planned maintenance. Expressions, distributions, bathtub rates,
networks and transfers are named as not considered.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from faultwatch_models.formatting import format_downtime, format_names, format_percent
from faultwatch_models.improvements.design import Candidate, Design, Step
from faultwatch_models.improvements.learned import scaled
from faultwatch_models.improvements.patches import Data, patched
from faultwatch_models.improvements.results import ImprovementKind
from faultwatch_models.improvements.screening import Screen
from faultwatch_models.schema.laws.lifetimes import YEAR
from faultwatch_models.schema.model import DEFAULT_MTBF, DEFAULT_MTTR, LAWS, Event
from faultwatch_models.values import complement, format_duration, parse_duration

_Path = tuple[str, ...]


class Numbers(NamedTuple):
    """Events whose numbers are written as one: a host's, or those of a service's instances."""

    name: str
    entries: dict[_Path, list[str]]
    """Where the numbers are written, and the events that take them from there."""

    @property
    def events(self) -> list[str]:
        return [event for each in self.entries.values() for event in each]


def numbers_of(design: Design) -> list[Numbers]:
    """Those that the tree depends on. What a part gives the same rates, as primary and standby, is one."""
    found: dict[object, Numbers] = {}
    leaves = design.tree.forest.leaves.index
    for name, entries in _entries(design):
        numbers = Numbers(name, entries)
        if leaves.keys().isdisjoint(numbers.events) or not design.borrowed.isdisjoint(numbers.events):
            continue
        part, event = design.setting.part_of.get(name), design.model.events[numbers.events[0]]
        key = (part, event.rates) if part and event.rates else name
        first = found.get(key)
        found[key] = Numbers(part or name, first.entries | entries) if first else numbers
    return list(found.values())


def _entries(design: Design) -> Iterator[tuple[str, dict[_Path, list[str]]]]:
    for name in design.section("events"):
        # Planned work is decided on: it is no failure to make rarer, and no number to measure.
        if design.model.events[name].when != "maintenance":
            yield name, {("events", name): [name]}
    for section in ("zones", "hosts"):
        for name in design.section(section):
            yield name, {(section, name): [f"{name}_down"]}
    for name, service in design.services.items():
        entries: dict[_Path, list[str]] = {}
        for member, own in service.instances.items():
            path = ("services", name, "instances", member) if own.has_law else ("services", name)
            entries.setdefault(path, []).append(f"{member}_down")
        yield name, entries


def rate_candidates(design: Design, screen: Screen) -> Iterator[Candidate]:
    kinds: tuple[ImprovementKind, ...] = ("halve_repair_time", "halve_failure_rate")
    for numbers in numbers_of(design):
        bound = None
        for kind in kinds:
            repair = kind == "halve_repair_time"
            if all(_halved(design.model.events[name], repair) for name in numbers.events):
                bound = _bound(design, screen, numbers) if bound is None else bound
                yield Candidate(kind, numbers.name, bound, partial(_steps, design, numbers, repair))


def without_rates(design: Design) -> list[str]:
    """The events of the tree that have no rate to halve."""
    events = design.model.events
    names = [name for numbers in numbers_of(design) for name in numbers.events]
    return [design.label(n) for n in names if events[n].house is None and not _halved(events[n], False)]


def _bound(design: Design, screen: Screen, numbers: Numbers) -> float:
    """No law's probability falls by more than half, since each is concave in its rates."""
    events, baselines = design.tree.model.events, design.facts.baselines
    totals = {name: baselines.get(name, events[name].long_run_probability) for name in numbers.events}
    halves = {name: scaled(p, 0.5) if events[name].rates else p / 2 for name, p in totals.items()}
    return screen.lowering(numbers.events, replace(design.facts, probabilities=halves))


def _steps(design: Design, numbers: Numbers, repair: bool) -> list[Step]:
    patch: Data = {}
    for path, names in numbers.entries.items():
        keys = _halved(design.model.events[names[0]], repair) or {}
        if not design.setting.is_discovered:
            keys = _news(design.data, path, keys, repair)
        for step in reversed(path):
            keys = {step: keys}
        patch = patched(patch, keys)
    first, caveats = design.model.events[numbers.events[0]], []
    if learned := [design.label(name) for name in numbers.events if name in design.learned.baselines]:
        caveats.append(
            f"The figure is for half of what was learned of {format_names(learned, 3)}. The edit halves only "
            "the written number, which history outweighs: the real system must change."
        )
    what = "repair time" if repair else "probability" if _is_fixed(first) else "failure rate"
    present = _present(design, numbers, repair)
    in_overlay = all(len(path) == 2 for path in numbers.entries) and "events" not in patch
    return [
        Step(
            f"Halve the {what} of {design.label(numbers.name)}{present}",
            patch,
            tuple(caveats),
            learned=design.learned.halved(numbers.events, design.model, repair=repair),
            overlay=patch if in_overlay else None,
        )
    ]


def _news(data: Data, path: _Path, keys: Data, repair: bool) -> Data:
    """Leave out the time that stays, if it is written already."""
    for step in path:
        data = data[step]
    same = "mtbf" if repair else "mttr"
    return {key: value for key, value in keys.items() if key != same or same not in data}


def _present(design: Design, numbers: Numbers, repair: bool) -> str:
    """The number as it stands, if all the events have one."""
    events = design.model.events
    rates = {design.learned.rates.get(name) or events[name].rates for name in numbers.events}
    first = events[numbers.events[0]]
    if len(rates) == 1 and (pair := rates.pop()):
        time = format_downtime(1 / pair[1] if repair else 1 / pair[0], 3)
        return f", from {time}" if repair else f", from once in {time}"
    return f", from {format_percent(first.long_run_probability)}" if _is_fixed(first) else ""


def _is_fixed(event: Event) -> bool:
    return event.probability is not None or event.availability is not None


def _halved(event: Event, repair: bool) -> Data | None:
    """The keys that halve an event's repair time or failure rate; None if its law has no such number."""
    if event.rates:
        mtbf, mttr = event.mtbf or DEFAULT_MTBF, event.mttr or DEFAULT_MTTR
        keys = {"mtbf": _time(mtbf if repair else 2 * mtbf), "mttr": _time(mttr / 2 if repair else mttr)}
        return keys if event.has_law else keys | {"guess": "true"}
    key = next(key for key in LAWS if getattr(event, key) is not None)
    law = getattr(event, key)
    if repair:
        return {key: {"mttr": _time(law.mttr / 2)}} if getattr(law, "mttr", None) else None
    if key == "probability":
        return {key: repr(law / 2)}
    if key == "availability":
        return {key: repr(complement(complement(law) / 2))}
    if key in ("exponential", "periodic_test"):
        return {key: {"mttf": _time(2 * law.mttf)}}
    if key == "weibull":
        return {key: {"scale": _time(law.scale * 2 ** min(1 / law.shape, 30))}}
    return None


def _time(seconds: float) -> str:
    text = f"{seconds // YEAR:.0f}y" if seconds % YEAR == 0 else format_duration(seconds)
    return text if len(text) < 16 and parse_duration(text) == seconds else repr(seconds)
