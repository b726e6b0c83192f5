"""The variation, the level and the timing of recruitment in an import from Stock Synthesis."""

import numpy as np
import pytest

from operating_models import import_assessment
from tests.fisheries import assert_close, run_one
from tests.operating_models.importing.histories import ROUNDING, edit, history_of
from tests.stock_synthesis import write_report


def curve_of(imported):
    return imported.table["species"]["stock"]["recruitment"]


@pytest.mark.parametrize(
    ("label", "steepness"), [("SR_BH_steep", 0.5), ("SR_hockey_infl", None), ("SR_RkrPower_steep", 0.9)]
)
def test_a_refitted_curve_keeps_the_sources_variation(report, label, steepness):
    truth = write_report(report)
    edit(edit(report, r"^(\d+) SR_BH_steep", rf"\1 {label}"), r"^(\d+ SR_autocorr) 0", r"\1 0.35")
    imported = import_assessment(report, steepness=steepness)
    assert (curve_of(imported)["sigma"], curve_of(imported)["autocorrelation"]) == (truth["sigma"], 0.35)
    assert_close(history_of(imported.table)["recruitment"], truth["recruits"], ROUNDING)


def test_curve_4_keeps_its_median(report):
    truth = write_report(report)
    imported = import_assessment(edit(report, r"^(\d+) SR_BH_steep", r"\1 SR_SCAA_null"))
    assert_close(curve_of(imported)["r0"], truth["r0"] * np.exp(truth["sigma"] ** 2 / 2), ROUNDING)
    logs = np.log(run_one(imported.table, replicates=200, years=10)["recruitment"].sel(year=slice(2013, None)))
    assert abs(logs.mean() - np.log(truth["r0"])) < 4 * truth["sigma"] / np.sqrt(logs.size)


@pytest.mark.parametrize(("month", "age"), [(7, 1), (7, 0), (7, 2), (1, 0), (1, 1)])
@pytest.mark.parametrize("layout", ["new", "old"])
def test_recruits_come_from_the_right_spawners_up_to_the_last_cohort(report, month, age, layout):
    truth = write_report(report, spawn_month=month, settlement_age=age, layout=layout)
    if month == 1:
        edit(report, r"^(Fecund  NA  \d+ 1 1 1 \S+ \S+) \S+", r"\1 0")
    table = import_assessment(report).table
    assert table["species"]["stock"]["max_age"] == 8 - age + (month > 1)
    recruits = run_one(table, replicates=2, years=1)["recruitment"].squeeze().sel(year=truth["years"])
    assert_close(recruits.transpose(..., "year"), truth["recruits"], ROUNDING)


def test_a_report_without_a_forecast_still_gives_the_last_cohort(report):
    truth = write_report(report, spawn_month=7)
    edit(report, r"^.* [BM] FORE .*\n", "")
    assert_close(history_of(import_assessment(report).table)["recruitment"], truth["recruits"], ROUNDING)
    imported = import_assessment(edit(report, "^SPAWN_RECRUIT", "OTHER"))
    assert any("settle after its last year" in each for each in imported.not_carried)


def test_fish_keep_their_lengths_when_their_ages_are_renumbered(report):
    """The made-up stock is 11 cm long at its own age 0."""
    write_report(report, spawn_month=7, settlement_age=0, sexes=1)
    growth = import_assessment(report).operating_model.model.species["stock"].growth
    assert_close(growth.mean_length(np.array(1.0)), 11, 1e-4)
