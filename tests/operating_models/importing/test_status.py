"""What an import says of depletion, recent recruitment and the fleets."""

import re
import tomllib
import warnings

import numpy as np
import pandas as pd
import pytest

import mse
from operating_models import import_assessment
from tests.commands import mse_command
from tests.fisheries import assert_close, changed, run_one
from tests.operating_models.importing.histories import ROUNDING, edit
from tests.operating_models.importing.test_tables_and_fits import SSB, STOCK, tables
from tests.procedures.assessments.stocks import assess
from tests.stock_synthesis import write_report


def imported_with_warnings(source, **settings):
    with warnings.catch_warnings(record=True, action="always") as caught:
        return import_assessment(source, **settings), "\n".join(str(each.message) for each in caught)


def test_the_command_prints_the_sources_depletion_and_each_fleets_share(report):
    truth = write_report(report)
    printed = mse_command("import", report, "-o", report.parent / "out").output
    assert re.search(rf"source +{truth['ssb0']:,.0f} +{truth['ssb'][-1] / truth['ssb0']:.3f}", printed)
    landed = truth["landings"][:, -3:].sum(axis=1)
    for fleet, share in zip(truth["fleets"], landed / landed.sum(), strict=True):
        assert f"{fleet} {share:.0%}" in printed


def test_a_refitted_curve_is_said_to_move_depletion(report):
    truth = write_report(report)
    imported, said = imported_with_warnings(report, steepness=0.3)
    assert re.search(rf"source has {truth['ssb'][-1] / truth['ssb0']:.3f}.*--steepness", said)
    assert_close(imported.status.loc["imported"].prod(), truth["ssb"][-1], ROUNDING)


def doubled(numbers):
    return " ".join(str(2 * float(each)) for each in numbers.split())


def test_recent_biology_is_said_to_move_depletion(report):
    write_report(report)
    assert "SSB0" not in imported_with_warnings(report, recent_years=1)[1]
    edit(report, r"^(Fecund  NA  2012 1 1 1 \S+) (.*)", lambda row: f"{row[1]} {doubled(row[2])}")
    assert "That is because the recent biology" in imported_with_warnings(report, recent_years=1)[1]


def test_tables_have_an_ssb0_only_with_a_depletion():
    imported, said = imported_with_warnings(tables())
    assert list(imported.status.index) == ["imported"] and "SSB0" not in said
    depletion = pd.DataFrame({"year": STOCK.years, "depletion": SSB / 1e5})
    assert_close(import_assessment(tables(depletion=depletion)).status.loc["source", "ssb0"], 1e5, ROUNDING)


def test_a_fit_gives_its_ssb0_and_its_warnings_in_words():
    fit = assess(STOCK.data(), "vpa", terminal_f=0.3).drop_dims("warning")
    fit = fit.assign_coords(warning=["unused_data", "on_bound"]).assign(message=("warning", ["spare.", "q is stuck."]))
    imported = import_assessment(fit)
    assert_close(imported.status.loc["source", "ssb0"], fit["estimate"].sel(quantity="ssb0"), ROUNDING)
    assert [each for each in imported.not_carried if "warning" in each] == ["A warning of the fit: q is stuck."]


@pytest.mark.parametrize("level", [0.3, 1.0])
def test_the_regime_that_is_advised_keeps_the_recent_recruitment(level):
    numbers = STOCK.numbers.copy()
    numbers[:, 0] = 1000 * np.where(np.arange(24) < 14, 1.0, level)
    imported, said = imported_with_warnings(tables(stock_numbers=numbers), steepness=1.0)
    advice = re.search(r"returns to the curve.* (regimes = \[.*?\])", said)
    assert bool(advice) == (level < 1)
    regimes = tomllib.loads(advice[1])["regimes"] if advice else []
    table = changed(
        imported.table, {"species.stock.recruitment.regimes": regimes, "species.stock.recruitment.sigma": 0}
    )
    recruits = run_one(table, replicates=1, years=3)["recruitment"].squeeze()
    assert_close(recruits.sel(year=slice(2014, None)), 1000 * level, 0.02)  # The advice has two decimals.


def test_the_study_names_its_source_and_gives_verdicts(report):
    write_report(report)
    study = import_assessment(report).save(report.parent / "out")
    assert mse.load_study(study).title.endswith(f"{report.parent.name}/Report.sso")
    assert mse.verdicts(mse.run(study, replicates=2, jobs=1)).attrs["standards"]
