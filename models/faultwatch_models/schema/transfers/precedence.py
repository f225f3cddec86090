"""Which definition counts, where linked models describe the same event or component.

Each function takes the definitions in order of distance, the nearest first.
"""

from collections.abc import Sequence

from faultwatch_models.schema.model import DEFAULT_MTTR, LAWS, Component, Event
from faultwatch_models.schema.sections.requirements import listed

_NUMBERS = (*LAWS, "mttr", "success", "sees", "state", "guess")
_ABOUT_NUMBERS = ("error_factor", "prior_weight", "learn")


def best_numbers(events: Sequence[Event]) -> int:
    """The position of the event whose numbers count: written ones, else a guess, else the default."""
    return min(range(len(events)), key=lambda at: (not events[at].has_law, events[at].guessed))


def merged_event(leaf: Event, numbers: Event, events: Sequence[Event]) -> Event:
    """The leaf with the law of `numbers`, and each other key from the nearest event that gives it."""
    update = {key: getattr(numbers, key) for key in _NUMBERS}
    # What is said of a guess, such as its wide error factor, does not hold for numbers that replace it.
    trusted = [event for event in events if numbers.guessed or not event.guess]
    for key in (*_ABOUT_NUMBERS, "kind", "description"):
        default = Event.model_fields[key].default
        values = (getattr(event, key) for event in (trusted if key in _ABOUT_NUMBERS else events))
        update[key] = next((value for value in values if value != default), default)
    if not numbers.takes_error_factor:
        update["error_factor"] = None
    return leaf.model_copy(update=update)


def with_rates(event: Event, probability: float) -> Event:
    """The event with the default time to repair, and the time between failures that gives a probability."""
    mtbf = DEFAULT_MTTR * (1 - probability) / probability
    return event.model_copy(update=dict.fromkeys(LAWS) | {"mtbf": mtbf, "mttr": DEFAULT_MTTR, "guess": True})


def merged_component(components: Sequence[Component]) -> Component:
    """Each key, and each tag, from the nearest definition that gives it. Needs add up."""
    keys: dict[str, object] = {}
    tags: dict[str, str] = {}
    for component in reversed(components):
        keys |= {key: value for key, value in component if value != Component.model_fields[key].default}
        tags |= component.tags
    needs = tuple(dict.fromkeys(need for component in components for need in listed(component.needs)))
    return components[0].model_copy(update=keys | {"tags": tags, "needs": needs})
