"""An assessment that minimises an objective, and what it shows of its fit."""

import functools
import math
from abc import abstractmethod
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from pydantic import model_validator

from mse.errors import InputError
from mse.estimation.least_squares import Regression, Source
from mse.estimation.search import Fit, evaluate, fit_model, model_of
from mse.interfaces.advice import Estimates
from mse.interfaces.data import Data
from mse.interfaces.fit_results import Controls, Likelihood, Residuals
from mse.interfaces.procedure_parts import Assessment
from mse.settings import Positive, Settings


class Prior(Settings):
    """A lognormal prior."""

    median: Positive
    cv: Positive

    @model_validator(mode="before")
    @classmethod
    def _is_table(cls, given: Any) -> Any:
        if isinstance(given, int | float):
            raise ValueError(f"must be a table, such as {{ median = {given}, cv = 0.5 }}.")
        return given


def closed_form_variances(source: Source) -> tuple[float, float]:
    """Those of a source's offset, such as ln q, and of its ln σ, if the searched parameters were known."""
    return source.variance / source.weight if source.has_offset else 0.0, 0.5 / source.count


def normal_resampler(regression: Regression, with_data: bool) -> Callable[[np.random.Generator | None], None]:
    """Draws observations about their fitted values, or given None, restores them.

    A bootstrap must draw the priors too, or what rests on them would never vary.
    """
    sizes, blocks = (
        np.diff(regression.block_start[: regression.blocks + 1]),
        regression.block_source[: regression.blocks],
    )
    sources = [regression.sources[each] for each in blocks]
    drawn = np.flatnonzero(np.repeat([each.is_random and (with_data or not each.is_data) for each in sources], sizes))
    spread = np.repeat([math.sqrt(each.variance) for each in sources], sizes)[drawn] / regression.weight[drawn]
    centre = regression.fitted[drawn] + np.repeat(regression.offset[: regression.blocks], sizes)[drawn]
    original = regression.observed[drawn]

    def resample(generator: np.random.Generator | None) -> None:
        regression.observed[drawn] = generator.normal(centre, spread) if generator else original

    return resample


class Fitted(Assessment):
    """An assessment that minimises an objective. Its `prepare` returns a `Fit`."""

    assess = fit_model

    def _fit_of(self, state: Any) -> Fit:
        assert isinstance(state, Fit)
        return state

    @abstractmethod
    def _parameter_names(self, model: Any, data: Data) -> Sequence[str]: ...

    @abstractmethod
    def _data_cautions(self, model: Any, data: Data) -> dict[str, str]:
        """What is wrong with the data. If the objective is not ready, this says why."""

    def _names_searched(self, state: Any, data: Data) -> Sequence[str]:
        return self._parameter_names(model_of(self._fit_of(state)), data)

    def _controls(self, state: Any) -> Controls:
        return self._fit_of(state).solver.objective.controls

    def _prior_resampler(self, model: Any) -> Callable[[np.random.Generator | None], None]:
        """Draws new centres for the priors, or given None, restores them. It serves a bootstrap of residuals."""
        raise InputError("this assessment has no residuals to bootstrap. Use its standard errors, a profile or mcmc.")

    def _likelihood(self, state: Any) -> Likelihood:
        fit = self._fit_of(state)
        return Likelihood(
            search=fit.solver.objective.search,
            evaluate=functools.partial(evaluate, fit.solver, True),
            is_ready=fit.solver.objective.ready,
            redraw_priors=functools.partial(self._prior_resampler, model_of(fit)),
        )

    def _cautions(self, state: Any, data: Data, estimates: Estimates) -> dict[str, str]:
        fit = self._fit_of(state)
        cautions, search = self._data_cautions(model_of(fit), data), fit.solver.objective.search
        if fit.solver.objective.ready:
            names = np.array(self._parameter_names(model_of(fit), data))
            free = search.lower < search.upper
            sides = {"lowest": free & (search.x <= search.lower), "highest": free & (search.x >= search.upper)}
            if held := [f"{name} is at its {side}" for side, at in sides.items() for name in names[at]]:
                cautions["on_bound"] = (
                    f"{', '.join(held[:5])} allowed value, so the data do not determine it. "
                    "Give it a value or a prior, or use a simpler method."
                )
            if not search.converged and search.evaluations >= search.most_evaluations:
                cautions["not_converged"] = (
                    f"the search was still going after {search.evaluations:,} steps, so these are not its estimates. "
                    "Try other starting values, fewer parameters, or a later first year."
                )
        return cautions


class RegressionFitted(Fitted):
    """A fitted assessment whose objective is least squares."""

    def _age_of(self, model: Any, source: int, bins: Any) -> Any:
        """The ages that the bins of observations stand for."""
        return np.full(len(bins), np.nan)

    def _prior_resampler(self, model: Any) -> Callable[[np.random.Generator | None], None]:
        return normal_resampler(model.regression, False)

    def _comparisons(self, state: Any, data: Data) -> list[Residuals]:
        fit = self._fit_of(state)
        regression, search = model_of(fit).regression, fit.solver.objective.search
        sizes = np.diff(regression.block_start[: regression.blocks + 1])
        source_of = np.repeat(regression.block_source[: regression.blocks], sizes)
        offsets = np.repeat(regression.offset[: regression.blocks], sizes)
        per_observation = (search.lower < search.upper).sum() / max(
            1, sum(s.count for s in regression.sources if s.is_data)
        )
        found = []
        for position, source in enumerate(regression.sources):
            if source.is_data and len(own := np.flatnonzero(source_of == position)):
                blocks = (regression.block_source[: regression.blocks] == position).sum()
                found.append(
                    Residuals(
                        source=source.name,
                        years=data.years[regression.row[own]],
                        bins=self._age_of(model_of(fit), position, regression.bin[own]),
                        observed=regression.observed[own],
                        fitted=regression.fitted[own] + offsets[own],
                        weights=regression.weight[own] / math.sqrt(source.variance),
                        is_log=source.is_log,
                        parameters=per_observation * len(own) + blocks * source.has_offset,
                        replace=functools.partial(regression.observed.__setitem__, own),
                    )
                )
        return found
