"""Pins the public interface. Programs are written against these lines, so none may ever go."""

import inspect
import json
import os
import pickle
import pkgutil
import re
from importlib.metadata import entry_points
from pathlib import Path

import pytest
import typer.main
from prometheus_client.parser import text_string_to_metric_families

import faultwatch.export
import faultwatch_collectors
import faultwatch_models
import faultwatch_models.forecast
from faultwatch.cli import app
from faultwatch.config import Settings
from faultwatch.integrations.alert_rules import RuleOptions, alert_rules
from faultwatch_models import Condition, Scenario, Status, compile_model, load
from faultwatch_models.analyses.interface import Gauge
from faultwatch_models.forecast import Situation
from faultwatch_models.improvements.costs import Costs
from faultwatch_models.inventory import Inventory
from faultwatch_models.plans import Plan
from tests.programs import eventually, free_port

HERE = Path(__file__).parent
DOCS = HERE.parents[1] / "docs"
PACKAGES = (faultwatch_models, faultwatch_models.forecast, faultwatch_collectors)
EXAMPLES = ("mail", "mail-delivery", "cyber", "fail-over", "overload", "payments-attack", "standby")
KEYED_BY_THE_USERS_NAMES = re.compile(
    r"(importance|shared_components|end_states|options|information|branches|nodes|states|events|when"
    r"|diagnosis\.evidence|quantiles|tasks)$"
)

# A sample of these would leave out much, so they are pinned by their schemas.
TYPED_REPLIES = re.compile(
    r"GET .*/(incidents|improvements|accuracy|permits|collectors|models)|POST .*/(permits|history|recover)"
)
SET_BY_THE_SERVICE = ("reached", "waking", "probed", "gone_since")


def assert_pinned(name, found, is_public=None):
    file, found = HERE / f"{name}.txt", set(found)
    pinned = set(file.read_text().splitlines())
    assert sorted(pinned - found) == [], "programs may depend on these"
    found = pinned | set(filter(is_public, found))
    if os.environ.get("UPDATE"):
        file.write_text("".join(f"{line}\n" for line in sorted(found)))
    else:
        assert sorted(found - pinned) == [], "if these are meant to be public, pin them with UPDATE=1"


def assert_documented(names):
    text = "".join(page.read_text() for page in DOCS.rglob("*.md"))
    assert sorted({name for name in names if name not in text}) == []


def keys_of(schema, owner, definitions):
    """Each key that a JSON Schema allows, with its fixed choices. A shared part stands where first met."""
    waiting, seen = [(owner, schema)], set()
    for path, node in waiting:
        if reference := node.get("$ref"):
            if reference not in seen:
                seen.add(reference)
                waiting.append((path, definitions[reference.rpartition("/")[2]]))
            continue
        yield from (f"{path} = {choice}" for choice in node.get("enum", ()))
        for key, inner in node.get("properties", {}).items():
            yield f"{path}.{key}"
            waiting.append((f"{path}.{key}", inner))
        waiting += [(path, inner) for key in ("anyOf", "oneOf", "allOf") for inner in node.get(key, ())]
        for key, mark in (("items", "[]"), ("additionalProperties", ".*")):
            waiting += [(path + mark, node[key])] if isinstance(node.get(key), dict) else []


def keys_of_record(record, owner):
    schema = record.model_json_schema()
    return keys_of(schema, owner, schema.get("$defs", {}))


def fields_of(value, path):
    if isinstance(value, list):
        for each in value:
            yield from fields_of(each, f"{path}[]")
    elif isinstance(value, dict):
        for key, each in value.items():
            inner = f"{path}.{'*' if KEYED_BY_THE_USERS_NAMES.search(path) else key}"
            yield inner
            yield from fields_of(each, inner)


def commands(group, prefix="faultwatch"):
    for name, command in group.commands.items():
        yield f"{prefix} {name}", command
        if hasattr(command, "commands"):
            yield from commands(command, f"{prefix} {name}")


