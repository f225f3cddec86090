"""Where a design comes from, and how its edits are written for that."""

from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

from faultwatch_models.errors import InputError
from faultwatch_models.formats.loading import load_data
from faultwatch_models.formats.open_psa import is_xml
from faultwatch_models.formats.yaml import parse_yaml
from faultwatch_models.improvements.design import Design, label_of
from faultwatch_models.improvements.lifting import lift, plain_data
from faultwatch_models.improvements.parts import WrittenFile
from faultwatch_models.improvements.patches import Data, difference, patched, to_yaml
from faultwatch_models.improvements.results import EditTarget
from faultwatch_models.improvements.search import Outcome
from faultwatch_models.schema.gates import Formula
from faultwatch_models.schema.model import Model


class Source(NamedTuple):
    data: Data
    """With topology, and with no parts."""
    model: Model
    """Of that data."""
    target: EditTarget
    file: WrittenFile | None = None
    """The model's own files, or the overlay."""
    files: int = 1

    def edit(self, outcomes: Sequence[Outcome]) -> str:
        """One edit for steps that follow on from each other."""
        if not outcomes:
            return ""
        if self.target == "overlay":
            unwritten = [each for each in outcomes if each.step.overlay is None]
            patch = self._for_overlay(outcomes)
        else:
            unwritten = [each for each in outcomes if not each.step.patch]
            patch = difference(self._written(outcomes[0].before), self._written(outcomes[-1].after))
        comments = "".join(f"# In the real system: {each.step.summary}.\n" for each in unwritten)
        return comments + to_yaml(patch) if patch else comments

    def _written(self, design: Design) -> Data:
        return self.file.with_changes(design.data) if self.file else plain_data(design.model)

    def _for_overlay(self, outcomes: Sequence[Outcome]) -> Data:
        said = self.file.flat if self.file else {}
        patch: Data = {}
        for step in (each.step.overlay or {} for each in outcomes):
            for section, entries in step.items():
                for shown, keys in entries.items():
                    place, name = section, label_of(shown)
                    if keys and "optional" in keys:
                        old = patched(said, patch).get("services", {}).get(name, {}).get("optional") or []
                        keys = {"optional": [*([old] if isinstance(old, str) else old), *keys["optional"]]}
                    elif keys and "beta" not in keys and f"{name}_down" in said.get("events", ()):
                        place, name = "events", f"{name}_down"
                    known = patch.setdefault(place, {})
                    known[name] = keys and known.get(name, {}) | keys
        if self.file is None:
            return patch
        return difference(self.file.with_changes(said), self.file.with_changes(patched(said, patch)))


def source_of(model: Model, texts: Sequence[bytes | str]) -> Source:
    """The files, if they give this model. Otherwise the model itself, with its topology recovered."""
    documents = []
    if not any(map(is_xml, texts)):
        with suppress(InputError):
            documents = [parse_yaml(text, "<text>").data for text in texts]
    documents = [each for each in documents if isinstance(each, dict)]
    overlay = next((each for each in documents if "discover" in each), None)
    if documents and overlay is None:
        with suppress(InputError):
            file = WrittenFile(documents)
            if _is_same(loaded := load_data(file.flat, name=model.name), model):
                return Source(file.flat, loaded, "file", file, len(documents))
    is_discovered = overlay is not None or any("tree" in facts for facts in model.provenance.values())
    target: EditTarget = "overlay" if is_discovered else "model"
    written = WrittenFile([overlay]) if overlay else None
    with suppress(InputError):
        data = lift(model)
        if _is_same(loaded := load_data(data, name=model.name), model):
            return Source(data, loaded, target, written)
    return Source(plain_data(model), model, target, written)


def _is_same(one: Model, other: Model) -> bool:
    """Whether two models have the same trees over the same events, whatever their descriptions."""
    if (one.events, one.common_cause, one.all_trees()) != (
        other.events,
        other.common_cause,
        other.all_trees(),
    ):
        return False
    return one.gates.keys() == other.gates.keys() and all(
        gate == other.gates[name] or _bare(gate) == _bare(other.gates[name])
        for name, gate in one.gates.items()
    )


def _bare(gate: str | Formula) -> str | Formula:
    if isinstance(gate, str):
        return gate
    return (
        _bare(gate.or_[0])
        if gate.or_ and len(gate.or_) == 1
        else gate.model_copy(update={"description": None})
    )
