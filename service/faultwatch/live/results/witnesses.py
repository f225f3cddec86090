"""What the record says of a tree's witness: the evidence for its figures, and suggestions for its model."""

from faultwatch.live.state.rates import tick_of
from faultwatch.live.state.snapshot import StateSnapshot
from faultwatch_models import Scenario, Status
from faultwatch_models.engine.tree import CompiledTree
from faultwatch_models.forecast.occurrence import after_planned_work
from faultwatch_models.learning.settings import Learning
from faultwatch_models.risk.witness import UnexplainedRates, WitnessEvidence
from faultwatch_models.values import DAY
from faultwatch_models.witness.learning import unexplained_rates
from faultwatch_models.witness.suggestions import SuggestionJson, suggestions

SUGGESTION_PERIOD = 90 * DAY


def witness_evidence(
    tree: CompiledTree,
    snapshot: StateSnapshot,
    scenario: Scenario,
    settings: Learning,
    known: UnexplainedRates | None,
) -> WitnessEvidence:
    """Rates are estimated at ticks and at the witness's own changes, as a component's are."""
    view = snapshot.view(tree.definition.witness or "")
    if known is None:
        time = view.since or 0.0
        if view.condition.health is not Status.DOWN:
            time = max(time, tick_of(snapshot.now))
        known = unexplained_rates(
            tree, snapshot.views, time, settings, snapshot.margins, scenario.baseline_facts
        )
    return WitnessEvidence(known, view.heard_up, bool(after_planned_work(view.symptoms[-2:])))


def suggestions_for(tree: CompiledTree, snapshot: StateSnapshot) -> list[SuggestionJson]:
    """Call it off the event loop."""
    return suggestions(tree, snapshot.views, snapshot.now - SUGGESTION_PERIOD, snapshot.now, snapshot.margins)
