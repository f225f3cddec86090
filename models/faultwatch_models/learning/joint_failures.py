"""Reports of learned shared causes: which components fail together, and how that was seen."""

from collections.abc import Mapping
from dataclasses import dataclass

from typing_extensions import TypedDict

from faultwatch_models.engine.dependence import Shock
from faultwatch_models.learning.priors import Gamma
from faultwatch_models.learning.settings import Learning
from faultwatch_models.learning.shared_causes.estimator import learn_shared_causes
from faultwatch_models.learning.shared_causes.results import LearnedCause, Pattern
from faultwatch_models.status.history import History
from faultwatch_models.values import format_duration, format_time


class CommonCauseJson(TypedDict):
    members: list[str]
    beta: float


class JointFailuresJson(TypedDict):
    components: list[str]
    pattern: Pattern
    summary: str
    observed: float
    expected: float
    p_value: float
    last: str
    suggested_common_cause: CommonCauseJson


@dataclass(frozen=True)
class JointFailures:
    cause: LearnedCause

    @classmethod
    def of_shock(cls, shock: Shock) -> "JointFailures":
        """The finding behind a cause that the figures count."""
        failure, repair = Gamma(*shock.failure), Gamma(*shock.repair)
        evidence = shock.episodes, shock.last, shock.pattern, shock.by_chance, shock.p_value, shock.share
        return cls(LearnedCause(shock.hits, failure, repair, *evidence))

    @property
    def components(self) -> tuple[str, ...]:
        return self.cause.members

    @property
    def pattern(self) -> Pattern:
        return self.cause.pattern

    @property
    def p_value(self) -> float:
        return self.cause.p_value

    @property
    def summary(self) -> str:
        cause, (_, repair) = self.cause, self.cause.rates
        names, length = cause.members, format_duration(_rounded(1 / repair))
        if cause.pattern == "crowding":
            return f"{cause.size:.0f} more than usual of {len(names)} were down in a spell of {length}"
        who = f"{', '.join(names[:-1])} and {names[-1]}"
        if len(names) > 3 or cause.size < 0.9 * len(names):
            who = f"two or more of {len(names)} components"
        times = "once" if cause.episodes == 1 else f"{cause.episodes} times"
        return f"{who} have failed together {times}, for {length} on average"

    def to_json(self) -> JointFailuresJson:
        cause = self.cause
        return {
            "components": list(cause.members),
            "pattern": cause.pattern,
            "summary": self.summary,
            "observed": cause.episodes,
            "expected": cause.by_chance,
            "p_value": cause.p_value,
            "last": format_time(cause.last),
            "suggested_common_cause": {"members": list(cause.members), "beta": _beta(cause)},
        }


def _rounded(seconds: float) -> float:
    unit = next((unit for unit in (86400, 3600, 60) if seconds >= 3 * unit), 1)
    return max(round(seconds / unit), 1) * unit


def _beta(cause: LearnedCause) -> float:
    """The beta that holds a pair of the members down for as long as the cause does."""
    return float(f"{cause.share * cause.size / len(cause.hits):.2g}")


def joint_failures(
    histories: Mapping[str, History], now: float, settings: Learning | None = None
) -> list[JointFailures]:
    """The joint failures up to `now`, most significant first, whether or not the figures count them."""
    settings = (settings or Learning()).model_copy(update={"shared_causes": True})
    causes = learn_shared_causes(histories, now, settings).causes
    return [JointFailures(cause) for cause in sorted(causes, key=lambda cause: cause.p_value)]
