"""An event tree, and the distribution of its loss."""

from graphlib import TopologicalSorter

from faultwatch.presentation.drawing import branching, scales
from faultwatch.presentation.drawing.branching import Limb
from faultwatch.presentation.drawing.charts import Chart, steps
from faultwatch.presentation.parts import Exhibit, Figure, Json, Table, number, percent, text, with_unit
from faultwatch_models.formatting import format_number, format_percent

_MOST_DRAWN = 48


def _columns(tree: Json) -> dict[str, int]:
    """Each branch stands to the right of all that lead to it."""
    before: dict[str, list[str]] = {name: [] for name in tree["branches"]}
    for name, outcomes in tree["branches"].items():
        for outcome in outcomes:
            before.get(outcome["then"], []).append(name)
    columns: dict[str, int] = {}
    for name in TopologicalSorter(before).static_order():
        columns[name] = max((columns[each] for each in before[name]), default=0) + 1
    return columns


def _drawn(tree: Json) -> Figure:
    sequences, columns = tree["sequences"], _columns(tree)
    names = [
        [name for name in tree["branches"] if columns[name] == at]
        for at in range(1, max(columns.values()) + 1)
    ]
    reach: dict[tuple[str, ...], float] = {}
    for sequence in sequences:
        outcomes = tuple(step["outcome"] for step in sequence["path"])
        for length in range(len(outcomes) + 1):
            reach[outcomes[:length]] = reach.get(outcomes[:length], 0.0) + sequence["probability"]
    likeliest = sorted(range(len(sequences)), key=lambda at: -sequences[at]["probability"])[:_MOST_DRAWN]
    limbs: dict[tuple[str, ...], Limb] = {(): Limb("")}
    for sequence in (sequences[at] for at in sorted(likeliest)):
        path: tuple[str, ...] = ()
        for step in sequence["path"]:
            parent, before, path = limbs[path], reach[path], (*path, step["outcome"])
            parent.column = columns[step["branch"]] - 1
            if path not in limbs:
                label = (
                    step["outcome"]
                    if len(names[parent.column]) == 1
                    else f"{step['branch']}: {step['outcome']}"
                )
                limbs[path] = Limb(label, format_percent(reach[path] / before) if before else "")
                parent.children.append(limbs[path])
        last, probability = limbs[path], sequence["probability"]
        last.end, last.figure, last.share = (
            sequence["end_state"],
            format_percent(probability),
            min(probability, 1),
        )
        last.marked = tree["end_states"][last.end]["exceeded"]
    headings = [tree["initiator"]["name"] or "Start", *map(", ".join, names)]
    note = "Under each outcome is its chance, given the way to it."
    if any(limb.marked for limb in limbs.values()):
        note += " Thick lines lead to an end state that is over its threshold."
    if len(sequences) > _MOST_DRAWN:
        note += f" These are the {_MOST_DRAWN} likeliest of {len(sequences):,} sequences."
    return Figure("Event tree", branching.draw("Event tree", limbs[()], headings), note)


def _exceedance(risk: Json, label: str) -> Figure:
    shape = steps if risk["discrete"] else list
    curve, low, high = (
        shape([(point["loss"], point[key]) for point in risk["curve"] if point[key] is not None])
        for key in ("exceedance", "low", "high")
    )
    chances = [p for _, p in (*curve, *high)]
    y = scales.probability(chances) if risk["discrete"] else scales.linear([0, *chances], format_percent)
    chart = Chart("Risk curve", scales.linear(loss for loss, _ in curve), y, x_label=label)
    chart.area(high, low, "5% to 95%")
    chart.line(curve, "first", "chance of a larger loss")
    sampled = "" if risk["exact"] else f"Estimated by {risk['method']}, from {risk['samples']:,} samples."
    return Figure("Risk curve", chart.drawing(), sampled)


def _distribution(risk: Json, label: str) -> Figure:
    bins, masses = risk["histogram"], risk["masses"]
    x = scales.linear(
        [*(each[end] for each in bins for end in ("from", "to")), *(each["loss"] for each in masses)]
    )
    chances = [each["probability"] for each in (*bins, *masses)]
    y = scales.linear([0, *chances], format_percent) if bins else scales.probability(chances)
    chart = Chart("Risk distribution", x, y, x_label=label)
    for each in bins:
        tip = f"{format_number(each['from'], 4)} to {format_number(each['to'], 4)}: {format_percent(each['probability'])}"
        chart.bar(each["from"], each["to"], each["probability"], tip, "bin")
    for each in masses:
        chart.stem(
            each["loss"],
            each["probability"],
            f"{format_number(each['loss'], 4)}: {format_percent(each['probability'])}",
        )
    return Figure("Risk distribution", chart.drawing())


def _tables(tree: Json) -> list[Table]:
    ends = Table(
        "End states",
        [
            *(text("End state"), text("Description"), percent("Probability", bar=True), percent("Baseline")),
            *(percent("Threshold"), text("Alert"), number("Times a year"), number("Mean loss", tree["unit"])),
        ],
        (
            [
                *(name, end["description"], end["probability"], end["baseline"]),
                *(end["threshold"], "exceeded" * end["exceeded"], end["frequency"], end["mean_consequence"]),
            ]
            for name, end in tree["end_states"].items()
        ),
    )
    sequences = Table(
        "Sequences",
        [text("Sequence"), text("End state"), percent("Probability"), percent("Baseline")],
        (
            [
                ", ".join(f"{step['branch']} {step['outcome']}" for step in each["path"]),
                *(each["end_state"], each["probability"], each["baseline"]),
            ]
            for each in sorted(tree["sequences"], key=lambda each: -each["probability"])
        ),
    )
    return [ends, sequences]


def exhibit(tree: Json) -> Exhibit:
    unit, risk = tree["unit"], tree["risk"]
    facts = {
        "Expected loss": with_unit(tree["expected_loss"], unit),
        "At baseline": with_unit(tree["baseline_expected_loss"], None),
        "A year": with_unit(tree["expected_loss_per_year"], None),
    }
    shown = Exhibit(facts, [_drawn(tree)] if tree["sequences"] else [], _tables(tree))
    if risk:
        label = f"loss ({unit})" if unit else "loss"
        facts |= {
            f"{format_percent(float(q))} quantile": format_number(loss, 4)
            for q, loss in risk["quantiles"].items()
        }
        shown.figures += [_distribution(risk, label), _exceedance(risk, label)]
    return shown
