"""A cache of compiled models. This shard's are compiled at once, and others on demand."""

import asyncio
import logging
from collections.abc import Awaitable, Callable, Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager

from faultwatch.config import Shard
from faultwatch.errors import NotFound, NotReady
from faultwatch.live.models.catalog import Catalog, documents_for
from faultwatch.live.models.compiler import AnalysisKey, Compiler, LiveAnalysis, LoadedModel
from faultwatch.live.models.saved import SavedEntries
from faultwatch.store.compiled import CompiledModels
from faultwatch_models import FaultwatchError
from faultwatch_models.errors import unknown

logger = logging.getLogger(__name__)

_PATIENCE_SECONDS = 10.0

Documents = tuple[str, ...]
"""All that a model is compiled from: its document, then those of the models that it transfers to."""


class ModelCache:
    def __init__(
        self,
        catalog: Catalog,
        compiler: Compiler,
        shard: Shard,
        install: Callable[[str, LoadedModel | None], None],
        prepare: Callable[[], Awaitable[None]] | None = None,
        saved: CompiledModels | None = None,
    ) -> None:
        """A compiled model is neither installed nor given out until `prepare` has returned."""
        self.failures: dict[str, str] = {}
        """By model, why this replica could not compile it."""
        self._catalog = catalog
        self._compiler = compiler
        self._shard = shard
        self._install = install
        self._prepare = prepare
        self._saved = SavedEntries(saved) if saved else None
        self._tasks: dict[str, tuple[Documents, asyncio.Task[LoadedModel | str]]] = {}
        self._precompiled: list[Mapping[Documents, LoadedModel]] = []

    def invalidate(self, names: Iterable[str]) -> None:
        models = self._catalog.models
        # The smallest are compiled first, so that they wait for no large one.
        sizes = {
            name: len(models[name].document) if name in models else 0
            for name in self._catalog.with_dependents(names)
        }
        for name in sorted(sizes, key=sizes.__getitem__):
            if name in self._catalog.models and self._shard.owns(name):
                self._task(name)
            else:
                self._tasks.pop(name, None)
                self.failures.pop(name, None)
                self._install(name, None)
                if self._saved and name not in models:
                    self._saved.put(name, "")

    def retry_failures(self) -> None:
        for name in self.failures:
            if name in self._tasks and self._tasks[name][1].done():
                del self._tasks[name]
        self.invalidate(self.failures)

    async def get(self, name: str) -> LoadedModel:
        if name not in self._catalog.models:
            raise NotFound(unknown("model", name, self._catalog.models))
        if isinstance(outcome := await asyncio.shield(self._task(name)), str):
            raise NotReady(f"model {name!r} could not be compiled: {outcome}")
        return outcome

    async def subject(self, key: AnalysisKey) -> LiveAnalysis:
        subjects = (await self.get(key.model)).subjects
        if key not in subjects:
            names = [each.name for each in subjects if each.section == key.section]
            kind = key.section.replace("_", " ").removesuffix("s")
            raise NotFound(f"model {key.model!r} has an {unknown(kind, key.name, names)}")
        return subjects[key]

    async def get_working(self, names: Collection[str]) -> dict[str, LoadedModel]:
        """These models, without those in `failures`, and without those that are very slow to compile."""
        tasks = {name: self._task(name) for name in names}
        await self._compiler.wait_while_progressing(tasks.values(), _PATIENCE_SECONDS)
        outcomes = {name: task.result() for name, task in tasks.items() if task.done()}
        return {name: outcome for name, outcome in outcomes.items() if not isinstance(outcome, str)}

    def compiling(self) -> set[str]:
        """Those of this shard."""
        tasks = self._tasks.copy()
        return {name for name, (_, task) in tasks.items() if not task.done() and self._shard.owns(name)}

    async def idle(self) -> None:
        """Wait until no model of this shard is being compiled."""
        while running := [self._tasks[name][1] for name in self.compiling()]:
            await asyncio.wait(running)

    @contextmanager
    def reusing(self, compiled: Mapping[Documents, LoadedModel]) -> Iterator[None]:
        """Inside this block, a model that the log brings is taken from `compiled`, if it is there."""
        self._precompiled.append(compiled)
        try:
            yield
        finally:
            self._precompiled[:] = [each for each in self._precompiled if each is not compiled]

    def _task(self, name: str) -> asyncio.Task[LoadedModel | str]:
        documents = documents_for(name, self._catalog.models)
        if name not in self._tasks or self._tasks[name][0] != documents:
            reused = next((each[documents] for each in self._precompiled if documents in each), None)
            self._tasks[name] = documents, asyncio.create_task(self._load(name, documents, reused))
        return self._tasks[name][1]

    async def _load(self, name: str, documents: Documents, loaded: LoadedModel | None) -> LoadedModel | str:
        """Compile and install a model, before anyone who awaits it goes on. A failure gives its reason."""
        restored = None
        try:
            restored = None if loaded else await self._restore(name, documents)
            outcome: LoadedModel | str = loaded or restored or await self._compiler.compile(documents)
        except Exception as error:
            logger.exception("model %r could not be compiled", name)
            outcome = str(error) if isinstance(error, FaultwatchError) else repr(error)
        if self._prepare:
            await self._prepare()
        if name in self._tasks and self._tasks[name][1] is asyncio.current_task():
            self.failures.pop(name, None)
            if isinstance(outcome, str):
                self.failures[name] = outcome
            elif self._saved and not restored:
                self._saved.put(name, outcome.entry)
            if self._shard.owns(name):
                self._install(name, None if isinstance(outcome, str) else outcome)
        return outcome

    async def _restore(self, name: str, documents: Documents) -> LoadedModel | None:
        if not self._saved:
            return None
        self._compiler.note_progress()
        return await self._compiler.restore(documents, await self._saved.get(name))
