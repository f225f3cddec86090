"""The short cuts that a replica takes give what working everything out afresh gives."""

import json
from math import inf

from hypothesis import given
from hypothesis import strategies as st

from faultwatch.live.models.compiler import _compile
from faultwatch.live.results.evaluation import evaluate
from faultwatch.live.state.components import Components
from faultwatch.live.state.ledger import Ledger
from faultwatch.live.state.rates import Rates
from faultwatch.live.state.snapshot import StateSnapshot
from faultwatch.store.changes import Observed, Settled
from faultwatch_models.learning.settings import Learning
from faultwatch_models.status.reports import Report
from faultwatch_models.status.timeline import Timeline

MODEL = {"events": {"a": {"mtbf": 100, "mttr": 5}, "b": {}}, "gates": {"top": {"and": ["a", "b"]}}}
[SUBJECT] = _compile([json.dumps(MODEL)], 0).subjects.values()
UP, DOWN = 1, 4

steps = st.lists(
    st.tuples(
        st.integers(0, 7),
        st.sampled_from("aaab"),
        st.sampled_from("sssssssst"),
        st.sampled_from([0, 0, 0, 4, -2]),
        st.sampled_from([UP, UP, UP, UP, DOWN]),
    ),
    max_size=30,
)


@given(steps, st.sampled_from([5.0, inf]), st.sampled_from([6.0, inf]), st.integers(1, 2))
def test_repeats_deadlines_and_reused_results(steps, ttl, forget_after, quorum):
    components, rates, groups = Components(lambda _: quorum, 0), Rates(Learning()), {}
    plain, now, result = {"a": Timeline(), "b": Timeline()}, 10.0, None
    for count, (pause, name, source, lateness, severity) in enumerate(steps, 1):
        now += pause
        while due := components.take_due(now, 10):
            components.refresh(due, now)
        report = Report(now - lateness, 0, severity, inf, ttl, forget_after)
        components.ledger.observe(Observed([(name, source, *report[:7])]), (count, 0))
        if count % 5 == 0:
            components.ledger.settle(Settled((count - 5, 0), 0.0), (count, 0))
        components.refresh(components.take_touched(), now)
        plain[name].add(source, report)
        for each, timeline in plain.items():
            timeline.require_quorum(quorum)
            assert components.view(each).spans == timeline.spans[: timeline.count_started(now)]
        world = StateSnapshot(now, components.snapshot(), groups)
        result = evaluate(SUBJECT, world, rates, result)
        assert result.scenario == evaluate(SUBJECT, world, Rates(Learning())).scenario


def test_a_component_whose_reports_have_all_passed_retention_is_gone_as_it_is_after_a_restart():
    components = Components(lambda _: 1, 0)
    ledger = components.ledger
    ledger.observe(Observed([("pod", "s", *Report(10, 0, UP, until=20)[:7])]), (1, 0))
    components.refresh(components.take_touched(), 100)
    ledger.settle(Settled((1, 0), 50.0), (2, 0))
    ledger.settle_some(1)
    components.refresh(components.take_touched(), 100)
    assert [ledger.dump(name) for name in ledger.changed_after((1, 0))] == [b""]
    assert (ledger.timelines, components.snapshot()) == ({}, {})


def test_what_is_settled_stays_so_if_a_former_housekeeper_settles_less():
    ledger = Ledger()
    for count in range(1, 6):
        ledger.observe(Observed([("a", "s", *Report(count, 0, UP, ttl=1.5)[:7])]), (count, 0))
    ledger.settle(Settled((5, 0), 0.0), (6, 0))
    ledger.settle_some(1)
    whole = ledger.dump("a")
    ledger.settle(Settled((3, 0), 0.0), (7, 0))
    assert ledger.dump("a") == whole
