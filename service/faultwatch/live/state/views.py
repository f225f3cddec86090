"""An immutable view of one component, and how two such views differ."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from math import inf
from typing import TypeVar

from faultwatch_models import Condition
from faultwatch_models.causes.suspicion import Suspicion
from faultwatch_models.causes.tracks import first_difference
from faultwatch_models.status.history import History, OutageLevel, history_of
from faultwatch_models.status.imported import ImportedHistory
from faultwatch_models.status.periods import Interval, Periods
from faultwatch_models.status.symptoms import Symptom
from faultwatch_models.status.timeline import Span

_NO_CAUSES = frozenset[str]()


@dataclass(frozen=True, eq=False, slots=True)
class ComponentView:
    """One component's state. It is replaced only when it changes, so caches may compare it by identity."""

    condition: Condition
    spans: Sequence[Span]
    """Those that have begun."""
    windows: Sequence[Interval]
    """Open and coming maintenance."""
    imported: ImportedHistory | None
    flap_gap: float
    source: str | None = None
    """The source that brought the condition about, if one did."""
    detail: str | None = None
    symptoms: Sequence[Symptom] = ()
    """When it was a symptom, in its spans or its imported history."""
    suspicions: Sequence[Suspicion] = ()
    """When it was a suspected cause. In both, one that has yet to end has an infinite end."""
    heard_up: float = -inf
    """Of a witness only: see `Witnesses.heard_up`. It is kept up to date while that could matter."""
    watched: Sequence[Interval] = ()
    """Of a place that has been suspected, when it was seen through what stands on it."""
    since: float | None = field(init=False)
    """When the present status began."""
    past_causes: frozenset[str] = field(init=False)
    """All that it has been a symptom of, outside planned work."""
    _histories: dict[tuple[OutageLevel, frozenset[str]], History] = field(
        default_factory=dict, init=False, repr=False
    )

    def __post_init__(self) -> None:
        since, status = None, self.condition.status
        for start, condition in reversed(self.spans):
            if condition.status is not status:
                break
            since = start
        causes = [cause for each in self.symptoms if not each.planned for cause in each.caused_by]
        object.__setattr__(self, "since", since)
        object.__setattr__(self, "past_causes", frozenset(causes) if causes else _NO_CAUSES)

    @property
    def history(self) -> History:
        return self.history_when("down")

    def history_when(self, when: OutageLevel, uncounted: frozenset[str] = frozenset()) -> History:
        """Outages of which all causes are `uncounted` are taken as its own."""
        if (when, uncounted) not in self._histories:
            self._histories[when, uncounted] = history_of(
                self.spans,
                self.flap_gap,
                self.imported,
                when,
                self.symptoms,
                suspected=[(each.start, each.end) for each in self.suspicions],
                watched=self.watched,
                uncounted=uncounted,
            )
        return self._histories[when, uncounted]

    @property
    def posterior(self) -> float | None:
        """While it is a suspected cause, the probability that it has failed."""
        return next((each.posterior for each in reversed(self.suspicions) if each.end == inf), None)


UNSEEN = ComponentView(Condition(), [], [], None, 0.0)

_Stretch = TypeVar("_Stretch", Symptom, Suspicion)


def as_of(stretches: Sequence[_Stretch], now: float) -> list[_Stretch]:
    """Those that had begun by a time. One that had not ended has an infinite end."""
    return [each if each.end <= now else each._replace(end=inf) for each in stretches if each.start <= now]


def past_from(old: ComponentView, new: ComponentView) -> float:
    """The earliest moment that two views of a component show differently."""
    if old.imported != new.imported or (
        new.imported and _imported(old.symptoms, new) != _imported(new.symptoms, new)
    ):
        return -inf
    return min(
        first_difference(old.spans, new.spans),
        _suspected(old).first_difference(_suspected(new)),
        Periods(old.watched).first_difference(Periods(new.watched)),
    )


def _suspected(view: ComponentView) -> Periods:
    return Periods((each.start, each.end) for each in view.suspicions)


def _imported(symptoms: Sequence[Symptom], view: ComponentView) -> list[Symptom]:
    """The symptoms that began in a view's imported history, and so may show in none of its spans."""
    imported = Periods(view.imported.intervals("down", "degraded") if view.imported else ())
    return [each for each in symptoms if each.start in imported]
