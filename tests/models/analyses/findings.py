"""Runs a model's analyses as `analyze` does."""

import json

import pytest

from faultwatch_models import InputError, Scenario, compile_model, load, loads
from faultwatch_models.analyses import analyses


def model_of(source):
    """From data, YAML text or `example:NAME`."""
    if isinstance(source, dict):
        return loads(json.dumps(source))
    if isinstance(source, str):
        return load(source) if source.startswith("example:") else loads(source)
    return source


def analysis(section, source, others=None):
    compiled = compile_model(model_of(source), others)
    [found] = (each for each in analyses(compiled) if each.kind.section == section)
    return found


def figures(section, source, scenario=None, /, **settings):
    model = model_of(source)
    found = analysis(section, model).assess(scenario or Scenario.parse(model, settings))
    return json.loads(json.dumps(found.to_json(), allow_nan=False))


def refusal(source):
    """The one problem for which a model is refused."""
    with pytest.raises(InputError) as refused:
        analyses(compile_model(model_of(source)))
    [problem] = refused.value.problems
    return problem
