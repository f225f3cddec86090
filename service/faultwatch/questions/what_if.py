"""What would the figures be if components were down, up or in maintenance, or rates were different?"""

import asyncio
import json
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Annotated, Any, Literal, Self

from pydantic import Field, PlainValidator, WithJsonSchema, model_validator

from faultwatch.live.models.catalog import with_dependents
from faultwatch.live.models.compiler import Key, LoadedModel, Subject
from faultwatch.live.replica import Replica
from faultwatch.live.results.evaluation import Result, evaluate
from faultwatch.monitor import Monitor
from faultwatch.questions.overview import naming, severity
from faultwatch.store.errors import StoreUnavailable
from faultwatch_models import CompiledModel, Condition, InputError, Level, Origin, Problem, Status
from faultwatch_models.analyses.fault_trees.analysis import TREES
from faultwatch_models.errors import unknown
from faultwatch_models.formats.document import Document
from faultwatch_models.schema.model import Derived, Section
from faultwatch_models.status.condition import parse_status
from faultwatch_models.values import Name, PositiveDuration, Record, parse_probability

_MOST_SETTINGS = 10_000


class NewRates(Record):
    """One that is left out stays as it has been learned."""

    mtbf: PositiveDuration | None = None
    mttr: PositiveDuration | None = None

    @model_validator(mode="after")
    def _not_empty(self) -> Self:
        if not (self.mtbf or self.mttr):
            raise ValueError("give mtbf, mttr or both")
        return self


Setting = Status | float | NewRates


def _setting(value: object) -> Setting:
    if isinstance(value, dict):
        try:
            return Document(value).parse(NewRates)
        except InputError as error:
            raise ValueError(str(error)) from None
    if isinstance(value, str) and value.strip()[:1].isalpha():
        return parse_status(value)
    return parse_probability(value)


_SETTING = {"type": ["string", "number", "object"], "description": "A status, a probability, or {mtbf, mttr}"}


class WhatIf(Record):
    set: Annotated[
        dict[Name, Annotated[Setting, PlainValidator(_setting), WithJsonSchema(_SETTING)]],
        Section,
        Field(min_length=1, max_length=_MOST_SETTINGS),
    ]
    model: Name | None = Field(None, description="Probabilities and rates are for this model's events only.")
    max_level: Literal["green", "yellow", "orange", "red"] | None = Field(
        None, description="The reply's `gate` says whether every tree touched stays at or below this."
    )
    fail_on_stale: bool = Field(False, description="The gate also fails if a tree touched has a stale input.")

    @property
    def statuses(self) -> dict[str, Status]:
        return {name: value for name, value in self.set.items() if isinstance(value, Status)}

    @property
    def numbers(self) -> dict[str, float | NewRates]:
        return {name: value for name, value in self.set.items() if not isinstance(value, Status)}


def _events_meant(compiled: CompiledModel, question: WhatIf) -> dict[str, str]:
    """By event, the name that set it: its own, where it is written, or else its component's."""
    model, numbers, found = compiled.model, question.numbers, {}
    for event, definition in model.events.items() if numbers else ():
        origin = compiled.origins.get(event) or Origin(model.name, event)
        if question.model in (None, origin.model) and not isinstance(definition, Derived):
            if origin.event in numbers:
                found[event] = origin.event
            elif definition.when == "down" and model.component_of(event) in numbers:
                found[event] = model.component_of(event)
    return found


def _condition(now: Condition, status: Status, time: float) -> Condition:
    if status is Status.MAINTENANCE:
        # Opening a window mends nothing.
        return now._replace(maintenance=True)
    if status in (Status.UP, Status.UNKNOWN):
        return Condition(status)
    return (
        now._replace(stale=False) if now.health is status else Condition(status, now.maintenance, since=time)
    )


def suppose(live: Result, compiled: CompiledModel, question: WhatIf) -> Result:
    """One analysis of a model, as it would be. Call it off the event loop."""
    scenario, probabilities, new_rates = live.scenario, {}, {}
    conditions = {
        name: _condition(scenario.conditions.get(name, Condition()), status, live.time)
        for name, status in question.statuses.items()
    }
    for event, name in _events_meant(compiled, question).items():
        if not isinstance(value := question.numbers[name], NewRates):
            probabilities[event] = value
            continue
        rates = live.estimates[event].rates if event in live.estimates else compiled.model.events[event].rates
        mtbf, mttr = value.mtbf or (rates and 1 / rates[0]), value.mttr or (rates and 1 / rates[1])
        if not (mtbf and mttr):
            message = f"this has no rates in model {compiled.model.name!r}, so give both mtbf and mttr"
            raise InputError(Problem(message, ("set", name)))
        probabilities[event], new_rates[event] = mttr / (mtbf + mttr), (1 / mtbf, 1 / mttr)
    supposed = replace(
        scenario,
        conditions={**scenario.conditions, **conditions},
        probabilities=probabilities,
        supposed_rates=new_rates,
    )
    return live._replace(scenario=supposed, finding=live.subject.analysis.assess(supposed))


