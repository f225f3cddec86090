"""The manual, followed as it is written."""

import json
import os
import re
import shlex
import signal
import subprocess
import sys
from collections import defaultdict
from contextlib import suppress
from itertools import pairwise
from pathlib import Path

import pytest
import typer.main

from faultwatch.cli import app
from faultwatch_models import load
from tests.programs import eventually, free_port, require

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
NEED_THE_MAIL_SYSTEM = {"api.md", "cli.md", "runbook.md"}
# tests/long/test_paths.py runs it, from a built wheel.
GETTING_STARTED = ROOT / "docs/getting-started.md"

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def blocks(text):
    return re.findall(r"^```(\w*)\n(.*?)^```$", text, re.MULTILINE | re.DOTALL)


def mail_system(lab):
    service = lab.service({"mail.json": json.dumps(load("example:mail").to_json())})
    for name, status in (("router", "up"), ("mta2", "up"), ("mta1", "down")):
        service.observe(name, status)
    return service


def script_of(text):
    """A reader waits for a server to start before going on, and so does this."""
    lines = ["set -eo pipefail", "trap 'kill $(jobs -p) 2>/dev/null || true; wait' EXIT"]
    for language, body in blocks(text):
        if language == "sh":
            for line in body.splitlines():
                lines.append(line)
                if line.startswith("faultwatch serve"):
                    lines.append("until curl -fs $FAULTWATCH_URL/readyz; do kill -0 $!; sleep 0.1; done")
                elif server := re.search(r"http\.server --bind (\S+) (\d+)", line):
                    lines.append(f"until curl -fsI {server[1]}:{server[2]}; do kill -0 $!; sleep 0.1; done")
        elif language == "python" and not body.startswith("# "):
            lines.append(f"python -c {shlex.quote(body)}")
        elif name := re.match(r"# ([\w./-]+\.\w+)\n", body):
            lines += [f"mkdir -p $(dirname {name[1]})", f"printf %s {shlex.quote(body)} > {name[1]}"]
    return "\n".join(lines)


@pytest.mark.parametrize(
    "page",
    [
        pytest.param(each, marks=pytest.mark.long) if each.name in NEED_THE_MAIL_SYSTEM else each
        for each in PAGES
        if each != GETTING_STARTED
    ],
    ids=lambda page: page.name,
)
def test_its_commands_run_and_give_the_figures_shown(page, lab):
    ports = defaultdict(free_port)
    if page.name in NEED_THE_MAIL_SYSTEM:
        ports["9470"] = mail_system(lab).port
    text = re.sub(
        r"(127\.0\.0\.1[: ])(\d{4})\b", lambda found: f"{found[1]}{ports[found[2]]}", page.read_text()
    )
    script, address = script_of(text), f"127.0.0.1:{ports['9470']}"
    for program in {"bash", *re.findall(r"^(?:until )?(curl|promtool|scram|dot) ", script, re.MULTILINE)}:
        require(program)
    env = {key: value for key, value in os.environ.items() if not key.startswith("FAULTWATCH_")}
    env |= {"PATH": f"{Path(sys.executable).parent}:{env['PATH']}", "no_proxy": "127.0.0.1"}
    if page.name in NEED_THE_MAIL_SYSTEM or "\nfaultwatch serve" in script:
        env |= {"FAULTWATCH_URL": f"http://{address}", "FAULTWATCH_LISTEN": address}
    (folder := lab.folder / "reader").mkdir()
    with (log := lab.folder / "output").open("w") as output:
        shell = subprocess.Popen(
            ["bash", "-c", script], cwd=folder, env=env, stdout=output, stderr=output, start_new_session=True
        )
    try:
        assert shell.wait(240) == 0, log.read_text()[-3000:]
    finally:
        with suppress(ProcessLookupError):
            os.killpg(shell.pid, signal.SIGKILL)
    printed, listed = log.read_text(), blocks(text)
    assert "Traceback" not in printed
    for (before, _), (language, body) in pairwise(listed):
        if (before, language) == ("sh", "text"):
            figures = re.findall(r"\d\.\d+e-\d+|(?<=  )[\d.]+%|[\d.]+% of runs", body)
            assert [each for each in figures if each not in printed] == []


@each_page
def test_commands_that_cannot_be_run_here_have_real_flags(page):
    unknown = []
    for line in re.findall(r"^\$ faultwatch ([^#|>&\n]*)", page.read_text(), re.MULTILINE):
        command, words = typer.main.get_command(app), line.split()
        while hasattr(command, "commands"):
            command = command.commands[words.pop(0)]
        flags = {"--help", *(flag for each in command.params for flag in (*each.opts, *each.secondary_opts))}
        unknown += [word for word in words if word.startswith("--") and word.partition("=")[0] not in flags]
    assert unknown == []


def anchors(page):
    headings = re.findall(r"^#+ (.*)", re.sub(r"(?ms)^```.*?^```", "", page.read_text()), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_every_link_leads_somewhere_and_the_readme_lists_every_page():
    broken, listed = [], {PAGES[0]}
    for page in PAGES:
        for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
            target = (page.parent / file).resolve() if file else page
            listed.update([target] * (page == PAGES[0]))
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append(f"{page.name}: {file}#{anchor}")
    assert broken == []
    assert set(PAGES) <= listed


@pytest.mark.long
def test_every_query_gives_data_from_a_real_prometheus(lab):
    found = (body for page in PAGES for language, body in blocks(page.read_text()) if language == "promql")
    queries = [line for body in found for line in body.splitlines() if line and not line.startswith("#")]
    prometheus = lab.prometheus([mail_system(lab)])
    assert len(queries) > 5
    for query in queries:
        eventually(lambda query=query: prometheus.query(query))
