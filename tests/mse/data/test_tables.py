import datetime
import tomllib
import warnings

import numpy as np
import pandas as pd
import pytest
import xarray as xr
import xlwt
from hypothesis import given, settings, strategies as st

import mse
from mse.data.reading import read_data
from tests.commands import mse_command
from tests.fisheries import assert_close
from tests.manual import examples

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
        ('"year" "catch" "index"\n"1" 2001 310.5 1.92\n"2" 2002 355 NA\n', "utf-8"),
        ("Catch by year\n\n year catch index \n 2001 310.5 1.92\n 2002 355 NA\n", "utf-8"),
        ("sep=;\nSeason;Catch (kg);Index\n2001/02;310.500;1,92\n2002-2003;355 000;–\n;;\n", "utf-8"),
        ('date,,catch_kg,index\n31/12/2001,,"310,500",1.92\n1 Jul 2002,,"355,000.0",#N/A\n', "utf-16-le"),
        ("Date\tcatch_kg\tindex\n2001-12-31 00:00\t310'500\t1.92\n2002-12-31\t3.55E+05\t\n", "utf-8"),
        ("year  catch index\n2001  310．5  1.92\n2002  ３５５    NA\n", "utf-8"),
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
        ("year,catch\n1.5,3\n", "line 2: the year is missing or not whole"),
        ("year,catch,landings\n2001,3,3\n", "both hold catch"),
        ("year,catch\n1995-1999,3\n", "line 2: the year is missing or not whole"),
        ("year,catch\n1/2/95,3\n", "line 2: the year is missing or not whole"),
        ("year,catch\n34700,3\n", "line 2: the year is missing or not whole"),
        ("year,catch\nTotal 2001,3\n", "line 2: the year is missing or not whole"),
        ("year;catch\n2001;1,31,0\n", "line 2: catch '1,31,0' is not a number"),
        ("year;catch\n2001;1,5\n2002;2.5\n2003;1,310\n", "line 4: .* decimal comma or a thousands separator"),
        ("year,catch\n2001,-3\n", "line 2: catch is negative"),
        ("date,catch\n2001-01-31,3\n2001-01-31,4\n", "line 3: catch for 2001 is already given at .*line 2"),
        ("year," + ",".join(["x"] * 2001) + "\n2001,3\n", "2,002 columns"),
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
    long = pd.DataFrame({"year": 2001, "age": [1, 2, "3+"], "n": [10, 25, 15]})
    assert read_data(tmp_path) == read_data({"ages": long})
    assert [row.value for row in read_data(tmp_path).of("ages")] == [10, 25, 15]


def test_a_depletion_in_percent_does_not_stop_the_catches(tmp_path):
    (tmp_path / "stock.csv").write_text("year,catch,depletion\n2001,5,45%\n")
    with pytest.warns(mse.StudyWarning, match="is not read"):
        assert list(mse.load_data(tmp_path / "stock.csv")["quantity"]) == ["catch"]


def values(source, folder=None):
    records = read_data(source, folder) if folder else read_data(source)
    return {(row.quantity, row.year, row.fleet, row.bin): row.value for row in records.all()}


def test_points_that_may_be_thousands_are_warned_of_and_a_setting_decides(tmp_path):
    with pytest.warns(mse.StudyWarning, match="read as decimal points"):
        assert read(tmp_path, "year;catch\n2001;1.310\n") == {("catch", 2001): 1.31}
    assert [*values({"tables": [{"file": "data.csv", "decimal": ","}]}, tmp_path).values()] == [1310]


def test_a_short_row_between_spaces_is_warned_of(tmp_path):
    with pytest.warns(mse.StudyWarning, match="line 2: the row is short"):
        read(tmp_path, "year catch index\n2001 1.92\n")


def test_code_pages(tmp_path):
    (tmp_path / "a.csv").write_bytes("year,fleet,catch\n2001,Łódź,3\n".encode("cp1250"))
    assert values({"tables": [{"file": "a.csv", "encoding": "cp1250"}]}, tmp_path) == {("catch", 2001, "Łódź", None): 3}
    (tmp_path / "a.csv").write_bytes("year,fleet,catch\n2001,Sète,3\n".encode("cp1252"))
    with pytest.warns(mse.StudyWarning, match="Windows-1252"):
        assert values("a.csv", tmp_path) == {("catch", 2001, "Sète", None): 3}


BY_FLEET = {("catch", 2001, "trawl", None): 5, ("catch", 2002, "trawl", None): 6, ("catch", 2002, "line", None): 2}


