"""Action costs, for the methods that compare plans."""

from math import lcm
from typing import NamedTuple

from plrec.errors import InputError
from plrec.task.grounding import GroundTask
from plrec.task.lifted import spell, substitute


class Costs(NamedTuple):
    """Whole numbers for each action; `unit` of them make one of the domain's."""

    of_action: list[int]
    unit: int


def action_costs(task: GroundTask) -> Costs:
    values, file = task.lifted.function_values, task.lifted.problem_file
    costs = []
    for action in task.actions:
        cost = action.operator.fixed_cost
        for term in substitute(action.operator.cost_functions, action.binding):
            if term not in values or values[term] < 0:
                fault = "is negative" if term in values else "has no value in :init"
                raise InputError(f"{spell(term)}, the cost of {spell(action.name)}, {fault}", file)
            cost += values[term]
        costs.append(cost)
    unit = lcm(*{cost.denominator for cost in costs})
    return Costs([cost.numerator * (unit // cost.denominator) for cost in costs], unit)
