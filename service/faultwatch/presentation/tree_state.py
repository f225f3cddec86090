"""A tree's state in a sentence, which comes before any of its figures."""

from faultwatch_models.formatting import format_number
from faultwatch_models.risk import TreeSummaryJson

_NOTABLE_RATIO = 1.05


def _state(tree: TreeSummaryJson, *, trusted: bool) -> str:
    if tree["stale_inputs"] or not trusted:
        return "State uncertain, as its inputs are stale. When last seen it was"
    if not tree["observed"]:
        return "State unknown, as nothing observes it. It may be"
    but = "but" if tree["failures_to_outage"] == 1 and tree["true_events"] else "and"
    return f"Up as far as is observed, {but}" if tree["unobserved_inputs"] else f"Up, {but}"


def _margin(failures: int | None) -> str:
    if failures is None:
        return "out of reach of any further failure"
    return "one failure from an outage" if failures == 1 else f"{failures} failures from an outage"


def _risk(ratio: float | None) -> str:
    if ratio is None:
        return "a risk that it usually does not have"
    if 1 / _NOTABLE_RATIO < ratio < _NOTABLE_RATIO:
        return "the usual risk" if ratio == 1 else "about the usual risk"
    return "less than the usual risk" if ratio < 1 else f"{format_number(ratio, 2)} times the usual risk"


def is_down(tree: TreeSummaryJson) -> bool:
    """By the model or by the witness, and whether planned or not."""
    by_witness = tree["witness"] is not None and tree["probability"] == 1 and tree["planned"]
    return tree["failures_to_outage"] == 0 or tree["occurred"] or by_witness


def state_sentence(tree: TreeSummaryJson, *, trusted: bool) -> str:
    """`trusted` says that the service has no doubt of its own."""
    if tree["contradicted"]:
        return "Down by its model, but its witness is up."
    if tree["unexplained"]:
        return "Down by its witness, and the model does not explain it."
    if is_down(tree):
        return "Down." if tree["occurred"] else "Out of service, with maintenance as a cause."
    state = _state(tree, trusted=trusted)
    margin, risk = _margin(tree["failures_to_outage"]), _risk(tree["ratio"])
    if tree["stale_inputs"]:
        # The ratio allows for what may have failed since, so it is not as it was last seen.
        return f"{state} {margin}. Allowing for what is not seen, it has {risk}."
    return f"{state} {margin}; {risk}."
