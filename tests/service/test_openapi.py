"""Every JSON reply of a running service matches its schema in `/openapi.json`."""

import copy
import json

import pytest
from jsonschema import Draft202012Validator

from faultwatch_models import load
from faultwatch_models.analyses import KINDS
from tests.programs import eventually, free_port

EXAMPLES = ("mail", "mail-delivery", "cyber", "fail-over", "overload", "payments-attack", "standby")
NOT_JSON = {"/metrics", "/api/v1/rules"}
TREE = "/api/v1/models/{model}/trees/{tree}"
PLAN = {"tasks": {"a": {"duration": 600, "takes_out": ["mta2"]}}}
MODEL = {"events": {"mta1": {"mtbf": "9d", "mttr": "1h"}}, "gates": {"top": {"or": ["mta1"]}}}
APART = {"events": {"lone": {"probability": 0.01}}, "gates": {"top": {"or": ["lone"]}}}
PERMIT = {"components": ["lone"], "duration": "1h", "holder": "job", "max_level": "red"}


@pytest.fixture(scope="module")
def busy(module_lab):
    """A service with every kind of analysis, an outage, a window and two collectors."""
    models = {f"{name}.json": json.dumps(load(f"example:{name}").to_json()) for name in EXAMPLES}
    probe = {"type": "tcp", "component": "mta1", "address": f"127.0.0.1:{free_port()}", "ttl": "1h"}
    collectors = [probe, {"type": "alertmanager", "name": "alerts", "label": "component"}]
    service = module_lab.service(models | {"broken.yaml": "["}, collectors=collectors)
    service.observe("checkout", "down")
    service.call("POST", "/windows", {"components": ["mta2"], "start": 1.9e9, "name": "later"})
    eventually(lambda: service.metric("tree_allowed_time_seconds", model="mail") not in (None, float("inf")))
    return service


@pytest.fixture(scope="module")
def document(busy):
    """With unknown keys forbidden. The document itself allows them, since a later version may add some."""
    found = busy.http.get("/openapi.json").json()
    for schema in found["components"]["schemas"].values():
        if "properties" in schema:
            schema["additionalProperties"] = False
    return found


def mismatches(document, route, reply):
    responses = document["paths"][route][reply.request.method.lower()]["responses"]
    response = responses[
        str(reply.status_code) if reply.is_success or reply.status_code == 409 else "default"
    ]
    schema = response["content"][reply.headers["content-type"]]["schema"]
    validator = Draft202012Validator(schema | {"components": document["components"]})
    return [f"{error.json_path}: {error.message[:200]}" for error in validator.iter_errors(reply.json())]


def json_routes(document):
    return {
        (method.upper(), path): operation["responses"]
        for path, operations in document["paths"].items()
        for method, operation in operations.items()
        if path not in NOT_JSON and "204" not in operation["responses"]
    }


