"""Exact inference in a discrete Bayesian network.

opt_einsum chooses the order in which tables are multiplied. One pass in that order gives the probability of
the evidence, and one pass back gives every node's posterior (Darwiche 2003).
"""

from collections import Counter
from collections.abc import Sequence
from math import prod
from typing import Any, NamedTuple

import numpy as np

from faultwatch_models.engine.results import Floats

Scope = tuple[int, ...]


class Beliefs(NamedTuple):
    """Each array has a row for each case of evidence."""

    log_evidence: Floats
    """−∞ for a case that is impossible. Its posteriors are all 0."""
    posteriors: list[Floats]


class Inference:
    """An elimination plan for one network. The scope of node i is its parents, and then i."""

    def __init__(self, scopes: Sequence[Scope], sizes: Sequence[int]) -> None:
        from opt_einsum.paths import greedy

        self._scopes = list(scopes)
        self._pairs: list[tuple[int, int]] = []
        waiting, products = list(range(len(scopes))), list(scopes)
        uses = Counter(node for scope in scopes for node in scope)
        path = (
            greedy([frozenset(s) for s in scopes], frozenset(), dict(enumerate(sizes)))
            if len(waiting) > 1
            else []
        )
        for step in path:
            left, *others = (waiting.pop(place) for place in sorted(step, reverse=True))
            for right in others:
                both = self._scopes[left] + self._scopes[right]
                uses.subtract(both)
                products.append(tuple(dict.fromkeys(both)))
                self._scopes.append(tuple(node for node in products[-1] if uses[node]))
                uses.update(self._scopes[-1])
                self._pairs.append((left, right))
                left = len(self._scopes) - 1
            waiting.append(left)
        self.entries = sum(prod(sizes[node] for node in scope) for scope in products)
        """The work of one pass for one case, and a bound on its memory."""
        self.widest = max(products, key=len)

    def beliefs(self, tables: Sequence[Floats], allowed: Sequence[Floats]) -> Beliefs:
        """`allowed` has, for each node, a row for each case, with 1 for the states that are possible."""
        scopes, log_evidence = self._scopes, np.zeros(len(allowed[0]))
        factors = [
            table * mask.reshape(len(mask), *[1] * (table.ndim - 1), -1)
            for table, mask in zip(tables, allowed, strict=True)
        ]
        with np.errstate(divide="ignore"):
            for left, right in self._pairs:
                made = _product(
                    factors[left], scopes[left], factors[right], scopes[right], scopes[len(factors)]
                )
                # Much evidence, each piece unlikely, would otherwise underflow.
                log_evidence += np.log(_normalise(made))
                factors.append(made)
            log_evidence += np.log(factors[-1].reshape(len(log_evidence), -1).sum(axis=1))
        rest = {len(factors) - 1: np.ones_like(factors[-1])}
        for index, pair in reversed(list(enumerate(self._pairs, len(tables)))):
            above = rest.pop(index)
            for own, other in (pair, pair[::-1]):
                rest[own] = _product(above, scopes[index], factors[other], scopes[other], scopes[own])
                _normalise(rest[own])
        posteriors = []
        for node in range(len(tables)):
            joint = factors[node] * rest[node]
            posteriors.append(joint.reshape(len(joint), -1, joint.shape[-1]).sum(axis=1))
            _normalise(posteriors[-1])
        return Beliefs(log_evidence, posteriors)


def _normalise(factor: Floats) -> Floats:
    """Make each case sum to 1, in place, unless it sums to 0. Returns the sums."""
    totals = factor.sum(axis=tuple(range(1, factor.ndim)), keepdims=True)
    np.divide(factor, totals, out=factor, where=totals > 0)
    return np.ravel(totals)


def _product(left: Floats, left_scope: Scope, right: Floats, right_scope: Scope, scope: Scope) -> Floats:
    """The product, summed down to a scope. A node that neither side has gets an axis of length 1."""
    axes = {node: axis for axis, node in enumerate(dict.fromkeys(left_scope + right_scope), 1)}
    left_axes, right_axes, kept = (
        [0, *(axes[node] for node in nodes if node in axes)] for nodes in (left_scope, right_scope, scope)
    )
    operands: list[Any] = [left, left_axes, right, right_axes, kept]
    result = np.einsum(*operands)
    return np.expand_dims(result, [axis for axis, node in enumerate(scope, 1) if node not in axes])
