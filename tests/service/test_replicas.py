"""Several replicas on one Redis, and faults of each, under steady writes."""

import signal
import socket
import time

import pytest
import trustme

from tests.programs import eventually, free_port
from tests.service.harness import PAIR
from tests.service.lab import DURABLE
from tests.service.writers import writing

LEARNING = PAIR.replace("{probability: 0.02}", "{mtbf: 30d, mttr: 1h}")
NEVER_MS = 600_000


def replicas(lab, url, count=2, **settings):
    settings = {"lease": 2, "retention": {"reorder_window": 1}} | settings
    started = [lab.service(start=False, redis_url=url, **settings).start(wait=False) for _ in range(count)]
    return [each.wait_for(lambda each=each: each.http.get("/readyz").is_success) for each in started]


def answers(service):
    return service.get("/risk", all=True), service.get("/components"), service.component("a")["outages"]


def assert_converged(lab, services, writer):
    fresh = lab.service(**services[0].settings)
    assert writer.lost(fresh) == []
    eventually(lambda: all(answers(each) == answers(fresh) for each in services))


def is_stale(service):
    return service.get("/risk")["stale"]


@pytest.mark.long
def test_a_collector_runs_on_one_replica_and_moves_when_that_one_is_killed(lab):
    target = lab.target()
    probe = {"type": "http", "component": "b", "url": target.url, "interval": 0.2, "timeout": 20, "ttl": 60}
    pair = replicas(lab, lab.redis().url, collectors=[probe])
    pair[0].put("store", PAIR)

    def runs():
        return {each: each.metric("collector_runs_total") for each in pair}

    eventually(lambda: max(runs().values()) >= 3)
    holder, other = sorted(pair, key=runs().get, reverse=True)
    assert (len(holder.samples("collector_up")), len(other.samples("collector_up"))) == (1, 0)
    with writing(pair) as writer:
        writer.goes_on()
        holder.kill()
        target.stop()
        eventually(lambda: other.component("b")["status"] == "down")
        writer.goes_on()
    assert_converged(lab, [other], writer)


@pytest.mark.long
def test_replicas_ride_out_a_killed_a_paused_and_a_full_redis(lab):
    store = lab.redis()
    pair = replicas(lab, store.url)
    pair[0].put("store", PAIR)
    prometheus = lab.prometheus(pair, pair[0].http.get("/api/v1/rules?down_for=0s&high_for=1h").text)

    def rides_out(start, end):
        start()
        eventually(lambda: all(map(is_stale, pair)))
        reply = pair[0].http.get("/api/v1/models/store/trees/db")
        assert (reply.status_code, reply.json()["stale"], reply.headers["Faultwatch-Stale"]) == (
            200,
            True,
            "true",
        )
        assert (
            pair[0].http.post("/api/v1/observations", json={"component": "z", "status": "up"}).status_code
            == 503
        )
        assert not pair[1].call("POST", "/what-if", {"set": {"b": "up"}, "max_level": "red"})["gate"][
            "passed"
        ]
        eventually(
            lambda: [each["labels"]["alertname"] for each in prometheus.firing()] == ["FaultwatchDown"]
        )
        end()
        eventually(lambda: not any(map(is_stale, pair)) and not prometheus.firing())
        writer.goes_on()

    def memory(limit):
        return lambda: store.client.config_set("maxmemory", limit)

    def sending(number):
        return lambda: store.process.send_signal(number)

    eventually(lambda: len(prometheus.query("faultwatch_tree_info")) == 2)
    with writing(pair) as writer:
        writer.goes_on()
        rides_out(store.kill, store.start)
        rides_out(sending(signal.SIGSTOP), sending(signal.SIGCONT))
        rides_out(memory(1), memory(0))
    assert writer.refusals == {503}
    assert_converged(lab, pair, writer)


@pytest.mark.long
def test_a_replica_that_fell_behind_the_trimmed_stream_reloads(lab):
    store = lab.redis()
    ahead, behind = replicas(lab, store.url, lease=0.5)
    ahead.put("store", LEARNING)
    behind.process.send_signal(signal.SIGSTOP)
    with writing([ahead]) as writer:
        writer.goes_on(100)
    ahead.put("later", PAIR)
    eventually(lambda: store.client.xlen("faultwatch:changes") < 5)
    behind.process.send_signal(signal.SIGCONT)
    assert_converged(lab, [ahead, behind], writer)
    assert "missed changes" in behind.log


class SentinelGroup:
    """A master, its Redis replica, and a Sentinel that takes no stall of the machine for a failure."""

    def __init__(self, lab):
        options = *DURABLE, "--repl-diskless-sync-delay", 0
        self.master = lab.redis(*options)
        self.standby = lab.redis(*options, "--replicaof", "127.0.0.1", self.master.port)
        eventually(lambda: self.standby.client.info()["master_link_status"] == "up")
        (settings := lab.folder / "sentinel.conf").write_text(
            f"sentinel monitor fw 127.0.0.1 {self.master.port} 1\n"
            f"sentinel down-after-milliseconds fw {NEVER_MS}\nsentinel failover-timeout fw 3000\n"
        )
        sentinel = lab.redis(settings, "--sentinel")
        self._sentinel, self.url = sentinel.client, f"redis+sentinel://127.0.0.1:{sentinel.port}/fw"
        # After a stall of two seconds it would do nothing for 30, and then find the standby too old to use.
        self._sentinel.execute_command("SENTINEL", "DEBUG", "tilt-trigger", NEVER_MS)
        eventually(lambda: self._sentinel.sentinel_slaves("fw"))

    def kill_master(self):
        self.master.kill()
        self._sentinel.sentinel_set("fw", "down-after-milliseconds", 1500)

    def has_failed_over(self):
        """Ask this before the standby, whose clients Sentinel disconnects as it promotes it."""
        if self._sentinel.sentinel_master("fw")["port"] != self.standby.port:
            return False
        self._sentinel.sentinel_set("fw", "down-after-milliseconds", NEVER_MS)
        return True


