"""Each observation is of its own species and fleet."""

import numpy as np

from tests.fisheries import MIXED, STEADY_COD, assert_close, changed, run_one, spy, with_catches
from tests.operating_models.observation.test_observation import BY_AGE, observe


def test_a_discard_rate_is_of_its_own_species():
    seen = observe({"model": "perfect"}, changed(MIXED, {"fleets.trawl.hake.retention": {"l50": 40, "l95": 50}}))
    hake = seen.sel(species="hake", fleet="trawl")
    assert_close(hake["observed_discard_rate"], hake["discards"] / (hake["discards"] + hake["landings"]))


def test_a_catch_rate_creeps_with_its_own_fleet():
    """History is given as F, so the creep leaves its biomass as it was."""
    fishery = changed(BY_AGE, {"fleets.line.cod": {"selectivity": 1, "fishing_mortality": 0.1}})
    steady, creeping = (
        observe({"index": {"cv": 0, "fleets": ["trawl", "line"]}}, each)["observed_indices"].sel(year=slice(2020))
        for each in (fishery, changed(fishery, {"fleets.line.efficiency_creep": 0.03}))
    )
    assert_close((creeping / steady).sel(series="trawl"), 1)
    assert_close((creeping / steady).sel(series="line"), np.exp(0.03 * np.arange(20)))


def test_a_simulated_index_continues_a_real_one_at_its_level():
    """The stock is unfished and steady, so the real index's geometric mean, 7, is that of the simulated one."""
    fishery = with_catches([0] * 20, STEADY_COD, index=[3.5, 14] * 10)
    observation = {"index": {"cv": 0.8}}
    logs = []
    control = spy(("index",), lambda data: data.year == 2070 and logs.extend(np.log(data.index[20:])), tac=0.0)
    run_one(fishery, control, years=50, replicates=100, observation=observation)
    assert abs(np.mean(logs) - np.log(7)) < 4 * np.sqrt(np.log(1.64) / len(logs))
