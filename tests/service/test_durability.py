"""What was acknowledged is still there, however the service ended."""

import os
import signal
import time

import pytest

from tests.programs import eventually
from tests.service.harness import PAIR
from tests.service.writers import writing


def test_kill_9_of_the_service_and_its_store_loses_no_acknowledged_observation(lab):
    service = lab.service(retention={"reorder_window": 0.5})
    service.put("store", PAIR)
    service.observe("a", "down")
    with writing([service]) as writer:
        for _ in range(2):
            writer.goes_on(150)
            os.kill(service.embedded_pid(), signal.SIGKILL)
            service.kill()
            service.start()
    assert writer.lost(service) == []
    assert service.tree("store", "db")["true_events"] == ["a"]


@pytest.mark.long
def test_a_store_that_outlived_its_service_is_taken_over_and_stopped_on_exit(lab):
    service = lab.service()
    service.observe("a", "down")
    service.kill()
    service.start()
    assert service.component("a")["status"] == "down"

    os.kill(dead := service.embedded_pid(), signal.SIGKILL)
    eventually(lambda: "was started again" in service.log)
    eventually(
        lambda: service.http.post("/api/v1/observations", json={"component": "b", "status": "up"}).is_success
    )
    assert (pid := service.embedded_pid()) != dead

    rival = lab.service(start=False, data_dir=service.data).start(wait=False)
    assert rival.process.wait(60) == 2
    assert "another faultwatch is using" in rival.log

    assert service.stop() == 0
    assert not _is_running(pid)


def _is_running(pid):
    try:
        os.kill(pid, 0)
    except ProcessLookupError:
        return False
    return True


@pytest.mark.long
def test_repeats_leave_the_store_once_settled_and_the_history_stays(lab):
    redis = lab.redis()
    service = lab.service(redis_url=redis.url, retention={"reorder_window": 0.5})
    count, start = 20_000, int(time.time()) - 400_000
    said = [
        {
            "component": "probed",
            "status": "down" if i % 5000 >= 4990 else "up",
            "time": start + 15 * i,
            "ttl": 45,
        }
        for i in range(count)
    ]
    for index in range(0, count, 5000):
        service.call("POST", "/observations", said[index : index + 5000])
    eventually(lambda: service.metric("observations_total") == count)
    before = service.component("probed")
    assert (before["failures"], before["downtime_seconds"]) == (4, 4 * 150 + 30)

    def size():
        return sum(len(redis.client.dump(key) or b"") for key in redis.client.scan_iter())

    eventually(lambda: size() < 3000)
    service.stop()
    assert service.start().component("probed") == before
