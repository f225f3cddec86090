import json
from math import comb
from pathlib import Path

import pytest
from pytest import approx

from faultwatch_models import loads
from faultwatch_models.formats.authoring.modules import library
from tests.models.authoring.figures import refusal, risk

RAID = """\
modules:
  mirror:
    parameters:
      disks: {required: true, description: a list of disks}
      fails: {guess: 10%}
      controller:
    events:
      $name/$disks: {probability: $fails, description: Disk $disks of $name at $$5}
    gates:
      $name: {or: [{and: [$name/$disks]}, $controller]}
events:
  card: {probability: 0.5}
parts:
  boot: {module: mirror, disks: [a, b]}
  data:
    module: mirror
    disks: [a, b, c]
    fails: 0.2
    controller: card
"""

# Up for 9 hours and down for one: unavailable a tenth of the time.
TENTH = "mtbf: 9h, mttr: 1h"


def at_least(failed, among, p=0.1):
    return sum(comb(among, k) * p**k * (1 - p) ** (among - k) for k in range(failed, among + 1))


def either(*chances):
    return chances[0] + (1 - chances[0]) * either(*chances[1:]) if chances else 0


def test_each_part_fills_in_its_module():
    assert risk(RAID, "boot")["probability"] == approx(0.01)
    assert risk(RAID, "data")["probability"] == approx(either(0.008, 0.5))
    assert loads(RAID).events["data/c"].description == "Disk c of data at $5"


def test_a_guess_shows_until_it_is_replaced():
    assert risk(RAID, "boot")["guessed_events"] == ["boot/a", "boot/b"]
    assert risk(RAID, "data")["guessed_events"] == []
    assert risk("parts: {p: {module: pool, instances: 1, mtbf: 1d}}")["guessed_events"] == ["p-1_down"]


def test_a_guess_stays_one_through_nested_parts_and_storage():
    model = loads("""
        modules:
          tier:
            parameters: {mtbf: {guess: 9h}}
            parts: {$name: {module: pool, instances: 1, mtbf: $mtbf, mttr: 1h}}
        parts: {a: {module: tier}, b: {module: tier, mtbf: 9h}}
    """)
    stored = loads(json.dumps(model.to_json()))
    assert {name: event.guessed for name, event in stored.events.items()} == {
        "a-1_down": True,
        "b-1_down": False,
    }
    assert stored.events["a-1_down"].rates == stored.events["b-1_down"].rates == (1 / 32400, 1 / 3600)


def test_an_argument_is_never_read_as_a_template():
    assert "data/$fails" in loads(RAID.replace("[a, b, c]", "[$fails]")).events


def test_a_module_of_the_file_hides_one_of_the_library():
    assert risk(RAID.replace("mirror", "pool"), "boot")["probability"] == approx(0.01)


@pytest.mark.parametrize(
    ("part", "expected"),
    [
        (f"module: server, zone: z, {TENTH}", either(0.1, 0.3)),
        (f"module: availability_zone, {TENTH}", 0.1),
        (f"module: pool, instances: 5, min_up: 3, {TENTH}", at_least(3, 5)),
        (f"module: pool, instances: 2, runs_on: z, needs: h, {TENTH}", either(0.01, 0.3, 0.2)),
        (f"module: quorum, instances: 4, {TENTH}", at_least(2, 4)),
        (f"module: quorum, instances: [a, b, c], {TENTH}", at_least(2, 3)),
        (f"module: primary_standby, failover_fails: 0.25, {TENTH}", 0.1 * either(0.1, 0.25)),
        (
            f"module: primary_standby, failover_fails: 0, primary_on: z, failover_needs: h, {TENTH}",
            either(0.1, 0.3) * either(0.1, 0.2),
        ),
        (f"module: primary_standby, failover_fails: 0, needs: [z, h], {TENTH}", either(0.01, 0.3, 0.2)),
        (f"module: load_balancer, backends: [z, h], {TENTH}", either(0.1, 0.06)),
        (
            f"module: load_balancer, backends: [z, h], min_backends: 2, instances: 2, {TENTH}",
            either(0.01, 0.3, 0.2),
        ),
        (
            f"module: power_feed, mains_mtbf: 1h, mains_mttr: 1h, {TENTH}, "
            "ups_mtbf: 3h, ups_mttr: 1h, runs_out: 0.2",
            either(0.1, 0.5 * either(0.25, 0.2)),
        ),
        (f"module: network_path, hops: [a, b, c], needs: h, {TENTH}", either(0.1, 0.1, 0.1, 0.2)),
        (f"module: dns, records_mtbf: 3h, records_mttr: 1h, {TENTH}", either(0.01, 0.25)),
    ],
)
def test_the_library_gives_the_closed_forms(part, expected):
    places = "zones: {z: {probability: 0.3}}\nhosts: {h: {probability: 0.2}}\ntrees: {t: {top: it}}\n"
    result = risk(places + f"parts: {{it: {{{part}}}}}")
    assert result["probability"] == approx(expected)
    assert result["guessed_events"] == []


@pytest.mark.parametrize("name", library())
def test_every_default_figure_is_a_guess_that_says_where_it_is_from(name):
    required = {"load_balancer": ", backends: [x]", "network_path": ", hops: 2"}.get(name, "")
    result = risk(f"events: {{x: {{}}}}\nparts: {{it: {{module: {name}{required}}}}}")
    assert result["guessed_events"] == sorted(result["importance"])
    for parameter in library()[name].parameters.values():
        if parameter.guess:
            assert any(
                word in parameter.description for word in ("Placeholder", ".com/", ".gov/", "same page")
            )


