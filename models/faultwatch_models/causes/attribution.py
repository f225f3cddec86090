"""Which components are symptoms, when, and of what: first by observed causes, then with suspected ones."""

from collections.abc import Callable, Iterable, Sequence
from math import inf
from typing import NamedTuple, TypeVar

from faultwatch_models.causes.dependencies import Dependencies, Past
from faultwatch_models.causes.episodes import Margins, Seen
from faultwatch_models.causes.propagation import Propagation
from faultwatch_models.causes.suspicion import Sites, Suspicion
from faultwatch_models.causes.tracks import Track, stretches
from faultwatch_models.schema.needs import Graph, Ref
from faultwatch_models.status.periods import Periods
from faultwatch_models.status.symptoms import Symptom


class Finding(NamedTuple):
    """What was found about one component. It reaches into the future, as if nothing more were heard."""

    symptoms: Sequence[Symptom] = ()
    suspicions: Sequence[Suspicion] = ()
    """When it was a suspected cause."""
    watched: Periods = Periods()
    """Of a place that has been suspected, when it was seen through what stands on it."""


class Attribution:
    """Its findings depend on the records and the needs alone, and not on the order in which those came."""

    def __init__(self, margins: Margins, seen_of: Callable[[str], Seen]) -> None:
        self._margins = margins
        self._seen_of = seen_of
        self._dependencies = Dependencies({}, {})
        self._seen: dict[str, Seen] = {}
        self._suspicions: dict[str, list[Suspicion]] = {}
        self._observed = Propagation(self._dependencies, margins)
        self._final = self._observed
        """The two are one until there is a first suspicion, which halves the work."""
        self._sites = Sites(self._dependencies, margins, self._seen, self._observed.symptoms)

    def __contains__(self, component: str) -> bool:
        """Whether a component needs anything, or is needed."""
        return component in self._seen

    def set_needs(self, graph: Graph, past: Past, changed: Iterable[str] = ()) -> set[str]:
        """Take in other needs, and the records that `changed` with them. Returns as `update` does."""
        old, old_sites = self._dependencies, self._sites
        new = self._dependencies = Dependencies(graph, past)
        names = {ref.name for ref in new.versions if not ref.model}
        gone, added = self._seen.keys() - names, names - self._seen.keys()
        for name in gone:
            del self._seen[name]
            self._suspicions.pop(name, None)
        self._observed.set_dependencies(new)
        if self._final is not self._observed:
            self._final.set_dependencies(new)
        self._sites = Sites(new, self._margins, self._seen, self._observed.symptoms)
        starts = new.changes_from(old)
        # A site that has other members has other bursts of failures.
        pairs = {(old_sites.site_of.get(name), self._sites.site_of.get(name)) for name in names}
        moved = {name for before, after in pairs if before != after for name in after or ()}
        for name in self._suspicions.keys() - self._sites.site_of.keys():
            del self._suspicions[name]
            added.add(name)
        return gone | self._update(added | names.intersection(changed), starts, dict.fromkeys(moved, -inf))

    def update(self, changed: Iterable[str]) -> set[str]:
        """Take in the components whose records have changed. Returns those whose findings may have."""
        names = [name for name in changed if name in self._seen]
        return self._update(names, {}, {}) if names else set()

    def finding(self, name: str) -> Finding:
        if name not in self._seen:
            return Finding()
        track = self._final.symptoms.get(name, ())
        if not (suspicions := self._suspicions.get(name)):
            return Finding(_symptoms(track))
        explained = Periods((start, end) for start, end, roots in stretches(track, -inf) if roots)
        as_cause = [
            each._replace(start=start, end=end)
            for each in suspicions
            for start, end in Periods([(each.start, each.end)]) - explained
        ]
        return Finding(
            _symptoms(track, self._seen[name].unwell), as_cause, self._sites.watched(name, suspicions)
        )

    def _update(self, names: Iterable[str], nodes: dict[Ref, float], evidence: dict[str, float]) -> set[str]:
        """`nodes` and `evidence` say from when needs, and what bears on suspicions, have changed."""
        starts, recorded = dict(nodes), set(names)
        for name in recorded:
            old, new = self._seen.get(name, Seen()), self._seen_of(name)
            self._seen[name] = new
            _keep_earliest(starts, Ref(name), self._observed.record(name, new))
            _keep_earliest(evidence, name, old.working.first_difference(new.working))
        observed = self._observed.update(starts)
        for name, start in observed.items():
            _keep_earliest(evidence, name, start)
        for ref, start in starts.items():
            if not ref.model:
                _keep_earliest(evidence, ref.name, start)
        recorded |= self._suspect(evidence)
        if self._final is self._observed:
            recorded |= observed.keys()
            if not self._suspicions:
                return recorded
            self._final = self._observed.copy()
        for name in recorded:
            _keep_earliest(nodes, Ref(name), self._final.record(name, self._with_suspicions(name)))
        sites = {self._sites.site_of[name] for name in evidence if name in self._sites.site_of}
        watched = {place for site in sites for place in self._suspicions.keys() & site}
        return recorded | watched | self._final.update(nodes).keys()

    def _suspect(self, evidence: dict[str, float]) -> set[str]:
        """Returns the places whose suspicions have changed."""
        starts: dict[frozenset[str], float] = {}
        for name, start in evidence.items():
            for site in self._sites.sites_of(name):
                _keep_earliest(starts, site, start - self._margins.notice_margin)
        changed = set()
        for site, changed_from in starts.items():
            known = {place: self._suspicions[place] for place in site.intersection(self._suspicions)}
            lasting = [each.start for own in known.values() for each in own if each.end >= changed_from]
            start, found = self._sites.suspicions(site, min([changed_from, *lasting]))
            for place in known.keys() | found.keys():
                kept = [each for each in known.get(place, ()) if each.start < start]
                if (suspicions := kept + found.get(place, [])) != known.get(place):
                    changed.add(place)
                    self._suspicions[place] = suspicions
                    if not suspicions:
                        del self._suspicions[place]
        return changed

    def _with_suspicions(self, name: str) -> Seen:
        seen = self._seen[name]
        if name not in self._suspicions:
            return seen
        suspected = Periods((each.start, each.end) for each in self._suspicions[name])
        return seen._replace(down=seen.down | suspected, unwell=seen.unwell | suspected)


_Key = TypeVar("_Key")


def _keep_earliest(starts: dict[_Key, float], key: _Key, start: float) -> None:
    if start < starts.get(key, inf):
        starts[key] = start


def _symptoms(track: Track, only: Periods | None = None) -> list[Symptom]:
    found: list[Symptom] = []
    for began, ended, roots in stretches(track, -inf):
        if not roots:
            continue
        names, planned = tuple(sorted({root.name for root in roots})), all(root.planned for root in roots)
        for start, end in [(began, ended)] if only is None else Periods([(began, ended)]) & only:
            last = found[-1] if found else None
            if last and (last.end, last.caused_by, last.planned) == (start, names, planned):
                found[-1] = last._replace(end=end)
            else:
                found.append(Symptom(start, end, names, planned))
    return found
