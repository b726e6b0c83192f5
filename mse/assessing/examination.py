"""An assessment bound to one species' real data, to be run again and again."""

import contextlib
import math
from collections.abc import Iterator, Mapping

import numpy as np

from mse.assessing.inputs import RealStock
from mse.compiled.structs import Floats
from mse.components import registry
from mse.components.decision_makers import Assessment, Borrowing
from mse.errors import InputError, SettingError, SimulationError, require_known
from mse.exchange.advice import TRUE_STATE, clear_estimates, new_estimates
from mse.exchange.data import DATA_NAMES
from mse.exchange.findings import Comparison, Findings, Likelihood
from mse.simulation.decision import ASSESS


def _on_years(values: Mapping[int, float | Floats], years: range) -> Floats:
    return np.array([values.get(year, math.nan) for year in range(years[0], years[-1] + 2)], float)


class Examination:
    """It runs the same kernel as the loop does, on the same kind of data."""

    def __init__(self, assessment: Assessment, stock: RealStock, first_year: int | None, last_year: int | None) -> None:
        self.assessment, self.method = assessment, registry.name_of(type(assessment))
        self.lender: Examination | None = None
        with self._placed(stock):
            needs = assessment._requirements_in(stock.context(range(1)))
            if TRUE_STATE in needs:
                raise SettingError("", "it reads the true state, so it works only in a study. Use another method.")
            require_known("", sorted(needs), DATA_NAMES, "input for an assessment named")
            stock.require(needs, self.method)
            self.years = stock.years(needs, first_year, last_year)
            self._unused = stock.unused(needs, self.years) if last_year is None else {}
            context, borrowing = stock.context(self.years), assessment._borrowing()
            self._reference = self._borrow(stock, borrowing) if borrowing else None
            self.state = assessment.prepare(context)
        self.data, self.estimates = stock.data(context, needs, self._reference), new_estimates((), context.rows)
        self._kernel = assessment._hook("assess", self.state, ASSESS)
        self.controls = assessment._controls(self.state)

    @contextlib.contextmanager
    def _placed(self, stock: RealStock) -> Iterator[None]:
        try:
            yield
        except SettingError as error:
            raise InputError(f"{stock.name}: {self.method}: {error}") from None

    def _borrow(self, stock: RealStock, borrowing: Borrowing) -> tuple[Floats, Floats]:
        """The reference species' catch, and its depletion as the data give it, or else room for its assessment's."""
        others = {row.species for row in stock.records.all() if row.species} - {stock.species}
        if not others or borrowing.species == stock.species:
            raise SettingError("reference", "must be another species in the data, which need a species column.")
        require_known("reference", [borrowing.species], sorted(others), "species")
        other = RealStock(stock.records, borrowing.species, stock.name)
        other.require(["catch"], f"{self.method}, for {borrowing.species},")
        catches = {one.name: one for one in other.layout.by_kind["catch_by_fleet" if borrowing.fleet else "catch"]}
        require_known("fleet", [borrowing.fleet or "all"], catches, f"{borrowing.species} fleet")
        if not (depletion := other.yearly("depletion")):
            self.lender = Examination(borrowing.assessment, other, None, self.years[-1])
        return _on_years(catches[borrowing.fleet or "all"].recorded, self.years), _on_years(depletion, self.years)

    def _run_kernel(self) -> bool:
        clear_estimates(self.estimates)
        try:
            self._kernel.run(self.data, self.estimates)
        except Exception as error:
            raise SimulationError(f"{type(error).__name__} in the assessment {self.method}: {error}") from error
        return self.estimates.converged

    def run(self, last_year: int) -> bool:
        """Assess the data up to a year, from default starting values. Returns whether it converged."""
        self.data.length, self.data.year = max(0, min(last_year, self.years[-1]) - self.years[0] + 1), last_year + 1
        if self.lender and self._reference:
            history = self.lender.estimates.depletion_history if self.lender.run(last_year) else np.zeros(0)
            self._reference[1][:] = _on_years(dict(zip(self.lender.years, history, strict=False)), self.years)
        if self.controls:
            self.controls.reloads, self.controls.searches, self.controls.warm = True, True, False
        else:
            self.estimates.memory[1:] = math.nan
        return self._run_kernel()

    def rerun(self, searches: bool) -> bool:
        """Assess the observations that are in the working space: from its point, or without a search, at it."""
        assert self.controls is not None
        self.controls.reloads, self.controls.searches, self.controls.warm = False, searches, True
        return self._run_kernel()

    def likelihood(self) -> Likelihood | None:
        """That of the last run, if the method has one."""
        return self.assessment._likelihood(self.state)

    def has_answer(self) -> bool:
        """Whether the last run gave any numbers, even if it did not converge."""
        if likelihood := self.likelihood():
            return likelihood.is_ready and math.isfinite(likelihood.evaluate())
        return self.estimates.converged or math.isfinite(self.estimates.fishing_mortality)

    def findings(self) -> Findings:
        """Those of the last run, in arrays of their own."""
        with np.errstate(all="ignore"):
            found = self.assessment._findings(self.state, self.data, self.estimates)
        return found.extended(
            series={name: np.array(values) for name, values in found.series.items()},
            tables={name: (axes, np.array(values)) for name, (axes, values) in found.tables.items()},
            axes={name: np.array(labels) for name, labels in found.axes.items()},
        )

    def comparisons(self) -> list[Comparison]:
        """The observations of the last run, beside the fitted values."""
        return self.assessment._comparisons(self.state, self.data)

    def cautions(self) -> dict[str, str]:
        """Reasons to doubt the last run, and that of any species that it borrows from."""
        cautions = self._unused | self.assessment._cautions(self.state, self.data, self.estimates)
        if self.lender:
            whose = f"in the {self.lender.method} assessment of {self.lender.data.species}"
            cautions |= {name: f"{whose}, {text}" for name, text in self.lender.cautions().items()}
            if not self.lender.estimates.converged:
                cautions.pop("too_few_years", None)
                cautions["reference_failed"] = (
                    f"{whose}, the fit did not converge. Assess that species alone to see why."
                )
        return cautions
