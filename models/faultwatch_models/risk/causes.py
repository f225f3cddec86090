"""The causes behind what is out, and the conditions once some of them are restored."""

from collections.abc import Mapping, Set

from faultwatch_models.status.condition import Condition, Status


def is_planned(condition: Condition) -> bool:
    """Whether planned work that is still under way accounts for a component's poor health."""
    return condition.planned and (condition.maintenance or bool(condition.caused_by))


def is_planned_work(condition: Condition) -> bool:
    """Whether a cause is out for its maintenance, rather than by a failure that came before it."""
    return condition.maintenance and (condition.planned or condition.status is Status.MAINTENANCE)


def restored(conditions: Mapping[str, Condition], causes: Set[str]) -> dict[str, Condition]:
    """The conditions with these causes up, and out of maintenance. A symptom ends with its last cause."""
    after = {**conditions, **dict.fromkeys(causes, Condition(Status.UP))}
    for name, condition in conditions.items():
        if not condition.caused_by or (name not in causes and causes.isdisjoint(condition.caused_by)):
            continue
        maintenance = condition.maintenance and name not in causes
        if left := tuple(cause for cause in condition.caused_by if cause not in causes):
            by_work = all(is_planned_work(conditions.get(cause, Condition())) for cause in left)
            planned = by_work or (condition.planned and maintenance == condition.maintenance)
            after[name] = condition._replace(maintenance=maintenance, planned=planned, caused_by=left)
        else:
            after[name] = Condition(Status.UP, maintenance, condition.stale)
    return after
