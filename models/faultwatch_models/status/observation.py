"""An observation: one source's report of a component's status, as it is sent in."""

from typing import Annotated, Self

from pydantic import BeforeValidator, Field, model_validator

from faultwatch_models.status.condition import Status, parse_status
from faultwatch_models.values import Name, PositiveDuration, Record, Time

MAX_DETAIL_LENGTH = 1024
DEFAULT_WINDOW = 4 * 3600.0
"""How long maintenance, or a manual observation, lasts if it gives no end."""


def truncate_detail(detail: str) -> str:
    """A long or garbled explanation is no reason to lose the status that it explains."""
    return detail[:MAX_DETAIL_LENGTH].encode(errors="replace").decode()


def _truncate_if_text(detail: object) -> object:
    return truncate_detail(detail) if isinstance(detail, str) else detail


Detail = Annotated[str | None, BeforeValidator(_truncate_if_text)]
StatusName = Annotated[Status, BeforeValidator(parse_status)]


class Observation(Record):
    """Holds from `time` until the same source's next observation of the component."""

    component: Name
    status: StatusName
    time: Time | None = Field(None, description="Now, if not given.")
    source: Name | None = Field(None, description="`api`, or the collector's name, if not given.")
    ttl: PositiveDuration | None = Field(None, description="After this long, the observation is stale.")
    until: Time | None = Field(None, description="At this time, the observation ends.")
    seq: int = Field(0, ge=-(2**63), lt=2**63, description="At equal times, the higher one wins.")
    detail: Detail = None

    @model_validator(mode="after")
    def _check_until(self) -> Self:
        if self.time is not None and self.until is not None and self.until <= self.time:
            raise ValueError("until must be later than time")
        return self
