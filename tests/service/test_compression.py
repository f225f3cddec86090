"""A model's document is compressed in memory, and stays the same document."""

import asyncio
import pickle

from pydantic_core import from_json, to_json

from faultwatch.jobs.compression import compress_documents
from faultwatch.live.models.catalog import Catalog
from faultwatch.live.models.compiler import stored_form
from faultwatch.live.models.documents import model_of
from faultwatch.live.work_queues import Throttle
from faultwatch.store.changes import StoredModel
from faultwatch.store.model_text import ModelText
from faultwatch_models import Model
from tests.service.inside import inside, soon


def test_a_compressed_text_is_the_same_text():
    for text in ("", '{"name":"Zürich 東京"}'):
        plain, compressed = ModelText(text), ModelText(text)
        compressed.compress()
        compressed.compress()
        for each in (compressed, pickle.loads(pickle.dumps(compressed))):
            assert (each.read(), len(each), each in {plain}) == (text, len(text), True)
        assert compressed != ModelText(f"{text} ")


def test_the_catalogs_documents_shrink_and_are_stored_as_before():
    model = Model.model_validate({"events": {f"e{n}": {"mtbf": n + 1, "mttr": 1} for n in range(200)}})
    catalog, stored = Catalog(), stored_form(model)
    catalog.update(1, {"kept": stored, "gone": stored_form(Model())})
    catalog.update(2, {"gone": None})
    assert list(catalog.uncompressed) == ["kept"]
    row, size = to_json(stored.to_row()), len(pickle.dumps(stored.document))
    asyncio.run(compress_documents(catalog, Throttle(0.005)))
    assert not catalog.uncompressed
    assert len(pickle.dumps(stored.document)) < size / 3
    assert to_json(stored.to_row()) == row
    assert StoredModel.from_row(from_json(row)) == stored
    assert model_of(stored.document) == model


def test_a_replica_holds_one_copy_of_a_document(empty_redis, tmp_path):
    (tmp_path / "m.yaml").write_text("events: {a: {probability: 0.1}}\ngates: {t: {or: [a]}}\n")

    async def scenario():
        async with inside(empty_redis, models=str(tmp_path)) as (monitor, _):
            replica = monitor.replica
            await soon(lambda: "m" in replica.catalog.models)
            assert replica.follower.contents.models["m"].document is replica.catalog.models["m"].document

    asyncio.run(scenario())
