"""The small pieces of rich text that tables share: badges, links and times."""

from collections.abc import Sequence
from typing import TYPE_CHECKING
from urllib.parse import urlencode

from faultwatch.presentation.content import RichText, Span
from faultwatch_models.analyses.interface import FindingJson
from faultwatch_models.formatting import format_names
from faultwatch_models.risk.assessment import TreeSummaryJson

if TYPE_CHECKING:
    from faultwatch.store.risk_history import StepFiguresJson


def badge(style: str, text: str = "", long: str = "") -> RichText:
    """`style` is a level or a status, and is the text too unless one is given."""
    return [Span("badge", text or style, style, long)]


def faint(text: str) -> RichText:
    return [Span("faint", text)]


def link_to(**query: str) -> str:
    return f"?{urlencode(query)}"


def link(text: str, /, **query: str) -> RichText:
    return [Span("link", text, link_to(**query))]


def tree_link(model: str, tree: str) -> RichText:
    return link(f"{model}/{tree}", model=model, tree=tree)


def timestamp(time: str | None, *, seconds: bool = False) -> RichText:
    return [Span("exact_time" if seconds else "time", time)] if time else []


def status(name: str, *, stale: bool) -> RichText:
    return badge(name) + (badge("stale", long="(stale)") if stale else [])


def level(tree: "TreeSummaryJson | StepFiguresJson") -> RichText:
    name = tree["level"]
    shown = badge(name, "outage", f"{name}, OUTAGE") if tree["occurred"] else badge(name)
    return shown + (badge("maintenance", "planned", "(planned)") if tree["planned"] else [])


def staleness(tree: TreeSummaryJson) -> RichText:
    return badge("stale", long="(stale)") if tree["stale_inputs"] else []


def probability(tree: "TreeSummaryJson | StepFiguresJson") -> RichText:
    return [tree["probability"]] if tree["exact"] else ["≤", tree["probability"]]


def _inputs(style: str, word: str, names: Sequence[str]) -> RichText:
    return badge(style, f"{len(names)} {word}", f"({word}: {format_names(names, 3)})") if names else []


def coverage(finding: FindingJson) -> RichText:
    """The inputs that are stale or unobserved, so that missing data never passes for health."""
    stale, unobserved = finding["stale_inputs"], finding["unobserved_inputs"]
    return _inputs("stale", "stale", stale) + _inputs("unknown", "unobserved", unobserved)


def objective(tree: TreeSummaryJson) -> RichText:
    """Only of a design that is known to miss its objective. It is no level, so it is no badge."""
    return faint("misses its objective") if tree["meets_objective"] is False else []


def caveats(tree: TreeSummaryJson) -> RichText:
    attacks = badge("unknown", "without attacks", "(without attacks)") if tree["without_attacks"] else []
    unexplained = badge("unknown", "unexplained", "(unexplained)") if tree["unexplained"] else []
    contradicted = badge("unknown", "witness is up", "(witness is up)") if tree["contradicted"] else []
    return unexplained + contradicted + coverage(tree) + attacks