def test_a_column_for_each_fleet(tmp_path):
    (file := tmp_path / "landings.csv").write_text("year,trawl,line (kg)\n2001,5,\n2002,6,2000\n2003,7,\n")
    with pytest.warns(mse.StudyWarning, match="read as fleets: trawl, line"):
        records = read_data(file)
        assert values(file) == BY_FLEET | {("catch", 2003, "trawl", None): 7}
    assert [(row.year, row.fleet) for row in records.blanks] == [(2003, "line")]


@pytest.mark.parametrize("heading", ["Total", "TAC", "line (lb)", "trawl"])
def test_a_column_that_may_be_no_fleet_is_refused(tmp_path, heading):
    (tmp_path / "catch.csv").write_text(f"year,trawl,seine,{heading}\n2001,5,1,6\n")
    with pytest.raises(mse.InputError, match="may be no fleet"):
        read_data(tmp_path)


def write_workbook(path, sheets):
    if path.suffix != ".xls":
        with pd.ExcelWriter(path, engine="odf" if path.suffix == ".ods" else "openpyxl") as book:
            for name, rows in sheets.items():
                pd.DataFrame([dict(enumerate(row)) for row in rows], dtype=object).to_excel(
                    book, sheet_name=name, header=False, index=False
                )
        return path
    book, dated = xlwt.Workbook(), xlwt.easyxf(num_format_str="yyyy-mm-dd")
    for name, rows in sheets.items():
        sheet = book.add_sheet(name)
        for i, row in enumerate(rows):
            for j, cell in enumerate(row):
                sheet.write(i, j, cell, *[dated] * isinstance(cell, datetime.date))
    book.save(path)
    return path


@pytest.mark.parametrize("suffix", [".xlsx", ".xls", ".ods"])
def test_workbooks(tmp_path, suffix):
    sheets = {
        "Read me": [["Landings by year"]],
        "Landings": [
            ["Cod"],
            [],
            [None, "Year", "Gear", "Catch (t)"],
            [None, 2001, "trawl", 5],
            [None, 2002, "trawl", 6],
            [None, "2002/03", " line ", 2],
        ],
        "index": [["date", "cpue"], [datetime.datetime(2001, 6, 30), 1.234]],
        "Ages": [["year", 1, 2, "3+"], [2001, 10, 25, 15]],
    }
    ages = {("ages", 2001, None, age): count for age, count in {1: 10, 2: 25, 3: 15}.items()}
    assert values(write_workbook(tmp_path / f"a{suffix}", sheets)) == BY_FLEET | ages | {
        ("index", 2001, None, None): 1.234
    }
    assert values(write_workbook(tmp_path / f"b{suffix}", {"Sheet1": sheets["Landings"]})) == BY_FLEET
    sheets["Landings"][4][3] = "lots"
    with pytest.raises(mse.InputError, match=r"sheet 'Landings', row 5: Catch \(t\) 'lots' is not a number"):
        read_data(write_workbook(tmp_path / f"c{suffix}", sheets))


def test_workbooks_that_are_ambiguous_damaged_or_vast_are_refused(tmp_path):
    import openpyxl

    table = [["year", "catch"], [2001, 5]]
    with pytest.raises(mse.InputError, match="the sheets old, new all hold tables"):
        read_data(file := write_workbook(tmp_path / "a.xlsx", {"old": table, "new": table}))
    assert len(values({"tables": [{"file": file, "sheet": "new"}]})) == 1
    book = openpyxl.load_workbook(file)
    book["new"]["XFD1000000"] = 1
    book.save(file)
    with pytest.raises(mse.InputError, match="runs to cell XFD1000000"):
        read_data(file)
    file.write_bytes(file.read_bytes()[:900])
    with pytest.raises(mse.InputError, match="cannot be read as a workbook"):
        read_data(file)


def test_in_a_folder_a_text_file_comes_before_its_workbook(tmp_path):
    (tmp_path / "catch.csv").write_text("year,catch\n2001,5\n")
    for name in ("catch", "index"):
        write_workbook(tmp_path / f"{name}.xlsx", {"Sheet1": [["year", name], [2001, 9]]})
    assert list(values(tmp_path).values()) == [5, 9]


