"""YAML and JSON text to plain data, with the line of every value.

Scalars stay text, and the schema gives them their type. So `no`, `007` and `1e3` are good names, and
`1e-3` is a good probability, whichever version of YAML the author had in mind.
"""

import json
import re
from dataclasses import replace
from typing import Any, NamedTuple, NoReturn

import yaml

from faultwatch_models.errors import InputError, KeyPath, Problem
from faultwatch_models.formats import code_pages, typos
from faultwatch_models.formats.document import Document
from faultwatch_models.formats.foreign import naming_foreign_format
from faultwatch_models.formats.text import decode
from faultwatch_models.values import tidy

MAX_DEPTH = 100
MAX_VALUES = 3_000_000
MAX_ALIASED_VALUES = 1_000_000
CHARACTERS_PER_VALUE = 32
"""Where a limit is on what a file expands to, long text counts as several values."""

# Below this, a value is placed on the line of what holds it. Long paths for all would cost much memory.
_DEEPEST_LINE = 16

_TOO_DEEP = f"nested more than {MAX_DEPTH} deep; give the inner parts names"
_NULLS = ("", "~", "null", "Null", "NULL")
_CORE_TAGS = {f"tag:yaml.org,2002:{tag}" for tag in ("str", "int", "float", "bool", "map", "seq")}
_SURROGATE_PAIR = re.compile(r"\\\\|(\\ud[89ab]..\\ud[c-f]..)", re.IGNORECASE)
_RENDER_FIRST = "; if this is a template, render it first"
_ADVICE = (
    (re.compile(r"\t"), "; indent with spaces, not tabs"),
    (re.compile(r"\{\{"), _RENDER_FIRST),
    (re.compile(r"\$\{"), "; inside brackets or braces, quote text that holds ${...}"),
    (re.compile(r"^(<{7}|={7}|>{7})"), "; the file holds a merge conflict"),
    (re.compile(r'"[A-Za-z]:\\'), "; put a Windows path in single quotes"),
    (re.compile(r"^```"), "; remove the Markdown fence around the text"),
    (re.compile(r"^\s*(//|/\*)"), "; a comment starts with #"),
)
# Under these, `description` is a name that the user chose, and its value is data.
_FREE_KEYS = ("labels", "tags", "headers", "env", "rename", "fields", "statuses", "expect_headers", "gates")
_LOADER = yaml.CBaseLoader if yaml.__with_libyaml__ else yaml.BaseLoader


def parse_yaml(content: bytes | str, file: str) -> Document:
    """Read one YAML or JSON document of ours. Top-level keys that start with `x-` only hold anchors."""
    with naming_foreign_format(content, file):
        if isinstance(content, bytes) and code_pages.code_page_warning(content, file):
            return _parse_code_page(content, file)
        return _parse_ours(content, file)


def _parse_ours(content: bytes | str, file: str) -> Document:
    [document] = _parse(content, file, strict=True) or [Document(None, file)]
    if isinstance(document.data, dict):
        kept = {key: value for key, value in document.data.items() if not key.startswith("x-")}
        return Document(kept, file, document.lines)
    return document


def _parse_code_page(content: bytes, file: str) -> Document:
    try:
        document = _parse_ours(code_pages.mask(content), file)
    except InputError as error:
        raise code_pages.unmasked_error(error) from None

    def require_exact(text: str, path: KeyPath) -> None:
        if problem := code_pages.masked_problem(text, path):
            raise InputError(replace(document.locate(problem), path=()))

    def unmasked(value: Any, path: KeyPath) -> Any:
        if isinstance(value, dict):
            for key in value:
                require_exact(key, (*path, key))
            return {key: unmasked(inner, (*path, key)) for key, inner in value.items()}
        if isinstance(value, list):
            return [unmasked(inner, (*path, index)) for index, inner in enumerate(value)]
        if isinstance(value, str) and _is_description(path):
            return code_pages.unmask(value)
        require_exact(value or "", path)
        return value

    return replace(document, data=unmasked(document.data, ()))


def _is_description(path: KeyPath) -> bool:
    return bool(path) and path[-1] == "description" and (len(path) == 1 or path[-2] not in _FREE_KEYS)


