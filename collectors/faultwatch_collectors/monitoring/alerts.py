"""`type: alertmanager`: a webhook. A firing alert is down, and a resolved one is up."""

from collections.abc import Iterator
from typing import Literal

from pydantic import AwareDatetime, BaseModel, Field, ValidationError

from faultwatch_collectors.collector import Context, Receiver, Several
from faultwatch_collectors.monitoring.labels import LabelCollector, MatcherText, is_from_faultwatch, match_all
from faultwatch_models.errors import InputError
from faultwatch_models.status.condition import Status
from faultwatch_models.status.observation import Observation

# Peers in a cluster send their copies within seconds; news of a group comes every five minutes by default.
_COPIES_ARRIVE_WITHIN = 60.0
_MAX_RESOLVED = 1000


class Alert(BaseModel):
    status: Literal["firing", "resolved"]
    labels: dict[str, str]
    annotations: dict[str, str] | None = None
    starts_at: AwareDatetime | None = Field(None, alias="startsAt")
    ends_at: AwareDatetime | None = Field(None, alias="endsAt")


class Notification(BaseModel):
    """Version 4 of Alertmanager's webhook body, which Grafana sends too. Other keys are ignored."""

    alerts: list[Alert]
    truncated: int | None = Field(0, alias="truncatedAlerts")


class AlertWebhook(LabelCollector, Receiver):
    match: Several[MatcherText] | None = None
    degraded: Several[MatcherText] | None = None

    def receive(self, body: bytes, context: Context) -> list[Observation]:
        notification = _parse_notification(body)
        if notification.truncated:
            context.warn(f"Alertmanager left out {notification.truncated} alerts; set max_alerts to 0")
        observations: list[Observation] = []
        # The group's own status is firing while any member is, so only each alert's status counts.
        for alert in notification.alerts:
            if is_from_faultwatch(alert.labels) or not match_all(self.match or (), alert.labels):
                continue
            try:
                component = self.component_of(alert.labels)
            except ValueError as error:
                context.warn(f"the alert {alert.labels.get('alertname', '')[:100]!r} is left out: {error}")
                continue
            observations += self._observations(alert, component, context)
        resolved = context.state.get("resolved", {})
        for source in sorted(resolved, key=lambda source: resolved[source]["heard"])[:-_MAX_RESOLVED]:
            del resolved[source]
        return observations

    def _observations(self, alert: Alert, component: str, context: Context) -> Iterator[Observation]:
        """Observations carry the alert's own times, so a repeated or late notification changes nothing."""
        now, source = context.now, self.source_of(alert.labels)
        began = _seconds(alert.starts_at, now)
        start = min(began, now)
        resolved = context.state.setdefault("resolved", {})
        if (last := resolved.get(source)) and last["began"] == began:
            # Alertmanager resolves an alert that Prometheus could not renew. Once they are in touch again,
            # it fires with its old start, which our record of its end would outrank.
            if alert.status == "firing" and not last["open"] and now - last["heard"] > _COPIES_ARRIVE_WITHIN:
                last.update(start=now, open=True)
            start = max(start, last["start"])
        summary = (alert.annotations or {}).get("summary")
        detail = ": ".join(filter(None, (alert.labels.get("alertname"), summary)))

        def observation(status: Status, time: float, fresh_at: float) -> Observation:
            return Observation(
                component=component,
                status=status,
                source=source,
                time=time,
                ttl=self.ttl and fresh_at - time + self.ttl,
                # At equal times an end outranks its own start, and the next start outranks that end.
                seq=2 * round(start * 1000) + (1 if status is Status.UP else 0),
                detail=detail or None,
            )

        is_degraded = self.degraded and match_all(self.degraded, alert.labels)
        failed = Status.DEGRADED if is_degraded else Status.DOWN
        if alert.status == "firing":
            yield observation(failed, start, now)
            return
        end = max(start, min(_seconds(alert.ends_at, now), now))
        if not last or last["began"] <= began:
            resolved[source] = {"began": began, "start": start, "heard": now, "open": False}
        # The notification of its start may never have reached us.
        yield observation(failed, start, end)
        yield observation(Status.UP, end, now)


def _seconds(time: AwareDatetime | None, default: float) -> float:
    """Go writes a time that is not set as the year 1."""
    return time.timestamp() if time and time.year > 1970 else default


def _parse_notification(body: bytes) -> Notification:
    try:
        return Notification.model_validate_json(body)
    except ValidationError as error:
        first = error.errors()[0]
        where = ".".join(map(str, first["loc"])) or "the body"
        raise InputError(f"not a notification from Alertmanager: {where}: {first['msg']}") from None
