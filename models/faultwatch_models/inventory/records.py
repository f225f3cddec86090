"""What runs where and calls what, as a discovery source finds it. Every record is frozen, and is JSON."""

from typing import Literal

from pydantic import Field

from faultwatch_models.schema.sections.requirements import MinUp
from faultwatch_models.status.condition import Status
from faultwatch_models.status.observation import Detail
from faultwatch_models.values import Name, Record

Role = Literal["application", "auxiliary", "external", "telemetry", "load_generator"]
"""An `external` service is seen only as a callee. Only an `application` can be an entrance, or an
`auxiliary` one that is marked so: a part of the platform, or something that was started by hand."""


class Fact(Record):
    """Something that a source found."""

    origin: str = ""
    """The part of the source that it came from, such as `kube-state-metrics`. See `Inventory.silent`."""
    guess: bool = False


class Observed(Fact):
    """A fact that is a component."""

    status: Status = Status.UNKNOWN
    """Up, degraded or down. Unknown if the source cannot tell, and then nothing is said of it."""
    detail: Detail = None


class Zone(Observed):
    """A place that can fail as a whole."""


class Node(Observed):
    """A machine."""

    zone: Name | None = None
    cordoned: bool = False


class Instance(Observed):
    """A pod or a target. With no origin of its own, it has its service's."""

    node: Name | None = None
    zone: Name | None = None
    """Only for one whose node is not known."""
    starting: bool = False
    """It is new, and has not been ready yet. Beyond the wanted number, such an instance is left out."""
    leaving: bool = False
    """It is being deleted, so it takes no new work, and is left out."""


class Minimum(Fact):
    """How many instances a service needs. A number above its scale counts as all of them."""

    count: MinUp = 1


class ErrorRatio(Observed):
    """A service's health as the calls to it show it."""

    window: float = Field(0.0, ge=0)
    """The seconds over which it is measured."""


class Service(Observed):
    """A workload, a job or a callee. With neither instances nor `wanted`, it is its own only component."""

    kind: str = ""
    """The source's word for it, such as `Deployment` or `job`."""
    role: Role = "application"
    entrance: bool = False
    """It is called from outside, so it is an entrance even if another service calls it too."""
    instances: dict[Name, Instance] = Field(default_factory=dict)
    wanted: int | None = Field(None, ge=0)
    """The desired replicas. The model makes up, as down, those that are missing and are not listed.

    A source may list one that is about to be made, as starting.
    """
    min_up: Minimum | None = None
    """If not given, one instance is guessed to be enough."""
    error_ratio: ErrorRatio | None = None
    """If it is an entrance with instances, this is its tree's witness."""
    reached: int | None = None
    """While it is being scaled up, the scale that it has had so far. Set by `remember`."""
    waking: bool = False
    """It is new or was scaled to zero, and its first instances are still starting. Set by `remember`."""
    probed: bool = False
    """Something other than the source observes the service by its own name. Set by the service."""
    gone_since: float | None = None
    """When a healthy source first failed to list it. Set by `remember`."""

    @property
    def is_single(self) -> bool:
        return not self.instances and self.wanted is None


class Call(Fact):
    """An edge of the call graph. One whose caller or callee is no service is ignored."""

    caller: Name
    callee: Name
    last_seen: float | None = None
    """Set by `remember`, if the source does not say."""


class Inventory(Record):
    """All that one source finds."""

    zones: dict[Name, Zone] = Field(default_factory=dict)
    nodes: dict[Name, Node] = Field(default_factory=dict)
    services: dict[Name, Service] = Field(default_factory=dict)
    calls: tuple[Call, ...] = ()
    silent: dict[str, str] = Field(default_factory=dict)
    """The origins that cannot be heard, each with the reason. Their facts stand, and are not observed."""
    notes: tuple[str, ...] = ()
    """What the source left out or could not read, for people."""
