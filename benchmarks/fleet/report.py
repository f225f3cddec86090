"""The figures of two runs side by side, with their ratios and targets."""

from typing import NamedTuple


class Row(NamedTuple):
    key: str
    title: str
    to_release: float | None = None
    """The target for the ratio to the release, at 1,000 trees."""
    growth: float | None = None
    """The target for the ratio of 10,000 trees to 1,000."""
    more_is_better: bool = False


ROWS = (
    Row("steady_p99_ms", "Change to result under load, p99, ms", 1 / 4, 3),
    Row("scrape_ms", "A scrape under load, ms", 1 / 6, 12),
    Row("ingest_rate", "Observations a second", 4, 1 / 12, more_is_better=True),
    Row("touch_s", "A change that touches every tree, s", 1 / 3, 12),
    Row("restart_s", "Restart to ready, s", 1 / 4, 12),
    Row("resident_mib", "Resident after the load, all processes, MiB", 1 / 2, 12),
    Row("refresh_p99_ms", "Change to result during a refresh, p99, ms", 1 / 4, 3),
    Row("scrape_gzip_ms", "A scrape that asks for gzip, ms", growth=12),
    Row("fixed_loop_ms", "A fixed loop after each phase, median, ms; its ratio should be near 1"),
    Row("steady_p50_ms", "Change to result under load, median, ms"),
    Row("refresh_p50_ms", "Change to result during a refresh, median, ms"),
    Row("steady_rate", "Steady load that was taken, a second"),
    Row("refresh_rate", "The same during a refresh"),
    Row("probe_rate", "Probes a second"),
    Row("probe_errors", "Probes that could not tell"),
    Row("scrape_mib", "A scrape, MiB"),
    Row("scrape_gzip_mib", "A scrape that asks for gzip, MiB"),
    Row("samples", "Its samples"),
    Row("lean_samples", "Those that `export_rates: false` keeps"),
    Row("ingest_processor_us", "Processor time for an observation, µs"),
    Row("touch_slowest_s", "A change that touches every tree, slowest, s"),
    Row("most_resident_mib", "Resident, the most at the end of a phase, MiB"),
    Row("first_start_s", "First start, s"),
    Row("stop_s", "Stop, s"),
    Row("readyz_s", "Restart until `/readyz` answers, s"),
    Row("forecasts", "Trees with a forecast when the parts began"),
    Row("trees_with_shared_causes", "Trees with a learned shared cause"),
    Row("incidents", "Lasting incidents, with symptoms"),
)


class Comparison(NamedTuple):
    key: str
    title: str
    base: float | None
    figure: float
    ratio: float | None
    target: float | None
    is_met: bool | None


def _compared(row, base, figure, target):
    ratio = float(figure / base) if base else None
    is_met = None
    if ratio is not None and target is not None:
        is_met = ratio >= target if row.more_is_better else ratio <= target
    return Comparison(row.key, row.title, base, figure, ratio, target, is_met)


def compare(base, run, target):
    """`base` is another run, or None. `target` names the field of a row that applies."""
    figures, seconds = (base.figures, base.processor_seconds) if base else ({}, {})
    rows = [
        _compared(row, figures.get(row.key), run.figures[row.key], getattr(row, target))
        for row in ROWS
        if row.key in run.figures
    ]
    for phase, spent in run.processor_seconds.items():
        row = Row(f"processor_{phase}_s", f"Processor time of `{phase}`, s")
        rows.append(_compared(row, seconds.get(phase), spent, None))
    return rows


def _number(value):
    if value is None:
        return ""
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def table(comparisons, base_title, title):
    """As Markdown."""
    verdicts = {True: "met", False: "MISSED", None: ""}
    rows = [["Measure", base_title, title, "Ratio", "Target", ""]]
    for each in comparisons:
        numbers = map(_number, (each.base, each.figure, each.ratio, each.target))
        rows.append([each.title, *numbers, verdicts[each.is_met]])
    widths = [max(3, *map(len, column)) for column in zip(*rows, strict=True)]
    rows.insert(1, ["-" * width for width in widths])
    return "\n".join(f"| {' | '.join(map(str.ljust, row, widths))} |" for row in rows)
