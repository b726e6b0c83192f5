import json
import math
import warnings

import pandas as pd
import pytest
from hypothesis import given, settings, strategies as st

import mse
from mse.data.reading import read_data
from mse.settings import resolved
from tests.commands import mse_command
from tests.fisheries import assert_close

FILES = {
    "index.txt": "Stock\r\n1\r\nC:\\data\\CANUM.TXT\r\n****\r\nm.txt\r\nprop.txt\r\ntons.txt\r\nfleet.txt",
    "canum.txt": "Numbers\n  second title\n1\t2\t\t\n2001 2002\n1 2\n1\n10 20 99\n-1, 4e+01\n",
    "m.txt": "M\n1 5\n2001 2003\n1 2\n2\n0.4 0.2\n9 9\n",
    "prop.txt": "F before\n1 7\n2001 2002\n1 2\n3\n0.25",
    "tons.txt": "Landings\n1 1\n2001 2002\n1 2\n5\n100\n200\n",
    "fleet.txt": "Tuning\n666\nSpring  survey\n2001 2002\n1 1 0.25 0.25\n1 2\n2 8 NA 5\n0 1 1\n"
    "Eggs\n2002 2002\n1 1 0 0.5\n-1 -1\n1 7\n",
}
EXPECTED = {
    ("catch_numbers", None): {(2001, 1): 10, (2001, 2): 20, (2002, 2): 40},
    ("natural_mortality", None): {(year, age): 0.4 / age for year in (2001, 2002, 2003) for age in (1, 2)},
    ("f_before_spawning", None): {(year, age): 0.25 for year in (2001, 2002) for age in (1, 2)},
    ("catch", None): {(2001, None): 100, (2002, None): 200},
    ("index_at_age", "Spring survey"): {(2001, 1): 4},
    ("index", "Eggs"): {(2002, None): 7},
    **{(f"survey_{end}", "Spring survey"): {(2001, None): 0.25, (2002, None): 0.25} for end in ("start", "end")},
    ("survey_start", "Eggs"): {(2002, None): 0},
    ("survey_end", "Eggs"): {(2002, None): 0.5},
}


def write(folder, name=None, old="", new=""):
    for each, text in FILES.items():
        assert each != name or old in text
        (folder / each).write_bytes((text.replace(old, new) if each == name else text).encode())
    return folder


def series(records):
    found = {}
    for row in records.all():
        found.setdefault((row.quantity, row.fleet), {})[row.year, row.bin] = row.value
    return found


@pytest.mark.parametrize("entry", [".", "index.txt"])
def test_every_layout_and_habit(tmp_path, entry):
    records = read_data(write(tmp_path) / entry)
    assert series(records) == EXPECTED
    assert series(read_data(resolved(records))) == EXPECTED, "a stored study must read back"


def test_total_catch_takes_precedence_over_landings(tmp_path):
    (write(tmp_path) / "total.txt").write_text("All\n1 25\n2001 2001\n1 2\n1\n11 22\n")
    found = series(read_data(tmp_path))
    assert found["catch_numbers", None] == {(2001, 1): 11, (2001, 2): 22}
    assert found["landed_numbers", None] == EXPECTED["catch_numbers", None]


