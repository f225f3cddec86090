import os
import pty
import subprocess
import sys

from faultwatch.cli.printing import progress

# It works until it is told to stop, so that no test depends on how long anything takes.
SLOW = """
import sys
from faultwatch.cli.printing.progress import progress
with progress("Sweeping [red]x") as report:
    report(1, 4)
    sys.stdin.readline()
print("result")
"""


def start(stderr):
    environment = {"PATH": os.environ["PATH"], "TERM": "xterm"}
    return subprocess.Popen(
        [sys.executable, "-c", SLOW],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=stderr,
        env=environment,
    )


def test_a_terminal_sees_the_bar_and_the_output_stays_clean():
    screen, terminal = pty.openpty()
    process, shown = start(terminal), b""
    while b"25%" not in shown:
        shown += os.read(screen, 4096)
    assert b"Sweeping [red]x" in shown
    assert process.communicate(b"\n")[0] == b"result\n"
    os.close(screen)
    os.close(terminal)


def test_a_pipe_sees_nothing_even_if_colour_is_forced(monkeypatch, capsys):
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setattr(progress, "_DELAY_SECONDS", 0)
    with progress.progress("Sweeping") as report:
        report(1, 4)
    assert capsys.readouterr() == ("", "")
