import gzip
import json
import re
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, strategies as st
from scipy.stats import gmean

import mse
from mse.errors import InputError
from operating_models import import_assessment, reference_points
from tests.commands import mse_command
from tests.fisheries import assert_close, changed, run_one
from tests.operating_models.importing.histories import ROUNDING, edit, from_first_numbers, history_of
from tests.stock_synthesis import write_report

VARIANTS = {
    "two sexes": {},
    "one sex": {"sexes": 1},
    "females' share": {"sexes": -1},
    "discards": {"discards": True},
    "varying": {"varying": True},
    "July": {"spawn_month": 7},
    "April, females' share": {"spawn_month": 4, "sexes": -1},
    "July, settling at age 0": {"spawn_month": 7, "settlement_age": 0},
    "everything": {"discards": True, "varying": True, "spawn_month": 7},
}


def assert_survey_goes_on(table, name, years, observed, expected):
    """Without its real values it is proportional to the source's fitted ones. With them, it goes on at their scale."""
    observation = {"surveys": {name: {"cv": 0, "first_year": table["first_year"], "every": 1}}}
    real, simulated = (
        run_one(each, replicates=1, years=3, observation=observation, keep=["data"])["observed_indices"]
        .sel(series=name)
        .squeeze()
        for each in (table, changed(table, {"data": None}))
    )
    assert_close(real.sel(year=years), observed, ROUNDING)
    unit = expected / simulated.sel(year=years).values
    assert_close(unit, unit.mean(), ROUNDING)
    assert_close(real[-3:], simulated[-3:] * unit.mean() * gmean(observed / expected), ROUNDING)


@pytest.mark.parametrize("layout", ["new", "old"])
@pytest.mark.parametrize("variant", VARIANTS)
def test_history_from_the_first_numbers_is_the_truth(report, variant, layout):
    truth = write_report(report, layout=layout, **VARIANTS[variant])
    imported = import_assessment(report)
    history = history_of(from_first_numbers(imported.table))
    assert [*history["fleet"]] == truth["fleets"]
    assert_close(history["ssb"], truth["ssb"], ROUNDING)
    assert_close(history["landings"].T, truth["landings"], ROUNDING)
    # Discards are a difference of two rounded catches.
    assert_close(history["discards"].T, truth["discards"], 0, ROUNDING * truth["landings"].max())
    assert_close(history["recruitment"], truth["recruits"], ROUNDING)
    assert imported.match.drop("discards", errors="ignore")["largest"].abs().max() < ROUNDING


@pytest.mark.parametrize("variant", VARIANTS)
def test_the_curve_gives_the_same_recruits_from_the_same_spawners(report, variant):
    def beverton_holt(r0, steepness, ssb0):
        return 4 * steepness * r0 * truth["ssb"] / (ssb0 * (1 - steepness) + (5 * steepness - 1) * truth["ssb"])

    truth = write_report(report, **VARIANTS[variant])
    table = import_assessment(report).table
    curve, ssb0 = table["species"]["stock"]["recruitment"], history_of(table)["ssb0"].item()
    expected = beverton_holt(truth["r0"], truth["steepness"], truth["ssb0"])
    assert_close(beverton_holt(curve["r0"], curve["steepness"], ssb0), expected, ROUNDING)
    assert curve["sigma"] == truth["sigma"]
    if "varying" not in VARIANTS[variant]:
        assert_close([ssb0, curve["steepness"]], [truth["ssb0"], truth["steepness"]], ROUNDING)


def test_a_ricker_curve_is_restated_for_the_recent_biology(report):
    truth = write_report(report, varying=True)
    table = import_assessment(edit(report, r"^(\d+) SR_BH_steep \S+", r"\1 SR_Ricker_beta 1.5")).table
    curve, ssb0 = table["species"]["stock"]["recruitment"], history_of(table)["ssb0"].item()
    ours, theirs = truth["ssb"] / ssb0, truth["ssb"] / truth["ssb0"]
    recruits = curve["r0"] * ours * (5 * curve["steepness"]) ** (1.25 * (1 - ours))
    assert curve["curve"] == "ricker"
    assert_close(recruits, truth["r0"] * theirs * np.exp(1.5 * (1 - theirs)), ROUNDING)


