"""The structs that the fishery's kernels work on."""

import math
from typing import Annotated

from mse.compiled.hooks import Hook, takes
from mse.compiled.structs import Array1, Array2, Array3, Integers1, Integers2, Struct
from operating_models.equations.recruitment import RecruitmentCurve

MORTALITY, WEIGHT, SPAWNING_WEIGHT, NUMBERS = range(4)


class Deviations(Struct):
    """What multiplies one species' expected recruitment."""

    factors: Array2
    """[year, region], for the current replicate."""
    sigma: float
    autocorrelation: float
    region_correlation: float
    mixing: Array1
    """The weight of each species' draws in this one's innovations."""
    shared_processes: Integers1
    """[species]"""
    regional_processes: Integers2
    """[species, region]"""
    regimes: Array1
    """[year]"""
    first_random: int
    """Earlier rows of `factors` are fixed."""
    last_known: float
    """The standardised deviation before the first random one, or NaN if there is none."""


class Mover(Struct):
    """A species' movement. Matrices are [class, from, to]."""

    moves: bool
    average: Array3
    current: Array3
    sigma: float
    size_classes: Integers1
    processes: Integers2


class Gear(Struct):
    """This year's means over length, as [fleet, class]. Weights are kg per fish in the sea."""

    selectivity: Array2
    retained: Array2
    """Selectivity × retention."""
    caught_weight: Array2
    landed_weight: Array2
    exploitable_weight: Array2
    """As `caught_weight`, at the start of the year."""
    dead_selectivity: Array2
    """Selectivity, less the discards that survive."""

    fleets: Integers1
    """The fleets that catch the species, in the file's order."""
    discard_survival: Array1
    has_survivors: bool
    current: Array3
    """The first five fields, stacked."""
    blocks: Array3
    """The same for each time block, as [5 × block + table, fleet, class]."""
    block_of_year: Integers1
    usual_block_of_year: Integers1
    """For equilibria, which take no account of a year's own table."""
    by_size: Array3
    """Three of those under a minimum size at each edge of the length classes, as [3 × block + table, fleet × class,
    edge]. It is empty unless some procedure sets a size."""
    length_width: float
    sigma: Array1
    processes: Integers1
    varies: bool
    loaded_block: int = -1


class Harvest(Struct):
    """One species' fishing in one year."""

    equation: str
    max_exploitation: float
    max_rate: float
    gear: Gear

    mortality: Array1
    """Natural mortality, by class."""
    half_survival: Array1
    """e^(−M/2)"""
    numbers: Array2
    """[region, class], at the start of the year."""
    rates: Array2
    """[fleet, region]: fully selected rates, k."""
    kept: Array1
    """By fleet, the share of the marketable catch that is not discarded for lack of quota."""

    exposure: Array3
    """[turn, region, class]: g. Fleets share turn 0, except under `sequential`."""
    exposed: Array3
    """g × numbers."""
    survival: Array2
    """[region, class]: the share that survives fishing."""
    total_f: Array2
    """[region, class]: the sum of u over fleets."""
    landings: Array2
    """[fleet, region], t."""
    slopes: Array3
    """[region, fleet, other]: the derivative of a fleet's landings in the other's rate."""
    scaling: Array1
    """By region, the factor by which the cap on total exploitation cut the rates."""
    sensitivity: Array1
    response: Array1
    capped: bool = False
    mean_classes: Integers2
    """[age, growth group]: the classes over which F is averaged. With none, it is that of the most heavily fished."""


class CatchSolver(Struct):
    """The problem and its working space. A fleet's rates are its `level` × its regional pattern."""

    target: Array1
    """By fleet, t. At infinity, the fleet fishes at its limit."""
    limit: Array1
    """The highest level that the fleet may use."""
    shortfall: float = 0.0
    failures: int = 0
    """Counts the solves that ran out of steps."""
    level: Array1
    ceiling: Array1
    landed: Array1
    free: Integers1
    step: Array1
    system: Array2


