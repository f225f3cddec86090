"""Puts the search together: the ranking, the sequence, the guesses and what was left out."""

import gc
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from time import monotonic

from faultwatch_models.engine.building.race import Budget
from faultwatch_models.errors import InputError, unknown
from faultwatch_models.forecast.availability import format_availability
from faultwatch_models.formatting import format_count, format_downtime, format_names, format_percent
from faultwatch_models.improvements.costs import Costs
from faultwatch_models.improvements.design import Design, Setting
from faultwatch_models.improvements.guesses import Guesses
from faultwatch_models.improvements.learned import Learned
from faultwatch_models.improvements.other_trees import effects_on_other_trees
from faultwatch_models.improvements.rates import without_rates
from faultwatch_models.improvements.results import ImprovementJson, ImprovementsJson, SequenceJson, nature_of
from faultwatch_models.improvements.search import Effort, Outcome, Search
from faultwatch_models.improvements.sequence import MAX_STEPS, find_sequence
from faultwatch_models.improvements.sources import Source, source_of
from faultwatch_models.learning.estimates import Estimate
from faultwatch_models.risk import Scenario
from faultwatch_models.schema.laws.lifetimes import YEAR
from faultwatch_models.schema.model import Derived, Model
from faultwatch_models.schema.sections.requirements import Requirement, listed
from faultwatch_models.schema.transfers import link

# Shares of the time by which the changes, the wishes and the sequence must be done.
_CHANGES, _WISHES, _SEQUENCE = 0.35, 0.6, 0.9
_COMPILE_SHARE = 0.1
_LEAST_SHARE_OF_BEST = 0.01
_OBJECTS_BETWEEN_COLLECTIONS = 100_000


@contextmanager
def _collecting_seldom() -> Iterator[None]:
    """Each candidate is a model of its own. Scanning them all for cycles would take a quarter of the time."""
    young, *older = gc.get_threshold()
    gc.set_threshold(max(young, _OBJECTS_BETWEEN_COLLECTIONS), *older)
    try:
        yield
    finally:
        gc.set_threshold(young, *older)


@_collecting_seldom()
def improve(
    model: Model,
    tree: str | None = None,
    *,
    sources: Sequence[bytes | str] = (),
    others: Mapping[str, Model] | None = None,
    scenario: Scenario | None = None,
    estimates: Mapping[str, Estimate] | None = None,
    costs: Costs | None = None,
    limit: int = 5,
    seconds: float = 25.0,
    progress: Callable[[str], None] | None = None,
) -> ImprovementsJson:
    """The best `limit` changes and wishes for a tree's long-run downtime.

    `model` is as it was loaded or stored, and `sources` are the contents of its files. Of the scenario,
    only what was learned counts: what is down at the moment does not.
    """
    if limit < 1 or not seconds > 0:
        raise InputError("the number of improvements, and the time to find them, must be above zero")
    start, costs = monotonic(), costs or Costs()
    source = source_of(model, sources)
    design = _design(model, _tree_name(model, tree), source, others or {}, scenario or Scenario(), seconds)
    _check_targets(design, costs)
    effort = Effort(start + _CHANGES * seconds, progress or (lambda _: None))
    search = Search(design, costs, effort)
    outcomes = search.best("change", limit)
    effort.deadline = start + _WISHES * seconds
    outcomes += _best_wishes(search, limit)
    outcomes, trifles = _without_trifles(search, search.ranked(outcomes))
    writer = _Writer(source, search, Guesses(design, estimates or {}))
    notes = [*_scope_notes(design, source), *_search_notes(search, effort, outcomes, costs)]
    if trifles:
        most = format_downtime(max(each.saving for each in trifles) * YEAR)
        notes.append(f"Improvements that save {most} a year or less are left out.")
    sequence, is_complete, refusals = None, effort.is_complete, effort.refusals
    if design.excess is not None and not design.meets_objective:
        effort.deadline = start + _SEQUENCE * seconds
        steps = find_sequence(search, lambda each: Search(each, costs, effort))
        sequence = writer.sequence(steps, is_cut_short=effort.refusals > refusals or bool(effort.unscreened))
    effort.progress("weighing the guesses")
    return {
        "model": model.name,
        "tree": design.setting.tree,
        "objective": design.tree.definition.objective,
        "meets_objective": design.meets_objective,
        "availability": 1 - design.unavailability,
        "downtime_per_year": design.unavailability * YEAR,
        "exact": all(
            each.bounds.lower == each.bounds.upper for each in (design, *(o.after for o in outcomes))
        ),
        "complete": is_complete and effort.refusals == refusals,
        "edits_apply_to": source.target,
        "improvements": [writer.improvement(each) for each in outcomes],
        "sequence": sequence,
        "worth_measuring": writer.guesses.worth_measuring(search, outcomes),
        "notes": notes,
    }


