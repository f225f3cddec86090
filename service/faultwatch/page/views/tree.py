"""One fault tree: why its risk is what it is, its drawing, and what matters in it."""

import asyncio
from functools import partial
from typing import Any
from urllib.parse import urlsplit
from zlib import crc32

from faultwatch.live.models.compiler import Key
from faultwatch.live.results.evaluation import Result, risk_of
from faultwatch.live.state.snapshot import World
from faultwatch.monitor import Monitor
from faultwatch.page.address import Address
from faultwatch.page.rendering import Clock, render
from faultwatch.page.views.what_if import supposition
from faultwatch.presentation.analyses import fault_trees
from faultwatch.presentation.drawing.fault_tree import svg
from faultwatch.presentation.drawing.fault_tree.outline import Node, outline
from faultwatch.presentation.drawing.fault_tree.states import States
from faultwatch.presentation.parts import Exhibit, Json
from faultwatch.questions.why import why_of
from faultwatch_models import TreeRisk
from faultwatch_models.values import format_time, parse_time


def _event_link(address: Address, states: States, name: str) -> svg.Link | None:
    tree = states.risk.tree
    if (event := tree.model.events.get(name)) is None:
        return None
    if event.when != "never" and tree.model.component_of(name) in tree.triggers:
        subject, value = tree.model.component_of(name), "up" if name in states.true else str(event.when)
        action = f"Suppose {subject} {'in ' * (value == 'maintenance')}{value}"
    elif tree.origin(name).model == tree.model.name and event.cost is None:
        subject, value, action = name, "1", "Suppose that it happens"
    else:
        return None
    # Of a component's events, the one that the what-if is about takes it back; the others change it.
    setting = address.settings.get(subject)
    if setting is not None and (name in states.true or setting in (value, "up")):
        return svg.Link(
            address.supposing(subject, None), f"Stop supposing {subject} {setting}", supposed=True
        )
    return svg.Link(address.supposing(subject, value), action)


def _link(address: Address, states: States, node: Node) -> svg.Link | None:
    if node.role == "event":
        return _event_link(address, states, node.vertex.key)
    if node.role == "gate" and node.parent is None:
        return None
    action = "Show others" if node.role == "rest" else "Draw the tree from here"
    return svg.Link(address.link(gate=node.vertex.key, skip=node.next_skip), action)


def _web_address(runbook: str | None) -> str | None:
    """A model is not trusted with other schemes, such as `javascript:`."""
    try:
        return runbook if urlsplit(runbook or "").scheme in ("http", "https") else None
    except ValueError:
        return None


def _in_local_time(why: Json, clock: Clock) -> list[str]:
    """The sentences give UTC, since the service does not know where their reader is."""
    sentences: list[str] = why["sentences"]
    for since in (parse_time(each["since"]) for each in why["out"] if each["since"]):
        sentences = [
            each.replace(format_time(int(since)), clock.at(since, seconds=True)) for each in sentences
        ]
    return sentences


def states_of(result: Result) -> States:
    return States(risk_of(result), result.scenario.conditions, watched=True)


def _drawn(address: Address, result: Result) -> dict[str, Any]:
    states = states_of(result)
    structure, gate = states.structure, address.text("gate")
    # The model may have changed since the link was made.
    start = gate if gate in structure.vertices else structure.top
    shape = outline(states, start=start, skip=address.count("skip"))
    return {
        "drawing": svg.draw(shape, states, partial(_link, address, states)),
        "trail": structure.trail(start),
    }


def _stamp(live: TreeRisk, world: World) -> int:
    """It changes when the history or the forecast would."""
    windows = [world.view(name).windows for name in live.tree.triggers]
    return crc32(repr((f"{live.probability:.2g}", live.true_events, live.stale_inputs, windows)).encode())


async def view(monitor: Monitor, address: Address, key: Key) -> str:
    replica = monitor.replica
    supposed, world = await supposition(monitor, address, key), replica.world()
    joint_failures = await replica.outlooks.joint_failures(key, supposed.live)
    live, risk = risk_of(supposed.live), risk_of(supposed.shown)

    def work_out() -> dict[str, Any]:
        why = why_of(monitor, key, supposed.shown, world, joint_failures)
        tables = [
            fault_trees.importance(risk.to_json(), risk.tree.model),
            fault_trees.cut_sets(why["cut_sets"]),
        ]
        return _drawn(address, supposed.shown) | {
            "why": why,
            "sentences": _in_local_time(why, Clock(address, world.now)),
            "exhibit": Exhibit(fault_trees.headline_figures(why), tables=tables),
            "runbook": _web_address(why["runbook"]),
            "stamp": _stamp(live, world),
        }

    return await render(
        "tree.html",
        address,
        world.now,
        key=key,
        live=live.summary(),
        supposed=supposed,
        components=list(risk.tree.triggers),
        **await asyncio.to_thread(work_out),
    )
