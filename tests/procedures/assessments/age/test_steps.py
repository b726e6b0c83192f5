"""Virtual population analysis in steps shorter than a year."""

import json
import warnings

import numpy as np
import pandas as pd
import pytest

import mse
from mse.data.reading import read_data
from mse.data.writing import write_data
from operating_models import import_assessment
from tests.commands import mse_command
from tests.fisheries import assert_close
from tests.procedures.assessments.stocks import assess, estimates, noise

AGES, YEARS = np.arange(4), np.arange(2001, 2011)
MORTALITY, WEIGHT = np.array([1.6, 1.2, 1.0, 1.0]), np.array([0.004, 0.02, 0.04, 0.05])
LEVEL, SELECTIVITY = np.linspace(0.3, 0.9, 10), np.array([0.2, 1, 1, 1])
LAST_F = {"terminal_f": LEVEL[-1], "f_ages": [1, 2], "oldest_ages": 1}


class Seasonal:
    """A short-lived stock, projected a step at a time. Most of the catch is early, but not at the end ages."""

    def __init__(self, column="quarter", steps=4, pulses=False):
        self.column, self.steps, season = column, steps, np.linspace(1, 0, steps) ** 2
        self.shares = np.transpose([season[::-1], season, season, np.roll(season, 1)]) / season.sum()
        self.f = LEVEL[:, None, None] * SELECTIVITY * self.shares
        self.numbers, self.catch = np.zeros((2, *self.f.shape))
        alive, m = np.array([0, 200.0, 40, 10]), MORTALITY / steps
        for year, recruits in enumerate(1000 * noise(10, 0.5)):
            alive[0] = recruits
            for step, f in enumerate(self.f[year]):
                caught = np.exp(-m / 2) * (1 - np.exp(-f)) if pulses else f / (f + m) * (1 - np.exp(-f - m))
                self.numbers[year, step], self.catch[year, step] = alive, alive * caught
                alive = alive * np.exp(-f - m)
            alive = np.array([0, alive[0], alive[1], alive[2:].sum()])
        self.following = alive

    def rows(self):
        cells = pd.MultiIndex.from_product([YEARS, range(1, self.steps + 1), AGES], names=["year", self.column, "age"])
        return pd.Series(self.catch.ravel(), cells, name="catch_numbers").reset_index()

    def data(self, rows=None):
        traits = {"natural_mortality": MORTALITY, "stock_weight": WEIGHT, "maturity": [0, 0.5, 1, 1]}
        tables = {name: pd.DataFrame({"year": 2001, "age": AGES, "value": each}) for name, each in traits.items()}
        return tables | {"catch_numbers": self.rows() if rows is None else rows}


@pytest.mark.parametrize(("column", "steps"), [("half_year", 2), ("quarter", 4), ("month", 12)])
@pytest.mark.parametrize("method", ["vpa", "cohort"])
def test_the_true_last_f_gives_the_true_stock_in_every_step(method, column, steps):
    stock = Seasonal(column, steps, pulses=method == "cohort")
    fit = assess(stock.data(), method, **LAST_F)
    assert fit["numbers_by_step"].dims == ("year", column, "age")
    assert_close(fit["numbers_by_step"], stock.numbers, 1e-7)
    assert_close(fit["f_by_step"], stock.f, 1e-7, 1e-12)
    assert_close(fit["fishing_mortality"], LEVEL, 1e-7)


def test_an_unselected_age_in_the_oldest_f_inflates_the_stock_and_is_warned_of():
    stock = Seasonal()
    fit = assess(stock.data(), "vpa", **LAST_F | {"oldest_ages": 3})
    assert "takes in age 0" in fit["message"].sel(warning="unselected_age").item()
    assert (fit["numbers"].values[0] > 1.1 * stock.numbers[0, 0]).all()
    assert "unselected_age" not in assess(stock.data(), "vpa", **LAST_F)["warning"]


