"""A model and its collectors, with every guess kept beside the entry that it is about."""

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from textwrap import fill
from typing import NamedTuple

import yaml

from faultwatch_models import InputError
from faultwatch_models.formats.typos import curly_quotes
from faultwatch_models.values import tidy

OBJECTIVE = "99.9%"

_WIDTH = 110
_MODEL_HEADER = """\
# Drafted by `faultwatch init` from {source}.
# Check each line marked GUESS. Nothing here has rates yet, so everything starts from the defaults and
# learns from what is observed; add `mtbf` and `mttr` where you know better.
"""
_CONFIG_HEADER = """\
# Drafted by `faultwatch init` from {source}.
# Run it with `faultwatch serve --config` and this file.
"""


@dataclass
class Entry:
    value: dict[str, object] = field(default_factory=dict)
    guesses: list[str] = field(default_factory=list)


class Guess(NamedTuple):
    about: str
    text: str


@dataclass
class Draft:
    name: str
    source: str
    zones: dict[str, Entry] = field(default_factory=dict)
    hosts: dict[str, Entry] = field(default_factory=dict)
    services: dict[str, Entry] = field(default_factory=dict)
    trees: dict[str, Entry] = field(default_factory=dict)
    collectors: list[Entry] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    """What was left out, and what nothing will observe."""

    def add_tree(self, service: str, why: str) -> None:
        guess = f"{why}; the objective is a placeholder"
        self.trees[service] = Entry({"top": service, "objective": OBJECTIVE}, [guess])

    def guesses(self) -> list[Guess]:
        found = [
            Guess(f"{section}.{name}", text)
            for section, entries in self._sections().items()
            for name, entry in entries.items()
            for text in entry.guesses
        ]
        numbered = enumerate(self.collectors)
        return found + [Guess(f"collectors[{i}]", text) for i, entry in numbered for text in entry.guesses]

    def model_text(self) -> str:
        lines = [
            *(comment("NOTE: " + note) for note in self.notes),
            "version: 1",
            f"name: {flow(self.name)}",
        ]
        for section, entries in self._sections().items():
            if entries:
                lines += ["", f"{section}:"]
            for name, entry in entries.items():
                lines += entry_lines(f"  {flow(name)}:", entry)
        return _MODEL_HEADER.format(source=_one_line(self.source)) + "\n".join(lines) + "\n"

    def config_text(self, models: str) -> str:
        lines = [f"models: {flow(models)}", *self.config_lines()]
        return _CONFIG_HEADER.format(source=_one_line(self.source)) + "\n".join(lines) + "\n"

    def config_lines(self) -> list[str]:
        lines = [line for entry in self.collectors for line in entry_lines("  -", entry)]
        return ["collectors:", *lines] if lines else ["collectors: []"]

    def _sections(self) -> Mapping[str, Mapping[str, Entry]]:
        return {"zones": self.zones, "hosts": self.hosts, "services": self.services, "trees": self.trees}


class NameAllocator:
    """Hands out unique names: zones, hosts, services and instances share one namespace in a model."""

    def __init__(self, taken: Iterable[str] = ()) -> None:
        self._taken = {derived for name in taken for derived in self._derived_names(name)}

    def allocate(self, wanted: str, kind: str) -> str:
        name, number = wanted, 0
        while self._taken & self._derived_names(name):
            number += 1
            name = f"{wanted}-{kind}{number if number > 1 else ''}"
        self._taken |= self._derived_names(name)
        return name

    @staticmethod
    def _derived_names(name: str) -> set[str]:
        return {name, f"{name}_down", f"{name}_needs"}


def slug(text: str) -> str:
    """A name that is safe for a file and a URL."""
    return re.sub(r"[^\w-]+", "-", tidy(text)).strip("-")[:60] or "system"


def require_trees(draft: Draft, hint: str) -> Draft:
    if not draft.trees:
        raise InputError(f"{draft.source}: there is nothing to model; {hint}")
    return draft


def _one_line(text: str) -> str:
    return "".join(character if character.isprintable() else " " for character in text)


def comment(text: str, indent: str = "") -> str:
    start = f"{indent}# "
    return fill(
        _one_line(text),
        _WIDTH,
        initial_indent=start,
        subsequent_indent=f"{start}  ",
        break_long_words=False,
        break_on_hyphens=False,
    )


class _Dumper(yaml.SafeDumper):
    def choose_scalar_style(self) -> str:
        """Unquoted, text in curly quotes would be taken for a typo."""
        style: str = super().choose_scalar_style()
        return "'" if not style and curly_quotes(getattr(self.event, "value", "")) else style


def flow(value: object) -> str:
    """A value as one line of YAML."""
    text = yaml.dump(
        [value], Dumper=_Dumper, default_flow_style=True, allow_unicode=True, sort_keys=False, width=2**30
    )
    return text.strip()[1:-1]


def entry_lines(start: str, entry: Entry) -> Iterator[str]:
    yield from (comment(f"GUESS: {guess}", "  ") for guess in entry.guesses)
    if len(line := f"{start} {flow(entry.value)}") <= _WIDTH or not entry.value:
        yield line
        return
    lines = list(_block(entry.value, "    "))
    yield from [f"{start} {lines[0].lstrip()}", *lines[1:]] if start.endswith("-") else [start, *lines]


def _block(mapping: Mapping[str, object], indent: str) -> Iterator[str]:
    for key, value in mapping.items():
        line = f"{indent}{flow(key)}: {flow(value)}"
        if len(line) <= _WIDTH or not value or not isinstance(value, dict | list):
            yield line
            continue
        yield f"{indent}{flow(key)}:"
        if isinstance(value, dict):
            yield from _block(value, f"{indent}  ")
        else:
            yield from (f"{indent}  - {flow(item)}" for item in value)
