"""Why faultwatch cannot vouch for its figures. Replies, metrics, gates and the page all read these."""

from collections.abc import Iterable
from typing import Literal, NamedTuple, get_args

from typing_extensions import TypedDict

Reason = Literal["store", "data_loss", "clock", "models", "collectors", "starting"]

REASONS: tuple[Reason, ...] = get_args(Reason)


class Doubt(NamedTuple):
    reason: Reason
    detail: str
    """What has happened and, where a person must decide, what to run."""


class DoubtJson(TypedDict):
    reason: Reason
    detail: str


class TrustJson(TypedDict):
    """`stale` is true if there is any doubt."""

    stale: bool
    doubts: list[DoubtJson]


def trust(doubts: Iterable[Doubt]) -> TrustJson:
    listed: list[DoubtJson] = [{"reason": each.reason, "detail": each.detail} for each in doubts]
    return {"stale": bool(listed), "doubts": listed}


def doubt_sentences(answer: TrustJson) -> list[str]:
    # An older service says that it is stale, but not why.
    details = [each["detail"] for each in answer.get("doubts", ())]
    if answer["stale"] and not details:
        details = ["faultwatch has lost its store"]
    return [f"This may be wrong: {detail.removesuffix('.')}." for detail in details]
