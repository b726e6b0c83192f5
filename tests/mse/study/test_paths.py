"""Every path in a file is relative to that file."""

import shutil
from pathlib import Path

import pytest

import mse
from mse.plugins import registry
from tests.commands import mse_command

RULE = """
import mse

class Rule(mse.ControlLaw):
    level: float = 1.0

    def advise(self, data, estimates, advice):
        advice.tac = {} * self.level
"""
STUDY = """
replicates = 2
years = 2
operating_models.one.file = "fishery.toml"
procedures.small = { control = "a/rules.py:Rule", tune = { "control.level" = [0.5, 2] } }
procedures.large.control = "b/rules.py:Rule"
"""


@pytest.mark.parametrize("name", registry.names("study"))
def test_a_copied_study_loads_from_the_folder_above(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert mse.init(name, name) == Path(name, "study.toml")
    assert mse.load_study(f"{name}/study.toml").source == str(Path(name, "study.toml"))


def test_a_tuned_study_runs_after_its_project_is_moved(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    mse.init("project").write_text(STUDY)
    for folder, tonnes in {"a": 100, "b": 700}.items():
        Path("project", folder).mkdir()
        Path("project", folder, "rules.py").write_text(RULE.format(tonnes))
    assert mse_command("tune", "project", "--target", "mean_landings=150", "-o", "project/out").exit_code == 0
    assert str(tmp_path) not in Path("project/out/tuned.toml").read_text()
    shutil.move("project", "moved")
    tacs = mse.run("moved/out/tuned.toml")["tac"].isel(year=-1, replicate=0).squeeze()
    assert tacs.values == pytest.approx([150, 700], rel=0.01)


def test_a_path_that_a_study_sets_is_looked_for_beside_the_study_first(tmp_path):
    def first_landings():
        return mse.run(tmp_path / "study.toml")["landings"].isel(year=0, replicate=0).item()

    def write_catches(folder, tonnes):
        (folder / "other.csv").write_text("year,catch\n" + "".join(f"{y},{tonnes}\n" for y in range(1996, 2026)))

    mse.init(tmp_path / "stock")
    (tmp_path / "study.toml").write_text(
        'replicates = 1\nyears = 1\nprocedures.one.control = "constant_catch"\n'
        'operating_models.one = { file = "stock/fishery.toml", set = { data = "other.csv" } }'
    )
    write_catches(tmp_path / "stock", 11)
    assert first_landings() == pytest.approx(11)
    write_catches(tmp_path, 22)
    with pytest.warns(mse.StudyWarning, match="beside the study"):
        assert first_landings() == pytest.approx(22)