def test_an_unknown_curve_is_named_and_another_fitted(report):
    write_report(report)
    imported = import_assessment(edit(report, r"^(\d+) SR_BH_steep", r"\1 SR_surv_zfrac"))
    assert "fitted to 12 years" in imported.recruitment
    assert imported.table["species"]["stock"]["recruitment"]["sigma"] == 0.45
    assert any("stock-recruit curve" in each for each in imported.not_carried)


@pytest.mark.parametrize("variant", ["two sexes", "one sex", "July"])
def test_surveys_keep_their_real_values_and_go_on_at_their_scale(report, variant):
    truth = write_report(report, **VARIANTS[variant])
    table = import_assessment(report).table
    for name, survey in truth["observations"].items():
        assert_survey_goes_on(table, name, *(survey[key][survey["used"]] for key in ("years", "observed", "expected")))
        cv = table["species"]["stock"]["fit"]["surveys"][name]["cv"]
        assert_close(np.log1p(cv**2), survey["se"] ** 2, ROUNDING)


def test_a_study_of_ones_own_has_the_surveys(report, tmp_path):
    write_report(report)
    import_assessment(report).save(tmp_path)
    study = mse.Study(
        operating_models={"a": {"file": tmp_path / "fishery.toml"}},
        procedures={"a": {"control": "index_slope", "index": "Pots"}},
        replicates=1,
        years=4,
        keep=["data"],
    )
    seen = mse.run(study, jobs=1).squeeze()["observed_indices"].sel(year=slice(2013, None)).notnull()
    assert seen.sel(series="Pots").all()
    assert seen.sel(series="Acoustic").values.tolist() == [False, True, False, True]


def test_an_index_of_another_kind_is_named(report):
    write_report(report)
    imported = import_assessment(edit(report, r"^(4 +3 1 1 2 0) 0 0 Pots", r"\1 33 0 Pots"))
    assert [*imported.table["species"]["stock"]["fit"]["surveys"]] == ["Acoustic"]
    assert any("The index Pots" in each for each in imported.not_carried)


@pytest.mark.parametrize(
    ("layout", "pattern", "replacement"),
    [
        ("new", r"^1 0 0 0.002 .*\n", r"\g<0>" * 50),
        ("old", r"with_CV=f\(LAA\)", "with_SD=F(A)"),
        ("old", r"with_CV=f\(LAA\)", "with_logSD=f(A)"),
        ("new", r"\n", "\r\n"),
        ("new", r"^\S+ report:", r" \g<0>"),
        ("old", r"^", "\t"),
    ],
    ids=["controls of many fleets", "SD of length", "log SD of length", "Windows", "3.30.16", "all indented"],
)
def test_other_habits_of_the_program(report, layout, pattern, replacement):
    truth = write_report(report, layout=layout)
    imported = import_assessment(edit(report, pattern, replacement))
    assert_close(imported.history["imported"].sel(quantity="ssb"), truth["ssb"], ROUNDING)


def test_a_gzipped_report_by_its_name_or_its_folder(report):
    truth, packed = write_report(report), report.with_name("REPORT.SSO.gz")
    packed.write_bytes(gzip.compress(report.read_bytes()))
    report.unlink()
    for source in packed, packed.parent:
        assert_close(import_assessment(source).history["imported"].sel(quantity="ssb"), truth["ssb"], ROUNDING)


@pytest.mark.parametrize("name", ["starter.ss", "control.ss", "covar.sso.gz"])
def test_a_folder_without_a_report_says_so(tmp_path, name):
    (tmp_path / name).write_text("data.ss\n")
    with pytest.raises(InputError, match=r"this Stock Synthesis folder has no Report\.sso"):
        import_assessment(tmp_path)


