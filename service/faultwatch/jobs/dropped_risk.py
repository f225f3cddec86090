"""Finds the risk that a change of the models folder would take out of sight."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from faultwatch.errors import NotFound, NotReady
from faultwatch.live.replica import Replica
from faultwatch.live.results.evaluation import risk_of
from faultwatch_models import Status
from faultwatch_models.analyses.fault_trees.analysis import TREES


class TreeState(NamedTuple):
    level: str
    inputs: frozenset[str]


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
        return {
            key.name: TreeState(str(risk_of(await replica.result(key)).level), subject.components)
            for key, subject in subjects.items()
            if key.section == TREES.section
        }
    except (NotReady, NotFound):
        return None


def is_out(replica: Replica, component: str) -> bool:
    return replica.components.view(component).condition.status not in (Status.UP, Status.UNKNOWN)


def dropped(replica: Replica, before: Trees, after: Trees) -> Iterator[Dropped]:
    for name, tree in before.items():
        out = frozenset(each for each in tree.inputs if is_out(replica, each))
        if name in after:
            for component in sorted(out - after[name].inputs):
                health = replica.components.view(component).condition.health
                if health in (Status.DOWN, Status.DEGRADED):
                    message = f"a reload dropped {component!r} from the tree {name!r} while it was {health}"
                    yield Dropped(name, component, frozenset([component]), message)
        elif tree.level != "green":
            yield Dropped(name, None, out, f"a reload dropped the tree {name!r} while it was {tree.level}")
