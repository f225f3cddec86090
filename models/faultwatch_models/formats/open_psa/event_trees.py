"""Open-PSA event trees as a model file writes them: one for each initiating event.

Instructions run while reading. An outcome holds all that its path collects up to the next fork or the end,
through named branches and links.
"""

from collections import deque
from typing import NamedTuple

from faultwatch_models.errors import unknown
from faultwatch_models.formats.formulas import RawOperand
from faultwatch_models.formats.open_psa.definitions import Definition
from faultwatch_models.formats.open_psa.expressions import ExpressionReader
from faultwatch_models.formats.open_psa.files import Element
from faultwatch_models.formats.open_psa.instructions import Interpreter, Path
from faultwatch_models.schema.sections.event_trees import MAX_OUTCOMES
from faultwatch_models.schema.sections.fields import is_one, require_sum_of_one

_KINDS = {
    "define-event-tree": "event tree",
    "define-initiating-event": "initiating event",
    "define-rule": "rule",
    "define-functional-event": "functional event",
    "define-sequence": "sequence",
    "define-branch": "branch",
}
_IN_A_TREE = ("define-functional-event", "define-sequence", "define-branch", "initial-state")


class _TreeDefinitions:
    """The definitions of event trees and their parts, by kind and name, overall and within each tree."""

    def __init__(self, reader: ExpressionReader) -> None:
        self.reader = reader
        self.defined: dict[str, dict[str, Definition]] = {kind: {} for kind in _KINDS.values()}
        self.within: dict[tuple[str, str], dict[str, Definition]] = {}
        self.starts: dict[str, Element] = {}
        for element in reader.definitions.event_tree_parts:
            self._define(element, self.defined[_KINDS[str(element.tag)]], "")
        for name, tree in self.defined["event tree"].items():
            for element in tree.body:
                if element.tag not in _IN_A_TREE:
                    raise reader.error(
                        element, unknown("part of an event tree", str(element.tag), _IN_A_TREE)
                    )
                if kind := _KINDS.get(str(element.tag)):
                    found = self._define(element, self.within.setdefault((name, kind), {}), name)
                    self.defined[kind].setdefault(found.name, found)
            starts = [element for element in tree.body if element.tag == "initial-state"]
            self.starts[name] = reader.only_child(tree.element, "initial-state", starts)
        self.instructions = Interpreter(reader, self.defined)
        self.tested = {name.strip() for name in self._names("test-functional-event")}
        self.linked = {name.strip() for name in self._names("event-tree")}

    def find(self, tree: str, kind: str, element: Element, attribute: str = "name") -> Definition:
        """In its own tree or, for a sequence, in any."""
        own, name = self.within.get((tree, kind), {}), element.get(attribute, "").strip()
        if name not in own and kind != "sequence":
            raise self.reader.error(element, unknown(kind, name, own))
        return own.get(name) or self.instructions.lookup(kind, element)

    def _define(self, element: Element, known: dict[str, Definition], tree: str) -> Definition:
        definitions = self.reader.definitions
        found = definitions.read(str(element.tag), definitions.name_of(element), element, tree)
        if known.setdefault(found.name, found) is not found:
            raise self.reader.error(element, f"{found.name!r} is already defined; rename one")
        return found

    def _names(self, tag: str) -> list[str]:
        return [each.get("name", "") for root in self.reader.files.roots for each in root.iter(tag)]


def read_event_trees(reader: ExpressionReader) -> None:
    parts = _TreeDefinitions(reader)
    unused = {name: tree for name, tree in parts.defined["event tree"].items() if name not in parts.linked}
    for name, event in parts.defined["initiating event"].items():
        if event.element.get("event-tree") is not None:
            tree = parts.instructions.lookup("event tree", event.element, "event-tree")
            unused.pop(tree.name, None)
            reader.put("event_trees", name, tree.element, _TreeBuilder(parts, name).tree(tree, event))
    for name, tree in unused.items():
        if name in reader.data["event_trees"]:
            raise reader.error(tree.element, f"an initiating event of another tree is also called {name!r}")
        reader.put("event_trees", name, tree.element, _TreeBuilder(parts, name).tree(tree, None))


class _Fork(NamedTuple):
    name: str
    tree: str
    element: Element
    path: Path


