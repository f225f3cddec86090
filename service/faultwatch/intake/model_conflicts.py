"""Finds the changes of models that conflict with the stored models, or exceed a limit."""

from collections.abc import Collection, Iterator, Mapping

from faultwatch.config import Limits
from faultwatch.errors import Conflict, too_many
from faultwatch.live.models.catalog import Catalog
from faultwatch.store.changes import StoredModel
from faultwatch_models import InputError, Problem

Changes = Mapping[str, StoredModel | None]
"""By name, a model, or None to remove one."""


def refusals(
    catalog: Catalog, changes: Changes, limits: Limits, *, from_api: bool, in_folder: Collection[str]
) -> dict[str, InputError]:
    """By model, why its change is refused. The API may not change those `in_folder`."""
    reasons = dict(component_conflicts(catalog.models, changes))
    models, components = len(catalog.models), set[str]()
    for name, model in changes.items():
        old = catalog.models.get(name)
        if model:
            components.update(each for each in model.components if each not in catalog.users)
        if model and not old:
            models += 1
        elif old and not model:
            models -= 1
        if old and from_api and name in in_folder:
            reasons[name] = Conflict(f"model {name!r} comes from the file {old.file}; change that file")
        elif old and model and not from_api and _is_from_api(old) and (model.file or not model.discovered):
            message = f"a model named {name!r} was registered through the API; delete it, or rename this one"
            reasons[name] = Conflict(Problem(message, file=model.file))
        elif model and not old and models > limits.models:
            reasons[name] = too_many("models", limits.models)
        elif model and components and len(catalog.users) + len(components) > limits.components:
            reasons[name] = too_many("components", limits.components)
    return reasons


def _is_from_api(model: StoredModel) -> bool:
    return not model.file and (bool(model.overlay) or not model.discovered)


def component_conflicts(
    models: Mapping[str, StoredModel], changes: Changes
) -> Iterator[tuple[str, InputError]]:
    """The changes that disagree with another model on a component's group or quorum."""
    if not any(model and (model.groups or model.quorums) for model in changes.values()):
        return
    # The changes come last, so that they are the ones blamed.
    kept = [(name, model) for name, model in models.items() if name not in changes]
    changed = [(name, model) for name, model in changes.items() if model]
    claims: dict[tuple[str, str], tuple[str, object]] = {}
    for name, model in kept + changed:
        problems = []
        for key, values in (("group", model.groups), ("quorum", model.quorums)):
            for component, value in values.items():
                other, theirs = claims.setdefault((component, key), (name, value))
                if theirs != value:
                    message = (
                        f"is {value!r} here, but {theirs!r} in model {other!r}; a component has one {key}"
                    )
                    problems.append(Problem(message, ("components", component, key), model.file))
        if problems and name in changes:
            yield name, Conflict(*problems)
