"""What `why` says of learned causes."""

import pytest

from faultwatch.questions.sentences import _shared_causes


def cause(share, others=0, components=("ads", "z1")):
    known = {"components": list(components), "other_components": others, "in_common": []}
    return known | {"episodes": 1, "fussell_vesely": share}


def said(*causes, margin=2):
    return list(_shared_causes({"shared_causes": causes, "failures_to_outage": margin}))


def test_a_wider_cause_claims_no_failure_of_the_trees_own_members():
    assert said(cause(0.4, others=12)) == [
        "Among 14 components, two or more have failed together once.",
        "Another such episode could hit ads and z1; that is 40% of this tree's risk.",
    ]


@pytest.mark.parametrize("margin", [0, 2])
def test_a_wider_cause_with_a_trivial_share_is_left_out(margin):
    assert said(cause(0.009, others=12), margin=margin) == []


def test_a_cause_within_the_tree_names_its_members():
    assert said(cause(0.001, components="abc"), cause(0.0005)) == [
        "Some of a, b and c have failed together once; that is under 1% of this tree's risk."
    ]
