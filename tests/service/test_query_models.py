"""Routes whose query is one record."""

import warnings

from tests.service.permits import in_loop, quorum, serving

HISTORY = "/api/v1/models/db/trees/top/history"


@in_loop
async def test_the_period_of_a_history_is_read_with_no_warning_whoever_sets_up_logging(empty_redis):
    with warnings.catch_warnings(record=True) as raised:
        warnings.simplefilter("always")
        async with serving(empty_redis) as api:
            await api.put("db", quorum("ab", 2))
            await api.monitor.recorder.flush()
            assert (await api.http.get(HISTORY, params={"last": "1h"})).json()["steps"]
            assert (await api.http.get(HISTORY, params={"from": 1000, "to": 2000})).json()["steps"] == []
            assert (await api.http.get(HISTORY, params={"from": 2000, "to": 1000})).status_code == 422
    assert [str(each.message) for each in raised if "alias" in str(each.message)] == []
