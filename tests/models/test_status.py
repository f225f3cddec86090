"""From what sources say to a component's condition and history."""

from hypothesis import given
from hypothesis import strategies as st

from faultwatch_models import Condition, Status
from faultwatch_models.status import timeline as rules
from faultwatch_models.status.history import history_of
from faultwatch_models.status.observation import Observation
from faultwatch_models.status.periods import Periods
from faultwatch_models.status.reports import Report
from faultwatch_models.status.source_log import SourceLog
from faultwatch_models.status.timeline import Timeline

HOUR = 3600
END = 200


def say(time, status, source="s", **fields):
    return Observation(component="c", time=time, status=status, source=source, **fields)


def timeline_of(*observations, quorum=1, forget_after=None):
    timeline = Timeline()
    timeline.require_quorum(quorum)
    for count, each in enumerate(observations, 1):
        timeline.add(each.source, Report.of(each, 0, forget_after=forget_after)._replace(arrival=(count, 0)))
        # Reading between writes makes later ones rebuild only a part.
        timeline.condition(0)
    return timeline


def seen(timeline, *times):
    return [f"{c.status}?" if c.stale else str(c.status) for c in map(timeline.condition, times)]


def history(timeline, now, flap_gap=0):
    return history_of(timeline.spans[: timeline.count_started(now)], flap_gap)


def test_an_observation_holds_until_its_sources_next():
    timeline = timeline_of(say(10, "down"), say(20, "up"))
    assert seen(timeline, 9, 10, 19, 20, 1e9) == ["unknown", "down", "down", "up", "up"]


def test_until_simply_ends_it_and_ttl_makes_it_stale():
    assert seen(timeline_of(say(0, "down", until=10)), 9, 10) == ["down", "unknown"]
    assert seen(timeline_of(say(0, "up", ttl=10)), 9, 10) == ["up", "unknown?"]


def test_unknown_withdraws_on_purpose_and_is_not_stale():
    timeline = timeline_of(say(0, "down", ttl=5), say(10, "unknown", ttl=5))
    assert timeline.condition(100) == Condition()


def test_health_is_the_worst_that_any_source_says():
    timeline = timeline_of(say(0, "up", "a"), say(1, "degraded", "b"), say(2, "down", "c"), say(3, "up", "a"))
    assert seen(timeline, 0, 1, 2, 3) == ["up", "degraded", "down", "down"]


def test_a_quorum_needs_that_many_downs():
    timeline = timeline_of(say(0, "up", "a"), say(1, "down", "b"), say(2, "down", "a"), quorum=2)
    assert seen(timeline, 1, 2) == ["up", "down"]


def test_one_down_short_of_its_quorum_is_not_up():
    assert seen(timeline_of(say(0, "down"), quorum=2), 0) == ["unknown"]


def test_status_is_down_else_maintenance_else_health():
    timeline = timeline_of(
        say(0, "degraded"), say(10, "maintenance", "plan", until=40), say(20, "down"), say(30, "up")
    )
    assert seen(timeline, 0, 10, 20, 30, 40) == ["degraded", "maintenance", "down", "maintenance", "up"]
    assert timeline.condition(20).maintenance
    assert timeline.condition(10).health is Status.DEGRADED


def test_maintenance_ends_after_four_hours_by_default():
    timeline = timeline_of(say(0, "maintenance"))
    assert seen(timeline, 4 * HOUR - 1, 4 * HOUR) == ["maintenance", "unknown"]


def test_a_stale_down_stays_down_until_its_source_speaks():
    timeline = timeline_of(say(0, "down", ttl=10), say(50, "up", "other"), say(1e6, "up"))
    assert seen(timeline, 9, 10, 60, 1e6 - 1, 1e6) == ["down", "down?", "down?", "down?", "up"]


def test_a_stale_down_ends_when_its_source_is_withdrawn_or_forgotten():
    timeline = timeline_of(say(0, "down", ttl=10))
    timeline.withdraw("s", 30, (9, 0))
    assert seen(timeline, 29, 30) == ["down?", "unknown"]
    assert seen(timeline_of(say(0, "down", ttl=10), forget_after=60), 59, 60) == ["down?", "unknown"]


def test_at_equal_times_the_higher_seq_wins_else_the_worse_status():
    for pair, winner in [
        ((say(5, "up", seq=2), say(5, "down", seq=1)), "up"),
        ((say(5, "up"), say(5, "down")), "down"),
    ]:
        assert seen(timeline_of(*pair), 5) == seen(timeline_of(*reversed(pair)), 5) == [winner]


def test_only_time_with_fresh_status_is_evidence():
    timeline = timeline_of(say(0, "up", ttl=10), say(100, "down", ttl=5), say(200, "up", until=220))
    assert history(timeline, 1000).totals(1000) == (1, 30, 5)


