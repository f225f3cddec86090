"""Reads and compiles models off the event loop, so that a huge one delays nothing else."""

import asyncio
import ctypes
import gc
import json
import multiprocessing
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Collection, Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from functools import lru_cache
from typing import Any, NamedTuple, TypeVar

from pydantic import TypeAdapter

from faultwatch.errors import NotReady
from faultwatch.live.models.diagrams import from_entry, is_entry_of, to_entry
from faultwatch.live.models.documents import model_of
from faultwatch.live.state.learners import Learners, learners_of
from faultwatch.logs import encodable
from faultwatch.store.changes import StoredModel
from faultwatch_models import CompiledModel, InputError, Model, Problem, loads
from faultwatch_models.analyses import analyses
from faultwatch_models.analyses.fault_trees.analysis import TreeAnalysis
from faultwatch_models.analyses.interface import Analysis
from faultwatch_models.engine.compiling import compile_checked
from faultwatch_models.formats import code_pages
from faultwatch_models.formats.text import decode
from faultwatch_models.inventory import Inventory, Overlay, build_model, read_overlay
from faultwatch_models.schema.model import ModelName
from faultwatch_models.schema.needs import needed_components

T = TypeVar("T")

# Below these sizes, work is done sooner than a process starts, and cannot grow large.
_SMALL_TEXT = 32_768
_SMALL_DOCUMENT = 2048
_SMALL_INVENTORY = 200
# Many small jobs at once are worth a second core.
_MAX_JOBS_ON_THREADS = 8
# A worker takes 100 MiB, and about two seconds to start.
_IDLE_SECONDS = 10.0
_TURNS = min(max(os.cpu_count() or 2, 2), 4)
_TURN_SECONDS = 5.0
# Each may take a great deal of memory. Beyond this many, slow jobs do hold others up.
_MAX_SLOW_JOBS = 3
_PR_SET_PDEATHSIG = 1


class AnalysisKey(NamedTuple):
    """Names one analysis."""

    model: str
    section: str
    name: str


class LiveAnalysis(NamedTuple):
    """An analysis, with what the service needs to assess it."""

    analysis: Analysis
    components: frozenset[str]
    learners: Learners
    exported: Learners
    """Those of `learners` that no earlier analysis of the model has, so that each is exported once."""

    @property
    def learns(self) -> bool:
        """Whether its figures follow the record: by its events' rates, or by a witness."""
        analysis = self.analysis
        return bool(
            self.learners or (isinstance(analysis, TreeAnalysis) and analysis.tree.definition.witness)
        )


class LoadedModel(NamedTuple):
    compiled: CompiledModel
    subjects: Mapping[AnalysisKey, LiveAnalysis]
    learners: Learners
    entry: str = ""
    """What the stored cache holds for it; empty for a model that is compiled at each start."""
    written: Model | None = None
    """The model of its document. While it is held here, `model_of` need not parse that again."""


def _read(content: bytes, file: str, name: str, force_name: bool) -> tuple[str, StoredModel]:
    if encodable(file) != file:
        raise InputError(Problem("the file's name is not UTF-8; rename it", file=encodable(file)))
    try:
        name = TypeAdapter(ModelName).validate_python(name) if force_name else name
    except ValueError:
        raise InputError(Problem(f"{name[:80]!r} cannot be the name of a model")) from None
    if b"discover" in content and (overlay := read_overlay(content, file)):
        source = overlay.discover
        if overlay.name != source or (force_name and name != source):
            message = f"an overlay has the name of its source, so this model must be named {source!r}"
            raise InputError(Problem(message, ("discover",), file))
        is_legacy = code_pages.code_page_warning(content, file)
        text = code_pages.unmask(code_pages.mask(content)) if is_legacy else decode(content, file)
        return source, unbuilt(source)._replace(overlay=text)
    model = loads(content, name=name, file=file)
    if force_name:
        model = model.model_copy(update={"name": name})
    return model.name, stored_form(model)


def unbuilt(name: str) -> StoredModel:
    """A discovered model before it has been built from an inventory."""
    return stored_form(Model(name=name))._replace(discovered=True)


def overlay_of(model: StoredModel) -> Overlay | None:
    return _parsed_overlay(model.overlay, model.file) if model.overlay else None


@lru_cache(maxsize=16)
def _parsed_overlay(text: str, file: str | None) -> Overlay | None:
    return read_overlay(text, file or "<overlay>")


def _compose(name: str, written: StoredModel, inventory: Inventory) -> StoredModel:
    model = stored_form(build_model(inventory, overlay_of(written), name=name))
    return model._replace(
        file=written.file, checksum=written.checksum, discovered=True, overlay=written.overlay
    )


def stored_form(model: Model) -> StoredModel:
    return StoredModel(
        document=json.dumps(model.to_json(), separators=(",", ":")),
        file=None,
        components=sorted(model.component_names() | model.components.keys() | needed_components(model)),
        groups={name: each.group for name, each in model.components.items() if each.group},
        quorums={name: each.quorum for name, each in model.components.items() if each.quorum},
        transfers=sorted(model.transfers()),
    )


def _models(documents: Sequence[str]) -> tuple[Model, dict[str, Model]]:
    model, *others = map(model_of, documents)
    return model, {other.name: other for other in others}


def _compile(documents: Sequence[str], top_events: int) -> LoadedModel:
    # A document is only made from a model that `loads` has checked.
    return loaded_form(compile_checked(*_models(documents)), top_events)


def _compile_to_entry(documents: Sequence[str], top_events: int) -> str | LoadedModel:
    """A model that has no entry is given whole."""
    model, others = _models(documents)
    compiled = compile_checked(model, others)
    return to_entry(compiled, documents, model) or loaded_form(compiled, top_events)