def test_tables_by_age_are_not_scaled_as_samples_are(tmp_path):
    (tmp_path / "maturity.csv").write_text("year,n,1,2\n2001,50,0.2,1\n")
    (tmp_path / "stock_weight.csv").write_text("year,age,value\n2001,1,0.5\n2001,2,\n")
    assert mse.load_data(tmp_path)["value"].tolist() == [0.2, 1, 0.5]


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("canum.txt", "10 20 99", "10", "canum.txt, line 7: the row has 1 values and needs 2"),
        ("canum.txt", "10 20", "10 2O", "line 7: the value '2O' is not a number"),
        ("canum.txt", "2001 2002", "2001 2003", "line 4: these years need 3 rows, and 2 follow"),
        ("canum.txt", "2001 2002", "2002 2001", "line 4: this line must give the first and last year"),
        ("m.txt", "0.4 0.2", "0,4 0,2", "m.txt, line 6: '0,4' could be one number or two"),
        ("canum.txt", "10 20", "1,010 20", "line 7: '1,010' could be one number or two"),
        ("m.txt", "\n2\n", "\n4\n", "no layout 4"),
        ("m.txt", "1 5\n", "", "m.txt: no Lowestoft header"),
        ("fleet.txt", "0 1 1\n", "0 1 1\n1 1 1\n", "line 9: a fleet's name"),
        ("fleet.txt", "0 0.5", "3 6", "fractions of the year"),
    ],
)
def test_faults_are_refused_with_their_line(tmp_path, name, old, new, message):
    done = mse_command("data", write(tmp_path, name, old, new))
    assert done.exit_code == 2 and message in done.stderr


def test_what_is_not_read_is_named(tmp_path):
    (write(tmp_path, "tons.txt", "200\n", "200\n300\n") / "old m.txt").write_text(FILES["m.txt"])
    done = mse_command("data", tmp_path, "--json")
    assert "not read: old m.txt" in done.stderr and "line 8: rows after 2002" in done.stderr
    first = json.loads(done.stdout)["series"][0]
    assert [first[key] for key in ("quantity", "values", "missing", "total")] == ["catch_numbers", 3, 1, 70]


@pytest.mark.filterwarnings("ignore:.*were not read")
@pytest.mark.parametrize(
    ("stock", "years", "ages", "surveys"),
    [
        ("cod", (1963, 2014), (1, 6), 2),
        ("herring", (1947, 2014), (0, 8), 3),
        ("baltic_herring", (1991, 2016), (0, 8), 5),
        ("haddock", (1963, 2011), (0, 15), 5),
        ("plaice", (1957, 2017), (1, 10), 6),
    ],
)
def test_real_stocks(reference_data, stock, years, ages, surveys):
    table = mse.describe_data(reference_data / "lowestoft" / stock)
    (catch,) = table.query("quantity == 'catch_numbers' and fleet == ''").itertuples()
    assert (catch.first_year, catch.last_year, catch.first_bin, catch.last_bin) == (*years, *ages)
    assert (table["quantity"] == "survey_start").sum() == surveys
    assert {"catch_weight", "stock_weight", "natural_mortality", "maturity", "m_before_spawning"} <= {
        *table["quantity"]
    }


def test_haddock_checksums(reference_data):
    data = mse.load_data(reference_data / "lowestoft/haddock")
    names = {"ca": "catch", "cn": "catch_numbers", "cw": "catch_weight", "mo": "maturity", "nm": "natural_mortality"}
    names |= {"pf": "f_before_spawning", "pm": "m_before_spawning", "sw": "stock_weight", "ef": "index_at_age"}
    for expected in pd.read_csv(reference_data / "lowestoft/haddock_checksums.csv").to_dict("records"):
        file, _, fleet = expected["file"].partition(":")
        rows = data[(data["quantity"] == names[file[-6:-4]]) & (data["fleet"].fillna("") == fleet)]
        found = [
            max(1, rows["bin"].nunique()),
            rows["year"].nunique(),
            rows["value"].sum(),
            *rows["value"].iloc[[0, -1]],
        ]
        assert_close(
            found, [expected[key] for key in ("n_ages", "n_years", "sum", "first", "last")], what=expected["file"]
        )


def test_a_table_of_small_numbers_is_not_taken_for_a_header(tmp_path):
    (tmp_path / "catch.csv").write_text("year,catch\n1,1\n2,5\n3,7\n4,\n5,9\n")
    assert mse.load_data(tmp_path)["value"].tolist() == [1, 5, 7, 9]


def test_commas_part_values_and_a_lone_one_is_warned_of(tmp_path):
    assert series(read_data(write(tmp_path, "canum.txt", "10 20 99", "10,20,99"))) == EXPECTED
    with pytest.warns(mse.StudyWarning, match="prop.txt: values were read only up to their commas"):
        read_data(write(tmp_path, "prop.txt", "0.25", "0,25"))


