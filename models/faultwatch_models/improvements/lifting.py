"""Recovers the topology of an expanded model, which is all that a service stores of most models."""

from typing import Any

from faultwatch_models.formats.authoring.topology import NUMBER_KEYS
from faultwatch_models.formats.writing import to_document
from faultwatch_models.improvements.patches import Data, as_text
from faultwatch_models.schema.gates import Formula
from faultwatch_models.schema.model import Model

_SECTIONS = {"zone": "zones", "host": "hosts", "service": "services"}


def plain_data(model: Model) -> Data:
    data: Data = as_text(to_document(model))
    data.pop("provenance", None)
    return data


def lift(model: Model) -> Data:
    """The model with zones, hosts and services in place of the events and gates that they became."""
    return _Lifter(model).data()


class _Lifter:
    def __init__(self, model: Model) -> None:
        self._model, self._data = model, plain_data(model)
        self._kinds: dict[str, str] = {}
        self._needs: dict[str, tuple[str | Formula, ...]] = {}
        for name, gate in model.gates.items():
            own, *needs = (gate,) if isinstance(gate, str) else gate.or_ or (None,)
            if own == f"{name}_down" and f"{name}_down" in model.events and all(map(_is_need, needs)):
                component = model.components.get(model.component_of(f"{name}_down"))
                if component and component.kind != "other":
                    self._kinds[name], self._needs[name] = component.kind, tuple(filter(None, needs))

    def data(self) -> Data:
        data, previous = self._data, ""
        data["trees"] = data.get("trees") or {name: {"top": name} for name in self._model.all_trees()}
        for name, gate in self._model.gates.items():
            if section := _SECTIONS.get(self._kinds.get(name, "")):
                data.setdefault(section, {})[name] = self._entry(name, section)
            # Topology writes the gate of a service straight after those of its instances.
            elif self._kinds.get(previous) == "instance" and name not in self._kinds:
                members = [self._resource(each) for each in _operands(gate)]
                if previous in members and all(self._kinds.get(each) == "instance" for each in members):
                    data.setdefault("services", {})[name] = self._service(name, gate, members)
            previous = name
        return data

    def _resource(self, operand: str | Formula) -> str:
        """The name of what an operand stands for. One that needs nothing stands there by its event."""
        if not isinstance(operand, str):
            return ""
        bare = operand.removesuffix("_down")
        return bare if self._needs.get(bare) == () else operand

    def _entry(self, name: str, section: str) -> Data:
        entry: Data = self._data["events"].pop(f"{name}_down")
        del self._data["gates"][name]
        component = entry.pop("component", f"{name}_down")
        described = self._data["components"][component]
        described.pop("needs", None)
        tags = described.pop("tags", {})
        if others := {key: value for key, value in tags.items() if key not in ("host", "zone")}:
            described["tags"] = others
        if described.get("kind") == "service":
            del described["kind"]
        if component != name:
            entry["component"] = component
        needs = list(self._needs[name])
        places = {"zones": (), "hosts": ("zone",), "services": ("zone", "host")}[section]
        if needs and self._kinds.get(self._resource(needs[0])) in places:
            entry["zone" if section == "hosts" else "runs_on"] = self._resource(needs.pop(0))
        return entry | {"needs": [self._need(each) for each in needs]} if needs else entry

    def _service(self, name: str, gate: str | Formula, members: list[str]) -> Data:
        del self._data["gates"][name]
        instances = {member: self._entry(member, "services") for member in members}
        first, *others = instances.values()
        service = {key: value for key, value in first.items() if all(o.get(key) == value for o in others)}
        numbers = [{key: each.get(key) for key in NUMBER_KEYS} for each in instances.values()]
        alike = all(each == numbers[0] for each in numbers)
        for key in ("runs_on", "component", *(() if alike else NUMBER_KEYS)):
            service.pop(key, None)
        service["instances"] = {
            member: {key: value for key, value in own.items() if key not in service}
            for member, own in instances.items()
        }
        shared = self._model.gates.get(f"{name}_needs")
        if service.get("needs") == [f"{name}_needs"] and shared and _is_need(shared):
            del self._data["gates"][f"{name}_needs"]
            listed = shared.or_ if isinstance(shared, Formula) and shared.or_ else (shared,)
            needs = [self._need(each) for each in listed]
            # One name has such a gate only if it was written as a choice.
            service["needs"] = [{"any_of": needs}] if isinstance(shared, str) else needs
        count, min_up = len(members), _min_up(gate)
        # The words are lost. Of the possible ones, these promise the least from a further instance.
        word = "all" if min_up == count else "majority" if min_up == count // 2 + 1 else str(min_up)
        return service | {"min_up": word} if min_up > 1 else service

    def _need(self, operand: str | Formula) -> Any:
        if isinstance(operand, str):
            return self._resource(operand)
        needs = [self._need(each) for each in operand.operands]
        if operand.atleast:
            return {"min_up": str(_min_up(operand)), "of": needs}
        return {"all_of" if operand.or_ else "any_of": needs}


def _operands(gate: str | Formula) -> tuple[str | Formula, ...]:
    return (gate,) if isinstance(gate, str) else gate.operands if _is_need(gate) else ()


def _is_need(operand: str | Formula | None) -> bool:
    if not isinstance(operand, Formula):
        return operand is not None
    return operand.connective in ("and", "or", "atleast") and all(map(_is_need, operand.operands))


def _min_up(gate: str | Formula) -> int:
    if isinstance(gate, str) or gate.and_:
        return 1
    return len(gate.operands) - (gate.atleast or 1) + 1