def _load_entry(documents: Sequence[str], entry: str, top_events: int) -> LoadedModel:
    model, others = _models(documents)
    return loaded_form(from_entry(entry, model, others), top_events)._replace(entry=entry, written=model)


def loaded_form(compiled: CompiledModel, top_events: int = 0) -> LoadedModel:
    learners, subjects = learners_of(compiled.model), {}
    already_exported: set[str] = set()
    for analysis in analyses(compiled, top_events):
        components = frozenset(analysis.components)
        own = learners.of(components)
        exported = own.named(set(own.names) - already_exported)
        already_exported.update(own.names)
        subjects[AnalysisKey(compiled.model.name, analysis.kind.section, analysis.name)] = LiveAnalysis(
            analysis, components, own, exported
        )
    return LoadedModel(compiled, subjects, learners)


def _init_worker() -> None:
    """A worker ignores Ctrl-C, runs at low priority, and exits when the service dies."""

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(0)

    if sys.platform == "linux":
        # The thread that watches cannot run during a long call that holds the interpreter's lock.
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    os.nice(5)
    # Looking for garbage among the modules, and in each model as it grows, would take a seventh of the time.
    gc.freeze()
    gc.set_threshold(50_000)
    threading.Thread(target=watch, daemon=True).start()


class Compiler:
    def __init__(self, top_events: int = 0) -> None:
        self._top_events = top_events
        self._pool: ProcessPoolExecutor | None = None
        # Loading holds the interpreter's lock throughout, so more threads would only contend for it.
        self._loader = ThreadPoolExecutor(1, "loader")
        self._running = 0
        self._progress_at = time.monotonic()
        self._threads = asyncio.Semaphore(_MAX_JOBS_ON_THREADS)
        self._turns = asyncio.Semaphore(_TURNS)
        self._idle_timer: asyncio.TimerHandle | None = None

    async def read(
        self, content: bytes, file: str, name: str, *, force_name: bool
    ) -> tuple[str, StoredModel]:
        """A model's name and stored form. Unless it is forced, `name` is only for a model that has none."""
        name, model = await self._run(len(content) <= _SMALL_TEXT, _read, content, file, name, force_name)
        # A folder's models are kept as they were read, and many name the same components.
        return name, model._replace(components=list(map(sys.intern, model.components)))

    async def compose(self, name: str, written: StoredModel, inventory: Inventory) -> StoredModel:
        """The model of an inventory, under the overlay of `written`."""
        size = sum(len(service.instances) + 1 for service in inventory.services.values())
        small = size <= _SMALL_INVENTORY and len(written.overlay) <= _SMALL_TEXT
        return await self._run(small, _compose, name, written, inventory)

    async def compile(self, documents: Sequence[str]) -> LoadedModel:
        """Compile the first document; the others are those that it transfers to."""
        small = sum(map(len, documents)) <= _SMALL_DOCUMENT
        outcome = await self._run(small, _compile_to_entry, documents, self._top_events)
        return await self._load(documents, outcome) if isinstance(outcome, str) else outcome

    async def restore(self, documents: Sequence[str], entry: str) -> LoadedModel | None:
        """What `compile` would give, from an entry of the stored cache. None if that is not to be trusted."""
        return await self._load(documents, entry) if is_entry_of(entry, documents) else None

    async def _load(self, documents: Sequence[str], entry: str) -> LoadedModel:
        self.note_progress()
        try:
            loop = asyncio.get_running_loop()
            return await loop.run_in_executor(self._loader, _load_entry, documents, entry, self._top_events)
        finally:
            self.note_progress()

    def close(self) -> None:
        pool, self._pool = self._pool, None
        if pool:
            workers = list((pool._processes or {}).values())
            pool.shutdown(wait=False, cancel_futures=True)
            for worker in workers:
                worker.terminate()

    def note_progress(self) -> None:
        """A job has begun or ended."""
        self._progress_at = time.monotonic()

    async def wait_while_progressing(self, tasks: Collection[asyncio.Task[Any]], patience: float) -> None:
        """Wait for the tasks, or until no job has begun or ended for `patience` seconds."""
        await asyncio.sleep(0)  # A task that was just made has yet to begin its job.
        while running := [task for task in tasks if not task.done()]:
            if (left := self._progress_at + patience - time.monotonic()) <= 0:
                return
            await asyncio.wait(running, timeout=left)

    async def _run(self, small: bool, work: Callable[..., T], *arguments: Any) -> T:
        self._running += 1
        self.note_progress()
        if self._idle_timer:
            self._idle_timer.cancel()
        try:
            if small and not self._threads.locked():
                async with self._threads:
                    return await asyncio.to_thread(work, *arguments)
            return await self._run_in_process(work, *arguments)
        finally:
            self._running -= 1
            self.note_progress()
            if not self._running:
                self._idle_timer = asyncio.get_running_loop().call_later(_IDLE_SECONDS, self.close)

    async def _run_in_process(self, work: Callable[..., T], *arguments: Any) -> T:
        """A job that proves slow runs on, but gives its turn to the next."""
        pool = job = None
        try:
            async with self._turns:
                pool = self._process_pool()
                job = asyncio.get_running_loop().run_in_executor(pool, work, *arguments)
                await asyncio.wait([job], timeout=_TURN_SECONDS)
            return await job
        except BrokenProcessPool:
            if pool is self._pool:
                self.close()
            raise NotReady(
                "the process that compiles models was killed, perhaps for want of memory"
            ) from None
        finally:
            if job:
                job.cancel()

    def _process_pool(self) -> ProcessPoolExecutor:
        if self._pool is None:
            workers = _TURNS + _MAX_SLOW_JOBS
            self._pool = ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"), _init_worker)
        return self._pool
