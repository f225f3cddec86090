"""Raiffa's oil wildcatter, for whom perfect information is worth 55 − 22.5."""

from pytest import approx

from faultwatch_models import Scenario, loads
from faultwatch_models.analyses.decision_trees.analysis import DecisionTreeAnalysis

BY_NUMBERS = """
decision_trees:
  oil:
    nodes:
      start: {decide: {no test: drill0, test: {cost: 10, then: seismic}}}
      seismic:
        chance:
          none: {probability: 0.41, then: drill1}
          open: {probability: 0.35, then: drill2}
          closed: {then: drill3}
""" + "".join(
    f"""
      drill{index}: {{decide: {{drill: {{cost: 70, then: well{index}}}, stop: {{payoff: 0}}}}}}
      well{index}:
        chance:
          dry: {{probability: {dry}, payoff: 0}}
          wet: {{probability: {wet}, payoff: 120}}
          soaking: {{payoff: 270}}"""
    for index, (dry, wet) in enumerate([(0.5, 0.3), (30 / 41, 9 / 41), (15 / 35, 12 / 35), (5 / 24, 9 / 24)])
)
BY_NETWORK = """
events:
  dry: {node: n/oil, state: dry}
  wet: {node: n/oil, state: wet}
  s_none: {node: n/seis, state: none}
  s_open: {node: n/seis, state: open}
networks:
  n:
    nodes:
      oil: {states: [soaking, wet, dry], table: [0.2, 0.3, 0.5]}
      seis:
        states: [closed, open, none]
        parents: [oil]
        table: {soaking: [0.5, 0.4, 0.1], wet: [0.3, 0.4, 0.3], dry: [0.1, 0.3, 0.6]}
decision_trees:
  oil:
    nodes:
      start: {decide: {no test: drill, test: {cost: 10, then: seismic}}}
      drill: {decide: {drill: {cost: 70, then: well}, stop: {payoff: 0}}}
      well:
        chance: {dry: {when: dry, payoff: 0}, wet: {when: wet, payoff: 120}, soaking: {payoff: 270}}
      seismic:
        chance: {none: {when: s_none, then: drill}, open: {when: s_open, then: drill}, closed: drill}
"""


def _result(text):
    return DecisionTreeAnalysis(loads(text), "oil").assess(Scenario()).to_json()


def test_branches_that_nothing_relates_are_said_to_be_taken_as_unrelated():
    result = _result(BY_NUMBERS)
    assert result["value"] == approx(22.5)
    assert result["unrelated_chances"] == ["seismic", "well0", "well1", "well2", "well3"]
    [note] = result["notes"]
    assert "unrelated" in note


def test_a_network_relates_them():
    result = _result(BY_NETWORK)
    assert (result["value"], result["value_of_information"]) == approx((22.5, 32.5))
    assert result["unrelated_chances"] == result["notes"] == []