def _best_wishes(search: Search, limit: int) -> list[Outcome]:
    """Doing without something always saves much, and is seldom possible, so it gets half of the places."""
    found = search.best("wish", limit)
    found += search.best("optional", max(limit // 2, 1))
    return search.ranked(found)[:limit]


def _without_trifles(search: Search, ranked: Sequence[Outcome]) -> tuple[list[Outcome], list[Outcome]]:
    """Those to list, and the rest. The best change stays, since it shows how little can be ordered."""
    least = _LEAST_SHARE_OF_BEST * max((each.saving for each in ranked), default=0.0)
    best_change = next((each for each in ranked if nature_of(each.candidate.kind) == "change"), None)
    listed, trifles = list[Outcome](), list[Outcome]()
    for each in ranked:
        pays = (search.net_benefit(each.candidate, each.saving) or 0.0) > 0
        (listed if each.saving >= least or pays or each is best_change else trifles).append(each)
    return listed, trifles


def _tree_name(model: Model, name: str | None) -> str:
    trees = model.all_trees()
    if name is None and len(trees) == 1:
        return next(iter(trees))
    if not trees:
        raise InputError("the model has no fault tree to improve")
    if name is None:
        raise InputError(f"the model has several trees; name one of {format_names(list(trees))}")
    if name not in trees:
        raise InputError(unknown("tree", name, trees))
    return name


def _design(
    model: Model, tree: str, source: Source, others: Mapping[str, Model], scenario: Scenario, seconds: float
) -> Design:
    learned = Learned.of(scenario, link(model, others)[0])
    forwarders = set()
    for name, component in model.components.items():
        needs = [each for each in listed(component.needs) if each not in component.tags.values()]
        if len(needs) == 1 and isinstance(needs[0], Requirement):
            forwarders.add(component.group or name)
    setting = Setting(
        tree,
        others,
        Budget(seconds=min(_COMPILE_SHARE * seconds, Budget().seconds)),
        unexplained=scenario.witness.rates.probability if model.all_trees()[tree].witness else 0.0,
        is_discovered=source.target == "overlay",
        keeps_components=source.target != "file"
        or bool(learned.baselines or learned.shocks or model.transfers()),
        part_of=source.file.part_of if source.file else {},
        forwarders=frozenset(forwarders),
        provenance=model.provenance,
    )
    return Design(source.data, source.model, learned, setting)


def _check_targets(design: Design, costs: Costs) -> None:
    model = design.model
    known = [*model.gates, *model.events, *model.common_cause, *design.setting.part_of.values()]
    for target in costs.targets:
        if target not in known and not target.startswith("learned["):
            raise InputError(f"in the costs: {unknown('target', target, known)}")


class _Writer:
    def __init__(self, source: Source, search: Search, guesses: Guesses) -> None:
        self._source, self._search, self.guesses = source, search, guesses

    def improvement(self, outcome: Outcome) -> ImprovementJson:
        candidate, step, before, after = outcome
        old, new = _single_points(before, {}), _single_points(after, after.ancestors)
        least, most = before.bounds.lower - after.bounds.upper, before.bounds.upper - after.bounds.lower
        scale = (1 - before.setting.unexplained) * YEAR
        return {
            "id": candidate.id,
            "kind": candidate.kind,
            "nature": nature_of(candidate.kind),
            "summary": step.summary,
            "target": candidate.target,
            "downtime_saved_per_year": outcome.saving * YEAR,
            "downtime_saved_range": None if least == most else [least * scale, most * scale],
            "availability_after": 1 - after.unavailability,
            "meets_objective": after.meets_objective,
            "single_points_removed": sorted({old[key] for key in old.keys() - new.keys()}),
            "single_points_added": sorted({new[key] for key in new.keys() - old.keys()}),
            "edit": self._source.edit([outcome]),
            "cost": self._search.cost(candidate),
            "net_benefit": self._search.net_benefit(candidate, outcome.saving),
            "rests_on": self.guesses.rests_on(outcome),
            "caveats": [*step.caveats, *effects_on_other_trees(outcome)],
        }

    def sequence(self, steps: Sequence[Outcome], *, is_cut_short: bool) -> SequenceJson:
        end = steps[-1].after if steps else self._search.design
        downtime = format_downtime(end.unavailability * YEAR)
        figure = f"{format_availability(1 - end.unavailability)}, or {downtime} down a year"
        wishes = sum(nature_of(each.candidate.kind) == "wish" for each in steps)
        if end.meets_objective:
            how = "changes alone" if not wishes else "a wish" if wishes == 1 else f"{wishes} wishes"
            summary = f"The objective is reached in {format_count(len(steps), 'step')}, with {how}: {figure}."
        else:
            within = "in the time allowed" if is_cut_short else f"of up to {MAX_STEPS} steps"
            summary = f"No sequence {within} was found that reaches the objective. The best gives {figure}."
        return {
            "steps": [self.improvement(each) for each in steps],
            "reaches": bool(end.meets_objective),
            "availability_after": 1 - end.unavailability,
            "edit": self._source.edit(steps),
            "summary": summary,
        }


def _single_points(design: Design, ancestors: Mapping[str, Sequence[str]]) -> dict[object, str]:
    """What people call each, under a key that a new name or a new member of its group does not change."""
    model, found = design.tree.model, dict[object, str]()
    for name in design.tree.baseline_margin.single_points_of_failure:
        if isinstance(event := model.events[name], Derived) and event.about[0] in design.group_of:
            group = design.group_of[event.about[0]]
            is_whole = len(event.about) == len(model.common_cause[group].members)
            found[("group", group) if is_whole else name] = name
        else:
            found[ancestors.get(name, [name])[0]] = model.component_of(name)
    return found


def _scope_notes(design: Design, source: Source) -> Iterator[str]:
    tree = design.tree
    if source.target == "model":
        yield "The edits are for the expanded model, as `faultwatch convert` and the API give it."
    elif source.target == "overlay":
        yield "The edits are for the overlay. Discovery sees an added or moved instance by itself."
    if source.target != "file" and any(isinstance(e.min_up, str) for e in design.definitions.values()):
        yield "A service that needs all, or just over half, of its instances is taken to do so at any size."
    is_placed = any(each.kind != "other" for each in design.model.components.values())
    if is_placed and not any(map(design.section, ("zones", "hosts", "services"))):
        yield "The gates do not have the form that a topology gives them, so no instance was added or moved."
    if source.files > 1:
        yield "Each entry of an edit belongs in the file that has that entry."
    if design.setting.unexplained:
        share = format_percent(design.setting.unexplained / design.unavailability)
        yield f"Outages that only the witness saw are {share} of the downtime, and stay."
    if models := sorted({tree.origin(event).model for event in tree.events} - {design.model.name}):
        yield f"What comes by transfer was not considered; improve {format_names(models)} for that."
    if names := sorted({design.label(each) for each in design.borrowed if each in design.under_top}):
        what = f"The numbers or shared cause of {format_names(names)}"
        yield f"{what} come by transfer, so no instance was added and no number halved there."
    if names := without_rates(design):
        yield f"These have no failure rate to halve: {format_names(names)}."
    if design.bounds.lower != design.bounds.upper:
        yield "The tree has only bounds. Each availability is the lower one, and each saving has a range."


def _search_notes(search: Search, effort: Effort, outcomes: Sequence[Outcome], costs: Costs) -> Iterator[str]:
    if not effort.refusals and all(nature_of(each.candidate.kind) == "wish" for each in outcomes):
        yield f"No change was found that saves more than {format_downtime(search.least * YEAR)} a year."
    if effort.refusals:
        missed = f", before screening {format_names(sorted(effort.unscreened))}" if effort.unscreened else ""
        yield f"Time ran out{missed}. Allow more, or better improvements may be missed."
    for nature in ("change", "wish"):
        if bounds := [bound for kind, bound in effort.untried.values() if nature_of(kind) == nature]:
            most = format_downtime(max(bounds) * YEAR)
            count = format_count(len(bounds), "other candidate")
            yield f"{count} for a {nature} went untried. None of them saves over {most} a year."
    has_change = any(nature_of(each.candidate.kind) == "change" for each in outcomes)
    if has_change and search.design.section("hosts"):
        yield "Whether a host has room for another instance is not known."
    if effort.few_places:
        names = format_names(sorted(effort.few_places), 5)
        yield f"Only the places that share the least with the other instances were tried for {names}."
    for name, reason in sorted(effort.invalid.items())[:3]:
        yield f"A way to {name} was passed over, since the model would be invalid: {reason}."
    if (costs.kinds or costs.targets) and costs.hour_down is None:
        yield "A net benefit needs the cost of an hour down."
