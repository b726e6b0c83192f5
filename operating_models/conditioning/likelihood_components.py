"""The series that a stock is fitted to, and their place in its objective (equations 21 to 26).

A multinomial enters the regression as deviance residuals, whose squares sum to twice its negative log likelihood.
"""

import math

from mse.compiled.kernels import builtin_kernel
from mse.compiled.structs import Array1, Array2, Array3, Floats, Integers1, Integers2, Struct
from mse.estimation.least_squares import Regression, add_observation, close_block
from mse.interfaces.data import Data
from mse.numerics.sums import add_scaled
from operating_models.conditioning.tangent import CAUGHT_WEIGHT, LANDED_WEIGHT, Tangent, add_alive, add_catch, add_met
from operating_models.fleets.catch_equations import turn_of

ADDED_SHARE = 1e-4
"""Added to every observed and expected proportion, so that a zero in either is safe."""
ADDED_RATE = 1e-3
"""The same, for discard rates."""


class LikelihoodComponent(Struct):
    """One series. Its expected value in a bin is a sum over classes of the fish met or alive, times a key."""

    name: str
    kind: str
    """A kind of data."""
    column: int
    """Its place in `Data`, or -1 if `observed` is filled in beforehand."""
    gear: int
    source: int
    regions: Array1
    timing: float
    trend: Array1
    """By year: how an index's catchability is known to change."""
    is_lognormal: bool
    variance_power: float
    weighs_by_expected: bool
    """Whether the lognormal's variance follows the expected proportions, in place of the observed ones."""
    length: float = math.nan
    """For one length class of an age-length key, where it begins. A key's components share their name and source."""
    sigma_scale: float = 1.0
    """The equation's σ over that of its source in the regression."""
    first_place: int = 0
    last_row: int = -1
    """The last year that is fitted."""
    sample_weight: float = 1.0
    """Multiplies the size of every sample."""

    observed: Array2
    """[year, bin]. Samples are numbers of fish."""
    precision: Array1
    """By year, the relative weight of an index's value."""
    pooling: Integers1
    """The bin of each of `Data`'s."""
    labels: Array1
    """The age or length of each bin."""
    distribution: Array2
    """[class, length]: the share at each length, times weight for an index."""
    bin_of_length: Integers1
    """For a sample of lengths."""
    binning: Array2
    """[age, bin]: for anything else."""
    reach: Integers2
    """[bin, first or end]: the classes that can fall in it."""
    keys: Array3
    """[2 × block + selected or retained, class × bins + bin, value or parameter]"""

    place: Integers1
    """By year, the position of its first observation, or -1."""
    size: Array1
    shares: Array2
    expected: Array2
    jacobian: Array2
    """[bin, parameter], with a last row for their sum."""
    weights: Array1


@builtin_kernel
def is_composition(component: LikelihoodComponent) -> bool:
    """Whether it is a sample of ages or lengths."""
    return component.kind != "indices" and component.kind != "discard_rate"


@builtin_kernel
def copy_component(component: LikelihoodComponent, data: Data, first: int) -> None:
    """Take the years from row `first` on."""
    for row in range(first, data.length):
        if not is_composition(component):
            component.observed[row, 0] = (data.indices if component.kind == "indices" else data.discard_rate)[
                row, component.column
            ]
            continue
        if component.kind == "ages" or component.kind == "discard_ages":
            samples = data.ages if component.kind == "ages" else data.discard_ages
        elif component.kind == "survey_ages":
            samples = data.survey_ages
        else:
            samples = data.lengths if component.kind == "lengths" else data.discard_lengths
        component.observed[row] = 0.0
        for i in range(len(component.pooling)):
            component.observed[row, component.pooling[i]] += samples[row, component.column, i]


