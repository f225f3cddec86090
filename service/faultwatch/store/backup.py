"""The whole store as one gzipped file of JSON lines, and back."""

import gzip
import zlib
from collections.abc import Mapping
from typing import Any

from pydantic_core import from_json, to_json

from faultwatch.store import Store, keys
from faultwatch.store.changes import StoredModel
from faultwatch.store.errors import StoreUnusable, translated
from faultwatch.store.integrity import DECIDE, EMPTIED, LUA, new_epoch
from faultwatch.store.memories import Mark
from faultwatch.store.migrations import migrate, require_format
from faultwatch.store.risk_history import step_keys
from faultwatch_models import InputError, Problem

_HASHES = (keys.META, keys.COMPONENTS, keys.MODELS, keys.CURSORS, keys.LEASES)

# KEYS: the cache of compiled models. ARGV: the epoch that has the loss, the new one, the revision,
# the mark of what is kept or nothing, then triples of a key, a name and a value.
_REPLACE = """
if meta('epoch') ~= ARGV[1] or meta('loss') == '' then return 0 end
redis.call('DEL', KEYS[1], unpack(sized))
for i = 5, #ARGV, 3 do redis.call('HSET', ARGV[i], ARGV[i + 1], ARGV[i + 2]) end
redis.call('HSET', META, 'head', '0-0', 'checkpoint', '0-0', 'revision', ARGV[3])
redis.call('HDEL', META, 'loss', 'guard')
begin_epoch(ARGV[2], 'decision')
if ARGV[4] ~= '' then redis.call('HSET', META, 'kept', ARGV[4]) end
return 1
"""

# A full Redis refuses a transaction, even one that only reads. KEYS: the log, then the hashes.
_READ = """#!lua flags=no-writes
local found = {redis.call('XRANGE', KEYS[1], '-', '+')}
for i = 2, #KEYS do found[i] = redis.call('HGETALL', KEYS[i]) end
return found
"""


def _fields(pairs: list[str]) -> dict[str, str]:
    return dict(zip(pairs[::2], pairs[1::2], strict=True))


async def back_up(store: Store) -> bytes:
    """One moment of the store. It may be in use."""
    with translated():
        state = await store.inspect()
        if loss := state.loss or state.damage:
            remedy = store.location._replace(url="").remedy(replace=loss != EMPTIED)
            raise StoreUnusable(f"the store {loss}, so no backup was made over a good one. {remedy}")
        trees = await step_keys(store.redis)
        reply: Any = await store.redis.eval(_READ, 1 + len(_HASHES), keys.CHANGES, *_HASHES)
        entries = [(stream_id, _fields(pairs)) for stream_id, pairs in reply[0]]
        hashes = [_fields(pairs) for pairs in reply[1:]]
        if not hashes[0]:
            raise StoreUnusable("there is nothing to back up: faultwatch has never used this store")
        version = require_format(hashes[0].get("format"), "the store")
        records: list[Any] = [{"faultwatch_backup": version}]
        for key, fields in zip(_HASHES, hashes, strict=True):
            records += (["hash", key, *field] for field in sorted(fields.items()))
        records += (["stream", keys.CHANGES, *entry] for entry in entries)
        for key in trees:
            steps: Any = await store.redis.zrange(key, 0, -1, withscores=True)
            records += (["steps", key, *step] for step in steps)
    return gzip.compress(b"".join(to_json(record) + b"\n" for record in records), compresslevel=6)


def _read(content: bytes, file: str) -> list[Any]:
    try:
        header, *records = map(from_json, gzip.decompress(content).splitlines())
        require_format(header["faultwatch_backup"], file)
        shapes = {"hash": str, "stream": dict, "steps": float}
        if not all(
            key.startswith(keys.PREFIX) and isinstance(name, str) and isinstance(value, shapes[kind])
            for kind, key, name, value in records
        ) or not any(record[1] == keys.META for record in records):
            raise ValueError
    except (OSError, EOFError, zlib.error, ValueError, LookupError, TypeError, AttributeError):
        raise InputError(Problem("this is not a whole faultwatch backup", file=file)) from None
    return records


async def restore(store: Store, content: bytes, file: str, *, replace: bool) -> None:
    """Put a backup in place of the store's contents, in one step. Replicas that are running reload."""
    records = _read(content, file)
    state = await store.inspect()
    if state.has_data and state.loss != EMPTIED and not replace:
        raise InputError(f"{store.location.store} is not empty; add --replace to discard what it holds")
    with translated():
        pipeline = store.redis.pipeline()
        pipeline.delete(*_HASHES, keys.CHANGES, keys.RUNS, keys.COMPILED, *await step_keys(store.redis))
        for kind, key, name, value in records:
            if kind == "hash":
                pipeline.hset(key, name, value)
            elif kind == "stream":
                pipeline.xadd(key, value, id=name)
            else:
                pipeline.zadd(key, {name: value})
        pipeline.eval(DECIDE, 0, new_epoch())
        await pipeline.execute()
    await migrate(store.redis)


async def replace_state(
    store: Store,
    lost_epoch: str,
    epoch: str,
    components: Mapping[str, bytes],
    revision: int,
    models: Mapping[str, StoredModel],
    cursors: Mapping[str, str],
    kept: Mark | None,
) -> bool:
    """End a loss with this checkpoint and an empty log. Returns False if another decision came first."""
    fields: list[tuple[str, str, str | bytes]] = [
        *((keys.COMPONENTS, name, text) for name, text in components.items() if text),
        *((keys.MODELS, name, to_json(model)) for name, model in models.items()),
        *((keys.CURSORS, name, cursor) for name, cursor in cursors.items()),
    ]
    values = [part for field in fields for part in field]
    header = lost_epoch, epoch, revision, to_json(kept) if kept else ""
    with translated():
        return bool(await store.redis.eval(f"#!lua{LUA}{_REPLACE}", 1, keys.COMPILED, *header, *values))
