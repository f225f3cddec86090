"""The import path that release 0.1 gave `Origin`. Transfers are in `schema.transfers`."""

from faultwatch_models.schema.transfers import Origin, link

__all__ = ["Origin", "link"]
