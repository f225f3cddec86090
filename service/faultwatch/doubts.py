"""Why faultwatch cannot vouch for its figures. Replies, metrics, gates and the page all read these."""

from typing import Literal, NamedTuple

Reason = Literal["store", "data_loss", "clock", "models", "collectors", "starting"]


class Doubt(NamedTuple):
    reason: Reason
    detail: str
    """What has happened and, where a person must decide, what to run."""
