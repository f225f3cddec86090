"""Checks on a model's numbers: its parameters, the laws of its events, and its common-cause groups."""

from collections.abc import Iterator, Mapping
from graphlib import CycleError

from faultwatch_models.errors import Problem, unknown
from faultwatch_models.schema.laws.expressions import (
    HOUR,
    MISSION_TIME,
    Term,
    parameters_in,
    point_value,
    required_parameters,
)
from faultwatch_models.schema.model import Model


def check_numbers(model: Model) -> Iterator[Problem]:
    if MISSION_TIME in model.parameters:
        yield Problem("this name is taken; set mission_time at the top level", ("parameters", MISSION_TIME))
    try:
        order = required_parameters(model.parameters, model.parameters)
    except CycleError as error:
        cycle = error.args[1][::-1]
        yield Problem(f"the parameters form a cycle: {' -> '.join(cycle[:12])}", ("parameters", cycle[0]))
        return
    values = {MISSION_TIME: model.mission_time / HOUR}
    for name in order:
        try:
            values[name] = _value(model, model.parameters[name], values)
        except ValueError as error:
            # Whatever uses this parameter would only repeat the fault.
            yield Problem(str(error), ("parameters", name))
            return
    yield from _events(model, values)
    yield from _groups(model, values)


def _value(model: Model, term: Term, values: Mapping[str, float]) -> float:
    if isinstance(term, float):
        return term
    for name in parameters_in(term):
        if name not in values:
            raise ValueError(unknown("parameter", name, [*model.parameters, MISSION_TIME]))
    return point_value(term, values)


def _events(model: Model, values: Mapping[str, float]) -> Iterator[Problem]:
    for name, event in model.events.items():
        try:
            if event.probability is None and not 0 <= (value := _value(model, event.term(), values)) <= 1:
                raise ValueError(f"a probability lies between 0 and 1, but this comes to {value:g}")
        except ValueError as error:
            yield Problem(str(error), ("events", name))


def _groups(model: Model, values: Mapping[str, float]) -> Iterator[Problem]:
    first: dict[str, str] = {}
    for name, group in model.common_cause.items():
        try:
            group.check_factors([_value(model, factor, values) for factor in group.factors])
        except ValueError as error:
            yield Problem(str(error), ("common_cause", name, group.method))
        for index, member in enumerate(group.members):
            path = ("common_cause", name, "members", index)
            if member not in model.events:
                yield Problem(unknown("event", member, model.events), path)
            elif model.events[member].house is not None:
                yield Problem(f"{member!r} is a house event, which cannot fail; leave it out", path)
            elif first.setdefault(member, name) != name:
                yield Problem(f"{member!r} is already in {first[member]!r}; an event has one group", path)
