"""Statistical catch-at-age analysis (CAGEAN; Deriso, Quinn & Neal 1985): its settings, and what it shows."""

import math
from typing import Any, Literal

import numpy as np

from mse.errors import SettingError, require_known
from mse.estimation.fitted import RegressionFitted, closed_form_variances
from mse.estimation.least_squares import Source, least_squares, new_regression, penalties
from mse.estimation.search import Fit, model_of, new_fit
from mse.interfaces.advice import Estimates
from mse.interfaces.data import Data, Series
from mse.interfaces.fit_results import FitResults
from mse.interfaces.procedure_parts import Context, Usage
from mse.settings import Positive
from operating_models.conditioning.stock_recruit import anchored_curve
from procedures.assessments.age.age_based import Age, AgeBased, ages_of, column_of, table_cautions
from procedures.assessments.age.age_table import AgeTable
from procedures.assessments.age.indices_at_age import (
    TuningIndex,
    new_tuning,
    straddling_caution,
    tuning_indices,
    tuning_needs,
    tuning_series,
)
from procedures.assessments.age.separable import (
    CATCH,
    EFFORT,
    FEWEST_YEARS,
    FIRST_INDEX,
    Separable,
    conclude_separable,
    load_separable,
    predict_separable,
)
from procedures.inputs.assumed_biology import MATURITY, STOCK_WEIGHT
from procedures.inputs.biomass_indices import IndexNames, chosen_indices
from procedures.inputs.catch_at_age import catch_series
from procedures.inputs.contrast import tuning_cautions

_LEAST_INDEX_SIGMA = 0.1
"""Recruits can follow an index of one age exactly, and its estimated variance would then vanish."""


