"""The data files of Stock Synthesis and openMSE, and the workbook to fill in. All the small files are made up."""

import collections
import csv
import json
import math
import re
import warnings

import openpyxl
import pytest
from hypothesis import given, settings, strategies as st

import mse
from mse.data.reading import read_data
from tests.commands import mse_command
from tests.fisheries import assert_close
from tests.mse.data.test_lowestoft import EDITS, assert_read_or_refused, damaged, series
from tests.mse.data.test_tables import write_workbook

SS = """#C Two seasons and two sexes
2001 #_StartYr
2003
2 # seasons
3 9
2 1
2 2 1 3 # sexes, oldest age, areas, fleets
1 -1 1 1 0 Trawl
2 -1 1 1 0 Shrimp
3 1 1 2 0 Sonar
2 1 1 0 0 0 # the bycatch fleet
-999 1 1 40 0.1 # catches
2001 1 1 100.5 0.01
2001 2 1 20 0.01
2003 2 1 355 0.01
2001 1 2 7 0.01
-9999 0 0 0 0
1 1 -1 0 # indices
2 2 0 0
3 1 0 0
2001 7 1 8 2
2002 1007 1 5 1
2001 7 2 0.3 0.1
2002 4 3 1200 0.5
2002 10 3 900 0.5
2003 4 -3 1 0.5
-9999 1 1 1 1
2 # discards
1 1 -1
2 2 -1
2001 1 1 3 0.2
2001 7 1 4 0.2
2001 7 2 0.9 0.2
-9999 0 0 0 0
1 30 # mean sizes
2002 7 1 2 1 31.5 0.1
2003 7 1 2 2 1.2 0.1
-9999 0 0 0 0 0 0
2 10 10 40 # lengths
2
-1 0 -1 0.001 0 0 0 0 1
-9999 0 0 0 0 0 0 0 0
2 10 20
2001 7 1 3 2 50 1 2 3 4
2002 7 1 2 1 8 9 9 0.25 0.75
-2003 7 1 0 2 8 1 1 0 0
-9999 0 0 0 0 0 0 0 0 0
2 1 2 # ages
1
0.5 1.5 2.5
0.1 0.1 0.1
-1 0.001 0 0 0 0 1
-1 0.001 0 0 0 0 1
-1 0.001 0 0 0 0 1
3
2002 4 3 0 0 1 -1 -1 20 3 1 9 9
2003 4 3 0 0 1 10 10 2 2 0 0 0
-9999 0 0 0 0 0 0 0 0 0 0 0 0
0 0 0 0 0 0
999
"""
IN_SS = {
    ("catch", "Trawl"): {(2001, None): 120.5, (2002, None): 0, (2003, None): 355},
    ("index", "Trawl"): {(2001, None): 8, (2002, None): 5},
    ("index_cv", "Trawl"): {(2001, None): 0.25, (2002, None): 0.2},
    ("survey_start", "Trawl"): {(2001, None): 0.25, (2002, None): 0.5},
    ("survey_end", "Trawl"): {(2001, None): 1, (2002, None): 0.5},
    ("index", "Sonar"): {(2002, None): 1200},
    ("index_cv", "Sonar"): {(2002, None): math.sqrt(math.exp(0.25) - 1)},
    ("survey_start", "Sonar"): {(2002, None): 0.25},
    ("survey_end", "Sonar"): {(2002, None): 0.25},
    ("discards", "Trawl"): {(2001, None): 7},
    ("discard_rate", "Shrimp"): {(2001, None): 0.9},
    ("mean_length", "Trawl"): {(2002, None): 31.5},
    ("lengths", "Trawl"): {(2001, 10): 20, (2001, 20): 30},
    ("discard_lengths", "Trawl"): {(2002, 10): 2, (2002, 20): 6},
    ("ages", "Sonar"): {(2002, 1): 15, (2002, 2): 5},
}
OPENMSE = """Name,Data
Name,Bream
Units,kg
,
Biology,
Maximum age,2
M,0.3
Year,2001,2002,2003
Catch,1500.5,2500,4000
Effort,10,NA,13
Abundance index,,1.5,0.75
CV Abundance index,0.2
Index 1,NA,NA,NA
Mean length,31.5
CAA,NA
CAA 2002,1,20,9
CAA 2003,2,30,NA
CAL_bins,10,20,30
CAL_2003,5,12
"""
IN_OPENMSE = {
    ("catch", None): {(2001, None): 1.5005, (2002, None): 2.5, (2003, None): 4},
    ("effort", None): {(2001, None): 10, (2003, None): 13},
    ("index", None): {(2002, None): 1.5, (2003, None): 0.75},
    ("index_cv", None): {(2002, None): 0.2, (2003, None): 0.2},
    ("mean_length", None): {(2001, None): 31.5},
    ("ages", None): {(2002, 0): 1, (2002, 1): 20, (2002, 2): 9, (2003, 0): 2, (2003, 1): 30},
    ("lengths", None): {(2003, 10): 5, (2003, 20): 12},
}


