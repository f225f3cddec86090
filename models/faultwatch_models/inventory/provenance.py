"""Says where each fact of a discovered model came from, and whether it is a guess."""

from collections import defaultdict
from collections.abc import Iterable
from functools import lru_cache

from faultwatch_models.inventory.layout import Layout
from faultwatch_models.inventory.records import Fact
from faultwatch_models.schema.model import Model, Provenance
from faultwatch_models.schema.sections.requirements import names_needed


@lru_cache(maxsize=256)
def _provenance(origin: str, guess: bool) -> Provenance:
    return Provenance(origin=origin or "discovery", guess=guess)


def _of(fact: Fact) -> Provenance:
    return _provenance(fact.origin, fact.guess)


def provenance_of(layout: Layout, model: Model, trees: Iterable[str]) -> dict[str, dict[str, Provenance]]:
    """By name, and then by fact."""
    overlay, graph = layout.overlay, layout.call_graph
    written, default = _provenance("overlay", False), _provenance("default", True)
    facts: dict[str, dict[str, Provenance]] = defaultdict(dict)
    for name in sorted({*overlay.model.events, *overlay.model.gates, *overlay.services, *overlay.places}):
        facts[name]["written"] = written
    for key, name in layout.zone_names.items():
        facts[name]["zone"] = _of(layout.zones[key])
    for key, name in layout.node_names.items():
        facts[name]["node"] = _of(layout.nodes[key])
    for key, name in layout.service_names.items():
        service, said = layout.services[key], overlay.services.get(key)
        facts[name]["service"] = _of(service)
        if replicas := layout.replicas.get(key):
            found = _of(service.min_up) if service.min_up else default
            facts[name]["min_up"] = written if said and said.min_up else found
            if name in model.common_cause or f"{name} (instances)" in model.common_cause:
                facts[name]["beta"] = written if said and said.beta else default
            for member, instance in replicas.present.items():
                facts[member]["instance"] = _provenance(instance.origin or service.origin, instance.guess)
            for member in replicas.missing:
                facts[member]["missing"] = _of(service)
            for member in replicas.above_scale:
                facts[member]["missing"] = written
    for caller, calls in graph.calls.items():
        if (shown := layout.service_names.get(caller, caller)) in facts:
            facts[shown] |= {f"needs {callee}": _of(call) for callee, call in calls.items()}
    for name, said in overlay.services.items():
        facts[name] |= {f"needs {each}": written for each in names_needed(said.needs)}
    for name in layout.unknown:
        facts[name]["not found"] = written
    for name, each in facts.items():
        if event := model.events.get(f"{name}_down"):
            each["rates"] = _provenance("overlay", event.guess) if event.has_law else default
    for name in trees:
        entrance = graph.services.get(name)
        if name in overlay.model.trees or entrance is None:
            facts[name]["tree"] = written
        else:
            facts[name]["tree"] = _of(entrance) if entrance.entrance else default
    for name, (_, ratio) in layout.witnesses.items():
        facts[name]["witness"] = _of(ratio)
    return dict(facts)
