"""Runs the estimator of shared causes on the state of components, against what the models say."""

from collections import defaultdict
from collections.abc import Mapping, Sequence, Set
from dataclasses import replace
from math import inf, nextafter
from typing import NamedTuple

from faultwatch.live.models.documents import model_of
from faultwatch.live.state.counted_causes import counted_shares, uncounted_causes
from faultwatch.live.state.past import view_at
from faultwatch.live.state.views import ComponentView
from faultwatch.store.changes import StoredModel
from faultwatch_models import Status
from faultwatch_models.engine.dependence import Shocks, WrittenCause, written_cause
from faultwatch_models.learning.pausing import pausable
from faultwatch_models.learning.settings import Learning
from faultwatch_models.learning.shared_causes.estimator import learn_shared_causes
from faultwatch_models.risk.shared_causes import shocks_of
from faultwatch_models.status.history import History


class Written(NamedTuple):
    """All that one model says which bears on shared causes."""

    learners: tuple[str, ...]
    """Components, in order of name."""
    groups: frozenset[WrittenCause]
    other_shares: Mapping[str, float]
    """The `counted_shares` of the events that do not learn. One that learns has a share of 1."""
    transfers: tuple[str, ...]


class ShockEstimator:
    """Threads may share it: a race only repeats work."""

    def __init__(self, settings: Learning) -> None:
        self._settings = settings
        self._written: dict[str, Written] = {}
        """By document."""
        self._learners: tuple[Mapping[str, Written], Sequence[str]] = {}, ()

    def has_evidence(self, views: Mapping[str, ComponentView]) -> bool:
        """False only if nothing has ever been down. It works out no history."""
        return self._settings.shared_causes and any(map(_may_have_failed, pausable(views.values())))

    def written(self, models: Mapping[str, StoredModel]) -> dict[str, Written]:
        """By model. Each version of a model is read once."""
        if not self._settings.shared_causes:
            return {}
        before = self._written
        known = {
            each.document: before.get(each.document) or _read(each) for each in pausable(models.values())
        }
        self._written = known
        return {name: known[each.document] for name, each in models.items()}

    def at(
        self, time: float, views: Mapping[str, ComponentView], models: Mapping[str, StoredModel]
    ) -> Shocks | None:
        """From what was known at a time; None if that changes no figure."""
        if not self.has_evidence(views):
            return None
        written = self.written(models)
        histories, symptoms = {}, set()
        for name in pausable(self._learners_in(written)):
            if view := views.get(name):
                histories[name] = _ended_by(time, view)
                if view.symptoms:
                    symptoms.add(name)
        groups = frozenset[WrittenCause]().union(*(each.groups for each in written.values()))
        # A group explains nothing in a model that lacks it, so there its episodes are learned.
        lacking = _lacking(written, groups, histories, time)
        learned = {
            lacked: self._learn(histories, time, groups - lacked)
            for lacked in {frozenset[WrittenCause](), *lacking.values()}
        }
        by_model = {name: learned[each] for name, each in lacking.items()}
        # Nor does a cause that the model does not count, so there the outages of its symptoms are learned.
        for name, model in pausable(written.items()) if symptoms else ():
            if len(ours := symptoms.intersection(model.learners)) < 2:
                continue
            shares = _shares(name, written)
            uncounted = {each: uncounted_causes(views[each], shares, views, time) for each in ours}
            if sum(map(bool, uncounted.values())) > 1:
                kept = {each: histories[each] for each in model.learners if each in histories}
                kept |= {each: _ended_by(time, views[each], causes) for each, causes in uncounted.items()}
                by_model[name] = self._learn(kept, time, model.groups)
        found = replace(learned[frozenset()], by_model=by_model)
        return found if components_of(found) else None

    def _learners_in(self, written: Mapping[str, Written]) -> Sequence[str]:
        """In order of name. A sort cannot be paused, so it is done only when a model has changed."""
        last, learners = self._learners
        if written != last:
            names = set[str]()
            for each in pausable(written.values()):
                names.update(each.learners)
            learners = sorted(names)
            self._learners = written, learners
        return learners

    def _learn(self, histories: Mapping[str, History], time: float, groups: Set[WrittenCause]) -> Shocks:
        return shocks_of(learn_shared_causes(histories, time, self._settings, groups)) or Shocks()


def components_of(shocks: Shocks | None) -> set[str]:
    """Those whose trees it may change."""
    if shocks is None:
        return set()
    return set[str]().union(
        *(each.hits for each in shocks.shocks),
        *(each.members for each in shocks.betas),
        *map(components_of, set(shocks.by_model.values())),
    )


def _may_have_failed(view: ComponentView) -> bool:
    if view.symptoms or view.suspicions or (view.imported and view.imported.intervals("down")):
        return True
    return any(span.condition.health is Status.DOWN for span in view.spans)


def _lacking(
    written: Mapping[str, Written], groups: Set[WrittenCause], histories: Mapping[str, History], time: float
) -> dict[str, frozenset[WrittenCause]]:
    """By model, the groups that others have among its components, and of which several have failed."""
    telling = defaultdict(list)
    for group in pausable(groups):
        known = (histories[name] for name in group.members if name in histories)
        if sum(1 for history in known if history.outages_started_by(time)) > 1:
            for name in group.members:
                telling[name].append(group)
    found = {}
    for name, model in pausable(written.items()) if telling else ():
        own, learners = {group.members for group in model.groups}, set(model.learners)
        near = {group for each in learners for group in telling.get(each, ())}
        if lacked := [each for each in near if each.members not in own and len(each.members & learners) > 1]:
            found[name] = frozenset(lacked)
    return found


def _shares(name: str, written: Mapping[str, Written]) -> dict[str, float]:
    """The `counted_shares` of a model, and of all that it transfers to."""
    shares, reached = dict[str, float](), [name]
    for each in reached:
        model = written[each]
        shares = {**model.other_shares, **dict.fromkeys(model.learners, 1.0), **shares}
        reached += [other for other in model.transfers if other in written and other not in reached]
    return shares


def _ended_by(time: float, view: ComponentView, uncounted: frozenset[str] = frozenset()) -> History:
    """Its history without an outage that still lasts, so that no alert fades as the baseline learns of it."""
    is_later = view.spans and view.spans[-1].start > time
    history = (view_at(view, time) if is_later else view).history_when("down", uncounted)
    if history.outages and (outage := history.outage_at(time)):
        return view_at(view, nextafter(outage.start, -inf)).history_when("down", uncounted)
    return history


def _read(stored: StoredModel) -> Written:
    model, learners, others = model_of(stored.document), set(), []
    for name, event in model.events.items():
        if event.learns:
            learners.add(event.component or name)
        else:
            others.append(name)
    return Written(
        tuple(sorted(learners)),
        frozenset(written_cause(model, group) for group in model.common_cause.values()),
        counted_shares(model, others),
        tuple(stored.transfers),
    )
