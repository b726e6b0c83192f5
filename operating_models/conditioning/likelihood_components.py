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
    """For one length class of an age-length key, where it begins. A key's channels share their name and source."""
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
    slopes: Array2
    """[bin, parameter], with a last row for their sum."""
    weights: Array1


@builtin_kernel
def is_composition(channel: LikelihoodComponent) -> bool:
    """Whether it is a sample of ages or lengths."""
    return channel.kind != "indices" and channel.kind != "discard_rate"


@builtin_kernel
def copy_channel(channel: LikelihoodComponent, data: Data, first: int) -> None:
    """Take the years from row `first` on."""
    for row in range(first, data.length):
        if not is_composition(channel):
            channel.observed[row, 0] = (data.indices if channel.kind == "indices" else data.discard_rate)[
                row, channel.column
            ]
            continue
        if channel.kind == "ages" or channel.kind == "discard_ages":
            samples = data.ages if channel.kind == "ages" else data.discard_ages
        elif channel.kind == "survey_ages":
            samples = data.survey_ages
        else:
            samples = data.lengths if channel.kind == "lengths" else data.discard_lengths
        channel.observed[row] = 0.0
        for i in range(len(channel.pooling)):
            channel.observed[row, channel.pooling[i]] += samples[row, channel.column, i]


@builtin_kernel
def list_channel(channel: LikelihoodComponent, regression: Regression, first: int, end: int, fished: Floats) -> None:
    """Add its block. `fished` is its fleet's catch by year, without which there is nothing to sample."""
    bins, channel.place[:] = channel.observed.shape[1], -1
    channel.first_place, channel.last_row = regression.count, -1
    for row in range(first, end):
        value, place = channel.observed[row, 0], regression.count
        is_fished = channel.kind == "indices" or channel.kind == "survey_ages" or fished[row] > 0.0
        if channel.kind == "indices" and value > 0.0:
            add_observation(regression, math.log(value), channel.precision[row], row, 0)
        elif channel.kind == "discard_rate" and value >= 0.0 and is_fished:
            add_observation(regression, math.log(value + ADDED_RATE), 1.0, row, 0)
        elif is_composition(channel) and is_fished:
            total = 0.0
            for b in range(bins):
                total += channel.observed[row, b]
            channel.size[row] = total * channel.sample_weight
            for b in range(bins if total > 0.0 else 0):
                share = channel.shares[row, b] = (channel.observed[row, b] / total + ADDED_SHARE) / (
                    1.0 + bins * ADDED_SHARE
                )
                if channel.is_lognormal:
                    add_observation(regression, math.log(share), math.pow(share, 0.5 * channel.variance_power), row, b)
                else:
                    add_observation(regression, 0.0, 1.0, row, b)
        channel.place[row] = place if regression.count > place else -1
        channel.last_row = row if regression.count > place else channel.last_row
    if not close_block(regression, channel.source, 2 if channel.kind == "indices" else 1):
        channel.place[:] = -1


@builtin_kernel
def write_slopes(regression: Regression, i: int, factor: float, slopes: Floats, count: int) -> None:
    """Set the first derivatives of one observation's fitted value."""
    for p in range(count):
        regression.slopes[p, i] = factor * slopes[p]


@builtin_kernel
def _expect(channel: LikelihoodComponent, tangent: Tangent, b: int) -> float:
    """One bin's expected amount. Its derivatives go in `slopes`."""
    harvest, total, slopes, weights = tangent.stock.harvest, 0.0, channel.slopes[b], channel.weights
    bins, selected, retained = (
        channel.expected.shape[1],
        channel.keys[2 * tangent.block],
        channel.keys[2 * tangent.block + 1],
    )
    is_alive = channel.kind == "indices" or channel.kind == "survey_ages"
    kept, of_selected = 0.0 if is_alive else harvest.kept[channel.gear], 1.0
    # Discards are all the caught fish, less the landed ones.
    if channel.kind == "ages" or channel.kind == "lengths":
        kept, of_selected = -kept, 0.0
    slopes[: tangent.size], first, end = 0.0, channel.reach[b, 0], channel.reach[b, 1]
    for region in range(len(channel.regions)):
        for c in range(first, end if channel.regions[region] > 0.0 else first):
            cell = c * bins + b
            weights[c] = channel.regions[region] * (of_selected * selected[cell, 0] - kept * retained[cell, 0])
            if weights[c] == 0.0:
                continue
            if is_alive:
                fish = add_alive(tangent, slopes, weights[c], region, c, channel.timing) / weights[c]
            else:
                fish = harvest.rates[channel.gear, region] * harvest.exposed[turn_of(harvest, channel.gear), region, c]
            total += weights[c] * fish
            fish *= channel.regions[region]
            for p in range(tangent.shared if tangent.size else 0):
                slopes[p] += fish * (of_selected * selected[cell, 1 + p] - kept * retained[cell, 1 + p])
        if not is_alive and tangent.size and channel.regions[region] > 0.0:
            add_met(tangent, slopes, weights, first, end, channel.gear, region)
    return total


