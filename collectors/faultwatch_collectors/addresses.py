"""Parses and checks HOST:PORT addresses and HTTP URLs."""

from typing import Annotated
from urllib.parse import urlsplit

from pydantic import AfterValidator


def split_address(address: str) -> tuple[str, int]:
    """Read `host:port` or `[::1]:port`. The host may be empty."""
    host, colon, port = address.strip().rpartition(":")
    bracketed = host.startswith("[") and host.endswith("]")
    port_is_valid = port.isascii() and port.isdigit() and int(port) < 2**16
    if not colon or not port_is_valid or "/" in host or (":" in host and not bracketed):
        raise ValueError(f"{address!r} is not HOST:PORT; write, for example, 127.0.0.1:9470 or [::1]:9470")
    return host[1:-1] if bracketed else host, int(port)


def _parse_address(address: str) -> str:
    host, port = split_address(address)
    if not host or not port:
        raise ValueError(f"{address!r} needs both a host and a port, as in 127.0.0.1:25")
    try:
        host.encode("idna")
    except UnicodeError:
        raise ValueError(f"{address!r} has no valid host name; write, for example, mx.example:25") from None
    return address.strip()


def parse_http_url(url: str) -> str:
    """Check a URL. The error does not repeat it, since it may hold a password."""
    try:
        parts = urlsplit(url.strip())
        valid = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
        (parts.hostname or "").encode("idna")
    except ValueError:
        valid = False
    if not valid or not url.strip().isprintable():
        raise ValueError("must be an http or https URL, such as http://127.0.0.1:8080/health")
    return url.strip()


def without_secrets(url: str) -> str:
    """A URL with no password or query, which may be shown."""
    parts = urlsplit(url)
    return f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}{parts.path}"


Address = Annotated[str, AfterValidator(_parse_address)]
HttpUrl = Annotated[str, AfterValidator(parse_http_url)]
