"""Lognormal deviations, built from the keyed draws."""

import numpy as np


def lognormal(sigma, z):
    return np.exp(sigma * z - sigma**2 / 2)


def deviation(normal, name, year, sigma):
    """An independent deviation with mean 1."""
    return lognormal(sigma, normal(name, year)) if sigma else 1.0


def cv_deviation(normal, name, year, settings):
    """The `bias` of a table of settings, times a deviation with its `cv`."""
    sigma = np.sqrt(np.log1p(settings.get("cv", 0) ** 2))
    return settings.get("bias", 1) * deviation(normal, name, year, sigma)


def autocorrelated(previous, innovation, rho):
    """The next z of a series; `previous` is None in its first year."""
    return innovation if previous is None else rho * previous + np.sqrt(1 - rho**2) * innovation


def correlation_root(correlation, size):
    """The symmetric square root of a correlation matrix, which may be given as one number."""
    matrix = np.ones((size, size)) * np.array(correlation, float)
    np.fill_diagonal(matrix, 1)
    values, vectors = np.linalg.eigh(matrix)
    values[values < 1e-14] = 0  # the root would turn a rounding error of 1e-16 into one of 1e-8
    return vectors * np.sqrt(values) @ vectors.T
