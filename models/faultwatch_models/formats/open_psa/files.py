"""XML files to elements. No entity is expanded, and nothing is fetched."""

import re
from pathlib import Path
from typing import TypeAlias, cast
from urllib.parse import unquote, urlsplit

from lxml import etree

from faultwatch_models.errors import InputError, Problem
from faultwatch_models.formats import code_pages
from faultwatch_models.formats.text import decode, read_bytes

Element: TypeAlias = etree._Element

_MAX_INCLUDES = 1000
_INCLUDES = [f"{{http://www.w3.org/{year}/XInclude}}include" for year in (2001, 2003)]
_DECLARATION = re.compile(r"\s*<\?xml\s[^>]*\?>")
# The second is XFTA's.
_ROOTS = ("opsa-mef", "open-psa")
_XPOINTER = re.compile(r"xpointer\(((?:/[\w*-]+(?:\[@name=['\"][^'\"]*['\"]\])?)+)\)")

_ROLE, _UNIT, _VALUE = {"role"}, {"unit"}, {"value"}
_ATTRIBUTES = {
    **dict.fromkeys(("define-gate", "define-basic-event", "define-house-event", "define-component"), _ROLE),
    **dict.fromkeys(("constant", "bool", "int", "float"), _VALUE),
    **dict.fromkeys(("parameter", "system-mission-time"), _UNIT),
    "define-parameter": _ROLE | _UNIT,
    "define-CCF-group": {"model", "role"},
    "attribute": {"value", "type"},
    "event": {"type"},
    "atleast": {"min"},
    "cardinality": {"min", "max"},
    "factor": {"level"},
    "define-initiating-event": {"event-tree"},
    "fork": {"functional-event"},
    "path": {"state"},
    **{f"set-{kind}": {"direction"} for kind in ("house-event", "gate", "parameter")},
    "test-functional-event": {"state"},
}
"""Those that an element may have besides `name`."""


