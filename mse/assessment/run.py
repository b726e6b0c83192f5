"""An assessment bound to one species' data, to be run again and again."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from mse.compiled.hooks import Hook
from mse.errors import PLUGIN_ERRORS, SimulationError, error_text
from mse.interfaces.advice import Targets, clear_estimates, new_estimates
from mse.interfaces.data import Data
from mse.interfaces.fit_results import FitResults, Likelihood, Residuals
from mse.interfaces.procedure_parts import Assessment
from mse.simulation.decision import ASSESS


class AssessmentRun:
    """It runs the same kernel as the loop does. `state` is what the assessment's `prepare` returned."""

    def __init__(self, assessment: Assessment, method: str, state: object, data: Data, years: range) -> None:
        self.assessment, self.method, self.state, self.data, self.years = assessment, method, state, data, years
        self.estimates, self._kernel = (
            new_estimates(Targets(), len(years) + 1),
            assessment._hook("assess", state, ASSESS),
        )
        self.controls = assessment._controls(state)

    def _run_kernel(self) -> bool:
        clear_estimates(self.estimates)
        try:
            self._kernel.run(self.data, self.estimates)
        except PLUGIN_ERRORS as error:
            raise SimulationError(
                f"{type(error).__name__} in the assessment {self.method}: {error_text(error)}"
            ) from error
        return self.estimates.converged

    def run(self, last_year: int, warm: bool = False) -> bool:
        """Assess the data up to a year, from the default starts or the last answer. True if it converged."""
        self.data.length, self.data.year = max(0, min(last_year, self.years[-1]) - self.years[0] + 1), last_year + 1
        if self.controls:
            self.controls.reloads, self.controls.searches, self.controls.warm = True, True, warm
        else:
            self.estimates.memory[1:] = math.nan
        return self._run_kernel()

    def rerun(self, searches: bool) -> bool:
        """Assess the observations that are in the working space: from its point, or without a search, at it."""
        assert self.controls is not None
        self.controls.reloads, self.controls.searches, self.controls.warm = False, searches, True
        return self._run_kernel()

    def harvest_rate(self) -> Hook | None:
        """What turns an F into a catch, if the method knows the numbers at age."""
        return self.assessment._harvest_rate(self.state, lambda: None)

    def likelihood(self) -> Likelihood | None:
        """That of the last run, if the method has one."""
        return self.assessment._likelihood(self.state)

    def has_answer(self) -> bool:
        """Whether the last run gave any numbers, even if it did not converge."""
        if likelihood := self.likelihood():
            return likelihood.is_ready and math.isfinite(likelihood.evaluate())
        return self.estimates.converged or math.isfinite(self.estimates.fishing_mortality)

    def fit_results(self) -> FitResults:
        """Those of the last run, in arrays of their own."""
        with np.errstate(all="ignore"):
            found = self.assessment._fit_results(self.state, self.data, self.estimates)
        return found.extended(
            series={name: np.array(values) for name, values in found.series.items()},
            tables={name: (axes, np.array(values)) for name, (axes, values) in found.tables.items()},
            axes={name: np.array(labels) for name, labels in found.axes.items()},
        )

    def comparisons(self) -> list[Residuals]:
        """The observations of the last run, beside the fitted values."""
        return self.assessment._comparisons(self.state, self.data)

    def cautions(self) -> dict[str, str]:
        """Reasons to doubt the last run."""
        return self.assessment._cautions(self.state, self.data, self.estimates)

    def resampler(self) -> Callable[[np.random.Generator | None], None] | None:
        """The method's own way to draw new observations for a bootstrap, if it has one."""
        return self.assessment._resampler(self.state, self.data)

    def parameter_names(self) -> Sequence[str]:
        """Of the likelihood's search."""
        return self.assessment._names_searched(self.state, self.data)
