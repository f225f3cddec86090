"""What Alertmanager sends to a webhook, and what its API says is firing."""

import re
from contextlib import suppress
from email.utils import parsedate_to_datetime
from typing import Literal, NamedTuple, TypeVar

from pydantic import AwareDatetime, BaseModel, Field, TypeAdapter, ValidationError

from faultwatch_collectors.collector import CannotTell, Context
from faultwatch_collectors.network.web import WebCollector, require_body
from faultwatch_collectors.threads import run_in_own_thread
from faultwatch_models.errors import InputError

T = TypeVar("T")


class _AlertFields(BaseModel):
    labels: dict[str, str]
    annotations: dict[str, str] | None = None
    starts_at: AwareDatetime | None = Field(None, alias="startsAt")
    ends_at: AwareDatetime | None = Field(None, alias="endsAt")


class Alert(_AlertFields):
    status: Literal["firing", "resolved"]


class Notification(BaseModel):
    """Version 4 of Alertmanager's webhook body, which Grafana sends too. Other keys are ignored."""

    alerts: list[Alert]
    truncated: int | None = Field(0, alias="truncatedAlerts")
    receiver: str | None = None

    @property
    def receiver_name(self) -> str:
        """Alertmanager sends the name escaped as a regular expression."""
        return re.sub(r"\\(\W)", r"\1", self.receiver or "")


class _Receiver(BaseModel):
    name: str


class ListedAlert(_AlertFields):
    receivers: list[_Receiver]


class _Status(BaseModel):
    uptime: AwareDatetime


class Listing(NamedTuple):
    """All that fires, silenced and inhibited alerts included."""

    alerts: list[ListedAlert]
    receivers: list[str]
    process: str
    """When this Alertmanager process started, by its own clock."""
    uptime: float


def parse_notification(body: bytes) -> Notification:
    try:
        return Notification.model_validate_json(body)
    except ValidationError as error:
        first = error.errors()[0]
        where = ".".join(map(str, first["loc"])) or "the body"
        raise InputError(f"not a notification from Alertmanager: {where}: {first['msg']}") from None


async def read_listing(client: WebCollector, context: Context) -> Listing:
    before = _parse(_Status, await client.fetch_body(context, "/api/v2/status"))
    receivers = _parse(list[_Receiver], await client.fetch_body(context, "/api/v2/receivers"))
    body = await client.fetch_body(context, "/api/v2/alerts")
    reply = await client.fetch(context, "/api/v2/status")
    if _parse(_Status, require_body(reply)) != before:
        raise CannotTell("Alertmanager has restarted, or url leads to several; give the address of one")
    alerts = await run_in_own_thread((id(client), "listing"), lambda: _parse(list[ListedAlert], body))
    its_time = context.now
    with suppress(ValueError):
        its_time = parsedate_to_datetime(reply.headers.get("date", "")).timestamp()
    uptime = max(its_time - before.uptime.timestamp(), 0)
    return Listing(alerts, [each.name for each in receivers], before.uptime.isoformat(), uptime)


def _parse(shape: type[T], body: bytes) -> T:
    try:
        return TypeAdapter(shape).validate_json(body)
    except ValidationError:
        raise CannotTell("no answer of Alertmanager's API; url is the part before /api/v2") from None