def test_a_fleet_that_keeps_nothing(report):
    """Its kept fish then have a weight of 0 / 0."""
    truth = write_report(report, discards=True, sexes=1)
    edit(report, r"^(1 1 1 XX XX ret 1 \d+ 1 XX \w+) .*", r"\1" + " 0" * 9)
    edit(report, r"^(1 \d+ TIME(?: \S+){12}) \S+", r"\1 0")
    edit(report, r"^(1 1 1 1 1 1(?: \S+){18}) \S+((?: \S+){9})$", r"\1 -nan\2")
    results = run_one(import_assessment(report).table, "constant_catch", replicates=1, years=2).squeeze()
    assert_close(results["ssb"][:-2], truth["ssb"], ROUNDING)
    assert_close(results["landings"][:, 0], 0)
    assert np.isfinite(results["discards"]).all()


def test_the_command_writes_a_study_that_runs_and_overwrites_nothing(report, tmp_path):
    truth, folder = write_report(report, discards=True, varying=True), tmp_path / "out"
    done = mse_command("import", tmp_path, "-o", folder, "--species", "sole")
    assert done.exit_code == 0
    assert "survivors" in done.stdout and "Not carried over" in done.stdout
    match = pd.read_csv(folder / "match.csv").query("quantity == 'ssb'")
    assert_close(match["source"], truth["ssb"], ROUNDING)
    results = mse.run(folder, replicates=2, jobs=1).sel(species="sole")
    assert_close(results["ssb"].sel(year=truth["years"]).transpose(..., "year"), truth["ssb"], ROUNDING)
    assert not results["advice_failed"].any()
    again = mse_command("import", report, "-o", folder)
    assert again.exit_code != 0 and "exists already" in again.stderr
    told = json.loads(mse_command("import", report, "-o", tmp_path / "other", "--json").stdout)
    assert [*told["match"]] == ["ssb", "landings", "discards", "survivors"]


def test_integrated_says_that_it_cannot_take_curves_by_sex(report):
    write_report(report)
    with pytest.raises(InputError, match="a `fishery` of its own"):
        run_one(import_assessment(report).table, "hockey_stick", {"assessment": "integrated"})


@pytest.mark.parametrize(
    ("pattern", "replacement", "message"),
    [
        ("^N_seasons: 1", "N_seasons: 4", "it has 4 seasons"),
        ("^N_areas: 1", "N_areas: 2", "it has 2 areas"),
        ("^N_bio_patterns: 1", "N_bio_patterns: 2", "2 growth patterns"),
        ("^N_platoons: 1", "N_platoons: 3", "3 platoons"),
        ("^Season_Durations:  1", "Season_Durations: 0.25", "time step is not a year"),
        ("^End_year: 2012", "End_year: 2002", "three years or more"),
        ("^End_year: 2012", "End_year: 2030", "has no row for 2015"),
        (r"^Fecund  NA  2005 1 1(.*\n)", r"\g<0>Fecund NA 2005 1 2\1", "change sex"),
        ("^F_AT_AGE", "OTHER", "no F_AT_AGE table.*detailed output"),
        ("^#V3.30.25.00", "#V3.24z", "written by Stock Synthesis 3.24z"),
        (r"\S", "", "it is empty"),
        ("^DEFINITIONS", "OTHER", "3.30.13 or later"),
        (r"^(1 2005 TIME 1 \S+ \S+) \S+", r"\1 -nan", r"line \d+: SpawnBio '-nan' is not a number"),
        (r"^(1 2005 TIME 1 \S+ \S+) \S+", r"\1 -5", r"line \d+: the value under SpawnBio is negative"),
    ],
)
def test_refusals(report, pattern, replacement, message):
    write_report(report)
    with pytest.raises(InputError, match=f"Report.sso.*{message}"):
        import_assessment(edit(report, pattern, replacement))


@pytest.fixture(scope="module")
def whole_reports(tmp_path_factory):
    path, texts = tmp_path_factory.mktemp("damaged") / "Report.sso", []
    for layout, variant in ("new", "everything"), ("old", "discards"), ("new", "females' share"):
        write_report(path, layout=layout, **VARIANTS[variant])
        texts.append(path.read_text())
    write_report(path, layout="old", pope=True, discards=True)
    texts.append(path.read_text())
    return path, texts


