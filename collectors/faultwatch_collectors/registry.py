"""Finds collectors and discovery sources through their entry-point groups, and reads their settings."""

from functools import cache
from importlib.metadata import EntryPoint, entry_points
from inspect import isabstract
from typing import NamedTuple, cast

from faultwatch_collectors.collector import Collector
from faultwatch_collectors.discovery.source import Source
from faultwatch_models.errors import KeyPath, Problem, unknown
from faultwatch_models.formats.document import Document

GROUP = "faultwatch.collectors"
DISCOVERY_GROUP = "faultwatch.discovery"


class _Interface(NamedTuple):
    group: str
    noun: str
    base: type
    method: str


@cache
def _plugins(group: str = GROUP) -> dict[str, EntryPoint]:
    """Found once, since that reads the metadata of every installed package."""
    return {plugin.name: plugin for plugin in entry_points(group=group)}


def parse_collector(document: Document, at: KeyPath, kind: object) -> Collector:
    """Read the settings at a path with the plugin that `kind` names."""
    return _parse(document, at, kind, _Interface(GROUP, "collector", Collector, "collect"))


def parse_source(document: Document, at: KeyPath, kind: object) -> Source:
    """Read the settings at a path with the discovery source that `kind` names."""
    source = _parse(document, at, kind, _Interface(DISCOVERY_GROUP, "source", Source, "discover"))
    assert isinstance(source, Source)
    return source


def _parse(document: Document, at: KeyPath, kind: object, interface: _Interface) -> Collector:
    plugins = _plugins(interface.group)

    def refuse(message: str) -> Exception:
        return document.error([Problem(message, (*at, "type"))])

    if not isinstance(kind, str):
        raise refuse(f"every {interface.noun} needs a type; use one of: {', '.join(sorted(plugins))}")
    if kind not in plugins:
        raise refuse(unknown(f"{interface.noun} type", kind, sorted(plugins)))
    try:
        plugin = plugins[kind].load()
    except Exception as error:
        raise refuse(f"the plugin {plugins[kind].value} cannot be loaded: {error!r}") from error
    if not (isinstance(plugin, type) and issubclass(plugin, interface.base)) or isabstract(plugin):
        duty = f"subclass {interface.base.__name__} and define {interface.method}()"
        raise refuse(f"the plugin {plugins[kind].value} must {duty}")
    return document.parse(cast(type[Collector], plugin), at)
