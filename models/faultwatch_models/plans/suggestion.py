"""Searches for the start and the order of tasks that add the least expected downtime.

Starts are tried at each step: by default a round one, from 5 minutes, that gives at most 200. Each order is
judged on the same 100 draws. It also meets, with a small weight, each task at its longest while the others
are at their shortest, so that a dependency is preferred to a gap that usually suffices. Of results within
`TIE`, the earliest wins, then the shortest, then the least changed.
"""

from collections.abc import Sequence
from itertools import islice
from math import ceil, inf
from typing import NamedTuple

import numpy as np

from faultwatch_models.engine.results import Floats
from faultwatch_models.errors import InputError
from faultwatch_models.forecast.leaf_processes import Mask
from faultwatch_models.forecast.trajectories import Trajectories
from faultwatch_models.forecast.windows import maintenance_column
from faultwatch_models.plans import orders
from faultwatch_models.plans.exposure import CancelCheck, Exposure, TimeGrid
from faultwatch_models.plans.needs import bears_on
from faultwatch_models.plans.options import Options, range_problem
from faultwatch_models.plans.orders import Order
from faultwatch_models.plans.results import DependencyJson, SearchJson
from faultwatch_models.plans.schedule.precedence import INSTANT, Precedence, Times
from faultwatch_models.plans.schedule.simulation import draw_durations, mean_durations
from faultwatch_models.plans.schema import Plan
from faultwatch_models.plans.stages import stages_of
from faultwatch_models.values import DAY, format_duration, format_time

MAX_ORDERS = 5000
MAX_STARTS = 1000
TIE = 1e-4
"""Risks that differ by a smaller share than this count as equal."""

_RUNS = 100
_STRESS_WEIGHT = 1e-3
_LEAST_ORDERS = 250
_MAX_LOOKUPS = 50_000_000
_LEAST_SETS, _MAX_SETS = 128, 8000
_MAX_FREE_PAIRS = 30
_ROUND_STEPS = (300, 900, 1800, 3600, 3 * 3600, 6 * 3600, 12 * 3600, 86400)
_USUAL_STARTS = 200


class _Score(NamedTuple):
    excess: float
    """By how much the order is too long. If it fits, zero."""
    risks: Floats
    """For each start that leaves it time to finish."""
    length: float

    def beats(self, other: "_Score") -> bool:
        if self.excess or other.excess:
            return self.excess < other.excess
        return bool(_with_tie(self.risks.min()) < other.risks.min())


def _with_tie(risk: float) -> float:
    return risk + abs(risk) * TIE + 1e-12


def suggest(
    plan: Plan, trees: Sequence[Trajectories], now: float, options: Options, pulse: CancelCheck
) -> tuple[Plan, list[DependencyJson], SearchJson]:
    """The best plan found, the dependencies that it adds, and what was searched. `plan` has a start."""
    first, last = _range(plan, now, options)
    step = options.step or next(each for each in _ROUND_STEPS if (last - first) / each <= _USUAL_STARTS)
    if (last - first) / step > MAX_STARTS:
        least = format_duration(ceil((last - first) / MAX_STARTS))
        raise InputError(
            f"at most {MAX_STARTS} starts are tried; for this range, give a step of {least} or more"
        )
    starts = np.union1d([first], np.arange(ceil(first / step) * step, last, step))
    search = _Search(plan, trees, np.maximum(starts - now, first - now), last - now, options.seed, pulse)
    exhaustive = search.run()
    order, start = search.best()
    names, tasks = list(plan.tasks), dict(plan.tasks)
    added = [(names[a], names[b]) for a, b in sorted(orders.transitive_reduction(Precedence.of(plan), order))]
    for earlier, later in added:
        tasks[later] = tasks[later].model_copy(update={"after": (*tasks[later].after, earlier)})
    begins, length = float(starts[start]), plan.window.length
    better = plan.model_copy(update={"tasks": tasks}).starting(begins, length and min(length, last - begins))
    searched: SearchJson = {
        "from": format_time(first),
        "to": format_time(last),
        "step_seconds": step,
        "orders": len(search.scores),
        "exhaustive": exhaustive,
    }
    return better, [{"task": later, "after": earlier} for earlier, later in added], searched


def _range(plan: Plan, now: float, options: Options) -> tuple[float, float]:
    start, length = plan.window.start or now, plan.window.length
    first = max(start if options.from_ is None else options.from_, now)
    if options.to is not None:
        last = options.to
    elif length and options.from_ is None:
        last = start + length
    else:
        last = first + DAY + (length or float(mean_durations(plan).sum()))
    if problem := range_problem(first, last):
        raise InputError(problem)
    return first, last


