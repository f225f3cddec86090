"""What a person writes over a discovered model."""

import pickle

import pytest
from typer.testing import CliRunner

from faultwatch.cli import app
from faultwatch_models import InputError, loads
from faultwatch_models.formats.writing import Format, dumps
from faultwatch_models.inventory import build_model, notices, read_overlay
from tests.models.inventory.systems import outages, risks, statuses, system, workload

SERVICES = (
    workload("s/web", "n1", "n2", down=[0]) | workload("s/db", "n3") | workload("s/ads", "n1", down=[0])
)
SHOP = system(SERVICES, "s/web>s/db s/web>s/ads")
FULL = """
labels: {team: shop}
trees: {s/web: {objective: 99.99%}, either: {top: either}}
hosts: {n1: {mtbf: 1y, mttr: 2h}}
services:
  s/web: {optional: s/a*, needs: dns, mtbf: 30d, mttr: 5m, beta: 0.2}
  dns: {instances: 2, runs_on: n2}
events: {flood: {probability: 1e-6}, s/db-0_down: {availability: 99%}}
gates: {either: {or: [flood, s/web_down]}}
"""


def overlay_of(text):
    return read_overlay(f"discover: prod\n{text}", "prod.yaml")


def test_what_is_written_wins_and_each_fact_has_its_origin():
    model = build_model(SHOP, pickle.loads(pickle.dumps(overlay_of(FULL))))
    assert (model.name, model.labels, model.trees["s/web"].objective) == ("prod", {"team": "shop"}, 0.9999)
    guessed = {name.removesuffix("_down") for name, event in model.events.items() if event.guessed}
    assert guessed == {"n2", "n3", "s/ads-0", "dns-1", "dns-2"}
    assert (model.events["s/web-1_down"].mttr, model.common_cause["s/web"].beta) == (300, 0.2)
    assert model.components["s/db-0"].group == "s/db"
    assert {fact: (each.origin, each.guess) for fact, each in model.provenance["s/web"].items()} == {
        "written": ("overlay", False),
        "service": ("kube", False),
        "min_up": ("default", True),
        "beta": ("overlay", False),
        "needs s/db": ("mesh", False),
        "needs dns": ("overlay", False),
        "tree": ("overlay", False),
    }


@pytest.mark.parametrize("form", [Format.JSON, Format.YAML])
def test_the_whole_is_an_ordinary_model(form):
    model = build_model(SHOP, overlay_of(FULL))
    assert loads(dumps(model, form)).to_json() == model.to_json()


def test_open_psa_keeps_the_provenance():
    model = build_model(SHOP, overlay_of(FULL))
    assert loads(dumps(model, Format.XML)).provenance == model.provenance


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("", {"s/web"}),
        ("optional: [s/ads]", set()),
        ("ignore: ['*/ads']", set()),
        ("ignore: ['s/*']\ntrees: {s/ads: }", {"s/ads"}),
        ("services: {s/web: {optional: s/ads, min_up: 2}}", {"s/web"}),
        ("optional: s/ads\nservices: {s/db: {min_up: 2}}", {"s/web"}),
        ("optional: s/ads\nservices: {s/db: {needs: s/ads}}", {"s/web"}),
        ("entrances: []\ntrees: {s/db: }", set()),
        ("services: {s/ads: {instances: [s/ads-0]}}", {"s/web"}),
        ("services: {s/ads: {any_of: [s/db]}}", set()),
        ("optional: s/ads\nparts: {p: {module: m}}\nmodules: {m: {gates: {$name: {or: [s/ads]}}}}", {"p"}),
        ("events: {s/ads_down: {component: other}}\ntrees: {t: {top: s/ads_down}}", {"s/web"}),
        ("common_cause: {c: {members: [s/web-0_down, s/db-0_down], beta: 0.1}}", {"s/web"}),
    ],
)
def test_outages_under_an_overlay(text, expected):
    assert outages(SHOP, overlay_of(text)) == expected


def test_a_name_that_was_never_found_is_unobserved_and_warned_of():
    overlay = overlay_of(
        "trees: {s/wbe: }\nservices: {s/bd: {min_up: 3}}\ncomponents: {s/old-7: {quorum: 2}}"
    )
    risk = risks(SHOP, overlay)["s/wbe"]
    assert (risk["observed"], risk["unobserved_inputs"]) == (False, ["s/wbe"])
    assert "s/wbe" not in statuses(SHOP, overlay)
    warnings = {each.name: each.message for each in notices(SHOP, overlay)}
    assert list(warnings) == ["s/bd", "s/old-7", "s/wbe"]
    assert "did you mean 's/web'?" in warnings["s/wbe"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("services:\n  s/web: {min_upp: 2}", "prod.yaml:3: .*did you mean 'min_up'"),
        ("trees:\n  s/web: {objective: 200%}", "prod.yaml:3: trees.s/web.objective"),
        ("services:\n  a: {instances: 2, min_up: 3}", "prod.yaml:3: .*min_up is 3"),
        ("gates:\n  a: {or: [a, s/web]}", "prod.yaml:3: .*cycle"),
        ("ignore: {a: b}", "prod.yaml:2: ignore: expected a list"),
    ],
)
def test_errors_give_the_overlays_own_lines(text, message):
    with pytest.raises(InputError, match=message):
        overlay_of(text)


@pytest.mark.parametrize("text", ["ignore: [a]\ngates: {g: a}", "services: {a: {optional: b}}"])
def test_the_keys_of_an_overlay_are_refused_elsewhere(text):
    assert read_overlay(text) is None
    with pytest.raises(InputError, match="discovery finds"):
        loads(text)


@pytest.mark.parametrize("text", ["", FULL])
def test_it_validates_alone_and_analyze_says_where_the_whole_is(tmp_path, text):
    (file := tmp_path / "shop.yaml").write_text(f"discover: prod\n{text}")
    for path in (file, tmp_path):
        result = CliRunner().invoke(app, ["validate", str(path)])
        assert (result.exit_code, result.output[:11]) == (0, "prod: valid")
    with pytest.raises(InputError, match="/api/v1/models/prod"):
        loads(file.read_text())
