"""Reviews a maintenance plan: its timetable, and the risk that it adds to each tree."""

from collections.abc import Iterator, Mapping, Sequence
from math import ceil
from typing import cast

import numpy as np

from faultwatch_models.engine.results import Floats
from faultwatch_models.engine.tree import CompiledTree
from faultwatch_models.errors import InputError
from faultwatch_models.forecast import Situation
from faultwatch_models.forecast.curve import forecast_of
from faultwatch_models.forecast.trajectories import Trajectories
from faultwatch_models.forecast.windows import maintenance_column
from faultwatch_models.formatting import format_names
from faultwatch_models.plans.conflicts import Conflicts, conflicts_of
from faultwatch_models.plans.exposure import CancelCheck, Exposure, TimeGrid
from faultwatch_models.plans.levels import levels
from faultwatch_models.plans.needs import bears_on, cut_off, with_cut_off
from faultwatch_models.plans.options import Options
from faultwatch_models.plans.results import PlanRiskJson, PlanTreeJson, ProfilePointJson, ReviewJson
from faultwatch_models.plans.schedule.precedence import Times
from faultwatch_models.plans.schedule.timetable import Timetable, windows_of
from faultwatch_models.plans.schema import Plan
from faultwatch_models.plans.stages import Stages, stages_of
from faultwatch_models.plans.suggestion import suggest
from faultwatch_models.risk import Level
from faultwatch_models.risk.witness import either
from faultwatch_models.status.periods import Interval

MAX_PROFILES = 20

# A set of tasks that can be under way at once costs some cells of a curve for the downtime, and a few sweeps
# for conflicts. A review may spend so many cells, or so many whole curves if that is more.
_MAX_CELLS, _MAX_CURVES = 100_000, 1000
_MAX_SETS, _SETS_A_CURVE = 30_000, 20


def review(
    plan: Plan,
    trees: Sequence[tuple[CompiledTree, Situation]],
    now: float,
    options: Options | None = None,
    pulse: CancelCheck = lambda: None,
) -> ReviewJson:
    """Trees that the plan does not touch are passed over. Their situations hold no window of this plan."""
    options = options or Options()
    starts = (options.start, plan.window.start, float(ceil(now)))
    plan = plan.starting(next(start for start in starts if start is not None))
    components, touched = plan.components, []
    for tree, situation in trees:
        out = components | cut_off(tree, situation, components)
        if any(maintenance_column(tree, component) is not None for component in out):
            pulse()
            touched.append(Trajectories(tree, situation))
    answer = cast(ReviewJson, _Review(plan, touched, now, options, pulse).to_json())
    if options.suggest:
        if not touched:
            raise InputError(
                "the plan takes out nothing that a tree depends on, so there is no risk to lessen"
            )
        better, added, search = suggest(plan, touched, now, options, pulse)
        risk = _Review(better, touched, now, options, pulse).to_json()
        answer["suggestion"] = {**risk, "new_dependencies": added, "search": search, "plan": better.to_json()}
    return answer


