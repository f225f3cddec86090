import json
from math import inf

import pytest
from hypothesis import given
from hypothesis import strategies as st

from faultwatch_models import Condition, Status
from faultwatch_models.status.history import Outage, history_of
from faultwatch_models.status.imported import ImportedHistory
from faultwatch_models.status.timeline import Span

UP, DOWN, DEGRADED = Condition(Status.UP), Condition(Status.DOWN), Condition(Status.DEGRADED)

intervals = st.tuples(st.integers(0, 40), st.integers(0, 10)).map(lambda pair: (pair[0], sum(pair)))
rows = st.builds(
    lambda interval, is_open, kind: (interval[0], None if is_open else interval[1], kind),
    intervals,
    st.booleans(),
    st.sampled_from(["down", "degraded", "maintenance"]),
)
records = st.builds(
    ImportedHistory, observed=st.lists(intervals, max_size=3), outages=st.lists(rows, max_size=5)
)


@given(records, records)
def test_merging_ignores_order_and_repeats_and_survives_json(one, other):
    merged = one.merge(other)
    assert merged == other.merge(one) == merged.merge(other) == merged.merge(merged)
    assert ImportedHistory.model_validate(json.loads(merged.model_dump_json())) == merged


@given(
    st.lists(intervals, max_size=4), intervals, st.lists(st.sampled_from([UP, DOWN, Condition()]), max_size=6)
)
def test_overlap_with_live_history_counts_each_second_once(outages, observed, conditions):
    spans = [Span(7 * index, condition) for index, condition in enumerate(conditions)]
    up = down = 0
    for second in range(60):
        live = conditions[min(second // 7, len(conditions) - 1)] if conditions else None
        if live == DOWN or any(start <= second < end for start, end in outages):
            down += 1
        elif live == UP or observed[0] <= second < observed[1]:
            up += 1
    history = history_of(spans, 0, ImportedHistory(observed=[observed], outages=outages))
    assert history.totals(60)[1:] == (up, down)


def test_an_outage_seen_live_and_imported_is_one_failure():
    spans = [Span(0, UP), Span(1015, DOWN), Span(2010, UP)]
    history = history_of(spans, 0, ImportedHistory(observed=[(0, 5000)], outages=[(1000, 2000)]))
    assert history.totals(5000) == (1, 3990, 1010)


def test_a_later_import_closes_an_open_row_for_good():
    opened = ImportedHistory(observed=[(0, 500)], outages=[(100, None)])
    assert history_of((), imported=opened).outages == (Outage(100, 500, planned=False, repaired=False),)
    assert history_of([Span(100, DOWN)], imported=opened).outages[0].end == inf
    closed = opened.merge(ImportedHistory(observed=[(0, 300)], outages=[(100, 300)])).merge(opened)
    assert closed.open_outages == ()
    assert history_of((), imported=closed).totals(1000) == (1, 300, 200)


def test_the_last_row_of_a_file_was_repaired():
    history = history_of((), imported=ImportedHistory(observed=[(0, 300)], outages=[(100, 300)]))
    assert history.outages[0].repaired


def test_an_outage_that_begins_in_imported_maintenance_is_no_failure():
    record = ImportedHistory(
        observed=[(0, 1000)], outages=[(100, 200, "maintenance"), (150, 250), (500, 510)]
    )
    assert history_of((), imported=record).totals(1000) == (1, 840, 10)


def test_flapping_within_the_gap_is_one_outage():
    record = ImportedHistory(observed=[(0, 1000)], outages=[(100, 110), (140, 150), (400, 400)])
    assert [history_of((), gap, record).failures for gap in (0, 30, 300)] == [3, 2, 1]


def test_the_history_of_being_degraded_includes_being_down():
    spans = [Span(0, UP), Span(100, DEGRADED), Span(200, DOWN), Span(300, UP)]
    record = ImportedHistory(outages=[(600, 650, "degraded")])
    assert history_of(spans, 0, record).totals(1000) == (1, 900, 100)
    assert history_of(spans, 0, record, "degraded").totals(1000) == (2, 750, 250)


def test_a_record_that_runs_backwards_is_refused():
    with pytest.raises(ValueError, match="cannot end before"):
        ImportedHistory(outages=[(2, 1)])
    with pytest.raises(ValueError, match="cannot end before"):
        ImportedHistory(observed=[(2, 1)])