class _Search:
    """Scores orders of tasks, all with the same random durations. Times are seconds from now."""

    def __init__(
        self,
        plan: Plan,
        trees: Sequence[Trajectories],
        starts: Floats,
        last: float,
        seed: int,
        pulse: CancelCheck,
    ) -> None:
        tasks = list(plan.tasks.values())
        self.scores: dict[Order, _Score] = {}
        self._precedence, self._pulse = Precedence.of(plan), pulse
        self._movable = [
            index
            for index, task in enumerate(tasks)
            if any(
                maintenance_column(each.tree, name) is not None or bears_on(each.tree, each.situation, name)
                for each in trees
                for name in task.takes_out
            )
        ]
        self._durations, self._weights = _runs(plan, seed)
        longest = sum(task.duration.longest for task in tasks) + max(task.not_before for task in tasks)
        self._grid = TimeGrid(trees, starts[0], starts[-1] + longest)
        self._exposures = [
            Exposure(each, [tasks[i] for i in self._movable], self._grid, pulse) for each in trees
        ]
        is_steady = len(self._grid.widths) == 1 and not any(each.fastest for each in trees)
        self._starts = starts[:1] if is_steady else starts
        self._last, self._room = last, min(plan.window.length or inf, last - starts[0])
        self._integrals: dict[bytes, Floats] = {}
        self._most_sets = self._grid.affordable(_MAX_SETS)
        lookups = len(self._starts) * len(self._weights) * 4 * max(len(self._movable), 1)
        self._most = min(max(_MAX_LOOKUPS // lookups, _LEAST_ORDERS), MAX_ORDERS)

    def run(self) -> bool:
        """Returns whether every order was tried."""
        precedence, tasks = self._precedence, self._movable
        if len(orders.free_pairs(precedence.ancestors(), tasks)) <= _MAX_FREE_PAIRS:
            every = list(islice(orders.every_order(precedence, tasks), self._most + 1))
            if len(every) <= self._most:
                for order in every:
                    self._score(order)
                return True
        seeds = [frozenset(), *islice(orders.parallel_chains(precedence, tasks), self._most // 4)]
        seeds = list(dict.fromkeys(orders.transitive_reduction(precedence, seed) for seed in seeds))
        scored = {
            seed: self._score(seed) for seed in seeds if len(self.scores) < 2 or not self._out_of_budget
        }
        seeds = sorted(scored, key=lambda seed: (scored[seed].excess, scored[seed].risks.min(initial=inf)))
        for order in seeds:
            while (better := self._improve(order)) is not None:
                order = better
        return False

    @property
    def _out_of_budget(self) -> bool:
        return len(self.scores) >= self._most or len(self._integrals) > 3 * self._most_sets

    def _improve(self, order: Order) -> Order | None:
        for other in orders.neighbours(self._precedence, self._movable, order):
            if self._out_of_budget:
                break
            if self._score(other).beats(self.scores[order]):
                return other
        return None

    def best(self) -> tuple[Order, int]:
        """Of those that tie for least risk: the earliest, the shortest, and the least changed."""
        fitting = {order: score for order, score in self.scores.items() if not score.excess}
        if not fitting:
            raise InputError(
                f"the plan takes {format_duration(round(self.scores[frozenset()].length))} on average, and "
                f"its window and the range leave {format_duration(round(self._room))}; allow more time"
            )
        limit = _with_tie(min(score.risks.min() for score in fitting.values()))
        start, *_, edges = min(
            (int(np.argmax(score.risks <= limit)), round(score.length, 3), len(edges), edges)
            for order, score in fitting.items()
            if score.risks.min() <= limit
            for edges in [sorted(orders.transitive_reduction(self._precedence, order))]
        )
        return frozenset(edges), start

    def _score(self, order: Order) -> _Score:
        if order not in self.scores:
            self._pulse()
            times = self._precedence.adding(order).earliest(self._durations)
            length = float(times.finish[0].max())
            if length > self._room + INSTANT:
                self.scores[order] = _Score(length - self._room, np.empty(0), length)
            else:
                starts = self._starts[self._starts + length <= self._last + 2 * INSTANT]
                self.scores[order] = _Score(0.0, self._risks(times, starts[:, None]), length)
        return self.scores[order]

    def _risks(self, times: Times, starts: Floats) -> Floats:
        stages = stages_of(
            Times(*(each[1:, self._movable] for each in times)), max(self._most_sets // 8, _LEAST_SETS)
        )
        if not len(stages.run):
            return np.zeros(len(starts))
        integrals = self._integrals_of(stages.task_sets)
        pieces = self._grid.between(integrals, stages.task_set, starts + stages.start, starts + stages.end)
        # Where very many tasks run at once, only the first runs are used, and they stand for the rest.
        return np.asarray(pieces @ self._weights[stages.run] / min(self._weights[: stages.runs].sum(), 1.0))

    def _integrals_of(self, task_sets: Mask) -> Floats:
        """The integral of the risk that each set of tasks adds, summed over the trees."""
        keys = [task_set.tobytes() for task_set in task_sets]
        if new := [index for index, key in enumerate(keys) if key not in self._integrals]:
            curves = np.zeros((len(new), len(self._grid.nodes)))
            for exposure in self._exposures:
                curves += exposure.added(task_sets[new])
            self._integrals.update(zip([keys[i] for i in new], self._grid.integrals(curves), strict=True))
        return np.array([self._integrals[key] for key in keys])


def _runs(plan: Plan, seed: int) -> tuple[Floats, Floats]:
    """The schedule and then the runs to judge by; and a weight for each of those.

    So few runs would miss a rare overlap. One more for each task, at its longest while the others are at
    their shortest, weighs little but makes the search prefer a dependency to luck.
    """
    mean = mean_durations(plan)
    distributions = [task.duration for task in plan.tasks.values()]
    shortest, longest = np.array([(each.shortest, each.longest) for each in distributions]).T
    stressed = np.where(np.eye(len(distributions), dtype=np.bool_), longest, shortest)[longest > shortest]
    drawn = draw_durations(plan, _RUNS, seed) if len(stressed) else mean
    weights = np.concatenate([np.full(len(drawn), 1 / len(drawn)), np.full(len(stressed), _STRESS_WEIGHT)])
    return np.vstack([mean, drawn, stressed]), weights
