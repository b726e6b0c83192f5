"""What a Report.sso says of recruitment: its curve, its variation, and when recruits settle (SS_recruit.tpl)."""

import math

import numpy as np

from mse.compiled.structs import Floats
from mse.errors import InputError
from operating_models.importing.assessed import StatedCurve
from operating_models.importing.report_tables import Report, Table

_LATEST_SETTLEMENT, _LARGEST_SIGMA = 120, 10


def stated_variation(report: Report) -> dict[str, float]:
    """The `sigma` and `autocorrelation` of the deviations, whatever the curve. It is empty if there is no sigmaR."""
    if (sigma := report.parameter("SR_sigmaR")) is None:
        return {}
    if not 0 <= sigma <= _LARGEST_SIGMA:
        raise InputError(f"{report.path}: SR_sigmaR is {sigma:g}, and must be from 0 to {_LARGEST_SIGMA}.")
    return {"sigma": sigma, "autocorrelation": report.parameter("SR_autocorr") or 0.0}


def stated_curve(report: Report, r0: float, ssb0: float, notes: list[str]) -> StatedCurve | None:
    """The curve of mean recruitment, if the operating model has its form. What is lost is added to `notes`."""
    beta, steepness = report.parameter("SR_Ricker_beta", "SR_Ricker"), report.parameter("SR_BH_steep")
    if (flat := report.parameter("SR_BH_flat_steep")) is not None:
        steepness = flat
        notes.append("The flat top of its stock-recruit curve.")
    if report.parameter("SR_SCAA_null") is not None:
        # Curve 4 alone has no bias adjustment, so its R0 is the median of lognormal recruits.
        mean_over_median = math.exp(stated_variation(report).get("sigma", 0.0) ** 2 / 2)
        r0, ssb0, steepness = r0 * mean_over_median, ssb0 * mean_over_median, 1.0
        notes.append(
            f"Its unfished level, which is a median under curve 4. The mean, {mean_over_median:.3g} times as large, "
            "is r0 and sets SSB0, so depletion is lower than the source's."
        )
    if beta is not None:
        steepness = 0.2 * math.exp(0.8 * min(beta, 50))
    labels = report.table("PARAMETERS", "Label", "Value").texts("Label")
    if report.parameter("SR_regime") or any(label.startswith("SR_") and "_BLK" in label for label in labels):
        notes.append("Changes in its stock-recruit curve, and its regimes, except as deviations in history.")
    if steepness is None:
        notes.append("Its form of stock-recruit curve. Another is fitted in its place.")
        return None
    return StatedCurve(curve="beverton_holt" if beta is None else "ricker", r0=r0, ssb0=ssb0, steepness=steepness)


def settlement_lag(report: Report, settlement_age: int) -> int:
    """The years from spawning to settlement. They follow from the two months, whatever age the recruits are given."""
    spawning = report.definition("Spawn_month", 1, 12.999)
    table = report.optional("RECRUITMENT_DIST", "Settle_Month")
    if table is None:
        return max(settlement_age, int(spawning > 1))  # Fish cannot settle in a season that began before they spawned.
    month = float(table.values(["Settle_Month"])[0, 0])
    if not 1 <= month <= _LATEST_SETTLEMENT:
        raise InputError(f"{report.path}: Settle_Month is {month:g}, and must be from 1 to {_LATEST_SETTLEMENT}.")
    return int(month < spawning) + int((month - 1) // 12)


def unsettled_recruits(report: Report, numbers: Table, spawned: range, age: int, unfished: Floats) -> Floats | None:
    """The cohorts that are `spawned` in the last years and settle after them, as [cohort, sex], if they are given.

    `numbers` are those at the start of each year, and `unfished` the recruits at their `age` of settlement, by sex.
    """
    settled = range(spawned.stop, spawned.stop + len(spawned))
    if all(numbers.where(Yr=year).rows for year in settled):
        return np.array([numbers.where(Yr=year).values([age], len(unfished))[:, 0] for year in settled])
    if table := report.optional("SPAWN_RECRUIT", "Yr", "pred_recr"):
        r0 = table.where(Yr="Virg").values(["pred_recr"], 1)
        return np.asarray(table.by_year(spawned, ["pred_recr"]) / r0 * unfished)
    return None
