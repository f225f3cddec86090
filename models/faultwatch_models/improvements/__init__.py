"""What to improve: changes to a design, each quantified on the changed model."""

from faultwatch_models.improvements.advice import improve
from faultwatch_models.improvements.costs import Costs, read_costs
from faultwatch_models.improvements.patches import apply_edit
from faultwatch_models.improvements.results import ImprovementJson, ImprovementsJson

__all__ = ["Costs", "ImprovementJson", "ImprovementsJson", "apply_edit", "improve", "read_costs"]
