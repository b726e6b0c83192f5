"""docs/sources.md names only what exists, and leaves out no equation."""

import ast
import re

import pytest

from tests.manual import ROOT

PAGE = (ROOT / "docs/sources.md").read_text(encoding="utf-8")
PAPERS = {section.partition("\n")[0]: section for section in PAGE.split("\n## ")[1:]}
EQUATIONS = {"Smith, Cui & Punt": 49, "Booth": 18, "Kell": 9, "Carruthers": 6, "The textbook": 43}
"""How many each text numbers. Parts a and b count as two."""
NAME = r"`([\w/]+\.py):([\w.]+)`"


def rows_of(paper):
    return [line.strip("| ").split(" | ") for line in PAPERS[paper].splitlines() if line.startswith("| ")][1:]


def numbers_in(text):
    """The equations in a list such as "6a, C.1 to C.4". Sections and tables are not equations."""
    found = set()
    for part in text.split(", "):
        if span := re.fullmatch(r"((?:\w+\.)*)(\d+) to \1(\d+)", part):
            found |= {f"{span[1]}{number}" for number in range(int(span[2]), int(span[3]) + 1)}
        elif re.fullmatch(r"(\w+\.)*\d+[ab]?", part):
            found.add(part)
    return found


def is_defined(path, name):
    body = ast.parse((ROOT / path).read_text(encoding="utf-8")).body
    for part in name.split("."):
        defined = {each.name: each.body for each in body if isinstance(each, ast.FunctionDef | ast.ClassDef)}
        if part not in defined:
            return False
        body = defined[part]
    return True


def test_every_named_function_and_test_exists():
    assert [f"{path}:{name}" for path, name in {*re.findall(NAME, PAGE)} if not is_defined(path, name)] == []


@pytest.mark.parametrize("paper", EQUATIONS)
def test_every_row_names_a_function_and_a_test(paper):
    for number, _, functions, tests in rows_of(paper):
        assert re.fullmatch(rf"{NAME}(, {NAME})*", functions) and "`tests/" not in functions, number
        assert all(re.fullmatch(r"`tests/[\w/]+\.py:test_\w+`", each) for each in tests.split(", ")), number


@pytest.mark.parametrize("paper", EQUATIONS)
def test_no_equation_is_left_out(paper):
    claimed = numbers_in(re.search(r"^Equations: (.*)\.$", PAPERS[paper], re.M)[1])
    assert len(claimed) == EQUATIONS[paper]
    assert set().union(*(numbers_in(row[0]) for row in rows_of(paper))) == claimed
