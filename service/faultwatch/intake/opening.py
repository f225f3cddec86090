"""When maintenance that starts now is taken to have started."""

from collections.abc import Iterator, Sequence
from math import floor

from faultwatch.intake.receipts import Sent
from faultwatch.live.state.components import Components
from faultwatch.live.state.views import ComponentView
from faultwatch_models import Status
from faultwatch_models.status.observation import Observation


def opening_time(view: ComponentView, now: float) -> float:
    """When a window that starts now opens: at the whole second, to which many sources cut their times.

    A failure that is known already stays outside the window.
    """
    second = float(floor(now))
    for start, condition in reversed(view.spans):
        if condition.health in (Status.DOWN, Status.DEGRADED):
            return now
        if start <= second:
            break
    return second


def starts_now(observation: Observation) -> bool:
    return observation.status is Status.MAINTENANCE and observation.time is None


def with_opening_times(
    observations: Sequence[Observation], sent: Sequence[Sent], components: Components
) -> Iterator[Sent]:
    """The reports, with maintenance that starts now moved to its `opening_time`. Its end stays.

    A source's latest report holds, so maintenance is not moved past one that is stored or sent with it.
    """
    with_others = {each.component for each in observations if not starts_now(each)}
    for observation, (component, source, report) in zip(observations, sent, strict=True):
        if starts_now(observation) and component not in with_others:
            start = opening_time(components.view(component), report.time)
            timeline = components.ledger.timelines.get(component)
            log = timeline.sources.get(source) if timeline else None
            last = log.latest(report.time) if log else None
            if last is None or last.time < start:
                report = report._replace(time=start, ttl=report.ttl + (report.time - start))
        yield component, source, report