def requests(busy):
    """The method, route, values of the route's parameters, query and body of each request."""
    risk, components = busy.get("/risk"), [row["component"] for row in busy.get("/components")["components"]]
    for route in ("risk", "models", "components", "windows", "collectors", "incidents"):
        yield "GET", f"/api/v1/{route}", {}, {}, None
    yield "GET", "/api/v1/incidents", {}, {"last": "7d"}, None
    for route in ("/healthz", "/readyz"):
        yield "GET", route, {}, {}, None
    for row in risk["trees"]:
        yield "GET", TREE, row, {"cut_sets": 2}, None
        yield "GET", f"{TREE}/uncertainty", row, {"samples": 20}, None
        for part in ("", "/why", "/cut-sets", "/history", "/forecast", "/accuracy"):
            yield "GET", TREE + part, row, {}, None
    mail = {"model": "mail", "tree": "mx1"}
    yield "GET", f"{TREE}/improvements", mail, {"wait": "0s"}, None
    yield "GET", f"{TREE}/improvements", mail, {}, None
    for kind in KINDS[1:]:
        route = f"/api/v1/models/{{model}}/{kind.section.replace('_', '-')}/{{name}}"
        for row in risk[kind.section]:
            yield "GET", route, {"model": row["model"], "name": row[kind.label]}, {}, None
    for row in busy.get("/models")["models"]:
        yield "GET", "/api/v1/models/{model}", row, {}, None
    for _ in ("created", "replaced"):
        yield "PUT", "/api/v1/models/{model}", {"model": "small"}, {}, MODEL
        yield "PUT", "/api/v1/plans/{name}", {"name": "patch"}, {}, PLAN
    yield "GET", "/api/v1/plans/{name}", {"name": "patch"}, {}, None
    yield "GET", "/api/v1/plans", {}, {}, None
    yield "POST", "/api/v1/plan", {}, {"samples": 100}, PLAN
    yield "POST", "/api/v1/plan", {}, {"samples": 100, "suggest": True}, PLAN
    yield "POST", "/api/v1/what-if", {}, {}, {"set": {"mta2": "down"}}
    yield "POST", "/api/v1/what-if", {}, {}, {"set": dict.fromkeys(components, "down"), "max_level": "green"}
    yield "POST", "/api/v1/observations", {}, {}, {"component": "spare", "status": "up"}
    yield "POST", "/api/v1/recover", {}, {"decision": "keep"}, None
    yield "POST", "/api/v1/windows", {}, {}, {"components": ["spare"]}
    yield "PUT", "/api/v1/models/{model}", {"model": "apart"}, {}, APART
    for _ in ("created", "repeated"):
        yield "POST", "/api/v1/permits", {}, {}, PERMIT
    [permit] = busy.get("/permits")["permits"]
    yield "GET", "/api/v1/permits", {}, {}, None
    yield "GET", "/api/v1/permits/{id}", permit, {}, None
    yield "POST", "/api/v1/permits/{id}/renew", permit, {}, {"duration": "2h"}
    history = {"components": {"spare": {"outages": [[1.7e9, 1.7e9 + 60, "down"]]}}}
    yield "POST", "/api/v1/history", {}, {}, history
    yield "POST", "/api/v1/collectors/{name}/webhook", {"name": "alerts"}, {}, {"version": "4", "alerts": []}
    for name in ("mta1", "mta2", "primary", "spare"):
        yield "GET", "/api/v1/components/{name}", {"name": name}, {}, None


def test_every_json_route_has_a_reply_schema(document):
    for route, responses in json_routes(document).items():
        for status, response in responses.items():
            assert [list(each["schema"]) for each in response["content"].values()] == [["$ref"]], (
                route,
                status,
            )


def test_every_reply_matches_its_schema(busy, document):
    called, wrong = set(), set()
    for method, route, names, query, body in requests(busy):
        reply = busy.http.request(method, route.format_map(names), params=query, json=body)
        assert reply.is_success, (route, reply.text)
        called.add((method, route))
        wrong |= {f"{method} {route} {each}" for each in mismatches(document, route, reply)}
    assert sorted(wrong) == []
    assert called == json_routes(document).keys()


def test_errors_match_their_schema(busy, document):
    reply = busy.http.post("/api/v1/observations", json={"component": "a", "status": "dwon"})
    assert reply.json()["errors"]
    assert mismatches(document, "/api/v1/observations", reply) == []


def test_a_refused_permit_matches_its_schema(busy, document):
    asked = PERMIT | {"components": ["mta2"], "holder": "other", "max_level": "green"}
    reply = busy.http.post("/api/v1/permits", json=asked)
    assert reply.status_code == 409
    assert mismatches(document, "/api/v1/permits", reply) == []


def test_a_field_that_the_schema_lacks_is_a_mismatch(busy, document):
    changed = copy.deepcopy(document)
    del changed["components"]["schemas"]["WindowJson"]["properties"]["open"]
    assert (
        "'open' was unexpected" in mismatches(changed, "/api/v1/windows", busy.http.get("/api/v1/windows"))[0]
    )