def read(source):
    """Its series, and all that was warned of."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        return series(read_data(source)), "\n".join(str(each.message) for each in caught)


def written(file, text, old="", new="", encoding="utf-8"):
    assert old in text
    file.write_bytes(text.replace(old, new).encode(encoding))
    return file


def assert_same(found, expected):
    assert found == {key: pytest.approx(values) for key, values in expected.items()}


def test_a_stock_synthesis_file_and_what_it_leaves_out(tmp_path):
    found, said = read(written(tmp_path / "bream.dat", SS))
    assert_same(found, IN_SS)
    for what in ("equilibrium catches (1)", "does not use (1)", "values of Shrimp", "first in a year (1)"):
        assert what in said
    assert "years (2)" in said and "mean weights" in said and "age at a length (1)" in said


def test_a_sample_of_all_lengths_is_known_whatever_the_rounding_of_the_bins(tmp_path):
    file = written(tmp_path / "bream.dat", SS.replace("2 10 10 40 #", "2 0.2 1 15.6 #"), "1 -1 -1 20", "1 1 15.6 20")
    assert read(file)[0]["ages", "Sonar"] == IN_SS["ages", "Sonar"]


@pytest.mark.parametrize(("method", "bins", "length"), [(3, "25 25", 25), (2, "2 2", 20), (1, "3 3", 30)])
def test_ages_at_length_are_read_as_keys_on_request(tmp_path, method, bins, length):
    """The population's bins are 10, 20, 30 and 40, and the data's 10 and 20."""
    text = SS.replace("\n3\n2002 4 3", f"\n{method}\n2002 4 3")
    file = written(tmp_path / "bream.dat", text, "1 10 10 2 2 0", f"1 {bins} 8 3 1")
    keys = mse.load_data({"tables": [{"file": file, "holds": "age_length_keys"}]})
    assert keys[["year", "length", "bin", "value"]].values.tolist() == [[2003, length, 1, 6], [2003, length, 2, 2]]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_stock_synthesis_files_are_known_without_their_usual_name(tmp_path, encoding):
    assert_same(read(written(tmp_path / "a.dat", SS.partition("\n")[2], "\n", "\r", encoding))[0], IN_SS)
    bare = written(tmp_path / "b.dat", re.sub("#.*", "", SS), "3 9\n", "6 6\n", encoding)
    assert read(bare)[0]["catch", "Trawl"] == IN_SS["catch", "Trawl"]


def test_a_starter_file_names_the_data(tmp_path):
    starter = written(tmp_path / "starter.ss", "#C start\nbream.dat # data\ncontrol.ss\n")
    with pytest.raises(mse.InputError, match=r"starter.ss, line 2: there is no file .*bream.dat"):
        read(tmp_path)
    written(tmp_path / "bream.dat", SS)
    for source in (tmp_path, starter):
        assert_same(read(source)[0], IN_SS)


@pytest.mark.parametrize(
    ("old", "new", "phrase", "catches"),
    [
        ("1 1 0 Trawl", "1 2 0 Trawl", "those of Trawl are numbers", []),
        ("2003 2 1 355", "2003 2 -1 355", "does not use (2)", [120.5, 0, 0]),
        ("3 1 0 0\n", "3 0 0 0\n", "Sonar counts fish", [120.5, 355, 0]),
        ("2002 4 3 1200", "2002 -4 3 1200", "Sonar pools years", [120.5, 355, 0]),
    ],
)
def test_stock_synthesis_cautions(tmp_path, old, new, phrase, catches):
    found, said = read(written(tmp_path / "data.ss", SS, old, new))
    assert phrase in said and list(found.get(("catch", "Trawl"), {}).values()) == catches


@pytest.mark.parametrize(
    ("text", "old", "new", "message"),
    [
        (SS, "100.5", "1,005", "line 13: in the catches, '1,005' is not a number"),
        (SS, "100.5", "-100.5", "line 13: catch is negative"),
        (SS, "100.5 0.01", "100.5", "line 15: there is no fleet 20"),
        (SS, "Shrimp", "Trawl", "line 9: two fleets are named Trawl"),
        (SS, "3 9\n", "1 2\n", "less than a year"),
        (SS, "2 10 20", "2 20 10", "length bins must rise"),
        (SS, "50 1 2 3 4", "50 1 2 3", "line 46: the row of lengths has a wrong"),
        (SS, SS[SS.index("2 1 2 # ages") :], "", "ends before the number of age bins"),
        (SS, "2 1 2 # ages", "0 2 1 2", "line 48: whether mean sizes at age follow should be here"),
        (SS, "1 8 2\n", "1 1e-300 1e300\n", "line 21: index_cv is too large"),
        (OPENMSE, "2500", "-2500", "line 9: Catch has a negative value"),
        (OPENMSE, "2500", "2,500", "line 9: it has 4 values for 3 years"),
        (OPENMSE, "2500", "lots", "line 9: Catch 'lots' is not a number"),
        (OPENMSE, "2001,2002", "2001,2001", "line 8: a year is repeated"),
        (OPENMSE, "Effort", "Catch", "line 10: Catch is already given at .*line 9"),
        (OPENMSE, "CAL_bins,10,20,30", "CAL_bins,NA", "line 19: its 2 values need"),
        (OPENMSE, "CAL_bins,10,20,30", "CAL_mids,10,20,50", "line 18: CAL_mids are uneven"),
    ],
    ids=lambda each: each[:20],
)
def test_faults_are_refused_with_their_line(tmp_path, text, old, new, message):
    with pytest.raises(mse.InputError, match=message):
        read(written(tmp_path / "data.txt", text, old, new))


def rows_after(text, comment):
    """A list of a data file that the program wrote, found by its comment and not by counting values."""
    lines = text[re.search(comment, text).end() :].partition("-9999")[0].splitlines()[1:]
    return [[*map(float, cells)] for line in lines if (cells := line.partition("#")[0].split())]


@pytest.mark.parametrize(
    ("model", "file"), [("simple_small", "data.ss"), ("big_skate", "BSKT2019_data.ss")], ids=lambda each: each
)
def test_real_stock_synthesis_totals(reference_data, model, file):
    text = (reference_data / "ss3" / model / file).read_text()
    names = re.findall(r"^ [13] -?1 1 [12] 0 (\w+)", text, re.MULTILINE)
    lists = {"catch": r"#_catch_se:", "index": r"#_y\w+ month \w+ obs", "lengths": r"#_y\w+ month fleet sex part Nsamp"}
    lists |= {"ages": r"#_y\w+ month fleet sex part ageerr Lbin_lo"}
    expected = collections.Counter()
    for kind, comment in lists.items():
        for row in rows_after(text, comment):
            if min(row[0], row[2]) > 0 and not (kind == "ages" and row[7] > 0):
                prefix = "discard_" * (kind in ("ages", "lengths") and row[4] == 1)
                expected[prefix + kind, names[int(row[2]) - 1]] += row[{"lengths": 5, "ages": 8}.get(kind, 3)]
    found = read(reference_data / "ss3" / model)[0]
    totals = {key: sum(values.values()) for key, values in found.items() if key[0].removeprefix("discard_") in lists}
    assert totals == pytest.approx(expected) and len(expected) >= 7


@pytest.mark.parametrize(
    "text",
    [
        OPENMSE,
        OPENMSE.replace(",", ";").replace(".", ","),
        "Bream\nFrom logbooks\nDraft\n" + OPENMSE.replace("Name,Data\nName", "Common Name"),
        "".join(f",{line}\n" for line in OPENMSE.splitlines()),
        OPENMSE.replace("CAL_bins,10,20,30", "CAL_mids,15,25") + "M,0.3\n",
    ],
    ids=["plain", "decimal commas", "titles", "margin", "middles"],
)
def test_an_openmse_file(tmp_path, text):
    found, said = read(written(tmp_path / "Data.csv", text))
    assert_same(found, IN_OPENMSE)
    assert said.endswith("M.") and "\n" not in said


@pytest.mark.parametrize("suffix", [".xlsx", ".xls"])
def test_an_openmse_workbook(tmp_path, suffix):
    rows = [[float(cell) if cell[:1].isdigit() else cell for cell in row] for row in csv.reader(OPENMSE.splitlines())]
    assert_same(read(write_workbook(tmp_path / f"a{suffix}", {"Help": [["Fill it in"]], "Data": rows}))[0], IN_OPENMSE)


@pytest.mark.parametrize(
    ("unit", "tonnes"),
    [("metric tonnes", 1), ("thousand tonnes", 1e3), ("'000 t", 1e3), ("1000s of lbs", 0.45359237), ("fish", 1)],
)
def test_openmse_units(tmp_path, unit, tonnes):
    found, said = read(written(tmp_path / "a.csv", OPENMSE, "kg", unit))
    assert_close(found["catch", None][2002, None], 2500 * tonnes)
    assert ("are not known" in said) == (unit == "fish")


@pytest.mark.parametrize(("oldest", "first"), [("3", 1), ("NA", 0), ("9", 0)])
def test_openmse_ages_that_are_in_doubt_start_alike_in_every_year(tmp_path, oldest, first):
    found, said = read(written(tmp_path / "a.csv", OPENMSE, "age,2", f"age,{oldest}"))
    assert found["ages", None] == {(year, age + first): n for (year, age), n in IN_OPENMSE["ages", None].items()}
    assert f"read as ages {first} to {first + 2}" in said


def test_openmse_with_several_indices_lengths_in_mm_and_no_catch(tmp_path):
    text = "Name,A\nYear,2001,2002\nAbundance index,1,2\nIndex 1,3\nCV Index 1,0.1,0.2\nMean length,610\n"
    found, said = read(written(tmp_path / "a.csv", text))
    assert found["index", "Abundance index"] == {(2001, None): 1, (2002, None): 2}
    assert (found["index", "Index 1"], found["index_cv", "Index 1"]) == ({(2001, None): 3}, {(2001, None): 0.1})
    assert "If they are mm" in said


@pytest.mark.filterwarnings("ignore:.*were not read")
@pytest.mark.parametrize(
    ("text", "fleet"), [(SS.replace("Trawl", "Łódź"), "Łódź"), (OPENMSE, "line")], ids=["ss", "om"]
)
def test_a_data_file_labels_them_and_picks_years(tmp_path, text, fleet):
    table = {"file": written(tmp_path / "a.txt", text, encoding="cp1250"), "encoding": "cp1250", "species": "bream"}
    records = read_data({"tables": [table | {"fleet": "line", "region": "bay", "first_year": 2002, "last_year": 2002}]})
    assert [row[1:5] for row in records.of("catch")] == [(2002, "bream", fleet, "bay")]
    with pytest.raises(mse.InputError, match=r"a\.txt: .*a layout of its own. Remove `scale`"):
        read_data({"tables": [table | {"scale": {"catch": 2}}]})


@settings(max_examples=300)
@given(EDITS, st.sampled_from([("data.ss", SS, " "), ("Data.csv", OPENMSE, ",")]))
def test_any_damage_gives_numbers_or_a_refusal(tmp_path_factory, edits, kind):
    (name, text, delimiter), folder = kind, tmp_path_factory.mktemp("damaged")
    assert_read_or_refused(written(folder / name, damaged(text, delimiter, edits)))


def filled(file, rows):
    book = openpyxl.load_workbook(file)
    for name, own in rows.items():
        for row in own:
            book[name].append(row)
    book.save(file)
    return file


SERIES = ("catch", "index", "effort", "discards", "mean_length")
BY_SIZE = ("ages", "lengths", "catch_numbers", "index_at_age", "stock_weight", "maturity", "natural_mortality")


@pytest.mark.parametrize("names", [(*SERIES, *BY_SIZE), *zip((*SERIES, *BY_SIZE))], ids=lambda names: names[-1])
def test_the_workbook_with_all_its_sheets_filled_or_any_one(tmp_path, names):
    mse.init(tmp_path, workbook=True)
    assert openpyxl.load_workbook(file := tmp_path / "data.xlsx").sheetnames == ["Read me", *SERIES, *BY_SIZE]
    rows = {name: [[2001, "cod", "trawl", None, *[3] * (name in BY_SIZE), 0.5]] for name in names}
    expected = {(name, "trawl"): {(2001, 3 if name in BY_SIZE else None): 0.5} for name in names}
    if "index" in names:
        rows["index"][0].append(0.2)
        expected["index_cv", "trawl"] = {(2001, None): 0.2}
    assert read(filled(file, rows)) == (expected, "")


def test_a_filled_workbook_is_the_quickstarts_data(tmp_path):
    file = json.loads(mse_command("init", tmp_path, "--workbook", "--json").stdout)["workbook"]
    assert "headers and no rows" in mse_command("data", file).stderr
    catches = list(csv.reader((tmp_path / "catch.csv").read_text().splitlines()))[1:]
    before = mse.run(tmp_path / "study.toml", replicates=2)
    filled(file, {"catch": [[int(year), None, None, None, float(catch)] for year, catch in catches]})
    (tmp_path / "catch.csv").unlink()
    written(fishery := tmp_path / "fishery.toml", fishery.read_text("utf-8"), "catch.csv", "data.xlsx")
    after = mse.run(tmp_path / "study.toml", replicates=2)
    assert_close(after["ssb"], before["ssb"].values)