class CatchAtAge(RegressionFitted, AgeBased):
    """A separable model fitted to catches at age, with indices, effort and a stock-recruit penalty."""

    indices: IndexNames = None
    """The indices to fit. By default, all. [] fits none."""
    effort: bool | str = True
    """The fleet whose effort F should follow. By default the only one, if there is one."""
    plateau_age: Age | None = None
    """Selectivity is 1 from this age on. By default, two thirds of the way through the ages."""
    selectivity_breaks: tuple[int, ...] = ()
    """Years in which a new selectivity begins."""
    recruitment: Literal["beverton_holt", "ricker", "constant"] | None = None
    """The curve that recruits are drawn towards. By default Beverton-Holt, if spawning biomass can be had."""
    recruitment_sigma: Positive | Literal[False] = 0.6
    """Of the log deviations from it. `false` removes the penalty."""
    catch_sigma: Positive | None = None
    """Of the log residuals. By default, estimated."""
    index_sigma: Positive | None = None
    """By default, estimated for each index."""
    effort_sigma: Positive = 0.2

    def _chosen(self, context: Context) -> tuple[list[TuningIndex], list[Series]]:
        """The indices at age and of biomass. A fleet's ages already count in the catch, so its index has none."""
        by_age = {name: each for name, each in tuning_indices(context).items() if each.kind != "ages"}
        plain = {each.name: each for each in context.collected["indices"] if each.name not in by_age}
        names = chosen_indices(self.indices, [*by_age, *plain])
        return [by_age[name] for name in names if name in by_age], [plain[name] for name in names if name in plain]

    def _effort_column(self, context: Context) -> int:
        fleets = context.series["effort"]
        if isinstance(self.effort, str):
            require_known("effort", [self.effort], fleets, "effort of a fleet")
            return fleets.index(self.effort)
        return 0 if self.effort and len(fleets) == 1 and len(context.series["catch_by_fleet"]) <= 1 else -1

    def _requirements_in(self, context: Context) -> set[str]:
        by_age, plain = self._chosen(context)
        optional = {"indices": bool(plain), "effort": self._effort_column(context) >= 0}
        return super()._requirements_in(context) | tuning_needs(by_age) | {key for key in optional if optional[key]}

    def _usage(self, context: Context) -> Usage:
        (by_age, plain), column = self._chosen(context), self._effort_column(context)
        effort = [context.collected["effort"][column]] if column >= 0 else []
        series = [*catch_series(context), *tuning_series(context, by_age), *plain, *effort]
        return Usage(series, True, self.indices is not None)

    def prepare(self, context: Context) -> Fit:
        (by_age, plain), table = self._chosen(context), self._new_table(context)
        rows, ages = table.catch.shape
        years, breaks = context.years, self.selectivity_breaks
        if list(breaks) != sorted({*breaks} & {*years[1:]}):
            raise SettingError("selectivity_breaks", f"must be years in order, after {years[0]} and to {years[-1]}.")
        if plain or self.recruitment not in (None, "constant"):
            self._traits(
                context, ["stock_weight"] if self.recruitment in (None, "constant") else ["stock_weight", "maturity"]
            )
        has_spawners = np.isfinite(table.caught.traits[[STOCK_WEIGHT, MATURITY]]).all()
        index_settings: dict[str, Any] = {
            "given_sigma": self.index_sigma or math.nan,
            "least_sigma": _LEAST_INDEX_SIGMA,
        }
        sources = [
            Source(name="catch", given_sigma=self.catch_sigma or math.nan),
            Source(name="effort", given_sigma=self.effort_sigma, has_offset=True),
            Source(name="recruitment", given_sigma=self.recruitment_sigma or 1.0, has_offset=True, is_data=False),
            penalties(),
            *(
                Source(name=each.name, has_offset=True, **index_settings)
                for each in [*(i.series for i in by_age), *plain]
            ),
        ]
        size = 2 * rows + (2 + len(breaks)) * ages + 1
        observations = rows * (ages * (1 + len(by_age)) + len(plain) + 2) + size
        model = Separable(
            regression=new_regression(size, sources, observations, len(sources) * ages, 2),
            table=table,
            tuning=new_tuning(context, by_age),
            biomass_columns=np.array([context.series["indices"].index(each.name) for each in plain], int),
            biomass_timing=np.array([each.timing for each in plain]),
            biomass_precision=np.reshape([each.precision(context.years) for each in plain], (len(plain), rows)),
            effort_column=self._effort_column(context),
            curve=anchored_curve(self.recruitment or ("beverton_holt" if has_spawners else "constant")),
            penalises_recruits=bool(self.recruitment_sigma),
            given_plateau=column_of("plateau_age", self.plateau_age, context.biology.ages),
            period_of_row=np.searchsorted(breaks, years, side="right"),
            f_at=rows,
            initial_at=2 * rows,
            selectivity_at=2 * rows + ages,
            scale_at=size - 1,
            place=np.zeros((len(sources), rows, ages), np.int64),
            by_numbers=np.zeros((ages, size + 1)),
            by_ssb=np.zeros((rows, size + 1)),
            by_total=np.zeros(size + 1),
        )
        return new_fit(model, least_squares(model, predict_separable), load_separable, conclude_separable)

    def _table_of(self, state: Fit) -> AgeTable:
        return super()._table_of(model_of(state))

    def _age_of(self, model: Separable, source: int, bins: Any) -> Any:
        has_ages = source == CATCH or FIRST_INDEX <= source < FIRST_INDEX + len(model.tuning.kind)
        return ages_of(model.table).start + bins if has_ages else super()._age_of(model, source, bins)

    def _parameter_names(self, model: Separable, data: Data) -> list[str]:
        rows, columns = model.table.catch.shape
        years, ages = range(data.years[0], data.years[0] + rows), range(ages_of(model.table).start, 10**6)[:columns]
        return [
            *(f"{what} in {year}" for what in ("recruitment", "F") for year in years),
            *(f"the first year's number at age {age}" for age in ages),
            *(f"selectivity at age {age}" for _ in range(1 + len(self.selectivity_breaks)) for age in ages),
            "the scale of the stock-recruit curve",
        ]

    def _data_cautions(self, model: Separable, data: Data) -> dict[str, str]:
        cautions = table_cautions(model.table, data)
        if not model.regression.objective.ready:
            return cautions | {"too_few_years": f"it needs catches at age in {FEWEST_YEARS} years or more."}
        table, tuned = model.table, [EFFORT, *range(FIRST_INDEX, len(model.place))]
        places = model.place[tuned, table.first : table.end].swapaxes(1, 2).reshape(-1, table.end - table.first)
        cautions |= straddling_caution(model.tuning)
        return cautions | tuning_cautions(np.where(places >= 0, model.regression.observed[places], np.nan))

    def _fit_results(self, state: Fit, data: Data, estimates: Estimates) -> FitResults:
        model, found = model_of(state), super()._fit_results(state, data, estimates)
        fitted = [each for each in model.regression.sources if each.count and math.isnan(each.given_sigma)]
        return found.extended(
            estimates={f"sigma_{each.name}": math.sqrt(each.variance) for each in fitted},
            own_variance={f"sigma_{each.name}": closed_form_variances(each)[1] for each in fitted},
            choices={"plateau_age": ages_of(model.table)[model.plateau]},
        )
