"""Outage history, as CSV or JSON Lines."""

from faultwatch_models.formats.outages.reading import OutageFile, read_names, read_outages
from faultwatch_models.formats.outages.times import ParseOptions

__all__ = ["OutageFile", "ParseOptions", "read_names", "read_outages"]