@builtin_kernel
def list_component(
    component: LikelihoodComponent, regression: Regression, first: int, end: int, fished: Floats
) -> None:
    """Add its block. `fished` is its fleet's catch by year, without which there is nothing to sample."""
    bins, component.place[:] = component.observed.shape[1], -1
    component.first_place, component.last_row = regression.count, -1
    for row in range(first, end):
        value, place = component.observed[row, 0], regression.count
        is_fished = component.kind == "indices" or component.kind == "survey_ages" or fished[row] > 0.0
        if component.kind == "indices" and value > 0.0:
            add_observation(regression, math.log(value), component.precision[row], row, 0)
        elif component.kind == "discard_rate" and value >= 0.0 and is_fished:
            add_observation(regression, math.log(value + ADDED_RATE), 1.0, row, 0)
        elif is_composition(component) and is_fished:
            total = 0.0
            for b in range(bins):
                total += component.observed[row, b]
            component.size[row] = total * component.sample_weight
            for b in range(bins if total > 0.0 else 0):
                share = (component.observed[row, b] / total + ADDED_SHARE) / (1.0 + bins * ADDED_SHARE)
                component.shares[row, b] = share
                if component.is_lognormal:
                    weight = math.pow(share, 0.5 * component.variance_power)
                    add_observation(regression, math.log(share), weight, row, b)
                else:
                    add_observation(regression, 0.0, 1.0, row, b)
        component.place[row] = place if regression.count > place else -1
        component.last_row = row if regression.count > place else component.last_row
    if not close_block(regression, component.source, 2 if component.kind == "indices" else 1):
        component.place[:] = -1


@builtin_kernel
def write_derivatives(regression: Regression, i: int, factor: float, derivatives: Floats, count: int) -> None:
    """Set the first derivatives of one observation's fitted value."""
    for p in range(count):
        regression.jacobian[p, i] = factor * derivatives[p]


@builtin_kernel
def _expect(component: LikelihoodComponent, tangent: Tangent, b: int) -> float:
    """One bin's expected amount. Its derivatives go in `jacobian`."""
    harvest, total, derivatives, weights = tangent.stock.harvest, 0.0, component.jacobian[b], component.weights
    bins, selected, retained = (
        component.expected.shape[1],
        component.keys[2 * tangent.block],
        component.keys[2 * tangent.block + 1],
    )
    is_alive = component.kind == "indices" or component.kind == "survey_ages"
    kept, of_selected = 0.0 if is_alive else harvest.kept[component.gear], 1.0
    # Discards are all the caught fish, less the landed ones.
    if component.kind == "ages" or component.kind == "lengths":
        kept, of_selected = -kept, 0.0
    derivatives[: tangent.size], first, end = 0.0, component.reach[b, 0], component.reach[b, 1]
    for region in range(len(component.regions)):
        for c in range(first, end if component.regions[region] > 0.0 else first):
            cell = c * bins + b
            weights[c] = component.regions[region] * (of_selected * selected[cell, 0] - kept * retained[cell, 0])
            if weights[c] == 0.0:
                continue
            if is_alive:
                fish = add_alive(tangent, derivatives, weights[c], region, c, component.timing) / weights[c]
            else:
                turn = turn_of(harvest, component.gear)
                fish = harvest.rates[component.gear, region] * harvest.exposed[turn, region, c]
            total += weights[c] * fish
            fish *= component.regions[region]
            for p in range(tangent.shared if tangent.size else 0):
                derivatives[p] += fish * (of_selected * selected[cell, 1 + p] - kept * retained[cell, 1 + p])
        if not is_alive and tangent.size and component.regions[region] > 0.0:
            add_met(tangent, derivatives, weights, first, end, component.gear, region)
    return total


@builtin_kernel
def _deviance(observed: float, expected: float, size: float) -> tuple[float, float]:
    """Minus the deviance residual of a proportion, and its derivative in the expected one."""
    t = expected / observed - 1.0
    root = math.sqrt(1.0 - t * (2.0 / 3.0 - 0.5 * t) if abs(t) < 1e-4 else 2.0 * (t - math.log1p(t)) / (t * t))
    scale = math.sqrt(size * observed)
    return t * scale * root, scale / (expected * root)


