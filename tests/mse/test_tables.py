import pandas as pd
import pytest

import mse
from mse.tables.reading import read_data

CLEAN = {("catch", 2001): 310.5, ("catch", 2002): 355, ("index", 2001): 1.92}


def read(tmp_path, text, encoding="utf-8"):
    (tmp_path / "data.csv").write_bytes(text.encode(encoding))
    return {(row.quantity, row.year): row.value for row in read_data("data.csv", tmp_path).all()}


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("year,catch,index\n2001,310.5,1.92\n2002,355,\n", "utf-8"),
        ("Year, Landings (t), CPUE\r\n2002, 355, NA\r\n2001, 310.5, 1.92", "utf-8-sig"),
        ("yr\tcatch_kg\tindex\n2001.0\t310500\t1.92\n\n2002\t355000\t-\n", "utf-16"),
        ("Cod, north\n# from logbooks\nyear;catch;index;\n2001;310,5;1,92;\n2002;355;;\n", "utf-8"),
        ('"","year","catch","index"\n"1",2001,310.5,1.92\n"2",2002,355,NA\n', "utf-8"),
        ("year  catch index\n2001  310.5  1.92\n2002  355    NA\n", "utf-8"),
    ],
)
def test_ordinary_files_read_as_a_clean_one(tmp_path, text, encoding):
    assert read(tmp_path, text, encoding) == CLEAN


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("year,catch\n2001,1,310\n", "line 2: the row has more cells"),
        ("year;catch\n2001;1,310\n", "line 2: .* decimal comma or a thousands separator"),
        ("year,catch\n2001,lots\n", "line 2: catch 'lots' is not a number"),
        ("year,catch\n2001.5,3\n", "line 2: the year is missing or not whole"),
        ("year,catch,landings\n2001,3,3\n", "both hold catch"),
        ("2001,310\n", "no header"),
        ("", "no header"),
    ],
)
def test_doubtful_files_are_refused(tmp_path, text, message):
    with pytest.raises(mse.InputError, match=message):
        read(tmp_path, text)


def test_a_column_that_is_not_read_is_named(tmp_path):
    with pytest.warns(mse.StudyWarning, match="not read: catch_lb"):
        assert read(tmp_path, "year,index,catch_lb\n2001,2,3\n") == {("index", 2001): 2}


def test_wide_and_long_compositions_agree(tmp_path):
    (tmp_path / "ages.csv").write_text("year,n,1,2,3+\n2001,50,0.2,0.5,0.3\n")
    long = pd.DataFrame({"year": 2001, "age": [1, 2, 3], "n": [10, 25, 15]})
    assert read_data(tmp_path) == read_data({"ages": long})
    assert [row.value for row in read_data(tmp_path).of("ages")] == [10, 25, 15]


def test_a_depletion_in_percent_does_not_stop_the_catches(tmp_path):
    (tmp_path / "stock.csv").write_text("year,catch,depletion\n2001,5,45%\n")
    with pytest.warns(mse.StudyWarning, match="is not read"):
        assert list(mse.load_data(tmp_path / "stock.csv")["quantity"]) == ["catch"]
