"""A service whose first instances are starting, and what gets no tree."""

import pytest

from faultwatch_models.inventory import Instance, Minimum, build_model, read_overlay
from tests.models.inventory.systems import outages, risks, system, workload
from tests.models.inventory.test_change import WEB, followed, warned

PODS = {
    "s": Instance(node="n1", status="maintenance", starting=True),
    "u": Instance(node="n1", status="up"),
    "d": Instance(node="n1", status="down"),
}


def app(pods, calls="", **keys):
    instances = {f"s/app-{index}": PODS[each] for index, each in enumerate(pods)}
    return system(WEB | workload("s/app", wanted=len(pods), instances=instances, **keys), calls)


def out_of_service(inventory, overlay=None):
    return {name for name, risk in risks(inventory, overlay).items() if risk["failures_to_outage"] == 0}


@pytest.mark.parametrize("before", [system(WEB), app("")])
def test_a_service_that_is_new_or_was_scaled_to_zero_may_start(before):
    starting = followed(before, app("ss"), app("ss"))
    assert (out_of_service(starting), warned(starting)) == (set(), [("starting", "s/app")])
    overlay = read_overlay("discover: prod\nservices: {s/app: {min_up: 2}}")
    assert out_of_service(followed(before, app("ss"), app("us"), overlay=overlay), overlay) == set()
    assert warned(followed(before, app("ss"), app("us"))) == []
    for later in ([app("ds")], [app("dd")], [app("us"), app("ss")], [app("ss", "s/web>s/app")]):
        assert outages(followed(before, app("ss"), *later))


def test_a_service_that_was_lost_is_out_until_its_replacements_serve():
    assert outages(followed(app("uu"), system(WEB), app("ss"))) == {"s/app"}
    assert outages(followed(app("ss"))) == {"s/app"}


def test_a_failure_does_not_hold_min_up_below_the_new_scale():
    steps = [app(pods, min_up=Minimum(count=2)) for pods in ("u", "d", "ds", "du")]
    assert outages(followed(*steps)) == {"s/app"}


def test_an_auxiliary_service_has_a_tree_only_as_an_entrance_or_if_one_is_written():
    assert list(build_model(app("u", role="auxiliary")).trees) == ["s/web"]
    assert outages(app("d", role="auxiliary", entrance=True)) == {"s/app"}
    assert outages(app("d", "s/web>s/app", role="auxiliary")) == {"s/web"}
    assert outages(app("d", role="auxiliary"), read_overlay("discover: prod\ntrees: {s/app: }")) == {"s/app"}
