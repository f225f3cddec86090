"""Finds where a gate would judge by old news: a silent discovery source, or a tree with no fresh input."""

import asyncio
from collections.abc import Collection, Iterator, Mapping

from faultwatch.doubts import Doubt
from faultwatch.intake.discovery.sightings import stored_sighting
from faultwatch.live.models.compiler import AnalysisKey, LiveAnalysis
from faultwatch.live.state.snapshot import StateSnapshot
from faultwatch.logs import single_line
from faultwatch.monitor import Monitor
from faultwatch.questions.overview import collector_runs
from faultwatch_models import Status
from faultwatch_models.analyses.fault_trees.analysis import TREES
from faultwatch_models.formatting import format_names
from faultwatch_models.inventory import Inventory
from faultwatch_models.values import format_time


async def blindness(
    monitor: Monitor, names: Collection[str], touched: Mapping[AnalysisKey, LiveAnalysis]
) -> list[Doubt]:
    """The doubts of a question about these components, which touches these analyses."""
    catalog, snapshot = monitor.replica.catalog, monitor.replica.state.snapshot()
    trees = {key: each.components for key, each in touched.items() if key.section == TREES.section}
    inputs = set(names).union(*trees.values())
    # What runs on a node may have changed, so a source counts even if the node is in no tree.
    relied_on = {*names, *(name for name in inputs if snapshot.condition(name).stale)}
    models, details = {key.model for key in trees}, []
    for source, model in catalog.discovered.items():
        is_read = not models.isdisjoint(catalog.with_dependents([source]))
        is_concerned = is_read or not relied_on.isdisjoint(model.components)
        if is_concerned and (reason := await _silence(monitor, source, inputs)):
            details.append(f"the discovery source {source!r} is silent: {reason}")
    if blind := [f"{key.model}/{key.name}" for key in sorted(trees) if _is_blind(trees[key], snapshot)]:
        details.append(f"every observed input of {format_names(blind)} is stale")
    return [Doubt("collectors", single_line(each)) for each in details]


def _is_blind(inputs: Collection[str], snapshot: StateSnapshot) -> bool:
    conditions = [snapshot.condition(name) for name in inputs]
    has_fresh = any(each.health is not Status.UNKNOWN and not each.stale for each in conditions)
    return not has_fresh and any(each.stale for each in conditions)


async def _silence(monitor: Monitor, source: str, inputs: set[str]) -> str | None:
    """Why a source, or a part of it that reports any of these inputs, is not heard. None if it is."""
    sighting = await asyncio.to_thread(stored_sighting, monitor.replica.follower.contents.cursors, source)
    if sighting is None:
        return "it has never answered"
    for run in await collector_runs(monitor):
        # A run that only warns is a success.
        if run["name"] == source and run["error"] and run["last_run"] != run["last_success"]:
            return run["error"]
    if monitor.replica.clock() > sighting.time + sighting.ttl:
        return f"it last answered at {format_time(int(sighting.time))}"
    silent = sighting.inventory.silent
    parts = silent.keys() & {origin for name, origin in _origins(sighting.inventory) if name in inputs}
    return "; ".join(f"{origin}: {silent[origin]}" for origin in sorted(parts)) or None


def _origins(inventory: Inventory) -> Iterator[tuple[str, str]]:
    for facts in (inventory.zones, inventory.nodes, inventory.services):
        yield from ((name, each.origin) for name, each in facts.items())
    for service in inventory.services.values():
        yield from ((name, each.origin or service.origin) for name, each in service.instances.items())
