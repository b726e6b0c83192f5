"""Whether indices of abundance hold the contrast that a fit needs."""

from collections.abc import Sequence

import numpy as np

from mse.compiled.structs import Floats

STALE_YEARS = 2
"""Data that end more years than this before the catches do not show the present."""
_SHORT = 10
_LEAST_CHANGE = 0.1
_LEAST_RECOVERY = 0.2
_SMOOTHING = 3


def _course(log_index: Floats) -> tuple[bool, bool]:
    """Whether an index changes by more than its noise, and whether it rises again after a fall."""
    values = log_index[np.isfinite(log_index)]
    noise = np.diff(values).std() / np.sqrt(2)
    smooth = np.convolve(values, np.ones(_SMOOTHING) / _SMOOTHING, "valid")
    # In pure noise, the spread is that of the yearly steps, to within about 1 / √n (von Neumann's ratio).
    is_noise = noise**2 > values.var() * (1 - min(0.8, 1.65 / np.sqrt(len(values))))
    # Only a rise from the lower half of the range counts. In noise, the best of many is some three standard errors.
    lowest = np.minimum.accumulate(smooth)
    rise = (smooth - lowest)[lowest <= smooth.min() + np.ptp(smooth) / 2].max()
    recovers = rise > max(_LEAST_RECOVERY * np.ptp(smooth), 3 * noise * np.sqrt(2 / _SMOOTHING))
    return bool(np.ptp(smooth) > _LEAST_CHANGE and not is_noise), bool(recovers)


def _too_few(years: int) -> str:
    return f"only {years} years have an index. Under {_SHORT}, a fit is little more than a guess."


def contrast_cautions(log_indices: Sequence[Floats]) -> dict[str, str]:
    """The cautions that hold for all of these indices, each of five values or more."""
    if not log_indices:
        return {}
    cautions = {}
    if (years := int(np.isfinite(log_indices).any(axis=0).sum())) < _SHORT:
        cautions["too_few_years"] = _too_few(years)
    changing = [recovers for changes, recovers in map(_course, log_indices) if changes]
    if not changing:
        cautions["flat_index"] = (
            "the index changes by no more than its noise, so it does not show how large the stock is. "
            "Add a prior, or other data."
        )
    elif not any(changing):
        cautions["one_way_trip"] = (
            "the index falls and never recovers, which a large, slow stock explains as well as a small, fast one. "
            "Look at a profile, and add a prior on productivity."
        )
    return cautions


def tuning_cautions(log_indices: Floats) -> dict[str, str]:
    """The cautions for a method by age, from all that tunes it, as [series, year]."""
    years = np.flatnonzero(np.isfinite(log_indices).any(axis=0))
    if not len(years):
        return {"untuned": "catches at age alone hardly determine the latest years. Add an index, or effort."}
    cautions = {}
    if len(years) < _SHORT:
        cautions["too_few_years"] = _too_few(len(years))
    if (idle := log_indices.shape[1] - 1 - years[-1]) > STALE_YEARS:
        cautions["untuned"] = f"no index covers the last {idle} years, so little determines them."
    if all(np.ptp(each[np.isfinite(each)]) < _LEAST_CHANGE for each in log_indices if np.isfinite(each).any()):
        cautions["flat_index"] = "no index changes by more than 10%, which says little of the stock. Check them."
    return cautions