@builtin_kernel
def _deviance(observed: float, expected: float, size: float) -> tuple[float, float]:
    """Minus the deviance residual of a proportion, and its derivative in the expected one."""
    t = expected / observed - 1.0
    root = math.sqrt(1.0 - t * (2.0 / 3.0 - 0.5 * t) if abs(t) < 1e-4 else 2.0 * (t - math.log1p(t)) / (t * t))
    scale = math.sqrt(size * observed)
    return t * scale * root, scale / (expected * root)


@builtin_kernel
def _fit_composition(channel: LikelihoodComponent, tangent: Tangent, regression: Regression, row: int) -> None:
    bins, expected, total, size = channel.expected.shape[1], channel.expected[row], 0.0, tangent.size
    channel.slopes[bins, :size] = 0.0
    for b in range(bins):
        expected[b] = _expect(channel, tangent, b)
        total += expected[b]
        add_scaled(channel.slopes[bins], 1.0, channel.slopes[b], size)
    for b in range(bins):
        i, share = channel.place[row] + b, expected[b] / total
        expected[b] = (share + ADDED_SHARE) / (1.0 + bins * ADDED_SHARE)
        if channel.is_lognormal:
            regression.fitted[i], slope = math.log(expected[b]), 1.0 / expected[b]
        else:
            regression.fitted[i], slope = _deviance(channel.shares[row, b], expected[b], channel.size[row])
        factor, own, of_all = slope / (total * (1.0 + bins * ADDED_SHARE)), channel.slopes[b], channel.slopes[bins]
        for p in range(size):
            regression.slopes[p, i] = factor * (own[p] - share * of_all[p])


@builtin_kernel
def _weigh_by_expected(channel: LikelihoodComponent, regression: Regression, parameters: int) -> None:
    """Equations 25b and 26b, after the last sample has been fitted.

    The weights are (p / G)^(γ/2), with G the geometric mean of all the expected proportions p. Their logs then sum to
    0, so the closed form for σ leaves a plain sum of squares. The slopes take in those of the weights.
    """
    first, end = channel.first_place, channel.place[channel.last_row] + channel.expected.shape[1]
    fitted, power, log_mean = regression.fitted, 0.5 * channel.variance_power, 0.0
    for i in range(first, end):
        log_mean += fitted[i] / (end - first)
    channel.sigma_scale = math.exp(power * log_mean)
    for i in range(first, end):
        regression.weight[i] = math.exp(power * (fitted[i] - log_mean))
    for p in range(parameters):
        slopes, mean_slope = regression.slopes[p], 0.0
        for i in range(first, end):
            mean_slope += slopes[i] / (end - first)
        for i in range(first, end):
            slopes[i] -= (regression.observed[i] - fitted[i]) * power * (slopes[i] - mean_slope)


@builtin_kernel
def _fit_discard_rate(channel: LikelihoodComponent, tangent: Tangent, regression: Regression, row: int) -> None:
    """Equation 24, with the discarded mass."""
    of_caught, of_landed, caught, landed = channel.slopes[0], channel.slopes[1], 0.0, 0.0
    kept, i, channel.slopes[:] = tangent.stock.harvest.kept[channel.gear], channel.place[row], 0.0
    for region in range(len(channel.regions)):
        if channel.regions[region] > 0.0:
            caught += add_catch(tangent, of_caught, CAUGHT_WEIGHT, channel.gear, region, channel.weights)
            landed += add_catch(tangent, of_landed, LANDED_WEIGHT, channel.gear, region, channel.weights)
    rate = 1.0 - kept * landed / caught + ADDED_RATE
    regression.fitted[i] = math.log(rate)
    add_scaled(of_landed, -landed / caught, of_caught, tangent.size)
    write_slopes(regression, i, -kept / (caught * rate), of_landed, tangent.size)


@builtin_kernel
def fit_channel(channel: LikelihoodComponent, tangent: Tangent, regression: Regression, row: int) -> None:
    """After a year has been fished, its fitted values and their derivatives."""
    if channel.place[row] < 0:
        return
    if is_composition(channel):
        _fit_composition(channel, tangent, regression, row)
        if channel.weighs_by_expected:
            # Through the weights, later recruits left slopes here at the last point.
            place = channel.place[row]
            for p in range(tangent.size, len(regression.search.x) if tangent.size else 0):
                regression.slopes[p, place : place + channel.expected.shape[1]] = 0.0
            if row == channel.last_row:
                _weigh_by_expected(channel, regression, tangent.size)
    elif channel.kind == "discard_rate":
        _fit_discard_rate(channel, tangent, regression, row)
    else:
        biomass = _expect(channel, tangent, 0)
        regression.fitted[channel.place[row]] = math.log(biomass * channel.trend[row])
        write_slopes(regression, channel.place[row], 1.0 / biomass, channel.slopes[0], tangent.size)
