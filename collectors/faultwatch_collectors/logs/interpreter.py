"""Turns the entries of one file into observations, and notes what became of each."""

import re
from collections import deque
from contextlib import suppress
from zoneinfo import ZoneInfo

from faultwatch_collectors.collector import Context
from faultwatch_collectors.line_report import LineSample
from faultwatch_collectors.logs.files import LogFile
from faultwatch_collectors.logs.parsing import UNDECODED, ParsedLine, parse_fields
from faultwatch_collectors.logs.records import field_of, parse_record
from faultwatch_collectors.logs.settings import LineSettings
from faultwatch_collectors.logs.tally import Tally
from faultwatch_collectors.logs.timestamps import TimestampParser
from faultwatch_collectors.logs.wrappers import Entry
from faultwatch_collectors.patterns import PatternTooSlow
from faultwatch_models.formatting import format_names
from faultwatch_models.status.condition import Status
from faultwatch_models.status.observation import Observation
from faultwatch_models.values import parse_name

_CLOCK_SKEW = 300.0
_WRITING_DELAY = 10.0
_MAX_DOUBTS = 10
_NO_TIME = "it has no readable time and may be old; give a time group or field, or set time_format"
_LIKE_A_TIME = re.compile(r"\d[-/.]\d\d?[-/.]\d{1,4}[ T,]{1,2}\d\d?:\d\d")
_TIME_KEYS = ("time", "ts", "timestamp", "@timestamp", "t", "@t", "t.$date", "asctime", "timeMillis")
_TRACE_LINE = re.compile(
    r"\s|Caused by: |Traceback \(|During handling of |The above exception "
    r"|(?:\w++\.)++[A-Z][\w$]*+(?::|$)|[\w.]*(?:Error|Exception)(?::|$)"
)
_LONGEST_TRACE = 1000


