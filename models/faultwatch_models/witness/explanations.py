"""The events that nobody sees, ranked by how well they would explain an outage."""

import numpy as np
from typing_extensions import TypedDict

from faultwatch_models.engine.dependence import seen_false
from faultwatch_models.engine.leaves.shocks import after_survivors, with_hits
from faultwatch_models.risk import Scenario, TreeRisk, facts_of
from faultwatch_models.schema.model import Derived

_MAX_LISTED = 10


class ExplanationJson(TypedDict):
    """An event that is unobserved or stale, and would help to explain the outage."""

    event: str
    component: str | None
    stale: bool
    prior: float
    posterior: float
    """The probability that it is true, given the outage and all that is seen."""


def explanations(risk: TreeRisk, scenario: Scenario) -> list[ExplanationJson]:
    """Likeliest first. Empty unless the outage is unexplained. What the model leaves out is a rival."""
    if not risk.unexplained:
        return []
    tree, facts = risk.tree, facts_of(risk.tree, scenario)
    leaves, model = tree.forest.leaves, tree.model
    false = seen_false(model, (event for each in tree.triggers.values() for event in each.values()), facts)
    row = leaves.independent(leaves.totals(facts), None, facts.shocks)
    on = None
    if shocks := leaves.shock_leaves(facts.shocks):
        # Survivors make a learned cause less likely, and with it the failure of its other members.
        own, prior, hits = shocks.split(row[shocks.columns])
        on = after_survivors(prior, hits[:, [event in false for event in shocks.events]])
        row[shocks.columns] = with_hits(own, np.log1p(-on[:, None] * hits).sum(axis=0))
    row[[leaves.index[event] for event in false]] = 0.0
    for group, _ in leaves.dependences:
        # A survivor rules out a cause that would have taken it too.
        for member in false.intersection(group.events):
            row[[leaves.index[cause] for cause in group.inputs(member)]] = 0.0
    given, rival = tree.quantify(leaves.state(facts, row, on)), scenario.witness.rates.probability
    if not (outage := rival + (1 - rival) * given.probability):
        return []
    priors = given.event_probabilities
    posteriors = priors * (rival + (1 - rival) * given.if_true) / outage
    found: list[ExplanationJson] = []
    for column in np.argsort(-posteriors.round(12), kind="stable").tolist():
        name = tree.events[column]
        if 0 < priors[column] < 1 and given.birnbaum[column] > 0 and name not in tree.order_events:
            is_component = not isinstance(model.events[name], Derived) and model.events[name].when != "never"
            component = model.component_of(name) if is_component else None
            found.append(
                {
                    "event": name,
                    "component": component,
                    "stale": component in risk.stale_inputs,
                    "prior": float(priors[column]),
                    "posterior": min(float(posteriors[column]), 1.0),
                }
            )
    return found[:_MAX_LISTED]
