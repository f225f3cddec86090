"""A replica's copy of the store."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from faultwatch.live.state.ledger import Ledger
from faultwatch.store.changes import (
    Registered,
    StoredModel,
)
from faultwatch_models.status.reports import SETTLED, Arrival


@dataclass
class Contents:
    """All that a replica has read from the store, and so could write back."""

    epoch: str = ""
    position: Arrival = SETTLED
    ledger: Ledger = field(default_factory=Ledger)
    revision: int = 0
    models: dict[str, StoredModel] = field(default_factory=dict)
    cursors: dict[str, str] = field(default_factory=dict)

    def update(self, registrations: Sequence[Registered], cursors: Mapping[str, str]) -> None:
        for change in registrations:
            if change.revision > self.revision:
                models = self.models | change.stored_models()
                self.models = {name: model for name, model in models.items() if model}
                self.revision = change.revision
        for name, cursor in cursors.items():
            if cursor:
                self.cursors[name] = cursor
            else:
                self.cursors.pop(name, None)
