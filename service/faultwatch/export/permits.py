"""The number of permits, by state."""

from prometheus_client.core import GaugeMetricFamily, Metric

from faultwatch.export.exposition import PREFIX
from faultwatch.live.replica import Replica
from faultwatch.live.state.returns import Returns


def permit_counts(replica: Replica, returns: Returns) -> Metric:
    now, active = replica.clock(), replica.follower.ledger.permits.active.values()
    meaning = "Permits that are open, or have ended and are awaiting a component."
    family = GaugeMetricFamily(PREFIX + "permits", meaning, labels=["state"])
    family.add_metric(["open"], sum(each.is_open(now) for each in active))
    family.add_metric(["awaiting"], len(list(returns.awaited(now))))
    return family
