"""The true state of one replicate, as the operating model writes it."""

import numpy as np

from mse.compiled.structs import Array1, Array2, Array3, Struct


class Population(Struct):
    """The age structure of a species. A class is an age within a growth group. Numbers are thousands."""

    numbers: Array3
    """[year, region, class], at the start of the year."""
    fishing_survival: Array3
    """[year, region, class]: the share that survives fishing."""
    natural_mortality: Array2
    """[year, class], per year."""
    landed_numbers: Array3
    """[year, fleet, class]. It has no rows unless some procedure reads ages or lengths."""
    discarded_numbers: Array3
    """As `landed_numbers`."""


class Truth(Struct):
    """Each array has a row for every year, history first. Weights are tonnes.

    The results describe those that they keep. Landings, discards and flags start at 0 and the rest as NaN.
    """

    key: int = 0
    """This replicate's key for random draws."""
    first_year: int
    history_years: int

    # [year, species]
    ssb: Array2
    biomass: Array2
    recruitment: Array2
    fishing_mortality: Array2
    catch_shortfall: Array2
    catch_capped: Array2
    catch_given: Array2
    over_quota: Array2
    solver_failed: Array2 = np.zeros((0, 0))
    minimum_size: Array2 = np.zeros((0, 0))
    """It has no rows unless some procedure sets one."""

    # [year, species, fleet]
    landings: Array3
    discards: Array3
    limiting: Array3
    quota: Array3 = np.zeros((0, 0, 0))
    """It has no rows unless some procedure allocates the TAC or allows carry-over."""
    exploitable_biomass: Array3
    """What the fleet selects at the start of the year, which its catch rate follows."""

    regional_ssb: Array3
    """[year, species, region]"""
    effort: Array2
    """[year, fleet]"""
    regional_effort: Array3
    """[year, fleet, region]"""
    efficiency: Array2
    """[year, fleet]: catchability relative to the first year. It starts at 1."""
    allocation_failed: Array1
    """[year]"""

    # [species]
    ssb0: Array1
    msy: Array1
    f_msy: Array1
    ssb_msy: Array1
    msy_capped: Array1
    history_missed: Array1

    populations: tuple[Population, ...]
