"""What-if: the figures as they would be with other statuses, probabilities or rates."""

import asyncio
import json
from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from typing import Annotated

from pydantic import Field, PlainValidator, WithJsonSchema
from typing_extensions import TypedDict

from faultwatch.doubts import TrustJson, trust
from faultwatch.live.models.compiler import AnalysisKey, LiveAnalysis, LoadedModel
from faultwatch.live.replica import Replica
from faultwatch.live.results.evaluation import Result, evaluate, risk_of
from faultwatch.live.state.snapshot import StateSnapshot
from faultwatch.monitor import Monitor
from faultwatch.questions.blindness import blindness
from faultwatch.questions.gates import doubts_about, with_present_doubts
from faultwatch.questions.sections import (
    TreeNameJson,
    kind_record,
    other_kinds,
    with_other_kinds,
    worst_first,
)
from faultwatch_models import CompiledModel, Condition, InputError, Level, Problem, Status
from faultwatch_models.analyses.fault_trees.analysis import TREES
from faultwatch_models.causes.dependents import Dependents
from faultwatch_models.errors import unknown
from faultwatch_models.formatting import format_names
from faultwatch_models.risk import LevelName, TreeSummaryJson
from faultwatch_models.risk.causes import supposed_changes
from faultwatch_models.risk.what_if import (
    NewRates,
    Setting,
    events_meant,
    instances_of,
    parse_setting,
    with_instances,
)
from faultwatch_models.schema.sections.fields import Section
from faultwatch_models.values import Name, Record

_MAX_SETTINGS = 10_000


_SETTING = {"type": ["string", "number", "object"], "description": "A status, a probability, or {mtbf, mttr}"}


class WhatIf(Record):
    set: Annotated[
        dict[Name, Annotated[Setting, PlainValidator(parse_setting), WithJsonSchema(_SETTING)]],
        Section,
        Field(min_length=1, max_length=_MAX_SETTINGS),
    ]
    model: Name | None = Field(None, description="Probabilities and rates are for this model's events only.")
    max_level: LevelName | None = Field(
        None, description="The reply's `gate` says whether every tree touched stays at or below this."
    )
    fail_on_stale: bool = Field(False, description="The gate also fails if a tree touched has a stale input.")

    @property
    def statuses(self) -> dict[str, Status]:
        return {name: value for name, value in self.set.items() if isinstance(value, Status)}

    @property
    def numbers(self) -> dict[str, float | NewRates]:
        return {name: value for name, value in self.set.items() if not isinstance(value, Status)}


class TreeComparisonJson(TreeNameJson):
    before: TreeSummaryJson
    after: TreeSummaryJson


class GateJson(TypedDict):
    max_level: LevelName
    passed: bool
    reasons: list[str]


@with_other_kinds(lambda kind: kind_record(kind, "ComparisonJson", before=kind.summary, after=kind.summary))
class WhatIfReply(TrustJson):
    trees: list[TreeComparisonJson]
    stale_inputs: list[str]
    unobserved_inputs: list[str]
    gate: GateJson | None


def _events_meant(compiled: CompiledModel, question: WhatIf) -> dict[str, str]:
    return events_meant(compiled.model, question.numbers, compiled.origins, question.model)


def changes_by(question: WhatIf, snapshot: StateSnapshot) -> dict[str, Condition]:
    """The conditions that the question changes, directly or through needs. Call it off the event loop."""
    conditions = {name: view.condition for name, view in snapshot.views.items()}
    return supposed_changes(conditions, question.statuses, snapshot.now, snapshot.needs)


def apply_what_if(
    live: Result,
    compiled: CompiledModel,
    question: WhatIf,
    changes: Mapping[str, Condition],
    needs: Dependents,
) -> Result:
    """One analysis of a model, as it would be. Call it off the event loop."""
    learned = {event: estimate.rates for event, estimate in live.estimates.items()}
    events = _events_meant(compiled, question)
    changed = replace(live.scenario, needs=needs).with_changes(compiled.model, changes)
    supposed = changed.suppose(compiled.model, question.numbers, events, live.time, learned)
    return live._replace(scenario=supposed, finding=live.subject.analysis.assess(supposed))