def parse_yaml_stream(content: bytes | str, file: str) -> list[Document]:
    """Read every document of another program's file. The checks for typos do not apply."""
    return _parse(content, file, strict=False)


def _parse(content: bytes | str, file: str, *, strict: bool) -> list[Document]:
    text = decode(content if isinstance(content, bytes) else content.encode(errors="surrogatepass"), file)
    try:
        if strict:
            typos.refuse_unicode_spaces(text := typos.strip_invisible(text), file)
        return _Reader(text, file, strict).documents()
    except yaml.YAMLError as error:
        return _as_json(text, file, strict) or _refuse_syntax(error, text, file)


def _as_json(text: str, file: str, strict: bool) -> list[Document]:
    """Read the JSON that libyaml cannot: surrogate pairs, and tabs before the first brace."""
    try:
        json.loads(text)
        # Each \uXXXX pair becomes its character, and every line stays where it was.
        joined = _SURROGATE_PAIR.sub(lambda m: json.loads(f'"{m[0]}"') if m[1] else m[0], text)
        return _Reader(joined.replace("\t", " "), file, strict).documents()
    except (ValueError, RecursionError, yaml.YAMLError):
        return []


def _refuse_syntax(error: yaml.YAMLError, text: str, file: str) -> NoReturn:
    typos.refuse_unicode_spaces(text, file)
    message, line = str(error).splitlines()[0], None
    if isinstance(error, yaml.MarkedYAMLError) and error.problem_mark:
        message, line = str(error.problem), error.problem_mark.line + 1
        if "nesting depth" in message:
            # Newer releases of libyaml look ahead, and meet their own limit before we meet ours.
            raise InputError(Problem(_TOO_DEEP, file=file, line=line)) from None
        if error.context and error.context_mark:
            message += f" ({error.context} from line {error.context_mark.line + 1})"
        lines = text.split("\n", line)[:line]
        # The parser often notices a line late.
        marks = [line - 1, error.context_mark.line if error.context_mark else -1, line - 2]
        marks = [at for at in marks if 0 <= at < len(lines)]
        fitting = (advice for at in marks for sign, advice in _ADVICE if sign.search(lines[at][:1000]))
        message += next(fitting, "")
    elif isinstance(error, yaml.reader.ReaderError):
        line = text.encode(errors="replace")[: error.position].count(b"\n") + 1
    raise InputError(Problem(f"not valid YAML or JSON: {message}", file=file, line=line)) from None


class _Anchor(NamedTuple):
    value: Any
    size: int
    height: int


