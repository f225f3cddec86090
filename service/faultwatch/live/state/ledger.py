"""Every report on each component: the change log, applied. It is the same on every replica."""

from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache
from math import inf
from typing import Any, assert_never, cast

from pydantic_core import from_json, to_json

from faultwatch.live.state import saved_sources
from faultwatch.live.state.import_texts import ImportTexts
from faultwatch.live.state.past_needs import KEY_PREFIX, PastNeeds
from faultwatch.live.state.permits import PERMIT_KEY_PREFIX, Permits
from faultwatch.live.state.reorder_window import ReorderWindow
from faultwatch.live.state.repeats import RepeatIndex
from faultwatch.live.state.schedules import MAINTENANCE, MaintenanceIndex, window_reports
from faultwatch.store.changes import (
    LOGGED_FIELDS,
    Entry,
    Forgotten,
    Imported,
    Observed,
    Permitted,
    Registered,
    Scheduled,
    Settled,
    Superseded,
    Withdrawn,
)
from faultwatch_models.status.imported import ImportedHistory
from faultwatch_models.status.reports import SETTLED, Arrival, Report, Row
from faultwatch_models.status.timeline import Timeline

_ROW_LENGTH = len(LOGGED_FIELDS) + 3


@lru_cache(maxsize=256)
def _interned(*numbers: float) -> tuple[float, ...]:
    """Most reports have the same few ends and ttls, and need not each hold a copy."""
    return numbers


