import numpy as np
import pandas as pd
import pytest

import mse
from tests.fisheries import assert_close
from tests.procedures.assessments.stocks import AgedStock, assess, cautions, estimates

BOX = pd.DataFrame({"year": [2001, 2002, 2003], "age": [1, 2, 3], "catch_numbers": [70, 90, 80]})


@pytest.mark.parametrize(
    ("method", "numbers", "f"),
    [
        ({"method": "vpa"}, [486.568, 335.316, 193.703], [0.172303, 0.348748]),
        ({"method": "cohort"}, [487.820, 336.055, 193.703], [0.172673, 0.350948]),
        ({"method": "cohort", "approximation": "maccall"}, [487.489, 335.889, 193.703], None),
    ],
)
def test_boxes_7_3_and_7_4(method, numbers, f):
    fit = assess(BOX, method, natural_mortality=0.2, terminal_f=0.6, plus_group=False)
    assert_close(fit["numbers"].values.diagonal(), numbers, 0, 5e-4)
    assert_close(fit["f_at_age"].values.diagonal()[:2], f or -np.diff(np.log(numbers)) - 0.2, 0, 5e-7 if f else 5e-6)
    assert {"untuned", "no_biology", "catch_gap"} == cautions(fit)


def by_age(path, column, run=None):
    rows = pd.read_csv(path)
    return (rows[rows["run"] == run] if run else rows).pivot(index="year", columns="age", values=column)


@pytest.mark.parametrize(("method", "column"), [("vpa", "flassess"), ("cohort", "pope_by_hand")])
def test_plaice_against_flr(reference_data, method, column):
    path = reference_data / "flr/ple4_vpa.csv"
    last = list(by_age(path, "f_given").iloc[-1])
    fit = assess(plaice(reference_data), method, terminal_f=last, oldest_f=0.2)
    assert_close(fit["numbers"], by_age(path, f"n_{column}"), 1e-5)
    assert_close(fit["f_at_age"], by_age(path, f"f_{column}"), 1e-5)


def plaice(reference_data):
    inputs, indices = (pd.read_csv(reference_data / f"flr/ple4_{name}.csv") for name in ("inputs", "indices"))
    names = {
        "catch_numbers": "catch_n",
        "catch_weight": "catch_wt",
        "stock_weight": "stock_wt",
        "natural_mortality": "m",
        "maturity": "mat",
    }
    timing = indices.groupby("fleet", as_index=False).first()
    return {name: inputs[["year", "age"]].assign(value=inputs[column]) for name, column in names.items()} | {
        "index_at_age": indices[["fleet", "year", "age"]].assign(value=indices["index"].where(indices["index"] > 0)),
        "survey_start": timing[["fleet", "year"]].assign(survey_start=timing["startf"], survey_end=timing["endf"]),
    }


FLEETS = ["BTS-Isis-early", "BTS-Combined (ISIS and TRIDENS)", "SNS"]
UNTAPERED = {"plateau_age": 6, "taper_power": 0}
RUNS = {
    "defaults_converged": {"indices": FLEETS},
    "weakshrink_plateau": {"indices": FLEETS, "shrinkage_se": 2, **UNTAPERED},
    "noshrink_tuned_years": {"indices": FLEETS[1:], "shrinkage": False, "first_year": 1996, **UNTAPERED},
}


@pytest.mark.parametrize("run", RUNS)
@pytest.mark.parametrize("source", ["tables", "lowestoft"])
def test_xsa_against_flxsa(reference_data, run, source):
    data = plaice(reference_data) if source == "tables" else reference_data / "lowestoft/plaice"
    fit, folder = assess(data, "xsa", f_ages=[2, 6], **RUNS[run]), reference_data / "flr"
    summary = pd.read_csv(folder / "ple4_xsa_summary.csv").query("run == @run")
    assert fit["converged"]
    assert_close(fit["numbers"], by_age(folder / "ple4_xsa_n_f.csv", "n", run), 1e-5)
    assert_close(fit["f_at_age"], by_age(folder / "ple4_xsa_n_f.csv", "f", run), 1e-5)
    assert_close([fit["ssb"], fit["fishing_mortality"], fit["recruitment"]], summary[["ssb", "fbar", "rec"]].T, 1e-5)
    assert_close(fit["survivors"][1:-1], by_age(folder / "ple4_xsa_survivors.csv", "survivors", run).iloc[0], 1e-5)
    for row in pd.read_csv(folder / "ple4_xsa_q.csv").query("run == @run and q_hat > 0").itertuples():
        assert_close(fit["catchability"].sel(index=row.fleet, age=row.age), row.q_hat, 1e-5)


