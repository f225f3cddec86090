"""Finds the risk that a change of the models folder would take out of sight."""

from collections.abc import Iterator, Mapping, Set
from typing import NamedTuple

from faultwatch.errors import NotFound, NotReady
from faultwatch.live.models.compiler import overlay_of
from faultwatch.live.replica import Replica
from faultwatch.live.results.evaluation import risk_of
from faultwatch.store.changes import StoredModel
from faultwatch_models import Status
from faultwatch_models.analyses.fault_trees.analysis import TREES
from faultwatch_models.inventory.overlay import matches
from faultwatch_models.schema.gates import names_in
from faultwatch_models.schema.sections.fields import reachable


class TreeState(NamedTuple):
    level: str
    inputs: frozenset[str]
    top: str


Trees = Mapping[str, TreeState]


class Dropped(NamedTuple):
    """A tree that was not green, or an input that was down, which a reload has left out."""

    tree: str
    component: str | None
    """None if the whole tree has gone."""
    out: frozenset[str]
    """The warning lasts while one of these is out."""
    message: str

    def is_back_in(self, trees: Trees) -> bool:
        return self.tree in trees and (self.component is None or self.component in trees[self.tree].inputs)


async def trees_of(replica: Replica, model: str) -> Trees | None:
    """None if they cannot be computed."""
    try:
        subjects = (await replica.models.get(model)).subjects
        await replica.quantifier.settled(lambda key, _: key.model == model)
        trees = {}
        for key, subject in subjects.items():
            if key.section == TREES.section:
                risk = risk_of(await replica.result(key))
                trees[key.name] = TreeState(str(risk.level), subject.components, risk.tree.definition.top)
        return trees
    except (NotReady, NotFound):
        return None


async def ignored(replica: Replica, name: str, new: StoredModel) -> set[str]:
    """The gates and components of a running model that a new overlay ignores, and all beneath them."""
    if not ((overlay := overlay_of(new)) and overlay.ignore):
        return set()
    try:
        model = (await replica.models.get(name)).compiled.model
    except (NotReady, NotFound):
        return set()
    inputs = {gate: list(names_in(formula)) for gate, formula in model.gates.items()}
    named = [gate for gate in inputs if matches(gate, overlay.ignore) and gate not in overlay.named]
    beneath = reachable(inputs, named)
    return beneath | {model.component_of(event) for event in beneath & model.events.keys()}


def is_out(replica: Replica, component: str) -> bool:
    return replica.components.view(component).condition.status not in (Status.UP, Status.UNKNOWN)


def dropped(replica: Replica, before: Trees, after: Trees, meant: Set[str]) -> Iterator[Dropped]:
    """What is among `meant` was left out on purpose."""
    for name, tree in before.items():
        out = frozenset(each for each in tree.inputs if is_out(replica, each))
        if name in after:
            for component in sorted(out - after[name].inputs - meant):
                health = replica.components.view(component).condition.health
                if health in (Status.DOWN, Status.DEGRADED):
                    message = f"a reload dropped {component!r} from the tree {name!r} while it was {health}"
                    yield Dropped(name, component, frozenset([component]), message)
        elif tree.level != "green" and tree.top not in meant:
            yield Dropped(name, None, out, f"a reload dropped the tree {name!r} while it was {tree.level}")
