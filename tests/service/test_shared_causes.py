"""From a history in which a pair fails together, to the figures of a running service."""

import time

import pytest
from pytest import approx

from faultwatch.cli.offline.scoring import state_of
from faultwatch.live.models.compiler import stored_form
from faultwatch.live.results.shocks import ShockEstimator
from faultwatch_models import Scenario, assess, compile_model, loads
from faultwatch_models.formats.outages import OutageFile
from faultwatch_models.learning.settings import Learning
from faultwatch_models.status.imported import ImportedHistory
from tests.programs import eventually
from tests.service.test_replicas import replicas

DAY = 86400
MODEL = """
events: {web1: {mtbf: 30d, mttr: 1h}, web2: {mtbf: 30d, mttr: 1h}}
components: {web1: {tags: {rack: r7}}, web2: {tags: {rack: r7}}}
gates: {both: {and: [web1, web2]}}
trees: {site: {top: both, objective: 99.9%}}
"""
START = int(time.time()) - 200 * DAY
END = START + 199 * DAY
TOGETHER = [[t := START + n * n * 430_000, t + 3600] for n in range(1, 7)]


def record(*alone):
    outages = [[START + day * DAY + 999, START + day * DAY + 4599] for day in alone]
    return {"observed": [[START, END]], "outages": sorted(TOGETHER + outages)}


HISTORY = {"web1": record(11, 95, 150), "web2": record(33, 61, 170)}


@pytest.mark.long
def test_an_import_changes_the_baseline_why_and_the_metrics_on_every_replica(lab):
    one, other = replicas(lab, lab.redis().url)
    one.put("shop", MODEL)
    before = one.tree("shop", "site")
    assert (before["independent_baseline"], before["shared_causes"]) == (before["baseline"], [])

    one.call("POST", "/history", {"components": HISTORY})
    for name in HISTORY:
        one.observe(name, "up")
    [cause] = eventually(lambda: one.tree("shop", "site")["shared_causes"])
    after = one.tree("shop", "site")
    assert (cause["components"], cause["episodes"]) == (["web1", "web2"], 6)
    assert after["baseline"] == approx(6 * 3600 / (END - START), rel=0.4)
    assert after["baseline"] > 100 * after["independent_baseline"]
    assert (after["level"], after["failures_to_outage"], after["single_points_of_failure"]) == (
        "green",
        2,
        [],
    )

    said = " ".join(one.tree("shop", "site", "/why")["sentences"])
    assert "web1 and web2 have failed together 6 times; that is over 99% of this tree's risk." in said
    assert "They have in common the tag rack=r7." in said and "understated" not in said
    assert "Learned from 6 joint failures" in one.http.get("/page/view?model=shop&tree=site").text
    eventually(
        lambda: (
            one.metric("tree_baseline_probability")
            > 100 * one.metric("tree_independent_baseline_probability")
        )
    )
    assert one.metric("event_fussell_vesely", event=cause["name"]) > 0.99
    assert one.tree("shop", "site", "/forecast")["outage_probability"] > 0.01

    def figures(service):
        tree = service.tree("shop", "site")
        return tree["baseline"], tree["shared_causes"]

    late = lab.service(**one.settings)
    eventually(lambda: figures(one) == figures(other) == figures(late))

    one.observe("web1", "down")
    eventually(lambda: one.tree("shop", "site")["true_events"])
    assert one.tree("shop", "site")["probability"] < 0.003
    assert one.tree("shop", "site")["level"] == "yellow"


def gains(*texts, history=HISTORY, **settings):
    """For each model, its baseline with what is learned over its baseline without."""
    models, learning = [loads(text, name=f"m{at}") for at, text in enumerate(texts)], Learning(**settings)
    imports = {name: ImportedHistory.model_validate(each) for name, each in history.items()}
    views = state_of(models, OutageFile(imports, START, END, 0, ()), learning).views
    shocks = ShockEstimator(learning).at(END, views, {each.name: stored_form(each) for each in models})
    risks = (assess(compile_model(each).trees["site"], Scenario(shocks=shocks)) for each in models)
    return [(risk.baseline / risk.independent_baseline, len(risk.shared_causes)) for risk in risks]


def test_learning_can_be_turned_off():
    assert gains(MODEL, shared_causes=False) == [(1, 0)]
    assert gains(MODEL.replace("web2: {mtbf", "web2: {learn: false, mtbf")) == [(1, 0)]


def test_a_written_beta_is_updated_and_a_model_that_lacks_it_learns_the_cause():
    (written, none), (plain, one) = gains(
        MODEL + "common_cause: {g: {members: [web1, web2], beta: 0.05}}", MODEL
    )
    assert (none, one) == (0, 1)
    assert 2 < written < 0.67 / 0.05 and plain > 100


def test_what_a_host_explains_is_not_learned_again():
    model = (
        "hosts: {h: {}}\nservices: {web: {instances: [web1, web2], runs_on: h}}\ntrees: {site: {top: web}}"
    )
    assert gains(model, history=HISTORY | {"h": record()}) == [(1, 0)]
