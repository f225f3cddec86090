"""A backdated component renews its own group alone, as grouping all components anew would."""

import random

from faultwatch.live.state.components import Components
from faultwatch.live.state.tracker import StateTracker
from faultwatch.store.changes import Observed

NOW = 1_800_000_100.0
GROUPS = {f"c{number}": f"g{number % 7}" for number in range(40)}


def test_the_same_groups_are_renewed_as_when_the_names_are_new_each_time():
    rng, renewed = random.Random(0), 0
    sides = [(Components(lambda _: 1, 0), names) for names in (lambda: GROUPS, GROUPS.copy)]
    trackers = [(components, StateTracker(components, names, lambda: NOW)) for components, names in sides]
    for count in range(100):
        rows = [
            (f"c{rng.randrange(50)}", "s", NOW - rng.choice([1, 9000]) + count / 1000, 0, rng.choice([1, 4]))
            for _ in range(rng.randint(1, 3))
        ]
        found = []
        for components, tracker in trackers:
            components.ledger.observe(Observed([(*row, *[float("inf")] * 3, "") for row in rows]), (count, 0))
            before = tracker.snapshot().groups
            regrouped = sorted(tracker.refresh(components.take_touched(), NOW).regrouped)
            after = tracker.snapshot().groups
            assert regrouped == sorted(name for name in GROUPS if before.get(name) is not after[name])
            found.append((regrouped, dict(after)))
        assert found[0] == found[1]
        renewed += 0 < len(found[0][0]) < len(GROUPS)
    assert renewed > 20
