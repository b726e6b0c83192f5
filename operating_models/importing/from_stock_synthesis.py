"""An assessment from the Report.sso of Stock Synthesis 3.30.

All is taken from its tables by age, so that any form of growth or selectivity comes over without being rebuilt.
"""

import math
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from mse.compiled.structs import Floats
from mse.data.columns import table_named
from mse.data.formats.lowestoft import is_lowestoft
from mse.data.formats.ss3 import is_stock_synthesis
from mse.data.text import file_named, unpacked_name
from mse.errors import InputError
from operating_models.importing.assessed import Assessed, AssessedFleet, AssessedSurvey
from operating_models.importing.fishery_tables import rounded
from operating_models.importing.report_recruitment import (
    settlement_lag,
    stated_curve,
    stated_variation,
    unsettled_recruits,
)
from operating_models.importing.report_tables import Report, Table

_ONLY_ONE = {"N_seasons": "seasons", "N_areas": "areas", "N_bio_patterns": "growth patterns", "N_platoons": "platoons"}
_CATCHING, _BYCATCH, _PREDATOR = ("1", "2"), "2", "4"
_NUMBERS, _BIOMASS = "0", "1"
_ROUNDING_IN_M, _ROUNDING_IN_CATCH = 1e-3, 2e-5
_LIGHTEST_DISCARD = 0.01
"""As a share of the mean weight caught at its age."""
_FEWEST_RELEASED = 0.05
"""The share of discards that must live for their ages to show through the report's rounding."""


def report_in(path: Path) -> Path | None:
    """The Report.sso that a path names or holds. Other files of Stock Synthesis are refused without it."""
    if unpacked_name(path).suffix.lower() == ".sso" and not path.is_dir():
        return file_named(path) or path
    if report := file_named(path / "Report.sso"):
        return report
    if is_stock_synthesis(path) or _holds_only_a_model(path):
        problem = "this Stock Synthesis folder has no" if path.is_dir() else "this Stock Synthesis input is not a"
        raise InputError(
            f"{path}: {problem} Report.sso, which holds the results that an import needs. "
            "Run the model with detailed output set to 1 in starter.ss, and give the Report.sso that it writes."
        )
    return None


def _holds_only_a_model(path: Path) -> bool:
    """Whether a folder has files of Stock Synthesis, and no numbers at age in another form."""
    names = [unpacked_name(file) for file in path.iterdir()] if path.is_dir() else []
    return (
        any(name.suffix.lower() in (".ss", ".ss_new", ".sso") for name in names)
        and not any(table_named(name.stem) == "stock_numbers" for name in names)
        and not is_lowestoft(path)
    )


def from_report(path: Path) -> Assessed:
    """An annual model of one area, with one or two sexes."""
    with np.errstate(all="ignore"):
        return _Model(Report(path)).assessed()


def _ratio(top: Floats | float, bottom: Floats | float, otherwise: float) -> Floats:
    return np.where(bottom > 0, top / bottom, otherwise)


