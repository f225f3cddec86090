"""What a gate must know before it says yes: that the state is current, and that it sees every tree."""

import asyncio
import re
from collections.abc import Collection, Iterable
from pathlib import Path

from faultwatch.doubts import Doubt
from faultwatch.jobs.folder import list_models
from faultwatch.logs import single_line
from faultwatch.monitor import Monitor, lost_store
from faultwatch.store.errors import StoreUnavailable
from faultwatch_models import InputError
from faultwatch_models.formats.text import read_bytes


async def doubts_about(monitor: Monitor, names: Collection[str]) -> list[Doubt]:
    """The doubts of a question about these components or events. Ask before taking the snapshot."""
    found = []
    if not monitor.store_problem:
        try:
            # A script that gates on the answer may just have told another replica of a change.
            await monitor.replica.follower.catch_up()
        except StoreUnavailable as error:
            found.append(lost_store(str(error)))
    if folder := monitor.settings.models:
        refused = monitor.folder.errors if monitor.folder else {}
        running = {
            model.file
            for model in monitor.replica.catalog.models.values()
            if model.file and (model.file not in refused or set(names).issubset(model.components))
        }
        for file in await asyncio.to_thread(_files_naming, folder, running, names):
            detail = f"the model file {file} may read these components, but is refused or not yet loaded"
            found.append(Doubt("models", single_line(detail)))
    return found


def with_present_doubts(monitor: Monitor, earlier: Iterable[Doubt]) -> list[Doubt]:
    """Those of the service, and the earlier ones of a question that say anything more."""
    present = monitor.doubts
    has_lost_store = any(each.reason == "store" for each in present)
    return [*present, *(each for each in earlier if each.reason != "store" or not has_lost_store)]


def _files_naming(folder: Path, running: Collection[str], names: Collection[str]) -> list[str]:
    """A file that does not load cannot say what it reads, so it is searched for the names as words."""
    try:
        files = [file for file in list_models(folder) if file not in running]
    except InputError:
        return []  # The folder's sync reports this, and the models that were loaded stay.
    if not (files and names):
        return []
    pattern = re.compile(rf"(?<!\w)(?:{'|'.join(map(re.escape, names))})(?!\w)")
    return [file for file in files if _may_name(folder / file, pattern)]


def _may_name(file: Path, pattern: re.Pattern[str]) -> bool:
    try:
        # Without its zero bytes, UTF-16 can be searched too.
        return bool(pattern.search(read_bytes(file).replace(b"\0", b"").decode(errors="replace")))
    except InputError:
        return True
