"""From a point of the search to a stock's settings, with the derivative of each."""

import math

from mse.compiled.kernels import builtin_kernel
from mse.compiled.structs import Array1, Array2, Array3, Floats, Integers1, Struct
from operating_models.equations.recruitment import RecruitmentCurve
from operating_models.state import Stock

LOG, LINEAR, LOGIT = range(3)
SCALE, MORTALITY, STEEPNESS, INITIAL_F, RESIDENCE, ATTRACTION = range(6)
"""The first values. Each region has an attraction, then each a large attraction, and then come the curves."""


class ParameterValues(Struct):
    """The numbers that can be estimated, whether they are or not."""

    value: Array1
    jacobian: Array2
    """[value, parameter]"""
    position: Integers1
    """In the search, or -1."""
    transform: Integers1
    low: Array1
    high: Array1
    base: Integers1
    gap: Array1
    """From its base, for one that is not estimated."""

    relative_mortality: Array1
    """By class, over the value of M."""
    switched: Array1
    """By class, the share that follows the large attraction."""
    movement_jacobian: Array3
    """[class, from × regions + to, parameter]. It has no rows unless movement is estimated."""


@builtin_kernel
def read_values(values: ParameterValues, x: Floats) -> None:
    """The values at a point of the search."""
    values.jacobian[:] = 0.0
    for i in range(len(values.value)):
        at, base, own = values.position[i], values.base[i], values.gap[i]
        if at >= 0:
            if values.transform[i] == LOGIT:
                share, width = 1.0 / (1.0 + math.exp(-x[at])), values.high[i] - values.low[i]
                own, values.jacobian[i, at] = values.low[i] + width * share, width * share * (1.0 - share)
            elif values.transform[i] == LOG:
                own, values.jacobian[i, at] = values.low[i] + math.exp(x[at]), math.exp(x[at])
            else:
                own, values.jacobian[i, at] = x[at], 1.0
        values.value[i] = own + (values.value[base] if base >= 0 else 0.0)
        if base >= 0 and values.position[base] >= 0:
            values.jacobian[i, values.position[base]] += values.jacobian[base, values.position[base]]


@builtin_kernel
def steepness_derivative(curve: RecruitmentCurve, steepness: float, depletion: float) -> float:
    """The derivative of ln recruits in steepness, for Ricker's or Beverton and Holt's curve."""
    if curve.form == "ricker":
        return 1.25 * (1.0 - depletion) / steepness
    return (1.0 - depletion) / (4.0 * steepness * steepness * (curve.alpha + curve.beta * depletion))


@builtin_kernel
def _set_movement(values: ParameterValues, stock: Stock) -> None:
    mover, value, regions = stock.biology.mover, values.value, len(stock.spawners)
    jacobian, residence = values.movement_jacobian, values.value[RESIDENCE]
    mover.average[:], jacobian[:] = 0.0, 0.0
    for c in range(len(jacobian)):
        for first in range(ATTRACTION, ATTRACTION + 2 * regions, regions):
            part, total = 1.0 - values.switched[c] if first == ATTRACTION else values.switched[c], 0.0
            for region in range(regions):
                total += value[first + region]
            for origin in range(regions):
                for to in range(regions):
                    share, pair = value[first + to] / total, origin * regions + to
                    mover.average[c, origin, to] += part * (residence * (origin == to) + (1.0 - residence) * share)
                    mover.current[c, origin, to] = mover.average[c, origin, to]
                    for p in range(jacobian.shape[2]):
                        change = values.jacobian[first + to, p]
                        for region in range(regions):
                            change -= share * values.jacobian[first + region, p]
                        staying = ((origin == to) - share) * values.jacobian[RESIDENCE, p]
                        jacobian[c, pair, p] += part * (staying + (1.0 - residence) * change / total)


@builtin_kernel
def set_biology(values: ParameterValues, stock: Stock) -> None:
    """Give the stock its values, but for those of the curves."""
    biology, value, curve = stock.biology, values.value, stock.biology.curve
    if biology.given_ssb0 > 0.0:
        biology.given_ssb0 = value[SCALE]
    else:
        biology.r0 = value[SCALE]
    for c in range(len(biology.natural_mortality)):
        biology.natural_mortality[c] = value[MORTALITY] * values.relative_mortality[c]
    biology.loaded_factor = math.nan
    if values.position[STEEPNESS] >= 0 and curve.form == "ricker":
        curve.beta = 1.25 * math.log(5.0 * value[STEEPNESS])
    elif values.position[STEEPNESS] >= 0:
        curve.alpha = (1.0 - value[STEEPNESS]) / (4.0 * value[STEEPNESS])
        curve.beta = 1.0 - curve.alpha
    stock.start.fishing_mortality = value[INITIAL_F]
    if len(values.movement_jacobian):
        _set_movement(values, stock)
