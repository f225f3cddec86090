"""The three paths of "Getting started", as they are written, from a built wheel in an empty environment.

Only ports are changed, and the times of the rules and of Alertmanager.
"""

import json
import os
import re
import signal
import subprocess
import sys
from collections import defaultdict
from contextlib import ExitStack, contextmanager, suppress
from importlib.metadata import requires, version

import pytest
import yaml
from packaging.requirements import Requirement

from tests.collectors.servers import call, website
from tests.discovery.cluster import Cluster
from tests.long.test_notifications import inbox
from tests.programs import eventually, free_port, require, running
from tests.service.test_installing import UV, run, wheel
from tests.test_docs import GETTING_STARTED, ROOT, blocks, script_of

SHORT_TIMES = {
    "faultwatch rules ": "--critical-for 1s --high-for 2s --redundancy-for 5s ",
    "faultwatch alertmanager ": "--group-wait 3s --group-interval 1s ",
}


def dependencies(package, extras=()):
    for each in map(Requirement, requires(package) or ()):
        if not each.marker or any(each.marker.evaluate({"extra": extra}) for extra in ("", *extras)):
            yield each.name
            yield from dependencies(each.name, each.extras)


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """The programs of an environment with only what the wheel asks for, taken from uv's cache."""
    folder = tmp_path_factory.mktemp("installed")
    run(UV, "venv", "--offline", "--python", sys.executable, folder / "venv")
    install = [UV, "pip", "install", "--offline", "--python", folder / "venv"]
    # The cache holds the locked packages, but not all that uv would read to resolve them again.
    pins = {f"{name}=={version(name)}" for name in dependencies("faultwatch")}
    run(*install, "--no-deps", wheel(ROOT, folder), *pins)
    run(UV, "pip", "check", "--python", folder / "venv")
    return folder / "venv/bin"


class Reader:
    """Someone with the page, an empty folder and a shell."""

    def __init__(self, programs, folder):
        self.folder, self.ports = folder, defaultdict(free_port)
        self.page = re.sub(
            r"(127\.0\.0\.1:|start\.sh \w+ )(\d{4})\b",
            lambda found: f"{found[1]}{self.ports[found[2]]}",
            GETTING_STARTED.read_text(),
        )
        self.url = f"http://{self.address('9470')}"
        self._log = folder / "output"
        self._env = {
            "PATH": f"{programs}:{os.environ['PATH']}",
            "HOME": str(folder),
            "FAULTWATCH_URL": self.url,
            "FAULTWATCH_LISTEN": self.address("9470"),
        }
        require("curl")

    def address(self, written_port):
        return f"127.0.0.1:{self.ports[written_port]}"

    def section(self, title):
        return self.page.partition(f"\n## {title}\n")[2].partition("\n## ")[0]

    @contextmanager
    def following(self, text):
        """Gives what the commands printed. What they started runs until the block ends."""
        script = f"{script_of(text)}\ntouch finished\nwait"
        command, options = [require("bash"), "-c", script], {"cwd": self.folder, "env": self._env}
        with running(command, self._log, start_new_session=True, **options) as shell:
            try:
                eventually(lambda: (self.folder / "finished").exists() or shell.poll() is not None, 240)
                printed = self._log.read_text()
                assert shell.poll() is None
                assert "Traceback" not in printed
                yield printed
            finally:
                print(self._log.read_text())
                for file in self.folder.glob("*.pid"):
                    with suppress(ProcessLookupError):
                        os.kill(int(file.read_text()), signal.SIGTERM)


def missing_lines(section, printed):
    """The lines that the page shows as output, and that were not printed."""
    shown = [line for language, body in blocks(section) if language == "text" for line in body.splitlines()]
    assert shown
    return [line for line in shown if " ".join(line.split()) not in " ".join(printed.split())]


@contextmanager
def server(program, address, folder, *flags):
    command = [require(program), f"--web.listen-address={address}", *flags]
    with running(command, folder / f"{program}.log", cwd=folder) as process:
        is_ready = ["curl", "-fs", "--noproxy", "*", f"http://{address}/-/ready"]
        eventually(lambda: subprocess.run(is_ready, capture_output=True).returncode == 0)
        yield process


