"""A permit and a refusal as JSON, and a refusal in words."""

from collections.abc import Iterable, Sequence
from typing import Literal

from typing_extensions import TypedDict

from faultwatch.doubts import Doubt, DoubtJson, TrustJson, trust
from faultwatch.errors import Conflict
from faultwatch.logs import single_line
from faultwatch_models.formatting import format_names
from faultwatch_models.risk import LevelName

PermitState = Literal["open", "released", "expired"]
ObstacleKind = Literal["down", "degraded", "window", "permit", "returning", "stale", "unmodelled"]


class TreeLevelJson(TypedDict):
    """An event tree is given by an `end_state` that has a threshold, and is red while that is exceeded."""

    model: str
    tree: str
    end_state: str | None
    level: LevelName
    probability: float


class ObjectionJson(TreeLevelJson):
    """`at` is when the tree would first be above `max_level`, which may be that of another open permit."""

    at: str
    outage: bool
    down_already: bool
    max_level: LevelName


class ObstacleJson(TypedDict):
    component: str
    kind: ObstacleKind
    holder: str | None
    permit: str | None
    window: str | None
    until: str | None


class RefusalJson(TypedDict):
    """`retry` is false if waiting cannot help."""

    trees: list[ObjectionJson]
    in_the_way: list[ObstacleJson]
    doubts: list[DoubtJson]
    retry: bool


class PermitJson(TypedDict):
    """`awaiting` has the components that have not been seen up since it ended."""

    id: str
    holder: str
    components: list[str]
    start: str
    end: str
    max_level: LevelName
    detail: str | None
    state: PermitState
    awaiting: list[str]


class PermitReply(PermitJson, TrustJson):
    """`trees` are those that it touches, as they are with every permit's components out."""

    trees: list[TreeLevelJson]
    over_limit: list[TreeLevelJson]
    worsened: list[TreeLevelJson]
    """Those above the limit that are worse than at the grant, or where a repair has lost its excuse."""
    stale_inputs: list[str]
    """Of those trees, apart from what planned work has out."""
    worsened_if_down: list[TreeLevelJson]
    """As `worsened`, with the stale inputs down. It is empty if there are none."""
    unmodelled: list[str]
    """Its components that have left a tree since the grant, or have gone with their model."""


class PermitsReply(TrustJson):
    permits: list[PermitReply]


class Refused(Conflict):
    def __init__(
        self,
        message: str = "",
        *,
        trees: Sequence[ObjectionJson] = (),
        in_the_way: Sequence[ObstacleJson] = (),
        doubts: Iterable[Doubt] = (),
        retry: bool = True,
        advice: str = "",
        about_permit: str | None = None,
    ) -> None:
        self.about_permit = about_permit
        """The id of the caller's own permit, if that is the reason."""
        self.reasons: RefusalJson = {
            "trees": list(trees),
            "in_the_way": list(in_the_way),
            "doubts": trust(doubts)["doubts"],
            "retry": retry,
        }
        super().__init__(single_line("; ".join(filter(None, [message or _in_words(self.reasons), advice]))))

    def with_advice(self, advice: str) -> "Refused":
        extended = Refused(str(self), advice=advice, about_permit=self.about_permit)
        extended.reasons = self.reasons
        return extended


def _in_words(refusal: RefusalJson) -> str:
    parts = [doubt["detail"].removesuffix(".") for doubt in refusal["doubts"]]
    if refusal["trees"]:
        parts.append(format_names([_objection(each) for each in refusal["trees"]], 3))
    if not refusal["retry"]:
        parts.append("waiting cannot help, so ask for fewer components or a higher max_level")
    elif refusal["in_the_way"]:
        parts.append(format_names([_obstacle(each) for each in refusal["in_the_way"]], 5))
    return "; ".join(parts)


def _objection(tree: ObjectionJson) -> str:
    name = f"{tree['model']}/{tree['tree']}"
    if tree["end_state"]:
        return f"{name} would exceed the threshold of {tree['end_state']}"
    if tree["down_already"]:
        return f"{name} is down, and this could prolong that"
    if tree["outage"]:
        return f"{name} would be down"
    return f"{name} would be {tree['level']} (the limit is {tree['max_level']})"


def _obstacle(obstacle: ObstacleJson) -> str:
    states = {
        "window": f"is in the window {obstacle['window']}",
        "permit": f"is under a permit of {obstacle['holder']}",
        "returning": f"has not been seen up since the permit of {obstacle['holder']}",
        "unmodelled": f"is under a permit of {obstacle['holder']} but has left the tree, perhaps by a rename",
        "stale": "has no fresh observation",
    }
    return f"{obstacle['component']} {states.get(obstacle['kind'], 'is ' + obstacle['kind'])}"