def table(content, rows, layout=1):
    return f"Title\n1 {content}\n2001 2002\n1 2\n{layout}\n{rows}\n"


def read_files(folder, files):
    """The series, and the warnings."""
    for name, text in files.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text)
    with warnings.catch_warnings(record=True, action="always") as caught:
        found = series(read_data(folder))
    return {key: list(each.values()) for key, each in found.items()}, " ".join(str(each.message) for each in caught)


PARTS = {"a.txt": table(2, "10 30\n0 0"), "b.txt": table(3, "2 4", 2), "d.txt": table(23, "1 2", 2)}


def test_the_catch_is_landings_plus_discards(tmp_path):
    found, told = read_files(tmp_path, PARTS | {"c.txt": table(22, "30 10\n5 0")})
    assert found["catch_numbers", None] == [40, 40, 5, 0] and found["landed_numbers", None] == [10, 30, 0, 0]
    assert found["catch_weight", None] == [(10 * 2 + 30 * 1) / 40, (30 * 4 + 10 * 2) / 40, 1, 4]
    assert "landings plus the discards" in told and "weighted by the numbers" in told


def test_missing_discards_are_not_zero(tmp_path):
    found, told = read_files(tmp_path, PARTS | {"c.txt": table(22, "30 10\n-1 -1")})
    assert found["catch_numbers", None] == [40, 40] and "from 2002 to 2002, the catch is missing" in told


def test_landings_and_discards_in_a_table_are_summed_too():
    with pytest.warns(mse.StudyWarning, match="landings plus the discards"):
        records = read_data([{"year": 2001, "age": 1, "landed_numbers": 3, "discard_numbers": 4}])
    assert series(records)["catch_numbers", None] == {(2001, 1): 7}


@pytest.mark.parametrize("name", ["{}.dat", "hake_{}.dat", "Hake-{}.TXT", "hake{}.dat", "2020.{}.dat"])
def test_sams_names_come_before_content_numbers(tmp_path, name):
    files = {"lf": table(1, "1 0.5", 2), "cn": table(2, "7 8", 2), "nm": table(2, "0.2", 3)}
    files["mo"] = table(2, "0 1", 2).replace("1 2\n2001", "SAM skips this line\n2001")
    found, told = read_files(tmp_path, {name.format(key): text for key, text in files.items()})
    expected = {"landed_share": [1, 0.5], "catch_numbers": [7, 8], "natural_mortality": [0.2, 0.2], "maturity": [0, 1]}
    assert found == {(quantity, None): values * 2 for quantity, values in expected.items()} and not told


@pytest.mark.parametrize("content", [1, 21, 24])
def test_a_table_by_age_is_never_a_total(tmp_path, content):
    found, told = read_files(tmp_path, {"a.txt": table(content, "1 1\n1 1"), "b.txt": table(content, "50\n60")})
    assert list(found.values()) == [[50, 60]] and "a.txt (content number" in told


@pytest.mark.parametrize(("f", "n"), [(12, 13), (27, 28), (11, 12), (27, 12)])
def test_f_and_numbers_under_each_pair_of_content_numbers(tmp_path, f, n):
    found, told = read_files(tmp_path, {"f.txt": table(f, "0.1 0.3", 2), "n.txt": table(n, "900 500", 2)})
    assert found == {("fishing_mortality", None): [0.1, 0.3] * 2, ("stock_numbers", None): [900, 500] * 2}
    assert ("n.txt: content number 12 was read as stock_numbers" in told) == (n == 12)


def test_the_vpa_suites_names_decide_between_files_of_one_number(tmp_path):
    files = {"canum.txt": table(2, "9 9", 2), "lanum.txt": table(2, "5 5", 2), "disnum.txt": table(22, "4 4", 2)}
    found, _ = read_files(tmp_path, files)
    assert (found["catch_numbers", None], found["landed_numbers", None]) == ([9] * 4, [5] * 4)


