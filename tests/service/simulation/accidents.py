"""Each accident is a generator: it begins, yields whether it could, and is resumed when it is to end."""

from faultwatch.live.state.recovery import recover
from faultwatch.store.backup import restore
from tests.service.simulation.world import TREES

HOUR = 3600.0


async def _clock_stepped(run, seconds):
    run.world.clock_error = seconds
    yield True
    run.world.clock_error = 0.0


def clock_forward(run):
    return _clock_stepped(run, run.random.choice([200.0, HOUR]))


def clock_back(run):
    return _clock_stepped(run, -run.random.choice([200.0, HOUR]))


async def store_killed(run):
    run.cluster.kill_store()
    yield True
    run.cluster.start_store()


async def store_full(run):
    run.cluster.set_full(full=True)
    yield True
    run.cluster.set_full(full=False)


async def _data_lost(run, snapshot):
    cluster = run.cluster
    # Only a replica that has read the store can notice that it was replaced.
    if cluster.is_away or not run.remembering():
        yield False
    cluster.replace_contents(snapshot)
    yield True
    while cluster.is_away or cluster.is_full:
        yield True
    await cluster.settle()
    if not (await cluster.monitors[0].store.inspect()).loss:
        return
    if run.remembering() and run.random.random() < 0.6:
        followers = [monitor.replica.follower for monitor in run.remembering()]
        await recover(max(followers, key=lambda each: each.continuity.mark), "keep")
    else:
        await restore(cluster.monitors[0].store, run.backup, "backup", replace=True)
        run.judge.note_restore(run.acknowledged_at_backup)


def store_emptied(run):
    return _data_lost(run, {})


def store_rolled_back(run):
    return _data_lost(run, run.snapshot)


async def folder_emptied(run):
    for file in run.world.models.iterdir():
        file.unlink()
    yield True
    run.world.write_models()


async def file_broken(run):
    (run.world.models / f"{run.random.choice(list(TREES))}.yaml").write_text("events: {a: [")
    yield True
    run.world.write_models()


async def _replace(run, monitor, *, killed=False, has_config=True):
    await run.cluster.end_replica(monitor, killed=killed)
    run.cluster.start_replica(has_config=has_config)


async def restart(run):
    await _replace(run, run.random.choice(run.cluster.monitors))
    yield True


async def restart_without_config(run):
    for monitor in list(run.cluster.monitors):
        await _replace(run, monitor, has_config=False)
    yield True
    for monitor in [each for each in run.cluster.monitors if not each.has_config]:
        await _replace(run, monitor)


async def replica_killed(run):
    monitor = run.random.choice(run.cluster.monitors)
    if len(run.cluster.monitors) == 1:
        await _replace(run, monitor, killed=True)
        yield True
    else:
        await run.cluster.end_replica(monitor, killed=True)
        yield True
        run.cluster.start_replica()


async def collector_blind(run):
    run.world.set_blind(component := run.random.choice("abc"), blind=True)
    yield True
    run.world.set_blind(component, blind=False)


async def network_lost(run):
    run.world.has_network = False
    yield True
    run.world.has_network = True


async def process_stalled(run):
    run.world.is_stalled = True
    yield True
    run.world.is_stalled = False


async def sender_skewed(run):
    run.judge.note_last_report("pushed")
    run.world.sender_error = run.random.choice([-HOUR, -200.0, 200.0, HOUR])
    yield True
    run.judge.note_last_report("pushed")
    run.world.sender_error = 0.0


ACCIDENTS = [
    (clock_forward, clock_back),
    (store_killed,),
    (store_full,),
    (store_emptied, store_rolled_back),
    (folder_emptied, file_broken),
    (restart,),
    (restart_without_config,),
    (replica_killed,),
    (collector_blind,),
    (network_lost,),
    (process_stalled,),
    (sender_skewed,),
]
"""Any may overlap, except those of one row, which befall the same thing."""
