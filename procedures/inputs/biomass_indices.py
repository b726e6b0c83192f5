"""Catch and indices of biomass, as the models without ages take them."""

import math
from collections.abc import Sequence
from typing import Annotated, Any, Literal

import numpy as np

from mse.compiled.kernels import builtin_kernel
from mse.compiled.structs import Array1, Array2, Floats, Integers1, Struct
from mse.errors import SettingError, require_known
from mse.estimation.fitted import RegressionFitted, closed_form_variances
from mse.estimation.least_squares import Regression, add_observation, close_block
from mse.interfaces.advice import Estimates
from mse.interfaces.data import Data, Series
from mse.interfaces.procedure_parts import Context, Usage
from mse.settings import by_form, is_list
from procedures.inputs.contrast import contrast_cautions
from procedures.inputs.series import require_index

FEWEST_POINTS = 5
IndexNames = Annotated[
    str | tuple[str, ...] | None,
    by_form(lambda value: tuple[str, ...] if is_list(value) else Literal["all"] | str | None),
]


def chosen_indices(names: str | tuple[str, ...] | None, known: Sequence[str], what: str = "index") -> list[str]:
    """Those that the setting `indices` picks: one, a list, or by default all."""
    given = known if names is None or names == "all" else [names] if isinstance(names, str) else names
    chosen = list(dict.fromkeys(given))
    require_known("indices", chosen, known, what)
    return chosen


class Abundance(Struct):
    """The years being fitted, and a model's biomass in them. Source i of the regression is index i."""

    columns: Integers1
    """Of each index in `data.indices`, or -1 for `data.index`."""
    timing: Array1
    precision: Array2
    """[index, year]: the weight that each value has from its CV."""
    first: int = 0
    end: int = 0
    mean_catch: float = 0.0
    catch: Array1
    log_index: Array2
    """[index, year]"""
    depletion: Array1
    """At the start of each year, and of the year after the data."""
    jacobian: Array2
    """[parameter, year]: the derivatives of depletion."""
    capacity: float = 0.0


@builtin_kernel
def load_abundance(stock: Abundance, data: Data) -> bool:
    """Take the years from the first catch on. Returns False if nothing was caught."""
    first, end, total = 0, data.length, 0.0
    while first < end and math.isnan(data.catch[first]):
        first += 1
    for row in range(first, end):
        # A catch that is not known, as when it is published late, is taken to be the one before it.
        stock.catch[row] = stock.catch[row - 1] if math.isnan(data.catch[row]) else data.catch[row]
        total += stock.catch[row]
    for series in range(len(stock.columns)):
        index = data.index if stock.columns[series] < 0 else data.indices[:, stock.columns[series]]
        for row in range(first, end):
            stock.log_index[series, row] = math.log(index[row]) if index[row] > 0.0 else math.nan
    stock.first, stock.end, stock.mean_catch = first, end, total / max(1, end - first)
    return total > 0.0


@builtin_kernel
def list_indices(stock: Abundance, regression: Regression, skipped: int) -> bool:
    """A block for each index with enough values, less its first few. Returns False if there is none."""
    for series in range(len(stock.columns)):
        seen = 0
        for row in range(stock.first, stock.end):
            if not math.isnan(stock.log_index[series, row]):
                seen += 1
                if seen > skipped:
                    add_observation(regression, stock.log_index[series, row], stock.precision[series, row], row, series)
        close_block(regression, series, FEWEST_POINTS)
    return regression.blocks > 0


@builtin_kernel
def _at_timing(by_year: Floats, rows: Integers1, timing: float, found: Floats) -> None:
    first = rows[0]
    if rows[-1] - first == len(rows) - 1:
        # Without gaps, the processor can take several years at a time.
        now, then = by_year[first:], by_year[first + 1 :]
        for i in range(len(rows)):
            found[i] = now[i] + timing * (then[i] - now[i])
    else:
        for i in range(len(rows)):
            found[i] = by_year[rows[i]] + timing * (by_year[rows[i] + 1] - by_year[rows[i]])


@builtin_kernel
def predict_indices(stock: Abundance, regression: Regression) -> None:
    """Each index follows depletion at its time of year, on a straight line between the starts of years."""
    for block in range(regression.blocks):
        if regression.block_source[block] >= len(stock.columns):
            continue
        start, end = regression.block_start[block], regression.block_start[block + 1]
        timing, own = stock.timing[regression.block_source[block]], regression.row[start:end]
        fitted, seen = regression.fitted[start:end], regression.residual[start:end]
        _at_timing(stock.depletion, own, timing, seen)
        for i in range(len(own)):
            fitted[i] = math.log(seen[i]) if seen[i] > 0.0 else math.nan
        for parameter in range(len(regression.search.x)):
            derivatives = regression.jacobian[parameter, start:end]
            _at_timing(stock.jacobian[parameter], own, timing, derivatives)
            for i in range(len(own)):
                derivatives[i] /= seen[i]