async def _load(replica: Replica, names: Iterable[str]) -> list[LoadedModel]:
    return await asyncio.gather(
        *map(replica.library.get, sorted(with_dependents(names, replica.catalog.models)))
    )


async def subjects_reading(replica: Replica, components: Collection[str]) -> dict[Key, Subject]:
    """Every analysis that depends on any of some components, on whichever shard it is."""
    users = replica.catalog.users
    models = await _load(replica, {model for name in components for model in users.get(name, ())})
    subjects = {key: subject for loaded in models for key, subject in loaded.subjects.items()}
    return {
        key: subject for key, subject in subjects.items() if not subject.components.isdisjoint(components)
    }


async def _touched(replica: Replica, question: WhatIf) -> dict[Key, tuple[Subject, CompiledModel]]:
    """Refuses any name that is not known, since a misspelt one would touch nothing and look safe."""
    catalog, statuses = replica.catalog, question.statuses
    stored, components = dict(catalog.models), list(catalog.users)
    if question.model is not None and question.model not in stored:
        raise InputError(Problem(unknown("model", question.model, stored), ("model",)))
    users = {model for name in statuses for model in catalog.users.get(name, ())}
    strangers = [name for name in statuses if name not in catalog.users]

    def mentioning() -> set[str]:
        """Only a model that spells a name can have such an event, so others need not be compiled."""
        spellings = [json.dumps(name) for name in question.numbers]
        return {name for name, model in stored.items() if any(each in model.document for each in spellings)}

    def select(models: Iterable[LoadedModel]) -> dict[Key, tuple[Subject, CompiledModel]]:
        found, used = dict[Key, tuple[Subject, CompiledModel]](), set[str]()
        for compiled, subjects, _ in models:
            meant = _events_meant(compiled, question)
            used.update(meant.values())
            read = {*statuses, *map(compiled.model.component_of, meant)}
            found |= {key: (each, compiled) for key, each in subjects.items() if read & each.components}
        for name in strangers[:1]:
            raise InputError(Problem(unknown("component", name, components), ("set", name)))
        for name in sorted(question.numbers.keys() - used)[:1]:
            events = (
                event for each in stored.values() for event in json.loads(each.document).get("events", ())
            )
            raise InputError(Problem(unknown("event", name, {*events} - {name}), ("set", name)))
        return found

    users |= await asyncio.to_thread(mentioning) if question.numbers else set()
    return await asyncio.to_thread(select, await _load(replica, users))


def _objections(answer: Mapping[str, Any], question: WhatIf) -> Iterator[str]:
    if answer["stale"]:
        yield "faultwatch has lost its store, so it does not know the present state"
    for tree in answer[TREES.section]:
        level = tree["after"]["level"]
        if Level[level.upper()] > Level[str(question.max_level).upper()]:
            yield f"{tree['model']}/{tree['tree']} would be {level}, which is above {question.max_level}"
    if question.fail_on_stale and answer["stale_inputs"]:
        yield f"these inputs are stale: {', '.join(answer['stale_inputs'])}"


async def what_if(monitor: Monitor, question: WhatIf) -> dict[str, Any]:
    replica, stale = monitor.replica, True
    # A script that gates on this may just have told another replica of a change.
    if not monitor.store_problem:
        with suppress(StoreUnavailable):
            await replica.follower.catch_up()
            stale = False
    touched, world = await _touched(replica, question), replica.world()

    def compare() -> dict[str, Any]:
        answer: dict[str, Any] = {TREES.section: []}
        doubts = {"stale_inputs": set[str](), "unobserved_inputs": set[str]()}
        for key, (subject, compiled) in sorted(touched.items()):
            live = evaluate(subject, world, replica.rates, replica.quantifier.results.get(key))
            before, after = live.finding.summary(), suppose(live, compiled, question).finding.summary()
            answer.setdefault(key.section, []).append(naming(key) | {"before": before, "after": after})
            for kind, names in doubts.items():
                names.update(after[kind])
        answer[TREES.section].sort(key=lambda row: severity(row["after"]))
        return (
            answer | {kind: sorted(names) for kind, names in doubts.items()} | {"stale": stale, "gate": None}
        )

    answer = await asyncio.to_thread(compare)
    if question.max_level:
        objections = list(_objections(answer, question))
        answer["gate"] = {"max_level": question.max_level, "passed": not objections, "reasons": objections}
    return answer
