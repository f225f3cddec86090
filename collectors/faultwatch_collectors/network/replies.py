"""Reads a response's body to its end, or to a limit."""

import asyncio
from contextlib import aclosing
from dataclasses import dataclass
from typing import TYPE_CHECKING, cast

import httpcore
import httpx

from faultwatch_collectors.network.content_codings import (
    Body,
    DamagedBody,
    can_decode,
    decompress,
    listed_codings,
)
from faultwatch_collectors.network.failures import Explained
from faultwatch_collectors.network.transport import NETWORK_ERRORS

if TYPE_CHECKING:
    from collections.abc import AsyncGenerator


@dataclass(frozen=True)
class Reply:
    status: int
    headers: httpx.Headers
    body: bytes
    whole: bool
    """False if the body was longer than the limit, and is cut there."""
    certificate_expires: float | None
    unknown_coding: str | None = None
    """The Content-Encoding, if it could not be undone. The body is then empty."""
    redirects: tuple[int, ...] = ()
    """The status of each redirect that led here."""


class BrokenBody(Explained):
    """The head of a reply came, and its body is incomplete or damaged."""


async def read_reply(
    response: httpcore.Response,
    headers: httpx.Headers,
    limit: int,
    expires: float | None,
    redirects: tuple[int, ...],
) -> Reply:
    """With a limit of 0, the body is not read."""
    status = response.status
    body = await _read_body(response, limit) if limit else Body(b"", whole=False)
    codings = listed_codings(headers.get_list("Content-Encoding", split_commas=True)) if body.content else []
    if not can_decode(codings):
        return Reply(status, headers, b"", body.whole, expires, ", ".join(codings), redirects)
    if codings:
        try:
            body = await asyncio.to_thread(decompress, body, codings, limit)
        except DamagedBody as error:
            raise BrokenBody(f"HTTP {status}; {error}") from None
    return Reply(status, headers, body.content, body.whole, expires, redirects=redirects)


async def _read_body(response: httpcore.Response, limit: int) -> Body:
    content = bytearray()
    try:
        async with aclosing(cast("AsyncGenerator[bytes]", response.aiter_stream())) as chunks:
            async for chunk in chunks:
                content += chunk
                if len(content) > limit:
                    break
    except NETWORK_ERRORS:
        raise BrokenBody(
            f"HTTP {response.status}; the body breaks off after {len(content):,} bytes"
        ) from None
    except asyncio.CancelledError as cancellation:
        # The time limit is the caller's, who reads this from the timeout.
        cancellation.add_note(f"HTTP {response.status} came, and {len(content):,} bytes of its body")
        raise
    return Body(bytes(content[:limit]), len(content) <= limit)
