import random

import pytest

from faultwatch.live.state.layered_map import LayeredMap, changed_keys, get_many

NAMES = [f"c{n}" for n in range(120)]


def versions(seed):
    """Pairs of a map and the dict that it must equal."""
    rng, layered, plain = random.Random(seed), LayeredMap(), {}
    for _ in range(150):
        changes = {name: object() for name in rng.sample(NAMES, rng.choice([0, 1, 1, 1, 3, 50]))}
        removed = rng.sample(list(plain), len(plain) // 3) if rng.random() < 0.05 else []
        layered = layered.updated(changes, removed)
        plain = {name: value for name, value in (plain | changes).items() if name not in removed}
        yield layered, plain


@pytest.mark.parametrize("seed", range(3))
def test_every_version_reads_as_a_dict_after_later_ones_are_made(seed):
    for layered, plain in list(versions(seed)):
        assert list(layered.items()) == list(plain.items())
        assert list(layered) == list(layered.keys()) == list(plain)
        assert list(layered.values()) == [layered[name] for name in plain] == list(plain.values())
        assert (len(layered), bool(layered), layered) == (len(plain), bool(plain), plain)
        assert [name in layered for name in NAMES] == [name in plain for name in NAMES]
        assert [layered.get(name, 0) for name in NAMES] == [plain.get(name, 0) for name in NAMES]
        assert list(get_many(layered, NAMES)) == list(get_many(plain, NAMES)) == list(map(plain.get, NAMES))


@pytest.mark.parametrize("seed", range(3))
def test_changed_keys_are_those_that_a_full_comparison_finds(seed):
    rng, made = random.Random(seed), list(versions(seed))
    for index, (after, new) in enumerate(made):
        before, old = made[(index + rng.randint(-4, 4)) % len(made)]
        expected = sorted(name for name in NAMES if old.get(name) is not new.get(name))
        for pair in ((before, after), (old, after), (before, new)):
            assert sorted(changed_keys(*pair)) == expected


def test_a_small_change_does_not_read_the_other_entries():
    class Unreadable(dict):
        def __iter__(self):
            raise AssertionError

        keys = items = copy = __or__ = __iter__

    before = LayeredMap(Unreadable.fromkeys(NAMES, "old"))
    assert before.updated({}) is before
    assert changed_keys(before, before.updated({"c7": "new"}).updated({"d": "new"})) == ["c7", "d"]
