"""Guesses `min_up` from disruption budgets, whose metrics do not say which pods they select."""

import re
from collections.abc import Mapping, Sequence

from faultwatch_collectors.discovery.kubernetes.series import ORIGIN, Objects
from faultwatch_collectors.discovery.memory import Memory
from faultwatch_models.inventory import Minimum

_BUDGET_WORDS = {"pdb", "budget", "disruption", "poddisruptionbudget"}


def read_budgets(
    objects: Objects, sizes: Mapping[str, int], memory: Memory, notes: list[str]
) -> dict[str, Minimum]:
    """`sizes` gives the number of pods that each service wants."""
    unmatched = []
    earlier, memory.budgets = memory.budgets, {}
    matches: dict[str, list[str]] = {}
    for budget, desired in sorted(objects["budget_desired"].items()):
        expected = objects["budget_expected"].get(budget)
        if desired.value < 1 or (expected and expected.value == 0):
            continue
        # A match is kept, or it would come and go as workloads are scaled.
        service = earlier.get(budget)
        if service not in sizes:
            service = _match(budget, round(expected.value) if expected else None, sizes)
        if service is None:
            unmatched.append(budget)
        else:
            matches.setdefault(service, []).append(budget)
    minimums = {}
    for service, budgets in matches.items():
        chosen = _best_budget(service, budgets, objects)
        unmatched += [budget for budget in budgets if budget != chosen]
        memory.budgets[chosen] = service
        count = round(objects["budget_desired"][chosen].value)
        minimums[service] = Minimum(count=count, origin=ORIGIN, guess=True)
    notes += [
        f"the disruption budget {budget} matches no one workload; write its min_up"
        for budget in sorted(unmatched)
    ]
    return minimums


def _best_budget(service: str, budgets: Sequence[str], objects: Objects) -> str:
    """A workload has one budget: that with most words of its name, or else the strictest."""
    desired = objects["budget_desired"]
    return max(budgets, key=lambda budget: (len(_words(budget) & _words(service)), desired[budget].value))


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
