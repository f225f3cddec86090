"""Events under the names that people know them by."""

from faultwatch_models.schema.model import Derived, Model


def event_name(model: Model, event: str) -> str:
    """Its component's name, with the status unless that is down. An event with no component keeps its own."""
    definition = model.events[event]
    if isinstance(definition, Derived):
        if definition.kind != "basic" or not all(member in model.events for member in definition.about):
            return event
        return f"a shared cause ({' + '.join(map(model.component_of, definition.about))})"
    if definition.when == "never":
        return event
    component = model.component_of(event)
    return (
        component if definition.when == "down" or component == event else f"{component} ({definition.when})"
    )
