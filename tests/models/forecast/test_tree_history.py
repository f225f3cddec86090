"""A history that is extended step by step, against one that is replayed whole."""

import random
from math import inf
from types import SimpleNamespace

import pytest

from faultwatch_models import Condition, Status, compile_model, loads
from faultwatch_models.forecast import tree_history as module
from faultwatch_models.forecast.digests import DigestCache
from faultwatch_models.forecast.occurrence import occurrence
from faultwatch_models.forecast.tree_history import tree_history
from faultwatch_models.status.imported import ImportedHistory
from faultwatch_models.status.symptoms import Symptom
from faultwatch_models.status.timeline import Span

START, PERIOD = 1.8e9, 400
UP, DOWN = Condition(Status.UP), Condition(Status.DOWN)
CONDITIONS = [
    *[UP] * 4,
    *[DOWN] * 3,
    Condition(),
    Condition(stale=True),
    Condition(Status.DEGRADED),
    Condition(Status.DOWN, stale=True),
    Condition(Status.UP, maintenance=True),
    Condition(Status.DOWN, maintenance=True, planned=True),
    Condition(Status.DOWN, planned=True, caused_by=("x",)),
]
TOPS = [
    "{or: [c, {and: [a, b]}]}",
    "{atleast: 2, of: [a, b, c, slow, work]}",
    "{or: [{and: [a, {not: work}]}, {and: [b, {not: c}]}]}",
    "{or: [{priority_and: [a, b]}, c]}",
]


def tree_of(top, witness=False):
    model = loads(f"""
events:
  a: {{mtbf: 9d, mttr: 1h}}
  b: {{mtbf: 9d, mttr: 1h}}
  c: {{mtbf: 9d, mttr: 1h}}
  slow: {{mtbf: 2d, mttr: 1h, component: b, when: degraded}}
  work: {{probability: 0.01, component: c, when: maintenance}}
gates: {{top: {top}}}
trees: {{top: {{top: top, objective: 0.99{", witness: w" if witness else ""}}}}}
""")
    return compile_model(model).trees["top"]


def history(spans=(), imported=None, symptoms=()):
    return SimpleNamespace(spans=list(spans), imported=imported, symptoms=symptoms)


def with_news(rng, past, now):
    """Mostly of the present, but also late news, an import, or a new attribution."""
    time, kind = now - rng.choice([0, 0, 0, 1, rng.randrange(200)]), rng.randrange(12)
    if kind == 0:
        row = [time - 30, rng.choice([time - 5, time + 50]), rng.choice(["down", "maintenance"])]
        imported = ImportedHistory.model_validate({"observed": [[time - 90, time]], "outages": [row]})
        return history(past.spans, imported, past.symptoms)
    if kind == 1:
        symptom = Symptom(time - 40, rng.choice([time, inf]), ("x",), rng.random() < 0.5)
        return history(past.spans, past.imported, [symptom])
    spans = dict(past.spans) | {time: rng.choice(CONDITIONS)}
    return history((Span(*each) for each in sorted(spans.items())), past.imported, past.symptoms)


@pytest.mark.long
@pytest.mark.parametrize("witness", [False, True])
@pytest.mark.parametrize("top", TOPS)
def test_an_extended_history_is_that_of_a_whole_replay(top, witness):
    tree, rng, with_outages = tree_of(top, witness), random.Random(top), 0
    for replaced_at in (-inf, START + 100):
        cache, pasts, now, found = DigestCache(), {}, START, None
        for _ in range(80):
            now += rng.choice([0, 7, 20, 40, -3])
            if name := rng.choice([*"abcw", None]):
                pasts[name] = with_news(rng, pasts.get(name, history()), now)
            span = now - PERIOD, now
            found = tree_history(tree, cache.of(tree.inputs, pasts), *span, replaced_at, found)
            whole = tree_history(tree, DigestCache().of(tree.inputs, pasts), *span, replaced_at)
            assert [each.intervals for each in found.periods] == [each.intervals for each in whole.periods]
            plain = occurrence(tree, pasts, *span)
            assert found.periods.outages.intervals == plain.periods.intervals
            assert found.coverage == pytest.approx(plain.coverage)
            with_outages += bool(plain.periods)
    assert with_outages > 20


def test_a_change_replays_only_the_time_since_the_last_and_only_what_was_out(monkeypatch):
    tree, cache, asked = tree_of(TOPS[0]), DigestCache(), []
    spans = [Span(START, UP), Span(START + 10, DOWN), Span(START + 20, UP)]
    pasts = {name: history(spans) for name in "abc"}
    earlier = tree_history(tree, cache.of(tree.inputs, pasts), START, START + 100)
    monkeypatch.setattr(module, "occurrence", lambda *given: asked.append(given) or occurrence(*given))
    pasts["c"] = history([*spans, Span(START + 110, DOWN)])
    found = tree_history(tree, cache.of(tree.inputs, pasts), START + 15, START + 115, earlier=earlier)
    assert asked == [(tree, {"c": pasts["c"]}, START + 100, START + 115)]
    assert found.periods.outages.intervals == [(START + 15, START + 20), (START + 110, START + 115)]