class Interpreter:
    def __init__(self, settings: LineSettings, context: Context, file: LogFile, last_time: float) -> None:
        zone = ZoneInfo(settings.timezone) if settings.timezone else None
        modified = min(file.modified, context.now)
        self.timestamps = TimestampParser(zone, modified, last_time, settings.time_format)
        self.observations: list[Observation] = []
        self._settings, self._context, self._path = settings, context, str(file.path)
        self._fields, self._text_parser, self._samples = (
            settings.fields,
            settings.text_parser,
            context.samples,
        )
        self._first_with_no_time: int | None = None
        self._tally = Tally(settings.digest)
        self._recent: deque[Entry] = deque(maxlen=_LONGEST_TRACE)

    def take(self, entry: Entry, offset: int) -> None:
        self._tally.read += 1
        if not entry.raw:
            self._recent.append(entry)
        parsed = None
        try:
            if self._fields:
                parsed = parse_fields(entry, self._fields, self.timestamps)
            else:
                parsed = self._text_parser.parse(entry)
            if parsed and self._observe(parsed, entry, offset):
                self._tally.matched += 1
                self._tally.usable += 1
                return
        except (ValueError, PatternTooSlow) as error:
            self._context.warn(f"{self._path}: the line at byte {offset} is left out: {error}")
            self._leave_out(entry, offset, str(error), has_matched=bool(parsed))
            return
        if not parsed:
            self.timestamps.pass_over(entry.text)
            if self._samples:
                self._sample(self._samples.unmatched, entry, offset, "")

    def note_backlog(self, *, last_is_new: bool) -> None:
        """The lines that were taken may be old, so those with no time cannot pass for new."""
        first = self._first_with_no_time
        if first and not (last_is_new and first == self._tally.read):
            self._doubt_time(_NO_TIME)

    def report_to(self, tally: Tally) -> None:
        """Called once the lines are known to count, since a file that is replaced is read again."""
        if self.timestamps.assumed_utc:
            self._doubt(f"{self._path} has times with no zone, which are read as UTC; set timezone")
        own = self._tally
        tally.read += own.read
        tally.matched += own.matched
        tally.undated += own.undated
        tally.usable += own.usable
        tally.refusal = own.refusal or tally.refusal
        tally.doubts.update(own.doubts)

    def _observe(self, parsed: ParsedLine, entry: Entry, offset: int) -> bool:
        """Returns whether the line was of use, if only to be skipped as `statuses` says."""
        settings, word = self._settings, parsed.status.strip().casefold()
        is_known = isinstance(parsed.status, Status) or word in settings.status_by_word
        component = parsed.component or settings.component
        if not component:
            # In a log that holds other things too, a status may be that of a request.
            if is_known:
                self._leave_out(entry, offset, self._why_no_component(parsed), has_matched=True)
            elif self._samples:
                self._sample(self._samples.unmatched, entry, offset, "")
            return False
        if UNDECODED in component:
            raise ValueError(f"its component is not valid {settings.encoding}; set encoding")
        if not is_known:
            raise ValueError(f"{word[:40]!r} is no status; map it under statuses")
        status = parsed.status if isinstance(parsed.status, Status) else settings.status_by_word[word]
        if status is None:
            if self._samples:
                self._sample(self._samples.left_out, entry, offset, f"statuses maps {word!r} to null")
            return True
        component = parse_name(component)
        time, why_undated = self._date(parsed, entry)
        counted = self._context.now if time is None else time
        # The follower settles each seq. This is nearly always the same, and spares it a copy.
        seq = self._context.state.get("lines", 0) + len(self.observations) + 1
        self.observations.append(
            Observation(component=component, status=status, time=counted, detail=parsed.detail, seq=seq)
        )
        if self._samples:
            rule = "fields" if parsed.rule is None else f"patterns[{parsed.rule}]"
            sample = LineSample(self._path, offset, entry.text, rule, component, status, time)
            self._samples.matched.append(sample)
            if time is None:
                self._samples.undated.append(sample._replace(reason=why_undated))
        return True

    def _why_no_component(self, parsed: ParsedLine) -> str:
        if not self._fields:
            return "its group component is empty; set component"
        keys = format_names([key[:40] for key in parsed.record or ()])
        return f"it has no field {self._fields.component!r}, only {keys}; set fields.component or component"

    def _date(self, parsed: ParsedLine, entry: Entry) -> tuple[float | None, str]:
        """The line's time, or why it has none. What happened matters more than when, so it counts anyway."""
        context = self._context
        try:
            time = self._written_time(parsed, entry)
        except ValueError as error:
            return self._undated(str(error), warn=True)
        if time is None:
            self._first_with_no_time = self._first_with_no_time or self._tally.read
            return self._undated(_NO_TIME, warn=bool(_LIKE_A_TIME.search(entry.text)))
        # A line that is new by the system's clock was dated by that, or by one that stepped with it.
        step = context.clock_step
        if step and abs(context.now + step - time) <= self._settings.cadence + _WRITING_DELAY:
            time -= step
        if time > context.now + _CLOCK_SKEW:
            return self._undated("it is from the future; check timezone", warn=True)
        return min(time, context.now), ""

    def _undated(self, reason: str, *, warn: bool) -> tuple[None, str]:
        self._tally.undated += 1
        if warn:
            self._doubt_time(reason)
        return None, reason

    def _doubt_time(self, reason: str) -> None:
        self._doubt(f"{self._path}: a line counts from when it was read: {reason}")

    def _written_time(self, parsed: ParsedLine, entry: Entry) -> float | None:
        """The time that the settings point to; or else the wrapper's, the header's, or a usual field's."""
        timestamps = self.timestamps
        if parsed.time:
            try:
                return timestamps.parse(parsed.time, parsed.after_time)
            except ValueError:
                # A field that is called time by chance may hold a duration.
                if not self._fields or "time" in self._fields.model_fields_set:
                    raise
                if (time := self._usual_time(parsed, entry)) is None:
                    raise
                return time
        return self._usual_time(parsed, entry)

    def _usual_time(self, parsed: ParsedLine, entry: Entry) -> float | None:
        if entry.time:
            return self.timestamps.parse_wrapped(entry.time)
        if (time := self.timestamps.parse_leading(entry.text)) is not None:
            return time
        if self._fields and "time" in self._fields.model_fields_set:
            return None
        record = parsed.record or parse_record(entry.text)
        if not record:
            return self._time_of_trace()
        written = [text for key in _TIME_KEYS if (text := field_of(record, key))]
        if written and (date := field_of(record, "date")):
            written.append(f"{date} {written[0]}")
        for text in written[:-1]:
            with suppress(ValueError):
                return self.timestamps.parse(text)
        return self.timestamps.parse(written[-1]) if written else None

    def _time_of_trace(self) -> float | None:
        """A line of a stack trace has the time of the line that the trace follows."""
        recent = self._recent
        while recent and not recent[-1].time and _TRACE_LINE.match(recent[-1].text):
            recent.pop()
        if not recent:
            return None
        head = recent[-1]
        return self.timestamps.parse(head.time) if head.time else self.timestamps.parse_leading(head.text)

    def _doubt(self, message: str) -> None:
        message = message.encode(errors="backslashreplace").decode()
        if message not in self._tally.doubts and len(self._tally.doubts) < _MAX_DOUBTS:
            self._tally.doubts[message] = self._context.now
            self._context.warn(message)

    def _leave_out(self, entry: Entry, offset: int, reason: str, *, has_matched: bool) -> None:
        if has_matched:
            self._tally.matched += 1
            self._tally.refusal = reason.encode(errors="backslashreplace").decode()
        if self._samples:
            self._sample(self._samples.left_out, entry, offset, reason)

    def _sample(self, kind: deque[LineSample], entry: Entry, offset: int, reason: str) -> None:
        kind.append(LineSample(self._path, offset, entry.text, reason))
