import re
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, strategies as st

import mse
from mse.errors import InputError
from operating_models import import_assessment
from tests.commands import mse_command
from tests.fisheries import assert_close, run_one
from tests.operating_models.importing.histories import ROUNDING, from_first_numbers, history_of
from tests.procedures.assessments.stocks import AgedStock, assess

STOCK = AgedStock()
WEIGHT = STOCK.weight * np.linspace(1.2, 0.9, 24)[:, None]
KEPT = np.array([0.1, 0.7, 1, 1, 1, 1, 1])
SSB = np.sum(STOCK.numbers * WEIGHT * STOCK.maturity, axis=1)
NO_CURVE = "no fish.*spawn|a curve needs|no curve can fit"
CONSEQUENCES = {
    "stock_numbers": f"no recruits|three years or more|two ages or more|{NO_CURVE}",
    "fishing_mortality": f"F is 0 throughout|three years or more|{NO_CURVE}",
    "natural_mortality": NO_CURVE,
    "stock_weight": NO_CURVE,
    "maturity": NO_CURVE,
}
"""What a refusal may blame, other than the table itself, when that table is odd."""


def tables(**more):
    given = {
        "stock_numbers": STOCK.numbers,
        "fishing_mortality": STOCK.f,
        "natural_mortality": STOCK.mortality,
        "stock_weight": WEIGHT,
        "maturity": STOCK.maturity,
    }
    return {
        name: values if isinstance(values, pd.DataFrame) else STOCK.by_age(values)
        for name, values in (given | more).items()
        if values is not None
    }


def by_fleet(**values):
    return pd.concat([STOCK.by_age(each, fleet=fleet) for fleet, each in values.items()])


def test_one_long_table(tmp_path):
    columns = {name: each.set_index("year").rename_axis(columns="age").stack() for name, each in tables().items()}
    pd.DataFrame(columns).to_csv(tmp_path / "results.csv")
    assert mse_command("import", tmp_path / "results.csv", "-o", tmp_path / "out").exit_code == 0
    results = mse.run(tmp_path / "out", replicates=2, jobs=1).sel(year=STOCK.years).squeeze().transpose(..., "year")
    assert_close(results["ssb"], SSB, ROUNDING)
    assert_close(results["landings"], np.sum(STOCK.catch * WEIGHT, axis=1), ROUNDING)
    assert_close(results["recruitment"][..., :-1], STOCK.numbers[1:, 0], ROUNDING)


def test_history_from_the_first_numbers_and_the_recent_biology():
    table = import_assessment(tables(), recent_years=5).table
    assert_close(history_of(from_first_numbers(table))["ssb"], SSB, ROUNDING)
    assert_close(table["species"]["stock"]["weight"], [0, *WEIGHT[-5:].mean(axis=0)], ROUNDING)


@pytest.mark.parametrize(
    "given",
    [
        {"landed_share": KEPT},
        {"catch_numbers": STOCK.catch, "discard_numbers": STOCK.catch * (1 - KEPT)},
        {"catch_numbers": STOCK.catch, "landed_numbers": STOCK.catch * KEPT},
        {"landed_numbers": STOCK.catch * KEPT, "discard_numbers": STOCK.catch * (1 - KEPT)},
    ],
    ids=" and ".join,
)
def test_discards(given):
    history = history_of(import_assessment(tables(landed_weight=1.1 * WEIGHT, discard_weight=0.3, **given)).table)
    assert_close(history["landings"][:, 0], np.sum(STOCK.catch * KEPT * 1.1 * WEIGHT, axis=1), ROUNDING)
    assert_close(history["discards"][:, 0], STOCK.catch @ (1 - KEPT) * 0.3, ROUNDING)


def test_fleets_with_their_own_weights_and_the_discards_of_all():
    share = np.linspace(0.9, 0.2, 7)
    catches = {"trawl": STOCK.catch * share, "line": STOCK.catch * (1 - share)}
    data = tables(
        fishing_mortality=by_fleet(trawl=STOCK.f * share, line=STOCK.f * (1 - share), idle=0),
        catch_weight=by_fleet(trawl=WEIGHT, line=2 * WEIGHT),
        catch_numbers=pd.concat([by_fleet(**catches), STOCK.by_age(STOCK.catch)]),
        discard_numbers=STOCK.catch * (1 - KEPT),
    )
    imported = import_assessment(data)
    expected = [np.sum(catch * KEPT * WEIGHT, axis=1) for catch in catches.values()]
    assert_close(history_of(imported.table)["landings"].T, np.array(expected) * [[1], [2]], ROUNDING)
    assert "The fleet idle, which never fished." in imported.not_carried


