"""Accidents to the embedded store's disk, folder and socket."""

import resource
import shutil
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest
import redis

from faultwatch.store.append_only_file import newest_file
from faultwatch.store.embedded import EmbeddedServer
from faultwatch.store.errors import StoreUnusable
from tests.programs import eventually
from tests.service.harness import PAIR


@contextmanager
def running(folder):
    server = EmbeddedServer(folder)
    try:
        server.start()
        with redis.Redis.from_url(server.url, decode_responses=True) as client:
            yield client
    finally:
        server.stop()


@pytest.mark.long
def test_a_full_disk_is_steadily_unreachable_with_its_cause_until_there_is_room(lab):
    service = lab.service()
    service.observe("a", "up", detail="x" * 500)
    # There is room for small writes, but not for many observations.
    limit = newest_file(service.data).stat().st_size + 40_000
    for pid in (service.process.pid, service.embedded_pid()):
        resource.prlimit(pid, resource.RLIMIT_FSIZE, (limit, resource.RLIM_INFINITY))
    batch = [{"component": f"c{number}", "status": "up", "detail": f"{number:400}"} for number in range(120)]
    refused = service.http.post("/api/v1/observations", json=batch)
    assert (refused.status_code, "writing to the AOF file" in refused.json()["detail"]) == (503, True)

    servers = set()

    def stays_unreachable_through_revivals():
        assert service.metric("store_reachable") == 0
        with suppress(redis.RedisError):
            servers.add(service.embedded_pid())
        return len(servers) >= 3

    eventually(stays_unreachable_through_revivals)
    assert service.log.count("was started again") == 1
    assert "make room on its disk" in service.log
    resource.prlimit(service.process.pid, resource.RLIMIT_FSIZE, (resource.RLIM_INFINITY,) * 2)
    eventually(lambda: service.metric("store_reachable") == 1)
    assert service.call("POST", "/observations", batch)["stored"] == len(batch)


@pytest.mark.long
def test_a_replica_with_nothing_to_write_finds_out_that_the_disk_is_full(lab):
    service = lab.service()
    file, pid = newest_file(service.data), service.embedded_pid()
    # The limit holds for the logs too, which must stay below it.
    with redis.Redis(unix_socket_path=(service.data / "socket-path").read_text()) as client:
        client.set("filler", "x" * 50_000)
    for each in (service.process.pid, pid):
        resource.prlimit(each, resource.RLIMIT_FSIZE, (file.stat().st_size, resource.RLIM_INFINITY))
    eventually(lambda: service.metric("store_reachable") == 0)
    eventually(lambda: "File too large" in service.log or "Short write" in service.log)


@pytest.mark.long
def test_a_deleted_data_folder_is_a_loss_that_the_command_recovers_from(lab):
    service = lab.service()
    service.put("pair", PAIR)
    service.observe("a", "down")
    assert "Nothing was changed" in service.cli("recover", "--accept").stdout
    shutil.rmtree(service.data.rename(lab.folder / "deleted"))
    eventually(lambda: "came back empty" in service.log)
    tree = service.tree("pair", "db")
    assert (tree["true_events"], tree["stale"]) == (["a"], True)
    assert service.cli("recover").returncode == service.cli("recover", "--keep", "--accept").returncode == 2
    assert "Models: 1. Components: 1." in service.cli("recover", "--keep").stdout
    service.kill()
    assert service.start().tree("pair", "db")["true_events"] == ["a"]


@pytest.mark.parametrize("name", ["short", "long" * 30])
def test_a_copy_of_a_folder_leaves_the_originals_server_alone(tmp_path, name):
    original, copy = tmp_path / name, tmp_path / "copy"
    with running(original) as client:
        client.set("key", "original")
        shutil.copytree(original, copy, ignore=shutil.ignore_patterns("*.sock"))
        with running(copy) as other:
            assert other.getset("key", "copy") == "original"
        client.connection_pool.disconnect()
        assert client.get("key") == "original"
    assert not Path((original / "socket-path").read_text()).exists()


def test_a_server_whose_socket_was_removed_is_started_again(tmp_path):
    server = EmbeddedServer(tmp_path / ("long" * 30))
    try:
        server.start()
        assert not server.revive()
        shutil.rmtree(Path(server.url.removeprefix("unix://")).parent)
        assert server.revive()
        with redis.Redis.from_url(server.url) as client:
            assert client.ping()
    finally:
        server.stop()


SET = b"*3\r\n$3\r\nSET\r\n$3\r\nkey\r\n$4\r\ntorn\r\n"
MULTI = b"*1\r\n$5\r\nMULTI\r\n"


def with_tail(folder, tail):
    with running(folder) as client:
        client.set("key", "kept")
    file = newest_file(folder)
    whole = file.read_bytes()
    file.write_bytes(whole + tail)
    return file, whole


@pytest.mark.parametrize(
    "tail",
    [bytes(4096), SET[:-4], SET[:-4] + bytes(99), MULTI + SET, MULTI + SET + bytes(9), b"\xff junk\r\n"],
    ids=["zeros", "cut", "cut, zeros", "transaction", "transaction, zeros", "junk"],
)
def test_a_torn_tail_is_trimmed_and_a_copy_is_kept(tmp_path, caplog, tail):
    _, whole = with_tail(tmp_path, tail)
    with running(tmp_path) as client:
        assert client.get("key") == "kept"
    (copy,) = tmp_path.glob("torn-*.aof")
    assert copy.read_bytes() == whole + tail
    assert f"{len(tail)} bytes" in caplog.text
    assert str(copy) in caplog.text


def test_damage_before_later_writes_is_left_alone_with_advice_that_works(tmp_path):
    file, whole = with_tail(tmp_path, bytes(50) + SET)
    with (
        pytest.raises(StoreUnusable, match=f"faultwatch restore.*truncate -s {len(whole)} "),
        running(tmp_path),
    ):
        pass
    assert file.read_bytes() == whole + bytes(50) + SET


@pytest.mark.parametrize("pattern", ["*.base.*", "*.manifest"])
def test_advice_on_other_damage_names_no_missing_program(tmp_path, pattern):
    file, _ = with_tail(tmp_path, b"")
    next(file.parent.glob(pattern)).write_bytes(b"damaged\n")
    with pytest.raises(StoreUnusable, match="faultwatch restore") as refusal, running(tmp_path):
        pass
    assert "check-aof" not in str(refusal.value)
