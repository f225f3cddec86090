"""Candidates that cut a tie: a dependency that becomes optional, and a shared cause that is broken.

No need is made optional if it is a place, a tree's top, a balancer's backends, or what most services stand
behind. The members of a broken cause fail as often as before, but apart.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

from faultwatch_models.engine.leaves.common_cause import SharedCauses
from faultwatch_models.formatting import format_names
from faultwatch_models.improvements.changes import Changes
from faultwatch_models.improvements.design import Candidate, Design, RunningService, Step, label_of
from faultwatch_models.improvements.patches import Data
from faultwatch_models.improvements.screening import Screen
from faultwatch_models.schema.queries import names_under
from faultwatch_models.schema.sections.requirements import Requirement, listed, names_needed

_STILL_FAIL = "Each member still fails as often, but apart from the others. The model cannot say how."


def optional_candidates(design: Design, screen: Screen, changes: Changes) -> Iterator[Candidate]:
    """Only a service of one's own can learn to do without something, and only without another service."""
    watched = {tree.top for tree in design.model.all_trees().values()}
    fixed = watched | design.section("hosts").keys() | design.section("zones").keys()
    for service in design.services.values():
        if changes.is_outside(service) or _only_forwards(design, service):
            continue
        part = design.setting.part_of.get(service.name)
        for index, need in enumerate(listed(service.definition.needs)):
            names = names_needed(need)
            is_within = part and any(design.setting.part_of.get(name) == part for name in names)
            if fixed.isdisjoint(names) and not is_within:
                steps = partial(_optional, design, service, index)
                bound = screen.dropping(service.name, need)
                if bound > 0 and not _is_most_of_the_system(design, names):
                    yield Candidate("make_optional", service.name, bound, steps, detail=",".join(names))


def _is_most_of_the_system(design: Design, names: Sequence[str]) -> bool:
    """Whether over half of the services stand behind these. Doing without them is giving up on the tree."""
    below = {each for name in names for each in names_under(design.model, name)}
    count = sum(not below.isdisjoint(each.events) for each in design.services.values())
    return count > max(len(design.services) / 2, len(names))


def _only_forwards(design: Design, service: RunningService) -> bool:
    """Whether a choice of backends is all that it needs, as for a load balancer."""
    needs = listed(service.definition.needs)
    if design.setting.part_of.get(service.name) and any(isinstance(n, Requirement) and n.of for n in needs):
        return True
    return len(needs) == 1 and (
        isinstance(needs[0], Requirement) or service.name in design.setting.forwarders
    )


def _optional(design: Design, service: RunningService, index: int) -> list[Step]:
    name, written = service.name, design.section("services")[service.name]["needs"]
    left = [each for at, each in enumerate(written) if at != index] if isinstance(written, list) else []
    callees = names_needed(listed(service.definition.needs)[index])
    shown = format_names(callees, 4)
    patch: Data = {"services": {name: {"needs": left or None}}}
    if not design.section("trees"):
        # What nothing needs would become a tree.
        patch["trees"] = {key: {"top": tree.top} for key, tree in design.model.all_trees().items()}
    caveat = (
        f"This holds only if {service.label} gives good answers without {shown}, which the model cannot tell."
    )
    facts = design.setting.provenance.get(service.label, {})
    found = [facts.get(f"needs {callee}") for callee in callees]
    # An overlay can make optional only the calls that discovery found.
    is_discovered = all(each and each.origin != "overlay" for each in found)
    overlay = {"services": {name: {"optional": callees}}} if is_discovered else None
    return [Step(f"Make {service.label} work without {shown}", patch, (caveat,), overlay=overlay)]


def cause_candidates(design: Design, screen: Screen) -> Iterator[Candidate]:
    leaves = design.tree.forest.leaves
    for group, _ in leaves.dependences:
        if isinstance(group, SharedCauses) and group.name in design.model.common_cause:
            members = group.group.members
            bound = screen.removing(group.events[len(members) :])
            yield Candidate("break_shared_cause", group.name, bound, partial(_written, design, group.name))
    if shocks := leaves.shock_leaves(design.facts.shocks):
        for shock, name, components in zip(shocks.shocks, shocks.names, shocks.members, strict=True):
            others = tuple(each for each in design.learned.shocks if each is not shock)
            summary = f"Find and remove what takes down {format_names(components, 4)} together"
            caveat = "This cause was learned from history, so there is nothing to edit."
            step = Step(summary, {}, (_STILL_FAIL, caveat), learned=replace(design.learned, shocks=others))
            # Without it, another cause may take a larger share of its members.
            bound = shock.probability if len(shocks.shocks) == 1 else design.bounds.upper
            yield Candidate("break_shared_cause", name, bound, partial(list, [step]))


def _written(design: Design, name: str) -> list[Step]:
    members = [design.model.component_of(each) for each in design.model.common_cause[name].members]
    if name in design.section("common_cause"):
        patch: Data = {"common_cause": {name: None}}
    else:
        patch = {"services": {name: {"beta": None}}}
    is_of_service = name in design.services
    what = f"every instance of {label_of(name)}" if is_of_service else f"{format_names(members, 4)} ({name})"
    overlay = {"services": {name: {"beta": "0"}}} if is_of_service else patch
    return [Step(f"Remove the shared cause that takes down {what}", patch, (_STILL_FAIL,), overlay=overlay)]
