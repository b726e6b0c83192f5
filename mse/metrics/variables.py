"""The variables of the results: their axes, units and meanings."""

import math
from typing import NamedTuple

FORMAT_VERSION = 1
"""Of results files. Raise it when a variable changes its meaning, and migrate the older ones as they are opened."""
RESULTS_FILE = "results.nc"
AXES = ("operating_model", "procedure", "replicate", "year", "species", "fleet")
"""Those that measures work on, in order."""
POOLED = "pooled"
"""Stands for the weighted reference models in tables of performance."""


class Variable(NamedTuple):
    """`axes` follow operating_model, procedure and replicate. `blank` is the value before anything happens."""

    axes: tuple[str, ...]
    units: str
    long_name: str
    blank: float = math.nan
    only_with: tuple[str, ...] = ()
    """If any are listed, it is kept only where a procedure sets one of these regulations."""


_STOCK = ("year", "species")
_CATCH = ("year", "species", "fleet")

# What the loop records for each procedure and replicate. Those without a year are the same for all procedures.
RECORDED = {
    "ssb": Variable(_STOCK, "t", "spawning biomass"),
    "biomass": Variable(_STOCK, "t", "total biomass at the start of the year"),
    "recruitment": Variable(_STOCK, "thousands", "recruits at age 0"),
    "fishing_mortality": Variable(
        _STOCK, "1/year", "fishing mortality of the most heavily fished class, or over f_ages"
    ),
    "landings": Variable(_CATCH, "t", "landings", 0.0),
    "discards": Variable(_CATCH, "t", "discards, dead or alive", 0.0),
    "over_quota": Variable(_STOCK, "t", "the part of the discards that was over quota or market demand", 0.0),
    "limiting": Variable(
        _CATCH, "1", "1 for the species whose quota or market a fleet filled most, if it filled one", 0.0
    ),
    "catch_shortfall": Variable(_STOCK, "t", "landings that were sought and could not be taken", 0.0),
    "catch_capped": Variable(_STOCK, "1", "1 where the maximum exploitation rate cut the catch", 0.0),
    "solver_failed": Variable(_STOCK, "1", "1 where a year's catch, discards and recruits were not solved", 0.0),
    "catch_given": Variable(_STOCK, "1", "1 where a real catch was taken, whatever the advice", 0.0),
    "regional_ssb": Variable(("year", "species", "region"), "t", "spawning biomass by region"),
    "effort": Variable(("year", "fleet"), "1", "effort relative to the reference years"),
    "regional_effort": Variable(("year", "fleet", "region"), "1", "the part of the effort spent in each region"),
    "allocation_failed": Variable(("year",), "1", "1 where the search for the fleets' effort did not converge", 0.0),
    "tac": Variable(_STOCK, "t", "total allowable catch; NaN where there is none"),
    "effort_limit": Variable(_STOCK, "1", "advised effort relative to the reference years; NaN where there is none"),
    "quota": Variable(
        _CATCH, "t", "a fleet's share of the TAC, with what it carried over", only_with=("allocation", "carry_over")
    ),
    "fleet_effort_limit": Variable(_CATCH, "1", "effort advised for one fleet", only_with=("fleet_effort",)),
    "minimum_size": Variable(_STOCK, "cm", "the shortest fish that may be landed", only_with=("minimum_size",)),
    "region_closed": Variable(
        ("year", "species", "region"), "1", "1 where a region is closed for a species", only_with=("closed",)
    ),
    "estimated_depletion": Variable(_STOCK, "1", "the assessment's estimate of depletion in this year"),
    "estimated_biomass": Variable(_STOCK, "t", "the assessment's estimate of biomass in this year"),
    "decided": Variable(_STOCK, "1", "1 where the procedure was due to give advice", 0.0),
    "assessment_failed": Variable(_STOCK, "1", "1 where the fit or the rule failed, and earlier advice stood", 0.0),
    "advice_failed": Variable(_STOCK, "1", "1 where that was because the rule gave no usable number", 0.0),
    "advice_limited": Variable(_STOCK, "1", "1 where the limits changed the rule's TAC", 0.0),
    "ssb0": Variable(("species",), "t", "unfished spawning biomass"),
    "msy": Variable(("species",), "t", "maximum sustainable yield, in landings"),
    "f_msy": Variable(("species",), "1/year", "fishing mortality at MSY"),
    "ssb_msy": Variable(("species",), "t", "spawning biomass at MSY"),
    "history_missed": Variable(("species",), "1", "1 where no fishing could end history at the stated depletion", 0.0),
    "msy_capped": Variable(("species",), "1", "1 where yield still rises at the maximum exploitation rate", 0.0),
}

# Units and meaning of the variables that are added after the loop, or on request.
DERIVED = {
    "depletion": ("1", "spawning biomass relative to unfished"),
    "weight": ("1", "weight of the operating model in the pooled figures; 0 for robustness models"),
    "price": ("money/t", "price of landings; NaN where none was given"),
    "effort_cost": ("money/year", "cost of fishing at an effort of 1"),
    "monitoring_cost": ("money/year", "cost of the procedure's data, assessments and monitoring design"),
    "drawn_value": ("as in the fishery file", "value drawn for an uncertain parameter"),
    "numbers": ("thousands", "numbers at age at the start of the year"),
    "observed_catch": ("t", "observed landings"),
    "observed_discards": ("t", "observed discards"),
    "observed_mean_length": ("cm", "observed mean length of the landings"),
    "observed_indices": ("relative", "observed indices of abundance"),
    "observed_catch_by_fleet": ("t", "observed landings by fleet"),
    "observed_discard_rate": ("1", "observed share of the catch that is discarded"),
    "observed_effort": ("relative", "observed effort"),
    "observed_ages": ("fish", "age sample of the landings"),
    "observed_discard_ages": ("fish", "age sample of the discards"),
    "observed_lengths": ("fish", "length sample of the landings"),
    "observed_discard_lengths": ("fish", "length sample of the discards"),
    "observed_survey_ages": ("fish", "age sample of a survey"),
    "observed_catch_numbers": ("thousands", "observed catch at age"),
    "observed_indices_at_age": ("relative", "observed indices of numbers at age"),
    "observed_ssb": ("t", "spawning biomass that is given as data"),
    "observed_recruitment": ("thousands", "recruitment that is given as data"),
}
