"""A replica that starts from a checkpoint and the rest of the log agrees with one that read it all."""

from math import inf

from hypothesis import example, given
from hypothesis import strategies as st

from faultwatch.live.state.ledger import Ledger
from faultwatch.store.changes import Entry, Forgotten, Observed, Scheduled, Settled, Withdrawn


# Each of these gives a change, as a function of the time at which it arrives.
def observed(source, offset, severity, lasts=inf, ttl=inf):
    return lambda now: Observed(
        [("a", source, now + offset, 0, severity, now + offset + lasts, ttl, inf, "")]
    )


def scheduled(offsets):
    return lambda now: Scheduled("w", now, [("a", now + at, now + at + 5, "") for at in offsets])


def withdrawn(source):
    return lambda now: Withdrawn(now, [("a", source)])


def settled(now):
    return Settled((now - 3, 0), now - 15.0)


offsets = st.integers(-4, 4)
observations = st.builds(
    observed,
    st.sampled_from("ssst"),
    st.just(0) | offsets,
    st.sampled_from([1, 1, 1, 1, 4, 4, 0]),
    st.sampled_from([inf, inf, 3]),
    st.sampled_from([inf, 2.5]),
)
changes = st.one_of(
    observations,
    st.builds(scheduled, st.lists(offsets, max_size=2)),
    st.builds(withdrawn, st.sampled_from("stw")),
    st.sampled_from([settled, settled, lambda _: Forgotten("a")]),
)


def spans(ledger):
    ledger.settle_some(10)
    return {name: timeline.spans for name, timeline in ledger.timelines.items() if timeline.spans}


@given(st.lists(st.tuples(changes, st.integers(1, 4)), min_size=5, max_size=20))
@example([(scheduled([1]), 2), (settled, 2), (scheduled([-4]), 1)])
@example([(observed("s", 4, 1), 1), (withdrawn("s"), 1), (settled, 2), (observed("s", -4, 4), 1)])
def test_every_checkpoint_leads_to_the_same_timelines(made):
    apply, whole = Ledger.apply, Ledger()
    log, saved, checkpoint = [], {}, (0, 0)
    for now, make in enumerate((make for make, times in made for _ in range(times)), 100):
        log.append(Entry((now, 0), (now - 1, 0), [make(now)]))
        apply(whole, log[-1])
        if isinstance(log[-1].changes[0], Settled):
            whole.settle_some(10)
            saved |= {name: whole.dump(name) for name in whole.changed_after(checkpoint)}
            checkpoint = whole.settled
            log = [entry for entry in log if entry.arrival > checkpoint]
        fresh = Ledger()
        for name in filter(saved.get, saved):
            fresh.load(name, saved[name])
        for entry in log:
            apply(fresh, entry)
        assert spans(fresh) == spans(whole), log
