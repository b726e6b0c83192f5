import numpy as np
import pytest

import mse
from operating_models import Fishery
from operating_models.dynamics.building import new_fleets
from operating_models.fleets.catch_derivatives import differentiate_capped
from operating_models.fleets.catch_equations import fish_at_rates
from tests.fisheries import COD, EQUATIONS, assert_close, changed


@pytest.mark.parametrize("equation", EQUATIONS)
@pytest.mark.parametrize("rates", [(0.1, 0.3), (0.001, 0.5), (0.55, 0.58)], ids=["light", "uneven", "capped"])
def test_slopes_of_landings_agree_with_differences(equation, rates):
    line = {"selectivity": {"l50": 50, "l95": 70}, "retention": 0.8, "discard_survival": 0.5}
    fishery = Fishery(**changed(COD, {"catch_equation": equation, "max_exploitation": 0.6, "fleets.line.cod": line}))
    harvest = (
        new_fleets(fishery, mse.Horizon(first_year=2001, last_year=2020, final_year=2021), False)
        .season.stocks[0]
        .harvest
    )

    def landings(at):
        harvest.rates[:, 0] = at
        fish_at_rates(harvest)
        return harvest.landings[:, 0].copy()

    steps = 1e-6 * np.eye(2)
    differences = np.transpose([(landings(rates + step) - landings(rates - step)) / 2e-6 for step in steps])
    landings(rates)
    differentiate_capped(harvest, 0)
    assert_close(harvest.jacobian[0], differences, 1e-6, 1e-4)