@builtin_kernel
def _fit_composition(component: LikelihoodComponent, tangent: Tangent, regression: Regression, row: int) -> None:
    bins, expected, total, size = component.expected.shape[1], component.expected[row], 0.0, tangent.size
    component.jacobian[bins, :size] = 0.0
    for b in range(bins):
        expected[b] = _expect(component, tangent, b)
        total += expected[b]
        add_scaled(component.jacobian[bins], 1.0, component.jacobian[b], size)
    for b in range(bins):
        i, share = component.place[row] + b, expected[b] / total
        expected[b] = (share + ADDED_SHARE) / (1.0 + bins * ADDED_SHARE)
        if component.is_lognormal:
            regression.fitted[i], derivative = math.log(expected[b]), 1.0 / expected[b]
        else:
            regression.fitted[i], derivative = _deviance(component.shares[row, b], expected[b], component.size[row])
        factor = derivative / (total * (1.0 + bins * ADDED_SHARE))
        own, of_all = component.jacobian[b], component.jacobian[bins]
        for p in range(size):
            regression.jacobian[p, i] = factor * (own[p] - share * of_all[p])


@builtin_kernel
def _weigh_by_expected(component: LikelihoodComponent, regression: Regression, parameters: int) -> None:
    """Equations 25b and 26b, after the last sample has been fitted.

    The weights are (p / G)^(γ/2), with G the geometric mean of all the expected proportions p. Their logs then sum to
    0, so the closed form for σ leaves a plain sum of squares. The derivatives take in those of the weights.
    """
    first, end = component.first_place, component.place[component.last_row] + component.expected.shape[1]
    fitted, power, log_mean = regression.fitted, 0.5 * component.variance_power, 0.0
    for i in range(first, end):
        log_mean += fitted[i] / (end - first)
    component.sigma_scale = math.exp(power * log_mean)
    for i in range(first, end):
        regression.weight[i] = math.exp(power * (fitted[i] - log_mean))
    for p in range(parameters):
        derivatives, mean_derivative = regression.jacobian[p], 0.0
        for i in range(first, end):
            mean_derivative += derivatives[i] / (end - first)
        for i in range(first, end):
            derivatives[i] -= (regression.observed[i] - fitted[i]) * power * (derivatives[i] - mean_derivative)


@builtin_kernel
def _fit_discard_rate(component: LikelihoodComponent, tangent: Tangent, regression: Regression, row: int) -> None:
    """Equation 24, with the discarded mass."""
    of_caught, of_landed, caught, landed = component.jacobian[0], component.jacobian[1], 0.0, 0.0
    kept, i, component.jacobian[:] = tangent.stock.harvest.kept[component.gear], component.place[row], 0.0
    for region in range(len(component.regions)):
        if component.regions[region] > 0.0:
            caught += add_catch(tangent, of_caught, CAUGHT_WEIGHT, component.gear, region, component.weights)
            landed += add_catch(tangent, of_landed, LANDED_WEIGHT, component.gear, region, component.weights)
    rate = 1.0 - kept * landed / caught + ADDED_RATE
    regression.fitted[i] = math.log(rate)
    add_scaled(of_landed, -landed / caught, of_caught, tangent.size)
    write_derivatives(regression, i, -kept / (caught * rate), of_landed, tangent.size)


@builtin_kernel
def fit_component(component: LikelihoodComponent, tangent: Tangent, regression: Regression, row: int) -> None:
    """After a year has been fished, its fitted values and their derivatives."""
    if component.place[row] < 0:
        return
    if is_composition(component):
        _fit_composition(component, tangent, regression, row)
        if component.weighs_by_expected:
            # Through the weights, later recruits left derivatives here at the last point.
            place = component.place[row]
            for p in range(tangent.size, len(regression.search.x) if tangent.size else 0):
                regression.jacobian[p, place : place + component.expected.shape[1]] = 0.0
            if row == component.last_row:
                _weigh_by_expected(component, regression, tangent.size)
    elif component.kind == "discard_rate":
        _fit_discard_rate(component, tangent, regression, row)
    else:
        biomass = _expect(component, tangent, 0)
        regression.fitted[component.place[row]] = math.log(biomass * component.trend[row])
        write_derivatives(regression, component.place[row], 1.0 / biomass, component.jacobian[0], tangent.size)
