"""The learned rates of many events, as one array."""

from collections.abc import Callable, ItemsView, Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from faultwatch.live.state.learners import Learners
from faultwatch.live.state.snapshot import Group
from faultwatch.live.state.views import ComponentView
from faultwatch_models.engine.results import Floats
from faultwatch_models.learning.estimates import Estimate, estimate
from faultwatch_models.learning.evidence import Evidence
from faultwatch_models.learning.pool import Pool
from faultwatch_models.learning.settings import Learning

RatePair = tuple[float, float]
"""λ and μ per second."""

_MAX_LATER = 6


class ComponentEvidence(NamedTuple):
    """What a component's events learn from, in every model, and the inputs that gave it."""

    own: Evidence
    pool: Pool
    totals: bytes
    """Its `own_totals` as doubles, which are quick to gather into an array."""
    view: ComponentView
    group: Group | None
    tick: float


class RatePairs(Mapping[str, RatePair]):
    """By event. It is pickled as a plain dict, without the model that its learners come from."""

    __slots__ = ("_learners", "_pairs")

    def __init__(self, learners: Learners, pairs: Floats) -> None:
        self._learners, self._pairs = learners, pairs

    def __getitem__(self, event: str) -> RatePair:
        row = self._learners.row_of[event]
        return self._pairs.item(row, 0), self._pairs.item(row, 1)

    def __contains__(self, event: object) -> bool:
        return event in self._learners.row_of

    def __iter__(self) -> Iterator[str]:
        return iter(self._learners.names)

    def __len__(self) -> int:
        return len(self._pairs)

    def items(self) -> ItemsView[str, RatePair]:
        pairs = zip(*self._pairs.T.tolist(), strict=True)
        return dict(zip(self._learners.names, pairs, strict=True)).items()

    def __reduce__(self) -> tuple[Callable[..., Any], tuple[Any, ...]]:
        return dict, (list(self.items()),)


class Estimates(Mapping[str, Estimate]):
    """By event. It never changes. Each `Estimate` is made when it is asked for, since few ever are."""

    __slots__ = ("_evidence", "_later", "_settings", "learners", "pairs", "rates")

    def __init__(
        self,
        learners: Learners,
        pairs: Floats,
        evidence: Sequence[ComponentEvidence],
        later: Mapping[int, ComponentEvidence],
        settings: Learning,
    ) -> None:
        """`later` takes the place of some rows of `evidence`, so that a change copies no more than those."""
        self.learners = learners
        self.pairs = pairs
        """A row of λ and μ for each learner."""
        self.rates = RatePairs(learners, pairs)
        self._evidence, self._later, self._settings = evidence, later, settings

    @property
    def evidence(self) -> Iterator[ComponentEvidence]:
        """For each learner."""
        return _laid_over(self._later, self._evidence)

    def replacing(
        self, rows: Sequence[int], pairs: Iterable[RatePair], evidence: Sequence[ComponentEvidence]
    ) -> "Estimates":
        new, later = self.pairs.copy(), dict(self._later)
        for row, pair, each in zip(rows, pairs, evidence, strict=True):
            new[row, 0], new[row, 1] = pair
            later[row] = each
        if len(later) > _MAX_LATER:
            return Estimates(self.learners, new, list(_laid_over(later, self._evidence)), {}, self._settings)
        return Estimates(self.learners, new, self._evidence, later, self._settings)

    def __getitem__(self, event: str) -> Estimate:
        row = self.learners.row_of[event]
        evidence = self._later.get(row) or self._evidence[row]
        return estimate(self.learners.events[row], evidence.own, evidence.pool, self._settings)

    def __contains__(self, event: object) -> bool:
        return event in self.learners.row_of

    def __iter__(self) -> Iterator[str]:
        return iter(self.learners.names)

    def __len__(self) -> int:
        return len(self.pairs)

    def __reduce__(self) -> tuple[Callable[..., Any], tuple[Any, ...]]:
        return dict, (list(self.items()),)


def _laid_over(
    later: Mapping[int, ComponentEvidence], evidence: Sequence[ComponentEvidence]
) -> Iterator[ComponentEvidence]:
    return map(later.get, range(len(evidence)), evidence)
