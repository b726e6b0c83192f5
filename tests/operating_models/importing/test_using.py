"""The study that an import writes, and changes to an imported fishery."""

import re
import warnings

import numpy as np
import pytest

import mse
from operating_models import import_assessment, load_fishery, reference_points
from operating_models.importing.starter_study import limit_and_target
from tests.fisheries import assert_close, changed, run_one
from tests.operating_models.importing.histories import edit
from tests.stock_synthesis import write_report

M, R0 = "species.stock.natural_mortality", "species.stock.recruitment.r0"


def study_of(report):
    return mse.load_study(import_assessment(report).save(report.parent / "out"))


def test_the_rule_follows_a_real_survey_that_goes_on(report):
    """Acoustic has a standard error of 0.2 every other year, and Pots 0.35 every year."""
    write_report(report)
    assert study_of(report).procedures["index slope"].index == "Acoustic"


def test_a_survey_that_has_ended_is_not_followed(report):
    write_report(report)
    edit(report, r"^3 Acoustic 1 20(06|08|10|12) .*\n", "")
    assert study_of(report).procedures["index slope"].index == "Pots"


def test_without_surveys_the_catch_rate_is_said_to_be_simulated(report):
    write_report(report)
    assert study_of(edit(report, "^INDEX_2", "OTHER")).procedures["index slope"].index == "Trawl"
    assert "is simulated" in (report.parent / "out/study.toml").read_text()


def test_the_study_has_the_sources_limit_and_target(report):
    write_report(report)
    study = study_of(edit(report, r"^Bratio_", "SSB_unfished 2000 1\nSSB_Btgt 700 1\nSSB_Blim 300 1\nBratio_"))
    rule = study.procedures["hockey stick"].control
    assert (study.performance.limit, study.performance.target) == (rule.limit, rule.trigger) == (0.15, 0.35)


def test_without_benchmarks_they_follow_from_msy(report):
    write_report(report)
    performance, points = study_of(report).performance, reference_points(report.parent / "out", mcy=False).squeeze()
    assert_close([2 * performance.limit, performance.target], float(points["ssb_msy"] / points["ssb0"]), 5e-3)


@pytest.mark.parametrize(
    ("stated", "breakpoint", "depletion_msy", "expected"),
    [({}, 0.05, 0.3, (0.05, 0.3)), ({}, 0.3, 0.3, (0.3, 0.42)), ({}, None, np.nan, (0.2, 0.4))],
)
def test_a_breakpoint_is_the_limit_and_the_target_lies_above_it(stated, breakpoint, depletion_msy, expected):
    assert_close([each.depletion for each in limit_and_target(stated, breakpoint, depletion_msy)], expected)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    write_report(report := tmp_path_factory.mktemp("imported") / "Report.sso", sexes=1)
    return import_assessment(report).save(report.parent / "out").parent


def said_by(action, *arguments, **settings):
    with warnings.catch_warnings(record=True, action="always") as caught:
        action(*arguments, **settings)
    return {str(each.message) for each in caught if "after it was imported" in str(each.message)}


def small_study(**entry):
    return mse.Study(
        operating_models={"a": entry}, procedures={"a": {"control": "constant_catch"}}, replicates=3, years=1
    )


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({M: 0.3}, "natural_mortality was changed.*depletion.*Run the assessment again"),
        ({R0: 30000.0}, "r0 was changed.*depletion"),
        ({f"{M}[8]": 0.5}, "natural_mortality was changed"),
        ({"species.stock.fecundity[8]": 9.0}, "fecundity was changed"),
        ({"species.stock.recruitment.steepness": 0.5}, "curve was changed.*--steepness"),
        ({M: {"distribution": "uniform", "min": 0.14, "max": 0.34}}, "natural_mortality was changed"),
    ],
)
def test_a_change_in_a_study_gives_one_warning(folder, changes, message):
    (said,) = said_by(lambda: mse.run(small_study(file=folder / "fishery.toml", set=changes), jobs=1))
    assert re.search(message, said)


def test_a_change_in_the_file_or_from_python_gives_a_warning(folder):
    (file := folder / "edited.toml").write_text((folder / "fishery.toml").read_text())
    assert "r0 was changed" in said_by(load_fishery, edit(file, "^r0 = .*", "r0 = 1000")).pop()
    fishery = load_fishery(folder / "fishery.toml").model
    stock = fishery.species["stock"].model_copy(update={"natural_mortality": 0.3})
    study = small_study(model=fishery.model_copy(update={"species": {"stock": stock}}))
    assert "natural_mortality was changed" in said_by(mse.run, study, jobs=1).pop()


def test_changes_that_history_does_not_rest_on_give_none(folder):
    changes = {M: 0.24, "species.stock.recruitment.sigma": 0.9, "species.stock.mortality_variation.sigma": 0.1}
    assert not said_by(lambda: mse.run(small_study(file=folder / "fishery.toml", set=changes), jobs=1))


def test_a_fishery_without_checksums_runs_without_a_warning(report):
    write_report(report, sexes=1)
    table = changed(import_assessment(report).table, {"species.stock.import_checksums": None, R0: 1000.0})
    assert not said_by(run_one, table, replicates=1, years=1)