class Ledger:
    def __init__(self) -> None:
        self.timelines: dict[str, Timeline] = {}
        self.imports: dict[str, ImportedHistory] = {}
        self.past_needs = PastNeeds()
        self.permits = Permits()
        self.settled: Arrival = SETTLED
        self.window = ReorderWindow()
        self.repeats = RepeatIndex()
        self.latest_time = -inf
        """No report but those of maintenance is dated later. Whoever has searched them all may lower it."""
        self._maintained = MaintenanceIndex()
        self._import_texts = ImportTexts()
        self._touched: set[str] = set()
        self._repeated: dict[str, float] = {}
        self._changed_at: dict[str, Arrival] = {}
        self._saved_whole: set[str] = set()
        # Settling every component at once would stall the service. Each is settled before it next
        # changes, or in the background, which comes to the same.
        self._unsettled: set[str] = set()
        self._settling: tuple[Arrival, float] = SETTLED, 0.0

    def take_touched(self) -> tuple[set[str], dict[str, float]]:
        """Since the last call: the components that may have changed, and the first repeat of each other."""
        taken, self._touched, self._repeated = (self._touched, self._repeated), set(), {}
        return taken

    def apply(self, entry: Entry) -> list[Registered]:
        """Apply an entry of the log. Returns its changes to models, which the ledger does not hold."""
        arrival, registered, observations = entry.arrival, [], 0
        for change in entry.changes:
            match change:
                case Observed():
                    self.observe(change, arrival)
                    observations += len(change.rows)
                case Scheduled():
                    self.schedule(change, arrival)
                case Imported():
                    self.add_imports(change, arrival)
                case Withdrawn():
                    self.withdraw(change, arrival)
                case Forgotten():
                    self.forget(change, arrival)
                case Superseded():
                    self.supersede(change, arrival)
                case Permitted():
                    self.permit(change, arrival)
                case Settled():
                    self.settle(change, arrival)
                case Registered():
                    registered.append(change)
                case _:
                    assert_never(change)
        self.window.add(arrival, observations)
        return registered

    def observe(self, change: Observed, arrival: Arrival) -> None:
        repeated, changed_at, runs_of = self._repeated, self._changed_at, self.repeats.runs_of
        source, runs, others, latest = "", runs_of(""), set[str](), -inf
        row: Any
        for row in change.rows:
            if len(row) != _ROW_LENGTH:
                row = (*row, 0.0)
            component, time = row[0], row[2]
            if row[1] != source:
                source, runs = row[1], runs_of(row[1])
            run = runs.get(component)
            if run is not None and run[1].add_repeat(row, arrival):
                changed_at[component] = arrival
                if time < run[0].valid_before:
                    run[0].valid_before = time
            elif not self._observe_one(row, arrival):
                others.add(component)
                continue
            if time < repeated.get(component, inf):
                repeated[component] = time
            if time > latest and row[4] != MAINTENANCE:
                latest = time
        self._note_time(latest)
        self.repeats.note_batch(arrival, len(change.rows), others)

    def _note_time(self, time: float) -> None:
        self.latest_time = max(self.latest_time, time)

    def _observe_one(self, row: Row, arrival: Arrival) -> bool:
        """Returns whether it was a repeat."""
        component, source = row[:2]
        timeline = self._timeline_for_write(component, arrival)
        if timeline.add_repeat(row, arrival) and (packed := timeline.reporters[source].packed) is not None:
            self.repeats.begin(source, component, (timeline, packed))
            return True
        self.repeats.end(source, component)
        self._add(timeline, row, arrival)
        return False

    def _add(self, timeline: Timeline, row: Row, arrival: Arrival) -> None:
        component, source, time, seq, severity, until, ttl, forget_after, detail, dated = row
        until, ttl, forget_after = _interned(until, ttl, forget_after)
        # The two are nearly always equal, and can then be one object.
        dated = time if dated == time else dated
        self._touched.add(component)
        if severity == MAINTENANCE:
            self._maintained.add(source, component)
        else:
            self._note_time(time)
        timeline.add(source, Report(time, seq, severity, until, ttl, forget_after, detail, 0, arrival, dated))

    def scheduled_by(self, source: str, now: float) -> set[str]:
        """The components for which a source has a window that is open or coming."""
        return self._maintained.scheduled_by(source, self.timelines, now)

    def schedule(self, change: Scheduled, arrival: Arrival) -> None:
        """This and `withdraw` drop reports, which a checkpoint then lacks. Neither may depend on those."""
        source, now = change.source, change.time
        windows: dict[str, list[Sequence[Any]]] = defaultdict(list)
        for component, *window in change.windows:
            windows[component].append(window)
        for component in self.scheduled_by(source, now):
            self._edit(component, arrival).cancel(source, now, arrival)
            self._note_time(now)
        for component, listed in windows.items():
            timeline = self._edit(component, arrival)
            self._maintained.add(source, component)
            for report in window_reports(listed, now):
                timeline.add(source, report._replace(arrival=arrival))

    def withdraw(self, change: Withdrawn, arrival: Arrival) -> None:
        for component, source in change.pairs:
            self._edit(component, arrival).withdraw(source, change.time, arrival)
        self._note_time(change.time)

    def forget(self, change: Forgotten, arrival: Arrival) -> None:
        self._edit(change.component, arrival)
        self._maintained.remove(self.timelines.pop(change.component).sources.keys(), change.component)
        self.imports.pop(change.component, None)
        self._import_texts.replace(change.component, None)

    def add_imports(self, change: Imported, arrival: Arrival) -> None:
        for component, record in change.components.items():
            self._edit(component, arrival)
            known = self.imports.get(component, ImportedHistory())
            self.imports[component] = known.merge(ImportedHistory.from_stored(cast(dict[str, Any], record)))
            self._import_texts.replace(component, self.imports[component])

    def supersede(self, change: Superseded, arrival: Arrival) -> None:
        self._changed_at.update(dict.fromkeys(self.past_needs.apply(change), arrival))

    def permit(self, change: Permitted, arrival: Arrival) -> None:
        self._changed_at.update(dict.fromkeys(self.permits.apply(change), arrival))

    def settle(self, change: Settled, arrival: Arrival) -> None:
        self.settle_some(len(self._unsettled))
        # A replica that has lost its lease unawares may settle less, but what was merged stays merged.
        self.settled = max(self.settled, (change.through[0], change.through[1]))
        self.window.drop_through(self.settled)
        self._settling = arrival, change.keep_from
        self._unsettled = set(self.timelines)
        self.repeats.end_all()

    def settle_some(self, count: int) -> bool:
        """Do a little of what a checkpoint needs. Returns whether any is left."""
        for _ in range(min(count, len(self._unsettled))):
            self._settle(self._unsettled.pop())
        return self._import_texts.write_some() or bool(self._unsettled)

    def _settle(self, component: str) -> None:
        timeline, (arrival, keep_from) = self.timelines[component], self._settling
        for log in timeline.sources.values():
            log.merge_repeats(self.settled)
        sources = timeline.sources
        if timeline.drop_before(keep_from):
            self._maintained.remove(sources.keys() - timeline.sources.keys(), component)
            self._touched.add(component)
            self._changed_at[component] = arrival
        # The checkpoint holds nothing of such a component, so a replica that starts later never has it.
        if not timeline.sources and component not in self.imports:
            del self.timelines[component]
            self._touched.add(component)

    def _edit(self, component: str, arrival: Arrival) -> Timeline:
        self._touched.add(component)
        timeline = self._timeline_for_write(component, arrival)
        for source in timeline.reporters:
            self.repeats.end(source, component)
        return timeline

    def _timeline_for_write(self, component: str, arrival: Arrival) -> Timeline:
        if component in self._unsettled:
            self._unsettled.remove(component)
            self._settle(component)
        self._changed_at[component] = arrival
        return self.timelines.get(component) or self.timelines.setdefault(component, Timeline())

    def checkpoint_keys(self) -> list[str]:
        """All that `dump` can give: the components, and the past needs and permits beside them."""
        return [*self.timelines, *self.past_needs.checkpoint_keys(), *self.permits.checkpoint_keys()]

    def changed_after(self, checkpoint: Arrival) -> list[str]:
        """The components that a checkpoint does not hold as they are. Earlier changes are forgotten.

        Those that were loaded with unsettled reports are listed once too, so that their repeats leave it.
        """
        self._changed_at = {name: at for name, at in self._changed_at.items() if at > checkpoint}
        names, self._saved_whole = [*{*self._changed_at, *self._saved_whole}], set()
        return names

    def dump(self, component: str, *, whole: bool = False) -> bytes:
        """The settled part of a component, or the whole, for the checkpoint; empty if there is none."""
        if component.startswith(KEY_PREFIX):
            return self.past_needs.dump(component)
        if component.startswith(PERMIT_KEY_PREFIX):
            return self.permits.dump(component)
        timeline = self.timelines.get(component) or Timeline()
        sources = {
            source: saved
            for source, log in timeline.sources.items()
            if (saved := saved_sources.whole(log) if whole else saved_sources.settled_rows(log, self.settled))
        }
        # Merging an import again changes nothing, so one that is not yet settled may be saved too.
        imported = self.imports.get(component)
        record = self._import_texts.text(component, imported) if imported else b"null"
        key = b"unsettled" if whole else b"sources"
        return b'{"%b":%b,"imported":%b}' % (key, to_json(sources), record) if sources or imported else b""

    def load(self, component: str, text: str) -> None:
        if component.startswith(KEY_PREFIX):
            self.past_needs.load(component, text)
            return
        if component.startswith(PERMIT_KEY_PREFIX):
            self.permits.load(text)
            return
        saved = from_json(text)
        if "unsettled" in saved:
            sources = {name: saved_sources.from_whole(each) for name, each in saved["unsettled"].items()}
            self._saved_whole.add(component)
        else:
            sources = {name: saved_sources.from_settled_rows(rows) for name, rows in saved["sources"].items()}
        self.timelines[component], self.latest_time = Timeline(sources), inf
        for source, log in sources.items():
            if log.has_maintenance:
                self._maintained.add(source, component)
        if saved["imported"]:
            self.imports[component] = ImportedHistory.from_stored(saved["imported"])
            self._import_texts.replace(component, self.imports[component])
