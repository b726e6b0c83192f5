"""Users' own measures."""

import warnings
from collections.abc import Mapping

import numpy as np
import xarray as xr

from mse.compiled.structs import Floats
from mse.errors import PLUGIN_ERRORS, InputError, StudyWarning, suggestion
from mse.metrics.measures import YEAR, Measure, Parts, Period, mean_of
from mse.study.objectives import CustomMeasure, stored_name

_AXES = ("operating_model", "procedure", "replicate", "year", "species", "fleet", "region")


def function_values(results: xr.Dataset, name: str, custom: CustomMeasure) -> xr.DataArray:
    """What a measure's function returns, with the results' own labels."""
    assert custom.function
    try:
        values = custom.function(results.copy())
    except PLUGIN_ERRORS as error:
        raise InputError(f"the function of the measure '{name}' raised {error!r}. Correct it.") from error
    if not isinstance(values, xr.DataArray) or values.dtype.kind not in "biuf":
        raise InputError(f"the function of the measure '{name}' must return an xarray.DataArray of numbers.")
    if "replicate" not in values.dims:
        raise InputError(f"the function of the measure '{name}' must keep the axis 'replicate'. Do not average it.")
    _require_axes(values, name)
    return values.astype(float).reset_coords(drop=True).reindex({axis: results[axis] for axis in values.dims})


def function_variables(results: xr.Dataset, custom: Mapping[str, CustomMeasure]) -> xr.Dataset:
    """What each function returns. Results keep it, so that reading them never runs the function."""
    found = xr.Dataset()
    for name, each in custom.items():
        if each.function:
            try:
                values = function_values(results, name, each)
            except InputError as error:
                warnings.warn(f"The results are kept without one measure: {error}", StudyWarning, stacklevel=2)
                values = xr.full_like(results["ssb0"], np.nan)
            found[stored_name(name)] = values
            found[stored_name(name)].attrs = {"units": "as the function gives", "long_name": each.label or name}
    return found


def try_measures(results: xr.Dataset, custom: Mapping[str, CustomMeasure], file: str) -> None:
    """Refuse measures that cannot be worked out from these results."""
    try:
        for name, each in custom.items():
            _variable(results, name, each)
    except InputError as error:
        raise InputError(f"{file}: performance.custom: {error}") from error.__cause__


def _require_axes(variable: xr.DataArray, name: str) -> None:
    if extra := [axis for axis in variable.dims if axis not in _AXES]:
        raise InputError(f"the measure '{name}' is by {extra[0]}. Use a function that sums or selects along it.")


def _named(results: xr.Dataset, variable: str, name: str) -> xr.DataArray:
    if variable not in results.data_vars:
        fix = suggestion(variable, map(str, results.data_vars))
        raise InputError(f"the measure '{name}' needs '{variable}', which these results do not hold. {fix}")
    _require_axes(results[variable], name)
    return results[variable].load()


def _reduced(results: xr.Dataset, variable: xr.DataArray, select: Mapping[str, str], name: str) -> xr.DataArray:
    for axis in ("fleet", "region"):
        if axis in variable.dims and axis in select:
            if select[axis] not in (labels := results[axis].values.tolist()):
                raise InputError(
                    f"the measure '{name}' has no {axis} '{select[axis]}'. {suggestion(select[axis], labels)}"
                )
            variable = variable.sel({axis: select[axis]}, drop=True)
        elif axis in variable.dims:
            variable = variable.sum(axis, min_count=1)
    return variable


def _variable(results: xr.Dataset, name: str, custom: CustomMeasure) -> xr.DataArray:
    """The measure's values before they are compared and summarised."""
    whole = _named(results, custom.variable, name) if custom.variable else function_values(results, name, custom)
    if unused := sorted(custom.select.keys() - {*whole.dims}):
        raise InputError(f"the measure '{name}' is not by {unused[0]}. Remove it from `select`.")
    select = {str(axis): label for axis, label in custom.select.items()}
    values, base = _reduced(results, whole, select, name), custom.relative_to
    if isinstance(base, str):
        return values / _reduced(results, _named(results, base, name), select, name)
    if base is not None and not ("year" in values.dims and base in values["year"]):
        raise InputError(f"the measure '{name}' has no value in {base}. Make it relative to a year of the results.")
    return values if base is None else values / values.sel(year=base, drop=True)


def _summarised(values: Floats, summary: str) -> Floats:
    """Over the years in which there is a value. NaN if there are none."""
    known = np.isfinite(values)
    if summary in ("min", "max"):
        return np.asarray((np.fmin if summary == "min" else np.fmax).reduce(np.where(known, values, np.nan), YEAR))
    if summary == "final":
        last = values.shape[YEAR] - 1 - np.flip(known, YEAR).argmax(YEAR, keepdims=True)
        return np.take_along_axis(values, last, YEAR).squeeze(YEAR)
    total, count = np.where(known, values, 0.0).sum(YEAR), known.sum(YEAR)
    return np.where(count > 0, total / (count if summary == "mean" else 1), np.nan)


def as_measure(name: str, custom: CustomMeasure) -> Measure:
    """It, in the form of the built-in ones."""
    is_event = custom.above is not None or custom.below is not None

    def parts(period: Period) -> Parts:
        values = period.aligned(_variable(period.tile.dataset, name, custom))
        if is_event:
            above, below = (-np.inf if custom.above is None else custom.above), custom.below
            values = np.where(np.isnan(values), np.nan, (values > above) & (below is None or values < below))
        values = _summarised(values, custom.summary)
        return mean_of(np.broadcast_to(values, period.values("depletion")[:, :, :, 0].shape))

    style = (
        "amount" if custom.summary == "sum" else "percent" if is_event else "ratio" if custom.relative_to else "amount"
    )
    return Measure(custom.label or name, style, parts, custom.better == "less", is_proportion=style == "percent")
