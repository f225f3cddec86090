"""The options of the alert rules and of the Alertmanager config."""

from typing import Annotated

from pydantic import Field, StringConstraints, field_validator

from faultwatch_collectors.addresses import HttpUrl
from faultwatch_models.values import Duration, PositiveDuration, Record

DISCARD = "faultwatch-discard"
"""The receiver that sends nothing."""

LabelNames = Annotated[
    str, StringConstraints(pattern=r"^[a-zA-Z_][a-zA-Z0-9_]*(, ?[a-zA-Z_][a-zA-Z0-9_]*)*$")
]
LabelName = Annotated[str, StringConstraints(pattern=r"^[a-zA-Z_][a-zA-Z0-9_]*$")]
Receiver = Annotated[str, StringConstraints(min_length=1)]
Namespace = Annotated[str, StringConstraints(pattern=r"^[a-z0-9]([-a-z0-9]*[a-z0-9])?$")]


class RuleOptions(Record):
    outage_for: Duration = 0
    critical_for: Duration = 60
    high_for: Duration = 120
    redundancy_for: Duration = 300
    stale_for: Duration = 300
    down_for: Duration = 120
    budget_for: Duration = 300
    threshold_for: Duration = 120
    broken_for: Duration = 600
    collector_for: Duration = 300
    weakened_for: Duration = 600
    scheduled_within: PositiveDuration = Field(86400, description="How early to warn of a scheduled outage.")
    recovery_margin: PositiveDuration = Field(
        60, description="For how long an incident's alert keeps its severity while its trees recover."
    )
    incidents: bool = Field(True, description="Whether to add FaultwatchIncident and FaultwatchSymptom.")
    component_label: LabelName = Field("component", description="Names the component in your own alerts.")
    keep_labels: LabelNames | None = Field(
        None, description="Which of `model`, `tree` and `runbook` an incident's alerts keep, for routing."
    )
    job: str | None = Field(None, description="Look only at the metrics of this scrape job.")
    namespace: Namespace | None = Field(None, description="The `namespace` label of alerts that have none.")
    replica_labels: LabelNames = Field("instance,pod", description="The labels that tell replicas apart.")
    external_url: HttpUrl = "http://127.0.0.1:9470"


class AlertmanagerOptions(Record):
    receiver: Receiver = "people"
    component_label: LabelName = "component"
    group_wait: Duration = 60
    group_interval: PositiveDuration = 60

    @field_validator("receiver")
    @classmethod
    def _is_not_ours(cls, name: str) -> str:
        if name == DISCARD:
            raise ValueError(f"{name!r} is the receiver that sends nothing; choose another name")
        return name
