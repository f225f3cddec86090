"""Matching disruption budgets to workloads."""

from collections import defaultdict

import pytest

from faultwatch_collectors.discovery.kubernetes.budgets import read_budgets
from faultwatch_collectors.discovery.memory import Memory
from faultwatch_collectors.discovery.queries import Row


@pytest.mark.parametrize("other", ["shop/archive", "shop/workers"])
def test_a_budget_of_the_same_size_does_not_replace_a_workloads_own(other):
    objects = defaultdict(
        dict,
        budget_desired={"shop/web-pdb": Row({}, 2), other: Row({}, 1)},
        budget_expected={"shop/web-pdb": Row({}, 3), other: Row({}, 3)},
    )
    memory = Memory()
    for _ in range(2):
        notes = []
        assert read_budgets(objects, {"shop/web": 3}, memory, notes)["shop/web"].count == 2
        assert notes == [f"the disruption budget {other} matches no one workload; write its min_up"]
