"""Ordinary layouts of tables. Whatever is combined, reinterpreted or left unread is said."""

import math
import warnings

import pandas as pd
import pytest

import mse
from mse.data.reading import read_data
from mse.settings import resolved
from tests.mse.data.test_classes_and_cvs import folder_of
from tests.mse.data.test_tables import write_workbook


def read(source):
    """The values by quantity, with fleet if any, and then by year, with class if any; and the warnings."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        records = read_data(source)
    with warnings.catch_warnings(action="error"):
        assert read_data(resolved(records)) == records, "a stored study must read back"
    found = {}
    for row in records.all():
        name = " ".join(filter(None, (row.quantity, row.species, row.fleet, row.region)))
        found.setdefault(name, {})[row.year if row.bin is None else (row.year, row.bin)] = round(row.value, 9)
    return found, "\n".join(str(each.message) for each in caught)


def assert_read(source, expected, message):
    found, told = read(source)
    assert found == expected
    assert message in told and bool(message) == bool(told)


CATCH, INDEX = {2001: 5, 2002: 6}, {2001: 1.5, 2002: 2.5}
BY_AGE = {(2001, 1): 10, (2001, 2): 30, (2002, 1): 20, (2002, 2): 40}


@pytest.mark.parametrize(
    ("name", "text", "expected", "message"),
    [
        ("catch", "year,trawl\n2001,5\n2002,6\n", {"catch trawl": CATCH}, "read as fleets: trawl"),
        ("catch", "year,trawl_kg,notes\n2001,5000,new\n2002,6000,\n", {"catch trawl": CATCH}, "not read: notes"),
        ("catch", "year,tonnes\n2001,5\n2002,6\n", {"catch": CATCH}, "tonnes was read as catch"),
        ("catch", "year,Total (kg)\n2001,5000\n2002,6000\n", {"catch": CATCH}, "was read as catch"),
        ("catch", "year,fleet,kg\n2001,a,5000\n2002,a,6000\n", {"catch a": CATCH}, "kg was read as catch"),
        ("effort", "year,area,line\n2001,n,5\n2002,n,6\n", {"effort line n": CATCH}, "fleets: line"),
        ("index", "year,survey\n2001,1.5\n2002,2.5\n", {"index": INDEX}, "survey was read as index"),
        (
            "index",
            "year,eggs,cv\n2001,1.5,0.2\n2002,2.5,\n",
            {"index eggs": INDEX, "index_cv eggs": {2001: 0.2}},
            "eggs",
        ),
    ],
)
def test_a_single_column_of_any_name(tmp_path, name, text, expected, message):
    assert_read(folder_of(tmp_path, **{name: text}), expected, message)


def test_several_indices_or_catches_side_by_side():
    row = {"year": 2001, "landings": 5, "discards": 1, "catch": 6, "cpue_a": 2, "cpue_b": 3, "cpue_b_cv": 0.5}
    expected = {"catch": 5, "discards": 1, "total_catch": 6, "index a": 2, "index b": 3, "index_cv b": 0.5}
    assert_read([row], {name: {2001: value} for name, value in expected.items()}, "read as total_catch")


def test_countries_are_not_taken_for_units_or_errors(tmp_path):
    expected = {f"catch {country}": {2001: 5} for country in ("NO", "SE", "MT")}
    assert_read(folder_of(tmp_path, catch="year,NO,SE,MT\n2001,5,5,5\n"), expected, "fleets: NO, SE, MT")


@pytest.mark.parametrize("heading", ["TAC", "catch_lb", "thousand tonnes", "trawl (lb)"])
def test_a_single_column_of_something_else_is_refused(tmp_path, heading):
    with pytest.raises(mse.InputError, match="may be no fleet"):
        read_data(folder_of(tmp_path, catch=f"year,{heading}\n2001,5\n"))


@pytest.mark.parametrize(
    ("name", "text", "expected", "message"),
    [
        ("a", "year,2001,2002\nCatch (kg),5000,6000\nindex,1.5,2.5\n", {"catch": CATCH, "index": INDEX}, ""),
        ("a", "year,2001,2002\ncatch,2001,2002\n", {"catch": {2001: 2001, 2002: 2002}}, ""),
        ("a", "Cod\n;2001/02;2002/03\ncpue;1,5;2,5\ncv;0,2;\n", {"index": INDEX, "index_cv": {2001: 0.2}}, ""),
        ("a", "fleet,quantity,2001,2002\na,catch,5,6\nb,index,1.5,2.5\n", {"catch a": CATCH, "index b": INDEX}, ""),
        ("a", "quantity,age,2001,2002\ncatch.n,1,10,20\ncatch.n,2,30,40\n", {"catch_numbers": BY_AGE}, "catch.n as"),
        ("a", "length_mm,2001,2002\n10,10,20\n20,30,40\n", {"lengths": BY_AGE}, "read as lengths"),
        ("catch", "fleet,2001,2002\na,5,6\nTotal,5,6\n", {"catch a": CATCH}, "line 3: this row is a total"),
        ("catch", "fleet,2001,2002,Mean\na,5,6,5.5\n", {"catch a": CATCH}, "not read: Mean"),
        ("catch", "fleet,unit,2001,2002\na,kg,5000,6000\n", {"catch a": CATCH}, ""),
        ("catch", "2002,2001,fleet\n6,5,a\n", {"catch a": CATCH}, ""),
        ("catch", "2001,2002,2003\n5,6,7\n", {"catch": CATCH | {2003: 7}}, ""),
        ("catch_numbers", "age,X2001,X2002\n1,10,20\n2+,30,40\n", {"catch_numbers": BY_AGE}, ""),
        ("catch_numbers", '"2001" "2002" "2003"\n"1" 10 20 NA\n"2" 30 40 NA\n', {"catch_numbers": BY_AGE}, ""),
        ("ages", "year,2001,2002\n1,1,1\n2,3,2\nn,40,60\n", {"ages": BY_AGE}, ""),
        ("index_at_age", "survey,age,2001,2002\na,1,10,20\na,2,30,40\n", {"index_at_age a": BY_AGE}, ""),
    ],
)
def test_years_as_columns(tmp_path, name, text, expected, message):
    assert_read(folder_of(tmp_path, **{name: text}) / f"{name}.csv", expected, message)


def test_years_as_columns_in_a_frame_a_workbook_and_a_data_file(tmp_path):
    assert_read(
        {"catch_numbers": pd.DataFrame({2001: [10, 30], 2002: [20, 40]}, [1, 2])}, {"catch_numbers": BY_AGE}, ""
    )
    rows = [["run", "what", 2001, 2002], ["a", "Landed weight", 5, 6], ["b", "Landed weight", 1, 1]]
    table = {"file": write_workbook(tmp_path / "a.xlsx", {"s": rows}), "only": {"run": "a"}}
    assert_read({"tables": [table | {"columns": {"catch": "Landed weight"}}]}, {"catch": CATCH}, "")


@pytest.mark.parametrize(
    ("name", "text", "expected", "message"),
    [
        (
            "a",
            "time,catch,index\n2001.75,5,1.5\n2002.25,6,2.5\n",
            {"catch": CATCH, "index": INDEX} | {f"survey_{end}": {2001: 0.75, 2002: 0.25} for end in ("start", "end")},
            "as 2001 for 2001.75",
        ),
        ("a", "year,catch\n2001,2\n2001.5,3\n2002,5\n2002.5,1\n", {"catch": CATCH}, "catch in each year were summed"),
        ("a", "year,month,catch\n2001,1,2\n2001,7,3\n2002,1,6\n", {"catch": CATCH}, "they are complete: 2002"),
        ("a", "date,catch\n2001-01-31,5\n2002-01-31,4\n2002-02-28,\n", {"catch": {2001: 5}}, "summed"),
        (
            "a",
            "year,month,index,cv\n2001,3,30,0.1\n2001,9,20,0.2\n",
            {"index": {2001: 25}, "index_cv": {2001: math.hypot(3, 4) / 50}},
            "were averaged",
        ),
        ("a", "year,trip,mean_length,n\n2001,a,30,1\n2001,b,40,3\n", {"mean_length": {2001: 37.5}}, "weighted by n"),
        ("ages", "year,1,2\n2001,4,10\n2001,6,20\n2002,20,40\n", {"ages": BY_AGE}, "samples of ages in each year were"),
        ("ages", "year,n,1,2\n2001,10,1,0\n2001,30,0,1\n2002,60,1,2\n", {"ages": BY_AGE}, "summed"),
        ("a", "year,sample,length,n\n2001,a,20,3\n2001,b,20,3\n", {"lengths": {(2001, 20): 6}}, "summed"),
    ],
)
def test_decimal_years_and_several_rows_in_a_year(tmp_path, name, text, expected, message):
    assert_read(folder_of(tmp_path, **{name: text}) / f"{name}.csv", expected, message)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("catch", "year,catch\n2001,5\n2001,6\n"),
        ("catch", "year,run,catch\n2001,base,5\n2001,high,6\n"),
        ("catch", "year,quarter,catch\n2001,1,5\n2001,2,6\n2001,all,11\n"),
        ("catch", "year,quarter,catch\n2001,1,5\n2001,2,6\n2001,,11\n"),
        ("ages", "year,1,2\n2001,4,10\n2001,4,10\n"),
        ("ages", "year,sex,1,2\n2001,f,4,10\n2001,m,1,1\n2001,total,5,11\n"),
        ("maturity", "year,month,1,2\n2001,1,0,1\n2001,2,1,1\n"),
    ],
)
def test_repeats_that_may_count_twice_are_refused(tmp_path, name, text):
    with pytest.raises(mse.InputError, match="for 2001 is already given"):
        read(folder_of(tmp_path, **{name: text}))


LENGTHS = {(2001, 20): 2, (2001, 21): 0, (2001, 22): 1}


@pytest.mark.parametrize(
    ("name", "text", "expected", "message"),
    [
        ("a", "year,length\n2001,20\n2001,20.9\n2001,22.1\n", {"lengths": LENGTHS}, "3 were counted as lengths"),
        (
            "a",
            "date,id,length_mm\n2001-03-01,1,200\n2001-03-01,2,200\n2001-04-01,3,220\n",
            {"lengths": LENGTHS},
            "1 cm",
        ),
        (
            "ages",
            "year,age,sex\n2001,1,f\n2001,1,m\n2001,,f\n",
            {"ages": {(2001, 1): 2}},
            "1 with no age were left out",
        ),
        (
            "a",
            "year,length,age\n2001,20,1\n2001,20,2\n2001,22,2\n",
            {"lengths": LENGTHS, "ages": {(2001, 1): 1, (2001, 2): 2}},
            "counted as ages",
        ),
        (
            "lengths",
            "year,length\n" + "".join(f"2001,{length}\n" for length in (10, 15, 20, 25, 35)),
            {"lengths": {(2001, length): int(length != 30) for length in range(10, 40, 5)}},
            "classes of 5 cm",
        ),
    ],
)
def test_a_row_for_each_fish(tmp_path, name, text, expected, message):
    assert_read(folder_of(tmp_path, **{name: text}) / f"{name}.csv", expected, message)


def classes_of(source):
    with warnings.catch_warnings(record=True, action="always") as caught:
        rows = read_data(source).of("lengths")
    return [(row.bin, row.upper, row.value) for row in rows if row.value], " ".join(str(w.message) for w in caught)


@pytest.mark.parametrize(
    ("heading", "lengths", "copies", "starts", "width", "message"),
    [
        ("length", [17.5, 22.5, 32.5], 7, [15, 20, 30], 5, "taken as the midpoints"),
        ("length_mm", [175, 225, 275, 325, 375], 1, [15, 20, 25, 30, 35], 5, "taken as the midpoints"),
        ("length", [10, 12.5, 15], 7, [10, 12.5, 15], 2.5, "where the classes begin"),
        ("length", [11, 14, 17], 7, [11, 14, 17], 3, "where the classes begin"),
        ("length", [17.5, 22.5, 32.5], 1, [17, 22, 32], 1, "classes of 1 cm"),
        ("length", [15, 20, 26], 9, [15, 20, 26], 1, "Most are empty"),
        ("length_mid", [20, 24], 2, [18, 22], 4, "their midpoints"),
    ],
)
def test_single_fish_show_the_width_of_their_classes(heading, lengths, copies, starts, width, message):
    classes, told = classes_of(pd.DataFrame({"year": 2001, heading: lengths * copies}))
    assert classes == [(start, start + width, copies) for start in starts]
    assert message in told


@pytest.mark.parametrize(
    "text",
    [
        "year,length_mid,count\n2001,2.5,1\n2001,7.5,2\n2001,17.5,3\n",
        "Year,Mid length (mm),n\n2001,25,1\n2001,75,2\n2001,175,3\n",
        "mid_length,2001,2002\n2.5,1,0\n7.5,2,0\n17.5,3,0\n",
        "year,length_mid,length,n\n2001,2.5,0-5,1\n2001,7.5,5-10,2\n2001,17.5,15-20,3\n",
    ],
)
def test_a_column_of_midpoints(tmp_path, text):
    classes, told = classes_of(folder_of(tmp_path, lengths=text))
    assert classes == [(0, 5, 1), (5, 10, 2), (15, 20, 3)]
    assert "midpoints of classes of 5 cm" in told or "not read: length_mid" in told


@pytest.mark.parametrize("lengths", [[12.5], [2.5, 7.5, 15]])
def test_midpoints_that_show_no_width_need_one(lengths):
    table = pd.DataFrame({"year": 2001, "length_mid": lengths, "n": 1})
    with pytest.raises(mse.InputError, match=r"too few or too uneven.*class_width"):
        read_data(table)
    assert classes_of({"tables": [{"file": table, "class_width": 5}]})[0] == [(x - 2.5, x + 2.5, 1) for x in lengths]


@pytest.mark.parametrize(
    ("files", "expected", "message"),
    [
        ({"a": "timeC,obsC\n2001,5\n2002,6\n", "b": "timeI,obsI\n2001,1.5\n2002,2.5\n"}, {"index": INDEX}, ""),
        ({"a": "timeC,obsC,timeI,obsI\n2001,5,2002,2.5\n2002,6,NA,NA\n"}, {"index": {2002: 2.5}}, ""),
        (
            {"a": "timeC,obsC,timeI1,obsI1,timeI2,obsI2\n2001,5,2001,1.5,2002,7\n2002,6,2002,2.5,,\n"},
            {"index I1": INDEX, "index I2": {2002: 7}},
            "",
        ),
        (
            {"a": "year,catch\n2001,5\n2002,6\n", "b": "Year,Biomass,CV (%),Ship\n2001,1.5,20,A\n2002,2.5,30,B\n"},
            {"index": INDEX, "index_cv": {2001: 0.2, 2002: 0.3}},
            "Biomass was read as index",
        ),
    ],
)
def test_spicts_headings_and_a_biomass_with_a_cv(tmp_path, files, expected, message):
    assert_read(folder_of(tmp_path, **files), {"catch": CATCH} | expected, message)


def test_counted_fish_with_no_length_are_named(tmp_path):
    folder = folder_of(tmp_path, lengths="year,length,n\n2001,20,7\n2001,,9\n")
    assert_read(folder, {"lengths": {(2001, 20): 7}}, "line 3: fish with no length were left out")


def test_fish_of_which_only_some_are_aged_give_a_key():
    fish = pd.DataFrame({"year": 2001, "length": [20, 21, 23, 26, 27], "age": [1, None, None, 2, None]})
    with pytest.warns(mse.StudyWarning, match="in classes of 5 cm"):
        records = read_data({"tables": [{"file": fish, "class_width": 5}]})
    assert [(row.bin, row.upper, row.value) for row in records.of("lengths")] == [(20, 25, 3), (25, 30, 2)]
    assert {row.bin: row.value for row in records.seen("ages", "cod")} == pytest.approx({1: 2 * 3 / 5, 2: 2 * 2 / 5})


def test_a_column_that_may_count_fish_is_not_passed_over(tmp_path):
    file = folder_of(tmp_path, lengths="year,length,antall\n2001,20,7\n2001,21,9\n") / "lengths.csv"
    with pytest.raises(mse.InputError, match="'antall' may hold the lengths"):
        read_data(file)
    table = {"file": file, "ignore": ["antall"]}
    assert_read({"tables": [table]}, {"lengths": {(2001, 20): 1, (2001, 21): 1}}, "one fish")


FLR = '"","slot","age","year","unit","season","area","iter","data"\n' + "".join(
    f'"{number}","{slot}","{age}",2001,"unique","all","unique","1",{value}\n'
    for number, (slot, age, value) in enumerate(
        [
            ("catch", "all", 9),
            ("catch.n", 1, 70),
            ("landings", "all", 5),
            ("discards.n", 1, "NA"),
            ("stock", "all", 99),
            ("m", 1, 0.2),
            ("harvest", 1, 0.3),
        ],
        1,
    )
)


def test_an_flstock_as_a_data_frame(tmp_path):
    by_age = {"catch_numbers": 70, "natural_mortality": 0.2, "fishing_mortality": 0.3}
    expected = {"total_catch": {2001: 9}, "catch": {2001: 5}} | {key: {(2001, 1): each} for key, each in by_age.items()}
    file = folder_of(tmp_path, ple4=FLR) / "ple4.csv"
    for source in (file, tmp_path, pd.read_csv(file, index_col=0)):
        assert_read(source, expected, "these rows were not read: stock.")
    file.write_text(FLR + '"8","m","1",2001,"unique","all","unique","2",0.25\n')
    with pytest.raises(mse.InputError, match="2 levels of iter"):
        read_data(file)
    assert read({"tables": [{"file": file, "only": {"iter": 2}}]})[0] == {"natural_mortality": {(2001, 1): 0.25}}


@pytest.mark.parametrize(
    ("name", "text", "expected", "message"),
    [
        (
            "a",
            "slot,age,year,data,cname\nindex,1,2001,3,A\ncatch.n,1,2001,6,A\nindex.var,1,2001,1,A\nindex,all,2001,4,B\n",
            {"index_at_age A": {(2001, 1): 3}, "index B": {2001: 4}},
            "not read: catch.n, index.var",
        ),
        ("a", "slot,age,year,data\ncatch,all,2001,5\ncatch,all,2002,6\n", {"catch": CATCH}, ""),
        ("maturity", "age,year,unit,area,iter,data\n1,2001,unique,unique,1,0.5\n", {"maturity": {(2001, 1): 0.5}}, ""),
        (
            "a",
            "age,year,catch.n,m\n1,2001,7,1\n",
            {"catch_numbers": {(2001, 1): 7}, "natural_mortality": {(2001, 1): 1}},
            "",
        ),
        ("a", "year,variable,value\n2001,catch_kg,5000\n2002,catch_kg,6000\n", {"catch": CATCH}, "catch_kg as catch"),
        ("a", "slot,age,year,data,units\nlandings,all,2001,5000,kg\n", {"catch": {2001: 5}}, "landings as catch"),
        (
            "a",
            "slot,age,year,data,units\nharvest,1,2001,0.5,hr\nm,1,2001,1,m\n",
            {"natural_mortality": {(2001, 1): 1}},
            "not read: harvest",
        ),
    ],
)
def test_other_stacked_tables(tmp_path, name, text, expected, message):
    assert_read(folder_of(tmp_path, **{name: text}) / f"{name}.csv", expected, message)


TONNES, RATES = "year,catch\n2001,5\n2002,6\n", "year,cpue\n2001,1.5\n2002,2.5\n"


@pytest.mark.parametrize(
    ("tables", "expected", "message"),
    [
        ({"hake": TONNES, "trawlers 2020": RATES}, {"catch": CATCH, "index": INDEX}, ""),
        ({"catch": TONNES, "b": RATES}, {"catch": CATCH, "index": INDEX}, "b.csv was read for its index"),
        ({"a": TONNES, "survey": RATES.replace("cpue", "biomass")}, {"catch": CATCH, "index": INDEX}, "read as index"),
        ({"hake_landings": TONNES.replace("catch", "value")}, {"catch": CATCH}, "was read as catch"),
        ({"spring": RATES, "autumn": RATES}, {"index spring": INDEX, "index autumn": INDEX}, "the survey 'spring'"),
        ({"a": "year,catch\n2001,5\n", "b": "year,catch\n2002,6\n"}, {"catch": CATCH}, ""),
        ({"catch": TONNES, "old": "year,fleet,catch\n2001,a,1\n"}, {"catch": CATCH}, "old.csv was not read: a table"),
        ({"catch": TONNES, "b": RATES + "2003,x\n"}, {"catch": CATCH}, "b.csv was not read: line 4"),
        ({"a": TONNES, "tac": "year,tac\n2001,9\n"}, {"catch": CATCH}, "tac.csv was not read"),
        ({"a": TONNES, "survey_ages": "year,age,n\n2001,1,9\n"}, {"catch": CATCH}, "taken for the catch's"),
    ],
)
def test_files_and_sheets_of_any_name(tmp_path, tables, expected, message):
    folder = folder_of(tmp_path / "data", **tables)
    assert_read(folder, expected, message)
    assert_read([folder / f"{name}.csv" for name in tables], expected, message)
    sheets = {name: [line.split(",") for line in text.split()] for name, text in tables.items()}
    assert read(write_workbook(tmp_path / "book.xlsx", sheets))[0] == expected


def test_two_files_that_may_hold_the_same_catch_are_refused(tmp_path):
    with pytest.raises(mse.InputError, match="the files a, b hold the same thing"):
        read_data(folder_of(tmp_path, a=TONNES, b="year,fleet,catch\n2001,trawl,5\n"))


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("catch", "year,catch,n\n2001,5,9\n", "columns were not read: n."),
        ("catch", "year,catch,\n2001,5,9\n", "not read: column 3, which has no heading"),
        ("catch", "1999,4\n2000,4\nyear,catch\n2001,5\n", "line 1: this row is above the header"),
        ("catch", "year,catch\n#2000,4\n2001,5\n", "line 2: this row is above the header or starts with #"),
        ("catch", "year,catch\n2001,5\nTotal,5\n", "line 3: this row is a total"),
        ("lengths", "year,length,count,frequency\n2001,20,5,1\n", "columns were not read: frequency."),
        ("index_at_age", "year,age,value,lower,upper\n2001,1,5,4,6\n", "columns were not read: lower, upper."),
        ("maturity", "year,n,1,2\n2001,50,0,1\n", "columns were not read: n."),
        ("ages", "year,age,n,length\n2001,1,5,30\n", "columns were not read: length."),
    ],
)
def test_a_column_or_row_that_is_not_read_is_named(tmp_path, name, text, message):
    assert message in read(folder_of(tmp_path, **{name: text}))[1]


def test_a_file_sheet_or_folder_that_is_not_read_is_named(tmp_path):
    folder_of(tmp_path, catch=TONNES)
    folder_of(tmp_path / "surveys", index=RATES)
    (tmp_path / "ages.json").write_text("{}")
    write_workbook(tmp_path / "catch.xlsx", {"a": [["year", "catch"], [2001, 9]]})
    book = write_workbook(tmp_path / "effort.xlsx", {"a": [["year", "effort"], [2001, 9]], "b": [["jahr", "tage"]]})
    told = read(tmp_path)[1]
    assert all(f"were not read: {names}." in told for names in ("ages.json, catch.xlsx", "surveys", "b"))
    assert "were not read: b." in read(book)[1]


def test_a_data_file_names_the_columns_that_it_leaves_unless_told_to_ignore_them(tmp_path):
    table = {"file": folder_of(tmp_path, a="year,t,tac\n2001,5,9\n2002,6,9\n") / "a.csv", "columns": {"catch": "t"}}
    assert_read({"tables": [table]}, {"catch": CATCH}, "not read: tac")
    assert_read({"tables": [table | {"ignore": ["tac"]}]}, {"catch": CATCH}, "")


def test_flrs_tables_of_plaice_agree_with_its_lowestoft_files(reference_data):
    tables, _ = read([reference_data / "flr" / f"ple4_{name}.csv" for name in ("inputs", "indices")])
    files, _ = read(reference_data / "lowestoft/plaice")
    for name in ("catch_numbers", "discard_weight", "natural_mortality", "maturity", "index_at_age BTS-Isis-early"):
        assert tables[name] == pytest.approx(files[name], rel=1e-5)
