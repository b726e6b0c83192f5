"""The range within which Monte Carlo error leaves a measure's true value."""

import numpy as np
from scipy import special

from mse.compiled.structs import Floats
from mse.metrics.monte_carlo_error import Estimate

NOISE = 2.0
"""A difference within this many standard errors may be chance."""
_ALPHA = 0.05


def unseen_share(replicates: Floats) -> Floats:
    """The highest chance, with 95% confidence, of a kind of replicate that none of these was."""
    return 1 - _ALPHA ** (1 / replicates)


def _highest_proportion(share: Floats, variance: Floats, replicates: Floats) -> Floats:
    """Clopper and Pearson's upper bound, for as many independent trials as would give this variance.

    Those are the replicates if each gives 0 or 1, and more if each gives a share of its years. But a kind of replicate
    that has a chance u is missed by all n with probability (1 − u)ⁿ, however well they agree. So the bound is never
    below what such replicates could add. For an event that was never seen, that is u = 1 − α^(1/n), or about 3 / n.
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        unseen = unseen_share(replicates)
        trials = np.where(variance > 1e-20, share * (1 - share) / variance, np.nan)
        binomial = special.betaincinv(share * trials + 1, (1 - share) * trials, 1 - _ALPHA / 2)
    return np.asarray(np.fmax(binomial, share + (1 - share) * unseen))


def interval(estimate: Estimate, is_proportion: bool) -> tuple[Floats, Floats]:
    """The lowest and highest values, with about 95% confidence. They are NaN if there is no standard error to use."""
    if not is_proportion:
        return estimate.value - NOISE * estimate.error, estimate.value + NOISE * estimate.error
    share, variance = estimate.value.clip(0, 1), (estimate.influence**2).sum(-1)
    return (
        1 - _highest_proportion(1 - share, variance, estimate.replicates),
        _highest_proportion(share, variance, estimate.replicates),
    )