def test_an_outage_is_a_failure_only_if_it_began_outside_a_window():
    window = say(10, "maintenance", "plan", until=20)
    inside = timeline_of(say(0, "up"), window, say(15, "down"), say(25, "up"))
    before = timeline_of(say(0, "up"), window, say(5, "down"), say(15, "up"))
    assert history(inside, 30).totals(30) == (0, 15, 0)
    assert history(before, 30).totals(30) == (1, 15, 10)


def test_flapping_within_the_gap_is_one_outage():
    timeline = timeline_of(say(0, "down"), say(10, "up"), say(15, "down"), say(20, "up"))
    assert [history(timeline, 30, gap).failures for gap in (4, 5)] == [2, 1]


def test_up_is_stale_while_too_few_fresh_sources_are_left_to_reach_the_quorum():
    said = say(0, "up", "a", ttl=99), say(0, "up", "b", ttl=10)
    assert seen(timeline_of(*said, quorum=2), 9, 10) == ["up", "up?"]
    assert seen(timeline_of(*said, quorum=1), 10) == ["up"]
    assert seen(timeline_of(*said, say(0, "up", "c", ttl=99), quorum=2), 10) == ["up"]
    # A window says nothing of health, so it does not count towards the quorum.
    assert seen(timeline_of(*said, say(0, "maintenance", "c"), quorum=2), 10) == ["maintenance?"]


def test_maintenance_that_only_a_stale_source_reports_is_stale():
    timeline = timeline_of(say(0, "up", "probe"), say(0, "maintenance", ttl=10))
    assert seen(timeline, 9, 10) == ["maintenance", "maintenance?"]


def test_a_failure_that_eases_to_degraded_inside_a_window_is_still_unplanned():
    timeline = timeline_of(say(0, "down"), say(10, "maintenance", "plan"), say(20, "degraded"))
    assert timeline.condition(20) == Condition(Status.DEGRADED, maintenance=True, planned=False, since=20)


def test_health_keeps_its_start_when_a_window_opens_or_its_source_goes_stale():
    timeline = timeline_of(say(5, "down", ttl=20), say(10, "maintenance", "plan"))
    assert [timeline.condition(time).since for time in (5, 10, 25)] == [5, 5, 5]


def test_a_report_is_a_repeat_only_if_it_just_renews_its_source():
    def is_repeat(observation, *earlier, forget_after=None):
        report = Report.of(observation, 0, forget_after=forget_after)
        return timeline_of(*earlier).add_repeat(("c", "s", *report[:7], 0.0), (9, 0))

    first, renewal = say(0, "up", ttl=10), say(10, "up", ttl=10)
    assert is_repeat(renewal, first)
    assert is_repeat(renewal, first, say(0, "maintenance", "window", until=5))
    assert not is_repeat(renewal, first, forget_after=20)
    assert not is_repeat(say(11, "up", ttl=10), first)
    assert not is_repeat(say(10, "down", ttl=10), first)
    assert not is_repeat(say(10, "up", ttl=5), first)
    assert not is_repeat(say(5, "up", until=20), say(0, "up", until=20))


def test_maintenance_with_no_end_lasts_for_its_ttl_if_that_is_longer_than_the_default():
    timeline = timeline_of(say(0, "maintenance", ttl=6 * HOUR))
    assert seen(timeline, 6 * HOUR - 1, 6 * HOUR) == ["maintenance", "unknown"]


def test_a_report_is_not_forgotten_while_it_is_fresh():
    assert seen(timeline_of(say(0, "down", ttl=60), forget_after=10), 59, 60) == ["down", "unknown"]


def test_an_observations_own_ttl_beats_its_collectors():
    assert [Report.of(say(0, "up", ttl=own), 0, ttl=45).ttl for own in (600, None)] == [600, 45]


def test_only_repeats_that_have_left_the_reorder_window_are_merged():
    log = timeline_of(*(say(time, "up") for time in range(6))).sources["s"]
    log.merge_repeats((4, 0))
    assert [(report.time, report.repeats) for report in log.reports] == [(0, 0), (3, 3), (4, 0), (5, 0)]


def test_a_window_is_not_listed_from_the_moment_that_it_ends():
    log = timeline_of(say(0, "maintenance", until=10)).sources["s"]
    assert [list(log.windows(now)) for now in (9, 10)] == [[(0, 10, "")], []]


def test_retention_keeps_an_old_report_that_still_holds():
    timeline = timeline_of(say(0, "up"), say(10, "down"), say(0, "degraded", "ended", until=20))
    assert timeline.drop_before(1000)
    assert list(timeline.sources) == ["s"]
    assert seen(timeline, 9, 1000) == ["unknown", "down"]


