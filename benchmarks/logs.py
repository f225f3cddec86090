"""Lines that the log collector reads in a second of processor time, beside another install of faultwatch.

It exits 1 if this install has less than 0.8 of the peer's speed, or the two find different numbers of lines.
"""

import argparse
import asyncio
import json
import subprocess
import sys
import tempfile
import time
from datetime import UTC, datetime
from importlib.metadata import entry_points
from pathlib import Path

_LEAST_RATIO = 0.8
_PATTERNS = {"patterns": [{"match": r"Server \w+/(?P<component>\S+) is (?P<status>UP|DOWN)"}]}
_ANY_CASE = {"patterns": [{"match": r"(?i)server \w+/(?P<component>\S+) is (?P<status>up|down)"}]}
_NO_FIXED_TEXT = {"patterns": [{"match": r"(?P<component>\S+)\s\w+\s(?P<status>UP|DOWN)"}]}
_NO_WORDS = {"patterns": [{"match": r"/(?P<component>\w+)\s\w+\s(?P<status>[A-Z]+)"}]}


def _message(number, matches):
    if matches:
        return f"Server pool/web{number % 50} is DOWN, reason: Layer4 timeout, check duration: 2001ms"
    return f'192.0.2.{number % 250}:51234 front pool/web1 0/0/1/12/13 200 512 - - ---- "GET /items/{number}"'


def _syslog(moment, number, matches):
    return f"{moment:%b %d %H:%M:%S} lb haproxy[1]: {_message(number, matches)}"


def _iso(moment, number, matches):
    return f"{moment.isoformat(timespec='milliseconds')} INFO {_message(number, matches)}"


def _json(moment, number, matches):
    said = {"component": f"web{number % 50}", "status": "down"} if matches else {"path": f"/items/{number}"}
    return json.dumps({"time": moment.isoformat(), "level": "info", "msg": _message(number, False), **said})


def _docker(moment, number, matches):
    record = {"log": f"{_message(number, matches)}\n", "stream": "stdout", "time": f"{moment:%FT%T.%f}000Z"}
    return json.dumps(record, separators=(",", ":"))


def _cri(moment, number, matches):
    return f"{moment:%FT%T.%f}000Z stdout F {_message(number, matches)}"


_LOGS = {
    "syslog": (_syslog, _PATTERNS),
    "iso": (_iso, _PATTERNS),
    "json": (_json, {"fields": {}}),
    "docker": (_docker, _PATTERNS),
    "cri": (_cri, _PATTERNS),
    "docker, (?i)": (_docker, _ANY_CASE),
    "cri, (?i)": (_cri, _ANY_CASE),
    "docker, no text": (_docker, _NO_FIXED_TEXT),
    "cri, no text": (_cri, _NO_FIXED_TEXT),
    "docker, no words": (_docker, _NO_WORDS),
    "cri, no words": (_cri, _NO_WORDS),
}


async def _read(folder, settings):
    """Uses only the plugin interface, so that it runs on any release."""
    from faultwatch_collectors import Context

    [plugin] = entry_points(group="faultwatch.collectors", name="log")
    collector = plugin.load().model_validate({"type": "log", "timezone": "Europe/Berlin", **settings})
    state, found, began = {}, 0, time.process_time()
    while True:
        context = Context(time.time(), state, folder)
        found += len(await collector.collect(context))
        if not context.more:
            return found, time.process_time() - began


def _serve():
    for request in sys.stdin:
        folder, settings = json.loads(request)
        print(json.dumps(asyncio.run(_read(Path(folder), settings))), flush=True)


def _ask(worker, folder, settings):
    print(json.dumps([folder, settings]), file=worker.stdin, flush=True)
    return json.loads(worker.stdout.readline())


def _start(python):
    command = [python, "-I", __file__, "--worker"]
    return subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--peer", required=True, metavar="PYTHON", help="the interpreter of the other install"
    )
    parser.add_argument("--lines", type=int, default=20_000)
    parser.add_argument("--rounds", type=int, default=3, help="the fastest counts")
    options, is_met = parser.parse_args(), True
    print(f"{'log':16}{'matching':>9}{'ours':>10}{'peer':>10}{'ratio':>7}")
    with (
        tempfile.TemporaryDirectory() as folder,
        _start(sys.executable) as ours,
        _start(options.peer) as peer,
    ):
        for name, (line, settings) in _LOGS.items():
            for every in (1000, 1):
                start = time.time() - 86400
                with Path(folder, "app.log").open("w") as log:
                    for number in range(options.lines):
                        moment = datetime.fromtimestamp(start + number * 3600 / options.lines, UTC)
                        print(line(moment, number, number % every == 0), file=log)
                rounds = [
                    [_ask(worker, folder, {"path": "app.log", **settings}) for worker in (ours, peer)]
                    for _ in range(options.rounds)
                ]
                own, other = (options.lines / min(each[side][1] for each in rounds) for side in (0, 1))
                agree = len({found for each in rounds for found, _ in each}) == 1
                is_met &= agree and own / other >= _LEAST_RATIO
                remark = "" if agree else "  different lines were found"
                print(
                    f"{name:16}{1 / every:9.1%}{own:10,.0f}{other:10,.0f}{own / other:7.2f}{remark}",
                    flush=True,
                )
    return 0 if is_met else 1


if __name__ == "__main__":
    sys.exit(_serve() if sys.argv[1:] == ["--worker"] else main())
