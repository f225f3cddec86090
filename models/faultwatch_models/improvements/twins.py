"""A redundant twin of an event in a plain fault tree, and the shared causes that a new event joins."""

from collections.abc import Iterator, Sequence
from functools import partial

from faultwatch_models.improvements.design import Candidate, Design, Step
from faultwatch_models.improvements.patches import Data, difference, patched, with_name
from faultwatch_models.improvements.screening import Screen

INDEPENDENT = "It counts as failing apart from the rest, since no shared cause is written or learned."


def twin_candidates(design: Design, screen: Screen) -> Iterator[Candidate]:
    for name in design.section("events"):
        if _may_have_twin(design, name):
            group = design.group_of.get(name)
            # One more member changes every share of a group that is not a beta group.
            changes_shares = group and design.tree.model.common_cause[group].method != "beta"
            bound = design.bounds.upper if changes_shares else screen.removing([name])
            yield Candidate("add_instance", name, bound, partial(_steps, design, name))


def _may_have_twin(design: Design, name: str) -> bool:
    if name not in design.under_top or name in design.entangled or name in design.borrowed:
        return False
    component = design.model.components.get(design.model.component_of(name))
    if component and component.kind != "other":
        return False
    event = design.model.events[name]
    # Only a thing that goes down can be had twice: not a cause, a slowdown or planned work.
    is_failure = event.kind == "basic" and event.when == "down" and event.outages is None
    return is_failure and event.house is None and event.cost is None


def _steps(design: Design, name: str) -> list[Step]:
    stem = design.model.component_of(name) if design.is_whole_component(name) else name
    twin = design.free_name(stem)
    pair = design.free_name(f"{stem}-and", [twin])
    users = [key for key in ("gates", "services", "hosts", "zones") if key in design.data]
    data = design.data | {key: with_name(design.data[key], name, pair) for key in users}
    event = patched(design.section("events")[name], {"component": None, "description": None})
    patch: Data = {"events": {twin: event}, "gates": {pair: {"and": [name, twin]}}}
    if trees := [key for key, each in design.section("trees").items() if each.get("top") == name]:
        patch["trees"] = {key: {"top": pair} for key in trees}
    grouped = joining(data, [name], [twin])
    caveats = ["Either of the two must be enough."]
    if not (grouped or is_hit(design, [name])):
        caveats.append(INDEPENDENT)
    patch = difference(design.data, patched(data, patch | grouped))
    return [Step(f"Add a redundant twin of {design.label(name)}", patch, tuple(caveats), {twin: [name]})]


def is_hit(design: Design, events: Sequence[str]) -> bool:
    """Whether a learned cause has one of these events as a member."""
    components = list(map(design.model.component_of, events))
    return any(not shock.hits.keys().isdisjoint(components) for shock in design.learned.shocks)


def joining(data: Data, siblings: Sequence[str], events: Sequence[str]) -> Data:
    """The patch that puts new events in the written group of several of their siblings, or of the one."""
    groups = data.get("common_cause") or {}
    shared = {name: len(set(group["members"]).intersection(siblings)) for name, group in groups.items()}
    name = max(shared, key=shared.__getitem__, default=None)
    if name is None or shared[name] < min(len(siblings), 2):
        return {}
    return {"common_cause": {name: {"members": [*groups[name]["members"], *events]}}}
