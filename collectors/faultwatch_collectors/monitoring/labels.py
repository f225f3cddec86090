"""Label matchers, and the mapping from the labels of a series, alert or silence to a component."""

import json
import re
from collections.abc import Iterable, Mapping
from typing import Annotated, Self

from pydantic import AfterValidator, BaseModel, Field, model_validator

from faultwatch_collectors.collector import Collector
from faultwatch_collectors.patterns import compiled, search
from faultwatch_models.values import Name, parse_name

Labels = Mapping[str, str]

_PLACEHOLDER = re.compile(r"\{([^{}]+)\}")
_MATCHER = re.compile(r'\s*([^\s=!~{},"]+)\s*(=~|!~|!=|=)\s*("(?:[^"\\]|\\.)*"|[^"=,]*?)\s*')


class Matcher(BaseModel):
    """One condition on a label, as Alertmanager has them. A missing label is empty."""

    name: str
    value: str
    is_regex: bool = Field(alias="isRegex")
    is_equal: bool = Field(True, alias="isEqual")

    @classmethod
    def parse(cls, text: str) -> "Matcher":
        if not (found := _MATCHER.fullmatch(text)):
            raise ValueError(f'{text!r} is not one matcher; write, for example, job="node" or env=~"prod.*"')
        name, operator, value = found.groups()
        if value.startswith('"'):
            value = re.sub(r'\\(["\\])', r"\1", value[1:-1])
        if "~" in operator:
            compiled(value)
        return cls(name=name, value=value, isRegex="~" in operator, isEqual="!" not in operator)

    def accepts(self, labels: Labels) -> bool:
        value = labels.get(self.name, "")
        same = bool(search(rf"\A(?:{self.value})\Z", value)) if self.is_regex else value == self.value
        return same == self.is_equal


def _check_matcher(text: str) -> str:
    Matcher.parse(text)
    return text


MatcherText = Annotated[str, AfterValidator(_check_matcher)]


def match_all(matchers: Iterable[str], labels: Labels) -> bool:
    return all(Matcher.parse(text).accepts(labels) for text in matchers)


def is_from_faultwatch(labels: Labels) -> bool:
    """Reading our own results back would keep a component down because it is down."""
    alert, metric = labels.get("alertname", ""), labels.get("__name__", "")
    return alert.startswith("Faultwatch") or metric.startswith("faultwatch_")


class LabelCollector(Collector):
    """A collector whose input names components in its labels."""

    label: Name | None = None
    component: Name | None = None
    rename: dict[str, Name] = Field({})

    @model_validator(mode="after")
    def _check_label_or_component(self) -> Self:
        if self.label and self.component:
            raise ValueError("give label or component, not both")
        if set(_PLACEHOLDER.sub("", self.template)) & set("{}"):
            raise ValueError('component has a stray brace; write, for example, "{job}/{instance}"')
        return self

    @property
    def template(self) -> str:
        return self.component or f"{{{self.label or 'instance'}}}"

    @property
    def naming_labels(self) -> list[str]:
        return _PLACEHOLDER.findall(self.template)

    @property
    def components(self) -> frozenset[str] | None:
        return None if self.naming_labels else frozenset([self.component_of({})])

    def source_of(self, labels: Labels) -> str:
        """The source of one series or alert, which holds its labels as PromQL writes them."""
        pairs = (f"{name}={json.dumps(value, ensure_ascii=False)}" for name, value in sorted(labels.items()))
        return self.source_for("{" + ",".join(pairs) + "}")

    def component_of(self, labels: Labels) -> str:
        """Raises `ValueError` if the labels name none."""
        if missing := [name for name in self.naming_labels if not labels.get(name)]:
            has = ", ".join(sorted(labels)) or "none"
            raise ValueError(f"it has no label {missing[0]!r} to name a component (it has: {has})")
        name = _PLACEHOLDER.sub(lambda found: labels[found[1]], self.template)
        return self.rename.get(name) or parse_name(name)
