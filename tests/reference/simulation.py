"""One replicate of history and projection."""

import numpy as np

from .advice import Limits
from .behaviour import choose_effort, fish_exactly
from .draws import correlation_root
from .fishing import reported_f
from .fleets import Fleets
from .regulations import effort_moves
from .stock import Stock


def simulate(fishery, catches, years, advise, normal, uniform):
    """Run a fishery through its history and `years` projected years.

    `fishery` is a fishery file as tomllib reads it, without `data` or distributions. `catches` lists dicts of
    year, species, fleet, catch and optionally region. `normal(name, counter)` and `uniform(name, counter)`
    are the keyed draws. Before each projected year, `advise(year, species, so_far)` returns a dict with any
    of tac, effort, fishing_mortality and limits, a table of regulations as a procedure has it. `so_far` is the
    result, whose rows from that year on are still 0.

    Returns a dict of arrays, indexed by year, species, and then fleet or region. `numbers` is by species
    name, then [year, region, group, age]. `effort` is by [year, fleet], and is NaN in history. `quota` is
    infinite where a fleet has none.
    """
    stocks = [Stock(name, fishery, catches, normal) for name in fishery["species"]]
    calendar = range(fishery["first_year"], fishery["last_year"] + years + 1)
    out = empty_result(calendar, stocks)
    mixing = correlation_root(fishery.get("recruitment_correlation", 0), len(stocks))
    fleets = None

    for y, year in enumerate(calendar):
        projected = year > fishery["last_year"]
        advice = [advise(year, stock.name, out) if projected else {} for stock in stocks]
        begun = [stock for stock in stocks if year >= stock.first_year]
        innovations = recruitment_innovations(stocks, mixing, normal, year)
        for stock, w, given in zip(stocks, innovations, advice, strict=True):
            if stock in begun:
                stock.begin_year(year, w, given.get("limits", {}).get("minimum_size", 0))

        if projected:
            out["effort"][y], out["catch_shortfall"][y] = project(fishery, stocks, fleets, advice, uniform)
        else:
            out["effort"][y] = np.nan
            out["catch_shortfall"][y] = [s.fish_as_recorded() if s in begun else 0 for s in stocks]

        for s, stock in enumerate(stocks):
            record(out, y, s, stock, stock.harvests.get(year))
        for stock in begun:
            stock.end_year()

        if year == fishery["last_year"]:
            fleets = Fleets(fishery, stocks)
            out["msy"] = np.array([species.msy.landings for species in fleets.species])
            out["f_msy"] = np.array([species.msy.f for species in fleets.species])
            out["ssb_msy"] = np.array([species.msy.regional_ssb.sum() for species in fleets.species])
    return out


def recruitment_innovations(stocks, mixing, normal, year):
    """By [species, region]."""
    shared = mixing @ [normal(("recruitment", stock.name), year) for stock in stocks]
    c = np.array([[stock.table["recruitment"].get("region_correlation", 1)] for stock in stocks])
    own = np.zeros((len(stocks), len(stocks[0].regions)))
    if c.min() < 1:
        own = mixing @ [[normal(("recruitment", s.name, region), year) for region in s.regions] for s in stocks]
    return np.sqrt(c) * shared[:, None] + np.sqrt(1 - c) * own


def project(fishery, stocks, fleets, advice, uniform):
    """Fish a projected year. Returns effort by fleet and the shortfall by species."""
    behaviour = fishery.get("behaviour", {})
    behaviour = {"name": behaviour} if isinstance(behaviour, str) else behaviour
    behaviour = {"name": "exact" if len(stocks) == 1 else "penalty"} | behaviour
    year = stocks[0].year
    moves = effort_moves([given.get("limits", {}) for given in advice], stocks, fleets)
    all_limits = [
        Limits(stock, reference, fleets.efficiency(year), moves, given, fishery.get("implementation", {}), uniform)
        for stock, reference, given in zip(stocks, fleets.species, advice, strict=True)
    ]
    advised = [limits for limits in all_limits if year not in limits.stock.catches]
    effort = None
    if advised and behaviour["name"] != "exact":
        effort = choose_effort(behaviour, advised, fleets.reference_effort * moves, fishery.get("max_effort", 10))

    shortfalls = []
    for limits in all_limits:
        if limits not in advised:
            shortfalls.append(limits.stock.fish_as_recorded())
        elif effort is None:
            shortfalls.append(limits.shortfall(fish_exactly(limits)))
        else:
            harvest = limits.stock.fish(limits.catchability * effort, thresholds=limits.thresholds)
            shortfalls.append(limits.shortfall(harvest))

    if effort is not None:
        return (effort * fleets.split * moves).sum(1), shortfalls
    ks = [stock.harvests[year].k for stock in stocks]
    return fleets.implied_effort(ks, [limits.unmoved_catchability for limits in all_limits]), shortfalls


def empty_result(calendar, stocks):
    shape, fleets = (len(calendar), len(stocks)), len(stocks[0].fleets)
    out = {"year": np.array(calendar), "ssb0": np.array([stock.ssb0 for stock in stocks])}
    for name in ("ssb", "recruitment", "fishing_mortality", "biomass", "catch_shortfall"):
        out[name] = np.zeros(shape)
    for name in ("landings", "discards", "exploitable_biomass"):
        out[name] = np.zeros((*shape, fleets))
    out["quota"] = np.full((*shape, fleets), np.inf)
    out["regional_ssb"] = np.zeros((*shape, len(stocks[0].regions)))
    out["effort"] = np.zeros((len(calendar), fleets))
    out["numbers"] = {stock.name: np.zeros((len(calendar), *stock.numbers.shape)) for stock in stocks}
    return out


def record(out, y, s, stock, harvest):
    """A species that has not begun has no harvest, and reports its initial state."""
    numbers = out["numbers"][stock.name][y] = stock.numbers
    out["regional_ssb"][y, s] = stock.regional_ssb
    out["ssb"][y, s] = stock.regional_ssb.sum()
    out["recruitment"][y, s] = numbers[:, :, 0].sum()
    out["biomass"][y, s] = (numbers * stock.biology.weight).sum()
    out["exploitable_biomass"][y, s] = np.einsum(
        "fr,rga,fga->f", stock.region_weights, numbers, stock.season.gear.exploitable_weight
    )
    if quota := stock.quotas.get(out["year"][y]):
        out["quota"][y, s] = np.where(stock.caught_by, quota.tonnes, np.inf)
    if harvest is not None:
        out["fishing_mortality"][y, s] = reported_f(numbers, harvest.survival)
        out["landings"][y, s] = harvest.landings.sum(1)
        out["discards"][y, s] = harvest.discards.sum(1)
