"""What the Prometheus source keeps between runs, to tell what has left from what is silent."""

from pydantic import BaseModel, Field

_HOUR = 3600


def end_of_hour(time: float) -> float:
    """Rounds up a time that would otherwise have the stored state rewritten at every run."""
    return (time // _HOUR + 1) * _HOUR


class KnownExporter(BaseModel):
    """A kube-state-metrics that has been heard."""

    heard: float
    objects: list[str]
    """A sample of what it reported. If another reports these, that one is its replica or its successor."""


class KnownWorkload(BaseModel):
    short_since: float | None = None
    """Since when it has had fewer pods than it wants."""
    waking_since: float | None = None
    """When it appeared or was last scaled to zero, until it serves."""
    needed: int | None = None
    """How many pods it needed when it last had enough."""


class KnownTarget(BaseModel):
    scraper: str
    labels: dict[str, str]
    heard: float
    new_since: float | None = None
    """When it appeared, for as long as it has never been up."""
    missed_since: float | None = None
    """Since when a healthy scraper has had no word of it, not even that it has left."""


class Memory(BaseModel):
    """The state of the source, kept in `Context.state`. It grows with the system, and not with time."""

    exporters: dict[str, KnownExporter] = Field(default_factory=dict)
    families: list[str] = Field(default_factory=list)
    """The kinds of object that kube-state-metrics last reported."""
    exporter_changed: float | None = None
    cluster: str = ""
    workloads: dict[str, KnownWorkload] = Field(default_factory=dict)
    budgets: dict[str, str] = Field(default_factory=dict)
    """The workload that each disruption budget was matched to."""
    targets: dict[str, dict[str, KnownTarget]] = Field(default_factory=dict)
    """By job and instance."""
    served_jobs: list[str] = Field(default_factory=list)
    """Jobs that were services at the last run."""
    waking_jobs: list[str] = Field(default_factory=list)
    """New jobs, none of whose targets has been up yet."""
    probe_jobs: list[str] = Field(default_factory=list)
    pod_jobs: list[str] = Field(default_factory=list)
    """Jobs that scrape pods, which kube-state-metrics accounts for."""
    call_graphs: dict[str, float] = Field(default_factory=dict)
    """When each origin of calls was last heard."""
    entrances: dict[str, float] = Field(default_factory=dict)
    """When each service was last seen to be called from outside."""
    matched: list[str] = Field(default_factory=list)
    """The services that names in a call graph were found to mean."""
