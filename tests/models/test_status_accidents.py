"""Status when sources go blind, clocks are wrong, and windows and imported rows are many."""

from itertools import permutations
from math import inf

import pytest
from hypothesis import given
from hypothesis import strategies as st

from faultwatch_models.status.imported import ImportedHistory
from faultwatch_models.status.periods import Periods
from faultwatch_models.status.reports import Report
from faultwatch_models.status.source_log import SourceLog
from faultwatch_models.status.timeline import Timeline
from faultwatch_models.status.windows import WindowUnion
from tests.models.test_status import observations, say, seen, timeline_of


@pytest.mark.parametrize("quorum", [1, 2])
@pytest.mark.parametrize("old", ["up", "degraded"])
def test_a_word_with_no_ttl_does_not_hide_a_blind_probe(quorum, old):
    probes = [say(100, "up", f"probe{n}", ttl=10 + 100 * n) for n in range(quorum)]
    timeline = timeline_of(say(0, old, "alert"), say(1, "up", "log"), *probes, quorum=quorum)
    assert seen(timeline, 50, 109, 110) == [old, old, f"{old}?"]
    timeline.add("probe0", Report.of(say(120, "up", ttl=10), 0))
    assert seen(timeline, 120) == [old]


def test_a_fresh_down_is_not_stale_for_a_blind_probe():
    assert seen(timeline_of(say(0, "up", "probe", ttl=10), say(5, "down", "alert")), 20) == ["down"]


def test_series_that_come_and_go_leave_a_component_fresh_while_one_watches():
    series = [say(10 * n, "up", f"pods/{n}", ttl=15) for n in range(5)]
    timeline = timeline_of(say(0, "up", "alert"), *series, forget_after=None)
    assert seen(timeline, 16, 30, 54, 55) == ["up", "up", "up", "up?"]
    timeline.withdraw("alert", 60, (9, 0))
    assert seen(timeline, 60) == ["unknown?"]


def received(*arrivals):
    """Each is the time of arrival, the status, and the sender's time if it gives one."""
    timeline = Timeline()
    for now, status, dated in arrivals:
        report = Report.of(say(dated, status), now)
        timeline.add("s", report.received(now) if dated else report)
    return timeline


@pytest.mark.parametrize("step", [0, 1])
@pytest.mark.parametrize("statuses", [("down", "down", "up"), ("up", "degraded", "down")])
def test_reports_dated_ahead_keep_the_senders_order_however_they_arrive(statuses, step):
    for order in permutations([0, 1, 2, 0]):
        timeline = received(*((1000 + step * n, statuses[i], 1100 + i) for n, i in enumerate(order)))
        assert seen(timeline, 1004, 1100, 1101, 2000) == [statuses[2]] * 4


@pytest.mark.parametrize("dated", [None, 1001])
def test_an_up_dated_ahead_never_overrides_a_down_that_was_sent_after_it(dated):
    timeline = received((1000, "up", 1200), (1001, "down", dated), (1002, "up", 1200))
    assert seen(timeline, 1000, 1001, 1200) == ["up", "down", "down"]


def test_a_delayed_up_from_a_fast_clock_does_not_override_the_down_that_followed_it():
    assert seen(received((1001, "down", 1006), (1007, "up", 1005)), 1001, 1008) == ["down", "down"]
    assert seen(received((1001, "down", 1006), (1003, "up", None)), 1008) == ["up"]


@given(observations, st.integers(1, 2), st.integers(0, 60))
def test_spans_built_on_demand_equal_those_of_one_sweep_over_every_source(said, quorum, now):
    timeline, plain = timeline_of(*said, quorum=quorum), Timeline()
    plain.require_quorum(quorum)
    plain.reporters = {name: SourceLog(log.reports) for name, log in timeline.sources.items()}
    windows = Periods(timeline.windows(now))
    assert [t in windows for t in range(now, 70)] == [plain.condition(t).maintenance for t in range(now, 70)]
    assert timeline.spans == plain.spans


intervals = st.lists(
    st.tuples(st.integers(0, 30), st.integers(1, 6)).map(lambda p: (p[0], sum(p))), max_size=6
)


@given(st.lists(st.tuples(st.sampled_from("abc"), intervals)))
def test_the_union_of_windows_follows_every_replacement(steps):
    union, latest = WindowUnion(), {}
    for source, windows in steps:
        union.replace(source, windows)
        latest[source] = windows
        assert union.after(-inf) == Periods(each for some in latest.values() for each in some).intervals


rows = st.tuples(st.integers(0, 9), st.none() | st.integers(9, 12), st.sampled_from(["down", "degraded"]))
records = st.builds(ImportedHistory, observed=intervals, outages=st.lists(rows, max_size=8))


@given(records, records, st.integers(1, 4))
def test_merging_an_import_piece_by_piece_equals_reading_both_as_one(known, record, size):
    whole = ImportedHistory(observed=known.observed + record.observed, outages=known.outages + record.outages)
    assert known.merge(record) == whole
    for piece in record.pieces(size):
        known = known.merge(piece)
    assert known == whole