async def _load(replica: Replica, names: Iterable[str]) -> list[LoadedModel]:
    return await asyncio.gather(*map(replica.models.get, sorted(replica.catalog.with_dependents(names))))


async def analyses_reading(replica: Replica, components: Collection[str]) -> dict[AnalysisKey, LiveAnalysis]:
    """Every analysis that depends on any of some components, on whichever shard it is."""
    users = replica.catalog.users
    models = await _load(replica, {model for name in components for model in users.get(name, ())})
    subjects = {key: subject for loaded in models for key, subject in loaded.subjects.items()}
    return {
        key: subject for key, subject in subjects.items() if not subject.components.isdisjoint(components)
    }


async def for_instances(replica: Replica, question: WhatIf) -> WhatIf:
    """The same question, with the instances of each service of a topology in its place."""
    catalog = replica.catalog
    if not (names := [name for name in question.set if name not in catalog.users]):
        return question
    stored, keys = dict(catalog.models), [f"{json.dumps(name)}:" for name in names]

    def defining() -> list[str]:
        topologies = (name for name, model in stored.items() if '"kind":"instance"' in model.document)
        return [name for name in topologies if any(key in stored[name].document for key in keys)]

    services: dict[str, dict[str, str]] = {name: {} for name in names}
    for model in await asyncio.to_thread(defining):
        loaded = await replica.models.get(model)
        for name in names:
            if question.model in (None, model) or isinstance(question.set[name], Status):
                services[name] |= instances_of(loaded.compiled.model, name)
    return question.model_copy(update={"set": with_instances(question.set, services)})


def _require_causes(names: Iterable[str], snapshot: StateSnapshot, components: Collection[str]) -> None:
    """A name that no model uses is known only as the cause of a symptom."""
    causes = {cause for view in snapshot.views.values() for cause in view.condition.caused_by}
    for name in names:
        if name not in causes:
            raise InputError(Problem(unknown("component", name, components), ("set", name)))


async def _affected_analyses(
    replica: Replica, question: WhatIf
) -> dict[AnalysisKey, tuple[LiveAnalysis, CompiledModel]]:
    """Refuses any name that is not known, since a misspelt one would touch nothing and look safe."""
    catalog, statuses = replica.catalog, question.statuses
    stored = dict(catalog.models)
    if question.model is not None and question.model not in stored:
        raise InputError(Problem(unknown("model", question.model, stored), ("model",)))
    snapshot = replica.state.snapshot()
    changed = (await asyncio.to_thread(changes_by, question, snapshot)).keys()
    users = {model for name in changed for model in catalog.users.get(name, ())}
    if unused := [name for name in statuses if name not in catalog.users]:
        await asyncio.to_thread(_require_causes, unused, snapshot, list(catalog.users))

    def mentioning() -> set[str]:
        """Only a model that spells a name can have such an event, so others need not be compiled."""
        spellings = [json.dumps(name) for name in question.numbers]
        return {name for name, model in stored.items() if any(each in model.document for each in spellings)}

    def select(models: Iterable[LoadedModel]) -> dict[AnalysisKey, tuple[LiveAnalysis, CompiledModel]]:
        found, used = dict[AnalysisKey, tuple[LiveAnalysis, CompiledModel]](), set[str]()
        for loaded in models:
            compiled, subjects = loaded.compiled, loaded.subjects
            meant = _events_meant(compiled, question)
            used.update(meant.values())
            read = {*changed, *map(compiled.model.component_of, meant)}
            found |= {key: (each, compiled) for key, each in subjects.items() if read & each.components}
        if name := min(question.numbers.keys() - used, default=None):
            events = (
                event for each in stored.values() for event in json.loads(each.document).get("events", ())
            )
            raise InputError(Problem(unknown("event", name, {*events} - {name}), ("set", name)))
        return found

    if question.numbers:
        users |= await asyncio.to_thread(mentioning)
    return await asyncio.to_thread(select, await _load(replica, users))


