import signal
from pathlib import Path

from hypothesis import HealthCheck, settings

pytest_plugins = ["tests.service.lab"]

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=200,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")

# Under nohup or in the background, the processes that tests signal would inherit an ignored signal.
# They do not inherit a handler.
for number in (signal.SIGINT, signal.SIGHUP):
    if signal.getsignal(number) is signal.SIG_IGN:
        signal.signal(number, lambda *_: None)

TESTS = Path(__file__).parent
# These start first, so that no worker is left alone with one at the end.
SLOWEST_FILES = [
    TESTS / name
    for name in (
        "long/test_paths.py",
        "long/test_notifications.py",
        "long/test_rolling_restart.py",
        "service/page/test_page.py",
        "service/test_alert_continuity.py",
        "service/test_guard.py",
        "service/test_replicas.py",
        "service/test_simulation.py",
        "discovery/test_churn.py",
        "service/drafting/test_prometheus.py",
        "service/test_incident_alerts.py",
        "test_docs.py",
    )
]


def pytest_itemcollected(item):
    if item.path.is_relative_to(TESTS / "long"):
        item.add_marker("long")


def pytest_collection_modifyitems(items):
    ranks = {path: rank for rank, path in enumerate(SLOWEST_FILES)}
    items.sort(key=lambda item: ranks.get(item.path, len(ranks)))
