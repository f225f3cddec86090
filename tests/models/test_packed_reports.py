"""A source whose repeats are packed is, to every reader, one that keeps each report."""

from itertools import groupby
from math import inf
from operator import itemgetter
from random import Random

from faultwatch_models.status.packed_reports import PackedReports
from faultwatch_models.status.reports import Report
from faultwatch_models.status.timeline import Timeline

UP, MAINTENANCE, DOWN = 1, 3, 4


def random_report(random, now, ttl):
    time = now - random.choice([0] * 12 + [1, 2.5, 9])
    report = Report(
        time,
        random.choice([0] * 8 + [1, -5]),
        random.choice([UP] * 15 + [DOWN, 0]),
        random.choice([inf] * 20 + [time + 4]),
        random.choice([ttl] * 20 + [inf, 1.0]),
        7.0,
        random.choice(["", "", "slow"]),
        dated=random.choice([0.0, time, time, now + 3]),
    )
    if random.random() < 0.02:
        return report._replace(severity=MAINTENANCE, until=time + 5)
    return report.silenced(now) if random.random() < 0.02 else report


def as_read(log, at, through):
    changes = [next(run) for _, run in groupby(log.votes(at), key=itemgetter(1))]
    return list(log.reports), log.latest(at), changes, list(log.windows(at)), log.settled(through)


def test_late_reports_merging_and_retention_give_the_same_either_way():
    repeats = unpacked_by_a_late_report = 0
    for seed in range(120):
        random, packed, plain, now = Random(seed), Timeline(), Timeline(), 100.0
        ttl = random.choice([3.0, inf])
        for count in range(1, 50):
            now += random.choice([0, 1, 1, 1, 2, 4])
            arrival, source = (count // 2 + 1, count % 2), random.choice("sssssst")
            report = random_report(random, now, ttl)._replace(arrival=arrival)
            plain.add(source, report)
            if packed.add_repeat(("c", source, *report[:7], report.dated), arrival):
                repeats += 1
            else:
                held = packed.sources[source].reports if source in packed.sources else []
                unpacked_by_a_late_report += isinstance(held, PackedReports) and report.time < held[-1].time
                packed.add(source, report)
            chance, through = random.random(), (count // 2 - random.randrange(4), 0)
            at = now - random.randrange(12)
            for timeline in (packed, plain):
                if chance < 0.15:
                    for log in timeline.sources.values():
                        log.merge_repeats(through)
                    timeline.drop_before(at if chance < 0.03 else 0)
                elif chance < 0.17:
                    timeline.withdraw(source, at, arrival)
            assert packed.sources.keys() == plain.sources.keys(), seed
            for name, log in packed.sources.items():
                assert as_read(log, at, through) == as_read(plain.sources[name], at, through), seed
                last = log.reports[-1]
                assert log.ends_with(last.time, last.dated, last.severity)
            if chance > 0.6:
                assert (packed.spans, packed.windows(now)) == (plain.spans, plain.windows(now)), seed
    assert repeats > 500
    assert unpacked_by_a_late_report > 50
