"""A what-if that names a service of a topology applies to its instances."""

import asyncio

import pytest

from faultwatch_models import InputError, Status
from faultwatch_models.formats.loading import loads
from faultwatch_models.risk.scenario import Scenario
from tests.service.inside import done, inside

SHOP = """
hosts: {h1: {}}
services:
  db: {instances: {db1: h1, db2: {}}, mtbf: 99h, mttr: 1h}
  web: {needs: [db]}
"""


def test_a_scenario_gives_a_services_setting_to_the_instances_that_have_none():
    model = loads(SHOP.encode(), name="shop")
    conditions = Scenario.parse(model, {"db2": "up", "db": "down"}).conditions
    assert {name: each.health for name, each in conditions.items()} == {"db1": Status.DOWN, "db2": Status.UP}
    scenario = Scenario.parse(model, {"db": {"mtbf": "9h"}, "db1": {"mtbf": "3h"}})
    assert scenario.probabilities == pytest.approx({"db1_down": 0.25, "db2_down": 0.1})
    assert Scenario.parse(model, {"web": "down"}).conditions.keys() == {"web"}
    with pytest.raises(InputError, match="unknown component"):
        Scenario.parse(model, {"dbs": "down"})


def test_a_live_what_if_of_a_service_is_that_of_its_instances(empty_redis):
    async def scenario():
        async with inside(empty_redis) as (_, http):
            await done(http.put("/api/v1/models/shop", content=SHOP))
            for setting in ("down", "maintenance", 0.5, {"mtbf": "30d"}):
                [whole], [each] = [
                    (await done(http.post("/api/v1/what-if", json={"set": given}))).json()["trees"]
                    for given in ({"db": setting}, {"db1": setting, "db2": setting})
                ]
                assert whole["after"]["probability"] == each["after"]["probability"]
                assert whole["after"]["probability"] != whole["before"]["probability"]

    asyncio.run(scenario())