@pytest.mark.parametrize(("method", "equation"), [("vpa", "baranov"), ("cohort", "pope")])
def test_the_true_last_f_gives_the_true_stock(method, equation):
    stock = AgedStock(equation)
    fit = assess(stock.data(), method, terminal_f=stock.level[-1], f_ages=[3, 6])
    # A cohort's last cell follows Baranov's equation in every variant, so Pope's catches are a little off there.
    assert_close(fit["ssb"], stock.ssb, 1e-8 if method == "vpa" else 0.03)
    assert_close(fit["f_at_age"], stock.f, 1e-8 if method == "vpa" else 0.03)


def test_xsa_returns_the_truth_from_noise_free_data():
    stock = AgedStock("pope")
    fit = assess(stock.data(), "xsa", shrinkage=False, taper_power=0, plateau_age=3)
    assert_close(fit["numbers"][:, :-1], stock.numbers[:, :-1], 1e-7)
    assert_close(fit["catchability"][0, :-1], 0.01, 1e-7)


def test_reference_points_against_a_plain_per_recruit_sum():
    stock = AgedStock()
    fit = assess(stock.data(), "vpa", terminal_f=stock.level[-1], f_ages=[3, 6], spr=0.35)
    f, ages = estimates(fit, "f_msy")[0], np.minimum(np.arange(400), 6)

    def per_recruit(level):
        f, m = level * stock.selectivity[ages], stock.mortality[ages]
        numbers = np.exp(f + m - np.cumsum(f + m)) * stock.weight[ages]
        return numbers * np.exp(-0.1 * f - 0.2 * m) @ stock.maturity[ages], numbers @ (
            f / (f + m) * (1 - np.exp(-f - m))
        )

    recruits, fishing = stock.numbers[:, 0], f * stock.selectivity
    following = np.array([np.exp(np.log(recruits).mean()), *stock.following[1:]]) * stock.weight
    limit = following @ (fishing / (fishing + stock.mortality) * (1 - np.exp(-fishing - stock.mortality)))
    expected = [recruits.mean() * per_recruit(0)[0], recruits.mean() * per_recruit(f)[1], following.sum(), limit]
    assert_close(per_recruit(f)[0] / per_recruit(0)[0], 0.35)
    assert_close(estimates(fit, "ssb0", "msy", "biomass", "overfishing_limit"), expected, 1e-7)


def test_a_younger_plus_group_pools_the_catch():
    stock = AgedStock()
    fit = assess(stock.data(), "vpa", terminal_f=stock.level[-1], f_ages=[3, 5], plus_age=6, oldest_ages=2)
    assert_close(fit["numbers"].sel(age=6), stock.numbers[:, 5:].sum(axis=1), 1e-7)
    assert_close(fit["ssb"], stock.ssb, 1e-7)


def test_samples_are_raised_to_the_catch_of_each_fleet():
    stock, share = AgedStock(), np.linspace(0.9, 0.2, 7)
    fleets = {"trawl": stock.catch * share, "line": stock.catch * (1 - share)}
    data = {name: each for name, each in stock.data().items() if name != "catch_numbers"} | {
        "ages": pd.concat([stock.by_age(each, fleet=name, n=50) for name, each in fleets.items()]),
        "catch": pd.concat(
            [
                pd.DataFrame({"year": stock.years, "fleet": name, "catch": each @ stock.weight})
                for name, each in fleets.items()
            ]
        ),
    }
    fit = assess(data, "vpa", terminal_f=stock.level[-1], f_ages=[3, 6], first_age=1, plus_age=7)
    assert_close(fit["numbers"], stock.numbers, 1e-7)


