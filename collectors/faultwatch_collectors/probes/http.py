"""`type: http`: up if the reply is the one expected."""

import re
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from faultwatch_collectors.collector import Context, Several
from faultwatch_collectors.network.tls import certificate_status
from faultwatch_collectors.network.web import Reply, WebCollector
from faultwatch_collectors.patterns import Pattern, search
from faultwatch_collectors.probe import Probe
from faultwatch_collectors.secrets import OrSecret
from faultwatch_models.status.condition import Status
from faultwatch_models.values import PositiveDuration

MAX_BODY_BYTES = 2**20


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
    certificate_notice: PositiveDuration | None = None

    @model_validator(mode="after")
    def _check_expectations(self) -> Self:
        if self.certificate_notice and not self.tls.verify:
            raise ValueError("certificate_notice needs a verified certificate; set tls.ca_file instead")
        if self.method == "HEAD" and (self.expect_body or self.reject_body):
            raise ValueError("the reply to HEAD has no body to check; use GET")
        return self

    async def check(self, context: Context) -> tuple[Status, str]:
        body = context.reveal(self.body).encode() if self.body else None
        limit = MAX_BODY_BYTES if self.expect_body or self.reject_body else 0
        reply = await self.request(context, self.method, body=body, limit=limit)
        detail = f"HTTP {reply.status}"
        if not {str(reply.status), f"{reply.status // 100}xx"} & set(self.expect_status):
            return Status.DOWN, detail
        if (limit or self.expect_headers) and (why := await self.in_thread(lambda: self._mismatch(reply))):
            return Status.DOWN, f"{detail}; {why}"
        return certificate_status(detail, reply.certificate_expires, context.now, self.certificate_notice)

    def _mismatch(self, reply: Reply) -> str | None:
        for name, pattern in self.expect_headers.items():
            if name not in reply.headers or not search(pattern, reply.headers[name]):
                return f"no header {name} matches {pattern}"
        try:
            text = reply.body.decode(reply.charset, "replace")
        except (LookupError, UnicodeError):
            text = reply.body.decode(errors="replace")
        if self.expect_body and not search(self.expect_body, text):
            return f"the {'body' if reply.whole else 'first MiB'} does not match {self.expect_body}"
        if self.reject_body and search(self.reject_body, text):
            return f"the body matches {self.reject_body}"
        return None
