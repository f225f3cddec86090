"""The metrics of a tree's scorecard."""

from collections.abc import Iterator
from typing import get_args

from faultwatch_models.accuracy.scorecard import ScorecardJson, Verdict
from faultwatch_models.analyses.interface import Gauge, Sample

_VERDICT = Gauge("tree_accuracy_verdict", "1 for the scorecard's verdict, and 0 for the others.")
_SCORED = Gauge("tree_accuracy_scored_seconds", "The observed, unplanned time that the scorecard covers.")
_DOWNTIME = Gauge("tree_accuracy_downtime_seconds", "Downtime as predicted and observed, with its interval.")
_OUTAGES = Gauge("tree_accuracy_outages", "Outages as predicted and observed, with their interval.")
_WITNESSED = Gauge("tree_accuracy_witnessed_outages", "Outages that were explained, missed and false.")


def accuracy_samples(card: ScorecardJson) -> Iterator[Sample]:
    """None without a verdict, since figures from too little history could pass for accuracy."""
    if card["verdict"] is None:
        return
    for verdict in get_args(Verdict):
        yield Sample(_VERDICT, verdict == card["verdict"], (("verdict", verdict),))
    yield Sample(_SCORED, card["scored_seconds"])
    for gauge, each in ((_DOWNTIME, card["downtime_seconds"]), (_OUTAGES, card["outages"])):
        assert each
        lower, upper = each["interval"]
        figures = {
            "predicted": each["predicted"],
            "observed": each["observed"],
            "lower": lower,
            "upper": upper,
        }
        for name, value in figures.items():
            if value is not None:
                yield Sample(gauge, value, (("figure", name),))
    if witness := card["witness"]:
        for outcome in ("explained", "missed", "false"):
            yield Sample(_WITNESSED, witness[outcome], (("outcome", outcome),))
