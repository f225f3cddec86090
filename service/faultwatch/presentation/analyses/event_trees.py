"""An event tree, and the distribution of its loss."""

from graphlib import TopologicalSorter

from faultwatch.presentation.content import (
    HTML,
    Cell,
    Column,
    Content,
    Facts,
    Figure,
    Precision,
    Table,
    amount_column,
)
from faultwatch.presentation.drawing import branching, scales
from faultwatch.presentation.drawing.branching import Branch
from faultwatch.presentation.drawing.charts import Chart, steps
from faultwatch_models.analyses.event_trees.results import EventTreeJson
from faultwatch_models.analyses.event_trees.risk_curve import RiskCurveJson
from faultwatch_models.formatting import format_count, format_names, format_number, format_percent

_MAX_DRAWN = 48


def _columns(tree: EventTreeJson) -> dict[str, int]:
    """Each branch stands to the right of all that lead to it."""
    before: dict[str, list[str]] = {name: [] for name in tree["branches"]}
    for name, outcomes in tree["branches"].items():
        for outcome in outcomes:
            before.get(outcome["then"], []).append(name)
    columns: dict[str, int] = {}
    for name in TopologicalSorter(before).static_order():
        columns[name] = max((columns[each] for each in before[name]), default=0) + 1
    return columns


def _diagram(tree: EventTreeJson) -> Figure:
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
    likeliest = sorted(range(len(sequences)), key=lambda at: -sequences[at]["probability"])[:_MAX_DRAWN]
    lines: dict[tuple[str, ...], Branch] = {(): Branch("")}
    for sequence in (sequences[at] for at in sorted(likeliest)):
        path: tuple[str, ...] = ()
        for step in sequence["path"]:
            parent, before, path = lines[path], reach[path], (*path, step["outcome"])
            parent.column = columns[step["branch"]] - 1
            if path not in lines:
                label = (
                    step["outcome"]
                    if len(names[parent.column]) == 1
                    else f"{step['branch']}: {step['outcome']}"
                )
                lines[path] = Branch(label, format_percent(reach[path] / before) if before else "")
                parent.children.append(lines[path])
        last, probability = lines[path], sequence["probability"]
        last.end, last.value, last.share = (
            sequence["end_state"],
            format_percent(probability),
            min(probability, 1),
        )
        last.highlighted = tree["end_states"][last.end]["exceeded"]
    headings = [tree["initiator"]["name"] or "Start", *map(", ".join, names)]
    note = "Under each outcome is its chance, given the way to it."
    if any(line.highlighted for line in lines.values()):
        note += " Thick lines lead to an end state that is over its threshold."
    if len(sequences) > _MAX_DRAWN:
        note += f" These are the {_MAX_DRAWN} likeliest of {len(sequences):,} sequences."
    return Figure("Event tree", branching.draw("Event tree", lines[()], headings), note)


def _exceedance(risk: RiskCurveJson, label: str) -> Figure:
    shape = steps if risk["discrete"] else list
    points = risk["curve"]
    curve = shape([(point["loss"], point["exceedance"]) for point in points])
    low = shape([(point["loss"], point["low"]) for point in points if point["low"] is not None])
    high = shape([(point["loss"], point["high"]) for point in points if point["high"] is not None])
    chances = [p for _, p in (*curve, *high)]
    y = scales.probability(chances) if risk["discrete"] else scales.linear([0, *chances], format_percent)
    chart = Chart("Risk curve", scales.linear(loss for loss, _ in curve), y, x_label=label)
    chart.area(high, low, "5% to 95%")
    chart.line(curve, "first", "chance of a larger loss")
    sampled = "" if risk["exact"] else f"Estimated by {risk['method']}, from {risk['samples']:,} samples."
    return Figure("Risk curve", chart.drawing(), sampled)


def _distribution(risk: RiskCurveJson, label: str) -> Figure:
    bins, masses = risk["histogram"], risk["masses"]
    x = scales.linear(
        [*(edge for each in bins for edge in (each["from"], each["to"])), *(each["loss"] for each in masses)]
    )
    chances = [each["probability"] for each in bins] + [each["probability"] for each in masses]
    y = scales.linear([0, *chances], format_percent) if bins else scales.probability(chances)
    chart = Chart("Risk distribution", x, y, x_label=label)
    for each in bins:
        tip = (
            f"{HTML.amount(each['from'])} to {HTML.amount(each['to'])}: {format_percent(each['probability'])}"
        )
        chart.bar(each["from"], each["to"], each["probability"], tip, "bin")
    for mass in masses:
        loss, chance = mass["loss"], mass["probability"]
        chart.stem(loss, chance, f"{HTML.amount(loss)}: {format_percent(chance)}")
    return Figure("Risk distribution", chart.drawing())


def _figures(tree: EventTreeJson) -> list[Figure]:
    figures = [_diagram(tree)] if tree["sequences"] else []
    if risk := tree["risk"]:
        label = f"loss ({tree['unit']})" if tree["unit"] else "loss"
        figures += [_distribution(risk, label), _exceedance(risk, label)]
    return figures


def _end_states(tree: EventTreeJson) -> Table:
    columns: list[Column | str] = [
        "End state",
        "Description",
        Column("Probability", "percent", bar=True),
        Column("Baseline", "percent"),
        Column("Threshold", "percent"),
        "Alert",
        Column("Times a year", "amount"),
        amount_column("Mean loss", tree["unit"]),
    ]
    rows: list[list[Cell]] = [
        [
            name,
            end["description"],
            end["probability"],
            end["baseline"],
            end["threshold"],
            "exceeded" if end["exceeded"] else "",
            end["frequency"],
            end["mean_consequence"],
        ]
        for name, end in tree["end_states"].items()
    ]
    return Table("End states", columns, rows)


def _sequences(tree: EventTreeJson) -> Table:
    return Table(
        "Sequences",
        ["Sequence", "End state", Column("Probability", "percent"), Column("Baseline", "percent")],
        (
            [
                ", ".join(f"{step['branch']} {step['outcome']}" for step in each["path"]),
                each["end_state"],
                each["probability"],
                each["baseline"],
            ]
            for each in sorted(tree["sequences"], key=lambda each: -each["probability"])
        ),
    )


def present(tree: EventTreeJson, precision: Precision) -> Content:
    facts: Facts = {
        "Expected loss": precision.amount(tree["expected_loss"], tree["unit"]),
        "At baseline": precision.amount(tree["baseline_expected_loss"]),
        "A year": precision.amount(tree["expected_loss_per_year"]),
    }
    if risk := tree["risk"]:
        facts["Method"] = risk["method"]
        if risk["samples"]:
            facts["Method"] = f"{risk['method']}, {format_count(risk['samples'], 'sample')}"
            facts["Sampled mean"] = (
                f"{precision.amount(risk['mean'])} ± {format_number(risk['standard_error'])}"
            )
        for quantile, loss in risk["quantiles"].items():
            facts[f"{format_percent(float(quantile))} quantile"] = precision.amount(loss)
    likeliest = (
        [name, format_names(top[0]["events"]) or "(none is needed)"]
        for name, end in tree["end_states"].items()
        if (top := end["cut_sets"]["top"])
    )
    cut_sets = Table("Likeliest cut sets", ["End state", "Events"], likeliest)
    return Content(facts, [_end_states(tree), _sequences(tree)], lambda: _figures(tree), [cut_sets])
