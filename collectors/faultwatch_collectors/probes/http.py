"""`type: http`: up if the reply is the one expected."""

import re
from typing import Annotated, Literal, Self

import httpx
from pydantic import BeforeValidator, Field, field_validator, model_validator

from faultwatch_collectors.collector import CannotTell, Context, Several
from faultwatch_collectors.network.charsets import FALLBACK, Readings, codec_for, read_text
from faultwatch_collectors.network.failures import Explained
from faultwatch_collectors.network.redirects import REDIRECT_STATUSES
from faultwatch_collectors.network.replies import BrokenBody
from faultwatch_collectors.network.tls import certificate_status
from faultwatch_collectors.network.transport import require_working
from faultwatch_collectors.network.web import MAX_REPLY_BYTES, Reply, WebCollector, require_decoded
from faultwatch_collectors.patterns import Pattern, search
from faultwatch_collectors.probe import Probe
from faultwatch_collectors.secrets import OrSecret
from faultwatch_models.status.condition import Status
from faultwatch_models.values import PositiveDuration, format_duration

MAX_BODY_BYTES = 2**20
MAX_SEARCHED_BYTES = 8 * 2**20

_STREAMS = ("text/event-stream", "multipart/x-mixed-replace")
_REDIRECT_CODES = {"3xx", *map(str, REDIRECT_STATUSES)}
_SKIP_BODY = "to judge the status alone, set max_body_bytes: 0"
_PROXY_CHECK_SECONDS = 0.8


def _status_code(value: object) -> str:
    if not re.fullmatch(r"[1-5](\d\d|xx)", code := str(value).strip().lower()):
        raise ValueError(f"{value!r} is not an HTTP status; write, for example, 204 or 2xx")
    return code


class HttpProbe(Probe, WebCollector):
    method: Annotated[
        Literal["GET", "HEAD", "POST", "PUT", "OPTIONS"], BeforeValidator(lambda method: str(method).upper())
    ] = "GET"
    body: OrSecret[str] | None = Field(None, repr=False)
    expect_status: Several[Annotated[str, BeforeValidator(_status_code)]] = ("2xx",)
    expect_headers: dict[str, Pattern] = Field({})
    expect_body: Pattern | None = None
    reject_body: Pattern | None = None
    max_body_bytes: int | None = Field(None, ge=0, le=8 * MAX_REPLY_BYTES)
    charset: str | None = None
    certificate_notice: PositiveDuration | None = None

    @field_validator("charset")
    @classmethod
    def _check_charset(cls, charset: str | None) -> str | None:
        if charset is not None and not codec_for(charset):
            raise ValueError(f"{charset!r} is not a charset; write, for example, windows-1251 or gbk")
        return charset

    @model_validator(mode="after")
    def _check_expectations(self) -> Self:
        if self.certificate_notice and not self.tls.verify:
            raise ValueError("certificate_notice needs a verified certificate; set tls.ca_file instead")
        if self.method == "HEAD" and self._searches_body:
            raise ValueError("the reply to HEAD has no body to check; use GET")
        if self.max_body_bytes == 0 and self._searches_body:
            raise ValueError("with max_body_bytes: 0 there is no body to check; raise it")
        return self

    async def check(self, context: Context) -> tuple[Status, str]:
        body = context.reveal(self.body).encode() if self.body else None
        try:
            reply = await self.request(context, self.method, body=body, limit=self._body_limit)
        except BrokenBody as error:
            if self._searches_body:
                raise
            raise Explained(f"{error}; {_SKIP_BODY}") from None
        detail = f"HTTP {reply.status}"
        if not self._expects(reply.status):
            if any(map(self._expects, reply.redirects)):
                detail += " after a redirect; to judge the redirect itself, set follow_redirects: false"
            return Status.DOWN, detail
        has_patterns = self._searches_body or self.expect_headers
        if has_patterns and (why := await self.in_thread(lambda: self._mismatch(reply, context))):
            return Status.DOWN, f"{detail}; {why}"
        return certificate_status(detail, reply.certificate_expires, context.now, self.certificate_notice)

    @property
    def _searches_body(self) -> bool:
        return bool(self.expect_body or self.reject_body)

    @property
    def _body_limit(self) -> int:
        if self.max_body_bytes is not None:
            return self.max_body_bytes
        return MAX_SEARCHED_BYTES if self._searches_body else MAX_BODY_BYTES

    @property
    def _follows_redirects(self) -> bool:
        """A probe that expects only a redirect could never be up if it followed it."""
        if "follow_redirects" in self.model_fields_set:
            return self.follow_redirects
        return not _REDIRECT_CODES.issuperset(self.expect_status)

    def _expects(self, status: int) -> bool:
        return str(status) in self.expect_status or f"{status // 100}xx" in self.expect_status

    def _wants_body(self, status: int, headers: httpx.Headers) -> bool:
        is_endless = headers.get("Content-Type", "").lower().startswith(_STREAMS)
        return self._expects(status) and (self._searches_body or not is_endless)

    def _timeout_detail(self, timeout: TimeoutError) -> str:
        if not (progress := getattr(timeout.__context__, "__notes__", None)):
            return super()._timeout_detail(timeout)
        detail = f"{progress[0]}, but no end in {format_duration(self.time_limit)}"
        return detail if self._searches_body else f"{detail}; {_SKIP_BODY}"

    async def _rule_out_own_trouble(self, context: Context, status: Status, *, answered: bool) -> None:
        """A proxy is silent both when it hangs and while it waits for the target."""
        await super()._rule_out_own_trouble(context, status, answered=answered)
        if not answered and (proxy := self._proxy(context)):
            await require_working(proxy, _PROXY_CHECK_SECONDS, context)

    def _mismatch(self, reply: Reply, context: Context) -> str | None:
        for name, pattern in self.expect_headers.items():
            if name not in reply.headers or not search(pattern, reply.headers[name]):
                return f"no header {name} matches {pattern}"
        if not self._searches_body:
            return None
        require_decoded(reply, context)
        readings = self._readings(reply)
        if self.reject_body and _holds(readings, self.reject_body):
            return f"the body matches {self.reject_body}"
        if self.expect_body and not _holds(readings, self.expect_body):
            self._require_all_read(reply, readings, self.expect_body)
            return f"the body does not match {self.expect_body}"
        if self.reject_body:
            self._require_all_read(reply, readings, self.reject_body)
        return None

    def _readings(self, reply: Reply) -> Readings:
        if codec := codec_for(self.charset or ""):
            return Readings([reply.body.decode(codec, "replace").removeprefix("\ufeff")], is_guess=False)
        return read_text(reply.body, reply.headers.get("Content-Type", ""))

    def _require_all_read(self, reply: Reply, readings: Readings, pattern: str) -> None:
        """A pattern that was not found is absent only if the whole body was read, and understood."""
        if not reply.whole:
            raise CannotTell(
                f"the first {self._body_limit:,} bytes do not match {pattern}, and the body is longer; "
                "raise max_body_bytes"
            )
        if readings.is_guess and pattern.encode(FALLBACK, "replace").decode(FALLBACK) != pattern:
            raise CannotTell(f"the body's charset is unknown, so {pattern} cannot be looked for; set charset")


def _holds(readings: Readings, pattern: str) -> bool:
    return any(search(pattern, text) for text in readings.texts)
