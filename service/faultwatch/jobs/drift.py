"""Compares the components that a collector lists with those that the models name."""

import fnmatch
import logging
import re
from collections.abc import Collection, Iterable
from typing import NamedTuple

from faultwatch_collectors import Collector, Context, Observation
from faultwatch_models.formatting import format_names

logger = logging.getLogger(__name__)


class Drift(NamedTuple):
    unmodelled: frozenset[str] = frozenset()
    """Listed by the collector, and named by no model."""
    missing: frozenset[str] = frozenset()
    """Named by a model, and not listed by the collector that should list them."""


class DriftCheck:
    """The drift of one collector. Only one with the setting `lists` has any."""

    def __init__(self, collector: Collector) -> None:
        self.drift: Drift | None = None
        self._collector = collector
        self._expected = re.compile("|".join(map(fnmatch.translate, collector.lists or ())))

    def update(self, found: Iterable[object], context: Context, modelled: Collection[str]) -> None:
        """Take in a run that succeeded."""
        if not self._collector.lists or not modelled:
            return
        listed = context.listed
        if listed is None:
            listed = frozenset(each.component for each in found if isinstance(each, Observation))
        # A source that lists nothing at all is silent, which does not say that anything has left.
        if not listed:
            return
        drift = Drift(
            unmodelled=frozenset(name for name in listed if name not in modelled),
            missing=frozenset(filter(self._expected.match, modelled)) - listed,
        )
        if drift != self.drift and (drift.unmodelled or drift.missing):
            logger.warning(
                "collector %r does not match the models; in no model: %s; no longer listed: %s",
                self._collector.source,
                format_names(sorted(drift.unmodelled)) or "none",
                format_names(sorted(drift.missing)) or "none",
            )
        self.drift = drift
