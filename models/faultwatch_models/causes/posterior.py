"""Bayes' rule for independent causes, each of which takes out a known set of components."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Set
from math import prod

_MAX_CASES = 2000

_Clauses = frozenset[tuple[frozenset[str], float]]
"""For each set of causes, the chance that the failures which it would explain have all come by themselves."""


class TooManyCases(Exception):
    """The causes overlap in too many ways to weigh them all."""


class Posterior:
    """Conditions on the cause that explains most, and splits the rest into independent parts.

    That is exact, and takes linear time for zones, hosts and instances, which nest.
    """

    def __init__(self, priors: Mapping[str, float], failures: Iterable[tuple[frozenset[str], float]]) -> None:
        """Each failure gives the causes that would explain it, and its own probability."""
        self._priors = priors
        self._known: dict[_Clauses, float] = {}
        self._parts = _independent_parts(_merged(each for each in failures if each[0]))

    def of_any(self, causes: Set[str]) -> float:
        """The probability that at least one of these causes has happened, given the failures."""
        unrelated, none = set(causes), 1.0
        for part in self._parts:
            if own := {cause for clause, _ in part for cause in clause & causes}:
                unrelated -= own
                if not (evidence := self._likelihood(part)):
                    return 0.0
                without = self._likelihood(_merged((clause - own, alone) for clause, alone in part))
                none *= prod(1 - self._priors[cause] for cause in sorted(own)) * without / evidence
        return max(1 - none * prod(1 - self._priors[cause] for cause in sorted(unrelated)), 0.0)

    def _likelihood(self, clauses: _Clauses) -> float:
        return prod(sorted(map(self._connected_likelihood, _independent_parts(clauses))))

    def _connected_likelihood(self, clauses: _Clauses) -> float:
        counts = Counter(cause for clause, _ in clauses for cause in clause)
        if not counts:
            return prod(alone for _, alone in clauses)
        if clauses not in self._known:
            cause = max(sorted(counts), key=counts.__getitem__)
            happened = self._likelihood(frozenset(each for each in clauses if cause not in each[0]))
            absent = self._likelihood(_merged((clause - {cause}, alone) for clause, alone in clauses))
            if len(self._known) >= _MAX_CASES:
                raise TooManyCases
            self._known[clauses] = self._priors[cause] * happened + (1 - self._priors[cause]) * absent
        return self._known[clauses]


def _merged(clauses: Iterable[tuple[frozenset[str], float]]) -> _Clauses:
    chances = defaultdict(list)
    for causes, alone in clauses:
        chances[causes].append(alone)
    # Factors are sorted throughout, so that every replica rounds alike.
    return frozenset((causes, prod(sorted(each))) for causes, each in chances.items())


def _independent_parts(clauses: _Clauses) -> list[_Clauses]:
    parts: list[tuple[frozenset[str], _Clauses]] = []
    for clause in sorted(clauses, key=lambda each: sorted(each[0])):
        causes, members = clause[0], frozenset([clause])
        apart = []
        for other_causes, others in parts:
            if other_causes.isdisjoint(clause[0]):
                apart.append((other_causes, others))
            else:
                causes, members = causes | other_causes, members | others
        parts = [*apart, (causes, members)]
    return [members for _, members in parts]