def _compare_tree(key: AnalysisKey, live: Result, supposed: Result) -> TreeComparisonJson:
    before, after = risk_of(live).summary(), risk_of(supposed).summary()
    return {"model": key.model, "tree": key.name, "before": before, "after": after}


def _awaited_reasons(
    question: WhatIf,
    awaited: Collection[str],
    touched: Mapping[AnalysisKey, tuple[LiveAnalysis, CompiledModel]],
    live: Mapping[AnalysisKey, Result],
    snapshot: StateSnapshot,
) -> list[str]:
    """For a gate, as for a permit, what has not been seen up since its permit ended is still out."""
    if not (question.max_level and awaited):
        return []
    settings = dict.fromkeys(awaited, Status.MAINTENANCE) | question.set
    cautious = question.model_copy(update={"set": settings})
    changes, reasons = changes_by(cautious, snapshot), []
    for key, (subject, compiled) in sorted(touched.items()):
        names = sorted(
            snapshot.needs.needed_by(subject.components).intersection(awaited) - question.set.keys()
        )
        if names and key.section == TREES.section:
            level = risk_of(apply_what_if(live[key], compiled, cautious, changes, snapshot.needs)).level
            if level > Level[question.max_level.upper()]:
                reasons.append(
                    f"{key.model}/{key.name} would be {level} without {format_names(names)}, "
                    "not seen up since a permit ended"
                )
    return reasons


def _gate(answer: WhatIfReply, max_level: LevelName, more: Iterable[str], *, fail_on_stale: bool) -> GateJson:
    reasons = [*(doubt["detail"] for doubt in answer["doubts"]), *more]
    for tree in answer["trees"]:
        level = tree["after"]["level"]
        if Level[level.upper()] > Level[max_level.upper()]:
            reasons.append(f"{tree['model']}/{tree['tree']} would be {level}, which is above {max_level}")
        if tree["before"]["unexplained"] or tree["after"]["unexplained"]:
            reasons.append(f"{tree['model']}/{tree['tree']} has an outage that its model does not explain")
    if fail_on_stale and answer["stale_inputs"]:
        reasons.append(f"these inputs are stale: {', '.join(answer['stale_inputs'])}")
    return {"max_level": max_level, "passed": not reasons, "reasons": reasons}


async def what_if(monitor: Monitor, question: WhatIf) -> WhatIfReply:
    replica, asked = monitor.replica, question.set
    question = await for_instances(replica, question)
    doubts = await doubts_about(monitor, {*asked, *question.set})
    touched = await _affected_analyses(replica, question)
    doubts += await blindness(monitor, question.set, {key: each for key, (each, _) in touched.items()})
    snapshot, doubts = replica.state.snapshot(), with_present_doubts(monitor, doubts)

    awaited = {name for _, names in monitor.returns.awaited(snapshot.now) for name in names}
    before: dict[AnalysisKey, Result] = {}

    def compare() -> WhatIfReply:
        after, changes = {}, changes_by(question, snapshot)
        for key, (subject, compiled) in sorted(touched.items()):
            before[key] = evaluate(subject, snapshot, replica.rates, replica.quantifier.results.get(key))
            after[key] = apply_what_if(before[key], compiled, question, changes, snapshot.needs)
        summaries = {key: result.finding.summary() for key, result in after.items()}
        trees = [_compare_tree(key, before[key], after[key]) for key in after if key.section == TREES.section]
        return {
            "trees": sorted(trees, key=lambda row: worst_first(row["after"])),
            **other_kinds(
                after, lambda key: {"before": before[key].finding.summary(), "after": summaries[key]}
            ),
            "stale_inputs": sorted({name for each in summaries.values() for name in each["stale_inputs"]}),
            "unobserved_inputs": sorted(
                {name for each in summaries.values() for name in each["unobserved_inputs"]}
            ),
            **trust(doubts),
            "gate": None,
        }

    answer = await asyncio.to_thread(compare)
    if question.max_level:
        more = await asyncio.to_thread(_awaited_reasons, question, awaited, touched, before, snapshot)
        answer["gate"] = _gate(answer, question.max_level, more, fail_on_stale=question.fail_on_stale)
    return answer