@pytest.fixture(scope="module")
def busy(module_lab):
    """A service with something of every kind in it."""
    models = {f"{name}.json": json.dumps(load(f"example:{name}").to_json()) for name in EXAMPLES}
    models["witnessed.yaml"] = "{events: {origin: {}}, trees: {site: {top: origin, witness: site-probe}}}"
    probe = {"type": "tcp", "component": "mta1", "address": f"127.0.0.1:{free_port()}", "ttl": "1h"}
    service = module_lab.service(models | {"broken.yaml": "["}, collectors=[probe])
    service.observe("checkout", "down")
    service.call("POST", "/windows", {"components": ["mta2"], "start": 1.9e9, "name": "later"})
    eventually(lambda: service.metric("tree_allowed_time_seconds", model="mail") not in (None, float("inf")))
    eventually(lambda: service.metric("collector_up"))
    return service


def test_flags():
    found = dict(commands(typer.main.get_command(app)))
    lines = [*found]
    for name, command in found.items():
        options = [each for each in command.params if each.param_type_name == "option"]
        flags = [flag for each in options for flag in (*each.opts, *each.secondary_opts)]
        lines += [f"{name} {flag}" for flag in flags]
        assert name in command.epilog, f"{name} has no example"
        assert "--json" in flags or hasattr(command, "commands"), name
        assert [each.name for each in options if not each.help] == [], name
    assert_pinned("flags", lines)


def test_routes(busy):
    description, lines = busy.http.get("/openapi.json").json(), []
    for path, operations in description["paths"].items():
        for method, operation in operations.items():
            lines.append(route := f"{method.upper()} {path}")
            lines += [
                f"{route} ?{each['name']}"
                for each in operation.get("parameters", ())
                if each["in"] == "query"
            ]
            body = operation.get("requestBody", {}).get("content", {}).get("application/json", {})
            if body and not path.endswith(("{model}", "/plan", "/plans/{name}")):
                lines += keys_of(body["schema"], f"{route} ", description["components"]["schemas"])
    assert_pinned("routes", lines)


def test_replies(busy):
    description, lines = busy.http.get("/openapi.json").json(), []
    for path, operations in description["paths"].items():
        for method, operation in operations.items():
            if TYPED_REPLIES.fullmatch(route := f"{method.upper()} {path}"):
                for status, reply in operation["responses"].items():
                    for body in reply.get("content", {}).values() if status.isdigit() else ():
                        owner = f"{route} {status} "
                        lines += keys_of(body["schema"], owner, description["components"]["schemas"])
    assert_pinned("replies", lines)


def test_fields(busy):
    tree, risk = "/models/mail/trees/mx1", busy.get("/risk")
    replies = {
        path: busy.get(path) for path in ("/risk", "/models", "/components", "/windows", "/collectors")
    }
    replies |= {
        f"tree/{part}": busy.get(f"{tree}/{part}")
        for part in ("why", "cut-sets", "history", "forecast", "accuracy")
    }
    replies |= {
        "tree": busy.get(tree, cut_sets=1),
        "tree/uncertainty": busy.get("/models/standby/trees/orders/uncertainty", samples=20),
        "component": [busy.component("mta1"), busy.component("primary"), busy.component("mta2")],
        "/what-if": busy.call("POST", "/what-if", {"set": {"mta2": "down"}, "max_level": "red"}),
        "/observations": busy.observe("spare", "unknown"),
        "/plan": busy.call(
            "POST", "/plan", {"tasks": {"a": {"duration": 60, "takes_out": ["mta2"]}}}, samples=100
        ),
        "problem": busy.http.get("/api/v1/models/absent").json(),
        "analyze": json.loads(busy.cli("analyze", "example:mail", "--json").stdout)["trees"]["mx1"],
    }
    for section in ("event_trees", "decision_trees", "networks", "attack_trees", "markov_blocks"):
        places = (tuple(row.values())[:2] for row in risk[section])
        replies[section] = [busy.get(f"/models/{m}/{section.replace('_', '-')}/{name}") for m, name in places]
    assert_pinned(
        "fields", (line for name, reply in replies.items() for line in fields_of(reply, f"{name} "))
    )


