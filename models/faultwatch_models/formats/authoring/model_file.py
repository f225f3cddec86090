"""What a model file may say beyond a model: modules and their parts, and zones, hosts and services."""

import re
from typing import Annotated, Any, ClassVar, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    ConfigDict,
    Discriminator,
    Field,
    Tag,
    WithJsonSchema,
    model_validator,
)

from faultwatch_models.schema.gates import require_counted_once
from faultwatch_models.schema.model import Event, Model, ModelName
from faultwatch_models.schema.sections.fields import OneOrMore, Section
from faultwatch_models.schema.sections.requirements import (
    NAME_OR_MAPPING,
    Choice,
    Needs,
    One,
    must_be_up,
    shape_of,
)
from faultwatch_models.schema.sections.requirements import Requirement as Requirement
from faultwatch_models.values import Name, Probability, Record

MAX_INSTANCES = 1000

PARAMETER_NAME = r"[^\W\d]\w*"


Names = Annotated[tuple[Name, ...], Field(min_length=1), AfterValidator(require_counted_once)]
Places = Annotated[
    One | Annotated[Names, Tag("<list>")],
    Discriminator(lambda value: "<list>" if shape_of(value) == "<list>" else "<one>"),
]


class Zone(Event):
    """A place that can fail as a whole. It takes every key of an event, for its own failure."""

    needs: Needs = ()


class Host(Zone):
    """A machine that instances run on."""

    zone: Name | None = None


class Instance(Zone):
    """One copy of a service. What it does not say, it takes from the service."""

    runs_on: Name | None = None


_ShortInstance = Annotated[Annotated[Instance, Tag("<mapping>")] | One, NAME_OR_MAPPING]
Instances = Annotated[
    Annotated[int, Field(ge=1, le=MAX_INSTANCES), Tag("<one>")]
    | Annotated[Names, Tag("<list>")]
    | Annotated[dict[Name, _ShortInstance], Field(min_length=1), Section, Tag("<mapping>")],
    Discriminator(shape_of),
]


class Service(Choice, Zone):
    """Something that runs in one or more instances; or, with all_of, any_of or of, only a requirement."""

    may_be_discovered: ClassVar[bool] = False

    instances: Instances | None = None
    runs_on: Places | None = None
    beta: Probability | None = None
    beta_guess: bool = False
    """The `beta` counts in probabilities, and is no single point of failure."""
    optional_calls: OneOrMore = Field((), alias="optional")
    """In an overlay: patterns of the services that it calls, and works without."""

    @property
    def places(self) -> tuple[str, ...]:
        return (self.runs_on,) if isinstance(self.runs_on, str) else self.runs_on or ()

    @property
    def is_single(self) -> bool:
        """Whether the service is its own only instance."""
        return self.instances is None and not isinstance(self.runs_on, tuple)

    @property
    def is_amendment(self) -> bool:
        """Whether, in an overlay, it leaves its instances to discovery."""
        return self.is_single and not self.choices

    @property
    def count(self) -> int:
        if self.instances is None:
            return len(self.places) or 1
        return self.instances if isinstance(self.instances, int) else len(self.instances)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.optional_calls and not self.may_be_discovered:
            raise ValueError("optional is for calls that discovery finds; leave the name out of needs")
        return self if self.may_be_discovered and self.is_amendment else self._adds_up()

    def _adds_up(self) -> Self:
        if self.choices:
            self.check_choices()
            if others := sorted(self.model_fields_set - {*Choice.model_fields, "description"}):
                raise ValueError(
                    f"with {self.choices_key}, a service does not run or fail by itself, so it has no "
                    f"{others[0]}; move {self.choices_key} under needs"
                )
        elif self.count > MAX_INSTANCES:
            raise ValueError(f"a service has at most {MAX_INSTANCES:,} instances")
        elif must_be_up(self.min_up, self.count) > self.count:
            raise ValueError(f"min_up is {self.min_up}, but the number of instances is {self.count}")
        elif len(self.places) > self.count:
            raise ValueError(f"runs_on lists {len(self.places)} places, but instances gives {self.count}")
        elif self.component and self.count > 1:
            raise ValueError("each instance is a component; name them, as in instances: [db1, db2]")
        elif self.beta is not None and self.count < 2:
            raise ValueError("beta is the share of failures that take out every instance; it needs two")
        return self


class Parameter(Record):
    """A blank in a module. With neither a default nor a guess, it is required or else left out."""

    default: Any = None
    guess: Annotated[str, WithJsonSchema({"type": ["number", "string"]})] | None = None
    required: bool = False
    description: str | None = None

    @model_validator(mode="after")
    def _one_fallback(self) -> Self:
        if (self.default is not None) + (self.guess is not None) + self.required > 1:
            raise ValueError("give only one of default, guess and required")
        return self


def _parameter_name(name: str) -> str:
    if name in ("name", "module"):
        raise ValueError(f"every part has a {name} already; call the parameter something else")
    if not re.fullmatch(PARAMETER_NAME, name):
        raise ValueError(f"{name!r} cannot follow a $; use letters, digits and _")
    return name


_ShortParameter = Annotated[
    Parameter,
    BeforeValidator(
        lambda value: value if shape_of(value) == "<mapping>" else {"default": value},
        json_schema_input_type=Parameter | str | float | bool | list[Any] | None,
    ),
]


class Module(Record):
    """Sections of a model with blanks in them: $name, and a $ before each parameter."""

    model_config = ConfigDict(extra="allow")

    description: str | None = None
    parameters: Annotated[
        dict[Annotated[Name, AfterValidator(_parameter_name)], _ShortParameter], Section
    ] = Field(default_factory=dict)


class Part(Record):
    """One use of a module. Its other keys are the module's parameters."""

    model_config = ConfigDict(extra="allow")

    module: Name


def _listed(value: Any) -> Any:
    """Read `[a, b]` as `{a: {}, b: {}}`."""
    if not isinstance(value, list):
        return value
    if not all(isinstance(name, str) for name in value):
        raise ValueError("write a list of names, or a mapping, as in {a: {mtbf: 1y, mttr: 1h}}")
    return {name: {} for name in require_counted_once(value)}


class ModelFile(Model):
    """A faultwatch model: events and gates, or the modules and topology that they are made from."""

    modules: Annotated[dict[Name, Module], Section] = Field(default_factory=dict)
    parts: Annotated[dict[Name, Part], Section] = Field(default_factory=dict)
    zones: Annotated[
        dict[Name, Zone], Section, BeforeValidator(_listed, dict[str, Zone | None] | list[str])
    ] = Field(default_factory=dict)
    hosts: Annotated[
        dict[Name, Host], Section, BeforeValidator(_listed, dict[str, Host | None] | list[str])
    ] = Field(default_factory=dict)
    services: Annotated[dict[Name, Service], Section] = Field(default_factory=dict)
    discover: ModelName | None = None
    """Makes the file an overlay on the inventory of this discovery source. The next three go with it."""
    ignore: OneOrMore = ()
    optional: OneOrMore = ()
    entrances: OneOrMore = ("*",)
