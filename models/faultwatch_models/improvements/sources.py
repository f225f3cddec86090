"""Where a design comes from, and how its edits are written for that."""

from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

from faultwatch_models.errors import InputError
from faultwatch_models.formats.loading import load_data
from faultwatch_models.formats.open_psa import is_xml
from faultwatch_models.formats.yaml import parse_yaml
from faultwatch_models.improvements.design import Design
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
    overlay: Data | None = None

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
        patch: Data = {}
        for step in (each.step.overlay or {} for each in outcomes):
            for section, entries in step.items():
                for shown, keys in entries.items():
                    # A service that a probe observes keeps its instances under another name.
                    name = shown.removesuffix(" (instances)")
                    if keys and "optional" in keys:
                        said = (patched(self.overlay, patch).get("services") or {}).get(name) or {}
                        old = said.get("optional") or []
                        keys = {"optional": [*([old] if isinstance(old, str) else old), *keys["optional"]]}
                    known = patch.setdefault(section, {})
                    known[name] = keys and known.get(name, {}) | keys
        return patch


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
                return Source(file.flat, loaded, "file", file)
    is_discovered = overlay is not None or any("tree" in facts for facts in model.provenance.values())
    target: EditTarget = "overlay" if is_discovered else "model"
    with suppress(InputError):
        data = lift(model)
        if _is_same(loaded := load_data(data, name=model.name), model):
            return Source(data, loaded, target, overlay=overlay)
    return Source(plain_data(model), model, target, overlay=overlay)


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