@pytest.mark.long
def test_what_a_sentinel_failover_lost_is_written_again(lab):
    group = SentinelGroup(lab)
    master, standby, service = group.master, group.standby, lab.service(redis_url=group.url)
    eventually(lambda: standby.client.exists("faultwatch:meta"))
    standby.client.config_set("masterauth", "keeps the link down")
    master.client.client_kill_filter(_type="replica")
    service.put("store", PAIR)
    service.observe("a", "down")
    log = master.client.xrange("faultwatch:changes")
    assert not standby.client.exists("faultwatch:changes")
    group.kill_master()

    def is_mended():
        assert service.tree("store", "db")["true_events"] == ["a"]
        is_rewritten = group.has_failed_over() and standby.client.xrange("faultwatch:changes") == log
        return is_rewritten and not is_stale(service)

    eventually(is_mended)
    assert "faultwatch recover" not in service.log


@pytest.mark.long
def test_a_sentinel_failover_loses_nothing_that_a_redis_replica_was_waited_for(lab):
    group = SentinelGroup(lab)
    pair = replicas(lab, group.url, redis_min_replicas=1)
    # A write is refused if the standby is two seconds late.
    eventually(lambda: pair[0].http.put("/api/v1/models/store", content=PAIR).is_success)
    with writing(pair) as writer:
        writer.goes_on()
        group.kill_master()
        eventually(group.has_failed_over)
        lab.redis(*DURABLE, "--replicaof", "127.0.0.1", group.standby.port)
        writer.goes_on()
    assert_converged(lab, pair, writer)


def test_shards_export_each_tree_once_and_any_answers_for_all(lab):
    url = lab.redis().url
    shards = [lab.service(redis_url=url, shard=f"{number}/2") for number in range(2)]
    names = [f"model{number}" for number in range(8)]
    for name in names:
        shards[0].put(name, LEARNING)
    shards[1].observe("a", "down")

    def exported(metric):
        return [[next(iter(sample.labels.values())) for sample in each.samples(metric)] for each in shards]

    eventually(lambda: sum(map(len, exported("tree_probability"))) == len(names))
    assert all(exported("tree_probability"))
    assert sorted(name for own in exported("component_status") for name in own) == ["a", "b"]
    for each in shards:
        eventually(lambda each=each: all(each.tree(name, "db")["true_events"] == ["a"] for name in names))
        assert len(each.call("POST", "/what-if", {"set": {"b": "down"}})["trees"]) == len(names)
        eventually(lambda each=each: all(each.tree(name, "db", "/history")["steps"] for name in names))


def test_redis_with_tls_and_a_password(lab):
    authority, port = trustme.CA(), free_port()
    authority.cert_pem.write_to_path(ca := lab.folder / "ca.pem")
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(
        key := lab.folder / "key.pem"
    )
    tls = ["--tls-port", port, "--tls-cert-file", key, "--tls-key-file", key, "--tls-auth-clients", "no"]
    lab.redis(*DURABLE, *tls, "--requirepass", "s3cret")
    url = f"rediss://127.0.0.1:{port}/0"
    trusting = f"{url}?ssl_ca_certs={ca}"
    service = lab.service(redis_url=trusting, env={"FAULTWATCH_REDIS_PASSWORD": "s3cret"})
    assert service.observe("a", "up")["stored"] == 1

    wrong = lab.service(start=False, redis_url=trusting, redis_password="gu3ss").start(wait=False)
    doubting = lab.service(start=False, redis_url=url, redis_password="s3cret").start(wait=False)
    assert wrong.process.wait(60) == 2
    assert "refused the user name or password" in wrong.log
    eventually(lambda: "certificate verify failed" in doubting.log)
    assert "s3cret" not in service.log + doubting.log
    assert "gu3ss" not in wrong.log


def test_sigterm_lets_a_request_finish_and_frees_the_leases(lab):
    store = lab.redis()
    service = lab.service(redis_url=store.url)
    body = b'{"component": "last", "status": "down"}'
    head = f"POST /api/v1/observations HTTP/1.1\r\nHost: localhost\r\nContent-Length: {len(body)}\r\n"
    with socket.create_connection(("127.0.0.1", service.port)) as connection:
        connection.sendall(f"{head}Expect: 100-continue\r\n\r\n".encode())
        assert connection.recv(1000).startswith(b"HTTP/1.1 100")
        service.process.terminate()
        eventually(lambda: "stopping" in service.log)
        time.sleep(0.3)
        connection.sendall(body)
        assert connection.recv(1000).startswith(b"HTTP/1.1 200")
    assert service.process.wait(60) == 0
    assert store.client.hgetall("faultwatch:replicas") == {}
