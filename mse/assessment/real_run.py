"""An assessment bound to a user's real data, and to that of any species that it borrows from."""

import contextlib
import math
from collections.abc import Iterator, Mapping

import numpy as np

from mse.assessment.inputs import RealStock
from mse.assessment.run import AssessmentRun
from mse.assessment.unused import Reader, add_caution, left_over
from mse.compiled.structs import Floats
from mse.errors import InputError, SettingError, require_known
from mse.interfaces.advice import TRUE_STATE
from mse.interfaces.data import DATA_NAMES
from mse.interfaces.procedure_parts import Assessment, Borrowing
from mse.plugins import registry


def _on_years(values: Mapping[int, float | Floats], years: range) -> Floats:
    return np.array([values.get(year, math.nan) for year in range(years[0], years[-1] + 2)], float)


class RealAssessmentRun(AssessmentRun):
    """An assessment of one species in a user's data."""

    def __init__(
        self,
        assessment: Assessment,
        stock: RealStock,
        first_year: int | None,
        last_year: int | None,
        is_alone: bool = True,
    ) -> None:
        """Unless it `is_alone`, the rest of a procedure may use what it does not, so it does not name that."""
        self.method = registry.name_of(type(assessment))
        self.lender: RealAssessmentRun | None = None
        with self._placed(stock):
            needs = assessment._requirements_in(stock.context(range(1)))
            if TRUE_STATE in needs:
                raise SettingError("", "it reads the true state, so it works only in a study. Use another method.")
            require_known("", sorted(needs), DATA_NAMES, "input for an assessment named")
            stock.require(needs, self.method)
            self.years = stock.years(needs, first_year, last_year)
            context, borrowing = stock.context(self.years), assessment._borrowing()
            self._reference = self._borrow(stock, borrowing) if borrowing else None
            state = assessment.prepare(context)
            self.reader = Reader(assessment._usage(context), self.years, context.has_read_biology)
            self._unused = left_over(stock, [self.reader], first_year, last_year) if is_alone else {}
        super().__init__(assessment, self.method, state, stock.data(context, needs, self._reference), self.years)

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
            try:
                self.lender = RealAssessmentRun(borrowing.assessment, other, None, self.years[-1])
            except InputError as error:
                raise InputError(
                    f"{error}\nThat is for the reference, {borrowing.species}. Set reference_assessment, "
                    "or give its depletion in the data."
                ) from None
        return _on_years(catches[borrowing.fleet or "all"].recorded, self.years), _on_years(depletion, self.years)

    def run(self, last_year: int, warm: bool = False) -> bool:
        if self.lender and self._reference:
            history = self.lender.estimates.depletion_history if self.lender.run(last_year) else np.zeros(0)
            self._reference[1][:] = _on_years(dict(zip(self.lender.years, history, strict=False)), self.years)
        return super().run(last_year, warm)

    def cautions(self) -> dict[str, str]:
        """With those of any species that it borrows from."""
        cautions = dict(self._unused)
        for name, text in super().cautions().items():
            add_caution(cautions, name, text)
        if self.lender:
            whose = f"in the {self.lender.method} assessment of {self.lender.data.species}"
            for name, text in self.lender.cautions().items():
                add_caution(cautions, name, f"{whose}, {text}")
            if not self.lender.estimates.converged:
                cautions.pop("too_few_years", None)
                cautions["reference_failed"] = (
                    f"{whose}, the fit did not converge. Assess that species alone to see why."
                )
        return cautions