def test_yearly_steps_overstate_a_stock_that_is_fished_early():
    stock = Seasonal()
    yearly = stock.rows().groupby(["year", "age"], as_index=False)["catch_numbers"].sum()
    fit = assess(stock.data(yearly), "vpa", **LAST_F)
    assert (fit["numbers"].values[:, 1] > 1.2 * stock.numbers[:, 0, 1]).all() and "f_by_step" not in fit


@pytest.mark.parametrize("method", ["vpa", "stock_recruit"])
def test_next_years_catch_is_taken_in_the_same_seasons(method):
    stock, vpa = Seasonal(), {"method": "vpa", **LAST_F}
    fit = assess(stock.data(), vpa if method == "vpa" else {"method": method, "source": vpa, "scale_sigma": 0.1})
    f_msy, limit = estimates(fit, "f_msy", "overfishing_limit")
    alive, catch = np.array([np.exp(np.log(stock.numbers[:, 0, 0]).mean()), *stock.following[1:]]), 0
    for f in f_msy * SELECTIVITY * stock.shares:
        z = f + MORTALITY / 4
        alive, catch = alive * np.exp(-z), catch + alive * f / z * (1 - np.exp(-z)) @ WEIGHT
    assert_close(limit, catch, 1e-6)


def test_fleets_are_summed_and_a_closed_season_needs_no_rows():
    stock = Seasonal()
    rows = stock.rows().query("catch_numbers > 0")
    early = np.where(rows["quarter"] == 1, 0.9, 0.2)
    fleets = [
        rows.assign(fleet=name, catch_numbers=rows["catch_numbers"] * share)
        for name, share in (("a", early), ("b", 1 - early))
    ]
    fit = assess(stock.data(pd.concat(fleets)), "vpa", retrospective=2, **LAST_F)
    assert_close(fit["numbers_by_step"], stock.numbers, 1e-7)
    late = assess(stock.data(rows), "vpa", first_year=2004, **LAST_F)
    assert_close(late["numbers_by_step"], stock.numbers[3:], 1e-7)


def test_other_methods_take_the_years_totals():
    stock = Seasonal()
    yearly = stock.rows().groupby(["year", "age"], as_index=False)["catch_numbers"].sum()
    by_step, by_year = (assess(stock.data(rows), "catch_curve", first_age=0, last_age=3) for rows in (None, yearly))
    assert_close(by_step["pooled_catch"], by_year["pooled_catch"])


def test_an_import_says_that_it_loses_the_seasons():
    stock = Seasonal()
    with warnings.catch_warnings(action="ignore"):
        imported = import_assessment(assess(stock.data(), "vpa", **LAST_F), data=stock.data())
    assert any("by quarter" in each for each in imported.not_carried)
    assert_close(
        imported.history["imported"].sel(quantity="ssb"), stock.numbers[:, 0] @ (WEIGHT * [0, 0.5, 1, 1]), 1e-5
    )


def test_monthly_cohorts_with_months_counted_as_years():
    """Boxes 7.3 and 7.4 hold in any unit of time."""
    rows = pd.DataFrame({"year": [1, 2, 3], "age": [1, 2, 3], "catch_numbers": [70, 90, 80]})
    fit = assess(rows, "vpa", natural_mortality=0.2, terminal_f=0.6, plus_group=False)
    assert_close(fit["numbers"].values.diagonal(), [486.568, 335.316, 193.703], 0, 5e-4)


