"""What improvements and downtime cost."""

from fnmatch import fnmatchcase
from typing import Annotated

from pydantic import Field

from faultwatch_models.formats.document import Document
from faultwatch_models.formats.yaml import parse_yaml
from faultwatch_models.improvements.results import ImprovementKind
from faultwatch_models.schema.sections.fields import OneOrMore
from faultwatch_models.values import Name, Record

_Money = Annotated[float, Field(ge=0, le=1e18, allow_inf_nan=False)]


class Costs(Record):
    """The cost of an hour down, and of each improvement for a year, in any one currency."""

    hour_down: _Money | None = None
    kinds: dict[ImprovementKind, _Money] = Field(default_factory=dict)
    targets: dict[Name, dict[ImprovementKind, _Money]] = Field(default_factory=dict)
    """These count before `kinds`."""
    exclude: OneOrMore = ()
    """Patterns of the kinds, targets or ids that are out of the question."""

    def of(self, kind: ImprovementKind, target: str) -> float | None:
        return self.targets.get(target, {}).get(kind, self.kinds.get(kind))

    def excludes(self, *names: str) -> bool:
        return any(name == each or fnmatchcase(name, each) for each in self.exclude for name in names)


def read_costs(content: bytes | str, file: str = "<costs>") -> Costs:
    document = parse_yaml(content, file)
    return (Document({}, file) if document.data is None else document).parse(Costs)