def test_a_true_oldest_age():
    numbers = STOCK.numbers.copy()
    numbers[1:, -1] = (numbers * np.exp(-STOCK.z))[:-1, -2]
    with pytest.warns(mse.StudyWarning, match="survivors differ"):
        import_assessment(tables(stock_numbers=numbers))
    table = import_assessment(tables(stock_numbers=numbers), plus_group=False).table
    assert_close(history_of(from_first_numbers(table))["ssb"], (numbers * WEIGHT) @ STOCK.maturity, ROUNDING)


def test_numbers_in_the_wrong_unit_are_warned_of():
    landings = pd.DataFrame({"year": STOCK.years, "catch": np.sum(STOCK.catch * WEIGHT, axis=1)})
    with pytest.warns(mse.StudyWarning, match="landings differ.*must be thousands"):
        import_assessment(tables(stock_numbers=1000 * STOCK.numbers, catch=landings))


@pytest.mark.parametrize("steepness", [None, 0.7])
def test_the_curve_behind_noise_free_recruits_is_found(steepness):
    alive = np.exp(-np.append(0, STOCK.mortality[:-1]).cumsum())
    alive[-1] /= 1 - np.exp(-STOCK.mortality[-1])
    output, numbers = STOCK.weight * STOCK.maturity, [900 * alive]
    for z in STOCK.z[:-1]:
        depletion, left = numbers[-1] @ output / (900 * alive @ output), numbers[-1] * np.exp(-z)
        numbers.append([4 * 0.7 * 900 * depletion / (0.3 + 2.5 * depletion), *left[:-2], left[-2:].sum()])
    data = tables(stock_numbers=np.array(numbers), stock_weight=STOCK.weight)
    curve = import_assessment(data, steepness=steepness).table["species"]["stock"]["recruitment"]
    assert_close([curve["r0"], curve["steepness"]], [900, 0.7], ROUNDING)
    assert curve["sigma"] < ROUNDING


def write_lowestoft(folder):
    contents = {13: STOCK.numbers, 12: STOCK.f, 5: STOCK.mortality, 4: WEIGHT, 6: STOCK.maturity, 7: 0.25, 8: 0.25}
    for content, values in contents.items():
        head = f"Ours\n1 {content}\n2001 2024\n1 7\n{3 - np.ndim(values)}"
        np.savetxt(folder / f"{content}.txt", np.atleast_2d(values), header=head, comments="")
    return folder


def test_lowestoft_files(tmp_path):
    history = history_of(from_first_numbers(import_assessment(write_lowestoft(tmp_path)).table))
    assert_close(history["ssb"], (STOCK.numbers * np.exp(-0.25 * STOCK.z) * WEIGHT) @ STOCK.maturity, ROUNDING)


def test_separate_shares_before_spawning_are_named():
    imported = import_assessment(tables(f_before_spawning=0.1, m_before_spawning=0.12))
    assert any("separate shares" in each for each in imported.not_carried)


FITS = {
    "vpa": ("baranov", {"terminal_f": STOCK.f[-1].tolist()}),
    "xsa": ("pope", {"shrinkage": False, "taper_power": 0, "plateau_age": 3}),
    "catch_at_age": ("baranov", {"plateau_age": 3, "catch_sigma": 1e-4, "index_sigma": 1e-4}),
}


@pytest.mark.parametrize("method", FITS)
def test_a_fit_to_noise_free_data_gives_the_true_history(method, tmp_path):
    equation, settings = FITS[method]
    stock = AgedStock(equation)
    stock.catch[:, -1] = STOCK.catch[:, -1]  # XSA too takes its plus group from the exact catch equation.
    data = stock.data() | {f"{kind}_before_spawning": STOCK.by_age(0.2) for kind in "fm"}
    fit = assess(data, method, **settings)
    fit.to_netcdf(tmp_path / "fit.nc")
    expected = STOCK.numbers * np.exp(-0.2 * STOCK.z) @ (STOCK.weight * STOCK.maturity)
    for imported in import_assessment(fit, data=data), import_assessment(tmp_path):
        history = history_of(from_first_numbers(imported.table))
        assert_close(history["ssb"], expected, ROUNDING)
        assert_close(history["landings"][:, 0], STOCK.catch @ STOCK.weight, ROUNDING)
    assert any("--data" in each for each in imported.not_carried)


