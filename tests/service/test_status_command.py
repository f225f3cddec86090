"""`faultwatch status` against a service that lacks or withholds the newer lists."""

import json
from pathlib import Path
from unittest.mock import patch

import pytest

from faultwatch.cli.client import ApiError
from faultwatch.cli.online import status
from tests.service.harness import command

ANSWERS_OF_0_1 = Path(__file__).parents[1] / "interface/stored/701fa7e/answers.jsonl"


def run_status(code, *flags):
    """With the recorded replies of version 0.1. Any other route answers with this HTTP status."""
    replies = dict(map(json.loads, ANSWERS_OF_0_1.read_text().splitlines()))
    replies["/collectors"] = {"collectors": []}

    def call_api(url, method, path, **query):
        if path not in replies:
            raise ApiError({"detail": f"no {path}"}, code)
        return replies[path]

    with patch.object(status, "call_api", call_api):
        return command("status", *flags)


@pytest.mark.parametrize(
    ("code", "reason"), [(404, "it is an older version"), (403, "it refuses this token")]
)
def test_it_shows_the_trees_and_says_what_it_could_not_read(code, reason):
    shown = run_status(code)
    assert shown.returncode == 0, shown.stderr
    assert "site/shop" in shown.stdout
    assert "store/b" in shown.stdout
    assert "incident" not in shown.stdout
    for name in ("incidents", "permits"):
        assert f"does not list its {name}, as {reason}" in shown.stderr


def test_json_does_not_pass_an_unread_list_for_an_empty_one():
    reply = json.loads(run_status(404, "--json").stdout)
    assert reply["trees"]
    assert not reply.keys() & {"incidents", "permits"}


def test_another_error_is_not_passed_over():
    failed = run_status(500)
    assert (failed.returncode, failed.stderr) == (2, "error: no /incidents\n")
