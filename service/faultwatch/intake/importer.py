"""Imported history becomes entries of the change log."""

import asyncio
from collections.abc import Mapping
from itertools import islice

from typing_extensions import TypedDict

from faultwatch.intake import imports
from faultwatch.intake.observations import Intake
from faultwatch.live.state.follower import Follower
from faultwatch.store.changes import Change, Imported
from faultwatch_collectors import Observation
from faultwatch_models.status.imported import ImportedHistory

_NO_HISTORY = ImportedHistory()


class ImportReceiptJson(TypedDict):
    """How many components were sent, how many gained history, and which no model names."""

    components: int
    changed: int
    unused: list[str]


class Importer:
    def __init__(self, follower: Follower, intake: Intake) -> None:
        self._follower = follower
        self._intake = intake

    async def add_history(self, records: Mapping[str, ImportedHistory]) -> ImportReceiptJson:
        """A large import is several entries. If it breaks off, sending it again adds the rest."""
        follower, intake = self._follower, self._intake
        await follower.catch_up()
        intake.admission.check_components(records)
        opened = await asyncio.to_thread(self._check_import, records, dict(follower.ledger.imports))
        intake.reports(opened, intake.clock())
        changed, arrival = set[str](), None
        for batch in imports.batches(records):
            if changes := self._imported(batch, changed):
                arrival = await follower.store.log.append(*changes)
                await intake.wait_for_results(arrival, ())
            await asyncio.sleep(0)
        await intake.wait_for_results(arrival, changed)
        return {"components": len(records), "changed": len(changed), "unused": intake.unused(records)}

    def _check_import(
        self, records: Mapping[str, ImportedHistory], known: Mapping[str, ImportedHistory]
    ) -> list[Observation]:
        """Returns the outages that it would open: for each component, at most one over the limit."""
        imports.check_is_past(records, self._intake.clock())
        opened: list[Observation] = []
        for component, record in records.items():
            rows = ImportedHistory.model_construct(outages=record.open_outages)
            found = imports.open_outages(component, known.get(component, _NO_HISTORY), rows)
            opened += islice(found, self._intake.admission.limits.sources + 1)
        return opened

    def _imported(self, batch: Mapping[str, ImportedHistory], changed: set[str]) -> list[Change]:
        """The changes that store what is new in a batch. Its components with any are added to `changed`."""
        new, observations = {}, list[Observation]()
        for component, record in batch.items():
            known = self._follower.ledger.imports.get(component, _NO_HISTORY)
            if known.merge(record) != known:
                new[component] = {"observed": record.observed, "outages": record.outages}
                observations += imports.open_outages(component, known, record)
        changed.update(new)
        return [Imported(new), self._intake.observed(observations, self._intake.clock())] if new else []
