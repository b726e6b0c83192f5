"""The objective function of a fit, as the search sees it: a value, a gradient and, optionally, a curvature."""

import math
from typing import Annotated

import numpy as np

from mse.compiled.hooks import Hook, takes
from mse.compiled.kernels import builtin_kernel
from mse.compiled.structs import Array2, Struct
from mse.interfaces.fit_results import Controls
from mse.numerics.minimiser import Minimiser, new_minimiser

EVALUATE = takes()
Evaluate = Annotated[Hook, EVALUATE]
"""At `search.x`, sets an objective's `value`, and `search.gradient` and `search.hessian` if they are wanted."""


class Objective(Struct):
    """A negative log posterior. A model holds one, and its kernels and the search communicate only through it."""

    search: Minimiser
    controls: Controls
    starts: Array2
    """[start, parameter]: the points from which a cold search begins."""
    has_curvature: bool
    """Whether the model gives a Hessian, exact or approximate. If not, the search builds a quasi-Newton matrix."""
    value: float = math.nan
    """At the point last evaluated. Infinity or NaN marks that point as impossible."""
    ready: bool = False
    """Whether there are enough data to fit."""
    is_new: bool = True
    """Whether this is a projection's first fit."""
    is_restart: bool = False
    """Whether the search in progress began without the curvature that earlier searches learnt."""
    wants_gradient: bool = True
    wants_hessian: bool = True
    """If false, the model may leave `search.hessian` as it is."""
    is_hessian_steady: bool = True
    """Whether the Hessian changes so slowly that the search may correct it by secants, and reuse it."""


def new_objective(parameters: int, starts: int, has_curvature: bool, tolerance: float) -> Objective:
    """Its search stops when a Newton step would lower the value by less than `tolerance`."""
    return Objective(
        search=new_minimiser(parameters, absolute_tolerance=tolerance, relative_tolerance=0.0),
        controls=Controls(),
        starts=np.zeros((starts, parameters)),
        has_curvature=has_curvature,
        is_hessian_steady=has_curvature,
    )


@builtin_kernel
def set_range(objective: Objective, parameter: int, lower: float, start: float, upper: float) -> None:
    """Bound a parameter, and give it this value in every cold start. Equal bounds fix it."""
    objective.search.lower[parameter], objective.search.upper[parameter] = lower, upper
    objective.starts[:, parameter] = start
