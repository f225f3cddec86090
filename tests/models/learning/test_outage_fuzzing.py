"""Whatever is done to an export, its reader answers with a valid history or with a message.

FUZZ_ROUNDS=100 makes a run a hundred times as long; the seeds are fixed.
"""

import json
import os
import random

import pytest

from faultwatch_models import InputError
from faultwatch_models.formats.outages import ParseOptions, read_outages
from faultwatch_models.status.imported import ImportedHistory
from tests.models.learning import exports
from tests.models.mutations import mutations
from tests.models.readers.mutations import damage_data

COUNT = 150 * int(os.environ.get("FUZZ_ROUNDS", "1"))
TABLES = ["ZABBIX", "PAGERDUTY", "UPTIMEROBOT", "EVENTS", "DURATIONS"]
DOCUMENTS = ["PAGERDUTY_API", "OPSGENIE", "STATUSPAGE", "UPTIMEROBOT_API"]


def is_accepted(content):
    try:
        file = read_outages(content, "h", spelling=ParseOptions(timezone="Europe/Berlin"), now=1.9e9)
    except InputError as error:
        problems = error.problems
    else:
        for record in file.components.values():
            assert ImportedHistory.model_validate(json.loads(record.model_dump_json())) == record
            assert all(3e7 < row.start <= file.end < 2e9 for row in record.outages)
        return True
    assert all(problem.file == "h" or problem.message.startswith("--") for problem in problems)
    return False


@pytest.mark.parametrize("name", TABLES + DOCUMENTS)
def test_damaged_bytes(name):
    damaged = mutations(getattr(exports, name).encode(), COUNT, seed=0)
    assert 0 < sum(map(is_accepted, damaged)) < COUNT


@pytest.mark.parametrize("name", DOCUMENTS)
def test_damaged_structure(name):
    chance, data = random.Random(0), json.loads(getattr(exports, name))
    damaged = (json.dumps(damage_data(data, chance), default=str).encode() for _ in range(COUNT))
    assert 0 < sum(map(is_accepted, damaged)) < COUNT
