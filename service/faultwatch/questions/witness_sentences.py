"""The sentences of `why` that come from a tree's witness."""

from collections.abc import Iterator

from faultwatch.presentation.tree_state import is_down
from faultwatch_models.formatting import format_names, format_percent
from faultwatch_models.risk import TreeSummaryJson
from faultwatch_models.witness.explanations import ExplanationJson

_MAX_NAMES = 3


def disagreement(answer: TreeSummaryJson, explanations: list[ExplanationJson]) -> Iterator[str]:
    """Nothing while the witness and the model agree."""
    witness = answer["witness"]
    if answer["contradicted"]:
        yield f"Its witness, {witness}, has been heard up since, so the model may be wrong."
    elif answer["unexplained"]:
        silent = ", and has gone silent" if witness in answer["stale_inputs"] else ""
        yield f"Its witness, {witness}, is down{silent}, and nothing that is observed explains it."
        if likeliest := explanations[:_MAX_NAMES]:
            listed = (f"{e['component'] or e['event']} ({format_percent(e['posterior'])})" for e in likeliest)
            yield f"Check what is not seen, likeliest first: {', '.join(listed)}."
        else:
            yield f"No unseen event would explain it: check {witness}, and what the model leaves out."
    elif is_down(answer) and answer["failures_to_outage"] != 0:
        causes = format_names(answer["caused_by"], _MAX_NAMES)
        yield f"By the model it is up, but its witness, {witness}, went down with {causes}, and is not back."


def learned(answer: TreeSummaryJson) -> Iterator[str]:
    if share := answer["unexplained_probability"]:
        yield f"Outages that the model does not explain have it down {format_percent(share)} of the time."