class _Model:
    def __init__(self, report: Report) -> None:
        self.report, self.notes = report, list[str]()
        for name, what in _ONLY_ONE.items():
            if (count := report.definition(name)) != 1:
                raise InputError(f"{report.path}: it has {count:g} {what}, and only a model with one can be imported.")
        if abs(report.definition("Season_Durations") - 1) > 1e-3:
            raise InputError(f"{report.path}: its time step is not a year, and only an annual model can be imported.")
        first, last = (int(report.definition(name)) for name in ("Start_year", "End_year"))
        self.years, self.sexes = range(first, last + 1), range(1, int(report.definition("N_sexes", 1, 2)) + 1)
        if len(self.years) < 3:
            raise InputError(f"{report.path}: it runs from {first} to {last}, and an import needs three years or more.")
        if len(report.table("MORPH_INDEXING", "Index", "Sex").rows) != len(self.sexes):
            raise InputError(f"{report.path}: it has several settlements, and only a model with one can be imported.")
        self.at_age = report.table("NUMBERS_AT_AGE", "Sex", "Yr", "Beg/Mid", "Era")
        self.ages = range(int(report.definition("Max_age", 2, 500)) + 1)
        unfished = self.at_age.where(Era="VIRG", **{"Beg/Mid": "B"}).values(self.ages, len(self.sexes))
        # The ages below that of settlement are empty.
        self.ages = self.ages[min(int(np.argmax(unfished.any(axis=0))), len(self.ages) - 2) :]
        self.unfished = unfished[:, self.ages[0] :]
        self.lag = settlement_lag(report, self.ages[0])
        """A cohort is of age 0 in the year of its spawning, so this is its age when it settles."""
        if self.lag >= len(self.years):
            raise InputError(f"{report.path}: its recruits settle {self.lag} years after spawning. Add years.")
        if self.lag != self.ages[0]:
            self.notes.append(
                f"Its numbering of ages. They are counted from the year of spawning, so its age {self.ages[0]} is "
                f"age {self.lag} here."
            )
        self.numbers = self._by_sex(self.at_age.where(**{"Beg/Mid": "B"}))
        self.selex = report.table("AGE_SELEX", "Factor", "Fleet", "Yr", "Sex")
        self.fleets = report.table("DEFINITIONS", "fleet_type", "Fleet_name")
        self.series = report.table("TIME_SERIES", "Yr", "Era", "SpawnBio")
        self.latest = report.table("Biology_at_age_in_endyr", "Sex", "M", "Len_Beg")
        self.is_pope = any(heading.startswith("Hrate") for heading in self.series.header)

    def _by_sex(self, table: Table, heading: str = "Sex", holds: bool = False) -> Floats:
        own = (table.where(**{heading: sex}).by_year(self.years, self.ages, holds) for sex in self.sexes)
        return np.stack([*own], axis=1)

    def _in_last_year(self, heading: str) -> Floats:
        own = (self.latest.where(Sex=sex).values([heading], self.ages[-1] + 1)[self.ages[0] :, 0] for sex in self.sexes)
        return np.array([*own])

    def _named(self, *types: str) -> dict[str, str]:
        """The names of the fleets of these types, by number."""
        columns = map(self.fleets.texts, ("Fleet", "Fleet_name", "fleet_type"))
        return {fleet: name for fleet, name, kind in zip(*columns, strict=True) if not types or kind in types}

    def _fleet(self, fleet: str, name: str, fishing: Floats, pope_catch: Floats | None = None) -> AssessedFleet:
        weight = self._by_sex(self.selex.where(Factor="bodywt", Fleet=fleet))
        table = self.report.optional("DISCARD_AT_AGE", "Fleet", "Type", "Yr")
        if not table or not (table := table.where(Fleet=fleet)).rows:
            return AssessedFleet(fishing=fishing, catch_weight=weight)
        caught, kept, dead = (self._by_sex(table.where(Type=kind)) for kind in ("sel", "ret", "dead"))
        if pope_catch is not None:
            caught, kept = pope_catch, self._kept(fleet, name, pope_catch, dead)
        if not caught.any():
            self.notes.append(f"The discards of {name}, which the report does not give by age.")
            return AssessedFleet(fishing=fishing, catch_weight=weight)
        share = np.minimum(_ratio(kept, caught, 1.0), 1.0)
        survival = float(np.clip(_ratio(np.sum(caught - dead), np.sum(caught - kept), 0.0), 0, 1))
        # One survival stands for all ages and years, so the discards are restated to kill as many as in the source.
        killed = np.maximum(_ratio(dead, caught, 1.0) - share, 0.0)
        discarded = killed / (1 - survival) if survival < 0.999 else 1 - share
        if np.sum(caught * abs(discarded - (1 - share))) > 0.01 * np.sum(caught - kept):
            self.notes.append(
                f"How the survival of {name}'s discards varies. It is {survival:.2f}; deaths are the same."
            )
        landed_weight, discard_weight = self._split(fleet, name, weight, caught, share)
        return AssessedFleet(
            fishing=fishing * (share + discarded),
            retention=_ratio(share, share + discarded, 1.0),
            catch_weight=landed_weight,
            discard_weight=discard_weight,
            discard_survival=survival,
        )

    def _kept(self, fleet: str, name: str, caught: Floats, dead: Floats) -> Floats:
        """The numbers kept, of which a report with Pope's equation has only each year's sum."""
        total, kept = self.series.by_year(self.years, [f"sel(N):_{fleet}", f"retain(N):_{fleet}"]).T[..., None, None]
        released = np.maximum(caught - dead, 0.0)
        is_shown = released.sum(axis=(1, 2), keepdims=True) > _FEWEST_RELEASED * (total - kept)
        selected, retained = (
            self.selex.where(Factor=factor, Fleet=fleet).values(self.ages, len(self.sexes))
            for factor in ("sel_nums", "sel*ret_nums")
        )
        pattern = np.where(is_shown, released, caught * np.maximum(1 - _ratio(retained, selected, 1.0), 0.0))
        discarded = pattern * _ratio(total - kept, pattern.sum(axis=(1, 2), keepdims=True), 0.0)
        self.notes.append(
            f"The ages of {name}'s discards. They follow those of the fish that it releases alive or, if few live, "
            "its retention in the forecast."
        )
        return np.clip(caught - discarded, 0.0, dead)

    def _split(self, fleet: str, name: str, weight: Floats, caught: Floats, share: Floats) -> tuple[Floats, Floats]:
        """The weights of a kept and of a discarded fish, which the report gives for the last year alone."""
        landed = weight
        if share[-1][caught[-1] > 0].any():  # Else the report holds 0 / 0.
            landed = weight * _ratio(self._in_last_year(f"RetWt:_{fleet}"), self._in_last_year(f"SelWt:_{fleet}"), 1.0)
        discarded = np.where(share < 0.999, (weight - share * landed) / (1 - share), landed)
        weights = np.array([landed, np.maximum(discarded, _LIGHTEST_DISCARD * weight)])
        kept, total = self.series.by_year(self.years, [f"retain(B):_{fleet}", f"sel(B):_{fleet}"]).T
        stated, found = np.array([kept, total - kept]), np.sum(caught * [share, 1 - share] * weights, axis=(2, 3))
        differs = abs(stated - found) > _ROUNDING_IN_CATCH * total
        if differs.any():
            self.notes.append(
                f"How the weights of the fish that {name} keeps and discards changed apart by age. They have the last "
                "year's pattern, scaled to each year's tonnes."
            )
        landed, discarded = weights * np.where(differs & (stated > 0), _ratio(stated, found, 1.0), 1.0)[..., None, None]
        return landed, discarded

    def _rates(self) -> dict[str, Floats]:
        """By fleet, F or Pope's harvest rate. Both count the fish that are released alive."""
        table = self.report.table("F_AT_AGE", "Fleet", "Sex", "Yr")
        return {fleet: self._by_sex(table.where(Fleet=fleet)) for fleet in self._named(*_CATCHING)}

    def _continuous(self) -> tuple[dict[str, AssessedFleet], Floats]:
        """The fleets, and M."""
        names = self._named()
        fleets = {names[fleet]: self._fleet(fleet, names[fleet], rate) for fleet, rate in self._rates().items()}

        def from_total(total: Floats) -> Floats:
            for each in fleets.values():
                discarded = 0.0 if each.retention is None else 1 - each.retention
                total = total - each.fishing * (1 - each.discard_survival * discarded)
            return total

        return fleets, self._mortality(from_total)

    def _pope(self) -> tuple[dict[str, AssessedFleet], Floats]:
        """The same for a catch that is taken at mid-year, with the F that leaves as many survivors."""
        table, names, rates = self.report.table("CATCH_AT_AGE", "Fleet", "Sex", "Yr"), self._named(), self._rates()
        dead = sum((self._by_sex(table.where(Fleet=fleet)) for fleet in rates), np.zeros(1))
        lost = _ratio(dead, self.numbers, 0.0)
        # If x survives half of M, then x (x − lost) survives the year.
        mortality = self._mortality(lambda total: -2 * np.log(lost / 2 + np.sqrt(lost**2 / 4 + np.exp(-total))))
        middle = self.numbers * np.exp(-mortality / 2)
        taken = np.minimum(_ratio(dead, middle, 0.0), 0.999)
        per_harvest = _ratio(-np.log1p(-taken), taken, 1.0)
        self.notes.append(
            "Pope's catch equation. Fishing is continuous, with the same survivors and a little more catch."
        )
        fleets = {
            names[fleet]: self._fleet(fleet, names[fleet], rate * per_harvest, rate * middle)
            for fleet, rate in rates.items()
        }
        return fleets, mortality

    def _mortality(self, from_total: Callable[[Floats], Floats]) -> Floats:
        """M, with any predators'. `from_total` gives it from Z."""
        if table := self.report.optional("Natural_Mortality", "Area", "Yr", "Sex"):
            return self._by_sex(table.where(Area=1))  # Area 0 leaves out the predators.
        # Older versions give M for the last year alone. For the others it follows from the numbers at mid-year, which
        # have had half of Z under either catch equation.
        latest = self._in_last_year("M")
        found = from_total(-2 * np.log(self._by_sex(self.at_age.where(**{"Beg/Mid": "M"})) / self.numbers))
        return np.where(np.isfinite(found) & (found > 0) & (abs(found - latest) > _ROUNDING_IN_M), found, latest)

    def _fecundity(self, ssb0: float, survival: Floats) -> Floats:
        rows = self.selex.where(Factor="Fecund")
        fecundity = np.zeros((len(self.years), len(self.sexes), len(self.ages)))
        fecundity[:, 0] = rows.where(Sex=1).by_year(self.years, self.ages)
        if rows.where(Sex=2).rows:
            raise InputError(f"{self.report.path}: its fish change sex, and such a model cannot be imported.")
        if self.lag == 0 and fecundity[..., 0].any():
            self.notes.append("Spawning at age 0, which the source counts only in equilibria and in its first year.")
            fecundity[..., 0] = 0.0
        # With sexes = -1, only the females' share spawns. The report shows that only in its sums.
        females, ratio = (
            self.report.parameter("FracFemale_GP_1") or 1.0,
            ssb0 / np.sum(self.unfished * survival * fecundity[0]),
        )
        return fecundity * (females if len(self.sexes) == 1 and abs(ratio - females) < abs(ratio - 1) else 1.0)

    def _depletions(self) -> dict[str, float]:
        """The benchmarks that the run worked out, as shares of their unfished spawning biomass."""
        table = self.report.optional("DERIVED_QUANTITIES", "Label", "Value")
        if not table or not (unfished := table.labelled("SSB_unfished", "SSB_Unfished")):
            return {}
        levels = {"limit": table.labelled("SSB_Blim"), "target": table.labelled("SSB_Btgt")}
        return {name: level / unfished for name, level in levels.items() if level}

    def _later_recruits(self) -> Floats | None:
        if not self.lag:
            return None
        spawned, opening = self.years[-self.lag :], self.at_age.where(**{"Beg/Mid": "B"})
        recruits = unsettled_recruits(self.report, opening, spawned, self.ages[0], self.unfished[:, 0])
        if recruits is None:
            self.notes.append("The recruits that settle after its last year, which are drawn in each replicate.")
        return recruits

    def _growth(self) -> tuple[dict[str, Any], ...]:
        table = self.report.optional("Growth_Parameters", "Sex", "K", "A_a_L0", "Linf")
        if (
            not table
            or self.report.definition("GrowthModel") != 1
            or self.report.definition("Empirical_wt_at_age(0,1)")
        ):
            self.notes.append("Lengths, since its weights do not come from a von Bertalanffy curve.")
            return ()
        self.notes.append(
            "Selection by length within an age, as it bears on lengths. Those of the catch follow the last year's "
            "von Bertalanffy curve; its weights are the source's."
        )
        cvs, curves = _ratio(self._in_last_year("SD_Beg"), self._in_last_year("Len_Beg"), 0.0), []
        for sex, cv in zip(self.sexes, cvs, strict=True):
            linf, k = rounded((own := table.where(Sex=sex)).values(["Linf", "K"])[-1])
            t0 = own.numbers("A_a_L0")[-1] + self.lag - self.ages[0]
            curves.append({"linf": linf, "k": k, "t0": rounded(t0), "cv": rounded(cv[[0, -1]])})
        return tuple(curves)

    def _surveys(self) -> dict[str, AssessedSurvey]:
        table, surveys = self.report.optional("INDEX_2", "Fleet", "Yr", "Obs", "Use"), {}
        for (fleet, name), unit in zip(self._named().items(), self.fleets.texts("survey_units"), strict=False):
            rows = table.where(Fleet=fleet, Use=1) if table else None
            if not rows or not rows.rows:
                continue
            years, values, errors, months = (rows.numbers(heading) for heading in ("Yr", "Obs", "SE", "Month"))
            is_lognormal = self.fleets.where(Fleet=fleet).texts("survey_error") != ["-1"]
            if unit not in (_NUMBERS, _BIOMASS) or not is_lognormal or len({*years}) < len(years) or min(values) <= 0:
                self.notes.append(f"The index {name}, which is not a yearly, lognormal one of biomass or numbers.")
                continue
            selected = self._by_sex(self.selex.where(Factor="Asel2", Fleet=fleet))
            if unit == _BIOMASS:
                selected = selected * self._by_sex(self.selex.where(Factor="bodywt", Fleet=fleet))
            every, latest = int(np.median(np.diff(np.sort(years))[-4:])) if len(years) > 1 else 1, int(years.max())
            settings = {
                "cv": rounded(math.sqrt(math.expm1(min(float(np.mean(errors**2)), 2.0)))),
                "timing": rounded(np.clip((np.median(abs(months) % 1000) - 1) / 12, 0, 1)),
                "first_year": latest,
                **({"every": every} if every > 1 else {}),
                **({"last_year": latest} if self.years[-1] - latest > 2 * every else {}),
            }
            surveys[f"{name} catch rate" if fleet in self._named(*_CATCHING) else name] = AssessedSurvey(
                settings=settings,
                per_fish=selected,
                values={int(year): float(value) for year, value in zip(years, values, strict=True)},
            )
        if surveys:
            self.notes.append(
                "Any change in a survey's selectivity or catchability, and any power or offset. Each is simulated in "
                "proportion to the biomass that it recently selected, with one in numbers restated at recent weights."
            )
        return surveys

    def assessed(self) -> Assessed:
        fleets, mortality = self._pope() if self.is_pope else self._continuous()
        self.notes += [f"The predator {name}, except as part of M." for name in self._named(_PREDATOR).values()]
        self.notes += [
            f"That {name} takes only bycatch. Its share of a TAC is its share of the landings, so if it lands nothing "
            "a TAC stops its fishing."
            for name in self._named(_BYCATCH).values()
        ]
        time = (self.report.definition("Spawn_month", 1, 12.999) - 1) / 12
        ssb0 = float(self.series.where(Era="VIRG").values(["SpawnBio"], 1)[0, 0])
        fecundity = self._fecundity(ssb0, np.exp(-time * mortality[0]))
        weight = self._by_sex(self.report.table("MEAN_BODY_WT(Begin)", "Morph", "Yr"), "Morph", holds=True)
        if not (ssb0 > 0 and self.unfished[:, 0].all() and fleets):
            raise InputError(
                f"{self.report.path}: it has no spawners, recruits or fleets. Check that the run ended well."
            )
        if not 0.3 < np.max(_ratio(fecundity[-1], weight[-1], 0.0)) < 2:
            self.notes.append("The unit of spawning output. Results say tonnes, and hold the source's own unit.")
        catching = self._named(*_CATCHING)
        landed, caught = (
            self.series.by_year(self.years, [f"{kind}(B):_{fleet}" for fleet in catching]).sum(axis=1)
            for kind in ("retain", "sel")
        )
        series = {"ssb": self.series.by_year(self.years, ["SpawnBio"])[:, 0], "landings": landed}
        return Assessed(
            source=str(self.report.path),
            years=self.years,
            first_age=self.lag,
            groups=("female", "male") if len(self.sexes) > 1 else (),
            numbers=self.numbers,
            later_recruits=self._later_recruits(),
            traits={"natural_mortality": mortality, "weight": weight, "fecundity": fecundity},
            settings={"spawning_time": rounded(time)},
            growth=self._growth(),
            fleets=fleets,
            ssb0=ssb0,
            curve=stated_curve(self.report, float(self.unfished[:, 0].sum()), ssb0, self.notes),
            variation=stated_variation(self.report),
            depletions=self._depletions(),
            surveys=self._surveys(),
            series=series | ({"discards": caught - landed} if np.any(caught > 1.0001 * landed) else {}),
            not_carried=[*self.notes, "Its samples of ages and lengths, its ageing error, and its forecast."],
        )