def test_fits_that_are_refused(tmp_path):
    fit = assess(STOCK.data(), "vpa", terminal_f=0.3)
    with pytest.raises(InputError, match="did not converge"):
        import_assessment(fit.assign(converged=False))
    with pytest.raises(InputError, match="not a fit by age"):
        import_assessment(fit.drop_vars("numbers"))
    (tmp_path / "fit.nc").write_text("year,catch")
    with pytest.raises(InputError, match="cannot be read as netCDF"):
        import_assessment(tmp_path)


@pytest.mark.parametrize(
    ("changes", "settings", "message"),
    [
        ({"stock_numbers": None}, {}, "needs an assessment's results"),
        ({"maturity": None}, {}, "it has no maturity"),
        ({"maturity": 100 * STOCK.maturity}, {}, "not a percentage"),
        ({"stock_numbers": STOCK.numbers * (STOCK.ages > 1)}, {}, "no recruits, at age 1"),
        ({"stock_numbers": STOCK.numbers * np.logspace(0, 12, 24)[:, None]}, {}, "no curve can fit"),
        ({"stock_weight": 1e300}, {}, "which no stock has"),
        ({"maturity": 0}, {}, "no fish spawn"),
        ({"fishing_mortality": 0}, {}, "F is 0 throughout"),
        ({"fishing_mortality": STOCK.by_age(STOCK.f).drop(4)}, {}, "fishing_mortality is missing at age 1 in 2005"),
        ({"fishing_mortality": STOCK.by_age(STOCK.f)[:2]}, {}, "three years or more"),
        ({"fishing_mortality": STOCK.by_age(STOCK.f)[:4]}, {}, "a curve needs 5"),
        ({"stock_weight": STOCK.by_age(WEIGHT).drop(columns=7)}, {}, "stock_weight is missing at age 7"),
        ({"stock_numbers": STOCK.by_age(STOCK.numbers, region="east")}, {}, "of one region"),
        ({"catch_numbers": 1, "discard_numbers": 2}, {}, "exceed the catch_numbers"),
        ({}, {"steepness": 0.2}, "steepness must be above 0.2"),
        ({}, {"recent_years": 25}, "from 1 to 24"),
        ({}, {"data": "catch.csv"}, "only a fit"),
    ],
)
def test_refusals(changes, settings, message):
    with pytest.raises(InputError, match=message):
        import_assessment(tables(**changes), **settings)


def short_tables():
    whole = tables(landed_share=KEPT, m_before_spawning=0.5)
    return {name: each[:8].astype(dict.fromkeys(STOCK.ages, float)) for name, each in whole.items()}


def assert_runs_with_the_spawners_of(data):
    """Where no M comes before spawning, they are numbers × weight × maturity."""
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.simplefilter("ignore", mse.StudyWarning)
        ssb = run_one(import_assessment(data).table, replicates=1, years=2)["ssb"].squeeze()
    assert np.isfinite(ssb).all()
    if "m_before_spawning" not in data:
        factors = [data[name][STOCK.ages].to_numpy() for name in ("stock_numbers", "stock_weight", "maturity")]
        assert_close(ssb[:8], np.prod(factors, axis=0).sum(axis=1), ROUNDING)


@pytest.mark.parametrize(
    "name", ["stock_numbers", "fishing_mortality", "natural_mortality", "stock_weight", "maturity"]
)
@pytest.mark.parametrize("value", [0, 1e-300, 1])
def test_an_odd_but_possible_value_is_imported(name, value):
    data = short_tables()
    del data["m_before_spawning"]
    data[name].loc[[3, 7], 4] = value
    assert_runs_with_the_spawners_of(data)


@given(random=st.randoms(use_true_random=True))
def test_odd_tables_are_refused_only_for_their_oddity(random):
    data, changed = short_tables(), []
    for _ in range(2):
        rows = random.choice([slice(None), slice(-3, None), 0, 3, -1])
        ages = random.choice([slice(7), 0, 3, 6])
        name, value = random.choice([*data]), random.choice([0, 0, np.nan, 1, 1e-300, 50, 1e300])
        data[name].iloc[rows, ages] = value
        changed.append((name, value))
    try:
        assert_runs_with_the_spawners_of(data)
    except InputError as error:
        causes = "|".join(f"{name}|{CONSEQUENCES.get(name, name)}" for name, _ in changed)
        assert re.search(causes, str(error)), changed


def test_plaice_against_its_own_catches(reference_data):
    """The files hold an assessment's N and F, and the catches that those give."""
    imported = import_assessment(reference_data / "lowestoft/plaice")
    assert [*imported.match.index] == ["ssb", "landings", "discards", "survivors"]
    assert imported.match["largest"].abs().max() < ROUNDING
