"""How assessments prepare their data, against stocks whose truth is known."""

import numpy as np
import pandas as pd

from tests.fisheries import assert_close
from tests.procedures.assessments.stocks import AgedStock, assess, estimates


def test_an_index_of_biomass_is_split_by_the_weights_at_its_time():
    stock = AgedStock("pope")
    alive = stock.numbers * np.exp(-0.5 * stock.z)
    halfway = (stock.weight + np.r_[stock.weight[1:], stock.weight[-1]]) / 2
    shared = {name: each for name, each in stock.data().items() if name != "index_at_age"}
    shared["survey_start"] = [{"year": 2001, "fleet": "autumn", "survey_start": 0.4, "survey_end": 0.6}]
    given = shared | {"index_at_age": stock.by_age(alive, fleet="autumn")}
    split = shared | {
        "index": pd.DataFrame({"year": stock.years, "fleet": "autumn", "index": alive @ halfway}),
        "ages": stock.by_age(alive, fleet="autumn"),
    }
    found, expected = (assess(each, "xsa", first_age=1, plus_age=7) for each in (split, given))
    assert_close(found["numbers"], expected["numbers"], 1e-6)


def test_a_catch_curve_takes_off_the_natural_mortality_of_its_own_ages():
    """The line is fitted to ages 3 to 8."""
    counts = 500 * np.array([0.05, 0.4, 1, 1, 1, 1, 1, 1, 1, 3]) * np.exp(-0.55 * np.arange(10))
    by_age = pd.DataFrame({"year": 2001, "age": range(10)})
    data = {"ages": by_age.assign(n=counts), "natural_mortality": by_age.assign(value=[0.9, 0.6, 0.4] + [0.2] * 7)}
    assert_close(estimates(assess(data, "catch_curve", first_age=3), "fishing_mortality"), 0.35, 1e-7)


def test_length_cohort_analysis_pools_only_its_latest_years():
    """Their mean is the catch of the textbook's Box 7.5."""
    counts = {2001: [900, 5], 2002: [20, 30], 2003: [40, 20]}
    data = pd.concat(pd.DataFrame({"year": year, "length": [90, 100], "n": n}) for year, n in counts.items())
    fit = assess(data, "length_cohort", linf=120, k=0.3, natural_mortality=0.2, terminal_f_over_z=0.8, years=2)
    assert_close(fit["numbers"], [75.2905, 31.25], 0, 5e-5)
