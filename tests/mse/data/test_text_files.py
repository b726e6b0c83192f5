"""Gzipped files, odd characters in TOML, and what Stock Synthesis's own reader lets pass."""

import gzip

import pytest

import mse
from mse.data.text import read_toml
from mse.study.overrides import parse_assignment
from tests.mse.data.test_other_programs import IN_SS, SS, assert_same, read, written

CATCH = "year,value\n2001,5\n2002,7\n"


def packed(file, text):
    file.write_bytes(gzip.compress(text.encode()))
    return file


def test_gzipped_tables(tmp_path):
    expected = {("catch", None): {(2001, None): 5, (2002, None): 7}}
    file = packed(tmp_path / "catch.csv.gz", CATCH)
    listing = packed(tmp_path / "data.toml.gz", '[[tables]]\nfile = "catch.csv.gz"')
    for source in file, tmp_path, listing:
        assert read(source)[0] == expected
    (tmp_path / "catch.csv").write_text(CATCH)
    assert mse.load_data(tmp_path)["value"].tolist() == [5, 7]


def test_gzipped_stock_synthesis_data(tmp_path):
    packed(tmp_path / "starter.ss.gz", "Bream.dat\n")
    for source in packed(tmp_path / "bream.dat.gz", "# a long preamble\n" * 1000 + SS), tmp_path:
        assert_same(read(source)[0], IN_SS)


@pytest.mark.parametrize(("name", "most"), [("a.csv.gz", 200), ("data.ss.gz", 200), ("a.toml.gz", 50)])
def test_the_size_limits_hold_for_what_is_unpacked(tmp_path, name, most):
    (tmp_path / name).write_bytes(gzip.compress(b" " * 2**20) * (most + 1))
    with pytest.raises(mse.InputError, match=f"{name}: it unpacks to over {most} MB"):
        read(tmp_path / name)


@pytest.mark.parametrize("damage", [lambda whole: whole[:-12], lambda whole: whole[:12] + b"\xff" * 30])
def test_a_damaged_gzip_file(tmp_path, damage):
    (file := tmp_path / "catch.csv.gz").write_bytes(damage(gzip.compress(CATCH.encode())))
    with pytest.raises(mse.InputError, match="damaged or cut short"):
        read(file)


@pytest.mark.parametrize(
    ("old", "new", "told"),
    [
        ("100.5 0.01", "100.5 0.01_#a guess", "'0.01_' in line 13"),
        (
            "2001 1 1 100.5 0.01",
            "2001, 1, 1, 100.5t, 0.01",
            "'2001,' in line 13, '1,' in line 13, '1,' in line 13 and 1",
        ),
        ("2001 #_StartYr", "2001_#StartYr", "'2001_' in line 2"),
        ("2001 #_StartYr", "2001_StartYr", "'2001_StartYr' in line 2"),
        ("100.5 0.01", "+1.005E+02 .01#a guess", None),
        ("2001 2 1 20 ", "2001.75 2 1 20 ", None),
    ],
)
def test_a_field_is_the_number_that_it_begins_with(tmp_path, old, new, told):
    found, said = read(written(tmp_path / "bream.dat", SS, old, new))
    assert_same(found, IN_SS)
    assert told in said if told else "touches" not in said


@pytest.mark.parametrize("field", ["1_005", "1.005D+02", "1.0.5", "1e999"])
def test_a_number_that_the_program_would_cut_short_is_refused(tmp_path, field):
    with pytest.raises(mse.InputError, match=r"line 13: in the catches, .* is not a number"):
        read(written(tmp_path / "data.ss", SS, "100.5", field))


def test_a_hash_within_a_fleets_name_is_part_of_it(tmp_path):
    assert ("index", "Sonar#2") in read(written(tmp_path / "data.ss", SS, "Sonar", "Sonar#2"))[0]


@pytest.mark.parametrize(
    ("head", "names", "version"), [("#V3.24U\n", "Trawl%Sonar", "3.24U"), ("", "Trawl", "3.24 or earlier")]
)
def test_an_older_data_file_is_refused_by_its_version(tmp_path, head, names, version):
    text = f"{head}2001\n2003\n1\n12\n1 # spawning season\n1 # fleets\n1 # surveys\n1 # areas\n{names}\n0.5 0.5\n"
    with pytest.raises(mse.InputError, match=f"layout of Stock Synthesis {version}, .*ss_trans"):
        read(written(tmp_path / "old.dat", text))
    assert_same(read(written(tmp_path / "converted.dat", head + SS))[0], IN_SS)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("years\u00a0= 5", r"column 6 has the character U\+00A0 \(no-break space\). Replace it with an ordinary space"),
        ("years = 5\u200b", r"column 10 .*zero width space\). Delete it"),
        ("\ufeffyears = 5", "column 1 .*zero width no-break space"),
        ("rule = \u201cices\u201d", "column 8 .*left double quotation mark.*straight quote"),
        ('rule = "ices\u201d', "column 13 .*right double quotation mark"),
        ("t0 = \u22120.5", "column 6 .*minus sign.*hyphen"),
        ("y\u0435ars = 5", "column 2 .*cyrillic small letter ie"),
        ('name = "a\x0bb"', r"column 10 .*U\+000B"),
    ],
)
def test_an_odd_character_in_toml_is_named(tmp_path, line, message):
    with pytest.raises(mse.InputError, match=f"not valid TOML: line 2, {message}"):
        read_toml(written(tmp_path / "a.toml", f"# caf\u00e9\n{line}\nseed = 1\n"))


def test_a_legal_character_is_not_blamed(tmp_path):
    with pytest.raises(mse.InputError, match=r"at line 1, column 13\)\. Correct that line"):
        read_toml(written(tmp_path / "a.toml", '"s\u00e9" = 1234 2 # \u00a0\n'))


def test_a_disguised_name_in_quotes_gives_a_warning(tmp_path):
    text = 'a = "north\u00a0sea"\nb = "c\u043ed"\nc = "\u0442\u0440\u0435\u0441\u043a\u0430 s\u00f8r" # \u00a0\n'
    with pytest.warns(mse.StudyWarning) as caught:
        read_toml(written(tmp_path / "a.toml", text))
    first, second = (str(each.message) for each in caught)
    assert "line 1" in first and "no-break space" in first
    assert "line 2" in second and "cyrillic small letter o" in second


def test_an_odd_character_on_the_command_line_is_named():
    for text, name in ("t0=\u22120.5", "minus sign"), ("limits={max_change\u00a0= 0.2}", "no-break space"):
        with pytest.raises(mse.InputError, match=name):
            parse_assignment(text)
    assert parse_assignment("file=2020_s\u00f8r.toml") == ("file", "2020_s\u00f8r.toml")


@pytest.mark.parametrize(("text", "message"), [("```toml\n", "line 1 is a Markdown"), ("#\n\0", "line 2 has a NUL")])
def test_what_pasting_or_a_crash_leaves_is_named(tmp_path, text, message):
    with pytest.raises(mse.InputError, match=message):
        read_toml(written(tmp_path / "a.toml", text + "# the rest of the file\n" * 3))
