"""Age-length keys: reading them, and the ages that they give to lengths."""

import warnings

import numpy as np
import pandas as pd
import pytest

import mse
from mse.data.reading import read_data
from mse.data.writing import write_data
from tests.fisheries import COD, assert_close, changed, run_one, spy
from tests.procedures.assessments.stocks import AgedStock, assess

KEY = pd.DataFrame({"year": 2001, "length": [20, 30, 40], 1: [8, 2, 0], 2: [2, 6, 5], 3: [0, 2, 15]})
LENGTHS = pd.DataFrame({"year": 2001, "length": [20, 30, 40], "n": [500, 400, 100]})
AGES = np.array([400 + 80, 100 + 240 + 25, 80 + 75]) / 1000 * 40


def ages_of(lengths=LENGTHS, key=KEY, **more):
    rows = read_data({"lengths": lengths, "age_length_keys": key, **more}).seen("ages", "cod")
    return (
        pd.DataFrame(rows, columns=rows[0]._fields)
        .fillna({"fleet": ""})
        .groupby(["fleet", "year"])["value"]
        .apply(list)
    )


def test_lengths_take_the_ages_of_their_class_in_a_sample_the_size_of_the_smaller():
    assert_close(ages_of().item(), AGES)
    assert_close(ages_of(LENGTHS.assign(n=[5, 4, 1])).item(), AGES / 4)


def test_lengths_in_finer_or_wider_classes():
    finer = pd.DataFrame({"year": 2001, "length_mm": range(200, 500, 50), "n": [100, 400, 399, 1, 50, 50]})
    assert_close(ages_of(finer).item(), AGES)
    wider = pd.DataFrame({"year": 2001, "length": [20, 40], "n": [900, 100]})
    assert_close(ages_of(wider).item(), (0.9 * np.array([10, 8, 2]) / 20 + 0.1 * np.array([0, 5, 15]) / 20) * 40)


def test_a_length_that_was_not_aged_takes_the_nearest_and_is_counted():
    longer = pd.DataFrame({"year": 2001, "length": [20, 30, 40, 50], "n": [500, 400, 70, 30]})
    with pytest.warns(mse.StudyWarning, match="row 4: the age-length key has no fish of this length. 3% of"):
        assert_close(ages_of(longer).item(), AGES)


def test_a_key_in_another_unit_is_suspected():
    with pytest.warns(mse.StudyWarning, match=r"\. 100% of the measured .* Check that both tables are in cm"):
        ages_of(key=KEY.assign(length=KEY["length"] * 10))


def test_a_fleets_own_ages_come_first_and_then_its_own_key_and_no_year_borrows():
    lengths = pd.concat([*(LENGTHS.assign(fleet=name) for name in "abc"), LENGTHS.assign(fleet="a", year=2002)])
    own = pd.DataFrame({"year": 2001, "fleet": "b", "length": [20, 30, 40], 1: 1, 2: 1, 3: 2})
    found = ages_of(lengths, pd.concat([KEY, own]), ages=[{"year": 2001, "fleet": "c", "age": 1, "n": 7}])
    assert list(found.index) == [(name, 2001) for name in "abc"]
    assert_close(found.sum(), [*AGES, 3, 3, 6, 7])


def test_regions_that_share_a_key_share_its_fish():
    regions = pd.concat([LENGTHS.assign(region="a", n=[500, 400, 50]), LENGTHS.assign(region="b", n=[0, 0, 50])])
    assert_close(np.reshape(ages_of(regions).item(), (2, 3)).sum(axis=0), AGES)


@pytest.mark.parametrize("labels", [{"species": "cod"}, {"fleet": "trawl"}])
def test_ages_without_labels_are_not_added_to_but_a_survey_has_its_own(labels):
    ages = [{"year": 2001, "age": 1, "n": 7}]
    assert ages_of(LENGTHS.assign(**labels), ages=ages).sum() == [7]
    index = [{"year": 2001, "fleet": "spring", "index": 1}]
    assert_close(ages_of(LENGTHS.assign(fleet="spring"), ages=ages, index=index).sum(), [7, *AGES])


