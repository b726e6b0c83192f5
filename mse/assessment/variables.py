"""The units and meanings of what an assessment of real data gives."""

ESTIMATES = {
    "r": "intrinsic growth rate, per year",
    "k": "unfished biomass, or carrying capacity, t",
    "b0": "the same as k",
    "q": "catchability: index / biomass",
    "sigma": "standard deviation of the residuals",
    "natural_mortality": "per year, at the oldest age",
    "initial.fishing_mortality": "the steady F before the first year",
    "shape": "Pella and Tomlinson's m",
    "initial_depletion": "in the first year",
    "steepness": "recruits at 20% of unfished spawners, relative to unfished",
    "compensation": "the most recruits per spawner, relative to unfished",
    "a": "of the stock-recruit curve",
    "b": "of the stock-recruit curve",
    "c": "of the stock-recruit curve",
    "depletion": "relative to unfished",
    "biomass": "t",
    "ssb": "spawning biomass, t",
    "ssb0": "unfished spawning biomass, t",
    "r0": "unfished recruits, thousands",
    "mean_recruitment": "thousands",
    "fishing_mortality": "in the last year of data",
    "z": "total mortality, per year",
    "msy": "yield at f_msy, t per year",
    "f_msy": "F at maximum sustainable yield, or its proxy",
    "f_crash": "F above which the stock dies out",
    "replacement_yield": "next year's catch that would leave biomass as it is, t",
    "depletion_msy": "depletion at f_msy",
    "biomass_msy": "biomass at f_msy, t",
    "escapement_msy": "biomass left after the catch at f_msy, t",
    "effort_msy": "in the unit of catch / index",
    "overfishing_limit": "next year's catch at f_msy, t",
    "stock_numbers": "mean numbers in the sea, in the unit of the catch at length",
}

NAMES = {"hessian": "Hessian", "bootstrap": "bootstrap", "mcmc": "MCMC"}
"""Of each kind of uncertainty, in prose."""

SERIES = {
    "biomass": ("t", "Biomass"),
    "ssb": ("t", "Spawning biomass"),
    "depletion": ("1", "Depletion"),
    "fishing_mortality": ("1/year", "Fishing mortality"),
    "total_mortality": ("1/year", "Total mortality"),
    "recruitment": ("thousands", "Recruits"),
    "expected_recruitment": ("thousands", "Recruits on the curve"),
}

_AS_ESTIMATE, _AS_DATA = "as each estimate", "as the data"
_OTHERS = {
    "converged": ("1", "whether the fit reached an optimum inside its bounds"),
    "objective": ("1", "negative log posterior, less constants"),
    "max_gradient": ("1", "largest derivative of the objective in a parameter of the search"),
    "positive_definite": ("1", "whether the Hessian is"),
    "mcmc": (_AS_ESTIMATE, "estimate in each draw from the posterior"),
    "r_hat": ("1", "rank-normalised split R-hat of the chains"),
    "effective_sample_size": ("1", "bulk effective sample size of the chains"),
    "message": ("1", "each warning's text"),
    "estimate": (_AS_ESTIMATE, "estimate"),
    "standard_error": (_AS_ESTIMATE, "standard error"),
    "lower": (_AS_ESTIMATE, "lower end of the 95% interval"),
    "upper": (_AS_ESTIMATE, "upper end of the 95% interval"),
    "bootstrap": (_AS_ESTIMATE, "estimate in each bootstrap fit; NaN where it failed"),
    "profile_value": (_AS_ESTIMATE, "value of the profiled estimate"),
    "profile_interval": (_AS_ESTIMATE, "ends of the 95% interval; NaN where the profile does not reach one"),
    "profile": ("1", "rise in the negative log posterior"),
    "retrospective": ("as each series", "series without the latest years"),
    "mohns_rho": ("1", "mean relative difference of each peel's last year from the full fit"),
    "source": ("1", "catch, effort, recruitment, or an index's name"),
    "observed_year": ("1", "year of the observation"),
    "observed_age": ("years", "age of the observation, if it has one"),
    "observed_length": ("cm", "start of the observation's length class, in an age-length key"),
    "observed": (_AS_DATA, "observed value"),
    "fitted": (_AS_DATA, "fitted value"),
    "residual": ("1", "residual on the fitted scale, over its standard deviation"),
    "numbers": ("thousands", "numbers at the start of the year, or that reach a length class in a year"),
    "survivors": ("thousands", "numbers at the start of the year after the data"),
    "f_at_age": ("1/year", "fishing mortality"),
    "numbers_by_step": ("thousands", "numbers at the start of each month, quarter or half-year"),
    "f_by_step": ("1", "fishing mortality in each step; a year's sum to its f_at_age"),
    "natural_mortality": ("1/year", "natural mortality, as assumed"),
    "stock_weight": ("kg", "weight in the stock, as assumed"),
    "catch_weight": ("kg", "weight in the catch, as assumed"),
    "maturity": ("1", "share that is mature, as assumed"),
    "f_before_spawning": ("1", "share of the year's F before spawning, as assumed"),
    "m_before_spawning": ("1", "share of the year's M before spawning, as assumed"),
    "catchability": (_AS_DATA, "index / numbers"),
    "index_se": ("1", "standard error of the log of an index"),
    "pooled_catch": (_AS_DATA, "catch at age, pooled over the latest years"),
    "catch_at_length": (_AS_DATA, "mean yearly catch"),
    "f_at_length": ("1/year", "fishing mortality"),
    "mean_numbers": (_AS_DATA, "mean numbers in the length class"),
    "recruitment_curve": ("thousands", "median recruits"),
}


def meaning_of(estimate: str) -> str:
    """What an estimate is. One that belongs to a source of data has its name after an underscore."""
    return ESTIMATES.get(estimate) or ESTIMATES.get(estimate.partition("_")[0], "")


def described(variable: str) -> dict[str, str]:
    """The attributes of one of a fit's variables."""
    series, _, end = variable.rpartition("_")
    if series in SERIES and end in ("lower", "upper"):
        return {"units": SERIES[series][0], "long_name": f"{SERIES[series][1]}: {_OTHERS[end][1]}"}
    units, long_name = (SERIES | _OTHERS)[variable]
    return {"units": units, "long_name": long_name}
