"""Which of a tree's components fail together.

The findings are its learned shared causes. Only where those cannot tell, because learning is off, an event
has a fixed probability or a written group explains the episodes, is the estimator run for the tree itself.
"""

import time
from collections.abc import Container, Iterable, Iterator
from typing import NamedTuple
from weakref import WeakKeyDictionary

from faultwatch.live.results.evaluation import Result, risk_of
from faultwatch.live.state.snapshot import StateSnapshot
from faultwatch_models import CompiledTree, TreeRisk
from faultwatch_models.engine.dependence import Shock
from faultwatch_models.learning.joint_failures import JointFailures, JointFailuresJson, joint_failures
from faultwatch_models.learning.settings import Learning

_MAX_AGE_SECONDS = 3600.0
# However fast failures come, looking again at one set of components takes at most this share of the time.
_SHARE_OF_TIME = 0.02


class TreeJointFailuresJson(JointFailuresJson):
    modelled: bool
    """Whether a common-cause group of the model covers these components already."""
    learned: bool
    """Whether the tree's figures count them as members of learned shared causes."""


class _Finding(NamedTuple):
    """It is written once for all trees, since its members may be the whole fleet."""

    members: Container[str]
    answer: JointFailuresJson

    @classmethod
    def of(cls, found: JointFailures) -> "_Finding":
        return cls(found.cause.hits, found.to_json())


class _Cached(NamedTuple):
    outages: int
    time: float
    cost: float
    findings: list[_Finding]


class JointFailureCache:
    """Threads may share this: a race only repeats work."""

    def __init__(self, settings: Learning) -> None:
        self._learns_causes = settings.shared_causes
        self._cache: dict[tuple[str, ...], _Cached] = {}
        self._of_shocks: dict[int, tuple[Shock, _Finding]] = {}
        """By the identity of each shock, which is kept so that no other takes it."""
        self._is_covered: WeakKeyDictionary[CompiledTree, bool] = WeakKeyDictionary()
        """Whether a tree's learned shared causes are all that there is to find."""

    def of(self, result: Result, snapshot: StateSnapshot) -> list[TreeJointFailuresJson]:
        """Each finding that concerns two or more of the tree's components, as JSON."""
        risk = risk_of(result)
        tree = risk.tree
        shocks = risk.state.shocks.leaves.shocks if risk.state.shocks else ()
        if (is_covered := self._is_covered.get(tree)) is None:
            events = (each["down"] for each in tree.triggers.values() if "down" in each)
            is_learned = self._learns_causes and all(event in result.estimates for event in events)
            is_covered = self._is_covered[tree] = is_learned and not tree.model.common_cause
        if is_covered and not shocks:
            return []
        inputs = {name: events["down"] for name, events in tree.triggers.items() if "down" in events}
        findings = [self._of_shock(each) for each in sorted(shocks, key=lambda each: each.p_value)]
        if not is_covered:
            for components in _candidates(inputs, snapshot):
                findings += self._findings(components, snapshot)
        found: dict[frozenset[str], TreeJointFailuresJson] = {}
        for finding in findings:
            ours = frozenset(name for name in inputs if name in finding.members)
            if len(ours) > 1 and not any(ours <= known for known in found):
                found[ours] = _for_tree(finding.answer, risk, {name: inputs[name] for name in sorted(ours)})
        return list(found.values())

    def drop_old(self, now: float) -> None:
        self._cache = {
            key: cached for key, cached in self._cache.copy().items() if now - cached.time < _MAX_AGE_SECONDS
        }
        self._of_shocks = {}

    def _of_shock(self, shock: Shock) -> _Finding:
        if (known := self._of_shocks.get(id(shock))) is None:
            known = self._of_shocks[id(shock)] = shock, _Finding.of(JointFailures.of_shock(shock))
        return known[1]

    def _findings(self, components: tuple[str, ...], snapshot: StateSnapshot) -> list[_Finding]:
        histories = {name: history for name in components if (history := snapshot.view(name).history).outages}
        outages, cached = sum(len(each.outages) for each in histories.values()), self._cache.get(components)
        if len(histories) < 2:
            return []
        if cached is None or (
            cached.outages != outages and snapshot.now - cached.time >= cached.cost / _SHARE_OF_TIME
        ):
            began = time.thread_time()
            findings = list(map(_Finding.of, joint_failures(histories, snapshot.now)))
            cached = self._cache[components] = _Cached(
                outages, snapshot.now, time.thread_time() - began, findings
            )
        return cached.findings


def _candidates(inputs: Iterable[str], snapshot: StateSnapshot) -> Iterator[tuple[str, ...]]:
    """The tree's components; then their groups, which may show what a few members alone do not."""
    yield (own := tuple(inputs))
    groups = {group.name: group.members for name in own if (group := snapshot.groups.get(name))}
    for members in groups.values():
        if 1 < len(set(members).intersection(own)) < len(members):
            yield members


def _for_tree(answer: JointFailuresJson, risk: TreeRisk, events: dict[str, str]) -> TreeJointFailuresJson:
    members = list(events.values())
    modelled = any(set(members) <= set(group.members) for group in risk.tree.model.common_cause.values())
    cases = risk.state.shocks
    learned = cases is not None and set(events).issubset(cases.leaves.components)
    return {
        **answer,
        "components": list(events),
        "suggested_common_cause": {**answer["suggested_common_cause"], "members": members},
        "modelled": modelled,
        "learned": learned,
    }
