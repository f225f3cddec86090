"""Guesses `min_up` from disruption budgets, whose metrics do not say which pods they select."""

import re
from collections.abc import Mapping

from faultwatch_collectors.discovery.kubernetes.series import ORIGIN, Objects
from faultwatch_collectors.discovery.memory import Memory
from faultwatch_models.inventory import Minimum

_BUDGET_WORDS = {"pdb", "budget", "disruption", "poddisruptionbudget"}


def read_budgets(
    objects: Objects, sizes: Mapping[str, int], memory: Memory, notes: list[str]
) -> dict[str, Minimum]:
    """`sizes` gives the number of pods that each service wants."""
    minimums: dict[str, Minimum] = {}
    earlier, memory.budgets = memory.budgets, {}
    for budget, desired in sorted(objects["budget_desired"].items()):
        expected = objects["budget_expected"].get(budget)
        if desired.value < 1 or (expected and expected.value == 0):
            continue
        # A match is kept, or it would come and go as workloads are scaled.
        service = earlier.get(budget)
        if service not in sizes:
            service = _match(budget, round(expected.value) if expected else None, sizes)
        if service is None:
            notes.append(f"the disruption budget {budget} matches no one workload; write its min_up")
        else:
            memory.budgets[budget] = service
            minimums[service] = Minimum(count=round(desired.value), origin=ORIGIN, guess=True)
    return minimums


def _match(budget: str, expected: int | None, sizes: Mapping[str, int]) -> str | None:
    """By the same name; else by the most words in common, or by nothing else, among workloads of its size."""
    prefix = budget.partition("/")[0] + "/"
    words = _words(budget) - _BUDGET_WORDS
    near = [name for name in sizes if name.startswith(prefix)]
    # A budget that expects over twice the pods, which no rollout explains, covers other workloads too.
    same = [name for name in near if _words(name) == words and (expected or 0) <= 2 * sizes[name]]
    if len(same) == 1:
        return same[0]
    fitting = [name for name in near if expected is not None and sizes[name] == expected]
    shared = {name: len(words & _words(name)) for name in fitting}
    best = [name for name in fitting if shared[name] == max(shared.values())]
    return best[0] if len(best) == 1 else None


def _words(name: str) -> set[str]:
    return set(re.split(r"[-.]", name.partition("/")[2]))
