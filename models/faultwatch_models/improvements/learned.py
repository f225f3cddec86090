"""What has been learned about a model, in a form that can follow the model through a change."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from statistics import fmean

from faultwatch_models.engine.dependence import Facts, Shock, Shocks, written_cause
from faultwatch_models.risk import Scenario
from faultwatch_models.schema.model import Model

Heirs = Mapping[str, Sequence[str]]
"""By new or renamed event, the events that it takes after."""


@dataclass(frozen=True)
class Learned:
    baselines: Mapping[str, float] = field(default_factory=dict)
    rates: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    shocks: tuple[Shock, ...] = ()
    betas: Mapping[str, float] = field(default_factory=dict)
    """By the name of the group, which stays as its members change."""

    @classmethod
    def of(cls, scenario: Scenario, model: Model) -> "Learned":
        shocks = scenario.shocks or Shocks()
        shocks = shocks.by_model.get(model.name, shocks)
        groups = {name: written_cause(model, group) for name, group in model.common_cause.items()}
        betas = {name: shocks.betas[group] for name, group in groups.items() if group in shocks.betas}
        return cls(scenario.baselines, scenario.rates, shocks.shocks, betas)

    def facts(self, model: Model) -> Facts:
        groups = model.common_cause
        betas = {written_cause(model, groups[name]): b for name, b in self.betas.items() if name in groups}
        shocks = Shocks(self.shocks, betas) if self.shocks or betas else None
        return Facts(self.baselines, rates=self.rates, shocks=shocks)

    def inherited(self, heirs: Heirs, before: Model, after: Model) -> "Learned":
        """An heir has the mean of its siblings' rates, and is hit by each cause as they are."""
        baselines, rates, shocks = dict(self.baselines), dict(self.rates), list(self.shocks)
        for heir, siblings in heirs.items():
            if known := [self.baselines[each] for each in siblings if each in self.baselines]:
                baselines[heir] = fmean(known)
            if pairs := [self.rates[each] for each in siblings if each in self.rates]:
                rates[heir] = fmean(pair[0] for pair in pairs), fmean(pair[1] for pair in pairs)
            components = [before.component_of(each) for each in siblings]
            for index, shock in enumerate(self.shocks):
                if hits := [shock.hits[each] for each in components if each in shock.hits]:
                    all_hits = {**shocks[index].hits, after.component_of(heir): fmean(hits)}
                    shocks[index] = shock._replace(hits=all_hits)
        return replace(self, baselines=baselines, rates=rates, shocks=tuple(shocks))

    def halved(self, events: Collection[str], model: Model, *, repair: bool) -> "Learned":
        """With half the repair time, or failure rate, of some events and of the causes that hit only them."""
        baselines = {e: scaled(self.baselines[e], 0.5) for e in events if e in self.baselines}
        rates = {
            event: (pair[0], 2 * pair[1]) if repair else (pair[0] / 2, pair[1])
            for event in events
            if (pair := self.rates.get(event))
        }
        components = set(map(model.component_of, events))
        shocks = tuple(_halved(s, repair) if s.hits.keys() <= components else s for s in self.shocks)
        return replace(
            self, baselines={**self.baselines, **baselines}, rates={**self.rates, **rates}, shocks=shocks
        )


def scaled(probability: float, factor: float) -> float:
    """λ/(λ+μ), with λ multiplied by a factor."""
    return factor * probability / (1 - probability + factor * probability)


def _halved(shock: Shock, repair: bool) -> Shock:
    if repair:
        return shock._replace(repair=(shock.repair[0], shock.repair[1] / 2))
    return shock._replace(failure=(shock.failure[0], shock.failure[1] * 2))