class Discarder(Struct):
    """The quota discards of one species."""

    expected: Array2
    """[year, fleet]"""
    sigma: Array1
    processes: Integers1


class Demand(Struct):
    """A species' market. It draws from `row_count` rows of history if that is above 0."""

    mean: float = math.inf
    sigma: float = 0.0
    first_row: int = 0
    row_count: int = 0
    process: int


class Biology(Struct):
    """What does not depend on fishing. Arrays are by class unless they say otherwise."""

    ages: int
    """The number of ages in each growth group."""
    plus_group: bool
    natural_mortality: Array1
    weight: Array1
    spawning_weight: Array1
    spawning_time: float
    r0: float
    given_ssb0: float
    """NaN unless r0 is to be worked out from it."""
    curve: RecruitmentCurve
    deviations: Deviations
    recruit_shares: Array2
    """[region, growth group]"""
    mover: Mover
    first_varied: int
    """The first row with yearly variation in M, selectivity, movement and discarding."""
    mortality_sigma: float
    mortality_autocorrelation: float
    mortality_process: int
    mortality_factors: Array1
    """By year, for the current replicate."""
    loaded_factor: float = math.nan
    traits: Array3
    """[row, trait, class]. Row 0 is the usual one, of which the arrays above are views. Then come single years."""
    traits_of_year: Integers1
    loaded_traits: int = 0


class InitialEquilibrium(Struct):
    """The equilibrium that a species starts from."""

    row: int
    """The first row of its history."""
    fishing_mortality: float
    depletion: float
    """NaN unless the fishing mortality is to be solved from it."""
    shares: Array1
    """By fleet."""
    numbers: Array2
    """[region, class]"""
    survival: Array2
    rates: Array2
    """[fleet, region]"""
    recruits: float = 0.0
    reached_depletion: float = 0.0


class History(Struct):
    """A species' given history, and what it implied in the current replicate."""

    has_catch: Integers1
    """By year, 1 where the catch is known."""
    catches: Array3
    """[year, fleet, region], with one region unless they are known by region."""
    fishing_mortality: Array2
    """[year, fleet], for the years of history without known catch."""
    depletion: float
    """NaN unless `scale` is to be solved from it."""
    scale: float = 1.0
    """Multiplies `fishing_mortality`."""
    catch_pattern: Array2
    """[fleet, region]: how rates are spread when solving for known catches."""
    rates: Array3
    """[year, fleet, region]"""
    landings: Array3
    """[year, fleet, region]"""


class QuotaState(Struct):
    """The fleets' access to a species in the projection. Given values are NaN where history decides."""

    given_catchability: Array1
    given_share: Array1
    is_bycatch: Integers1
    catchability: Array2
    """[fleet, region]: q."""
    effort_unit: Array2
    """q, or for a fleet that has stopped fishing, its mean over the years in which it fished."""
    reference_landings: Array2
    reference_mortality: Array2
    """[fleet, region]: each fleet's reference F times its rates relative to its highest. The largest is 1."""
    quota_share: Array1
    """By fleet, its usual share of a TAC."""
    current_share: Array1
    """This year's, if the advice is regulated. It is infinite for a fleet outside the TAC."""
    market_share: Array1
    carry_limit: Array1
    """By fleet, the most that it may carry into the next year, t."""
    catchability_sigma: Array1
    catchability_processes: Integers2
    current_catchability: Array2
    """This year's rate for each unit of effort."""
    threshold: Array1
    """By fleet, the most that it may land this year."""
    has_quota: Integers1
    """By fleet."""
    effort_limit: Array1
    """By fleet, the effort advised for this species, with its implementation error."""
    demand: Demand
    implementation_process: int


class ReferencePoints(Struct):
    """A species' equilibria. MSY is kept from one replicate to the next while the fleets' proportions hold."""

    ssb0: float = math.nan
    msy: float = math.nan
    f_msy: float = math.nan
    ssb_msy: float = math.nan
    capped: bool = False
    is_ambiguous: bool = False
    """Whether a lower F multiplier gives the same F as some point that was reported."""
    solved_for: Array2
    rate_cost: Array2
    """[fleet, region]: the yearly cost of a unit of rate."""


