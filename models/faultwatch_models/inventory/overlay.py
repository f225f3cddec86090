"""An overlay: a model file with `discover`, which holds what a person says of a discovered system."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from fnmatch import fnmatchcase
from typing import Annotated, ClassVar

from pydantic import Field

from faultwatch_models.formats.authoring.model_file import ModelFile, Service
from faultwatch_models.formats.authoring.modules import expand_parts
from faultwatch_models.formats.authoring.source_map import Location
from faultwatch_models.formats.authoring.topology import instance_names
from faultwatch_models.formats.document import Document
from faultwatch_models.formats.merging import MergedModel
from faultwatch_models.schema.gates import names_in
from faultwatch_models.schema.model import ModelName
from faultwatch_models.schema.queries import links_of
from faultwatch_models.schema.sections.fields import Section
from faultwatch_models.schema.sections.requirements import Requirement as Requirement
from faultwatch_models.schema.sections.requirements import names_needed
from faultwatch_models.values import Name


class _OverlayService(Service):
    may_be_discovered: ClassVar[bool] = True


class _OverlayFile(ModelFile):
    discover: ModelName
    services: Annotated[dict[Name, _OverlayService], Section] = Field(default_factory=dict)  # type: ignore[assignment]


def matches(name: str, patterns: Iterable[str]) -> bool:
    """Whether a name is one of some names or globs."""
    return any(name == pattern or fnmatchcase(name, pattern) for pattern in patterns)


class Overlay:
    """A parsed overlay, with its parts expanded. `read_overlay` gives one that has been checked too."""

    def __init__(self, document: Document) -> None:
        self.document = document = _with_tops(document)
        file = document.parse(_OverlayFile)
        self.discover: str = file.discover
        """The name of the source."""
        self.name = file.name if "name" in file.model_fields_set else file.discover
        self.ignore, self.optional, self.entrances = file.ignore, file.optional, file.entrances
        self._merged = merged = MergedModel(document)
        merged.add(document, _OverlayFile)
        expand_parts(merged)
        self.model = merged.model()
        """What it says beside topology. It may refer to names that it does not define."""
        self.services: dict[str, Service] = merged.section("services")
        self.instances = {
            member
            for name, service in self.services.items()
            for member in instance_names(name, service, self.location("services", name))
        }
        self.places = merged.section("zones").keys() | merged.section("hosts").keys()
        self.used = set(self._uses())
        """The names that it refers to, as they are written."""
        self.referred = self.used | {name.removesuffix("_down") for name in self.used}
        """Those, and the resources whose own failures are among them."""
        self.named = self.referred | self.services.keys() | self.instances

    @classmethod
    def empty(cls) -> "Overlay":
        return cls(Document({"discover": "model"}))

    def sections(self) -> MergedModel:
        """A copy of all that it says, to which an inventory can be added."""
        return self._merged.copy()

    def location(self, section: str, name: str) -> Location:
        return Location(self._merged.document_of(section, name), (section, name))

    def _uses(self) -> Iterator[str]:
        model, merged = self.model, self._merged
        for gate in model.gates.values():
            yield from names_in(gate)
        yield from (tree.top for tree in model.trees.values())
        yield from (name for name, _ in links_of(model) if name not in model.trees)
        yield from (name for event in model.events.values() for name in event.sees)
        yield from (name for group in model.common_cause.values() for name in group.members)
        yield from (name for block in model.markov_blocks.values() for name in block.all_members)
        yield from (
            node.event for each in model.networks.values() for node in each.nodes.values() if node.event
        )
        for section in ("zones", "hosts", "services"):
            for entry in merged.section(section).values():
                yield from names_needed(entry.needs)
        yield from (host.zone for host in merged.section("hosts").values() if host.zone)
        for service in self.services.values():
            yield from (*service.places, *names_needed(service.choices))
            for own in service.instances.values() if isinstance(service.instances, dict) else ():
                if isinstance(own, str):
                    yield own
                else:
                    yield from filter(None, (own.runs_on, *names_needed(own.needs)))


def _with_tops(document: Document) -> Document:
    """A tree with no `top` stands at the service of its name."""
    trees = document.data.get("trees")
    if not isinstance(trees, dict):
        return document
    filled = {
        name: {"top": name} | (tree or {}) if tree is None or isinstance(tree, dict) else tree
        for name, tree in trees.items()
    }
    return replace(document, data=document.data | {"trees": filled})