@pytest.mark.parametrize("method", ["vpa", "xsa", "catch_at_age"])
def test_a_closed_year_and_empty_cells_leave_no_nan(method):
    stock = AgedStock()
    stock.catch[10] = stock.catch[-1, 0] = stock.catch[4, 5] = stock.catch[7, 6] = 0
    fit = assess(stock.data(0.1), method)
    assert fit["converged"]
    assert fit["ssb"].min(skipna=False) > 0
    assert np.isfinite(fit["estimate"]).all()
    assert fit["fishing_mortality"][10] < 1e-9


@pytest.mark.parametrize("method", ["vpa", "xsa", "catch_at_age"])
def test_too_few_years_do_not_converge(method):
    fit = assess(AgedStock().data(0.1), method, first_year=2024)
    assert not fit["converged"]
    assert "too_few_years" in cautions(fit)


def test_xsa_says_when_it_has_not_settled():
    fit = assess(AgedStock().data(0.1), "xsa", max_iterations=3)
    assert not fit["converged"]
    assert "not_converged" in cautions(fit)
    assert fit["ssb"].notnull().all()


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"natural_mortality": [0.2, 0.2]}, "natural_mortality: has 2 values. Give 7, for ages 1 to 7"),
        ({"plus_age": 9}, "plus_age: must be within the data's ages, 1 to 7"),
        ({"f_ages": [5, 2]}, "f_ages: must be"),
        ({"first_age": 6}, "first_age: it needs two ages"),
        ({"indices": "autum"}, "Did you mean 'autumn'"),
    ],
)
def test_settings_that_do_not_suit_the_data_are_refused(settings, message):
    with pytest.raises(mse.InputError, match=message):
        assess(AgedStock().data(), "xsa", **settings)


@pytest.mark.parametrize("method", ["xsa", "catch_at_age"])
def test_weak_tuning_is_named(method):
    stock = AgedStock()
    assert cautions(assess(stock.data(0.2), method)) == set()
    assert "too_few_years" in cautions(assess(stock.data(0.2), method, last_year=2006))
    stock.survey[18:] = np.nan
    assert "untuned" in cautions(assess(stock.data(0.2), method))
    stock.survey[:] = 1
    assert "flat_index" in cautions(assess(stock.data(), method))
    stock.catch[:] = 0
    assert not assess(stock.data(), method)["converged"]


def test_xsas_bootstrap_is_about_its_estimate(reference_data):
    fit = assess(reference_data / "lowestoft/herring", "xsa", bootstrap=100)
    assert 0.25 < (fit["bootstrap"] > fit["estimate"]).sel(quantity="ssb").mean() < 0.75


def test_one_row_of_weights_gives_the_catch_of_every_year():
    stock = AgedStock()
    data = stock.data() | {
        "stock_weight": stock.by_age(stock.weight)[:1],
        "index": pd.DataFrame({"year": stock.years, "index": stock.ssb}),
    }
    fit = assess(data, "production")
    assert_close(fit["biomass"] * fit["fishing_mortality"], stock.catch @ stock.weight)


@pytest.mark.parametrize("method", ["vpa", "cohort", "xsa"])
def test_haddocks_patchy_old_ages_are_pooled(reference_data, method):
    """Its catch is of the order of 100,000 t, so its spawning biomass cannot be a hundred times that."""
    fit = assess(reference_data / "lowestoft/haddock", method)
    assert fit["converged"]
    assert fit["ssb"].max() < 1e7
    assert method == "xsa" or not assess(reference_data / "lowestoft/haddock", method, plus_age=15)["converged"]


def test_biology_in_the_wrong_unit_is_caught():
    stock = AgedStock()
    with pytest.raises(mse.InputError, match="not percentages"):
        assess(stock.data() | {"maturity": stock.by_age(100 * stock.maturity)}, "vpa")
    assert "odd_weights" in cautions(assess(stock.data() | {"catch_weight": stock.by_age(1000 * stock.weight)}, "vpa"))