def test_a_failure_just_after_a_planned_outage_is_not_taken_for_flapping():
    window = say(0, "maintenance", "plan", until=20)
    timeline = timeline_of(window, say(5, "down"), say(15, "up"), say(25, "down"), say(30, "up"))
    outages = history(timeline, 40, flap_gap=60).outages
    assert [(outage.start, outage.planned) for outage in outages] == [(5, True), (25, False)]


def test_an_outage_is_repaired_only_if_its_end_was_observed():
    timeline = timeline_of(say(0, "down"), say(10, "up"), say(20, "down", until=30))
    assert [outage.repaired for outage in history(timeline, 40).outages] == [True, False]


def test_periods_that_touch_are_one():
    assert Periods([(5, 9), (0, 5), (10, 10)]).intervals == [(0, 9)]


observations = st.lists(
    st.builds(
        lambda time, status, source, ttl, lasts, seq: say(
            time, status, source, ttl=ttl, until=lasts and time + lasts, seq=seq
        ),
        st.integers(0, 40),
        st.sampled_from(["up", "up", "up", "down", "degraded", "maintenance", "unknown"]),
        st.sampled_from("abc"),
        st.none() | st.integers(1, 15),
        st.none() | st.integers(1, 15),
        st.integers(0, 1),
    ),
    max_size=25,
)


@given(observations, st.integers(1, 2), st.randoms())
def test_order_and_duplicates_change_nothing(said, quorum, random):
    shuffled = said + random.sample(said, len(said) // 2)
    random.shuffle(shuffled)
    assert timeline_of(*shuffled, quorum=quorum).spans == timeline_of(*said, quorum=quorum).spans


def status_by_the_rules(said, now):
    """Worked out for one moment, with nothing carried over."""
    rank = ["unknown", "up", "degraded", "maintenance", "down"].index
    words = []
    for source in "abc":
        past = [each for each in said if each.source == source and each.time <= now]
        if past:
            last = max(past, key=lambda o: (o.time, o.seq, rank(o.status), o.until or 1e9, o.ttl or 1e9))
            stale = last.ttl and now >= last.time + last.ttl
            if now < (last.until or 1e9) and not (stale and last.status == "up"):
                words.append(last.status)
    return max(words, key=rank, default="unknown")


@given(observations)
def test_the_timeline_agrees_with_the_rules_at_every_moment(said):
    timeline = timeline_of(*said)
    assert [timeline.condition(t).status for t in range(60)] == [
        status_by_the_rules(said, t) for t in range(60)
    ]


@given(observations, st.integers(0, 25))
def test_merging_repeats_changes_no_condition(said, through):
    timeline = timeline_of(*said)
    for log in timeline.sources.values():
        log.merge_repeats((through, 0))
    assert Timeline(timeline.sources).spans == timeline_of(*said).spans


def test_a_month_of_probes_costs_by_changes_of_status():
    timeline, step, samples = Timeline(), 15, 30 * 86400 // 15
    up, down = (Report.of(say(0, status, ttl=45), 0)[1:] for status in ("up", "down"))
    for count in range(samples):
        timeline.add("probe", Report(count * step, *(down if count % 17_000 >= 16_990 else up)))
        if count % 5000 == 0:
            timeline.sources["probe"].merge_repeats((1, 0))
    timeline.sources["probe"].merge_repeats((1, 0))
    now = samples * step
    assert len(timeline.sources["probe"].reports) == 2 * 21
    assert history(timeline, now).totals(now) == (10, now - 1500, 1500)


def merged(*observations):
    timeline = timeline_of(*observations)
    timeline.sources["s"].merge_repeats((len(observations), 0))
    return timeline


def test_a_latecomer_that_loses_to_a_merged_repeat_leaves_the_run_fresh():
    said = [say(time, "down", ttl=15) for time in range(0, 101, 10)]
    timeline = merged(*said)
    timeline.add("s", Report.of(say(50, "up", ttl=15), 0))
    assert timeline.spans == timeline_of(*said).spans


def test_windows_that_were_merged_into_a_run_are_listed_whole():
    log = merged(*(say(start, "maintenance", until=start + 10) for start in (10, 20, 30, 40))).sources["s"]
    assert [window[:2] for window in log.windows(25)] == [(10, 50)]


def test_the_work_for_each_change_does_not_grow_with_the_number_of_sources(monkeypatch):
    health, sizes = rules._health, []
    monkeypatch.setattr(
        rules, "_health", lambda said, quorum: sizes.append(len(said)) or health(said, quorum)
    )
    sources = {f"pod{i}": SourceLog([Report.of(say(i, "down", until=2000 + i), 0)]) for i in range(1000)}
    timeline = Timeline(sources)
    timeline.require_quorum(3)
    assert seen(timeline, 1, 2, 2996, 2997) == ["unknown", "down", "down", "unknown"]
    assert max(sizes) <= 3