def test_pandas_and_xarray_objects():
    catch = xr.DataArray(
        [[5000, np.nan], [6000, 2000]],
        {"year": [2001, 2002], "fleet": ["trawl", "line"]},
        name="landings",
        attrs={"units": "kg"},
    )
    ages = xr.DataArray([[10, np.nan]], {"year": [2001], "age": [1, 2]})
    assert values(catch) == values({"catch": catch}) == BY_FLEET and not read_data(catch).blanks
    assert values(xr.Dataset({"catch": catch, "ages": ages})) == BY_FLEET | {("ages", 2001, None, 1): 10}
    assert values((catch.to_series().dropna() / 1000).rename("catch")) == BY_FLEET
    for index in (pd.date_range("2001", periods=1), pd.period_range("2001", periods=1, freq="Y")):
        assert values(pd.DataFrame({"catch": [5]}, index)) == {("catch", 2001, None, None): 5}


def test_a_data_file_maps_what_cannot_be_guessed(tmp_path):
    (tmp_path / "a.csv").write_text(
        "Saison;Run;Chalut N;Chalut S;Ligne;TAC\n2000/01;base;2;3;;9\n2000/01;low;1;1;;9\n2001/02;base;2,5;3,5;2;9\n"
    )
    (tmp_path / "data.toml").write_text(
        '[[tables]]\nfile = "a.csv"\nholds = "catch"\ncolumns.year = "saison"\nseason = "last"\nonly.Run = "base"\n'
        'fleets = { trawl = ["Chalut N", "Chalut S"], line = "Ligne" }\n'
    )
    assert values(tmp_path / "data.toml") == BY_FLEET
    assert "trawl" in mse_command("data", tmp_path / "data.toml").stdout


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"columns": {"catch": "totl"}}, "no column 'totl'. Did you mean 'total'"),
        ({"columns": {"cach": "total"}}, r"tables\[0\].columns: .* Did you mean 'catch'"),
        ({"columns": {"catch": "total", "index": "Total"}}, "given twice"),
        ({"columns": {"catch": "total"}, "scale": {"index": 2}}, "no index to scale"),
        ({"columns": {"catch": "total"}, "only": {"year": 1990}}, "no row has year = 1990"),
        ({"columns": {"catch": "total"}, "year": 2001}, "remove `year`"),
        ({"fleets": {"a": "total"}}, "say what the fleets' columns hold"),
        ({"sheet": "a"}, "only a workbook"),
        ({"encoding": "runes"}, "no encoding 'runes'"),
        ({"file": "b.csv"}, r"tables\[0\].file: there is no file"),
    ],
)
def test_a_bad_mapping_is_refused(tmp_path, given, message):
    (tmp_path / "a.csv").write_text("year,total\n2001,5\n")
    with pytest.raises(mse.InputError, match=message):
        read_data({"tables": [{"file": "a.csv"} | given]}, tmp_path)


def test_pacific_hake_loads_unedited_with_the_manuals_mapping(reference_data):
    folder, tables = reference_data / "pacific_hake", tomllib.loads(examples("docs/data.md", "toml")[0])["tables"]
    others = [file for file in folder.glob("*-age-proportions.csv") if file.name != tables[2]["file"]]
    tables += [tables[2] | {"file": file.name, "fleet": file.name[:6]} for file in others]
    assert {table["file"] for table in tables} == {file.name for file in folder.glob("*.csv")}
    found = values({"tables": tables}, folder)
    landings = pd.read_csv(folder / "landings-tac-history.csv", index_col="Year").drop(2026)
    caught = [sum(found["catch", year, fleet, None] for fleet in ("us", "canada")) for year in landings.index]
    assert_close(caught, landings.loc[:, ~landings.columns.str.endswith("TAC")].sum(axis=1))
    keys = [("index", 1995, "acoustic", None), ("index_cv", 1995, "acoustic", None), ("ssb", 2024, None, None)]
    assert_close([found[key] for key in keys], [1_318_030, 0.0859, 1_884_950])
    assert_close([found["ages", 1989, "us", 2], found["maturity", 2025, None, 2]], [7 * 0.053417191883028, 0.261], 1e-6)


def test_a_study_file_from_notepad_opens(tmp_path):
    study = mse.init(tmp_path)
    text = study.read_text().replace("Quickstart", "Morue à Sète").replace("\n", "\r\n")
    for encoding in ("utf-8-sig", "utf-16"):
        study.write_bytes(text.encode(encoding))
        assert mse.load_study(study).title.startswith("Morue à Sète")
    study.write_text("a = " + "[" * 5000)
    with pytest.raises(mse.InputError, match="nested too deeply"):
        mse.load_study(study)


LOCALES = [(",", ".", ""), (",", ".", ","), (";", ",", "."), (";", ",", "\u00a0"), ("\t", ".", "'"), ("\t", ",", "")]


