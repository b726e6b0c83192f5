"""Help for the search in a model that removes known catches from a stock, which must be large enough to give them.

Such a model has a scale parameter, below some value of which the stock collapses. Just above that value the
likelihood is a narrow, curved valley.
"""

import math
from typing import Any

from mse.compiled.hooks import Hook
from mse.compiled.kernels import builtin_kernel
from mse.compiled.structs import Struct
from mse.estimation.least_squares import Regression, least_squares
from mse.estimation.objective import EVALUATE, Evaluate
from mse.estimation.search import Solver, new_solver

_SHARP, _TOO_SHARP = 10.0, 100.0
"""The sensitivities above which steps are curved, and above which the Hessian changes too fast to learn or reuse."""


class Rescue(Struct):
    """A regression's kernel, and what keeps its search among the stocks that survive."""

    regression: Regression
    evaluate: Evaluate
    curve_step: Evaluate
    """May move the scale parameter, to keep a step from the best point inside the valley."""
    scale_parameter: int
    sensitivity: float = 0.0
    """At the best point, the root mean square derivative of the fitted values in the scale parameter."""


def rescued_least_squares(model: Any, predict: Any, scale_parameter: int, curve_step: Any = None) -> Solver:
    """As `least_squares`, but a start is raised until it is possible, and `curve_step(model)` may correct a step."""
    rescue = Rescue(
        regression=model.regression,
        evaluate=least_squares(model, predict).evaluate,
        curve_step=Hook(curve_step, model, EVALUATE) if curve_step else Hook(_straight, model.regression, EVALUATE),
        scale_parameter=scale_parameter,
    )
    return new_solver(model.regression.objective, rescue.evaluate, Hook(_try_point, rescue, EVALUATE))


@builtin_kernel
def _straight(regression: Regression) -> None:
    """The step of a model that cannot curve it."""


@builtin_kernel
def _try_point(rescue: Rescue) -> None:
    objective, search, scale = rescue.regression.objective, rescue.regression.search, rescue.scale_parameter
    is_start, rise = search.evaluations == 0, 0.02
    if is_start:
        rescue.sensitivity = 0.0
    elif rescue.sensitivity > _SHARP:
        rescue.curve_step.run()
    rescue.evaluate.run()
    while is_start and objective.value == math.inf and search.x[scale] + rise < search.upper[scale]:
        search.x[scale] += rise
        rise = min(2.0 * rise, 0.2)
        rescue.evaluate.run()
    if objective.value < search.value:
        sources, information = rescue.regression.sources, 0.0
        for i in range(len(sources)):
            information += sources[i].count / sources[i].variance
        rescue.sensitivity = math.sqrt(abs(search.hessian[scale, scale]) / information)
    objective.is_hessian_steady = rescue.sensitivity < _TOO_SHARP