def test_comments_wrapped_rows_and_fortrans_exponents(tmp_path):
    numbers = "# Title\n1 25 # catch\n# years\n2001 2002\n1 2\n1\n# ages 1 2\n1 2#first\n#3 4\n5D+1 6\n"
    found, told = read_files(tmp_path, {"a.txt": numbers, "b.txt": table(5, "0.4\n0.2", 2)})
    assert found == {("catch_numbers", None): [1, 2, 50, 6], ("natural_mortality", None): [0.4, 0.2] * 2} and not told


FLEET = "{}\n2001 2001\n1 1 0 0.5\n1 2\n2 {} 4\n"


@pytest.mark.parametrize(
    ("text", "fleets", "message"),
    [
        ("T\n102\n" + FLEET.format("A", 6) + FLEET.format("A", 8), {"A": 3, "A (2)": 4}, "read as A (2)"),
        ("T\n102\n" + FLEET.format("#A", 6) + FLEET.format("# note\nB\n# note", 8), {"A": 3, "B": 4}, ""),
        ("T\nno count\n" + FLEET.format("A", 6), {"A": 3}, ""),
        ("T\n101\n" + FLEET.format("A", 6) + "Revised in May\n", {"A": 3}, "line 8: the lines from here on"),
        ("T\n101\n" + FLEET.format("A", 6) + FLEET.format("B", 8), {"A": 3, "B": 4}, "the header counts 1"),
        ("T\n101\n" + FLEET.format("A", 6).replace("0 0.5", "NA NA"), {"A": 3}, "A has no timing"),
        (
            "T\n101\n" + FLEET.format("A", 6).replace(" 4", " 4 9"),
            {"A": 3},
            "beyond the stated ages were not read, in A",
        ),
    ],
)
def test_tuning_files_as_sam_and_flcore_take_them(tmp_path, text, fleets, message):
    found, told = read_files(tmp_path, {"fleets.txt": text})
    assert {fleet: values[0] for (quantity, fleet), values in found.items() if quantity == "index_at_age"} == fleets
    assert message in told and bool(message) == bool(told)


def test_an_index_may_list_files_in_a_subfolder_and_files_that_are_absent(tmp_path):
    files = {"index.txt": "T\n1\ninput\\m.txt # M\nfold.txt\n", "input/m.txt": table(5, "0.2", 3)}
    found, told = read_files(tmp_path, files)
    assert found == {("natural_mortality", None): [0.2] * 4} and "there is no file fold.txt" in told


WORDS = ["", "\n", "#", '"', "NA", "nan", "x", "²", "\0", "1,5", "9" * 5000, "Year", "Catch", "CAA 1", "CAL_mids"]
WORDS += ["0", "1", "2", "3", "-1", "0.5", "999", "2002", "-9999", "1e308", "-1e308", "1e-320"]
EDITS = st.lists(st.tuples(st.randoms(use_true_random=True), st.sampled_from([*WORDS, None])), min_size=1, max_size=3)


def damaged(text, delimiter, edits):
    """With some cells replaced, or their lines dropped."""
    lines = [line.split(delimiter) for line in text.split("\n")]
    for random, word in edits:
        cells = random.choice(lines)
        at = random.randrange(len(cells))
        cells[:] = [""] if word is None else [*cells[:at], word, *cells[at + 1 :]]
    return "\n".join(map(delimiter.join, lines))


def assert_read_or_refused(path):
    try:
        with warnings.catch_warnings(category=mse.StudyWarning, action="ignore"):
            assert all(0 <= row.value < math.inf for row in read_data(path).all())
    except mse.InputError as error:
        assert path.name in str(error)


@settings(max_examples=300)
@given(st.sampled_from(list(FILES)), EDITS)
def test_any_damage_gives_numbers_or_a_refusal(tmp_path_factory, name, edits):
    folder = tmp_path_factory.mktemp("damaged")
    assert_read_or_refused(write(folder, name, FILES[name], damaged(FILES[name], " ", edits)))
