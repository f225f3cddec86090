"""`faultwatch permit` as a process with only the ingest token: signals, terminals, the manual's scripts."""

import os
import pty
import signal
import subprocess
import sys
from contextlib import contextmanager, suppress

import pytest
import yaml

from tests.programs import FAULTWATCH, eventually, require
from tests.service.permit_manual import MEMBERS, example, shell_environment
from tests.service.test_permit_command import held, new_pair, take

TOKENS = {f"{role}_token": f"{role}-0123456789abcdef0123456789" for role in ("read", "ingest", "admin")}

# Notes each signal, and ends only when it is told to.
PATIENT = """
import pathlib, signal, time
for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
    signal.signal(number, lambda number, _: print(number, file=open("signals", "a"), flush=True))
pathlib.Path("ready").touch()
while not pathlib.Path("finish").exists():
    time.sleep(0.02)
raise SystemExit(5)
"""


@pytest.fixture(scope="module")
def service(module_lab):
    return module_lab.service({"etcd.yaml": example("# etcd.yaml")}, token=TOKENS["admin_token"], **TOKENS)


@pytest.fixture
def pair(service):
    return new_pair(service)


@pytest.fixture
def start(service, tmp_path):
    @contextmanager
    def start(*command, **streams):
        with (tmp_path / "stderr").open("w") as log:
            process = subprocess.Popen(
                command,
                cwd=tmp_path,
                env=shell_environment(service.url, TOKENS["ingest_token"]) | {"CI_JOB_URL": "job 1"},
                start_new_session=True,
                **{"stdin": subprocess.DEVNULL, "stderr": log} | streams,
            )
        try:
            yield process
        finally:
            (tmp_path / "finish").touch()
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
            process.wait()
        assert "Traceback" not in (tmp_path / "stderr").read_text()

    return start


def text_of(path):
    return path.read_text() if path.exists() else ""


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
def test_a_signal_is_passed_on_and_the_permit_outlasts_the_command(service, pair, start, tmp_path, number):
    with start(*FAULTWATCH, "permit", pair.a, "--", sys.executable, "-c", PATIENT) as process:
        eventually((tmp_path / "ready").exists)
        process.send_signal(number)
        assert eventually(lambda: text_of(tmp_path / "signals")).split() == [str(int(number))]
        assert held(service, pair.a)
        (tmp_path / "finish").touch()
        assert process.wait(60) == 5
    assert held(service, pair.a) == []


def test_a_signal_ends_the_wait(service, pair, start, tmp_path):
    take(service, pair.b)
    with start(*FAULTWATCH, "permit", pair.a, "--wait=1h", "--", "touch", "ran") as process:
        eventually(lambda: "waiting" in text_of(tmp_path / "stderr"))
        process.terminate()
        assert process.wait(60) == 143
    assert not (tmp_path / "ran").exists()


def test_an_abort_reaches_what_a_shell_started_and_waits_for_it(service, pair, start, tmp_path):
    command = ["sh", "-c", '"$0" -c "$1"; touch went-on', sys.executable, PATIENT]
    with start(*FAULTWATCH, "permit", pair.a, "--abort-on-risk", "--grace=1h", "--", *command) as process:
        eventually((tmp_path / "ready").exists)
        service.observe(pair.b, "down")
        assert eventually(lambda: text_of(tmp_path / "signals")).split() == ["15"]
        with pytest.raises(subprocess.TimeoutExpired):
            process.wait(0.5)
        assert held(service, pair.a)
        (tmp_path / "finish").touch()
        assert process.wait(60) == 143
    assert not (tmp_path / "went-on").exists()


def test_pipes_belong_to_the_command(pair, start):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with start(*FAULTWATCH, "permit", pair.a, "--", "cat", **pipes) as process:
        assert process.communicate(b"\xff bytes", 60)[0] == b"\xff bytes"


def test_at_a_terminal_the_command_reads_it_and_gets_ctrl_c_once(pair, start, tmp_path):
    keyboard, terminal = pty.openpty()
    log_in = "import os, sys; os.login_tty(0); os.execv(sys.argv[1], sys.argv[1:])"
    program = f"assert open('/dev/tty').readline() == 'secret\\n'\n{PATIENT}"
    command = [*FAULTWATCH, "permit", pair.a, "--", sys.executable, "-c", program]
    with start(sys.executable, "-c", log_in, *command, stdin=terminal) as process:
        os.write(keyboard, b"secret\n")
        eventually((tmp_path / "ready").exists)
        os.write(keyboard, b"\x03")
        eventually(lambda: text_of(tmp_path / "signals"))
        # This one is passed on, so a second SIGINT would have come before it.
        process.terminate()
        eventually(lambda: "15" in text_of(tmp_path / "signals"))
        (tmp_path / "finish").touch()
        assert process.wait(60) == 5
    assert text_of(tmp_path / "signals").split() == ["2", "15"]
    os.close(keyboard)
    os.close(terminal)


def test_a_closed_standard_error_does_not_end_the_watch(service, pair, start, tmp_path):
    command = ["sh", "-c", "touch ready; exec sleep 100"]
    with start(
        *FAULTWATCH, "permit", pair.a, "--abort-on-risk", "--", *command, stderr=subprocess.PIPE
    ) as process:
        process.stderr.close()
        eventually((tmp_path / "ready").exists)
        service.observe(pair.b, "down")
        assert process.wait(60) == 143
    assert held(service, pair.a) == []


def write_script(path, body):
    path.write_text(f"#!/bin/sh\n{body}\n")
    path.chmod(0o755)


def test_the_manuals_loop_restarts_each_host_and_stops_at_a_failure(service, start, tmp_path):
    write_script(tmp_path / "restart.sh", 'echo "$1 $FAULTWATCH_PERMIT" >> log; [ "$1" != etcd4 ] || exit 9')
    with start(require("bash"), "-c", example("for host")) as process:
        assert process.wait(120) == 9
    lines = [line.split() for line in text_of(tmp_path / "log").splitlines()]
    assert [host for host, _ in lines] == MEMBERS[:4]
    assert len({permit for _, permit in lines}) == 4
    assert [host for host in MEMBERS if held(service, host)] == []


def test_the_manuals_ci_job_tells_a_refusal_from_a_failure(service, start, tmp_path):
    job = yaml.safe_load(example("# .gitlab-ci.yml"))["upgrade"]
    script = "\n".join(job["script"])
    for code in (0, 1):
        write_script(tmp_path / "upgrade.sh", f"exit {code}")
        with start("sh", "-ec", script) as process:
            assert process.wait(60) == code
    others = [take(service, name) for name in MEMBERS[-2:]]
    with start("sh", "-ec", script.replace("--wait 30m", "--wait 1s")) as process:
        assert [process.wait(60)] == job["allow_failure"]["exit_codes"]
    for permit in others:
        service.call("DELETE", f"/permits/{permit['id']}")
