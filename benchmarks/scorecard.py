"""How often the scorecard's intervals hold the prediction, and what it says, on simulated years."""

import sys
from collections import Counter

import numpy as np

from faultwatch_models.learning.settings import Learning
from tests.service.test_accuracy import (
    DAY,
    HOUR,
    PAIR,
    alternating,
    card_of,
    file_of,
    model_of,
    shocked_pair,
    true_pair,
)


def one_server(rng):
    return {"a": alternating(rng, 30 * DAY, 2 * HOUR)}


def hidden_dependency(rng):
    down = {name: alternating(rng, 60 * DAY, HOUR) for name in "ab"}
    return down | {"probe": (down["a"] & down["b"]) | alternating(rng, 30 * DAY, HOUR)}


CASES = {
    "one server, true": (model_of({"or": ["a"]}, "a", mtbf="30d", mttr="2h"), one_server, True),
    "pair, true": (model_of(PAIR), true_pair, True),
    "pair, true, rates not learned": (model_of(PAIR, learn=False), true_pair, True),
    "pair with shocks, not learned": (model_of(PAIR, mtbf="10d", mttr="2h"), shocked_pair, False),
    "pair with shocks, learned": (model_of(PAIR, mtbf="10d", mttr="2h"), shocked_pair, True),
    "missing dependency, witness": (
        model_of(PAIR, witness="probe", mtbf="60d", mttr="1h"),
        hidden_dependency,
        True,
    ),
}


def main(runs):
    for name, (model, simulate, shared_causes) in CASES.items():
        rng, settings = np.random.default_rng(0), Learning(shared_causes=shared_causes)
        cards = [card_of(model, file_of(simulate(rng)), settings) for _ in range(runs)]
        held = {
            field: sum(
                each["interval"][0] <= each["predicted"] <= each["interval"][1]
                for each in (card[field] for card in cards)
            )
            for field in ("downtime_seconds", "outages")
        }
        print(
            f"{name}: of {runs}, held {held}; {dict(Counter(card['verdict'] for card in cards))}", flush=True
        )


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 100)
