"""A tree's rates and shared causes as a service would learn them from a file of history."""

from collections.abc import Sequence

from faultwatch.cli.offline.scoring import state_of
from faultwatch.live.models.compiler import AnalysisKey, loaded_form, stored_form
from faultwatch.live.results.evaluation import Result
from faultwatch.live.results.replay import Replay
from faultwatch_models import InputError, Model, compile_model
from faultwatch_models.analyses import TREES
from faultwatch_models.formats.outages import OutageFile
from faultwatch_models.formatting import format_names
from faultwatch_models.learning.settings import Learning


def result_after(models: Sequence[Model], tree: str, history: OutageFile) -> Result:
    """For a tree of the first model, at the history's end. The others are those that it transfers to."""
    loaded = loaded_form(compile_model(models[0], {other.name: other for other in models[1:]}))
    subject = loaded.subjects[AnalysisKey(models[0].name, TREES.section, tree)]
    if subject.components.isdisjoint(history.components):
        raise InputError(
            f"--history has {format_names(sorted(history.components))}, and the tree reads none of them: "
            f"call them as it does, such as {format_names(sorted(subject.components), 3)}"
        )
    settings, stored = Learning(), {model.name: stored_form(model) for model in models}
    return Replay(state_of(models, history, settings), stored, settings).result_at(subject, history.end)
