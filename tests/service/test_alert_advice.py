"""An alert names a repair only if its tree has no other cause, which `why` might put first."""

import pytest

from tests.service.rules import TREE, replica, series
from tests.service.test_incident_alerts import DOWN, OWN, caused, check_outage_summary, incident

CHOOSE = "The link says which to restore first."


@pytest.mark.long
@pytest.mark.parametrize(
    ("out", "advice"),
    [
        ({"z": []}, "Restore z."),
        ({"z": [], "app": ["z"]}, "Restore z."),
        ({"z": [], "a": []}, f"Also out: a. {CHOOSE}"),
        ({"z": [], "app": ["rack"], "db": ["rack"]}, f"Also out: rack. {CHOOSE}"),
        ({"app": ["z", "rack"]}, f"Also out: rack. {CHOOSE}"),
        ({"z": [], "b": [], "{{ a }}": []}, f"Also out: b, {{{{ a }}}}. {CHOOSE}"),
        ({name: [] for name in "zedcba"}, f"Also out: a, b, c and more. {CHOOSE}"),
    ],
)
def test_the_advice_allows_for_the_other_causes_of_its_tree(out, advice):
    """`out` gives the causes of each component that makes an event true."""
    inputs = [*replica(info={"runbook": "https://w"}, **DOWN), caused("z"), *incident("z")]
    inputs.append(series("tree_event_true", TREE | OWN | {"tree": "other", "component": "elsewhere"}, 1))
    for name, causes in out.items():
        inputs.append(series("tree_event_true", TREE | OWN | {"event": name, "component": name}, 1))
        inputs += [series("component_caused_by", OWN | {"component": name, "cause": c}, 1) for c in causes]
    check_outage_summary(inputs, f"m/t is down. z is down. {advice}")
