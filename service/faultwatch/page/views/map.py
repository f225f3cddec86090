"""The map: services and what they need, and instances on their hosts and zones."""

import asyncio
from collections import Counter
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from faultwatch.monitor import Monitor
from faultwatch.page.map_folding import Fold, Folding
from faultwatch.page.pagination import search
from faultwatch.page.query import PageQuery
from faultwatch.page.rendering import render
from faultwatch.page.tables import risk
from faultwatch.presentation.drawing import needs
from faultwatch.presentation.drawing.fault_tree.svg import Link
from faultwatch.presentation.drawing.markup import Drawing, classes
from faultwatch.questions.map import WORST_FIRST, SystemMap, system_map
from faultwatch.questions.what_if import WhatIf, for_instances, what_if
from faultwatch_models.formats.document import Document
from faultwatch_models.formatting import format_names

_MAX_MATCHES = 60


class _Look(NamedTuple):
    word: str
    style: str
    mark: str


_LOOKS = {
    "cause": _Look("cause", "down", "down"),
    "suspected": _Look("suspected", "suspected", "unknown"),
    "maintenance": _Look("in maintenance", "maintenance", "maintenance"),
    "degraded": _Look("degraded", "degraded", "degraded"),
    "symptom": _Look("symptom", "down symptom", "symptom"),
    "cut_off": _Look("cut off", "down symptom", "symptom"),
    "reduced": _Look("weakened", "reduced", "reduced"),
    "unknown": _Look("no data", "unknown", "unknown"),
    "up": _Look("up", "up", "up"),
}


class _MapView:
    """The words and links of each node."""

    def __init__(self, system: SystemMap, query: PageQuery, services: Mapping[str, str]) -> None:
        """`services` gives, by instance, the service whose incident it is part of."""
        self.system, self._query, self._services = system, query, services
        self.matches = search(system.nodes, query, lambda name: [name]) if query.text("q") else []
        wanted = {*self.matches[:_MAX_MATCHES], *query.settings}
        self.folding = Folding(system, query.texts("open"), wanted)

    def as_incidents(self, causes: Iterable[str]) -> list[str]:
        """These causes as the incidents name them."""
        return list(dict.fromkeys(self._services.get(each, each) for each in causes))

    def words(self, name: str) -> str:
        """What sets it apart, in brief. Being up goes without saying."""
        mark = self.system.marks[name]
        words = [] if mark.state in ("up", "unknown") else [_LOOKS[mark.state].word]
        if mark.planned and mark.state != "maintenance":
            words.append("planned")
        if mark.stale:
            words.append("stale")
        if name in self._query.settings:
            words.append("what if")
        return ", ".join(words)

    def _state(self, name: str, *, brief: bool = False) -> str:
        mark = self.system.marks[name]
        if mark.state in ("symptom", "cut_off"):
            relation = "symptom of" if mark.state == "symptom" else "cut off by"
            causes = self.as_incidents(mark.caused_by)
            if brief and len(causes) > 1:
                return f"{relation} {len(causes)} causes"
            return f"{relation} {format_names(causes, 5)}"
        return "down" if mark.state == "cause" else _LOOKS[mark.state].word

    def _instances(self, name: str) -> str:
        marks = [self.system.marks[each] for each in self.system.nodes[name].instances]
        if not marks or all(mark.state == "unknown" for mark in marks):
            return ""
        unseen = sum(mark.state == "unknown" for mark in marks)
        up = f"{sum(mark.state in ('up', 'degraded') for mark in marks)} of {len(marks)} up"
        return f"{up}, {unseen} unseen" if unseen else up

    def sentence(self, name: str) -> str:
        node, mark = self.system.nodes[name], self.system.marks[name]
        facts = {
            self._state(name): True,
            "a cause": mark.state == "cause",
            "planned": mark.planned,
            "stale": mark.stale,
            self._instances(name): True,
            f"on {node.place}": node.place,
            f"needs {format_names(node.needs, 8)}": node.needs,
        }
        return f"{name}: {', '.join(fact for fact, applies in facts.items() if fact and applies)}"

    def link(self, name: str) -> Link:
        """A what-if: what works goes down, and what is out comes back, a symptom by way of its causes."""
        query, node, mark = self._query, self.system.nodes[name], self.system.marks[name]
        own = [name] if node.is_component else list(node.instances)
        if own and all(each in query.settings for each in own):
            return Link(query.what_if_links(dict.fromkeys(own)), "Stop supposing this", supposed=True)
        if mark.is_out or mark.state in ("suspected", "degraded"):
            causes = mark.caused_by or own
            changes = {each: None if query.settings.get(each, "up") != "up" else "up" for each in causes}
            return Link(query.what_if_links(changes), f"Suppose {format_names(causes, 3)} restored")
        if own:
            return Link(query.what_if_links(dict.fromkeys(own, "down")), "Suppose it down")
        return self.around(name)

    def around(self, name: str) -> Link:
        return Link(self._query.link(around=name, q=None), "Draw the map around it")

    def fold_link(self, fold: Fold) -> str:
        return self._query.link(open=sorted(set(self._query.texts("open")) ^ {fold.key}))

    def _box(self, name: str, drawn: set[str]) -> needs.Box:
        node, mark, link = self.system.nodes[name], self.system.marks[name], self.link(name)
        look = _LOOKS[mark.state]
        detail = self._state(name, brief=True)
        if mark.state not in ("symptom", "cut_off"):
            detail = self._instances(name) or detail
        badges = {
            "what if": link.supposed,
            "stale": mark.stale,
            "planned": mark.planned,
            look.word: mark.state in ("cause", "suspected"),
        }
        hidden = len(self.system.neighbours[name] - drawn)
        is_stale_only = mark.stale and mark.state in ("up", "unknown")
        return needs.Box(
            style="stale" if is_stale_only else classes(look.style, planned=mark.planned),
            mark="stale" if is_stale_only else look.mark,
            detail=detail,
            badge=next((word for word, applies in badges.items() if applies), ""),
            sentence=self.sentence(name),
            needs=tuple(each for each in node.needs if each in drawn),
            is_out=mark.is_out,
            link=link,
            more=self.around(name)._replace(action=f"+{hidden} linked") if hidden else None,
        )

    def drawing(self) -> tuple[Drawing | None, list[str]]:
        """The drawing, and the services that it leaves out."""
        services = self.system.neighbours
        around = [name for name in self.matches or [self._query.text("around")] if name in services]
        drawn = self.folding.drawn(around)
        boxes = {name: self._box(name, set(drawn)) for name in drawn}
        if boxes:
            # The page scrolls a drawing to its `top`.
            first = min(
                around[:1] or drawn, key=lambda name: WORST_FIRST.index(self.system.marks[name].state)
            )
            boxes[first] = boxes[first]._replace(style=f"{boxes[first].style} top")
        return needs.draw(boxes) if boxes else None, [name for name in services if name not in boxes]


