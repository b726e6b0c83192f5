"""The year after a fit's data, fished in the proportions of the latest years' fleets."""

import numpy as np

from mse.compiled.kernels import builtin_kernel
from operating_models.conditioning.objective import StockModel
from operating_models.dynamics.population import open_year
from operating_models.equilibrium.replacement_yield import biomass_gain, replacement_yield
from operating_models.fleets.catch_equations import fish_at_rates
from operating_models.fleets.fishing_pattern import highest_level, set_level, total_landings
from operating_models.processes.recruitment import recruit
from operating_models.state import WEIGHT


@builtin_kernel
def _fish_next_year(model: StockModel, share: float) -> float:
    """At a share of the heaviest fishing that is allowed. Returns the landings."""
    stock = model.stock
    open_year(stock, model.truth, 0, model.end)
    set_level(stock, share * highest_level(stock))
    fish_at_rates(stock.harvest)
    if stock.biology.spawning_time > 0.0:
        recruit(stock, model.end, stock.harvest.survival)
        fish_at_rates(stock.harvest)
    return total_landings(stock)


def stock_replacement_yield(model: StockModel) -> float:
    """After `conclude_stock`, the landings that leave the biomass of ages 1 and over as it is."""
    harvest, biology = model.stock.harvest, model.stock.biology

    def outcome(share: float) -> tuple[float, float]:
        landings = _fish_next_year(model, share)
        by_class = (
            harvest.numbers,
            harvest.survival * harvest.half_survival**2,
            biology.traits[biology.loaded_traits, WEIGHT],
        )
        numbers, survival, weight = (np.reshape(each, (*each.shape[:-1], -1, biology.ages)) for each in by_class)
        return landings, biomass_gain(numbers, survival, weight, biology.plus_group)

    return replacement_yield(outcome, 1.0)
