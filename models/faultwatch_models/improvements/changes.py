"""Candidates that can be ordered: a further instance of a service, or another place for one.

A new instance goes on a host or zone, as its siblings are. An odd `majority` gets two, and a plain event a
twin if its `when` is `down`. A primary gets none, nor does a single service that runs nowhere in a model
with places: that is an outside one. A move is to a place that the service does not use.
"""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property, partial
from itertools import combinations_with_replacement

from faultwatch_models.formats.authoring.topology import NUMBER_KEYS
from faultwatch_models.improvements.design import Candidate, Design, RunningService, Step
from faultwatch_models.improvements.patches import Data, difference, patched, with_name
from faultwatch_models.improvements.screening import Screen
from faultwatch_models.improvements.twins import INDEPENDENT, is_hit, joining
from faultwatch_models.inventory.building import GUESSED_BETA
from faultwatch_models.schema.gates import Formula, formulas
from faultwatch_models.schema.model import LAWS

_PLACES_PAIRED = 12


class Changes:
    def __init__(self, design: Design, screen: Screen) -> None:
        self._design, self._screen = design, screen
        self._hosts, self._zones = design.section("hosts"), design.section("zones")

    def candidates(self) -> Iterator[Candidate]:
        for service in self._design.services.values():
            if self._may_grow(service):
                # A quorum of an odd number gains nothing from one more.
                count = 2 if service.definition.min_up == "majority" and len(service.instances) % 2 else 1
                steps = partial(self._additions, service, count)
                ideal = partial(self._addition, service, [None] * count)
                bound = self._screen.adding(service)
                yield Candidate("add_instance", service.name, bound, steps, ideal, units=count)
            for member, own in service.instances.items():
                if own.runs_on in self._hosts or own.runs_on in self._zones:
                    steps, ideal = (
                        partial(self._moves, service, member),
                        partial(self._move, service, member, None),
                    )
                    detail = "" if member == service.name else member
                    bound = self._screen.moving(service, member)
                    yield Candidate("move_instance", service.name, bound, steps, ideal, detail)

    def is_outside(self, service: RunningService) -> bool:
        """Whether it is one thing that runs nowhere in a model which says where things run."""
        if not service.definition.is_single or service.definition.runs_on:
            return False
        setting = self._design.setting
        return bool(self._hosts or self._zones or setting.is_discovered or service.name in setting.part_of)

    def _may_grow(self, service: RunningService) -> bool:
        is_switch = service.definition.house is not None or service.definition.kind != "basic"
        if (
            is_switch
            or service.definition.min_up == "all"
            or self._design.borrowed.intersection(service.events)
        ):
            return False
        if self.is_outside(service) and not self._is_standby(service.name):
            return False
        return self._failovers.keys().isdisjoint([service.name, f"{service.name}_down"])

    def _is_standby(self, name: str) -> bool:
        return any(name in each or f"{name}_down" in each for each in self._failovers.values())

    @cached_property
    def _failovers(self) -> dict[str, list[str]]:
        """By primary, what stands behind it: `primary and (standby or a failed takeover)`."""
        model, found = self._design.model, {}
        for each in (each for gate in model.gates.values() for each, _ in formulas(gate) if each.and_):
            first, *others = each.operands
            behind = [n for other in others if isinstance(other, Formula) for n in other.or_ or ()]
            names = [name for name in behind if isinstance(name, str)]
            if isinstance(first, str) and any(
                model.events[n].kind == "conditioning" for n in names if n in model.events
            ):
                found[first] = names
        return found

    def _places(
        self, service: RunningService, like: Sequence[str | None], staying: Sequence[str]
    ) -> list[str]:
        """Places of the kinds that it uses: first those that share the least with its other instances."""
        places = [
            name for each in (self._hosts, self._zones) if not each.keys().isdisjoint(like) for name in each
        ]
        used = Counter(service.instances[member].runs_on for member in staying)
        zones = Counter(self._zone_of(place) for place in used.elements() if place)
        return sorted(places, key=lambda place: (used[place], zones[self._zone_of(place)], self._risk(place)))

    def _zone_of(self, place: str) -> str:
        zone: str = self._hosts.get(place, {}).get("zone") or place
        return zone

    def _risk(self, place: str) -> float:
        events, baselines = self._design.tree.model.events, self._design.learned.baselines
        names = {f"{place}_down", f"{self._zone_of(place)}_down"} & events.keys()
        return sum(baselines.get(name, events[name].long_run_probability) for name in sorted(names))

    def _additions(self, service: RunningService, count: int) -> list[Step]:
        like = [each.runs_on for each in service.instances.values()]
        if not (places := self._places(service, like, list(service.instances))):
            return [self._addition(service, [like[0]] * count)]
        chosen = combinations_with_replacement(places[:_PLACES_PAIRED] if count > 1 else places, count)
        spread = sorted(chosen, key=lambda each: -len(set(map(self._zone_of, each))))
        return [self._addition(service, each) for each in spread]

    def _addition(self, service: RunningService, places: Sequence[str | None]) -> Step:
        design, name = self._design, service.name
        old = design.section("services")[name]
        entry, renamed, added = self._grown(service, places)
        data = design.data | {"services": design.section("services") | {name: entry}}
        heirs, caveats = {f"{member}_down": service.events for member in added}, []
        siblings = service.events
        if renamed:
            siblings = [f"{renamed}_down"]
            heirs[siblings[0]] = service.events
            if f"{name}_down" in design.mentioned:
                data = with_name(data, f"{name}_down", siblings[0])
            if not isinstance(entry.get("instances"), dict):
                caveats.append(f"Its component is then {renamed}; rename what observes it.")
                data = _with_component(data, name, renamed)
        grouped = joining(data, siblings, [f"{member}_down" for member in added])
        data = patched(data, grouped)
        if not (grouped or "beta" in old or is_hit(design, service.events)):
            if design.setting.is_discovered and len(service.instances) == 1:
                data = patched(data, {"services": {name: {"beta": str(GUESSED_BETA), "beta_guess": "true"}}})
            else:
                caveats.append(INDEPENDENT)
        is_standby = self._is_standby(name)
        if len(service.instances) == 1 and not is_standby:
            caveats.append(f"What needs {service.label} must be able to use either instance.")
        what = "two instances" if len(places) > 1 else "a standby" if is_standby else "an instance"
        where = f" on {' and '.join(dict.fromkeys(filter(None, places)))}" if any(places) else ""
        why = ", since a quorum gains nothing from one" if len(places) > 1 else ""
        summary = f"Add {what} {'beside' if is_standby else 'of'} {service.label}{where}{why}"
        return Step(summary, difference(design.data, data), tuple(caveats), heirs)

    def _grown(
        self, service: RunningService, places: Sequence[str | None]
    ) -> tuple[Data, str | None, list[str]]:
        """The entry in its shortest form, a single service's name as an instance, and the new names."""
        design, name, definition = self._design, service.name, service.definition
        entry = design.section("services")[name]
        every = [*(each.runs_on for each in service.instances.values()), *places]
        keeps_name = definition.is_single and bool(design.setting.keeps_components or definition.component)
        if not (keeps_name or definition.component):
            if definition.instances is None and all(every) and len(set(every)) == len(every):
                renamed = f"{name}@{every[0]}" if definition.is_single else None
                return entry | {"runs_on": every}, renamed, [f"{name}@{place}" for place in places]
            if (definition.is_single or isinstance(definition.instances, int)) and len(set(every)) == 1:
                added = [f"{name}-{n + 1}" for n in range(len(service.instances), len(every))]
                return (
                    entry | {"instances": str(len(every))},
                    f"{name}-1" if definition.is_single else None,
                    added,
                )
        instances, renamed, added = self._spelled_out(service), None, []
        template = _template(list(instances.values()))
        if definition.is_single:
            renamed = design.free_name(name, first=1)
            instances = {renamed: instances[name] | {"component": definition.component or name}}
        elif definition.component:
            instances = {key: own | {"component": definition.component} for key, own in instances.items()}
        for place in places:
            added.append(design.free_name(service.label, list(instances), len(instances) + 1))
            instances[added[-1]] = template | {"runs_on": place} if place else template
        return (
            _with_instances({k: v for k, v in entry.items() if k != "component"}, instances),
            renamed,
            added,
        )

    def _spelled_out(self, service: RunningService) -> dict[str, Data]:
        written = self._design.section("services")[service.name].get("instances")
        found = {}
        for member, own in service.instances.items():
            keys = written.get(member) if isinstance(written, dict) else None
            found[member] = dict(keys) if isinstance(keys, dict) else {}
            if own.runs_on:
                found[member]["runs_on"] = own.runs_on
        return found

    def _moves(self, service: RunningService, member: str) -> list[Step]:
        staying = [each for each in service.instances if each != member]
        used = {each.runs_on for each in service.instances.values()}
        places = self._places(service, [service.instances[member].runs_on], staying)
        return [self._move(service, member, place) for place in places if place not in used]

    def _move(self, service: RunningService, member: str, place: str | None) -> Step:
        design, name, old = self._design, service.name, service.instances[member].runs_on
        entry, heirs, caveats = design.section("services")[name], {}, []
        is_named = not design.mentioned.isdisjoint([member, f"{member}_down"]) or member in design.section(
            "components"
        )
        if service.definition.is_single:
            moved = patched(entry, {"runs_on": place})
        elif (
            place
            and service.definition.instances is None
            and not (is_named or design.setting.keeps_components)
        ):
            moved = entry | {
                "runs_on": [place if each == old else each for each in service.definition.places]
            }
            heirs[f"{name}@{place}_down"] = [f"{member}_down"]
            caveats.append(f"Its component is then {name}@{place}; rename what observes it.")
        else:
            instances = self._spelled_out(service)
            instances[member] = patched(instances[member], {"runs_on": place})
            moved = _with_instances(entry, instances)
        patch = {"services": {name: difference(entry, moved)}}
        return Step(f"Move {member} from {old} to {place}", patch, tuple(caveats), heirs)


def _template(siblings: Sequence[Data]) -> Data:
    """A new instance's keys: those that the others share and, if each has its own, the first's rates."""
    first = siblings[0]
    own_laws = all(not each.keys().isdisjoint(LAWS) for each in siblings)
    return {
        key: value
        for key, value in first.items()
        if key not in ("runs_on", "component", "description")
        and (own_laws if key in NUMBER_KEYS else all(each.get(key) == value for each in siblings))
    }


def _with_instances(entry: Data, instances: Mapping[str, Data]) -> Data:
    written = entry["instances"] if isinstance(entry.get("instances"), dict) else {}
    short = {
        member: own["runs_on"]
        if own.keys() == {"runs_on"} and not isinstance(written.get(member), dict)
        else own
        for member, own in instances.items()
    }
    return {key: value for key, value in entry.items() if key != "runs_on"} | {"instances": short}


def _with_component(data: Data, old: str, new: str) -> Data:
    components = data.get("components") or {}
    if old not in components:
        return data
    return data | {"components": {new if name == old else name: each for name, each in components.items()}}