def test_metrics_and_alerts(busy):
    families = [
        each
        for each in text_string_to_metric_families(busy.http.get("/metrics").text)
        if "faultwatch" in each.name
    ]
    lines = {f"{family.name} {family.type}" for family in families}
    for family in families:
        labels = {label for sample in family.samples for label in sample.labels} - {"team"}
        lines |= {f"{family.name} {{{label}}}" for label in labels}
    # Some have series only in an incident, or after weeks.
    for module in pkgutil.iter_modules(faultwatch.export.__path__, "faultwatch.export."):
        for each in vars(pkgutil.resolve_name(module.name)).values():
            if isinstance(each, Gauge):
                kind = "counter" if each.name.endswith("_total") else "gauge"
                lines.add(f"faultwatch_{each.name.removesuffix('_total')} {kind}")
    for rule in alert_rules(RuleOptions())["groups"][0]["rules"]:
        lines |= {
            rule["alert"],
            *(f"{rule['alert']} {key}" for key in (*rule["labels"], *rule["annotations"])),
        }
    assert_pinned("metrics", lines)


def test_files():
    model = json.loads((HERE.parents[1] / "model.schema.json").read_text())
    lines = [*keys_of(model, "model", model["$defs"]), *keys_of_record(Plan, "plan")]
    lines += keys_of_record(Settings, "config")
    lines += keys_of_record(Costs, "costs")
    for group, owner in (("faultwatch.collectors", "collector"), ("faultwatch.discovery", "source")):
        for plugin in entry_points(group=group):
            if plugin.module.startswith("faultwatch_collectors"):
                lines += keys_of_record(plugin.load(), f"{owner} {plugin.name}")
    assert_pinned("files", lines)
    assert_documented(line.rpartition(".")[2] for line in lines if " = " not in line)


def test_what_a_discovery_plugin_gives():
    lines = keys_of_record(Inventory, "inventory")
    assert_pinned("inventory", lines, lambda line: not line.endswith(SET_BY_THE_SERVICE))


def members(name, value):
    yield name
    if inspect.isfunction(value) or value is Scenario or value is Situation:
        for position, each in enumerate(inspect.signature(value).parameters.values()):
            place = "" if each.kind is each.KEYWORD_ONLY else f"{position}: "
            yield f"{name}({place}{each.name})"
    if inspect.isclass(value):
        for owner in (each for each in value.__mro__ if each.__module__.startswith("faultwatch")):
            for key in {*vars(owner), *inspect.get_annotations(owner)}:
                if not key.startswith(("_", "model_")):
                    yield from members(f"{name}.{key}", vars(owner).get(key))


def test_python_names():
    named = {f"{each.__name__}.{name}": getattr(each, name) for each in PACKAGES for name in each.__all__}
    pages = (page.read_text() for page in DOCS.rglob("*.md"))
    documented = set(re.findall(r"[`.](\w+)", "".join(text for text in pages if "```python" in text)))

    def is_public(line):
        """Every exported name is, and those members that the manual names."""
        path = line.replace("faultwatch_models.forecast.", "forecast.").partition("(")[0]
        return documented.issuperset(path.split(".")[2:])

    assert_pinned(
        "python", (line for name, value in named.items() for line in members(name, value)), is_public
    )


@pytest.mark.parametrize("line", (HERE / "modules.txt").read_text().splitlines())
def test_a_public_name_is_still_in_the_module_that_defined_it(line):
    found, name = pkgutil.resolve_name(line), line.partition(":")[2]
    assert callable(found)
    assert all(getattr(package, name) is found for package in PACKAGES if name in package.__all__)


def test_a_condition_unpacks_into_five_values_and_keeps_its_causes():
    condition = Condition(Status.DOWN, False, True, False, 5.0, caused_by=("host",))
    assert [*condition] == [Status.DOWN, False, True, False, 5.0]
    assert condition != Condition(*condition)
    assert pickle.loads(pickle.dumps(condition)) == condition
    assert condition._replace(since=None) == Condition(Status.DOWN, stale=True, caused_by=("host",))
    with pytest.raises(TypeError, match="cause"):
        condition._replace(cause="host")


def test_members_answer_to_the_names_that_the_first_release_gave_them():
    compiled = compile_model(load("example:standby"))
    tree = compiled.trees["orders"]
    assert tree.bystanders == tree.indirect_events != frozenset()
    assert tree.orders is tree.order_events
    assert compiled.borrowed is compiled.imported


def test_every_import_in_the_manual_works():
    text = "".join(page.read_text() for page in (*DOCS.rglob("*.md"), DOCS.with_name("README.md")))
    statement = r"^ *((?:from faultwatch\S* import (?:\([^)]*\)|.*))|import faultwatch.*)"
    statements = re.findall(statement, text, re.MULTILINE)
    assert statements
    for each in statements:
        exec(each, {})
