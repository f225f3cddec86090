"""Rewrites services that need each other, since gates cannot form a cycle.

A service works if its own instances do, and so does all that it needs. On a cycle, that is read as: it needs
the own instances of every service that it reaches, and all that those need outside the cycle.
"""

from collections.abc import Callable, Collection, Iterable, Mapping

from faultwatch_models.formats.authoring.model_file import Service
from faultwatch_models.schema.sections.requirements import Requirement, listed, must_be_up, names_needed

_Need = str | Requirement


def strong_components(edges: Mapping[str, Collection[str]]) -> list[list[str]]:
    """The groups of names that reach each other, by Kosaraju's method. Edges to other names are ignored."""
    finished, seen = list[str](), set[str]()
    stack = [("", iter(edges))]
    while stack:
        following = next((each for each in stack[-1][1] if each in edges and each not in seen), None)
        if following is None:
            finished.append(stack.pop()[0])
        else:
            seen.add(following)
            stack.append((following, iter(edges[following])))
    sources: dict[str, list[str]] = {name: [] for name in edges}
    for name in edges:
        for target in edges[name]:
            if target in sources:
                sources[target].append(name)
    groups = []
    for start in reversed(finished):
        if start in seen:
            seen.remove(start)
            group = [start]
            for name in group:
                fresh = seen.intersection(sources[name])
                seen -= fresh
                group += fresh
            groups.append(sorted(group))
    return groups


def without_cycles(
    services: Mapping[str, Service], own: Callable[[str], str], unique: Callable[[str], str]
) -> dict[str, Service]:
    """The services to replace or add. `own` names a service's own instances; `unique` finds a free name."""
    needs = {name: _needs_of(service) for name, service in services.items()}
    edges = {name: names_needed(each) for name, each in needs.items()}
    changed = {}
    for group in strong_components(edges):
        if len(group) == 1 and group[0] not in edges[group[0]]:
            continue
        cycle = _Cycle(
            {name: needs[name] for name in group}, {n: own(n) for n in group if not services[n].choices}
        )
        for name in group:
            unrolled = cycle.unrolled(needs[name], {name})
            if services[name].choices:
                # With nothing left, it needs only itself, which the topology reports at its line.
                if unrolled:
                    changed[name] = Service(all_of=unrolled, description=services[name].description)
                continue
            if len(unrolled) > 1:
                # One name, or each instance would repeat the whole list.
                rest = unique(f"{name}_cycle")
                changed[rest] = Service(all_of=unrolled, description=f"What {name} needs, through a cycle")
                unrolled = (rest,)
            changed[name] = services[name].model_copy(update={"needs": unrolled})
    return changed


def _needs_of(service: Service) -> tuple[_Need, ...]:
    if service.of:
        return (Requirement(min_up=service.min_up, of=service.of),)
    return (
        (Requirement(any_of=service.any_of),) if service.any_of else service.all_of or listed(service.needs)
    )


class _Cycle:
    """Services that all reach each other."""

    def __init__(self, needs: Mapping[str, tuple[_Need, ...]], own: Mapping[str, str]) -> None:
        self._needs = needs
        self._own = own

    def unrolled(self, needs: Iterable[_Need], met: set[str]) -> tuple[_Need, ...]:
        """The same needs without the members of the cycle, where those in `met` are required anyway."""
        met, pending = set(met), list(needs)
        found, choices = list[_Need](), list[Requirement]()
        for need in pending:
            if isinstance(need, Requirement):
                if need.all_of:
                    pending += need.all_of
                else:
                    choices.append(need)
            elif need not in self._needs:
                found.append(need)
            elif need not in met:
                met.add(need)
                if need in self._own:
                    found.append(self._own[need])
                pending += self._needs[need]
        for choice in choices:
            options = [self.unrolled([each], met) for each in choice.choices]
            left = tuple(Requirement(all_of=each) for each in options if each)
            if (min_up := must_be_up(choice.min_up, len(options)) - (len(options) - len(left))) > 0:
                found.append(Requirement(min_up=min_up, of=left))
        return tuple(dict.fromkeys(found))