class _TreeBuilder:
    """Follows every path of one event tree, and builds its branches and end states."""

    def __init__(self, parts: _TreeDefinitions, name: str) -> None:
        self._parts, self._name = parts, name
        self._reader, self._instructions, self._error = parts.reader, parts.instructions, parts.reader.error
        self._branches: dict[str, dict[str, dict[str, str | float]]] = {}
        self._ends: dict[str, dict[str, str | None]] = {}
        self._forks: dict[object, str] = {}
        self._waiting: deque[_Fork] = deque()
        self._outcomes = 0
        self._as_written = False

    def tree(self, tree: Definition, event: Definition | None) -> dict[str, object]:
        path, start = Path(self._name), self._parts.starts[tree.name]
        self._run(event.body if event else [], path)
        first = self._follow(tree.name, self._enter(start, list(start), path), path)
        if first in self._ends:
            self._as_written, name = True, self._fresh("start")
            self._branches[name], first = {"always": {"then": first}}, name
        while self._waiting:
            self._branch(self._waiting.popleft())
        initiator: dict[str, str | float] = {"name": self._name}
        if path.terms:
            initiator["probability" if path.factor <= 1 else "frequency"] = path.factor
        if path.formulas:
            initiator["when"] = self._gate(path, start)
        return {
            "as_written": self._as_written,
            "initiator": initiator,
            "start": first,
            "branches": self._branches,
            "end_states": self._ends,
            "description": (event and event.label) or tree.label,
        }

    def _run(self, instructions: list[Element], path: Path) -> None:
        if links := self._instructions.run(instructions, path):
            raise self._error(links[0], "a link to an event tree belongs in the definition of a sequence")

    def _enter(self, owner: Element, body: list[Element], path: Path) -> Element:
        """Run a branch's instructions, and return what it ends in."""
        if not body or body[-1].tag not in ("fork", "sequence", "branch"):
            raise self._error(owner, f"<{owner.tag!s}> ends with a <fork>, a <sequence> or a <branch>")
        self._run(body[:-1], path)
        return body[-1]

    def _follow(self, tree: str, end: Element, path: Path) -> str:
        """The branch or end state that comes next."""
        visited = set()
        while end.tag != "fork":
            if end in visited:
                raise self._error(end, "the branches and links form a cycle through here")
            visited.add(end)
            found = self._parts.find(tree, str(end.tag), end)
            if end.tag == "branch":
                end = self._enter(found.element, found.body, path)
                continue
            if not (links := self._instructions.run(found.body, path)):
                self._ends.setdefault(found.name, {"description": found.label})
                return found.name
            link = self._reader.only_child(found.element, "link", links)
            tree = self._instructions.lookup("event tree", link).name
            path.states = {}
            end = self._enter(start := self._parts.starts[tree], list(start), path)
        # Paths that differ in nothing that an instruction could notice rejoin.
        noticed = {event: state for event, state in path.states.items() if event in self._parts.tested}
        key = (end, *(frozenset(each.items()) for each in (noticed, path.settings, path.parameters)))
        if key not in self._forks:
            event = self._parts.find(tree, "functional event", end, "functional-event").name
            self._forks[key] = self._fresh(event)
            self._waiting.append(_Fork(self._forks[key], tree, end, path))
        return self._forks[key]

    def _fresh(self, event: str) -> str:
        name, count = event, 1
        while name in self._branches or name in self._parts.defined["sequence"]:
            count += 1
            name = f"{event[:240]} ({count})"
        self._branches[name] = {}
        return name

    def _branch(self, fork: _Fork) -> None:
        event, outcomes = fork.element.get("functional-event", "").strip(), self._branches[fork.name]
        self._outcomes += len(fork.element)
        if self._outcomes > MAX_OUTCOMES:
            raise self._error(fork.element, f"the tree has over {MAX_OUTCOMES:,} outcomes; split it")
        paths, own = dict[str, Path](), list[float]()
        for element in fork.element:
            if element.tag != "path" or not (state := element.get("state", "").strip()) or state in paths:
                raise self._error(element, 'a fork holds <path state="...">, each with a state of its own')
            paths[state] = path = fork.path.fork(event, state)
            end = self._enter(element, list(element), path)
            if path.terms and not path.formulas:
                own.append(path.factor)
            outcomes[state] = {"then": self._follow(fork.tree, end, path)}
            if not 0 <= path.factor <= 1:
                raise self._error(element, f"this path collects {path.factor:g}, which is no probability")
            if path.terms:
                outcomes[state]["probability"] = path.factor
            if len(path.formulas) == 1 and not path.formulas[0][1]:
                outcomes[state]["unless"] = path.formulas[0][0]
            elif path.formulas:
                outcomes[state]["when"] = self._gate(path, element)
        self._check(fork, list(paths.values()), own)
        if self._are_numbers(list(paths.values())):
            self._keep_varying(fork, paths)
        elif not self._are_opposite(list(paths.values())):
            self._as_written = True

    def _check(self, fork: _Fork, paths: list[Path], own: list[float]) -> None:
        """`own` has what the paths collect themselves, before any branch or sequence that they name."""
        if not paths:
            raise self._error(fork.element, "a fork holds one or more <path>")
        try:
            what = "the numbers that these paths collect"
            if len(own) == len(paths) > 1:
                require_sum_of_one(own, what)
            require_sum_of_one((path.factor for path in paths if path.terms), what, or_less=True)
        except ValueError as error:
            raise self._error(fork.element, str(error)) from None

    @staticmethod
    def _are_numbers(paths: list[Path]) -> bool:
        plain = all(path.terms and not path.formulas for path in paths)
        return plain and len(paths) > 1 and is_one(sum(path.factor for path in paths))

    @staticmethod
    def _are_opposite(paths: list[Path]) -> bool:
        if len(paths) != 2 or any(path.terms or len(path.formulas) != 1 for path in paths):
            return False
        [(one, wanted)], [other] = paths[0].formulas, paths[1].formulas
        return other == (one, not wanted)

    def _keep_varying(self, fork: _Fork, paths: dict[str, Path]) -> None:
        """Of two outcomes, the rarer becomes an event if it has a deviate or uses the mission time."""
        rarer = min(paths, key=lambda state: paths[state].factor)
        terms = paths[rarer].terms
        if len(paths) == 2 and any(map(self._instructions.varies, terms)):
            name = f"{self._name[:80]}: {fork.name[-80:]}={rarer[:80]}"
            if name in self._reader.data["events"]:
                raise self._error(fork.element, f"the name {name!r} is needed here; rename that event")
            law = {"expression": {"mul": terms} if len(terms) > 1 else terms[0], "when": "never"}
            self._reader.put("events", name, fork.element, law)
            for state, outcome in self._branches[fork.name].items():
                del outcome["probability"]
                outcome["when" if state == rarer else "unless"] = name

    def _gate(self, path: Path, element: Element) -> str:
        inputs: list[RawOperand] = [name if wanted else {"not": name} for name, wanted in path.formulas]
        return self._instructions.variants.named({"and": inputs} if len(inputs) > 1 else inputs[0], element)