async def view(monitor: Monitor, query: PageQuery) -> str:
    question = Document({"set": query.assignments}).parse(WhatIf) if query.settings else None
    question = await for_instances(monitor.replica, question) if question else None
    statuses, touched = question.statuses if question else {}, None
    system = await system_map(monitor.replica, statuses, query.name("model"))
    if question:
        touched = await what_if(monitor, question)
    episodes = await asyncio.to_thread(monitor.episodes.of_services, monitor.replica.state.snapshot())
    services = {
        part.cause: each.cause
        for each in episodes
        for part in each.parts
        if part.is_open and each.cause in system.nodes and part.cause not in statuses
    }
    shown = _MapView(system, query, services)
    drawing, undrawn = await asyncio.to_thread(shown.drawing)
    tally = Counter(mark.state for name, mark in system.marks.items() if system.nodes[name].is_component)
    failed = [name for name, mark in system.marks.items() if mark.state == "cause"]
    tally["cause"] = len(shown.as_incidents(name for name in failed if system.nodes[name].is_component))
    effects = Counter(cause for mark in system.marks.values() for cause in mark.caused_by)
    causes = [
        name
        for name, mark in system.marks.items()
        if system.nodes[name].is_component and mark.state in ("cause", "suspected", "maintenance")
    ]
    return await render(
        "map.html",
        query,
        monitor.replica.clock(),
        map=shown,
        looks=_LOOKS,
        tally={state: tally[state] for state in WORST_FIRST if tally[state]},
        stale=sum(mark.stale for name, mark in system.marks.items() if system.nodes[name].is_component),
        causes=shown.as_incidents(sorted(causes, key=lambda name: (-effects[name], name))),
        drawing=drawing,
        undrawn=undrawn,
        what_if={"tables": risk.what_if(touched) if touched else []},
        worst=touched["trees"][0] if touched and touched["trees"] else None,
    )
