"""Runs a search for improvements in a process of its own, where it cannot hold the service's interpreter."""

import asyncio
import json
import multiprocessing
import os
import signal
from collections.abc import Callable, Mapping
from contextlib import suppress
from hashlib import sha256
from multiprocessing.connection import Connection
from pathlib import Path
from typing import NamedTuple

from faultwatch.errors import NotReady
from faultwatch_models import InputError, Model, Scenario
from faultwatch_models.improvements import Costs, ImprovementsJson, improve
from faultwatch_models.learning.estimates import Estimate

_POLL_SECONDS = 0.2
# The search keeps to a shorter limit of its own, but cannot look at it in the middle of a step.
_MAX_SECONDS = 100.0


class SearchInputs(NamedTuple):
    documents: tuple[str, ...]
    """The model's, then those of the models that it transfers to."""
    file: Path | None
    checksum: str
    """Edits are written for the file, if it still has this checksum."""
    tree: str
    scenario: Scenario
    estimates: Mapping[str, Estimate]
    costs: Costs
    limit: int
    overlay: str = ""
    """Of a discovered model, as it was written."""


async def search_in_process(inputs: SearchInputs, progress: Callable[[str], None]) -> ImprovementsJson:
    """Cancelling it ends the process."""
    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe()
    process = context.Process(target=_serve, args=(theirs,), daemon=True)
    try:
        with theirs:
            process.start()
        async with asyncio.timeout(_MAX_SECONDS):
            await asyncio.to_thread(ours.send, inputs)
            while True:
                message = await asyncio.to_thread(_receive, ours)
                if isinstance(message, InputError):
                    raise message
                if isinstance(message, str):
                    progress(message)
                elif message is not None:
                    return message
    except TimeoutError:
        raise NotReady("the search took too long; run `faultwatch improve` on the model's file") from None
    except (EOFError, OSError):
        raise NotReady("the process that searches has ended early; the service's log may say why") from None
    finally:
        if process.pid:
            process.kill()
            await asyncio.to_thread(process.join)
        ours.close()


def _receive(connection: Connection) -> ImprovementsJson | InputError | str | None:
    return connection.recv() if connection.poll(_POLL_SECONDS) else None


def _source(inputs: SearchInputs) -> list[bytes]:
    if inputs.overlay:
        return [inputs.overlay.encode()]
    with suppress(OSError):
        if inputs.file and sha256(content := inputs.file.read_bytes()).hexdigest() == inputs.checksum:
            return [content]
    return []


def _serve(connection: Connection) -> None:
    """If the service dies, the next report of progress fails, and ends this too."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    os.nice(10)
    with suppress(EOFError, ConnectionError):
        inputs: SearchInputs = connection.recv()
        model, *others = (Model.model_validate(json.loads(document)) for document in inputs.documents)
        try:
            found = improve(
                model,
                inputs.tree,
                sources=_source(inputs),
                others={other.name: other for other in others},
                scenario=inputs.scenario,
                estimates=inputs.estimates,
                costs=inputs.costs,
                limit=inputs.limit,
                progress=connection.send,
            )
        except InputError as error:
            connection.send(error)
        else:
            connection.send(found)
