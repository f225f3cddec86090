"""Registers and removes models. A change is checked and compiled, and then stored whole or not at all."""

import asyncio
from collections.abc import Iterator, Mapping

from faultwatch.config import Settings
from faultwatch.errors import Conflict, NotReady, TooLarge
from faultwatch.intake.outage_carryover import succeed
from faultwatch.live.models.catalog import documents_for, with_dependents
from faultwatch.live.models.compiler import LoadedModel
from faultwatch.live.models.library import Version
from faultwatch.live.replica import Replica
from faultwatch.store.changes import StoredModel
from faultwatch.store.log import ChangeLog
from faultwatch_models import FaultwatchError, InputError, Problem

Changes = Mapping[str, StoredModel | None]
"""By name, a model, or None to remove one."""


class RefusedModels(FaultwatchError):
    def __init__(self, reasons: Mapping[str, InputError]) -> None:
        self.reasons = reasons
        """For each change that cannot be made, why."""
        super().__init__("\n".join(map(str, reasons.values())))


class Registrar:
    def __init__(self, log: ChangeLog, replica: Replica, settings: Settings) -> None:
        self._log = log
        self._replica = replica
        self._limits = settings.limits
        self._budget_period = settings.budget.period
        self._has_folder = bool(settings.models)
        self._turn = asyncio.Lock()

    async def register(self, changes: Changes, *, from_api: bool = False) -> None:
        """Returns once this replica has the results."""
        replica, compiled = self._replica, dict[Version, LoadedModel]()
        with replica.library.offering(compiled):
            while True:
                # Compiling may take long, so it is done out of turn, and the checks are then made again.
                async with self._turn:
                    await replica.follower.catch_up()
                    revision, after = replica.catalog.revision, _applied(replica.catalog.models, changes)
                    if reasons := dict(refusals(replica.catalog.models, changes)) | self._refusals(
                        changes, from_api
                    ):
                        raise RefusedModels(reasons)
                    affected = with_dependents(changes, after) & after.keys()
                    versions = {name: documents_for(name, after) for name in affected}
                    missing = {name: version for name, version in versions.items() if version not in compiled}
                    if not missing and await self._store(
                        revision, changes, {name: compiled[version] for name, version in versions.items()}
                    ):
                        break
                compiled.update(await self._compile(missing, changes, after))
        for name in affected & replica.catalog.models.keys():
            if replica.library.owns(name):
                await replica.library.get(name)
        await replica.quantifier.settled(lambda key, _: key.model in affected)

    async def _store(self, revision: int, changes: Changes, loaded: Mapping[str, LoadedModel]) -> bool:
        final = {
            name: model and await self._successor(name, model, loaded[name])
            for name, model in changes.items()
        }
        if arrival := await self._log.register(revision, final):
            await self._replica.follower.reached(arrival)
        return arrival is not None

    async def _successor(self, name: str, model: StoredModel, loaded: LoadedModel) -> StoredModel:
        replica = self._replica
        if (old := replica.catalog.models.get(name)) is None:
            return model
        try:
            before = (await replica.library.get(name)).compiled
        except NotReady:
            before = loaded.compiled
        arguments = old, before, model, loaded.compiled, replica.world(), self._budget_period
        return await asyncio.to_thread(succeed, *arguments)

    def _refusals(self, changes: Changes, from_api: bool) -> dict[str, InputError]:
        catalog, limits, reasons = self._replica.catalog, self._limits, dict[str, InputError]()
        models, components = len(catalog.models), set[str]()
        for name, model in changes.items():
            old = catalog.models.get(name)
            models += bool(model) - bool(old)
            components.update(
                each for each in (model.components if model else ()) if each not in catalog.users
            )
            if old and old.file and from_api and self._has_folder:
                reasons[name] = Conflict(f"model {name!r} comes from the file {old.file}; change that file")
            elif old and not old.file and model and not from_api:
                message = (
                    f"a model named {name!r} was registered through the API; delete it, or rename this one"
                )
                reasons[name] = Conflict(Problem(message, file=model.file))
            elif model and not old and models > limits.models:
                reasons[name] = TooLarge("there would be too many models", limits.models, "models")
            elif model and components and len(catalog.users) + len(components) > limits.components:
                reasons[name] = TooLarge(
                    "there would be too many components", limits.components, "components"
                )
        return reasons

    async def _compile(
        self, versions: Mapping[str, Version], changes: Changes, after: Mapping[str, StoredModel]
    ) -> dict[Version, LoadedModel]:
        work = map(self._replica.compiler.compile, versions.values())
        outcomes = dict(zip(versions, await asyncio.gather(*work, return_exceptions=True), strict=True))
        compiled, reasons = {}, dict[str, InputError]()
        for name, outcome in outcomes.items():
            if isinstance(outcome, LoadedModel):
                compiled[versions[name]] = outcome
            elif not isinstance(outcome, InputError):
                raise outcome
            elif name in changes:
                reasons[name] = in_file(outcome, after[name].file)
            else:
                for culprit in (each for each in changes if name in with_dependents([each], after)):
                    message = f"model {name!r} transfers to {culprit!r}, and would break: {outcome}"
                    reasons.setdefault(culprit, Conflict(message))
        if reasons:
            raise RefusedModels(reasons)
        return compiled


def in_file(error: InputError, file: str | None) -> InputError:
    return InputError(
        *(Problem(each.message, each.path, each.file or file, each.line) for each in error.problems)
    )


def _applied(models: Mapping[str, StoredModel], changes: Changes) -> dict[str, StoredModel]:
    return {name: model for name, model in {**models, **changes}.items() if model}


def refusals(models: Mapping[str, StoredModel], changes: Changes) -> Iterator[tuple[str, InputError]]:
    """The changes that disagree with another model on a component's group or quorum."""
    if not any(model and (model.groups or model.quorums) for model in changes.values()):
        return
    kept = {name: model for name, model in models.items() if name not in changes}
    claims: dict[tuple[str, str], tuple[str, object]] = {}
    for name, model in {**kept, **changes}.items():
        problems = []
        for key, values in (("group", model.groups), ("quorum", model.quorums)) if model else ():
            for component, value in values.items():
                other, theirs = claims.setdefault((component, key), (name, value))
                if theirs != value and model:
                    message = (
                        f"is {value!r} here, but {theirs!r} in model {other!r}; a component has one {key}"
                    )
                    problems.append(Problem(message, ("components", component, key), model.file))
        if problems and name in changes:
            yield name, Conflict(*problems)
