"""Scenarios, and the live figures of a fault tree in one."""

from faultwatch_models.risk.assessment import (
    DEFAULT_OBJECTIVE,
    ImportanceJson,
    Level,
    LevelName,
    TreeJson,
    TreeRisk,
    TreeSummaryJson,
    assess,
    importance_json,
    level_of,
)
from faultwatch_models.risk.scenario import EventStatus, Scenario, facts_of
from faultwatch_models.risk.shared_causes import with_shared_causes

__all__ = [
    "DEFAULT_OBJECTIVE",
    "EventStatus",
    "ImportanceJson",
    "Level",
    "LevelName",
    "Scenario",
    "TreeJson",
    "TreeRisk",
    "TreeSummaryJson",
    "assess",
    "facts_of",
    "importance_json",
    "level_of",
    "with_shared_causes",
]
