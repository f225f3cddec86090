"""`type: alertmanager`: a firing alert is down, and a resolved one is up, by webhook and by polling."""

from collections.abc import Iterable, Iterator
from typing import Self

from pydantic import AwareDatetime, Field, model_validator

from faultwatch_collectors.addresses import HttpUrl
from faultwatch_collectors.collector import CannotTell, Context, Receiver, Several
from faultwatch_collectors.monitoring.alertmanager_api import (
    Alert,
    ListedAlert,
    Listing,
    parse_notification,
    read_listing,
)
from faultwatch_collectors.monitoring.episodes import Episodes, Period
from faultwatch_collectors.monitoring.labels import LabelCollector, MatcherText, is_from_faultwatch, match_all
from faultwatch_collectors.network.plain_text import one_line
from faultwatch_collectors.network.web import WebCollector
from faultwatch_collectors.secrets import OrSecret
from faultwatch_collectors.threads import run_in_own_thread
from faultwatch_models.errors import unknown
from faultwatch_models.status.condition import Status
from faultwatch_models.status.observation import Observation
from faultwatch_models.values import PositiveDuration

_USUAL_RECEIVER = "faultwatch"
_MAX_RECEIVERS = 100


class AlertWebhook(LabelCollector, Receiver, WebCollector):
    match: Several[MatcherText] | None = None
    degraded: Several[MatcherText] | None = None
    url: OrSecret[HttpUrl] | None = Field(None, repr=False)  # type: ignore[assignment]
    receiver: Several[str] | None = None
    restart_grace: PositiveDuration = 300.0

    @model_validator(mode="after")
    def _check_url(self) -> Self:
        for_polling = {"receiver", "restart_grace", *WebCollector.model_fields} - {*Receiver.model_fields}
        if not self.url and (given := sorted(for_polling & self.model_fields_set - {"url"})):
            raise ValueError(f"{given[0]} is for asking Alertmanager, and needs its url")
        return self

    @property
    def target(self) -> str:
        """The default name is in the webhook's path, so `url` does not change it."""
        return ""

    @property
    def runs_at_intervals(self) -> bool:
        return self.url is not None

    def receive(self, body: bytes, context: Context) -> list[Observation]:
        notification = parse_notification(body)
        if notification.truncated and not self.url:
            context.warn(f"Alertmanager left out {notification.truncated} alerts; set max_alerts to 0")
        if name := notification.receiver_name:
            others = [each for each in context.state.get("receivers", ()) if each != name]
            context.state["receivers"] = [name, *others][:_MAX_RECEIVERS]
        episodes, observations = Episodes(context.state, context.now), list[Observation]()
        # The group's own status is firing while any member is, so only each alert's status counts.
        for alert in notification.alerts:
            if not (component := self._component(alert, context)):
                continue
            source, began = self.source_of(alert.labels), _seconds(alert.starts_at, context.now)
            if alert.status == "firing":
                # Where polling will correct a needless down, no notification is doubted.
                periods = episodes.fire(source, component, began, may_be_backlog=not self.url)
            else:
                periods = episodes.resolve(source, began, _seconds(alert.ends_at, context.now))
            observations += self._observations(alert, component, periods, context.now)
        episodes.save()
        return observations

    async def collect(self, context: Context) -> list[Observation]:
        """Reconcile with Alertmanager, which sends nothing of an alert that is silenced or inhibited."""
        if not self.url:
            return []
        listing = await read_listing(self, context)
        # Not the collector's own thread, which a notification may need meanwhile.
        return await run_in_own_thread((id(self), "reconcile"), lambda: self._reconcile(listing, context))

    def _reconcile(self, listing: Listing, context: Context) -> list[Observation]:
        episodes = Episodes(context.state, context.now)
        observations = [*self._missed(listing, episodes, context), *self._ended(listing, episodes, context)]
        episodes.save()
        return observations

    def _missed(self, listing: Listing, episodes: Episodes, context: Context) -> Iterator[Observation]:
        now, ours = context.now, self._receivers(listing, context)
        for alert in listing.alerts:
            is_routed_here = any(each.name in ours for each in alert.receivers)
            if not is_routed_here or not (component := self._component(alert, context)):
                continue
            source = self.source_of(alert.labels)
            last = episodes.by_source.get(source)
            is_known = last and last.open and last.component == component
            if not is_known or (last and self.ttl and now - last.heard > self.ttl / 3):
                periods = episodes.fire(
                    source, component, _seconds(alert.starts_at, now), may_be_backlog=False
                )
                yield from self._observations(alert, component, periods, now)
            episodes.by_source[source].listed_by = listing.process

    def _ended(self, listing: Listing, episodes: Episodes, context: Context) -> Iterator[Observation]:
        now, firing = context.now, {self.source_of(alert.labels) for alert in listing.alerts}
        for source, last in list(episodes.by_source.items()):
            if not last.open or not last.component or source in firing:
                continue
            # Alertmanager keeps alerts in memory only, and knows none until Prometheus sends them again.
            it_knew = last.listed_by == listing.process or now - last.heard < listing.uptime
            if not it_knew and listing.uptime < self.restart_grace:
                context.warn("Alertmanager has just started, so the alerts that it lacks are kept as firing")
                continue
            period = episodes.close(source)
            yield self._observation(
                last.component, source, Status.UP, period, now, "no longer in Alertmanager"
            )

    def _receivers(self, listing: Listing, context: Context) -> set[str]:
        """The names of the receivers that lead here."""
        known = listing.receivers
        for name in self.receiver or ():
            if name not in known:
                raise CannotTell(f"Alertmanager has an {unknown('receiver', name, known)}")
        heard = {*(self.receiver or context.state.get("receivers", ()))} & {*known}
        names = heard or ({*known} if len(known) == 1 else {_USUAL_RECEIVER} & {*known})
        if not names:
            context.warn(f"set receiver to the one that leads here, of: {', '.join(known)[:300]}")
        return names

    def _component(self, alert: Alert | ListedAlert, context: Context) -> str | None:
        if is_from_faultwatch(alert.labels) or not match_all(self.match or (), alert.labels):
            return None
        try:
            return self.component_of(alert.labels)
        except ValueError as error:
            context.warn(f"the alert {alert.labels.get('alertname', '')[:100]!r} is left out: {error}")
            return None

    def _observations(
        self, alert: Alert | ListedAlert, component: str, periods: Iterable[Period], now: float
    ) -> Iterator[Observation]:
        """Observations carry the period's times, so a repeated notification changes nothing."""
        source, summary = self.source_of(alert.labels), (alert.annotations or {}).get("summary")
        detail = one_line(": ".join(filter(None, (alert.labels.get("alertname"), summary))))
        is_degraded = self.degraded and match_all(self.degraded, alert.labels)
        failed = Status.DEGRADED if is_degraded else Status.DOWN
        for period in periods:
            yield self._observation(component, source, failed, period, now, detail)
            if period.end is not None:
                yield self._observation(component, source, Status.UP, period, now, detail)

    def _observation(
        self, component: str, source: str, status: Status, period: Period, now: float, detail: str
    ) -> Observation:
        """The end of a period if the status is up, and otherwise its start."""
        end = now if period.end is None else period.end
        time, fresh_at = (end, now) if status is Status.UP else (period.start, end)
        return Observation(
            component=component,
            status=status,
            source=source,
            time=time,
            ttl=self.ttl and max(fresh_at - time, 0) + self.ttl,
            # At equal times an end outranks its own start, and the next start outranks that end.
            seq=2 * round(period.start * 1000) + (1 if status is Status.UP else 0),
            detail=detail or None,
        )


def _seconds(time: AwareDatetime | None, default: float) -> float:
    """Go writes a time that is not set as the year 1."""
    return time.timestamp() if time and time.year > 1970 else default
