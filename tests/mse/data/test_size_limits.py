"""Past each limit in docs/data.md, the refusal is quick and says what the limit is."""

import contextlib
import time
import zipfile

import numpy as np
import pandas as pd
import pytest

import mse
from mse.data.reading import read_data
from mse.study.study import validated
from tests.fisheries import COD
from tests.mse.data.test_tables import write_workbook

MB = 2**20


@contextlib.contextmanager
def quickly_refused(message):
    start = time.process_time()
    with pytest.raises(mse.InputError, match=message):
        yield
    assert time.process_time() - start < 3


@pytest.mark.parametrize(("name", "most"), [("a.csv", 200), ("a.xlsx", 200), ("data.ss", 200), ("a.toml", 50)], ids=str)
def test_a_large_file(tmp_path, name, most):
    with (tmp_path / name).open("wb") as file:
        file.truncate((most + 1) * MB)
    with quickly_refused(f"{name}: it is {most + 1} MB, and the most is {most}"):
        read_data(tmp_path / name)


def test_a_workbook_that_unpacks_to_too_much(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.xlsx", "w") as archive:
        archive.writestr("sheet.xml", "")
        archive.getinfo("sheet.xml").file_size = 1025 * MB
    with quickly_refused("unpacks to over 1 GB"):
        read_data(tmp_path / "a.xlsx")


def test_too_many_rows_or_columns(tmp_path):
    (file := tmp_path / "a.csv").write_text("year,catch\n" + "1,1\n" * 2_000_001)
    for source in (file, pd.DataFrame(np.ones((2_000_001, 2), "int8"), columns=["year", "catch"])):
        with quickly_refused("rows, and the most is 2,000,000"):
            read_data(source)
    rows = [["year", *map(str, range(2000))], ["2001", *["1"] * 2000]]
    file.write_text("\n".join(map(",".join, [*rows, *rows[1:] * 5000])))
    for source in (file, write_workbook(tmp_path / "a.xlsx", {"lengths": rows})):
        with quickly_refused("2,001 columns, and the most is 2,000"):
            read_data(source)


@pytest.mark.parametrize(
    ("text", "within", "beyond", "message"),
    [
        ("year,catch\n{},1\n2020,1\n", 21, 19, "line 2: its year is 19, .* at most 2,000 years"),
        ("year,age,n\n2001,{},1\n", 1000, 1001, "line 2: the age is 1001, and the most is 1,000"),
    ],
)
def test_years_and_ages_in_data(tmp_path, text, within, beyond, message):
    (file := tmp_path / "a.csv").write_text(text.format(within))
    assert read_data(file).all()
    file.write_text(text.format(beyond))
    with quickly_refused(message):
        read_data(file)


@pytest.mark.parametrize(("depth", "message"), [(30, "unknown key"), (31, "the most is 30"), (5000, "the most is 30")])
def test_nesting(tmp_path, depth, message):
    (tmp_path / "a.toml").write_text("a = " + "[" * depth + "]" * depth)
    with quickly_refused(message):
        mse.load_study(tmp_path / "a.toml")


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("years", 1001, "years: .* 1000"),
        ("replicates", 10_000_001, "replicates: .* 10000000"),
        ("max_replicates", 10_000_001, "max_replicates: .* 10000000"),
        ("species.cod.max_age", 501, "max_age .* 500, not 501"),
        ("first_year", 24, "2,000 years"),
    ],
)
def test_a_studys_numbers(key, value, message):
    with quickly_refused(message):
        mse.load_study("quickstart", {key: value})


@pytest.mark.parametrize(
    ("models", "rules", "message"), [(10_001, 1, "at most 10,000"), (1001, 1000, "1,001,000 pair")]
)
def test_a_studys_grids(models, rules, message):
    model = {"model": COD, "grid": {"species.cod.recruitment.r0": [*range(1, models + 1)]}}
    procedure = {"control": {"rule": "constant_catch"}, "grid": {"control.catch": [*range(rules)]}}
    with quickly_refused(message):
        validated({"operating_models": {"cod": model}, "procedures": {"quota": procedure}})