def _affordable_stages(times: Times, grid: TimeGrid, begin: float) -> tuple[Stages, Stages]:
    """Those of the first runs, and of two at least: for the conflicts, and for the downtime."""
    curves = grid.affordable(max(_MAX_CURVES, _MAX_CELLS // len(grid.widths)))
    most_cells = curves * len(grid.widths)
    many = few = stages_of(times, min(max(curves * _SETS_A_CURVE, most_cells // 2), _MAX_SETS))
    while (cells := int(grid.ranges(few, begin).counts.sum())) > most_cells and few.runs > 2:
        runs = max(int(0.95 * few.runs * most_cells / cells), 2)
        few = stages_of(Times(times.start[:runs], times.finish[:runs]), len(few.task_sets))
    return many, few


class _Review:
    def __init__(
        self, plan: Plan, trees: Sequence[Trajectories], now: float, options: Options, pulse: CancelCheck
    ) -> None:
        self._timetable = timetable = Timetable(plan, options)
        self._plan, self._start, self._trees = plan, timetable.start, trees
        self._now, self._pulse = now, pulse
        if timetable.start < now and timetable.finish <= now:
            finish = timetable.at(timetable.lengths[0])
            raise InputError(f"the plan was to finish at {finish}, which is past; give a later start")

    def to_json(self) -> PlanRiskJson:
        columns = [column for column, task in enumerate(self._plan.tasks.values()) if task.takes_out]
        names = [name for name, task in self._plan.tasks.items() if task.takes_out]
        entries, overlaps, notes = list[PlanTreeJson](), [], list(self._notes())
        if self._trees:
            begin, tasks = self._start - self._now, [self._plan.tasks[name] for name in names]
            grid = TimeGrid(self._trees, begin, begin + float(self._timetable.lengths.max()))
            times = Times(self._timetable.times.start[:, columns], self._timetable.times.finish[:, columns])
            many, few = _affordable_stages(times, grid, begin)
            windows: dict[str, list[Interval]] = {}
            for window in windows_of(self._plan, self._start):
                windows.setdefault(window.component, []).append((window.start, window.end))
            for trajectories in self._trees:
                exposure = Exposure(trajectories, tasks, grid, self._pulse, begin + times.start.min(axis=0))
                added = exposure.added_downtime(few, begin)
                conflicts = conflicts_of(exposure, many, begin)
                overlaps.append(conflicts.overlap[1:])
                all_windows = with_cut_off(trajectories.tree, trajectories.situation, windows)
                entries.append(self._tree(trajectories, all_windows, added, conflicts, names))
            if few.runs <= self._timetable.samples:
                notes.append(
                    f"so many sets of tasks can be under way at once that the added downtime is from "
                    f"{few.runs - 1} runs, and the conflicts from {many.runs - 1}"
                )
        entries.sort(key=lambda each: (-Level[each["level"].upper()], -each["added_downtime_seconds"]))
        for entry in entries[MAX_PROFILES:]:
            entry["profile"] = None
        return {
            **self._timetable.to_json(),
            "level": entries[0]["level"] if entries else "green",
            "causes_outage": any(entry["causes_outage"] for entry in entries),
            "added_downtime_seconds": float(sum(entry["added_downtime_seconds"] for entry in entries)),
            "overlap_outage_probability": float(np.any(overlaps, axis=0).mean()),
            "trees": entries,
            "notes": notes,
        }

    def _tree(
        self,
        trajectories: Trajectories,
        windows: Mapping[str, Sequence[Interval]],
        added: Floats,
        conflicts: Conflicts,
        names: Sequence[str],
    ) -> PlanTreeJson:
        tree, begins = trajectories.tree, max(self._start, self._now)
        with_plan = Trajectories(tree, trajectories.situation.with_windows(windows))
        ahead = forecast_of(with_plan, max(self._timetable.finish - begins, 1.0), begins)
        answer, t = ahead.to_json(), ahead.times - self._now
        found = levels(with_plan, t, ahead.probabilities, self._pulse)
        profile: list[ProfilePointJson] = [
            {
                **point,
                "seconds": round(point["seconds"] + begins - self._start, 3),
                "without_plan": base,
                "level": level.as_text,
            }
            for point, base, level in zip(answer["points"], trajectories.top(t).tolist(), found, strict=True)
        ]
        baseline, peak = tree.probability(tree.state(trajectories.baseline_facts)), ahead.probabilities.max()
        baseline = either(baseline, trajectories.situation.scenario.witness.rates.probability)
        is_out = bool(conflicts.any_outage[0])
        return {
            "model": tree.model.name,
            "tree": tree.name,
            "level": "red" if is_out or peak == 1 else max(found).as_text,
            "baseline": baseline,
            "peak": profile[int(ahead.probabilities.argmax())],
            "causes_outage": is_out,
            "added_downtime_seconds": float(added[1:].mean()),
            "scheduled_added_downtime_seconds": float(added[0]),
            "outage_probability": answer["outage_probability"],
            "conflict_probability": float(conflicts.any_outage[1:].mean()),
            "overlap_outage_probability": float(conflicts.overlap[1:].mean()),
            "conflicts": [
                {
                    "tasks": [names[task] for task in tasks],
                    "scheduled": bool(runs[0]),
                    "probability": float(runs[1:].mean()),
                }
                for tasks, runs in conflicts.listed
            ],
            "exact": ahead.exact,
            "notes": answer["notes"],
            "profile": profile,
        }

    def _notes(self) -> Iterator[str]:
        if self._start < self._now - 60:
            yield "the plan's start is past, so its risk is that of what remains"
        if any(each.has_block_member(self._plan.components) for each in self._trees):
            yield (
                "the added downtime of a Markov block is approximate: it takes each member to have been out "
                "since the earliest start of a task that takes it out"
            )
        if idle := [
            name
            for name in sorted(self._plan.components)
            if all(maintenance_column(trajectories.tree, name) is None for trajectories in self._trees)
            and not any(bears_on(each.tree, each.situation, name) for each in self._trees)
        ]:
            yield f"maintenance of these changes no tree, so its risk is not counted: {format_names(idle)}"
        stale = {
            name
            for trajectories in self._trees
            for name, condition in trajectories.situation.scenario.conditions.items()
            if condition.stale and name in trajectories.tree.triggers
        }
        if stale:
            yield f"the status of these is stale: {format_names(sorted(stale))}"
