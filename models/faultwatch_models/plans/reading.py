"""Files and request bodies to checked plans."""

from collections.abc import Collection, Iterator
from dataclasses import replace
from graphlib import CycleError, TopologicalSorter
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np

from faultwatch_models.errors import InputError, KeyPath, Problem, unknown
from faultwatch_models.forecast import MAX_HORIZON
from faultwatch_models.formats.document import Document
from faultwatch_models.formats.text import read_bytes
from faultwatch_models.formats.yaml import parse_yaml
from faultwatch_models.plans.schedule.precedence import Precedence
from faultwatch_models.plans.schedule.simulation import correlation_matrix
from faultwatch_models.plans.schema import Plan
from faultwatch_models.values import format_duration

_EXAMPLES = Path(__file__).parent.parent / "examples" / "plans"
_MAX_PROBLEMS = 20
_MAX_CORRELATED_PAIRS = 1_000_000


class PlanFile(NamedTuple):
    plan: Plan
    document: Document

    def require_components(self, known: Collection[str]) -> None:
        """A misspelt name would take nothing out, and the plan would look safe."""
        unknown_names = [
            (component, ("tasks", name, "takes_out", index))
            for name, task in self.plan.tasks.items()
            for index, component in enumerate(task.takes_out)
            if component not in known
        ]
        if unknown_names:
            raise self.document.error(
                Problem(unknown("component", component, sorted(known)), path)
                for component, path in unknown_names[:_MAX_PROBLEMS]
            )


def load_plan(path: str) -> PlanFile:
    """`example:NAME` names a shipped one."""
    file = Path(path)
    if path.startswith("example:"):
        examples = {each.stem: each for each in _EXAMPLES.glob("*.yaml")}
        if (name := path.removeprefix("example:")) not in examples:
            raise InputError(unknown("example plan", name, examples))
        file = examples[name]
    return read_plan(read_bytes(file), name=file.stem, file=path)


def read_plan(content: bytes | str, *, name: str = "plan", file: str = "<text>") -> PlanFile:
    """`name` is used if the text gives none; `file` is what errors call it."""
    document = parse_yaml(content, file)
    if document.data is None:
        raise document.error([Problem("there is nothing here; a plan needs tasks")])
    if isinstance(document.data, dict):
        if "tasks" not in document.data and {"events", "gates"} & document.data.keys():
            raise document.error([Problem("this is a model, and a plan is expected: a file with tasks")])
        document = replace(document, data={"name": name} | document.data)
    plan = document.parse(Plan)
    for check in (_unknown_tasks, _cycle, _too_long, _impossible_correlations):
        if problems := list(islice(check(plan), _MAX_PROBLEMS)):
            raise document.error(problems)
    return PlanFile(plan, document)


def _unknown_tasks(plan: Plan) -> Iterator[Problem]:
    lists: dict[KeyPath, tuple[str, ...]] = {
        ("tasks", name, "after"): task.after for name, task in plan.tasks.items()
    }
    for position, each in enumerate(plan.correlations):
        lists["correlations", position, "tasks"] = each.tasks
    for path, names in lists.items():
        for index, name in enumerate(names):
            if name not in plan.tasks:
                yield Problem(unknown("task", name, plan.tasks), (*path, index))


def _cycle(plan: Plan) -> Iterator[Problem]:
    try:
        TopologicalSorter({name: task.after for name, task in plan.tasks.items()}).prepare()
    except CycleError as error:
        cycle = error.args[1][::-1]
        message = f"the tasks form a cycle, so none can start: {' after '.join(cycle)}; remove one of these"
        yield Problem(message, ("tasks", cycle[0], "after"))


def _too_long(plan: Plan) -> Iterator[Problem]:
    longest = np.array([[task.duration.longest for task in plan.tasks.values()]])
    finishes = Precedence.of(plan).earliest(longest).finish[0]
    if finishes.max() > MAX_HORIZON:
        name = list(plan.tasks)[int(np.argmax(finishes > MAX_HORIZON))]
        yield Problem(
            f"a plan lasts at most {format_duration(MAX_HORIZON)}, and this may end later", ("tasks", name)
        )
    if (plan.window.length or 0) > MAX_HORIZON:
        yield Problem(f"a window lasts at most {format_duration(MAX_HORIZON)}", ("window",))


def _impossible_correlations(plan: Plan) -> Iterator[Problem]:
    if sum(len(each.tasks) ** 2 for each in plan.correlations) > _MAX_CORRELATED_PAIRS:
        yield Problem("the same tasks are correlated many times over; list each pair once", ("correlations",))
        return
    given: dict[tuple[str, str], float] = {}
    for index, each in enumerate(plan.correlations):
        if len(set(each.tasks)) < len(each.tasks):
            yield Problem("a task is listed twice", ("correlations", index, "tasks"))
            return
        for pair in ((a, b) for a in each.tasks for b in each.tasks if a < b):
            if given.setdefault(pair, each.coefficient) != each.coefficient:
                yield Problem(
                    f"{pair[0]} and {pair[1]} already have {given[pair]:g}", ("correlations", index)
                )
                return
    if given and np.linalg.eigvalsh(correlation_matrix(plan)).min() < -1e-9:
        message = (
            "no durations can have all these correlations at once (pairs that are not listed have 0); "
            "bring the coefficients nearer to 0, or list the tasks in one entry"
        )
        yield Problem(message, ("correlations",))
