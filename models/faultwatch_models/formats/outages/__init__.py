"""Outage history, as CSV or JSON: our own layout, other monitors' exports, or any table with flags."""

from faultwatch_models.formats.outages.columns import ColumnOptions
from faultwatch_models.formats.outages.names import read_names
from faultwatch_models.formats.outages.reading import OutageFile, read_outages
from faultwatch_models.formats.outages.times import ParseOptions

Spelling = ParseOptions
"""The name that the first release gave it."""

__all__ = ["ColumnOptions", "OutageFile", "ParseOptions", "Spelling", "read_names", "read_outages"]
