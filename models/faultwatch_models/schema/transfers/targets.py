"""Checks that every transfer has a target, and that none leads back to its own model."""

from collections.abc import Mapping

from faultwatch_models.errors import InputError, KeyPath, Problem, unknown
from faultwatch_models.schema.gates import formulas
from faultwatch_models.schema.model import Model


def check_transfers(root: Model, models: Mapping[str, Model]) -> None:
    """Refuse a missing model or tree, and models that transfer to each other."""
    done: set[str] = set()
    trail = [root.name]
    pending = [_transfers(root)[::-1]]
    place: KeyPath = ()
    while pending:
        if not pending[-1]:
            pending.pop()
            done.add(trail.pop())
            continue
        model, tree, path = pending[-1].pop()
        place = path if len(trail) == 1 else place
        within = "" if len(trail) == 1 else f"in model {trail[-1]!r}: "
        if model in trail:
            cycle = " -> ".join([*trail, model])
            raise InputError(Problem(f"the transfers form a cycle: {cycle}", place))
        if model not in models:
            known = sorted(models.keys() - {root.name})
            raise InputError(Problem(within + unknown("model", model, known), place))
        if tree not in (trees := models[model].all_trees()):
            message = f"{within}model {model!r} has an {unknown('tree', tree, trees)}"
            raise InputError(Problem(message, place))
        if model not in done:
            trail.append(model)
            pending.append(_transfers(models[model])[::-1])


def _transfers(model: Model) -> list[tuple[str, str, KeyPath]]:
    return [
        (*formula.target, (*path, "transfer"))
        for name, gate in model.gates.items()
        for formula, path in formulas(gate, ("gates", name))
        if formula.transfer
    ]
