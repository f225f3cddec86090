"""What the config file may say about learning."""

from pydantic import Field

from faultwatch_models.status.history import DEFAULT_FLAP_GAP
from faultwatch_models.values import DAY, Duration, PositiveDuration, Record


class Learning(Record):
    """How history becomes rates."""

    prior_weight: float = Field(
        1.0,
        gt=0,
        allow_inf_nan=False,
        description="How many failures, and repairs, the model's mtbf and mttr are worth.",
    )
    half_life: PositiveDuration = Field(180 * DAY, description="Evidence of this age counts half.")
    recent_half_life: PositiveDuration = Field(
        14 * DAY, description="The same, for noticing that failures have become more or less frequent."
    )
    relapse_window: Duration = Field(
        DAY, description="For this long after a repair, failures may be likelier than at other times."
    )
    flap_gap: Duration = Field(
        DEFAULT_FLAP_GAP, description="Outages that are no further apart than this are one outage."
    )
    shared_causes: bool = Field(
        True, description="Whether to learn which components fail together, and count that in every figure."
    )
