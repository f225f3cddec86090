"""What the uncertainty of a tree's numbers does to its top event, by seeded Monte Carlo.

`standard_error` is that of the mean, and the histogram has 20 bins. The tornado's 5% and 95% points come
from 10,000 draws, and the largest swing comes first. `of_upper_bound` is true if the tree has only bounds.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import Literal, NamedTuple

import numpy as np
from typing_extensions import TypedDict

from faultwatch_models.engine.dependence import Facts
from faultwatch_models.engine.leaves.common_cause import factor_key
from faultwatch_models.engine.leaves.shock_cases import TOO_MANY
from faultwatch_models.engine.leaves.shocks import ShockLeaves, log_spared, with_hits
from faultwatch_models.engine.results import Floats
from faultwatch_models.engine.tree import CompiledTree
from faultwatch_models.errors import InputError
from faultwatch_models.learning.estimates import Estimate
from faultwatch_models.learning.priors import Gamma
from faultwatch_models.risk import Scenario, facts_of
from faultwatch_models.schema.laws.expressions import (
    Term,
    apply,
    array_value,
    is_random,
    parameters_in,
    required_parameters,
)

MAX_SAMPLES = 10_000_000
QUANTILES = (0.05, 0.25, 0.5, 0.75, 0.95)

_BINS = 20
_NUMBERS_IN_A_BATCH = 1 << 19
_TORNADO_SAMPLES = 10_000
_TORNADO_ENDS = (0.05, 0.95)


InputKind = Literal["event", "factor", "parameter", "shared_cause"]


class TornadoBarJson(TypedDict):
    """An input's 5% and 95% points, and the top event's probability at each."""

    kind: InputKind
    name: str
    low: float
    high: float
    at_low: float
    at_high: float
    swing: float


class HistogramJson(TypedDict):
    edges: list[float]
    counts: list[int]


class UncertaintyJson(TypedDict):
    samples: int
    seed: int
    of_upper_bound: bool
    mean: float
    standard_deviation: float
    standard_error: float
    quantiles: dict[str, float]
    histogram: HistogramJson
    clipped: int
    tornado: list[TornadoBarJson]


class _Input(NamedTuple):
    """A number that varies, by a deviate of its own or through a parameter."""

    kind: InputKind
    name: str
    term: Term

    @property
    def key(self) -> str:
        return f"\n{self.name}" if self.kind == "event" else self.name


class Sampler:
    """Draws the uncertain numbers of a tree, and sweeps its diagram with them."""

    def __init__(self, tree: CompiledTree, facts: Facts, estimates: Mapping[str, Estimate] = {}) -> None:
        self.tree, self._facts, self._estimates = tree, facts, estimates
        self.state = tree.state(facts)
        self.means = tree.model.parameter_values()
        self.clipped = 0
        """How many probabilities were drawn outside [0, 1]."""
        self._leaves = leaves = tree.forest.leaves
        self._totals = leaves.totals(facts)
        self._shocks = leaves.shock_leaves(facts.shocks)
        self.inputs = list(self._inputs())
        varied = {leaves.index[each.name] for each in self.inputs if each.kind == "event"}
        varied |= {degraded for degraded, down in leaves.down_columns.items() if down in varied}
        if any(each.kind == "factor" for each in self.inputs):
            varied.update(
                leaves.index.get(e, -1) for g in tree.model.common_cause.values() for e in g.members
            )
        row, self.one_by_one = leaves.independent(self._totals.copy()), bool(self.state.caveats)
        if cases := self.state.shocks:
            has_evidence = len(cases.causes) > len(cases.leaves.shocks)
            self.one_by_one = has_evidence or bool(set(self.state.caveats) - {TOO_MANY})
            varied.update(range(len(tree.events)))
        for dependence, columns in leaves.dependences:
            if varied.intersection(columns.tolist()):
                varied.update(columns.tolist())
                # Evidence weighs differently in each sample.
                self.one_by_one |= dependence.joint(row[columns], facts) is not None
        self._fixed = [c for c, event in enumerate(tree.events) if c not in varied or facts.is_true(event)]

    def _inputs(self) -> Iterator[_Input]:
        """Each comes after those that it uses, in an order that does not depend on the tree's layout."""
        model, facts, found = self.tree.model, self._facts, []
        for name in sorted(self._leaves.index.keys() - facts.probabilities.keys()):
            estimate = self._estimates.get(name)
            event, baseline = model.events[name], facts.baselines.get(name)
            term = (
                _posterior_term(estimate.failure, estimate.repair)
                if estimate
                else event.uncertain_term(baseline)
            )
            found.append(_Input("event", name, term))
        for name, group in sorted(model.common_cause.items()):
            if group.members[0] in self._leaves.index:
                found += [_Input("factor", factor_key(name, i), term) for i, term in enumerate(group.factors)]
        if shocks := self._shocks:
            found += [
                _Input("shared_cause", name, _posterior_term(each.failure, each.repair))
                for name, each in zip(shocks.names, shocks.shocks, strict=True)
            ]
        used = required_parameters(
            model.parameters, {name for each in found for name in parameters_in(each.term)}
        )
        varied: set[str] = set()
        for each in (*(_Input("parameter", name, model.parameters[name]) for name in used), *found):
            if is_random(each.term) or varied.intersection(parameters_in(each.term)):
                varied.add(each.key)
                yield each

    def tops(self, count: int, rng: np.random.Generator | None, ends: Mapping[str, Floats] = {}) -> Floats:
        """The top event in each of `count` cases: drawn, or at the means but where `ends` holds a number."""
        return self.sample([self.tree.top], count, rng, ends)[:, 0]

    def sample(
        self,
        tops: Sequence[int],
        count: int,
        rng: np.random.Generator | None,
        ends: Mapping[str, Floats] = {},
    ) -> Floats:
        """The same for any tops of the tree's forest: a row for each case."""
        values: dict[str, float | Floats] = dict(self.means)
        rows = np.empty((len(self._totals), count)).T
        rows[:] = self._totals
        for each in self.inputs:
            value = array_value(each.term, values, rng, count)
            if each.key in ends:
                value = np.where(np.isnan(ends[each.key]), value, ends[each.key])
            if np.isnan(value).any():
                raise InputError(
                    f"a sample of the {each.kind} {_shown(each.name)!r} is not a number; "
                    "keep each deviate within the range that its expression takes"
                )
            if each.kind != "parameter" and not (np.min(value) >= 0 and np.max(value) <= 1):
                self.clipped += int(np.count_nonzero((value < 0) | (value > 1))) if rng else 0
                value = np.clip(value, 0, 1)
            if each.kind == "event":
                rows[:, self._leaves.index[each.name]] = value
            else:
                values[each.name] = value
        rows = self._leaves.independent(rows, values, self._facts.shocks)
        on = np.empty((count, 0))
        if self._shocks:
            on = np.column_stack([np.broadcast_to(values[name], count) for name in self._shocks.names])
        if self.one_by_one:
            samples = zip(rows, on, strict=True)
            states = (self._leaves.state(self._facts, row.copy(), causes) for row, causes in samples)
            return np.array([self.tree.forest.bounds(state) for state in states])[:, tops, 1]
        if self._shocks:
            return self._sweep_shocks(self._shocks, rows, on, tops)
        result = np.zeros((count, len(tops)))
        for weight, _, case in self.state.cases():
            rows[:, self._fixed] = case[self._fixed]
            result += weight * self.tree.forest.sweep(rows, tops)
        return np.minimum(result, 1.0)

    def _sweep_shocks(self, shocks: ShockLeaves, rows: Floats, on: Floats, tops: Sequence[int]) -> Floats:
        """Sums over the states of the learned causes. In those that are left out, all are taken to be on."""
        own, on, hits = shocks.split(rows[:, shocks.columns], on)
        logs, result, left = log_spared(hits), np.zeros((len(rows), len(tops))), np.ones(len(rows))

        def sweep(spared: Floats) -> Floats:
            rows[:, shocks.columns] = with_hits(own, spared)
            rows[:, self._fixed] = self.state.row[self._fixed]
            return self.tree.forest.sweep(rows, tops)

        for state in shocks.states:
            weight = np.where(state, on, 1 - on).prod(axis=1)
            result += weight[:, None] * sweep(logs[:, state].sum(axis=1))
            left -= weight
        if not shocks.complete:
            result += np.maximum(left, 0.0)[:, None] * sweep(logs.sum(axis=1))
        return np.minimum(result, 1.0)

    @property
    def batch(self) -> int:
        numbers = len(self._totals) + len(self.inputs) + (self._shocks.hits.size if self._shocks else 0)
        return max(_NUMBERS_IN_A_BATCH // (numbers + 1), 64)


def uncertainty(
    tree: CompiledTree,
    scenario: Scenario | None = None,
    *,
    samples: int = 10_000,
    seed: int = 0,
    estimates: Mapping[str, Estimate] = {},
) -> UncertaintyJson:
    """The distribution of the live probability. A parameter is drawn once for all that use it.

    An event in `estimates` is drawn from what has been learned of its rates, whatever the model says.
    """
    if not 2 <= samples <= MAX_SAMPLES:
        raise InputError(f"the number of samples lies between 2 and {MAX_SAMPLES:,}, and {samples} does not")
    if seed < 0:
        raise InputError(f"a seed is 0 or more, and {seed} is not")
    sampler = Sampler(tree, facts_of(tree, scenario or Scenario()), estimates)
    rng, batch = np.random.default_rng(seed), sampler.batch
    tops = np.concatenate([sampler.tops(min(batch, samples - at), rng) for at in range(0, samples, batch)])
    low, high = float(tops.min()), float(tops.max())
    deviation = float(tops.std(ddof=1)) if low < high else 0.0
    edges = np.unique(np.linspace(low, high, _BINS + 1)) if low < high else np.array([low, high])
    return {
        "samples": samples,
        "seed": seed,
        "of_upper_bound": not tree.exact or bool(sampler.state.caveats),
        "mean": float(tops.mean()) if low < high else low,
        "standard_deviation": deviation,
        "standard_error": deviation / samples**0.5,
        "quantiles": dict(zip(map(str, QUANTILES), np.quantile(tops, QUANTILES).tolist(), strict=True)),
        "histogram": {"edges": edges.tolist(), "counts": np.histogram(tops, edges)[0].tolist()},
        "clipped": sampler.clipped,
        "tornado": _tornado(sampler, rng),
    }


def _tornado(sampler: Sampler, rng: np.random.Generator) -> list[TornadoBarJson]:
    """The top event with each deviate in turn at its 5% and its 95% point, and the rest at their means."""
    sources = [each for each in sampler.inputs if is_random(each.term)]
    table: list[TornadoBarJson] = []
    for start in range(0, len(sources), sampler.batch // 2):
        part = sources[start : start + sampler.batch // 2]
        ends = np.full((len(part), len(part), 2), np.nan)
        for index, each in enumerate(part):
            draws = array_value(each.term, sampler.means, rng, _TORNADO_SAMPLES)
            points = np.nanquantile(draws, _TORNADO_ENDS)
            ends[index, index] = points if each.kind == "parameter" else np.clip(points, 0, 1)
        given = {each.key: ends[index].ravel() for index, each in enumerate(part)}
        tops = sampler.tops(2 * len(part), None, given).reshape(-1, 2).tolist()
        for index, (each, (at_low, at_high)) in enumerate(zip(part, tops, strict=True)):
            low, high = ends[index, index].tolist()
            name, swing = _shown(each.name), abs(at_high - at_low)
            table.append(
                TornadoBarJson(
                    kind=each.kind, name=name, low=low, high=high, at_low=at_low, at_high=at_high, swing=swing
                )
            )
    return sorted(table, key=lambda row: -row["swing"])


def _posterior_term(failure: tuple[float, float], repair: tuple[float, float]) -> Term:
    """λ/(λ+μ) for two Gammas. One Beta draw gives their ratio, and never 0/0."""
    failure, repair = Gamma(*failure), Gamma(*repair)
    odds = apply("sub", apply("div", 1.0, apply("beta-deviate", failure.shape, repair.shape)), 1.0)
    return apply("div", 1.0, apply("add", 1.0, apply("mul", odds, failure.seconds / repair.seconds)))


def _shown(name: str) -> str:
    group, _, index = name.partition("\n")
    return f"{group}[{index}]" if index else name
