"""A plug-in that ends the process, wherever it does so, is an error."""

import pytest

import mse
from mse.running import workers
from tests.commands import mse_command

PARTS = """
import sys
import pydantic
import mse

def at(place):
    if place == {place!r}:
        {leave}

at("import")

class Rule(mse.ControlLaw):
    @pydantic.model_validator(mode="after")
    def check(self):
        at("validator")
        return self

    def prepare(self, context):
        at("prepare")
        return self

    def advise(self, data, estimates, advice):
        at("advise")
        advice.tac = 100.0

class Method(mse.Assessment):
    def assess(self, data, estimates):
        at("assess")
        estimates.depletion = estimates.biomass = data.catch[-1]

def measure(results):
    at("measure")
    return results["ssb"]
"""
STUDY = """
replicates = 2
years = 2
operating_models.one.file = "fishery.toml"
procedures.own = { control = "parts.py:Rule", assessment = "parts.py:Method" }
performance.custom.own = { function = "parts.py:measure", better = "more" }
"""
STATUSES = {"import": 2, "validator": 1, "prepare": 1, "advise": 1, "assess": 1, "measure": 2}


def study_in(folder, place, leave="sys.exit(0)", text=STUDY):
    (study := mse.init(folder)).write_text(text)
    (folder / "parts.py").write_text(PARTS.format(place=place, leave=leave))
    return study


@pytest.mark.parametrize(("place", "status"), STATUSES.items())
def test_an_exit_is_an_error_in_the_command_and_in_python(place, status, tmp_path):
    study = study_in(tmp_path, place)
    done = mse_command("run", study, "-o", tmp_path / "out")
    assert done.exit_code == status and "exit(0)" in done.stderr.lower()
    with pytest.raises((mse.InputError, mse.SimulationError)):
        mse.run(study)


@pytest.mark.parametrize("place", ["prepare", "advise", "assess"])
def test_an_exit_is_an_error_in_advice_from_real_data(place, tmp_path):
    study_in(tmp_path, place)
    procedure = {"control": f"{tmp_path}/parts.py:Rule", "assessment": f"{tmp_path}/parts.py:Method"}
    with pytest.raises(mse.SimulationError, match=r"called sys\.exit\(0\)"):
        mse.advise(tmp_path / "catch.csv", procedure)


def test_an_exit_in_a_worker_names_the_replicate(tmp_path, monkeypatch):
    monkeypatch.setattr(workers, "_WORTH_PROCESSES", -1)
    with pytest.raises(mse.SimulationError, match=r"SystemExit in procedure 'own'.*replicate [12], year 2026"):
        mse.run(study_in(tmp_path, "advise", text=STUDY.partition("performance")[0]), jobs=2)


def test_a_plug_in_s_own_broken_pipe_is_not_taken_for_a_reader_that_has_left(tmp_path):
    done = mse_command(
        "run", study_in(tmp_path, "prepare", "raise BrokenPipeError('R has gone')"), "-o", tmp_path / "o"
    )
    assert done.exit_code == 1 and "R has gone" in done.stderr