def test_a_table_of_catches_with_an_age_and_a_length_is_no_key():
    with pytest.warns(mse.StudyWarning, match="not read: age, length"):
        assert list(mse.load_data([{"year": 2001, "catch": 5, "age": 3, "length": 40, "n": 9}])["quantity"]) == [
            "catch"
        ]


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("otoliths.csv", "year,length,age,n\n2001,20,1,8\n2001,20,2,2\n2001,30,1,1\n2001,30,2,3\n"),
        ("Age Length Keys.csv", "Year;Length (mm);a1;a2\n2001;200;8;2\n2001;300+;1;3\n"),
        ("age-length key.csv", "year,length,n,1,2\n2001,20,10,0.8,0.2\n2001,30,4,25,75\n"),
    ],
)
def test_keys_are_read_and_written_back(tmp_path, name, text):
    (file := tmp_path / name).write_text(text)
    rows = mse.load_data(file)
    assert set(rows["quantity"]) == {"age_length_keys"}
    assert_close(rows[["length", "bin", "value"]], [[20, 1, 8], [20, 2, 2], [30, 1, 1], [30, 2, 3]])
    assert mse.describe_data(file)[["missing", "total"]].values.tolist() == [[0, 14]]
    write_data(read_data(file), tmp_path / "copy")
    assert read_data(tmp_path / "copy") == read_data(file)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("year,age,n\n2001,1,8", "needs a length column"),
        ("year,length,age,n\n2001,,1,8", "line 2: the length is missing"),
        ("year,length,age,n\n2001,20,,0", "line 2: the age is missing"),
        ("year,length,age,n\n2001,20,1,", "line 2: the row has no number of fish"),
        ("year,length,age,n\n2001,20,1,8\n2001,20,1,8", "line 3: age_length_keys for 2001 is already given"),
    ],
)
def test_bad_keys_are_refused(tmp_path, text, message):
    (file := tmp_path / "age_length_keys.csv").write_text(text)
    with pytest.raises(mse.InputError, match=message):
        mse.load_data(file)


def test_vpa_returns_the_truth_from_lengths_and_a_key_with_ten_fish_in_each_class():
    stock, lengths = AgedStock(), np.arange(10, 80, 5)
    at_length = np.exp(-0.5 * ((lengths[:, None] - 9 * stock.ages - 8) / 7) ** 2)
    joint = stock.catch[:, None] * at_length / at_length.sum(axis=0)
    cells = pd.MultiIndex.from_product([stock.years, lengths], names=["year", "length"])
    data = {name: each for name, each in stock.data().items() if name != "catch_numbers"}
    data["catch"] = pd.DataFrame({"year": stock.years, "catch": stock.catch @ stock.weight})
    data["age_length_keys"] = pd.DataFrame(joint.reshape(-1, 7), cells, stock.ages).assign(n=10)
    with pytest.raises(mse.InputError, match="needs catch_numbers or ages, or lengths of its keys' years"):
        assess(data, "vpa")
    data["lengths"] = pd.Series(joint.sum(axis=2).ravel(), cells, name="n")
    fit = assess(data, "vpa", terminal_f=stock.level[-1], f_ages=[3, 6], first_age=1, plus_age=7)
    assert_close(fit["numbers"], stock.numbers, 1e-7)


def test_a_procedure_sees_those_ages_in_history():
    seen, fishery = [], changed(COD, {"data": {"lengths": LENGTHS, "age_length_keys": KEY}})
    run_one(fishery, spy(("ages",), lambda data: seen.append(data.ages[0, 0].copy())), observation={"ages": {"n": 50}})
    assert_close(seen[0], [0, *AGES, *[0] * 5])


def test_big_skates_ages_at_length(reference_data):
    """The expected numbers are summed from the file's rows of 9 + 2 × 16 values that give a length."""
    file = reference_data / "ss3/big_skate/BSKT2019_data.ss"
    lines = [words for line in file.read_text().splitlines() if len(words := line.partition("#")[0].split()) == 41]
    rows = (
        pd.DataFrame(lines[1:])
        .apply(pd.to_numeric)
        .rename(columns=lambda i: f"c{i}")
        .query("c0 > 0 and c2 > 0 and c6 > 0")
    )
    with warnings.catch_warnings(action="error"):
        keys = mse.load_data({"tables": [{"file": file, "holds": "age_length_keys"}]})
    assert set(keys["quantity"]) == {"age_length_keys"} and keys["value"].sum() > 1000
    assert_close(keys.groupby(["year", "length"])["value"].sum(), rows.groupby(["c0", "c6"])["c8"].sum())
