"""Where classes end, which index a CV is of, and that both survive being stored."""

import json
import math

import pytest
import xarray as xr

import mse
from mse.data.reading import read_data
from mse.data.writing import write_data
from mse.settings import resolved

INF = math.inf


def folder_of(path, **tables):
    path.mkdir(exist_ok=True)
    for name, text in tables.items():
        (path / f"{name}.csv").write_text(text, encoding="utf-8")
    return path


@pytest.mark.parametrize(
    ("name", "text", "classes"),
    [
        ("lengths", "year,20-22,22-24,24+\n2001,1,2,3\n", [(20, 22), (22, 24), (24, INF)]),
        ("lengths", 'year,<20,"[20,22)",220–245 mm\n2001,1,2,3\n', [(0, 20), (20, 22), (22, 24.5)]),
        ("lengths", "year,length_mm,n\n2001,200-230,1\n2001,230+,2\n", [(20, 23), (23, INF)]),
        ("lengths", "year,length_mm,upper,n\n2001,200,230,1\n2001,300,310,2\n", [(20, 23), (30, 31)]),
        ("ages", "year,2,3-5,6plus\n2001,1,2,3\n", [(2, None), (3, 6), (6, INF)]),
        ("ages", "year,1-2,2-3\n2001,1,2\n", [(1, 2), (2, 3)]),
        ("index_at_age", "year,X2,X3.\n2001,1,2\n", [(2, None), (3, INF)]),
        ("index_at_age", "year,age,value\n2001,1-2,1\n2001,3+,2\n", [(1, 3), (3, INF)]),
    ],
)
def test_a_class_ends_where_its_table_says_and_is_stored_so(tmp_path, name, text, classes):
    records = read_data(folder_of(tmp_path / "given", **{name: text}))
    write_data(records, tmp_path / "written")
    stored = json.loads(json.dumps(resolved(records), allow_nan=False))
    for each in (records, read_data(stored), read_data(tmp_path / "written")):
        assert [(row.bin, row.upper) for row in each.of(name)] == classes


def test_lengths_that_name_their_last_centimetre_run_to_the_next_class(tmp_path):
    with pytest.warns(mse.StudyWarning, match="running on for 1 cm"):
        table = mse.load_data(folder_of(tmp_path, lengths="year,20-24,25-29\n2001,1,2\n"))
    assert table[["bin", "upper"]].to_numpy().tolist() == [[20, 25], [25, 30]]


def test_classes_that_overlap_are_refused(tmp_path):
    with pytest.raises(mse.InputError, match="line 2: the class that begins at 1 overlaps"):
        read_data(folder_of(tmp_path, index_at_age="year,1+,2,3\n2001,6,2,3\n"))


def test_a_blank_catch_is_stored(tmp_path):
    records = read_data(folder_of(tmp_path / "given", catch="year,fleet,catch\n2001,a,5\n2002,a,\n2002,b,1\n"))
    write_data(records, tmp_path / "written")
    for each in (read_data(resolved(records)), read_data(tmp_path / "written")):
        assert [(row.year, row.fleet) for row in each.blanks] == [(2002, "a")] and each == records


def test_a_surveys_rows_are_no_blank_catches(tmp_path):
    assert not read_data(folder_of(tmp_path, a="year,fleet,catch,index\n2001,trawl,5,\n2001,eggs,,2\n")).blanks


def cvs(source):
    return {row.fleet: row.value for row in read_data(resolved(read_data(source))).of("index_cv")}


@pytest.mark.filterwarnings("ignore:.*read as fleets")
@pytest.mark.parametrize(
    ("tables", "expected"),
    [
        ({"index": "year,catch,index,cv\n2001,5,2,0.25\n"}, {None: 0.25}),
        ({"index": "year,CV index,cpue,catch\n2001,0.25,2,5\n"}, {None: 0.25}),
        ({"index": "year,value,CV (%)\n2001,2,25\n"}, {None: 0.25}),
        ({"index": "year,fleet,cpue,cv\n2001,a,2,25%\n"}, {"a": 0.25}),
        ({"index": "year,a,b,b_cv,a_cv\n2001,2,3,0.5,0.25\n"}, {"a": 0.25, "b": 0.5}),
        ({"index": "year,a,cv,b,cv\n2001,2,0.25,3,0.5\n"}, {"a": 0.25, "b": 0.5}),
        ({"index": "year,a,b\n2001,2,3\n", "index_cv": "year,a,b\n2001,0.25,0.5\n"}, {"a": 0.25, "b": 0.5}),
        ({"index": "year,index\n2001,2\n", "cv": "year,cv\n2001,0.25\n"}, {None: 0.25}),
    ],
)
def test_a_cv_reaches_its_index(tmp_path, tables, expected):
    assert cvs(folder_of(tmp_path, **tables)) == expected


def test_a_cv_in_xarray_or_beside_mapped_fleets(tmp_path):
    assert cvs(xr.Dataset({"index": ("year", [2]), "cv": ("year", [0.25])}, {"year": [2001]})) == {None: 0.25}
    file = folder_of(tmp_path, a="year,north,error\n2001,2,0.25\n") / "a.csv"
    table = {"file": file, "holds": "index", "fleets": {"n": "north"}, "columns": {"cv": "error"}}
    assert cvs({"tables": [table]}) == {"n": 0.25}


@pytest.mark.parametrize(
    ("tables", "expected", "message"),
    [
        ({"index": "year,catch,catch_cv,index\n2001,5,0.1,2\n"}, {}, "not read: catch_cv"),
        ({"index": "year,catch,cv,index,cv\n2001,5,0.1,2,0.25\n"}, {None: 0.25}, "not read: cv"),
        ({"index": "year,index,catch,cv\n2001,2,5,0.25\n"}, {None: 0.25}, "cv was read as the CV of index"),
        ({"index": "year,index,index_se\n2001,2,0.5\n"}, {}, "not read: index_se"),
        ({"index_at_age": "year,age,value,cv\n2001,1,2,0.5\n"}, {}, "not read: cv"),
        ({"index": "year,index\n2001,2\n", "cv": "year,fleet,cv\n2001,a,0.25\n"}, {}, "CVs was not read"),
    ],
)
def test_a_doubtful_cv_is_named(tmp_path, tables, expected, message):
    with pytest.warns(mse.StudyWarning, match=message):
        assert cvs(folder_of(tmp_path, **tables)) == expected
