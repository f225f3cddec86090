"""`type: silences`: those of Alertmanager's silences that the user opts in are maintenance."""

import re
from collections.abc import Iterator
from itertools import islice, product

from pydantic import AwareDatetime, BaseModel, Field, TypeAdapter, ValidationError

from faultwatch_collectors.collector import CannotTell, Context, Several
from faultwatch_collectors.monitoring.labels import (
    LabelCollector,
    Matcher,
    MatcherText,
    is_from_faultwatch,
    match_all,
)
from faultwatch_collectors.network.web import WebCollector
from faultwatch_collectors.patterns import Pattern, PatternTooSlow, search
from faultwatch_models.status.schedule import Schedule, Window
from faultwatch_models.values import DAY, PositiveDuration

_MAX_COMBINATIONS = 10_000
_TEN_YEARS = 3650 * DAY
# A bare dot is taken as itself: that is what people mean by db1.example.org|db2.example.org.
_LITERAL = re.compile(r"(?:[^\\^$*+?()\[\]{}|]|\\[^\w|])+")
_WRAPPED = re.compile(r"\^?(?:\((?:\?:)?(.*)\)|(.*?))\$?", re.DOTALL)


class Silence(BaseModel):
    id: str
    matchers: list[Matcher]
    starts_at: AwareDatetime = Field(alias="startsAt")
    ends_at: AwareDatetime = Field(alias="endsAt")
    comment: str = ""
    status: dict[str, str]


class Silences(LabelCollector, WebCollector):
    interval: PositiveDuration = 30.0
    match: Several[MatcherText]
    comment: Pattern | None = None
    candidates: dict[str, Several[str]] = Field({})

    async def collect(self, context: Context) -> list[Schedule]:
        body = await self.fetch_body(context, "/api/v2/silences")
        return [await self.in_thread(lambda: Schedule(windows=tuple(self._windows(body, context))))]

    def _windows(self, body: bytes, context: Context) -> Iterator[Window]:
        try:
            silences = TypeAdapter(list[Silence]).validate_json(body)
        except ValidationError:
            raise CannotTell("the reply is no list of silences; url is the part before /api/v2") from None
        for silence in silences:
            # Work may begin at once, and a log may cut its time to the second.
            start = max(silence.starts_at.replace(microsecond=0).timestamp(), 0)
            # "For ever" is often written as the year 9999.
            end = min(silence.ends_at.timestamp(), (context.now // _TEN_YEARS + 2) * _TEN_YEARS)
            if silence.status.get("state") == "expired" or end <= max(start, context.now):
                continue
            try:
                components = self._silenced_components(silence)
            except (ValueError, PatternTooSlow) as error:
                context.warn(f"the silence {silence.id} is left out: {error}")
                continue
            for component in sorted(components):
                yield Window(component=component, start=start, end=end, detail=silence.comment or None)

    def _silenced_components(self, silence: Silence) -> set[str]:
        """List the sets of labels that a silence covers, and give the components of those that `match`."""
        if self.comment and not search(self.comment, silence.comment):
            return set()
        matchers = silence.matchers
        relevant = {"alertname", *self.naming_labels, *(Matcher.parse(text).name for text in self.match)}
        values = {name: self._allowed_values(name, matchers) for name in sorted(relevant)}
        enumerable = {name: options for name, options in values.items() if options is not None}
        combinations = list(islice(product(*enumerable.values()), _MAX_COMBINATIONS + 1))
        if len(combinations) > _MAX_COMBINATIONS:
            raise ValueError(f"it covers more than {_MAX_COMBINATIONS} sets of labels")
        alert_names = (m.value for m in matchers if m.name == "alertname" and m.is_equal)
        if any(is_from_faultwatch({"alertname": name}) for name in alert_names):
            return set()
        covered = [dict(zip(enumerable, combination, strict=True)) for combination in combinations]
        covered = [labels for labels in covered if not is_from_faultwatch(labels)]
        if missing := set(self.naming_labels) - set(enumerable):
            patterned = sorted(missing & {m.name for m in matchers if m.is_equal})
            others = [text for text in self.match if Matcher.parse(text).name not in patterned]
            if patterned and any(match_all(others, labels) for labels in covered):
                raise ValueError(f"it gives {patterned[0]} as a pattern; list the values under candidates")
            return set()
        return {self.component_of(labels) for labels in covered if match_all(self.match, labels)}

    def _allowed_values(self, name: str, matchers: list[Matcher]) -> list[str] | None:
        """The values that a silence allows for a label, or None if they cannot be listed."""
        own = [matcher for matcher in matchers if matcher.name == name]
        listed = [_literals(m.value) if m.is_regex else [m.value] for m in own if m.is_equal]
        if not listed or not (any(listed) or name in self.candidates):
            return None
        options = next(filter(None, listed), None) or self.candidates[name]
        return [value for value in options if all(matcher.accepts({name: value}) for matcher in own)]


def _literals(pattern: str) -> list[str]:
    """The texts of a pattern that is only a list of them, such as `^(db1|db2)$`."""
    unwrapped = _WRAPPED.fullmatch(pattern)
    parts = (unwrapped[1] or unwrapped[2] or "").split("|") if unwrapped else [""]
    return [re.sub(r"\\(.)", r"\1", part) for part in parts] if all(map(_LITERAL.fullmatch, parts)) else []