class Equilibrium(Struct):
    """A stock that has long been fished at one F multiplier, under constant recruitment."""

    ssb_per_recruit: float = math.nan
    fishing_mortality: float = math.nan
    yield_per_recruit: float = math.nan
    cost: float = 0.0


EQUILIBRIUM = takes(float, bool, bool, Equilibrium)
"""The F multiplier, whether F is wanted, whether yield and cost are wanted, and where to put the answers."""


class YieldGrid(Struct):
    """All that the searches for reference points know of a stock, and its equilibria at a few F multipliers."""

    equilibrium: Annotated[Hook, EQUILIBRIUM]
    latest: Equilibrium
    curve: RecruitmentCurve
    r0: float = 1.0
    ssb0: float = 1.0
    """They scale `curve`, in the units of `equilibrium`. The operating model counts in its own R0 and SSB0."""
    unfished_ssb_per_recruit: float = 1.0
    """It differs from ssb0 / r0 where the biology is not that of the curve."""
    tolerance: float = 1e-11
    """Relative, of the F multiplier at which a quantity reaches a target."""
    price: float
    table: Array2
    """[row, quantity]"""
    count: int = 0


class Stock(Struct):
    """One species."""

    biology: Biology
    harvest: Harvest
    solver: CatchSolver
    discarder: Discarder
    start: InitialEquilibrium
    past: History
    access: QuotaState
    points: ReferencePoints
    yield_grid: YieldGrid
    intensity: Array2
    """[fleet, region]: the fleets' `regions` weights."""
    landed_share: Array1
    """By fleet, the share of this year's marketable catch that is landed."""
    spawners: Array1
    """By region, t."""
    aged: Array2
    """[region, class]: survivors, one year older, before they move."""
    plus_group_system: Array2
    plus_group: Array1
    is_solved: bool = True
    """Whether the iterations of the year that was last fished converged."""


class Season(Struct):
    """What a fleet behaviour reads and sets. Effort is relative to each fleet and region's reference level."""

    effort: Array2
    """[fleet, region]: the behaviour's answer. It starts at 0 for steered fleets and is set for the others."""
    converged: bool = True
    """Set it to False if a search for the effort failed."""
    limit: Array1
    """By fleet, the most effort that it may use in any region."""
    steered: Integers1
    """By fleet, 1 if any species steers it."""
    threshold: Array2
    """[species, fleet], t. It is infinite where the species does not steer the fleet."""
    landings: Array2
    """[species, fleet], t, at `effort`. Call `expect_landings` to bring it up to date."""
    reference_effort: Array2
    """[fleet, region], in a unit that all fleets share."""
    catch_scale: Array1
    """By species, its mean yearly landings in history."""
    stocks: tuple[Stock, ...]


class Fleets(Struct):
    """The fleets, and how advice reaches them."""

    season: Season
    shares_effort: bool
    """False if each species is fished apart."""
    chooses_effort: bool = False
    """Whether the behaviour has a say in this year."""
    finds_msy: bool = True
    only: int = -1
    """While one species' history is being scaled, its position."""
    max_effort: float
    efficiency: Array2
    """[year, fleet]: e^(λ (y − y0))."""
    reference_start: int
    reference_end: int
    given_size: Array1
    """By fleet, its mean effort in a shared unit, or NaN."""
    size: Array1
    region_shares: Array2
    """[fleet, region]: how its reference effort is spread."""
    is_regulated: bool
    """Whether any advice is by fleet or region, or allows carry-over."""
    usual_effort: Array2
    """`season.reference_effort` when no region is closed."""
    displacement: Array2
    """[fleet, region]: what closures multiply effort by."""
    advised_effort: Array1
    effort_factor: Array1
    catch_bias: float
    catch_sigma: float
    effort_bias: float
    effort_sigma: float
    effort_processes: Integers1
