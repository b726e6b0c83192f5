"""Draws of a fit's parameters: from the normal approximation at its optimum, or from its posterior."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mse.assessment.uncertainty import LikelihoodSurface
from mse.compiled.structs import Floats

CHAINS, _WARM_UP, _LEAST_LENGTH = 4, 150, 250
_MOST_TRIES = 20
_DEEPEST_TREE = 7


class Chains(NamedTuple):
    """Evenly spaced draws from all chains, and how well each free parameter mixed."""

    points: Floats
    r_hat: Floats
    effective_sample_size: Floats
    divergent: int


def _value_at(surface: LikelihoodSurface, free: Floats) -> float:
    search = surface.search
    search.x[:] = surface.best
    search.x[surface.free] = free
    return surface.likelihood.evaluate() if ((search.lower <= search.x) & (search.x <= search.upper)).all() else np.inf


def normal_points(surface: LikelihoodSurface, covariance: Floats, count: int, seed: int) -> tuple[Floats, int]:
    """Points that are possible, and how many were drawn and dropped because they are not."""
    generator, root = np.random.default_rng(seed), np.linalg.cholesky(covariance)
    points: list[Floats] = []
    for tries in range(1, _MOST_TRIES * count + 1):
        if np.isfinite(_value_at(surface, surface.best[surface.free] + root @ generator.normal(size=len(root)))):
            points.append(surface.search.x.copy())
        if len(points) == count:
            return np.array(points), tries - count
    return np.array(points), _MOST_TRIES * count - len(points)


def posterior_points(
    surface: LikelihoodSurface,
    covariance: Floats,
    count: int,
    seed: int,
    log_jacobian: Callable[[Floats], tuple[float, Floats]],
) -> Chains:
    """By the no-U-turn sampler, in coordinates in which the Hessian is the identity.

    `log_jacobian` gives the value and gradient of what turns the priors into densities on the search's scale.
    """
    import mici
    from arviz_stats.base import array_stats

    root, centre = np.linalg.cholesky(covariance), surface.best[surface.free]

    def gradient_and_value(position: Floats) -> tuple[Floats, float]:
        if not np.isfinite(value := _value_at(surface, centre + root @ position)):
            return np.zeros(len(position)), np.inf
        added, slopes = log_jacobian(surface.search.x)
        return root.T @ (surface.search.gradient - slopes)[surface.free], value - added

    system = mici.systems.EuclideanMetricSystem(
        lambda position: gradient_and_value(position)[1], grad_neg_log_dens=gradient_and_value
    )
    sampler = mici.samplers.DynamicMultinomialHMC(
        system, mici.integrators.LeapfrogIntegrator(system), np.random.default_rng(seed), max_tree_depth=_DEEPEST_TREE
    )
    starts = [
        np.linalg.solve(root, point[surface.free] - centre)
        for point in normal_points(surface, covariance, CHAINS, seed)[0]
    ]
    # Where nearly all normal draws are impossible, the other chains start at the optimum.
    starts += [np.zeros(len(centre)) for _ in range(CHAINS - len(starts))]
    with np.errstate(all="ignore"):
        found = sampler.sample_chains(_WARM_UP, max(_LEAST_LENGTH, -(-count // CHAINS)), starts, display_progress=False)
    chains = centre + np.array(found.traces["pos"]) @ root.T
    pooled = chains.reshape(-1, len(centre))
    points = np.tile(surface.best, (count, 1))
    # Shuffled, so that a study with fewer replicates still takes from every chain.
    points[:, surface.free] = np.random.default_rng(seed).permutation(
        pooled[np.linspace(0, len(pooled) - 1, count).astype(int)]
    )
    axes = {"chain_axis": 0, "draw_axis": 1}
    return Chains(
        points,
        array_stats.rhat(chains, **axes),
        array_stats.ess(chains, **axes),
        int(np.sum(found.statistics["diverging"])),
    )