@settings(max_examples=100)
@given(st.lists(st.integers(0, 10**9), min_size=1, max_size=4), st.sampled_from(LOCALES), st.sampled_from([1, 2, 4]))
def test_numbers_survive_any_locale(tmp_path_factory, numbers, locale, digits):
    (delimiter, mark, thousands), catches = locale, [each / 10**digits for each in numbers]
    cells = [f"{each:,.{digits}f}".translate({ord(","): thousands, ord("."): mark}) for each in catches]
    text = f"year{delimiter}catch\n" + "".join(f'{2001 + i}{delimiter}"{cell}"\n' for i, cell in enumerate(cells))
    assert list(read(tmp_path_factory.mktemp("locale"), text).values()) == catches


WORDS = [
    "year",
    "catch",
    "index",
    "age",
    "n",
    "fleet",
    "cv",
    "date",
    "2001",
    "2002",
    "1.5",
    "1,500",
    "3+",
    "NA",
    "",
    '"',
    "#",
    "-1",
    "1e999",
    "²",
    "٣",
]


@settings(max_examples=500)
@given(
    st.lists(st.lists(st.sampled_from(WORDS) | st.text(max_size=3), max_size=4), max_size=4),
    st.sampled_from([[], ["year", "catch"], ["year", "a", "b"], ["year", "1", "2"], ["year", "age", "n"]]),
    st.sampled_from(",;\t "),
    st.sampled_from(["data", "catch", "ages", "maturity"]),
)
def test_any_text_gives_numbers_or_a_refusal_that_names_the_file(tmp_path_factory, rows, header, delimiter, name):
    file = tmp_path_factory.mktemp("any") / f"{name}.csv"
    file.write_text("\n".join(map(delimiter.join, [header, *rows])), encoding="utf-8")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", mse.StudyWarning)
            assert all(0 <= value < np.inf for value in values(file).values())
    except mse.InputError as error:
        assert file.name in str(error)


def test_a_column_of_nothing_but_possible_decimals_is_warned_of(tmp_path):
    with pytest.warns(mse.StudyWarning, match="catch was read as thousands, since other columns mark decimals by ','"):
        assert read(tmp_path, "year;catch;index\n2001;1.310;0,5\n")["catch", 2001] == 1310
    with warnings.catch_warnings(action="error"):
        assert read(tmp_path, "year;catch;index\n2001;1.310;0,5\n2002;950;1\n")["catch", 2001] == 1310


@pytest.mark.parametrize(("mark", "cell"), [(",", "1.5"), (".", "1,5"), (",", "1,310.5")])
def test_a_stated_decimal_mark_refuses_the_other(tmp_path, mark, cell):
    (tmp_path / "a.csv").write_text(f"year;catch\n2001;7\n2002;{cell}\n")
    with pytest.raises(mse.InputError, match=f"line 3: catch '{cell}' is not a number"):
        read_data({"tables": [{"file": "a.csv", "decimal": mark}]}, tmp_path)


def test_a_no_break_space_makes_no_second_fleet(tmp_path):
    (tmp_path / "a.csv").write_text("year,fleet,catch\n2001,long line,3\n2002,long\u00a0line,4\n", "utf-8")
    assert {key[2] for key in values("a.csv", tmp_path)} == {"long line"}


def test_a_plus_group_in_a_column_of_ages(tmp_path):
    (tmp_path / "a.csv").write_text("year,age,n\n2001,14,3\n2001,15+,4\n")
    assert values("a.csv", tmp_path) == {("ages", 2001, None, 14): 3, ("ages", 2001, None, 15): 4}


def test_a_file_that_may_not_be_opened_is_refused(tmp_path, monkeypatch):
    def denied(*_, **__):
        raise PermissionError(13, "Permission denied")

    (file := tmp_path / "a.csv").write_text("year,catch\n2001,3\n")
    monkeypatch.setattr(type(file), "open", denied)
    with pytest.raises(mse.InputError, match=r"cannot be read \(Permission denied\)"):
        read_data(file)


@pytest.mark.parametrize(
    ("label", "name", "message"),
    [("species", "cdo", "no species 'cdo'. Did you mean 'cod'"), ("fleet", "trwl", "no fleet 'trwl' .* 'trawl'")],
)
def test_a_name_that_the_fishery_lacks_is_refused(tmp_path, label, name, message):
    study, file = mse.init(tmp_path), tmp_path / "catch.csv"
    pd.read_csv(file).assign(**{label: name}).to_csv(file, index=False)
    with pytest.raises(mse.InputError, match=f"catch.csv, line 2: .*{message}"):
        mse.check(study)