class Files:
    """The XML of one model. It knows which file each element came from."""

    def __init__(self) -> None:
        self.roots: list[Element] = []
        self._names: dict[Element, str] = {}
        self._paths: dict[Element, Path] = {}
        self._included: list[Path] = []

    def add(self, content: bytes | str, file: str, path: Path | None) -> None:
        """Only a file with a `path`, which the user named on this machine, may include others."""
        root = self._parse(content, file, (path.resolve(),) if path else ())
        if root.tag not in _ROOTS:
            raise self.error(
                root, f"the root element is <{root.tag!s}>, but an Open-PSA model has <opsa-mef>"
            )
        root.tag = "opsa-mef"
        if path:
            self._paths[root] = path.resolve()
        # A file that is both named and included counts once.
        self.roots = [each for each in (*self.roots, root) if self._paths.get(each) not in self._included]

    def problem(self, element: Element, message: str) -> Problem:
        file = next(self._names[each] for each in (element, *element.iterancestors()) if each in self._names)
        return Problem(message, file=file, line=element.sourceline)

    def error(self, element: Element, message: str) -> InputError:
        return InputError(self.problem(element, message))

    def refuse_unread(self, root: Element) -> None:
        """Refuse the attributes and text that no reader has looked at."""
        for element in cast(list[Element], root.xpath("//*[@*[name() != 'name' and not(namespace-uri())]]")):
            for key in element.attrib:
                if key != "name" and key[0] != "{" and key not in _ATTRIBUTES.get(str(element.tag), ()):
                    raise self.error(element, f"the attribute {key!r} of <{element.tag!s}> is not supported")
        if stray := cast(
            list[Element], root.xpath("//text()[normalize-space()]/parent::*[not(self::label)]")
        ):
            raise self.error(stray[0], f"<{stray[0].tag!s}> holds text; put a description in a <label>")

    def _parse(self, content: bytes | str, file: str, trail: tuple[Path, ...]) -> Element:
        parser = etree.XMLParser(
            encoding="utf-8",
            resolve_entities=False,
            load_dtd=False,
            no_network=True,
            remove_blank_text=True,
            remove_comments=True,
            remove_pis=True,
        )
        is_masked = False
        if isinstance(content, bytes) and code_pages.code_page_warning(content, file):
            content, is_masked = code_pages.mask(content), True
        try:
            root = etree.fromstring(_utf8(content, file), parser)
        except etree.XMLSyntaxError as error:
            reason = re.sub(r",? (line \d+, column \d+|(use|try) XML_PARSE_HUGE.*)$", "", error.msg)
            refusal = InputError(Problem(f"not valid XML: {reason}", file=file, line=error.lineno))
            raise (code_pages.unmasked_error(refusal) if is_masked else refusal) from None
        self._names[root] = file
        dtd = root.getroottree().docinfo.internalDTD
        if (dtd is not None and dtd.entities()) or any(
            "ENTITY" in each.type_name for each in parser.error_log
        ):
            raise self.error(root, "XML entities are not supported; write their text in place")
        if is_masked:
            self._unmask_labels(root)
        for element in root.iter("mission-time"):
            element.tag = "system-mission-time"
        for include in list(root.iter(*_INCLUDES)):
            self._include(include, file, trail)
        return root

    def _unmask_labels(self, root: Element) -> None:
        for element in root.iter():
            if problem := code_pages.masked_problem(" ".join(map(str, element.attrib.values()))):
                raise self.error(element, problem.message)
            # Text is refused anywhere but in a label.
            element.text = element.text and code_pages.unmask(element.text)
            element.tail = element.tail and code_pages.unmask(element.tail)

    def _include(self, include: Element, file: str, trail: tuple[Path, ...]) -> None:
        href, parent = include.get("href", ""), include.getparent()
        if not trail:
            raise self.error(
                include, "XInclude works only in files named on the command line; use convert to join them"
            )
        if not href or href.startswith("//") or re.match(r"\w+:", href) or "\0" in unquote(href):
            raise self.error(
                include, f"XInclude takes the path of a local file as href, and {href!r} is none"
            )
        if include.get("parse", "xml") != "xml" or len(include) or parent is None:
            raise self.error(
                include, "XInclude is supported inside a model, with no parse=text and no fallback"
            )
        shown = Path(file).parent / unquote(urlsplit(href).path)
        if (path := shown.resolve()) in trail:
            raise self.error(include, f"{href!r} includes itself")
        if not path.is_file():
            raise self.error(include, f"there is no file {str(shown)!r} to include")
        if len(self._included) >= _MAX_INCLUDES:
            raise self.error(include, f"a model has at most {_MAX_INCLUDES:,} XIncludes")
        self._included.append(path)
        parts = self._parts(include, self._parse(read_bytes(path), str(shown), (*trail, path)))
        for part in parts:
            self._names.setdefault(part, str(shown))
        at = parent.index(include)
        parent[at : at + 1] = parts

    def _parts(self, include: Element, root: Element) -> list[Element]:
        if (pointer := include.get("xpointer")) is None:
            return list(root) if root.tag in _ROOTS else [root]
        try:
            if (match := _XPOINTER.fullmatch(pointer.strip())) and (parts := root.xpath(match[1])):
                return cast(list[Element], parts)
        except etree.XPathError:
            pass
        raise self.error(include, f"{pointer!r} selects nothing; write a path, as in xpointer(/opsa-mef/*)")


def _utf8(content: bytes | str, file: str) -> bytes:
    if isinstance(content, bytes):
        if declared := code_pages.declared_code_page(content):
            try:
                content = content.decode(declared)
            except (LookupError, ValueError):
                message = f"this cannot be read as {declared}, which it declares; save it as UTF-8"
                raise InputError(Problem(message, file=file, line=1)) from None
        else:
            content = decode(content, file)
    if declaration := _DECLARATION.match(content := content.lstrip("\ufeff")):
        content = "\n" * declaration[0].count("\n") + content[declaration.end() :]
    return content.encode(errors="replace")
