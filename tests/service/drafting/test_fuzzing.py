import random
from pathlib import Path

import pytest

from faultwatch.drafting.compose.services import from_compose
from faultwatch.drafting.kubernetes.cluster import read_cluster
from faultwatch.drafting.kubernetes.dependencies import from_kubernetes
from faultwatch_models import InputError, loads
from faultwatch_models.formats.yaml import parse_yaml, parse_yaml_stream
from tests.models.readers.mutations import damage_data, written
from tests.models.readers.test_fuzzing import ROUNDS
from tests.service.drafting.test_compose import COMPOSE
from tests.service.drafting.test_kubernetes import CLUSTER

pytestmark = pytest.mark.long

READERS = {
    "compose": (
        parse_yaml(COMPOSE, "f").data,
        lambda documents: from_compose(documents[0], Path("shop"), {}),
    ),
    "kubernetes": (
        {"kind": "List", "items": [each.data for each in parse_yaml_stream(CLUSTER.read_bytes(), "f")]},
        lambda documents: from_kubernetes(read_cluster(documents, "default"), "f", None),
    ),
}


@pytest.mark.parametrize("source", READERS)
def test_a_damaged_source_gives_a_draft_or_a_message(source):
    (sample, read), drafted = READERS[source], 0
    for seed in range(100 * ROUNDS):
        rng = random.Random(seed)
        try:
            draft = read(parse_yaml_stream(written(damage_data(sample, rng), rng), "f"))
            drafted += bool(loads(draft.model_text()).trees and parse_yaml(draft.config_text("m"), "f").data)
        except InputError as error:
            assert str(error)
    assert 20 * ROUNDS < drafted < 100 * ROUNDS
