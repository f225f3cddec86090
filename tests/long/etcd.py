"""A real etcd cluster on loopback, a supervisor that restarts its members slowly, and a client that reads."""

import threading
import time
from base64 import b64encode
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import httpx

from tests.programs import eventually, free_port, require
from tests.service.harness import Process

KEY, VALUE = b64encode(b"key").decode(), b64encode(b"value").decode()
SLOW_START = 4
# Long enough that a busy machine is not taken for a missing member. One that is stopped refuses at once.
PATIENCE = 20


class Member(Process):
    def __init__(self, folder, name):
        super().__init__(folder / name, "etcd")
        self.name, self.peer_url = name, f"http://127.0.0.1:{free_port()}"

    def start(self, members):
        flags = {
            "name": self.name,
            "data-dir": "data",
            "listen-client-urls": self.url,
            "advertise-client-urls": self.url,
            "listen-peer-urls": self.peer_url,
            "initial-advertise-peer-urls": self.peer_url,
            "initial-cluster": ",".join(f"{each.name}={each.peer_url}" for each in members),
        }
        arguments = [require("etcd"), *(f"--{flag}={value}" for flag, value in flags.items())]
        self.spawn(arguments, {"no_proxy": "127.0.0.1"})


class Client(threading.Thread):
    """Makes linearizable reads without pause, and notes a verdict on each.

    A read that no member can serve is not yet a lost quorum, since Raft also pauses to elect a leader. The
    two differ in whether a majority is there to vote. So the client then asks each member for a serializable
    read, which needs no leader. The verdict is `lost` if a majority is silent, and otherwise `election`.
    """

    def __init__(self, members):
        super().__init__(daemon=True)
        self.members, self.verdicts, self.done = members, [], threading.Event()
        self.http = httpx.Client(trust_env=False)

    def reads(self, member, *, serializable=False, timeout=PATIENCE):
        body = {"key": KEY, "serializable": serializable}
        with suppress(httpx.TransportError):
            reply = self.http.post(f"{member.url}/v3/kv/range", json=body, timeout=timeout)
            return reply.is_success and [each["value"] for each in reply.json().get("kvs", ())] == [VALUE]
        return False

    def writes(self):
        with suppress(httpx.TransportError):
            body = {"key": KEY, "value": VALUE}
            return self.http.post(f"{self.members[0].url}/v3/kv/put", json=body).is_success

    def _verdict(self):
        if any(self.reads(member, timeout=0.5) for member in self.members):
            return "read"
        # Members are asked in turn. Those that are silent in two turns were all away between the two.
        silent = self.members
        for _ in range(2):
            silent = [member for member in silent if not self.reads(member, serializable=True)]
        return "lost" if len(silent) > len(self.members) / 2 else "election"

    def run(self):
        while not self.done.wait(0.05):
            self.verdicts.append(self._verdict())

    def await_outcome(self):
        """Wait until a new read succeeds, unless the quorum was lost. So an election must come to an end."""
        seen = len(self.verdicts) + 1
        eventually(lambda: self.done.is_set() or "lost" in self.verdicts or "read" in self.verdicts[seen:])


class Cluster:
    """A POST to `restart_url`/NAME stops a member and returns. The member comes back some seconds later."""

    def __init__(self, folder, names):
        self.members = [Member(folder, name) for name in names]
        self.client = Client(self.members)
        self.restarted, self.running_after_stops = [], []
        self.may_start = threading.Event()
        """While this is cleared, a member that was stopped stays so."""
        self.may_start.set()
        cluster = self

        class Supervisor(BaseHTTPRequestHandler):
            def do_POST(self):
                [member] = [each for each in cluster.members if f"/{each.name}" == self.path]
                cluster._stop(member)
                self.send_response(204)
                self.end_headers()
                cluster._start_slowly(member)

            def log_message(self, *_):
                pass

        self._supervisor = ThreadingHTTPServer(("127.0.0.1", free_port()), Supervisor)
        # So that closing it waits for the restarts that are under way.
        self._supervisor.daemon_threads = False
        self.restart_url = f"http://127.0.0.1:{self._supervisor.server_port}"
        threading.Thread(target=self._supervisor.serve_forever, args=[0.05], daemon=True).start()

    def start(self):
        for member in self.members:
            member.start(self.members)
        eventually(self.client.writes)
        eventually(self.is_whole)
        self.client.start()

    def is_whole(self):
        return all(self.client.reads(member) for member in self.members)

    def _make_leader(self, member):
        """As far as the cluster can at present. Only the leader accepts the request."""
        with suppress(httpx.TransportError, KeyError):
            status = self.client.http.post(f"{member.url}/v3/maintenance/status", json={}, timeout=1).json()
            body = {"targetID": status["header"]["member_id"]}
            for each in self.members:
                with suppress(httpx.ConnectError):
                    self.client.http.post(
                        f"{each.url}/v3/maintenance/transfer-leadership", json=body, timeout=1
                    )

    def _stop(self, member):
        # The worst case: during an election, the members that still run fail their health checks too.
        self._make_leader(member)
        member.kill()
        self.running_after_stops.append(sum(each.process.poll() is None for each in self.members))

    def _start_slowly(self, member):
        time.sleep(SLOW_START)
        self.may_start.wait()
        self.client.await_outcome()
        member.start(self.members)
        self.restarted.append(member.name)

    def close(self):
        self.client.done.set()
        self.may_start.set()
        self._supervisor.shutdown()
        self._supervisor.server_close()
        for member in self.members:
            if member.process:
                member.kill()
        if self.client.is_alive():
            self.client.join()
        self.client.http.close()
