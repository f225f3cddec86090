"""The causes behind what is out, and the conditions once some of them are restored or taken out."""

from collections.abc import Iterable, Mapping, Set

from faultwatch_models.causes.dependents import Dependents
from faultwatch_models.risk.what_if import supposed_condition
from faultwatch_models.status.condition import Condition, Status

_UNOBSERVED = Condition()


def is_planned(condition: Condition) -> bool:
    """Whether planned work that is still under way accounts for a component's poor health."""
    return condition.planned and (condition.maintenance or bool(condition.caused_by))


def is_planned_work(condition: Condition) -> bool:
    """Whether a cause is out for its maintenance, rather than by a failure that came before it."""
    return condition.maintenance and (condition.planned or condition.status is Status.MAINTENANCE)


class Causes:
    """What holds each symptom down now. A symptom ends once all that it needs is there again.

    `conditions` must have all that is out among what the symptoms need. Without `needs`, a symptom is
    taken to need each of its causes.
    """

    def __init__(self, conditions: Mapping[str, Condition], needs: Dependents | None = None) -> None:
        self._conditions, self._needs = conditions, needs
        self._symptoms = {name: each for name, each in conditions.items() if each.caused_by}
        self.own: dict[str, Condition] = {}
        """What is out on its own account, and how."""
        for name in {cause for each in self._symptoms.values() for cause in each.caused_by}:
            if conditions.get(name, _UNOBSERVED).status is Status.UNKNOWN:
                self.own[name] = Condition(Status.DOWN)  # It is suspected.
        for name, each in conditions.items():
            if each.is_unwell and not each.caused_by:
                self.own[name] = each
            elif each.maintenance:
                self.own[name] = Condition(maintenance=True)
        self.recovering: set[str] = set()
        """The symptoms that lack nothing any more, and have yet to come back. They are among `own`."""
        self.of = self.left(frozenset())
        """For each other symptom, its causes: also those that failed too late to have taken it down."""
        if unheld := self._symptoms.keys() - self.of.keys():
            behind = self._roots(self.own | {name: self._symptoms[name] for name in unheld})
            self._add_recovering(unheld - behind.keys())
            # Around a cycle, each is behind another.
            self._add_recovering(unheld - self.of.keys())

    def _add_recovering(self, names: Iterable[str]) -> None:
        self.recovering.update(names)
        self.own |= {name: self._symptoms[name] for name in self.recovering}
        self.of = self.left(frozenset())

    def _roots(self, own: Mapping[str, Condition]) -> dict[str, frozenset[str]]:
        symptoms = {name: each for name, each in self._symptoms.items() if name not in self.recovering}
        if not (symptoms and self._needs):
            named = ((name, frozenset(own.keys() & each.caused_by)) for name, each in symptoms.items())
            return {name: roots for name, roots in named if roots}
        found: dict[str, frozenset[str]] = {}
        for health in {each.health for each in symptoms.values()}:
            roots = self._needs.roots(own, symptoms, degraded=health is Status.DEGRADED)
            found |= {
                name: roots[name] for name in roots.keys() & symptoms if symptoms[name].health is health
            }
        return found

    def left(self, restored: Set[str]) -> dict[str, frozenset[str]]:
        """The symptoms that would stay if these causes were restored, each with its causes then."""
        return self._roots({name: each for name, each in self.own.items() if name not in restored})

    def restored(self, causes: Set[str]) -> dict[str, Condition]:
        """The conditions with these causes up, and out of maintenance."""
        conditions, left = self._conditions, self.left(causes)
        after = {**conditions, **dict.fromkeys(causes, Condition(Status.UP))}
        for name, roots in self.of.items():
            condition = conditions[name]
            maintenance = condition.maintenance and name not in causes
            if name not in left:
                after[name] = Condition(Status.UP, maintenance, condition.stale)
            elif left[name] != roots or name in causes:
                by_work = all(is_planned_work(conditions.get(cause, _UNOBSERVED)) for cause in left[name])
                is_same = maintenance == condition.maintenance and left[name] <= {*condition.caused_by}
                after[name] = condition._replace(
                    maintenance=maintenance,
                    planned=by_work or (condition.planned and is_same),
                    caused_by=tuple(sorted(left[name])),
                )
        return after


def supposed_changes(
    conditions: Mapping[str, Condition],
    statuses: Mapping[str, Status],
    time: float | None,
    needs: Dependents | None,
) -> dict[str, Condition]:
    """The new conditions of these components, of the symptoms that end, and of all that they cut off."""
    up = {name for name, status in statuses.items() if status is Status.UP}
    after = Causes(conditions, needs).restored(up) if up else dict(conditions)
    for name, status in statuses.items():
        after[name] = supposed_condition(after.get(name, _UNOBSERVED), status, time)
    if needs and (taken := statuses.keys() - up):
        own = Causes(after, needs).own | {name: after[name] for name in taken}
        for name, roots in needs.roots(own).items():
            present = after.get(name, _UNOBSERVED)
            if name not in statuses and present.health is not Status.DOWN and not roots.isdisjoint(taken):
                after[name] = Condition(
                    Status.DOWN,
                    present.maintenance,
                    planned=all(is_planned_work(after.get(root, _UNOBSERVED)) for root in roots),
                    since=time,
                    caused_by=tuple(sorted(roots)),
                )
    return {name: each for name, each in after.items() if name in statuses or each != conditions.get(name)}
