"""The protocols that every kind of analysis implements. The service relies on these alone."""

from collections.abc import Collection, Iterable
from typing import NamedTuple, Protocol

from typing_extensions import TypedDict, TypeVar

from faultwatch_models.risk import Scenario


class Gauge(NamedTuple):
    """A metric. The exporter adds the prefix `faultwatch_`, and the labels for model and analysis."""

    name: str
    help: str


class Sample(NamedTuple):
    gauge: Gauge
    value: float
    labels: tuple[tuple[str, str], ...] = ()


class FindingJson(TypedDict):
    """The fields that the result of every kind has."""

    exact: bool
    true_events: list[str]
    stale_inputs: list[str]
    unobserved_inputs: list[str]


Summary = TypeVar("Summary", bound=FindingJson, covariant=True, default=FindingJson)
Detail = TypeVar("Detail", bound=FindingJson, covariant=True, default=FindingJson)


class Kind(NamedTuple):
    section: str
    """Its key in a model file and in JSON, such as `event_trees`. In a URL, `_` becomes `-`."""
    label: str
    """The metric label that holds an analysis's name, such as `event_tree`."""
    title: str
    """What a heading calls one, such as `Event tree`."""
    summary: type[FindingJson]
    detail: type[FindingJson]
    """The types that a finding's `summary` and `to_json` return."""


class Finding(Protocol[Summary, Detail]):
    """The result of one analysis in one scenario. It never changes, so threads may share it."""

    def summary(self) -> Summary:
        """The few figures that lists and what-if show."""

    def to_json(self) -> Detail:
        """The summary, and all the detail."""

    def samples(self) -> Iterable[Sample]: ...


class Analysis(Protocol[Summary, Detail]):
    """One named, compiled entry of a model. It can be pickled, and threads may share it."""

    @property
    def kind(self) -> Kind: ...

    @property
    def name(self) -> str: ...

    @property
    def components(self) -> Collection[str]:
        """Every component whose condition or learned rates can change the finding."""

    def assess(self, scenario: Scenario) -> Finding[Summary, Detail]: ...
