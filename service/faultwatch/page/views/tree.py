"""One fault tree: why its risk is what it is, its drawing, and what matters in it."""

import asyncio
from functools import partial
from urllib.parse import urlsplit
from zlib import crc32

from faultwatch.live.models.compiler import AnalysisKey
from faultwatch.live.results.evaluation import Result, risk_of
from faultwatch.live.state.snapshot import StateSnapshot
from faultwatch.monitor import Monitor
from faultwatch.page.query import PageQuery
from faultwatch.page.rendering import LocalTime, render
from faultwatch.page.tables.risk import restore
from faultwatch.page.views.what_if import requested_result
from faultwatch.presentation import badges
from faultwatch.presentation.analyses import fault_trees
from faultwatch.presentation.content import HTML, Content, Facts
from faultwatch.presentation.drawing.fault_tree import svg
from faultwatch.presentation.drawing.fault_tree.outline import Node, outline
from faultwatch.presentation.drawing.fault_tree.states import States
from faultwatch.questions.objective import objective_sentences
from faultwatch.questions.why import WhyReply, explain_result
from faultwatch_models import TreeRisk
from faultwatch_models.values import format_time, parse_time


def _event_link(query: PageQuery, states: States, name: str) -> svg.Link | None:
    tree = states.risk.tree
    if (event := tree.model.events.get(name)) is None:
        return None
    if event.when != "never" and tree.model.component_of(name) in tree.triggers:
        subject, value = tree.model.component_of(name), "up" if name in states.true else str(event.when)
        action = (
            f"Suppose {subject} in maintenance" if value == "maintenance" else f"Suppose {subject} {value}"
        )
    elif tree.origin(name).model == tree.model.name and event.cost is None:
        subject, value, action = name, "1", "Suppose that it happens"
    else:
        return None
    # A click on the event that the what-if made true undoes it. The component's other events change it.
    setting = query.settings.get(subject)
    if setting is not None and (name in states.true or setting in (value, "up")):
        return svg.Link(
            query.what_if_link(subject, None), f"Stop supposing {subject} {setting}", supposed=True
        )
    return svg.Link(query.what_if_link(subject, value), action)


def _link(query: PageQuery, states: States, node: Node) -> svg.Link | None:
    if node.role == "event":
        return _event_link(query, states, node.vertex.key)
    if node.role == "gate" and node.parent is None:
        return None
    action = "Show others" if node.role == "rest" else "Draw the tree from here"
    return svg.Link(query.link(gate=node.vertex.key, skip=node.next_skip), action)


def _web_address(runbook: str | None) -> str | None:
    """A model is not trusted with other schemes, such as `javascript:`."""
    try:
        return runbook if urlsplit(runbook or "").scheme in ("http", "https") else None
    except ValueError:
        return None


def _in_local_time(why: WhyReply, local_time: LocalTime) -> list[str]:
    """The sentences give UTC, since the service does not know where their reader is."""
    sentences = why["sentences"]
    for since in (parse_time(each["since"]) for each in [*why["out"], *why["causes"]] if each["since"]):
        sentences = [
            each.replace(format_time(int(since)), local_time.at(since, seconds=True, zone=True))
            for each in sentences
        ]
    return sentences


def _facts(why: WhyReply) -> Facts:
    """In the words of the tables, and each figure with its time span."""
    facts = fault_trees.summary_facts(why, HTML)
    span = "in the long run" if why["probability"] == why["baseline"] else "while this lasts"
    return {
        "Risk": [str(facts["Probability"]), *badges.faint(f"of the time, {span}")],
        "Usual risk": [str(facts["Baseline"]), *badges.faint("of the time, in the long run")],
        "× usual": facts["Ratio"],
        "Failures to outage": facts["Failures to outage"],
    }


def states_of(result: Result) -> States:
    return States(risk_of(result), result.scenario.conditions, watched=True)


def _drawing(query: PageQuery, result: Result) -> dict[str, object]:
    states = states_of(result)
    structure, gate = states.structure, query.text("gate")
    # The model may have changed since the link was made.
    start = gate if gate in structure.vertices else structure.top
    shape = outline(states, start=start, skip=query.count("skip"))
    return {
        "drawing": svg.draw(shape, states, partial(_link, query, states)),
        "trail": structure.path_to(start),
    }


def _cache_stamp(live: TreeRisk, snapshot: StateSnapshot) -> int:
    """Changes when the history or the forecast would, so that the page fetches them again."""
    windows = [snapshot.view(name).windows for name in live.tree.triggers]
    return crc32(repr((f"{live.probability:.2g}", live.true_events, live.stale_inputs, windows)).encode())


async def view(monitor: Monitor, query: PageQuery, key: AnalysisKey) -> str:
    replica = monitor.replica
    what_if, snapshot = await requested_result(monitor, query, key), replica.state.snapshot()
    joint_failures = await replica.forecasts.joint_failures(key, what_if.live)
    live, risk = risk_of(what_if.live), risk_of(what_if.shown)

    def compute() -> dict[str, object]:
        why = explain_result(monitor, key, what_if.shown, snapshot, joint_failures)
        sentences, verdict = _in_local_time(why, LocalTime(query, snapshot.now)), objective_sentences(why)
        tables = [
            fault_trees.importance(risk.to_json(), risk.tree.model),
            fault_trees.cut_sets(why["cut_sets"]),
        ]
        return _drawing(query, what_if.shown) | {
            "why": why,
            "sentences": [each for each in sentences if each not in verdict],
            "verdict": verdict,
            "content": Content(_facts(why), tables),
            "risk": fault_trees.summary_facts(why, HTML)["Probability"],
            "restore": restore(why, risk.tree.triggers),
            "runbook": _web_address(why["runbook"]),
            "stamp": _cache_stamp(live, snapshot),
        }

    return await render(
        "tree.html",
        query,
        snapshot.now,
        key=key,
        live=live.summary(),
        what_if=what_if,
        components=sorted(risk.tree.inputs),
        **await asyncio.to_thread(compute),
    )
