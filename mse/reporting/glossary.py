"""The report's terms, in plain words."""

TERMS = {
    "Procedure": "A fixed recipe that turns data into a catch or effort limit. In full, a management procedure.",
    "Operating model": "One set of assumptions about the true fishery. Reference models are weighted by how plausible "
    "they are. Robustness models are tests, and stay out of the weighted figures.",
    "Future": "One simulated run of the years ahead, with its own luck. Every procedure meets the same ones.",
    "Stock": "Spawning biomass: the weight of the adult fish.",
    "Depletion": "The stock as a share of its unfished size. Higher means more fish.",
    "Limit and target": "The depletion that the stock should stay above, and the one that counts as healthy.",
    "TAC": "The total allowable catch.",
    "Effort": "How much fishing is done, relative to recent years.",
    "MSY": "Maximum sustainable yield: the largest catch that could be taken for ever. Overfishing is fishing harder "
    "than that needs, and too few fish is a stock smaller than the one that gives it.",
    "Assessment": "The estimate of the stock that a procedure makes from noisy data.",
    "Frontier": "The procedures that no other betters in both of two measures.",
    "Noise, ±": "The Monte Carlo standard error, which comes of simulating only so many futures. A difference within "
    "twice its own error may be chance. It says nothing of whether the assumptions are right.",
    "n=": "How many futures have the measure, where that is not all. A closed fishery has no yearly change.",
}

MEANINGS = {
    "final_depletion": "Depletion in the last year.",
    "mean_depletion": "Depletion, averaged over the years.",
    "lowest_depletion": "The lowest depletion in a future.",
    "ssb_over_ssb_msy": "The stock, relative to the one that gives MSY.",
    "f_over_f_msy": "Fishing mortality, relative to that which gives MSY.",
    "kobe_green": "The share of years with enough fish and no overfishing.",
    "years_to_rebuild": "The years until the stock first reaches the target, or all of them if it never does.",
    "rebuilt": "The share of futures in which the stock reaches the target.",
    "prob1": "The share of all years, in all futures, in which the stock is below the limit.",
    "prob2": "The share of futures in which the stock is ever below the limit.",
    "prob3": "The chance that the stock is below the limit, in the year when that chance is highest.",
    "mean_landings": "The mean yearly catch that is kept.",
    "mean_discards": "The mean yearly catch that is thrown back.",
    "discard_rate": "The share of the catch, by weight, that is thrown back.",
    "mean_revenue": "The mean yearly value of the landings.",
    "discounted_profit": "Revenue less the costs of fishing and monitoring, over all years. Later ones count less.",
    "mean_monitoring_cost": "The mean yearly cost of data and assessments.",
    "catch_rate": "The landings from a recent year's amount of effort.",
    "tac_uncaught": "The share of the TAC that is not landed.",
    "aav": "The mean change in landings from one year to the next, as a share of mean landings.",
    "largest_cut": "The largest fall in landings from one year to the next.",
    "years_closed": "The share of years with no TAC to catch, or no landings.",
    "catch_capped": "The share of years in which there were too few fish to take the catch.",
    "depletion_bias": "How far too high the assessment puts depletion, on average.",
    "depletion_error": "How far from the truth the assessment puts depletion, either way.",
    "biomass_bias": "How far too high the assessment puts the weight of fish, on average.",
    "biomass_error": "How far from the truth the assessment puts the weight of fish, either way.",
    "failed_fits": "The share of decisions at which the assessment or the rule failed, so the earlier advice stood.",
    "true_alarms": "How often the assessment says that the stock is below the limit when it is.",
    "false_alarms": "How often it says so when the stock is not.",
}
