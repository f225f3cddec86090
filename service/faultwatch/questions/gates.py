"""What a gate must know before it says yes: that the state is current, and that it sees every tree."""

from collections.abc import Collection, Iterable

from faultwatch.doubts import Doubt
from faultwatch.logs import single_line
from faultwatch.monitor import Monitor, lost_store
from faultwatch.questions.overview import models_naming
from faultwatch.store.errors import StoreUnavailable


async def doubts_about(monitor: Monitor, names: Collection[str], *, scan_folder: bool = True) -> list[Doubt]:
    """The doubts of a question about these components or events. Ask before taking the snapshot."""
    found = []
    if not monitor.store_problem:
        try:
            # A script that gates on the answer may just have told another replica of a change.
            await monitor.replica.follower.catch_up()
        except StoreUnavailable as error:
            found.append(lost_store(str(error)))
    catalog = monitor.replica.catalog
    differences = await monitor.folder_reports.differences() if scan_folder else []
    touched = models_naming(catalog, names) if differences else set()
    running = {model.file: name for name, model in catalog.models.items()} if differences else {}
    files = {
        file
        for file, difference in differences
        if difference.may_name(names)
        or (file in running and not touched.isdisjoint(catalog.with_dependents([running[file]])))
    }
    for file in sorted(files):
        detail = (
            f"the model file {file} may read these components, "
            "but is refused, gone, not yet loaded, or not the same on every replica"
        )
        found.append(Doubt("models", single_line(detail)))
    return found


def with_present_doubts(monitor: Monitor, earlier: Iterable[Doubt]) -> list[Doubt]:
    """Those of the service, and the earlier ones of a question that say anything more."""
    present = monitor.doubts
    has_lost_store = any(each.reason == "store" for each in present)
    return [*present, *(each for each in earlier if each.reason != "store" or not has_lost_store)]
