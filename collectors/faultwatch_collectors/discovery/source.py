"""The plugin interface of discovery: a source is a config model with one method."""

from abc import abstractmethod
from collections.abc import Iterable, Mapping, Sequence

from faultwatch_collectors.collector import Collector, Context
from faultwatch_models.inventory import KEEP_CALLS, KEEP_GONE, Inventory
from faultwatch_models.status.imported import ImportedHistory
from faultwatch_models.status.observation import Observation
from faultwatch_models.status.schedule import Schedule
from faultwatch_models.values import Duration, Name, PositiveDuration


class Source(Collector):
    """Subclass this, add fields for your settings, and register it under `faultwatch.discovery`."""

    name: Name
    """The name of the model that it gives."""
    keep_calls: PositiveDuration = KEEP_CALLS
    """How long a call is remembered after it was last seen."""
    keep_gone: Duration = KEEP_GONE
    """How long a service that has vanished is listed, if nothing needs it."""

    @abstractmethod
    async def discover(self, context: Context) -> Inventory:
        """All that is there now. What is not listed has left, unless its origin is listed as silent.

        Raise `CannotTell` if nothing can be heard: the last inventory then stands, and goes stale.
        """

    async def recall(self, inventory: Inventory, context: Context) -> Mapping[str, Sequence[ImportedHistory]]:
        """By service, the history of each instance that it had before now. It is asked once, for rates."""
        return {}

    async def collect(self, context: Context) -> Iterable[Observation | Schedule]:
        """A source has a collector's settings, but its observations are derived from its inventory."""
        return ()
