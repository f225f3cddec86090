"""Memory that was freed goes back to the system."""

import platform
import subprocess
import sys
from pathlib import Path

import pytest
import redis

from faultwatch.store.embedded import EmbeddedServer

pytestmark = pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="only glibc is tuned")

# A thread takes 100 MiB in small blocks, of which one in a hundred is kept.
FRAGMENTING = """
import sys, threading
from faultwatch.live.allocator import release_free_memory, use_one_arena

def fragment():
    kept.extend([b"x" * size for size in [10_000] * 10_000][::100])

kept = []
use_one_arena()
thread = threading.Thread(target=fragment)
thread.start()
thread.join()
for _ in range(2):
    print(flush=True)
    sys.stdin.readline()
    release_free_memory()
"""


def resident_mib(pid):
    lines = Path(f"/proc/{pid}/status").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith("RssAnon:")) / 1024


def test_the_service_releases_holes_in_its_heap():
    command, sizes = [sys.executable, "-c", FRAGMENTING], []
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0) as process:
        for _ in range(2):
            process.stdout.readline()
            sizes.append(resident_mib(process.pid))
            process.stdin.write(b"\n")
    assert sizes[0] - sizes[1] > 80


def test_the_embedded_store_keeps_no_copies_of_a_script_s_arguments(tmp_path):
    server = EmbeddedServer(tmp_path)
    server.start()
    try:
        with redis.Redis.from_url(server.url) as client:
            pid = client.info()["process_id"]
            before = resident_mib(pid)
            models = [f"{number:>25000}" for number in range(400)]
            client.eval(
                "for i, model in ipairs(ARGV) do redis.call('HSET', 'models', i, model) end", 0, *models
            )
            client.eval("collectgarbage()", 0)
        with redis.Redis.from_url(server.url) as client:
            assert client.hlen("models") == len(models)
            assert resident_mib(pid) - before < 1.6 * sum(map(len, models)) / 2**20
    finally:
        server.stop()
