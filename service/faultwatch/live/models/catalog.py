"""The stored models, and an index of the components that they name."""

from collections.abc import Iterable, Mapping

from faultwatch.live.models.lineage import read_lineage
from faultwatch.live.models.needs import NeedsIndex
from faultwatch.store.changes import StoredModel
from faultwatch_models.incidents.services import JointFailures
from faultwatch_models.learning.folding import Folded, fold
from faultwatch_models.learning.settings import Learning
from faultwatch_models.schema.needs import Graph


class Catalog:
    def __init__(self, learning: Learning | None = None) -> None:
        self.revision = 0
        self.models: dict[str, StoredModel] = {}
        self.users: dict[str, dict[str, None]] = {}
        """By component, the models that name it. Sets would take nearly three times the memory."""
        self.groups: Mapping[str, str] = {}
        """By component. It is replaced and never changed, so threads may share it."""
        self.needs: Graph = {}
        """Those of all the models. It too is replaced and never changed."""
        self.needs_index = NeedsIndex()
        self.joint_failures: Mapping[str, JointFailures] = {}
        self.discovered: Mapping[str, StoredModel] = {}
        """The models that discovery gives. It too is replaced and never changed."""
        self._linked: dict[str, StoredModel] = {}
        """The models that have transfers."""
        self._quorums: dict[str, int] = {}
        self._learning = learning or Learning()
        self._former: dict[str, list[Folded]] = {}

    def former_members(self, group: str) -> Folded | None:
        """The evidence of the members that have left a group."""
        return fold(self._former[group], self._learning) if group in self._former else None

    def with_dependents(self, names: Iterable[str]) -> set[str]:
        """These models, and all that transfer to them, in a time that other models do not add to."""
        return with_dependents(names, self._linked)

    def quorum_of(self, component: str) -> int:
        return self._quorums.get(component, 1)

    def update(self, revision: int, models: Mapping[str, StoredModel | None]) -> set[str]:
        """Returns the components whose group or quorum may have changed."""
        self.revision = revision
        affected: set[str] = set()
        for name, model in models.items():
            self._linked.pop(name, None)
            if old := self.models.pop(name, None):
                affected.update(old.groups, old.quorums)
                for component in old.components:
                    del self.users[component][name]
                    if not self.users[component]:
                        del self.users[component]
            if model:
                self.models[name] = model
                if model.transfers:
                    self._linked[name] = model
                affected.update(model.groups, model.quorums)
                for component in model.components:
                    self.users.setdefault(component, {})[name] = None
        if affected:
            self._index_groups_and_quorums(affected)
        if any(name in self.discovered or (model and model.discovered) for name, model in models.items()):
            self._index_discovered()
        if (needs := self.needs_index.graph(self.models)) != self.needs:
            self.needs = needs
        return affected

    def _index_discovered(self) -> None:
        self.discovered = {name: model for name, model in sorted(self.models.items()) if model.discovered}
        lineages = (read_lineage(model.lineage) for model in self.discovered.values())
        self.joint_failures = {name: each for one in lineages for name, each in one.joint_failures.items()}
        former: dict[str, list[Folded]] = {}
        for model in self.discovered.values():
            lineage = read_lineage(model.lineage)
            departed = ((each.group, each.evidence) for each in lineage.departures.values())
            for group, evidence in (*lineage.retired.items(), *departed):
                if group and evidence:
                    former.setdefault(group, []).append(evidence)
        if former != self._former:
            self._former, self.groups = former, dict(self.groups)

    def _index_groups_and_quorums(self, components: set[str]) -> None:
        groups = dict(self.groups)
        for component in components:
            groups.pop(component, None)
            self._quorums.pop(component, None)
            for model in map(self.models.__getitem__, self.users.get(component, ())):
                if component in model.groups:
                    groups[component] = model.groups[component]
                if component in model.quorums:
                    self._quorums[component] = model.quorums[component]
        if groups != self.groups:
            self.groups = groups


def with_dependents(names: Iterable[str], models: Mapping[str, StoredModel]) -> set[str]:
    """These models, and all that transfer to them, directly or not."""
    found = set(names)
    linked = {name: model.transfers for name, model in models.items() if model.transfers}
    while more := {name for name, targets in linked.items() if not found.isdisjoint(targets)} - found:
        found |= more
    return found


def documents_for(name: str, models: Mapping[str, StoredModel]) -> tuple[str, ...]:
    """A model's document, then those of all the models that it needs."""
    needed = [name]
    for each in needed:
        needed += [other for other in models[each].transfers if other in models and other not in needed]
    return tuple(models[each].document for each in needed)
