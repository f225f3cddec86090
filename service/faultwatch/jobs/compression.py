"""Compresses the documents of models in memory. It is done in the background, so that no load waits."""

from faultwatch.live.models.catalog import Catalog
from faultwatch.live.turns import run_in_turns
from faultwatch.live.work_queues import Throttle
from faultwatch_models.learning.pausing import pausable


async def compress_documents(catalog: Catalog, throttle: Throttle) -> None:
    documents, catalog.uncompressed = catalog.uncompressed, {}

    def compress() -> None:
        for document in pausable(documents.values()):
            document.compress()

    if documents:
        await run_in_turns(throttle, compress)
