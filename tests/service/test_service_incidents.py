"""A service's incident: advice that ends the outage, and planned work that follows a failure."""

import time

import pytest

from tests.programs import eventually
from tests.service.test_redundant_causes import incidents, see


def quorum(service, name):
    """Three members, each on its own host, of which two must be up."""
    members = [f"{name}{number}" for number in "123"]
    places = ", ".join(f"{each}: {each}h" for each in members)
    hosts = [f"{each}h" for each in members]
    service.put(
        name,
        f"hosts: {{{', '.join(f'{each}: {{}}' for each in hosts)}}}\n"
        f"services: {{{name}: {{instances: {{{places}}}, min_up: 2}}}}\ntrees: {{t: {{top: {name}}}}}",
    )
    see(service, "up", *members, *hosts, ago=290)
    return members


def test_the_advice_ends_the_outage_that_the_summary_names(service):
    _, second, third = quorum(service, "etcd")
    see(service, "down", second, third, ago=20)
    assert incidents(service, "etcd")[0]["advice"] == "Restore at least 1 of its instances (2 out)."
    service.put("alone", "events: {etcd2: {}}\ntrees: {t: {top: etcd2}}")
    assert incidents(service, "etcd")[0]["summary"] == "alone/t is down. etcd is down. Restore etcd2 first."
    see(service, "up", third, ago=10)
    [found] = incidents(service, "etcd")
    assert found["summary"] == "alone/t is down. etcd is degraded. Restore etcd2 first."


@pytest.mark.parametrize(("name", "failed", "cause"), [("both", 2, "both"), ("lone", 1, "lone3")])
def test_planned_work_does_not_reopen_a_failure(service, name, failed, cause):
    members = quorum(service, name)[-failed:]
    see(service, "down", *members, ago=20)
    see(service, "up", *members, ago=10)
    service.call("POST", "/windows", {"components": [members[-1]], "start": time.time() - 1})
    work, failure = incidents(service, name, last="1h")
    assert (work["cause"], work["planned"], work["advice"]) == (members[-1], True, None)
    assert (failure["cause"], failure["planned"]) == (cause, False)
    assert failure["ended"] < work["since"]
    eventually(lambda: service.metric("incident_planned", cause=members[-1]) == 1)
    assert service.metric("incident_planned", cause=name) is None


def test_a_service_is_planned_once_only_work_is_left_of_its_failure(service):
    _, second, third = quorum(service, "kept")
    see(service, "down", second, third, ago=20)
    service.call("POST", "/windows", {"components": [third], "name": "mend"})
    see(service, "up", third)
    assert not incidents(service, "kept")[0]["planned"]
    assert service.metric("incident_planned", cause="kept") == 0
    see(service, "up", second)
    [found] = incidents(service, "kept")
    assert (found["cause"], found["planned"], found["advice"]) == ("kept", True, None)
    eventually(lambda: service.metric("incident_planned", cause="kept") == 1)
    assert service.metric("incident_instances_out", cause="kept") is None
    see(service, "down", second)
    assert not any(each["planned"] for each in incidents(service, "kept"))
    eventually(lambda: service.metric("incident_planned", cause="kept") == 0)


@pytest.mark.parametrize(("name", "failed_before"), [("flap", True), ("once", False)])
def test_a_symptom_is_listed_as_an_instance_only_for_a_failure_of_its_own(service, name, failed_before):
    first, second, _ = quorum(service, name)
    if failed_before:
        see(service, "down", first, second, ago=150)
        see(service, "up", first, ago=140)
    see(service, "down", f"{first}h", first, second, ago=10)
    found = {each["cause"]: each for each in incidents(service, name)}
    assert found.pop(f"{first}h")["symptoms"] == [first]
    assert {cause: each["instances"] for cause, each in found.items()} == (
        {name: [first, second]} if failed_before else {second: []}
    )
