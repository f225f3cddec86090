"""A model that no longer matches what its collectors list."""

import pytest

from faultwatch.jobs.drift import Drift, DriftCheck
from faultwatch_collectors import Collector, Context, Observation
from tests.service.rules import firing, promtool, replica, series

MODELLED = {"web/a", "web/b", "db/a"}


class Listing(Collector):
    async def collect(self, context):
        return []


def drift_after(*runs, **settings):
    check = DriftCheck(Listing(type="listing", **settings))
    for names in runs:
        check.update([Observation(component=name, status="up") for name in names], Context(0), MODELLED)
    return check.drift


@pytest.mark.parametrize(
    ("runs", "unmodelled", "missing"),
    [
        ([["web/a", "web/b"]], [], []),
        ([["web/a", "web/b", "web/c", "mail/a"]], ["web/c", "mail/a"], []),
        ([["web/a"]], [], ["web/b"]),
        ([["web/a"], ["web/a", "web/b"]], [], []),
        pytest.param([["web/a", "web/b"], []], [], [], id="silence is no drift"),
        pytest.param([["web/a"], []], [], ["web/b"], id="nor does it end one"),
    ],
)
def test_what_has_come_and_gone(runs, unmodelled, missing):
    assert drift_after(*runs, lists="web/*") == Drift(frozenset(unmodelled), frozenset(missing))


def test_a_collector_that_promises_no_list_has_no_drift():
    assert drift_after(["mail/a"]) is None


@pytest.mark.long
def test_drift_that_lasts_is_one_warning():
    def drift(collector, values):
        labels = {"job": "fw", "instance": "one", "collector": collector, "kind": "missing"}
        return series("collector_drift_components", labels, values)

    lasting = [drift("a", "1x11 0x5"), drift("b", "2x11 0x5")]
    promtool(firing([*replica(), *lasting], {9: "", 10: "ModelOutdated:warning", 13: ""}))
    promtool(firing([*replica(), drift("a", "1x4 0 1x8")], {10: "", 13: ""}))