@pytest.mark.parametrize("name", library())
def test_the_manual_gives_each_parameter_with_its_guess(name):
    page = (Path(__file__).parents[3] / "docs" / "authoring.md").read_text(encoding="utf-8")
    [row] = [line for line in page.splitlines() if line.startswith(f"| `{name}` |")]
    for key, parameter in library()[name].parameters.items():
        assert f"`{key}`{f' {parameter.guess}' if parameter.guess else ''}" in row


def test_cited_defaults_give_the_cited_figures():
    assert risk("parts: {it: {module: server}}")["baseline"] == approx(1 - 0.999)
    mains = loads("parts: {it: {module: power_feed}}").events["it-mains_down"]
    assert 365 * 86400 / (mains.mtbf + mains.mttr) == approx(1.4, rel=0.01)
    assert mains.long_run_probability * 365 * 1440 == approx(470, rel=0.01)


def test_two_feeds_may_share_their_mains():
    feeds = "parts: {a: {module: power_feed, mains: grid}, b: {module: power_feed, mains: grid}}\n"
    result = risk(feeds + "services: {rack: {any_of: [a, b]}}")
    assert [event for event in result["importance"] if "grid" in event or "mains" in event] == ["grid_down"]


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        (
            "module: mirror\n",
            "module: miror\n",
            "m.yaml:16: parts.data.module: unknown module 'miror'; did you",
        ),
        ("module: mirror\n", "module: ../mirror.yaml\n", "unknown module '../mirror.yaml'"),
        (
            "fails: 0.2",
            "fail: 0.2",
            "m.yaml:18: parts.data.fail: unknown parameter 'fail'; did you mean 'fails'?",
        ),
        ("fails: 0.2", "fails: 20", "m.yaml:18: parts.data.fails: a probability lies between 0 and 1"),
        (
            "controller: card",
            "controller: cart",
            "m.yaml:19: parts.data.controller: unknown event or gate 'cart'",
        ),
        (
            ", disks: [a, b]}",
            "}",
            "m.yaml:14: parts.boot: module 'mirror' needs the parameter 'disks': a list",
        ),
        ("[a, b, c]", "[a, a]", "this makes 'data/a' twice"),
        ("[a, b, c]", "{a: b}", "m.yaml:17: parts.data.disks: disks is used inside the text"),
        (
            "{probability: $f",
            "{probabilty: $f",
            "m.yaml:8: modules.mirror.events.$name/$disks.probabilty: unknown",
        ),
        ("{probability: $f", "{probabilty: $f", "did you mean 'probability'? (in part 'boot')"),
        ("$fails,", "$fials,", "unknown parameter 'fials'; did you mean 'fails'?"),
        ("      $name: {", "      $name_lost: {", 'to join text to name, write "${name}_lost"'),
        ("      $name: {", "      ${name}_lost: {not: ${name}x}\n      x: {", "quote text that holds ${...}"),
        ("      $name: {", "      lost: {", "'lost' is also defined in m.yaml:10 (in part 'data')"),
        (
            "    gates:",
            "    gate:",
            "m.yaml:9: modules.mirror.gate: unknown key 'gate'; did you mean 'gates'?",
        ),
        ("      controller:", "      name:", "every part has a name already"),
        ("{guess: 10%}", "{guess: 10%, default: 1}", "give only one of default, guess and required"),
        ("    gates:", "    parts: {$name-x: {module: mirror, disks: a}}\n    gates:", "mirror -> mirror"),
        ("mirror, disks: [a, b]", "pool, min_up: 4", "m.yaml:14: parts.boot: min_up is 4, but the number"),
        (
            "mirror, disks: [a, b]",
            "pool, needs: [card, crad]",
            "m.yaml:14: parts.boot.needs[1]: unknown service",
        ),
        ("mirror, disks: [a, b]", "pool, mtbf: soon", "m.yaml:14: parts.boot.mtbf: 'soon' is not a duration"),
    ],
)
def test_a_mistake_is_shown_where_it_was_written(old, new, expected):
    assert expected in refusal(RAID.replace(old, new))


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        ('{"$name-$n": {module: NEXT, text: a}}', "the parts expand to more than"),
        (
            '{"$name-x": {module: NEXT, text: "$text$text$text$text$text$text"}}',
            "the parts expand to more than",
        ),
        (
            '{"$name-x": {module: NEXT, text: {a: $text, b: $text, c: $text, d: $text}}}',
            "expand to more than",
        ),
        ('{"$name-x": {module: NEXT, text: ' + "{a: " * 30 + "$text" + "}" * 32, "nested more than 100 deep"),
        ('{"$name-x": {module: NEXT, text: a}}', "modules are nested more than 20 deep"),
    ],
)
def test_runaway_modules_are_refused(body, expected, monkeypatch):
    monkeypatch.setattr("faultwatch_models.formats.authoring.substitution.MAX_VALUES", 20_000)
    parameters = "{text: a, n: [a, b, c, d, e, f, g, h]}"
    modules = [
        f"  m{i}: {{parameters: {parameters}, parts: {body.replace('NEXT', f'm{i + 1}')}}}" for i in range(30)
    ]
    assert expected in refusal("\n".join(["parts: {p: {module: m0}}", "modules:", *modules]))
