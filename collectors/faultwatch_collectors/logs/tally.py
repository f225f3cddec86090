"""Counts a log's lines from run to run, and says when they have been of no use."""

from dataclasses import dataclass, field
from typing import Any

from faultwatch_collectors.collector import Context
from faultwatch_collectors.line_report import LineReport
from faultwatch_collectors.logs.settings import LineSettings
from faultwatch_models.formatting import format_count
from faultwatch_models.values import DAY

# Most lines of a healthy log match no pattern, so a few of them show nothing.
_UNMATCHED_BEFORE_WARNING = 100
_DOUBT_LASTS = DAY
_MAX_DOUBTS = 3


@dataclass
class Tally:
    """Kept in the collector's state, until its settings change."""

    settings: str
    read: int = 0
    matched: int = 0
    undated: int = 0
    usable: int = 0
    refusal: str = ""
    """Why the last line that matched and was of no use was left out."""
    doubts: dict[str, float] = field(default_factory=dict)
    """When each warning about times was last given."""
    has_warned: bool = False

    @classmethod
    def stored(cls, state: dict[str, Any], settings: str) -> "Tally":
        found = state.get("tally", {})
        return cls(**found) if found.get("settings") == settings else cls(settings)

    def report(self, settings: LineSettings, context: Context) -> LineReport:
        """A run lasts a moment, so what it warned of is repeated for as long as it matters."""
        recent = [(text, time) for text, time in self.doubts.items() if context.now - time < _DOUBT_LASTS]
        self.doubts = dict(recent[-_MAX_DOUBTS:])
        warnings = [*self.doubts, *settings.pattern_warnings]
        if not self.usable and not context.more:
            if self.refusal and not any(self.refusal in problem for problem in context.problems):
                context.warn(
                    f"no line has been of use, and the last that matched is left out: {self.refusal}"
                )
            elif warning := self._nothing_matches(settings, context):
                warnings.append(warning)
                if not self.has_warned:
                    context.warn(warning)
                self.has_warned = True
        return LineReport({"read": self.read, "matched": self.matched, "undated": self.undated}, warnings)

    def _nothing_matches(self, settings: LineSettings, context: Context) -> str | None:
        least = 1 if settings.fields or context.samples else _UNMATCHED_BEFORE_WARNING
        if self.matched or self.read < least or context.state.get("lines"):
            return None
        sought = f"has the field {settings.fields.status!r}" if settings.fields else "matches a pattern"
        return f"it has read {format_count(self.read, 'line')}, and none {sought}"
