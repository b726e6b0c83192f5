"""Natural mortality in the current year."""

import math

from mse.compiled.kernels import builtin_kernel
from operating_models.state import MORTALITY, Stock


@builtin_kernel
def load_biology(stock: Stock, row: int, factor: float) -> None:
    """Make a row of the species' `traits` current, with natural mortality times `factor`."""
    biology, harvest = stock.biology, stock.harvest
    if factor != biology.loaded_factor or row != biology.loaded_traits:
        biology.loaded_factor, biology.loaded_traits = factor, row
        for c in range(len(harvest.mortality)):
            harvest.mortality[c] = factor * biology.traits[row, MORTALITY, c]
            harvest.half_survival[c] = math.exp(-0.5 * harvest.mortality[c])