@pytest.mark.parametrize(
    ("text", "column", "steps"),
    [
        ("year,Quarter,1,2\n2001,Q1,5,6\n2001,q 3,7,8\n", "quarter", [1, 1, 3, 3]),
        ("year,quarter,month,age,value\n2001,1,March,1,5\n2001,4,12.0,1,6\n", "month", [3, 12]),
        ("year,half,age,catch_numbers\n2001,H2,1,5\n2001,1,1,5\n", "half_year", [2, 1]),
    ],
)
def test_steps_are_read_and_written_back(tmp_path, text, column, steps):
    (file := tmp_path / "catch_numbers.csv").write_text(text)
    assert list(mse.load_data(file)[column]) == steps
    assert mse.describe_data(file)[["missing", "split_by"]].values.tolist() == [
        [0, f"{column} {min(steps)}-{max(steps)}"]
    ]
    assert f"{column} {min(steps)}-{max(steps)}" in mse_command("data", file).stdout
    records = read_data(file)
    write_data(records, tmp_path / "copy")
    assert read_data(tmp_path / "copy") == records


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("2001,5,1,9\n2001,1,1,9", "line 2: quarter '5' is not a whole number from 1 to 4"),
        ("2001,1,1,9\n2001,2,1,9\n2002,1,1,9", "line 4: 2002 has no catch at age 1 in quarter 2"),
        (
            "2001,1,1,9\n2002,all,1,9\n2001,2,1,9",
            "line 3: these catch_numbers are by year, and those at .*line 2 by quarter",
        ),
        ("2001,1,1,9\n2001,1,1,8", "line 3: catch_numbers for 2001 is already given"),
    ],
)
def test_steps_that_do_not_make_up_years_are_refused(tmp_path, rows, message):
    (file := tmp_path / "any.csv").write_text(f"year,quarter,age,catch_numbers\n{rows}\n")
    with pytest.raises(mse.InputError, match=message):
        mse.load_data(file)


def test_older_ages_are_pooled_with_their_own_seasons():
    stock = Seasonal()
    rows = stock.rows()
    plus = rows[rows["age"] == 3]
    share = np.where(plus["quarter"] == 2, 0.9, 0.1)
    parts = [
        plus.assign(age=age, catch_numbers=plus["catch_numbers"] * each) for age, each in ((3, share), (4, 1 - share))
    ]
    fit = assess(
        pd.concat([rows[rows["age"] < 3], *parts]), "vpa", natural_mortality=[*MORTALITY, 1], plus_age=3, **LAST_F
    )
    assert_close(fit["numbers_by_step"], stock.numbers, 1e-7)


@pytest.mark.parametrize("months", [("Jan-Dec", "Jan-Dec"), ("1-12", "1-12"), (6, 7)])
def test_a_month_beside_yearly_catches_is_only_a_note_unless_it_is_named(months):
    rows = pd.DataFrame({"year": [2001, 2002], "month": months, "age": 1, "catch_numbers": 5})
    with pytest.warns(mse.StudyWarning, match="not read: month"):
        assert "month" not in mse.load_data(rows)
    with pytest.raises(mse.InputError, match=r"not a whole number|has no catch at age 1 in month"):
        mse.load_data({"tables": [{"file": rows, "columns": {"month": "month"}}]})


def test_species_may_differ_in_their_steps(tmp_path):
    rows = pd.concat([Seasonal().rows().assign(species="sprat"), Seasonal("month", 12).rows().assign(species="squid")])
    write_data(records := read_data(rows), tmp_path / "copy")
    assert read_data(tmp_path / "copy") == records
    assert mse.load_data(rows).groupby("species")[["quarter", "month"]].count().values.tolist() == [[160, 0], [0, 480]]


@pytest.mark.parametrize("columns", [{"quarter": "season"}, {"catch_numbers": "catch_weight"}])
def test_steps_that_are_not_read_get_their_own_mend(columns):
    with pytest.warns(mse.StudyWarning), pytest.raises(mse.InputError, match="Only catch_numbers can be split"):
        mse.load_data(Seasonal().rows().rename(columns=columns))


def test_the_command(tmp_path):
    Seasonal().rows().to_csv(tmp_path / "caught.csv", index=False)
    settings = [
        "--set=natural_mortality=[1.6,1.2,1,1]",
        "--set=terminal_f=0.9",
        "--set=f_ages=[1,2]",
        "--set=oldest_ages=1",
    ]
    done = mse_command("assess", tmp_path / "caught.csv", "--method=vpa", *settings, "--json", "-o", tmp_path / "fit")
    found = json.loads(done.stdout)
    assert found["choices"]["step"] == "quarter" and found["by_age"]["quarter"] == [1, 2, 3, 4]
    assert_close(found["by_age"]["numbers_by_step"], Seasonal().numbers, 1e-7)
