"""The check of an analysis in which a component that is up can add risk: one with NOT, or an event tree.

To take a component as out is then not enough. One that is under a permit, in a window, unseen or failed
may be in either state, so every combination is tried. The same goes for any tree that is above the limit
already: what is out may hide the harm of more work, and then come back before that work ends.
"""

from collections.abc import Iterator
from itertools import combinations

from faultwatch.live.models.compiler import AnalysisKey, LiveAnalysis
from faultwatch.permits.replies import Refused
from faultwatch.permits.situation import Situation
from faultwatch.permits.what_if import Reading, Supposition
from faultwatch_models import Level
from faultwatch_models.analyses.fault_trees.analysis import TreeAnalysis
from faultwatch_models.forecast.crossings import negated_events
from faultwatch_models.formatting import format_names

MAX_VARIED = 8


def is_monotone(subject: LiveAnalysis) -> bool:
    return isinstance(subject.analysis, TreeAnalysis) and subject.analysis.tree.forest.coherent


def worsened_in_some_state(
    live: Supposition,
    situation: Situation,
    key: AnalysisKey,
    limit: Level,
    *,
    ours: frozenset[str],
    down: frozenset[str],
    others: frozenset[str],
) -> list[Reading]:
    """Above the limit, and worse for some of `ours`. `others` are under a permit or in a window."""
    inputs = situation.scope.analyses[key].inputs
    causes = {name for name in down & inputs if not situation.snapshot.condition(name).caused_by}
    failed, repaired = (causes | (situation.unseen & inputs)) - others - ours, ours & down
    working = (ours & inputs) - down
    uncertain = working | (others - ours) | failed
    if is_monotone(situation.scope.analyses[key].subject):
        varied = uncertain - working
        if len(varied) > MAX_VARIED:
            return [each for each in live.read(key, others | ours, frozenset(failed)) if each.level > limit]
    else:
        varied = _worth_varying(situation, key, uncertain)
    base = live.with_up((uncertain - working) | (working & situation.unseen))
    for theirs in subsets(varied - working):
        state = theirs | (uncertain - varied - working)
        out, broken = (state - failed) | repaired, state & failed
        before = None
        for taken in subsets(varied & working):
            after = base.read(key, out | taken | (working - varied), broken)
            if any(each.level > limit for each in after):
                before = before or base.read(key, out, broken)
                pairs = zip(after, before, strict=True)
                if found := [new for new, old in pairs if new.level > limit and new.is_worse_than(old)]:
                    return found
    return []


def _worth_varying(situation: Situation, key: AnalysisKey, uncertain: frozenset[str]) -> frozenset[str]:
    """All of a few. Of many, those that bear on no negated event are simply taken to be out."""
    analysis, varied = situation.scope.analyses[key].subject.analysis, uncertain
    if len(varied) > MAX_VARIED and isinstance(analysis, TreeAnalysis):
        tree = analysis.tree
        # Through a network, a block or a shared cause, any event may act on a negated one.
        events = tree.events if tree.forest.leaves.dependences else negated_events(tree)
        negated = frozenset(map(tree.model.component_of, events))
        varied = uncertain & (negated | situation.snapshot.needs.needed_by(negated))
    if len(varied) > MAX_VARIED:
        raise Refused(
            f"{key.model}/{key.name} can get worse when a component comes back, and more than {MAX_VARIED} "
            f"may be in either state, which is too many to check: {format_names(sorted(varied))}"
        )
    return varied


def subsets(names: frozenset[str]) -> Iterator[frozenset[str]]:
    for size in range(len(names) + 1):
        yield from map(frozenset, combinations(sorted(names), size))
