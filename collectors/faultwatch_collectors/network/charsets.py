"""Finds the charset of a body as a browser does: by byte-order mark, header, then the page's own word."""

import codecs
import re
from typing import NamedTuple

FALLBACK = "cp1252"

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# Labels of the WHATWG Encoding Standard that Python lacks, or takes for a narrower charset.
_WEB_LABELS = {
    "utf-8": "unicode-1-1-utf-8 unicode11utf8 unicode20utf8 x-unicode20utf8",
    "utf-16-le": "utf-16 ucs-2 unicode csunicode iso-10646-ucs-2 unicodefeff",
    "utf-16-be": "unicodefffe",
    "cp1252": "ascii iso8859-1 x-user-defined",
    "cp1254": "iso8859-9",
    "cp874": "iso8859-11 tis-620 windows-874 dos-874",
    "iso8859-6": "iso-8859-6-e iso-8859-6-i csiso88596e csiso88596i",
    "iso8859-7": "sun_eu_greek",
    "iso8859-8": "iso-8859-8-e iso-8859-8-i csiso88598e csiso88598i visual logical",
    "iso8859-15": "csisolatin9",
    "koi8-r": "koi koi8",
    "koi8-u": "koi8-ru",
    "mac-roman": "mac csmacintosh",
    "mac-cyrillic": "mac-ukrainian",
    "gb18030": "gb2312 gbk csgb2312 gb_2312 gb_2312-80",
    "big5hkscs": "big5 cn-big5 x-x-big5",
    "cp932": "shift_jis windows-31j",
    "euc_jp": "cseucpkdfmtjapanese",
    "cp949": "euc_kr cseuckr csksc56011987 iso-ir-149 ks_c_5601-1989 ksc_5601 windows-949",
}
_CODEC_BY_LABEL = {label: codec for codec, labels in _WEB_LABELS.items() for label in labels.split()}
# Python also has codecs such as hex and punycode, which no server may choose for us.
_CHARSET_CODEC = re.compile(
    r"utf-(8|16|32)(-[lb]e)?|cp\d+|iso8859-\d+|(koi8|mac)-\w+|(euc|iso2022)_\w+|gb\d+|big5\w+"
)
_LABEL = re.compile(r"[a-z0-9][\w.:-]{0,39}", re.ASCII)
_CHARSET = r"""charset\s*=\s*["']?\s*([\w.:-]+)"""
_META_OR_COMMENT = re.compile(r"<!--.*?(?:-->|\Z)|<meta[\s/][^<>]*", re.IGNORECASE | re.DOTALL)
_XML_DECLARATION = re.compile(r"""\s*<\?xml\s[^>]*?encoding\s*=\s*["']([\w.:-]+)""")
_HEAD_BYTES = 64 * 1024
# A page in UTF-8 may have a stray byte among this many characters beyond ASCII.
_CHARACTERS_PER_STRAY_BYTE = 10


class Readings(NamedTuple):
    texts: list[str]
    """The body as declared and, where its bytes contradict that, as they suggest."""
    is_guess: bool
    """Whether the charset is unknown, so that only `FALLBACK` was tried in its place."""


def codec_for(label: str) -> str | None:
    """Python's codec for a charset's label on the web."""
    label = label.strip().lower()
    if label in _CODEC_BY_LABEL or not _LABEL.fullmatch(label):
        return _CODEC_BY_LABEL.get(label)
    for spelling in (label, label.removeprefix("x-"), label.replace("iso8859", "iso8859-")):
        try:
            name = _CODEC_BY_LABEL.get(spelling) or codecs.lookup(spelling).name
        except LookupError:
            continue
        name = _CODEC_BY_LABEL.get(name, name)
        return name if _CHARSET_CODEC.fullmatch(name) else None
    return None


def read_text(body: bytes, content_type: str) -> Readings:
    codec = _declared_codec(body, content_type) or "utf-8"
    text = body.decode(codec, "replace")
    if body.isascii():
        return Readings([text], is_guess=False)
    if not codec.startswith("utf-8") and _fits(utf8 := body.decode(errors="replace"), body, "utf-8"):
        # Servers add a default charset to pages in UTF-8.
        return Readings([text, utf8], is_guess=False)
    if _fits(text, body, codec):
        return Readings([text], is_guess=False)
    return Readings([text, body.decode(FALLBACK, "replace")], is_guess=True)


def _fits(text: str, body: bytes, codec: str) -> bool:
    undecoded = text.count("\ufffd")
    if codec.startswith("utf-8"):
        undecoded -= body.count("\ufffd".encode())
    beyond_ascii = len(text) - len(text.encode("ascii", "ignore"))
    return undecoded * _CHARACTERS_PER_STRAY_BYTE <= beyond_ascii


def _declared_codec(body: bytes, content_type: str) -> str | None:
    for mark, marked in _MARKS.items():
        if body.startswith(mark):
            return marked
    if codec := _named_codec(content_type):
        return codec
    if "json" in content_type.lower():
        return None
    codec = _own_codec(body[:_HEAD_BYTES].decode("latin-1"))
    # A page whose declaration can be read as ASCII is not in UTF-16, whatever it says.
    return "utf-8" if codec and codec.startswith("utf") else codec


def _own_codec(head: str) -> str | None:
    for tag in _META_OR_COMMENT.findall(head):
        if not tag.startswith("<!--") and (codec := _named_codec(tag)):
            return codec
    declaration = _XML_DECLARATION.match(head)
    return codec_for(declaration[1]) if declaration else None


def _named_codec(text: str) -> str | None:
    found = re.search(_CHARSET, text, re.IGNORECASE)
    return codec_for(found[1]) if found else None