@builtin_kernel
def report_abundance(stock: Abundance, estimates: Estimates) -> None:
    """The estimates that follow from depletion and capacity. F is catch / biomass."""
    estimates.depletion = max(0.0, stock.depletion[stock.end])
    estimates.biomass = estimates.depletion * stock.capacity
    estimates.fishing_mortality = stock.catch[stock.end - 1] / (stock.depletion[stock.end - 1] * stock.capacity)
    for row in range(stock.first, min(stock.end, len(estimates.depletion_history))):
        estimates.depletion_history[row] = stock.depletion[row]


class IndexFitted(RegressionFitted):
    """A model of biomass that is fitted to indices."""

    indices: IndexNames = None
    """The indices to fit: names, or "all". By default, the procedure's index in a study, and all in real data."""

    def _chosen(self, context: Context) -> list[Series]:
        if self.indices is None:
            return list(context.indices)
        collected = {series.name: series for series in context.collected["indices"]}
        if not (names := chosen_indices(self.indices, [*collected])):
            raise SettingError("indices", "names no index. Name one, or remove it.")
        return [collected[name] for name in names]

    def _requirements_in(self, context: Context) -> set[str]:
        is_own = all(series is context.index for series in self._chosen(context))
        return {"catch", "index" if is_own else "indices"}

    def _usage(self, context: Context) -> Usage:
        return Usage([*context.collected["catch"], *self._chosen(context)], True, self.indices is not None)

    def _abundance(self, context: Context, parameters: int) -> Abundance:
        chosen, is_own = self._chosen(context), "index" in self._requirements_in(context)
        if is_own:
            require_index(context, "", context.first_year, context.first_data_end)
        return Abundance(
            columns=np.array([-1 if is_own else context.series["indices"].index(each.name) for each in chosen]),
            timing=np.array([each.timing for each in chosen]),
            precision=np.array([each.precision(context.years) for each in chosen]),
            catch=np.zeros(context.rows),
            log_index=np.zeros((len(chosen), context.rows)),
            depletion=np.full(context.rows + 1, np.nan),
            jacobian=np.zeros((parameters + 1, context.rows + 1)),
        )

    def _data_cautions(self, model: Any, data: Data) -> dict[str, str]:
        stock, regression = model.stock, model.regression
        names = [source.name for source in regression.sources[: len(stock.columns)]]
        used = {*regression.block_source[: regression.blocks]}
        log_index = stock.log_index[:, stock.first : stock.end]
        cautions = contrast_cautions([series for i, series in enumerate(log_index) if i in used])
        if not stock.mean_catch > 0:
            return {"no_catch": "nothing was caught, so the index says nothing of the stock's size."}
        read = np.array([data.index if column < 0 else data.indices[:, column] for column in stock.columns])
        if zeros := int((read == 0).sum()):
            cautions["zero_index"] = f"{zeros} values of the index are 0, which has no log, and are left out."
        if regression.objective.ready and stock.depletion[stock.end] <= 0:
            cautions["collapsed"] = (
                "the last catch is more than the fitted stock could give, so its biomass is 0. Check that catch."
            )
        if unused := [
            f"{'it' if name == 'all' else repr(name)} has {np.isfinite(log_index[i]).sum()}"
            for i, name in enumerate(names)
            if i not in used
        ]:
            cautions["too_few_years"] = (
                f"an index is fitted only with {FEWEST_POINTS} positive values to compare, and {', '.join(unused)}."
            )
        return cautions


def biomass_series(stock: Abundance) -> dict[str, Any]:
    """Series by year. The models do not tell spawners from the rest."""
    depletion = np.where(np.arange(stock.end) >= stock.first, stock.depletion[: stock.end], np.nan)
    biomass = depletion * stock.capacity
    pressure = stock.catch[: stock.end] / biomass
    return {"biomass": biomass, "ssb": biomass, "depletion": depletion, "fishing_mortality": pressure}


def index_estimates(
    stock: Abundance, regression: Regression, unfished: Sequence[float] | None = None
) -> tuple[dict[str, float], dict[str, float]]:
    """Each index's q and sigma, and the variances of their logs that come from their closed forms.

    `unfished` is the log of each index at a depletion of 1, if that is not its block's offset.
    """
    estimates: dict[str, float] = {}
    variances: dict[str, float] = {}
    blocks = [block for block in range(regression.blocks) if regression.block_source[block] < len(stock.columns)]
    for block in blocks:
        position = regression.block_source[block]
        source = regression.sources[position]
        level = regression.offset[block] if unfished is None else unfished[position]
        for suffix in [""] * (block == 0) + [f"_{source.name}"] * (len(stock.columns) > 1):
            estimates |= {f"q{suffix}": math.exp(level) / stock.capacity, f"sigma{suffix}": math.sqrt(source.variance)}
            variances[f"q{suffix}"], variances[f"sigma{suffix}"] = closed_form_variances(source)
    return estimates, variances