READ = re.compile(
    "DEFIN|PARAM|MORPH|TIME_S|INDEX_2|AGE_SELEX|NUMBERS_AT_AGE$|F_AT|CATCH_AT|DISCARD|Natural|Growth|Biology|MEAN_B"
)
CELLS = ["", "0", "-1", "1", "2", "0.5", "1e-300", "1e300", "99999", "nan", "-inf", "_", "#", "1,5", "²", "é", "\n"]


def damaged(text, random):
    """Each table that is read is as likely to be hit as any other, however short it is."""
    tables = [[line.split() or [""] for line in each.split("\n")] for each in text.split("\n\n")]
    table, cell = random.choice([each for each in tables if READ.match(each[0][0])]), random.choice(CELLS)
    row = random.randrange(len(table))
    column = random.randrange(len(table[row]))
    match random.choice(["cell", "cell", "column", "row", "lose", "repeat", "cut"]):
        case "cell":
            table[row][column] = cell
        case "column":
            for cells in table[row:]:
                cells[column : column + 1] = [cell]
        case "row":
            table[row][column:] = [cell] * len(table[row][column:])
        case "lose":
            del table[row]
        case "repeat":
            table.insert(row, table[row])
        case "cut":
            del table[row:]
    return "\n\n".join("\n".join(map(" ".join, each)) for each in tables)


@pytest.mark.parametrize("which", range(4))
@given(random=st.randoms(use_true_random=True))
def test_a_damaged_report_gives_a_fishery_or_a_refusal(whole_reports, which, random):
    path, texts = whole_reports
    path.write_text(damaged(damaged(texts[which], random), random), encoding="utf-8")
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.simplefilter("ignore", mse.StudyWarning)
        try:
            imported = import_assessment(path)
        except InputError as error:
            assert "Report.sso" in str(error)
        else:
            assert np.isfinite(imported.history["imported"].sel(quantity=["ssb", "landings"])).all()


@pytest.fixture(scope="module")
def simple_small(reference_data):
    return reference_data / "ss3/simple_small"


def test_simple_small_against_its_report(simple_small):
    table = import_assessment(simple_small).table
    expected = pd.read_csv(simple_small / "ssb_from_report.csv").set_index("year")["ssb"]
    for each in table, from_first_numbers(table):
        assert_close(history_of(each)["ssb"], expected.loc[2011:2022], ROUNDING)
    points = reference_points(table, mcy=False).squeeze()
    assert_close([points["ssb0"], points["msy"]], [54773.8, 4962.01], ROUNDING)


@pytest.mark.parametrize("name", ["SURVEY1", "SURVEY2"])
def test_simple_small_surveys_against_its_report(simple_small, name):
    """The values are Yr, Obs and Exp under INDEX_2."""
    text = (simple_small / "Report.sso").read_text()
    rows = np.array(re.findall(rf"^\d {name} 1 +(\d+) 1 2 7 \S+ \S+ (\S+) (\S+) .* _ 1$", text, re.M), float)
    assert_survey_goes_on(import_assessment(simple_small).table, name, rows[:, 0].astype(int), *rows.T[1:])


def test_simple_small_runs_in_a_study(simple_small, tmp_path):
    assert mse_command("import", simple_small, "-o", tmp_path).exit_code == 0
    results = mse.run(tmp_path, replicates=3, jobs=1)
    assert (results["ssb"] > 0).all() and not results["advice_failed"].any()


def test_vendace_against_its_report(reference_data):
    """In its first year alone, the program counts the initial equilibrium's age 0 among the spawners."""
    folder = reference_data / "ss3/vendace"
    text = gzip.decompress((folder / "Report.sso.gz").read_bytes()).decode()
    expected = np.array(re.findall(r"^1 \d+ TIME 1 \S+ \S+ (\S+)", text, re.M), float)
    expected[0] -= 309849 * float(re.findall(r"1991_Fecund (\S+)", text)[0])
    imported = import_assessment(folder)
    for each in imported.table, from_first_numbers(imported.table):
        assert_close(history_of(each)["ssb"], expected, 5 * ROUNDING)
    assert imported.match.loc[["landings", "survivors"], "largest"].abs().max() < 5 * ROUNDING
    assert any("age 0" in each for each in imported.not_carried)
