"""Scores a model's trees on a file of history, with the parts of a replica and no store."""

from collections.abc import Sequence

from faultwatch.cli.printing.progress import progress
from faultwatch.cli.printing.scorecards import print_scorecard
from faultwatch.cli.printing.terminal import echo, print_json
from faultwatch.live.models.catalog import Catalog
from faultwatch.live.models.compiler import loaded_form, stored_form
from faultwatch.live.results.replay import Replay
from faultwatch.live.state.components import Components
from faultwatch.live.state.snapshot import StateSnapshot
from faultwatch.live.state.tracker import StateTracker
from faultwatch_models import InputError, Model, compile_model, load
from faultwatch_models.accuracy.scorecard import PERIOD, Schedule, ScorecardJson
from faultwatch_models.analyses.fault_trees.analysis import TREES
from faultwatch_models.formats.outages import OutageFile
from faultwatch_models.formatting import format_names
from faultwatch_models.learning.settings import Learning
from faultwatch_models.status.timeline import Timeline
from faultwatch_models.values import DAY


def state_of(models: Sequence[Model], history: OutageFile, settings: Learning) -> StateSnapshot:
    """What a service with these models would hold, had it imported the history."""
    catalog = Catalog(settings)
    catalog.update(1, {model.name: stored_form(model) for model in models})
    components = Components(catalog.quorum_of, settings.flap_gap, needs=lambda: catalog.needs)
    components.ledger.imports.update(history.components)
    components.ledger.timelines.update({name: Timeline() for name in history.components})
    tracker = StateTracker(components, lambda: catalog.groups, lambda: history.end)
    tracker.refresh(history.components, history.end)
    return tracker.snapshot()


def score_trees(
    models: Sequence[Model], history: OutageFile, settings: Learning, schedule: Schedule
) -> dict[str, ScorecardJson]:
    """By tree of the first model. The others are those that it transfers to."""
    loaded = loaded_form(compile_model(models[0], {other.name: other for other in models[1:]}))
    trees = loaded.compiled.trees
    if not trees:
        raise InputError(f"--model: {models[0].name!r} has no fault tree to score")
    read = {name for tree in trees.values() for name in (*tree.triggers, tree.definition.witness) if name}
    if read.isdisjoint(history.components):
        raise InputError(
            f"--model: the trees read {format_names(sorted(read))}, but the history has "
            f"{format_names(sorted(history.components))}; give the components the same names"
        )
    stored = {model.name: stored_form(model) for model in models}
    replay = Replay(state_of(models, history, settings), stored, settings)
    return {
        key.name: replay.scorecard(subject, trees[key.name], schedule)
        for key, subject in loaded.subjects.items()
        if key.section == TREES.section
    }


def report_scorecards(
    files: Sequence[str],
    history: OutageFile,
    settings: Learning,
    warm_up: float,
    period: float | None,
    *,
    as_json: bool,
) -> None:
    if period is not None and period < DAY:
        raise InputError("--period: give a day or more, such as 7d")
    models = [load(file) for file in files]
    with progress("Replaying the history"):
        cards = score_trees(models, history, settings, Schedule(warm_up, period or PERIOD, max_periods=None))
    if as_json:
        print_json({"model": models[0].name, "trees": cards, "notes": list(history.notes)})
        return
    for name, card in cards.items():
        print_scorecard(f"{models[0].name}/{name}", card)
        echo()
