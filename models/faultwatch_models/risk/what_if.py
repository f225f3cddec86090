"""The settings of a what-if: a component's status, or an event's probability or rates."""

from collections.abc import Callable, Iterable, Mapping
from typing import Self

from pydantic import model_validator

from faultwatch_models.errors import InputError
from faultwatch_models.formats.document import Document
from faultwatch_models.schema.gates import names_in
from faultwatch_models.schema.model import Derived, Model
from faultwatch_models.schema.transfers import Origin
from faultwatch_models.status.condition import Condition, Status, parse_status
from faultwatch_models.values import PositiveDuration, Record, parse_duration, parse_probability, tidy

Assignments = dict[str, str | dict[str, str]]
"""Settings as text, in the form that POST /what-if takes as `set`."""


class NewRates(Record):
    """One that is left out stays as it has been learned."""

    mtbf: PositiveDuration | None = None
    mttr: PositiveDuration | None = None

    @model_validator(mode="after")
    def _not_empty(self) -> Self:
        if not (self.mtbf or self.mttr):
            raise ValueError("give mtbf, mttr or both")
        return self

    def mean_times(self, rates: tuple[float, float] | None) -> tuple[float, float] | None:
        """MTBF and MTTR, taking one that is left out from λ and μ. None if there are none to take it from."""
        mtbf, mttr = self.mtbf or (rates and 1 / rates[0]), self.mttr or (rates and 1 / rates[1])
        return (mtbf, mttr) if mtbf and mttr else None


Setting = Status | float | NewRates


def parse_setting(value: object) -> Setting:
    """Raises ValueError."""
    if isinstance(value, dict):
        try:
            return Document(value).parse(NewRates)
        except InputError as error:
            raise ValueError(str(error)) from None
    if isinstance(value, str) and value.strip()[:1].isalpha():
        return parse_status(value)
    return parse_probability(value)


def parse_assignments(pairs: Iterable[str], *, later_wins: bool = False) -> Assignments:
    """Read NAME=VALUE, NAME.mtbf=TIME and NAME.mttr=TIME. A name may hold `=` and dots."""
    written: dict[str, str] = {}
    for pair in pairs:
        name, _, value = pair.rpartition("=")
        if not name:
            raise InputError(
                f"{pair!r} is not NAME=VALUE; write NAME=VALUE, as in db1=down, disk=0.01 or db1.mtbf=30d"
            )
        for earlier in _contradicted(written, name, value):
            if not later_wins:
                raise InputError(f"{pair}: {earlier!r} is already set to {written[earlier]}")
            del written[earlier]
        written[name] = value
    settings: Assignments = {}
    rates: dict[str, dict[str, str]] = {}
    for name, value in written.items():
        stem, _, rate = name.rpartition(".")
        if _must_be_rate(name, value) or (
            _is_rate_name(name) and stem not in written and _parses(parse_duration, value)
        ):
            settings[stem] = rates[stem] = {**rates.get(stem, {}), rate: value}
        else:
            settings[name] = value
    return settings


def _contradicted(written: Mapping[str, str], name: str, value: str) -> list[str]:
    """The names whose assignments cannot stand beside this one."""
    rates = (f"{name}.{rate}" for rate in NewRates.model_fields)
    found = [each for each in rates if each in written and _must_be_rate(each, written[each])]
    if written.get(name, value) != value:
        found.append(name)
    if _must_be_rate(name, value) and (stem := name.rpartition(".")[0]) in written:
        found.append(stem)
    return found


def _is_rate_name(name: str) -> bool:
    stem, _, rate = name.rpartition(".")
    return bool(stem) and rate in NewRates.model_fields


def _must_be_rate(name: str, value: str) -> bool:
    """A status or a probability may instead be for something that is really named `x.mtbf`."""
    return _is_rate_name(name) and not _parses(parse_setting, value)


def _parses(parse: Callable[[str], object], value: str) -> bool:
    try:
        parse(value)
    except ValueError:
        return False
    return True


def with_literal_names(settings: Mapping[str, object], model: Model) -> dict[str, object]:
    """Turn `{x: {mtbf: 0.5}}` back into `{x.mtbf: 0.5}` where the model has an event of that very name."""
    found: dict[str, object] = {}
    for name, value in settings.items():
        if isinstance(value, dict) and value:
            literal = [rate for rate in value if tidy(f"{name}.{rate}") in model.events]
            found |= {f"{name}.{rate}": value[rate] for rate in literal}
            if rest := {rate: time for rate, time in value.items() if rate not in literal}:
                found[name] = rest
        else:
            found[name] = value
    return found


def instances_of(model: Model, name: str) -> dict[str, str]:
    """By the event of its own failure, each instance of a topology's service. Empty for any other name."""
    if name not in model.gates or name in model.components:
        return {}
    found = {}
    for member in names_in(model.gates[name]):
        event = member if member in model.events else f"{member}_down"
        component = model.components.get(model.component_of(event)) if event in model.events else None
        if component is None or component.kind != "instance":
            return {}
        found[event] = model.component_of(event)
    return found


def with_instances(
    settings: Mapping[str, Setting], services: Mapping[str, Mapping[str, str]]
) -> dict[str, Setting]:
    """Give each service's setting to its `instances_of`. An instance's own setting counts before it."""
    found = {name: setting for name, setting in settings.items() if not services.get(name)}
    for name, instances in services.items():
        setting = settings[name]
        for event, component in instances.items():
            has_number = component in found and not isinstance(found[component], Status)
            if isinstance(setting, Status):
                if has_number:
                    found.setdefault(event, found.pop(component))
                found.setdefault(component, setting)
            elif not has_number:
                found.setdefault(event, setting)
    return found


def events_meant(
    model: Model, names: Iterable[str], origins: Mapping[str, Origin] = {}, only_model: str | None = None
) -> dict[str, str]:
    """By event, which of the names means it: its own, where it is written, or else its component's.

    `origins` are those of a compiled model. With `only_model`, events written in other models are left out.
    """
    names, found = set(names), {}
    for event, definition in model.events.items() if names else ():
        origin = origins.get(event) or Origin(model.name, event)
        if only_model in (None, origin.model) and not isinstance(definition, Derived):
            if origin.event in names:
                found[event] = origin.event
            elif definition.when == "down" and model.component_of(event) in names:
                found[event] = model.component_of(event)
    return found


def supposed_condition(present: Condition, status: Status, time: float | None) -> Condition:
    """A component's condition if it took a status at this time."""
    if status is Status.MAINTENANCE:
        # Opening a window mends nothing.
        return present._replace(maintenance=True)
    if status in (Status.UP, Status.UNKNOWN):
        return Condition(status)
    if present.health is status:
        return present._replace(stale=False)
    return Condition(status, present.maintenance, since=time)