class _Reader:
    def __init__(self, text: str, file: str, strict: bool) -> None:
        self._events = yaml.parse(text, _LOADER)
        self._file = file
        self._strict = strict
        self._lines: dict[KeyPath, int] = {}
        self._anchors: dict[str, _Anchor] = {}
        self._values = 0
        self._size = 0
        self._aliased = 0
        self._deepest = 0

    def documents(self) -> list[Document]:
        documents = []
        for event in self._events:
            if isinstance(event, yaml.DocumentStartEvent):
                first = next(self._events)
                self._lines = {}
                if (value := self._value(first, (), self._record_line(first, (), 0))) is not None:
                    documents.append(Document(value, self._file, self._lines))
                if self._strict and len(documents) > 1:
                    self._refuse("a second document starts here; keep one to a file", first, ())
        return documents

    def _refuse(self, message: str, event: Any, path: KeyPath) -> NoReturn:
        raise InputError(Problem(message, path, self._file, event.start_mark.line + 1))

    def _record_line(self, event: Any, path: KeyPath, parent_line: int) -> int:
        line: int = event.start_mark.line + 1
        if line != parent_line and len(path) <= _DEEPEST_LINE:
            self._lines[path] = line
        return line

    def _check_depth(self, depth: int, event: Any, path: KeyPath) -> None:
        if depth > MAX_DEPTH:
            self._refuse(_TOO_DEEP, event, path[:2])
        self._deepest = max(self._deepest, depth)

    def _value(self, event: Any, path: KeyPath, line: int) -> Any:
        if isinstance(event, yaml.AliasEvent):
            return self._alias(event, path)
        if event.tag is not None and event.tag not in _CORE_TAGS:
            self._refuse(f"the tag {event.tag} is not supported; quote text that starts with !", event, path)
        self._values += 1
        if self._values > MAX_VALUES and self._strict:
            self._refuse(f"the file holds more than {MAX_VALUES:,} values; split it", event, path[:1])
        size, deepest, self._deepest = self._size, self._deepest, 0
        self._size += 1
        self._check_depth(len(path), event, path)
        value: Any
        if isinstance(event, yaml.ScalarEvent):
            value = None if event.implicit[0] and event.value in _NULLS else self._text(event, path)
        elif isinstance(event, yaml.SequenceStartEvent):
            value = self._sequence(event, path, line)
        else:
            value = self._mapping(path, line)
        if event.anchor:
            self._anchors[event.anchor] = _Anchor(value, self._size - size, self._deepest - len(path))
        self._deepest = max(self._deepest, deepest)
        return value

    def _text(self, event: Any, path: KeyPath) -> str:
        text: str = event.value
        self._size += len(text) // CHARACTERS_PER_VALUE
        if not text.isascii() and self._strict and not event.style and (typo := typos.curly_quotes(text)):
            self._refuse(typo, event, path)
        return text

    def _alias(self, event: Any, path: KeyPath) -> Any:
        if event.anchor not in self._anchors:
            self._refuse(f"*{event.anchor} needs a complete &{event.anchor} before it", event, path)
        value, size, height = self._anchors[event.anchor]
        self._check_depth(len(path) + height, event, path)
        self._size += size
        self._aliased += size
        if self._aliased > MAX_ALIASED_VALUES:
            self._refuse(f"aliases expand to more than {MAX_ALIASED_VALUES:,} values", event, path)
        return value

    def _sequence(self, start: Any, path: KeyPath, line: int) -> list[Any]:
        values: list[Any] = []
        # A list of numbers is short, and holding every event of a long one would cost memory.
        first = []
        while not isinstance(item := next(self._events), yaml.SequenceEndEvent):
            inner = (*path, len(values))
            values.append(self._value(item, inner, self._record_line(item, inner, line)))
            if len(values) <= 100:
                first.append(item)
        if (
            self._strict
            and start.flow_style
            and len(values) > 2
            and (typo := typos.decimal_comma_in_list(first))
        ):
            self._refuse(typo, start, path)
        return values

    def _mapping(self, path: KeyPath, line: int) -> dict[str, Any]:
        own: dict[str, Any] = {}
        merged: dict[str, Any] = {}
        lines: dict[str, int] = {}
        previous: Any = None
        while not isinstance(key := next(self._events), yaml.MappingEndEvent):
            if not isinstance(key, yaml.ScalarEvent):
                advice = _RENDER_FIRST if isinstance(key, yaml.MappingStartEvent) else ""
                self._refuse(f"a key must be plain text{advice}", key, path)
            name = self._text(key, path)
            inner = (*path, name)
            if name in lines:
                advice = "; to merge two, write <<: [*a, *b]" if name == "<<" else ""
                self._refuse(f"duplicate key; the first is on line {lines[name]}{advice}", key, inner)
            lines[name] = self._record_line(key, inner, line)
            if key.anchor:
                self._anchors[key.anchor] = _Anchor(name, 1 + len(name) // CHARACTERS_PER_VALUE, 0)
            if not name.isascii() or key.style:
                # Later checks know the entry by its tidied name.
                self._record_line(key, (*path, tidy(name)), line)
            value = self._value(event := next(self._events), inner, lines[name])
            if value is None and self._strict and previous and (typo := typos.decimal_comma(previous, key)):
                self._refuse(typo, key, path)
            previous = event
            if name == "<<" and key.implicit[0]:
                for source in reversed(value) if isinstance(value, list) else [value]:
                    if not isinstance(source, dict):
                        self._refuse("<< merges a mapping, as in <<: *defaults", key, path)
                    merged.update(source)
            else:
                own[name] = value
        return merged | own if merged else own
