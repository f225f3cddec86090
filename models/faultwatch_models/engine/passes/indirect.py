"""Temporary: import these from where they are defined."""

import sys

from faultwatch_models.engine import indirect_margins

sys.modules[__name__] = indirect_margins
