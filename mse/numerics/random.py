"""Keyed random numbers.

A draw is a pure function of a replicate's key, a process and a counter. No generator has a state, so no
result depends on the order of the draws, on workers, or on what else is in the study.
"""

import math

import numpy as np

from mse.compiled.kernels import builtin_kernel
from mse.compiled.lowering import name_code
from mse.compiled.structs import Floats

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)

# Wichura (1988), algorithm AS 241: numerator and denominator of three rational functions, highest power first.
# fmt: off
_CENTRE = (
    (2.5090809287301226727e3, 3.3430575583588128105e4, 6.7265770927008700853e4, 4.5921953931549871457e4,
     1.3731693765509461125e4, 1.9715909503065514427e3, 1.3314166789178437745e2, 3.3871328727963666080),
    (5.2264952788528545610e3, 2.8729085735721942674e4, 3.9307895800092710610e4, 2.1213794301586595867e4,
     5.3941960214247511077e3, 6.8718700749205790830e2, 4.2313330701600911252e1, 1.0),
)
_NEAR_TAIL = (
    (7.74545014278341407640e-4, 2.27238449892691845833e-2, 2.41780725177450611770e-1, 1.27045825245236838258,
     3.64784832476320460504, 5.76949722146069140550, 4.63033784615654529590, 1.42343711074968357734),
    (1.05075007164441684324e-9, 5.47593808499534494600e-4, 1.51986665636164571966e-2,
     1.48103976427480074590e-1, 6.89767334985100004550e-1, 1.67638483018380384940, 2.05319162663775882187, 1.0),
)
_FAR_TAIL = (
    (2.01033439929228813265e-7, 2.71155556874348757815e-5, 1.24266094738807843860e-3,
     2.65321895265761230930e-2, 2.96560571828504891230e-1, 1.78482653991729133580, 5.46378491116411436990,
     6.65790464350110377720),
    (2.04426310338993978564e-15, 1.42151175831644588870e-7, 1.84631831751005468180e-5,
     7.86869131145613259100e-4, 1.48753612908506148525e-2, 1.36929880922735805310e-1,
     5.99832206555887937690e-1, 1.0),
)
# fmt: on


def process(*names: str) -> int:
    """Name a random process, outside a kernel.

    Parameters
    ----------
    names
        Any, as in `process("recruitment", "cod")`.

    Returns
    -------
    int
        Its code.
    """
    return name_code("\x1f".join(names))


@builtin_kernel
def _mix(bits: np.uint64) -> np.uint64:
    """The output function of SplitMix64 (Steele, Lea & Flood 2014)."""
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@builtin_kernel
def subkey(key: int, number: int) -> int:
    """An unrelated key for each number: a replicate's from the seed, or a species' from a replicate's."""
    return int(np.int64(_mix(_mix(np.uint64(np.int64(key)) + _GOLDEN) + np.uint64(number) * _GOLDEN)))


@builtin_kernel
def uniform(key: int, process: int, counter: int) -> float:
    """Draw a uniform number. The same arguments always give the same one.

    Parameters
    ----------
    key
        The replicate's key, such as `data.key` or `truth.key`.
    process
        A code from `mse.process`.
    counter
        Tells one draw of the process from the next, as a year does.

    Returns
    -------
    float
        A draw strictly between 0 and 1.
    """
    bits = _mix(_mix(np.uint64(np.int64(key ^ process))) + np.uint64(counter) * _GOLDEN)
    return (float(np.int64(bits >> np.uint64(12))) + 0.5) * 2.0**-52


@builtin_kernel
def fill_uniform(values: Floats, seed: int, process: int) -> None:
    """Fill `values` with each replicate's first draw of a process."""
    for replicate in range(len(values)):
        values[replicate] = uniform(subkey(seed, replicate), process, 0)


@builtin_kernel
def _rational(coefficients: tuple[tuple[float, ...], ...], x: float) -> float:
    numerator = denominator = 0.0
    for power in range(8):
        numerator = numerator * x + coefficients[0][power]
        denominator = denominator * x + coefficients[1][power]
    return numerator / denominator


@builtin_kernel
def normal_quantile(probability: float) -> float:
    """The inverse of the standard normal distribution function."""
    offset = probability - 0.5
    if abs(offset) <= 0.425:
        return offset * _rational(_CENTRE, 0.180625 - offset * offset)
    depth = math.sqrt(-math.log(min(probability, 1.0 - probability)))
    size = _rational(_NEAR_TAIL, depth - 1.6) if depth <= 5.0 else _rational(_FAR_TAIL, depth - 5.0)
    return math.copysign(size, offset)


@builtin_kernel
def normal(key: int, process: int, counter: int) -> float:
    """Draw a normal number. The same arguments always give the same one.

    Parameters
    ----------
    key, process, counter
        As for `mse.uniform`.

    Returns
    -------
    float
        A draw with a mean of 0 and a standard deviation of 1.
    """
    return normal_quantile(uniform(key, process, counter))


def log_sigma(cv: float) -> float:
    """The log-scale standard deviation of a lognormal variable with this coefficient of variation."""
    return math.sqrt(math.log1p(cv * cv))


@builtin_kernel
def lognormal_factor(sigma: float, deviate: float) -> float:
    """exp(σz − σ²/2), whose mean is 1 when z is standard normal."""
    return math.exp(sigma * (deviate - 0.5 * sigma))


@builtin_kernel
def lognormal(key: int, process: int, counter: int, sigma: float) -> float:
    """Draw a lognormal number. The same arguments always give the same one.

    Parameters
    ----------
    key, process, counter
        As for `mse.uniform`.
    sigma
        The standard deviation of its log.

    Returns
    -------
    float
        A draw with a mean of 1.
    """
    return lognormal_factor(sigma, normal(key, process, counter)) if sigma > 0.0 else 1.0


@builtin_kernel
def autocorrelated(previous: float, innovation: float, correlation: float) -> float:
    """The next term of a first-order autoregression with variance 1. A NaN `previous` starts the series."""
    if math.isnan(previous):
        return innovation
    return correlation * previous + math.sqrt(1.0 - correlation * correlation) * innovation


@builtin_kernel
def fill_lognormal(
    factors: Floats, key: int, process: int, first_counter: int, sigma: float, correlation: float
) -> None:
    """Fill `factors` with a stationary, autocorrelated lognormal series whose mean is 1."""
    deviate = math.nan
    for step in range(len(factors)):
        if sigma > 0.0:
            deviate = autocorrelated(deviate, normal(key, process, first_counter + step), correlation)
            factors[step] = lognormal_factor(sigma, deviate)
        else:
            factors[step] = 1.0
