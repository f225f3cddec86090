"""Joins many PromQL expressions into one query, whose parts therefore all see the same scrapes."""

import json
import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from faultwatch_collectors.collector import CannotTell, Context
from faultwatch_collectors.discovery.conventions import CLUSTER_LABELS
from faultwatch_collectors.monitoring.prometheus_api import parse_series, send_query, whole_data
from faultwatch_collectors.network.web import WebCollector
from faultwatch_models.values import parse_name

_PART_LABEL = "discovery_part"


class Row(NamedTuple):
    """One series of a reply."""

    labels: Mapping[str, str]
    value: float

    def get(self, *names: str) -> str:
        """The value of the first of these labels that it has."""
        for name in names:
            if value := self.labels.get(name):
                return value
        return ""

    @property
    def cluster(self) -> str:
        return self.get(*CLUSTER_LABELS)


class Answer(NamedTuple):
    time: float
    """When the query was evaluated, by the server's clock."""
    parts: defaultdict[str, list[Row]]


async def ask(
    client: WebCollector,
    context: Context,
    parts: Mapping[str, str],
    harmless: str | None,
    at: float | None = None,
) -> Answer:
    # The clock's part gives the time even if nothing else is found.
    marked = [
        f'label_replace({expression}, "{_PART_LABEL}", "{name}", "", "")'
        for name, expression in {"clock": "vector(time())", **parts}.items()
    ]
    parameters = {"query": " or ".join(marked)} | ({} if at is None else {"time": f"{at:.3f}"})
    reply = await send_query(client, context, "/api/v1/query", parameters)

    def parse() -> Answer:
        rows = defaultdict[str, list[Row]](list)
        for labels, samples in parse_series(reply, whole_data(reply, context, harmless), instant=True):
            rows[labels.pop(_PART_LABEL, "")] += [Row(labels, value) for _, value in samples]
        if not rows["clock"]:
            raise CannotTell("the server did not evaluate the query; url must lead to a Prometheus API")
        return Answer(rows["clock"][0].value, rows)

    return await client.in_thread(parse)


def require_one_cluster(rows: Sequence[Row], origin: str) -> None:
    for label in CLUSTER_LABELS:
        if len(values := sorted({row.get(label) for row in rows} - {""})) > 1:
            raise CannotTell(
                f"{origin} reports several clusters ({', '.join(values)}); "
                f"give each a source of its own, as in match: {{{label}: {values[0]}}}"
            )


def selector(metric: str, *matchers: str) -> str:
    return f"{metric}{{{','.join(filter(None, matchers))}}}"


def one_of(label: str, values: Iterable[str]) -> str:
    """A matcher for exactly these values. It is empty if there are none."""
    escaped = [re.sub(r"[\\.+*?()|\[\]{}^$]", r"\\\g<0>", value) for value in sorted(set(values))]
    return f"{label}=~{json.dumps('|'.join(escaped), ensure_ascii=False)}" if escaped else ""


def by(operator: str, labels: Iterable[str], expression: str) -> str:
    return f"{operator} by ({','.join(labels)}) ({expression})"


def duration(seconds: float) -> str:
    return f"{max(round(seconds), 1)}s"


def window(seconds: float) -> str:
    return f"[{duration(seconds)}]"


def is_name(text: str) -> bool:
    """Whether a label's value can be a name as it is, with room for what a model appends."""
    try:
        return parse_name(text) == text and bool(parse_name(f"{text}-host_down"))
    except ValueError:
        return False
