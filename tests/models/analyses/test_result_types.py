"""Results are what their types say: no key is missing, extra, or of another type."""

import json

import pytest
from pydantic import TypeAdapter

from faultwatch_models import Scenario, assess, compile_model, load
from faultwatch_models.analyses import KINDS, analyses
from faultwatch_models.analyses.fault_trees.study import Study, StudyJson
from faultwatch_models.analyses.fault_trees.why import WhyJson, explain
from faultwatch_models.forecast import Situation, error_budget, forecast
from faultwatch_models.forecast.budget import BudgetJson
from faultwatch_models.forecast.curve import ForecastJson
from faultwatch_models.plans import Options, load_plan, review
from faultwatch_models.plans.results import ReviewJson

EXAMPLES = ["fail-over", "mail-delivery", "overload", "payments-attack", "standby"]


def check(type_, result):
    adapter = TypeAdapter(type_)
    # Validation drops a key that the type lacks, so the comparison notices it.
    assert adapter.validate_json(json.dumps(result, allow_nan=False), strict=True) == result
    assert adapter.json_schema()


def test_every_kind_gives_the_types_that_it_declares():
    seen = set()
    for name in EXAMPLES:
        compiled = compile_model(load(f"example:{name}"))
        scenario = Scenario.parse(compiled.model, {min(compiled.model.component_names()): "down"})
        for analysis in analyses(compiled):
            finding = analysis.assess(scenario)
            check(analysis.kind.summary, finding.summary())
            check(analysis.kind.detail, finding.to_json())
            seen.add(analysis.kind)
    assert seen == set(KINDS)


@pytest.fixture(scope="module")
def tree():
    return next(iter(compile_model(load("example:mail-full")).trees.values()))


def test_studies_and_forecasts_give_their_types(tree):
    scenario = Scenario.parse(tree.model, {"mta1": "down"})
    check(StudyJson, Study(3, 3, by_component=True, screen=True, samples=100).of(tree, scenario))
    check(WhyJson, explain(assess(tree, scenario), scenario))
    check(ForecastJson, forecast(tree, Situation(0.0, scenario), 3600.0).to_json())
    check(BudgetJson, error_budget(tree, Situation(0.0, scenario), {}, 1.0).to_json())


def test_a_review_gives_its_type(tree):
    plan, options = load_plan("example:mail-upgrade").plan, Options(start=0, samples=100, suggest=True)
    check(ReviewJson, review(plan, [(tree, Situation(0.0))], 0.0, options))
