"""What a Redis that others run may do: fail over behind one address, evict, restrict commands, use TLS."""

import asyncio
from contextlib import suppress

import pytest
import trustme

from faultwatch.store import Store, keys, migrations
from faultwatch.store.connection import connect
from faultwatch.store.errors import StoreUnavailable, StoreUnusable
from tests.programs import eventually, free_port
from tests.service.harness import PAIR
from tests.service.inside import done, inside, soon


def open_store(url):
    async def run():
        store = Store(connect(url), "replica")
        try:
            await store.open()
        finally:
            await store.close()

    asyncio.run(run())


def test_after_a_failover_behind_one_address_every_connection_moves(lab):
    old = lab.redis("--save", "", "--repl-diskless-sync-delay", 0)
    new = lab.redis("--save", "", "--replicaof", "127.0.0.1", old.port)
    eventually(lambda: new.client.info()["master_link_status"] == "up")
    behind = [old]

    async def pipe(reader, writer):
        with suppress(OSError):
            while data := await reader.read(2**16):
                writer.write(data)
        writer.close()

    async def forward(reader, writer):
        far_reader, far_writer = await asyncio.open_connection("127.0.0.1", behind[0].port)
        await asyncio.gather(pipe(reader, far_writer), pipe(far_reader, writer))

    async def scenario():
        front = await asyncio.start_server(forward, "127.0.0.1", 0)
        url = f"redis://127.0.0.1:{front.sockets[0].getsockname()[1]}/0"
        async with front, inside(old, redis_url=url) as (monitor, http):

            async def takes_a_write():
                reply = await http.post("/api/v1/observations", json={"component": "a", "status": "down"})
                return reply.is_success

            await soon(lambda: new.client.exists(keys.META))
            new.client.replicaof("no", "one")
            # The demoted server follows nothing, so a reader that stayed with it would see no more.
            old.client.replicaof("127.0.0.1", free_port())
            behind[0] = new
            await soon(takes_a_write)
            await soon(lambda: "a" in monitor.replica.follower.ledger.timelines and not monitor.doubts)

    asyncio.run(scenario())


def test_no_key_has_an_expiry_and_old_histories_go_all_the_same(empty_redis):
    client = empty_redis.client
    client.zadd(keys.STEPS + "removed/tree", {"{}": 1})

    async def scenario():
        async with inside(empty_redis, retention={"reorder_window": 1}) as (_, http):
            await done(http.put("/api/v1/models/pair", content=PAIR))
            await soon(lambda: client.keys(keys.STEPS + "*") == [keys.STEPS + "pair/db"])

    asyncio.run(scenario())
    assert client.info("keyspace")["db0"]["expires"] == 0


def test_a_migration_that_was_cut_short_runs_again_and_removes_the_expiries(empty_redis, monkeypatch):
    client, steps = empty_redis.client, keys.STEPS + "m/t"
    client.hset(keys.META, mapping={"format": 1, "head": "0-0", "checkpoint": "0-0", "revision": 0})
    client.zadd(steps, {"{}": 1})
    client.expire(steps, 1000)

    async def killed(_):
        raise OSError

    with monkeypatch.context() as patch:
        patch.setitem(migrations.STEPS, 1, (*migrations.STEPS[1], killed))
        with pytest.raises(StoreUnavailable):
            open_store(empty_redis.url)
    assert client.hget(keys.META, "format") == "1"
    open_store(empty_redis.url)
    meta = client.hgetall(keys.META)
    assert (meta["format"], client.ttl(steps), client.zcard(steps)) == (str(keys.FORMAT), -1, 1)
    open_store(empty_redis.url)
    assert client.hgetall(keys.META) == meta


def test_without_info_the_policy_is_read_another_way_or_there_is_a_warning(lab, caplog):
    server = lab.redis("--save", "", "--maxmemory", "50mb", "--maxmemory-policy", "allkeys-lru")
    url = server.url.replace("//", "//fw:secret@")
    rules = "on", ">secret", "~faultwatch:*", "+@all", "-@dangerous"
    server.client.execute_command("ACL", "SETUSER", "fw", *rules)
    open_store(url)
    assert "eviction policy cannot be checked" in caplog.text
    server.client.execute_command("ACL", "SETUSER", "fw", "+config|get")
    with pytest.raises(StoreUnusable, match="may evict"):
        open_store(url)


def test_sentinel_with_a_certificate_that_names_a_host(lab):
    authority, ca, key = trustme.CA(), lab.folder / "ca.pem", lab.folder / "key.pem"
    authority.cert_pem.write_to_path(ca)
    authority.issue_cert("localhost").private_key_and_cert_chain_pem.write_to_path(key)
    tls = "--tls-cert-file", key, "--tls-key-file", key, "--tls-ca-cert-file", ca, "--tls-auth-clients", "no"
    master, sentinel = free_port(), free_port()
    lab.redis("--save", "", "--tls-port", master, *tls)
    (settings := lab.folder / "sentinel.conf").write_text(
        "sentinel resolve-hostnames yes\nsentinel announce-hostnames yes\n"
        f"sentinel monitor named localhost {master} 1\nsentinel monitor numbered 127.0.0.1 {master} 1\n"
    )
    lab.redis(settings, "--sentinel", "--tls-port", sentinel, "--tls-replication", "yes", *tls)
    url = f"rediss+sentinel://localhost:{sentinel}/{{}}/0?ssl_ca_certs={ca}"
    open_store(url.format("named"))
    with pytest.raises(StoreUnavailable, match=r"announce-hostnames yes.*ssl_check_hostname=false"):
        open_store(url.format("numbered"))
    open_store(url.format("numbered") + "&ssl_check_hostname=false")
