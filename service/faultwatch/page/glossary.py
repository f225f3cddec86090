"""What each figure on the page means. Facts and columns link here by their labels."""

from faultwatch.presentation.badges import link_to

# The labels that a figure goes by, of which the first is its heading.
MEANINGS: dict[tuple[str, ...], str] = {
    ("Level", "Level now", "Level then", "Level after"): (
        "Green, yellow, orange or red, by how fast the present state would spend the error budget. It rises "
        "only when something is out: a design that misses its objective is still green."
    ),
    ("Risk", "Risk now", "Risk then", "Risk after"): (
        "The share of time for which the tree would be down while that state lasts. What is out counts as "
        "out, and all else at its long-run probability. With ≤, the figure is an upper bound."
    ),
    ("Usual risk", "Baseline"): "The same figure with nothing out: the design's, with the learned rates.",
    ("× usual",): "The risk divided by the usual risk. It is 1 when nothing is out.",
    ("Failures to outage", "Failures to outage then"): (
        "The fewest further failures that would cause an outage. It does not depend on any rate."
    ),
    ("Objective",): (
        "The availability that the tree should have. The design meets it if its long-run downtime, with "
        "learned rates and shared causes, is within what that allows. Planned outages do not count. The part "
        "that is due to something is the part that would go if it could not fail. Missing the objective "
        "raises no level and no alert."
    ),
    ("Achieved",): (
        "The share of time without an unplanned outage, in the error budget's period. Time in which inputs "
        "that were out of sight could have had the tree down is left out, and never counts as up."
    ),
    ("Risk removed",): "The part of the present risk that restoring this alone would take away.",
    ("Share of risk", "Fussell-Vesely"): (
        "The part of the risk that would go if this alone could not fail. Shares overlap, so they may add up "
        "to more than 100%."
    ),
    (
        "Probability",
    ): "The chance that this is so in the present state, with all that is not out at its usual odds.",
    ("Birnbaum",): "The risk with the event true, less the risk with it false.",
    ("RAW",): "Risk achievement worth: how many times higher the risk is with the event true.",
    ("RRW",): "Risk reduction worth: how many times lower the risk is if the event cannot happen.",
    ("Order",): "The number of failures in a cut set, which is a minimal set that causes an outage.",
    ("Share of time",): "The share of time for which all of a cut set would be out together.",
    ("Chance of an outage",): (
        "The approximate chance of any outage within the horizon, with repairs and scheduled maintenance."
    ),
    ("Expected downtime",): "The mean time down within the horizon, with repairs and scheduled maintenance.",
    ("Peak",): "The highest chance of being out at any one moment of the forecast.",
    ("Error budget spent",): (
        "The unplanned downtime in the budget's period, against what the objective allows in that period."
    ),
    ("Expected to be spent",): "The unplanned downtime that is forecast, as a share of the error budget.",
    ("This state may last",): (
        "How long until the risk that the present state adds has used its share of the error budget."
    ),
    ("Predicted", "Observed", "Observed / predicted", "Scored"): (
        "The scorecard replays the past. It predicts each week from earlier history alone, and sets that "
        "beside what was observed, in the time that was seen and was outside planned work."
    ),
    ("Saves", "Availability after"): (
        "The long-run downtime that an edit takes away, and the availability that it leaves. Both are "
        "computed on the changed model, with learned rates and shared causes. Savings overlap, so do not "
        "add them up."
    ),
    ("Single points removed", "Single points added"): "Those whose failure alone causes an outage.",
    ("Rests on guesses",): "The saving depends on these numbers, which nobody has measured.",
    ("Symptoms",): "Components that are out because something that they need is out.",
    ("Seen up", "Down after failures", "Down in maintenance"): (
        "Totals of the time with fresh status. Rates are learned from the first two."
    ),
    ("Expected loss",): "The loss of each end state, weighted by its probability.",
    ("Expected value",): "The mean outcome of the best choice, in the present state.",
    ("Worth of knowing all",): "How much better the best choice would do if every outcome were known first.",
    ("Mean time to failure",): "How long the block is expected to work before it next fails.",
}

_HEADINGS = {label: labels[0] for labels in MEANINGS for label in labels}


def meaning_link(label: str) -> str | None:
    return link_to(view="figures", figure=_HEADINGS[label]) if label in _HEADINGS else None
