"""Alerts that fire again, and reconciling with a real Alertmanager."""

import json
import time

import pytest

from faultwatch_collectors import CannotTell
from faultwatch_models.values import format_time
from tests.collectors.harness import Watch, configured, refusal
from tests.collectors.servers import alertmanager, call, silence, website
from tests.collectors.test_alertmanager import T, alert, group, outages
from tests.programs import eventually

STARTS_AT = format_time(int(time.time()) - 7200)


@pytest.mark.parametrize("delay", [0, 1, 15, 59, 600])
@pytest.mark.parametrize("start", [-500, 0, 50, 100, 9000])
def test_an_alert_that_fires_again_is_down_at_once(start, delay):
    watch, now = Watch(type="alertmanager"), T + 105 + delay
    watch.post(group(alert(0)), T + 1)
    watch.post(group(alert(0, 100)), T + 105)
    watch.post(group(alert(start), truncatedAlerts=3), now)
    assert watch.condition("db", now).status == "down"
    for late in (alert(0, 100), alert(0), alert(0, 100)):
        watch.post(group(late), now + 1)
        assert watch.condition("db", now + 1).status == "down"
    watch.post(group(alert(start, 10_000)), T + 10_001)
    before = outages(watch)
    watch.post(group(alert(0, 100)), T + 10_002)
    assert watch.condition("db", T + 10_002).status == "up"
    assert outages(watch) == before
    assert before[-1][1] == 10_000


def test_the_state_of_the_last_release_is_read():
    watch = Watch(type="alertmanager")
    watch.post(group(alert(0, 100)), T + 110)
    [source] = watch.timelines["db"].sources
    watch.state = json.dumps(
        {"resolved": {source: {"began": T, "start": T, "heard": T + 110, "open": False}}}
    )
    watch.post(group(alert(0)), T + 120)
    watch.post(group(alert(0, 200)), T + 210)
    assert outages(watch) == [(0, 100), (120, 200)]


def send(url, instance, *, ends_in=600, **labels):
    now = time.time()
    times = {"startsAt": STARTS_AT, "endsAt": format_time(now + ends_in)}
    body = [{"labels": {"alertname": "Down", "instance": instance, **labels}, **times}]
    call("POST", f"{url}/api/v2/alerts", json=body).raise_for_status()


def statuses(watch):
    return {name: watch.condition(name).status for name in watch.timelines}


def test_a_real_alertmanager_sends_an_alert_again_with_its_old_start(tmp_path):
    watch = Watch(type="alertmanager")

    def status():
        while hook.requests:
            watch.post(hook.requests.pop(0).body)
        return watch.condition("db").status

    with website() as hook, alertmanager(tmp_path, {"url": hook.url}) as url:
        for ends_in, expected in ((600, "down"), (-1, "up"), (600, "down")):
            send(url, "db", ends_in=ends_in)
            eventually(lambda expected=expected: status() == expected)


def test_reconciling_takes_only_our_receiver_and_survives_a_restart(tmp_path):
    elsewhere = {"routes": [{"receiver": "pager", "matchers": ['team="other"']}]}
    with alertmanager(tmp_path, **elsewhere) as url:
        send(url, "db"), send(url, "web"), send(url, "theirs", team="other")
        silence(url, ("instance", "=", "db"))
        with pytest.raises(CannotTell, match="unknown receiver 'hok'; did you mean 'hook'"):
            Watch(type="alertmanager", url=url, receiver="hok").run()
        watch = Watch(type="alertmanager", url=url)
        assert watch.run() == []
        assert "set receiver" in watch.problems
        watch.post(group(receiver="hook"))
        watch.run()
        assert statuses(watch) == {"db": "down", "web": "down"}
        assert watch.run() == []
        send(url, "db", ends_in=-1)
        watch.run()
        assert statuses(watch) == {"db": "up", "web": "down"}
        send(url, "db")
        watch.run()
        assert statuses(watch) == {"db": "down", "web": "down"}
    with pytest.raises(CannotTell, match="Connection refused"):
        watch.run()
    with alertmanager(tmp_path, **elsewhere) as url:
        watch.collector = configured(type="alertmanager", url=url)
        watch.run()
        assert statuses(watch) == {"db": "down", "web": "down"}
        assert "has just started" in watch.problems
        send(url, "web")
        watch.collector = configured(type="alertmanager", url=url, restart_grace="1ms")
        eventually(lambda: watch.run())
        assert statuses(watch) == {"db": "up", "web": "down"}


@pytest.mark.long
def test_in_the_service_an_alert_that_ends_while_silenced_goes_up(lab):
    service = lab.service({}, start=False)

    def status():
        return service.http.get("/api/v1/components/db").json().get("status")

    hook = {"url": f"{service.url}/api/v1/collectors/alertmanager/webhook"}
    with alertmanager(lab.folder, hook) as url:
        service.settings["collectors"] = [
            {"type": "alertmanager", "url": url, "interval": 0.1, "timeout": 10}
        ]
        service.start()
        send(url, "db")
        eventually(lambda: status() == "down")
        silence(url, ("instance", "=", "db"))
        send(url, "db", ends_in=-1)
        eventually(lambda: status() == "up")


def test_settings_for_polling_need_a_url():
    assert "receiver is for asking Alertmanager" in refusal(type="alertmanager", receiver="hook")
