"""What to expect of a tree in the hours to come, and what is left of its error budget.

`docs/forecast.md` gives the course of a plain repairable event. The others move as follows.

- One that has been down for a time a, with learned repair times S, lasts with S(a+t)/S(a), and takes the
  plain course from its end. One that was just repaired fails by the learned relapse hazard.
- A `maintenance` event is 1 inside its windows and 0 outside. Where a tree has none for a component, its
  `down` event is 1 inside them. What went down inside an open window stays down until that ends.
- The shared cause of a common-cause group is repairable with its members' mean mttr, or fixed if any member
  is. A member that is up rules it out.
- A Markov block follows its chain's transient solution, with a member held out during its window.
- A `degraded` event follows the chain in `degradation`. If no chain has both its mtbf and its baseline, the
  baseline and the mttr are kept. It moves independently of its `down` event if either is in a Markov block
  or a network, or if it is in a common-cause group.
- A symptom is 1 until its cause is repaired or its cause's window ends, and stays out if the cause has no
  repair time. The four causes with the most symptoms are followed.
- A cause in a Bayesian network starts from what the effects that are seen say of it. Where gates use
  effects, five causes are followed: those that are down, then those that fail most often. Others keep their
  live value. A leak or a table has no rate, and an effect that is seen to be out stays out.
- Inputs of a priority-AND that are out in the wrong order count only after a repair.

A curve has about 200 points at most, on a round step, and one on each side of every window's edge. Planned
downtime is the time for which windows and their symptoms take the tree down alone, less what failures would
cause in that time.
"""

from faultwatch_models.forecast.budget import BudgetPolicy, ErrorBudget, error_budget
from faultwatch_models.forecast.curve import MAX_HORIZON, Expectation, Forecast, expectations, forecast
from faultwatch_models.forecast.planned import planned_downtime
from faultwatch_models.forecast.situation import Situation

__all__ = [
    "MAX_HORIZON",
    "BudgetPolicy",
    "ErrorBudget",
    "Expectation",
    "Forecast",
    "Situation",
    "error_budget",
    "expectations",
    "forecast",
    "planned_downtime",
]
