"""`degraded` means degraded or worse."""

from types import SimpleNamespace

import pytest
from pytest import approx

from faultwatch_models import Scenario, assess, compile_model, loads
from faultwatch_models.analyses.decision_trees.analysis import DecisionTreeAnalysis
from faultwatch_models.analyses.fault_trees.uncertainty import uncertainty
from faultwatch_models.forecast.occurrence import occurrence
from faultwatch_models.status.condition import Condition, Status
from faultwatch_models.status.timeline import Span

LINKS = """
events:
  la_down: {component: la, mtbf: 90d, mttr: 2h}
  la_slow: {component: la, when: degraded, mtbf: 10d, mttr: 2h}
  lb_down: {component: lb, mtbf: 90d, mttr: 2h}
  lb_slow: {component: lb, when: degraded, mtbf: 10d, mttr: 2h}
gates:
  bad: {or: [{and: [la_down, lb_down]}, {and: [la_slow, lb_slow]}]}
"""
SLOW, DOWN = 2 / 242, 2 / 2162


def _assess(text, **settings):
    [tree] = compile_model(loads(text)).trees.values()
    return assess(tree, Scenario.parse(tree.model, settings))


@pytest.mark.parametrize("status", ["degraded", "down"])
def test_a_component_that_is_down_is_degraded_too(status):
    risk = _assess(LINKS, la=status, lb="degraded")
    assert (risk.probability, risk.occurred) == (1, True)
    assert "la_slow" in risk.true_events


def test_maintenance_counts_as_worse_than_degraded_unless_it_has_an_event():
    slow = "events: {slow: {component: x, when: degraded}, work: {component: x, when: maintenance}, y: }\n"
    alone = _assess(slow + "gates: {top: slow}", x="maintenance")
    assert (alone.probability, alone.planned, alone.occurred) == (1, True, False)
    assert _assess(slow + "gates: {top: {or: [slow, {and: [work, y]}]}}", x="maintenance").probability < 0.001


def test_the_baseline_counts_time_down_once():
    assert _assess(LINKS).baseline == approx(SLOW**2)
    only_slow = LINKS.split("  bad:")[0] + "  bad: {and: [la_slow, {not: la_down}]}"
    assert _assess(only_slow).baseline == approx(SLOW - DOWN)


def test_importances_and_margins_agree_with_what_if():
    risk = _assess(LINKS)
    if_down = risk.live.if_true[risk.tree.events.index("la_down")]
    assert if_down == approx(_assess(LINKS, la="down").probability) == approx(SLOW)
    assert _assess(LINKS, lb="degraded").margin.single_points_of_failure == ("la_down", "la_slow")


def test_a_number_below_that_of_down_is_kept_as_degraded_alone():
    text = """
        events:
          out: {component: x, probability: 0.2}
          slow: {component: x, when: degraded, probability: 0.1}
        gates: {top: {or: [out, slow]}}"""
    assert _assess(text).baseline == approx(1 - 0.8 * 0.9)


def test_an_uncertain_down_does_not_move_degraded_or_worse():
    tree = _assess(LINKS.replace("mtbf: 90d", "error_factor: 1.5, mtbf: 90d")).tree
    result = uncertainty(tree, samples=200)
    assert list(result["quantiles"].values()) == approx([SLOW**2] * 5)


def test_other_kinds_of_analysis_read_it_so():
    model = loads(
        LINKS + "decision_trees: {d: {nodes: {n: {chance: {bad: {when: bad, payoff: -1}, ok: {payoff: 0}}}}}}"
    )
    scenario = Scenario.parse(model, {"la": "down", "lb": "degraded"})
    assert DecisionTreeAnalysis(model, "d").assess(scenario).summary()["value"] == -1


@pytest.mark.parametrize("state", ["", ", state: degraded"])
def test_a_network_takes_down_as_one_piece_of_evidence(state):
    text = f"""
        events:
          out: {{component: x, node: n/x}}
          slow: {{component: x, when: degraded, node: n/x{state}}}
          y: {{node: n/y}}
        networks:
          n:
            nodes:
              x: {{states: [up, degraded, down], table: [0.9, 0.07, 0.03]}}
              y: {{parents: [x], table: {{up: [1, 0], degraded: [0.8, 0.2], down: [0.4, 0.6]}}}}
        gates: {{top: {{and: [slow, y]}}}}"""
    risk = _assess(text, x="down")
    assert (risk.baseline, risk.probability) == approx((0.07 * 0.2 + 0.03 * 0.6, 0.6))


def test_the_past_reads_it_so():
    def past(*changes):
        return SimpleNamespace(
            spans=[Span(time, Condition(health)) for time, health in changes], imported=None
        )

    pasts = {
        "la": past((0, Status.UP), (10, Status.DEGRADED), (20, Status.DOWN), (30, Status.UP)),
        "lb": past((0, Status.DEGRADED)),
    }
    assert list(occurrence(_assess(LINKS).tree, pasts, 0, 100).periods) == [(10, 30)]
