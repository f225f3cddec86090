"""Grafana dashboards, built as data. They name no model: their variables find what there is."""

from collections.abc import Callable

from faultwatch.integrations.grafana.overview import overview
from faultwatch.integrations.grafana.panels import Json
from faultwatch.integrations.grafana.tree import tree

DASHBOARDS: dict[str, Callable[[str], Json]] = {"overview": overview, "tree": tree}
"""Each takes the address of the page, for its links."""
