"""docs/collectors.md and docs/logs.md say what the collectors do."""

import asyncio
import re
import runpy
from importlib.metadata import entry_points
from pathlib import Path

from faultwatch.config import load_config
from faultwatch_collectors import Context, isolation
from faultwatch_collectors.registry import GROUP
from faultwatch_models.values import parse_time
from tests.collectors.harness import Watch

DOCS = Path(__file__).parents[2] / "docs"
PAGE = "".join((DOCS / name).read_text(encoding="utf-8") for name in ("collectors.md", "logs.md"))


def files(folder, language):
    for name, text in re.findall(rf"```{language}\n# (\S+)\n(.*?)```", PAGE, re.DOTALL):
        (folder / name).write_text(text, encoding="utf-8")
        yield folder / name


def test_every_collector_has_a_valid_example_and_every_setting_is_named(tmp_path):
    shown = {type(each) for path in files(tmp_path, "yaml") for each in load_config(path).collectors}
    assert shown == {each.load() for each in entry_points(group=GROUP) if each.dist.name == "faultwatch"}
    settings = {name for kind in shown for name in kind.model_fields}
    assert {name for name in settings if not re.search(rf"`{name}`|\b{name}: ", PAGE)} == set()


def test_the_haproxy_patterns_read_any_backend_and_maintenance(tmp_path):
    [*_, path] = (path for path in files(tmp_path, "yaml") if path.name == "logs.yaml")
    patterns = [rule.model_dump(mode="json") for rule in load_config(path).collectors[0].patterns]
    messages = [
        ("Server web-pool/dash is DOWN, reason: Layer4 timeout", "dash", "down"),
        ("Server be/maint is UP, reason: Layer4 check passed", "maint", "up"),
        (
            "Server be/maint is going DOWN for maintenance. 1 active and 0 backup servers left.",
            "maint",
            "maintenance",
        ),
        ("Server be/maint is UP/READY (leaving forced maintenance).", "maint", "up"),
        ("Backup Server api.v2/b-1 was DOWN and now enters maintenance.", "b-1", "maintenance"),
        ("Server be/s2 ('s2.example.org') is UP/READY (resolves again).", "s2", "up"),
        ("Server be/s3 is going DOWN for maintenance (DNS NX status). 0 active", "s3", "down"),
    ]
    (tmp_path / "a.log").write_text(
        "".join(f"Dec 17 10:00:00 lb haproxy[1]: {text}\n" for text, *_ in messages)
    )
    now = parse_time("2030-12-17T10:01:00Z")
    found = Watch(tmp_path, type="log", path="a.log", patterns=patterns).run(now)
    assert [(each.component, each.status) for each in found] == [
        (name, status) for _, name, status in messages
    ]


def test_the_example_plugin_works(tmp_path):
    [path] = files(tmp_path, "python")
    plugin = runpy.run_path(path)["DiskProbe"]
    for settings, status in (
        ({"least_free": 0}, "up"),
        ({"least_free": 2}, "degraded"),
        ({"path": "x"}, "down"),
    ):
        probe = plugin.model_validate({"type": "disk", "component": "spool", "path": "."} | settings)
        [seen] = asyncio.run(isolation.collect(probe, Context(0, folder=tmp_path)))
        assert seen.status == status
