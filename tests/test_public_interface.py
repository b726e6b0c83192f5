"""Programs that were written against a release keep working."""

import importlib
import inspect
import json
from pathlib import Path

import pytest

from tests.public_interface import PACKAGES, public_interface

RELEASES = sorted(Path(__file__).parent.glob("formats/*/interface.json"))


def lost(released, present, place=""):
    """What a release offered and is gone or changed, and what a caller must newly give."""
    for name, each in released.items():
        if name not in present:
            yield f"{place}{name} is gone"
        elif isinstance(each, dict) and isinstance(present[name], dict):
            yield from lost(each, present[name], f"{place}{name}: ")
        elif each != present[name]:
            yield f"{place}{name} was {each}, and is {present[name]}"
    for name in present.keys() - released.keys():
        if isinstance(present[name], str) and present[name].endswith("required"):
            yield f"{place}{name} is newly required"


@pytest.mark.parametrize("file", RELEASES, ids=lambda file: file.parent.name)
def test_every_released_name_argument_setting_and_flag_is_still_offered(file):
    assert [*lost(json.loads(file.read_text("utf-8")), public_interface())] == []


def test_a_break_is_noticed():
    released = {"run": {"study": "0, required", "jobs": "keyword, None"}, "check": {}}
    present = {"run": {"jobs": "keyword, 1", "folder": "0, required"}}
    assert len([*lost(released, present)]) == 4


FUNCTIONS = [
    function
    for package in map(importlib.import_module, PACKAGES)
    for each in (getattr(package, name) for name in package.__all__)
    if inspect.isfunction(function := getattr(each, "py_func", each))
]


@pytest.mark.parametrize("function", FUNCTIONS, ids=lambda function: function.__name__)
def test_a_public_function_documents_its_parameters_and_what_it_returns(function):
    text, signature = inspect.getdoc(function), inspect.signature(function)
    listed = text.partition("Parameters\n----------\n")[2].partition("\n\n")[0]
    documented = [
        name for line in listed.splitlines() if line[0] != " " for name in line.partition(" :")[0].split(", ")
    ]
    assert {name.lstrip("*") for name in documented} == {*signature.parameters}
    assert ("Returns\n-------\n" in text) == (signature.return_annotation is not None)