def test_i_run_prometheus(installed, tmp_path):
    reader, cluster = Reader(installed, tmp_path), Cluster()
    pods = [*cluster.deploy("shop/web").pods, *cluster.deploy("shop/db", replicas=1).pods]
    for pod, node in zip(pods, ["node-1", "node-0", "node-0"], strict=True):
        pod.node = node
    section = reader.section("I run Prometheus")
    for command, flags in SHORT_TIMES.items():
        section = section.replace(f"\n{command}", f"\n{command}{flags}")
    additions, receiver = (yaml.safe_load(body) for language, body in blocks(section) if language == "yaml")

    def query(expression):
        url = f"http://{reader.address('9090')}/api/v1/query"
        return call("POST", url, data={"query": expression}).json()["data"]["result"]

    with ExitStack() as stack:
        exporter = stack.enter_context(website())
        exporter.answer = lambda _: (200, cluster.text().encode(), {"Content-Type": "text/plain"})
        job = {"job_name": "kube-state-metrics", "static_configs": [{"targets": [exporter.address]}]}
        config = {"global": {"scrape_interval": "2s", "evaluation_interval": "1s"}, "scrape_configs": [job]}
        (tmp_path / "prometheus.yml").write_text(json.dumps(config))
        flags = ["--config.file=prometheus.yml", "--storage.tsdb.path=series"]
        prometheus = stack.enter_context(server("prometheus", reader.address("9090"), tmp_path, *flags))
        eventually(lambda: query("kube_pod_info"))

        printed = stack.enter_context(reader.following(section))
        assert re.search(r"green +prod/shop/db", printed) and re.search(r"green +prod/shop/web", printed)
        shown = call("GET", f"{reader.url}/page/view?view=map").text
        assert all(name in shown for name in ("shop/db", "shop/web", "node-0"))

        config |= additions | {"scrape_configs": [job, *additions["scrape_configs"]]}
        (tmp_path / "prometheus.yml").write_text(json.dumps(config))
        prometheus.send_signal(signal.SIGHUP)
        url, received = stack.enter_context(inbox())
        (tmp_path / "slack-url").write_text(f"{url}/chat")
        routing = yaml.safe_load((tmp_path / "alertmanager.yml").read_text())
        next(each for each in routing["receivers"] if each["name"] == receiver["name"]).update(receiver)
        (tmp_path / "alertmanager.yml").write_text(json.dumps(routing))
        flags = ["--config.file=alertmanager.yml", "--storage.path=alerts", "--cluster.listen-address="]
        stack.enter_context(server("prometheus-alertmanager", reader.address("9093"), tmp_path, *flags))
        eventually(lambda: query("faultwatch_tree_info"))

        cluster.lose_node("node-0")
        eventually(lambda: received["/chat"], 120)
        # The alert on the web servers comes later, and has had time to be sent if it were not inhibited.
        eventually(lambda: query('ALERTS{tree="shop/web"} offset 5s'))
        [message] = (each["attachments"][0] for each in received["/chat"])
        print(message["text"])
        assert missing_lines(section, message["text"]) == []
        assert message["title"].endswith("Restore node-0.")
        link = re.search(r"Why: (\S+)", message["text"])[1]
        assert "Restore node-0 first" in call("GET", link.replace("/?", "/page/view?")).text


@pytest.fixture(scope="module")
def shop(installed, tmp_path_factory):
    """The third path goes on from the second."""
    reader = Reader(installed, tmp_path_factory.mktemp("shop"))
    sections = [
        *map(reader.section, ["I have three servers and no monitoring", "Is our design good enough?"])
    ]
    with reader.following("".join(sections)) as printed:
        yield reader, sections, printed


def test_i_have_three_servers_and_no_monitoring(shop):
    reader, (section, _), printed = shop
    assert missing_lines(section, printed) == []
    assert "patched web2 safely" in printed and "too soon" not in printed
    assert call("GET", f"{reader.url}/api/v1/components/web1").json()["status"] == "up"


def test_is_our_design_good_enough(shop):
    reader, (_, section), printed = shop
    assert missing_lines(section, printed) == []

    def meets_objective():
        return call("GET", f"{reader.url}/api/v1/models/shop/trees/site").json()["meets_objective"]

    assert meets_objective() is False
    (reader.folder / "better.yaml").replace(reader.folder / "models/shop.yaml")
    eventually(meets_objective)
