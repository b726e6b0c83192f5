"""Users' own components, from the examples in the manual."""

import subprocess
import sys
from importlib.metadata import EntryPoint

import numpy as np
import pytest
import xarray as xr

import mse
from mse.plugins import registry
from mse.running.preparing import simulators_of
from tests.commands import mse_command
from tests.fisheries import COD, MIXED, assert_close, future, run_one
from tests.manual import write_files


@pytest.fixture
def folder(tmp_path):
    write_files("docs/plugins.md", tmp_path)
    mse.init(tmp_path)
    return tmp_path


def with_rule(folder, rule="my_rules.py:Cautious"):
    return mse.load_study(folder, {"replicates": 4, "procedures": {"mine": {"control": {"rule": rule, "buffer": 0.8}}}})


def edit(file, old, new):
    assert old in file.read_text()
    file.write_text(file.read_text().replace(old, new))


def is_compiled(study):
    return simulators_of(study)[0].runs_compiled


def test_a_plain_rule_does_what_it_says_and_gives_the_same_numbers_compiled(folder):
    plain = with_rule(folder)
    edit(folder / "my_rules.py", "    def advise", "    @mse.kernel\n    def advise")
    compiled = with_rule(folder)
    assert is_compiled(compiled) and not is_compiled(plain)
    results = mse.run(plain.model_copy(update={"keep": ("data",)}))
    xr.testing.assert_allclose(
        mse.run(compiled)[["ssb", "tac", "landings"]], results[["ssb", "tac", "landings"]], rtol=1e-12
    )

    one = results.isel(replicate=0).squeeze()
    index = one["observed_indices"].sel(year=slice(None, 2029)).values
    trend = index[-2:].mean() / index[-5:-2].mean()
    assert_close(one["tac"].sel(year=2030), one["tac"].sel(year=2029) * min(trend, 1.2) * (0.8 if trend < 1 else 1))


@pytest.mark.parametrize("decorator", ["", "    @mse.kernel\n"], ids=["plain", "compiled"])
def test_plugins_reach_workers(folder, decorator):
    edit(folder / "my_rules.py", "    def advise", decorator + "    def advise")
    study = with_rule(folder)
    xr.testing.assert_equal(mse.run(study, jobs=2), mse.run(study, jobs=1))


def test_an_outside_operating_model_observation_model_and_assessment(folder):
    overrides = {"keep": ["data"], "replicates": 3}
    results = mse.run(mse.load_study(folder / "tuna.toml", overrides))
    xr.testing.assert_equal(results, mse.run(mse.load_study(folder / "tuna.toml", overrides), jobs=2))
    one = results.isel(replicate=0).squeeze()
    index = one["observed_indices"].values
    share = np.clip((index[19:-1] / index[:3].mean() - 0.2) / 0.2, 0, 1)
    assert_close(future(one)["landings"], 0.15 * share * index[19:-1])
    assert_close(one["ssb"][:2], [10000, 9100])
    assert_close(one["msy"], 875)
    assert mse_command("run", folder / "tuna.toml", "-o", folder / "out").exit_code == 0
    assert "tuna" in (folder / "out/report.html").read_text(encoding="utf-8")


def test_built_in_observations_and_fits_work_on_an_outside_operating_model(folder):
    procedures = {"fitted": {"assessment": "production", "control": "hockey_stick"}}
    study = mse.load_study(folder / "tuna.toml", {"observation": {"model": "perfect"}, "procedures": procedures})
    assert is_compiled(study)
    results = future(mse.run(study))
    assert abs(results["estimated_depletion"] / results["depletion"] - 1).median() < 0.1


def test_the_shortcut_needs_an_operating_model_that_tells_its_status(folder):
    with pytest.raises(mse.InputError, match="`status` method"):
        mse.check(mse.load_study(folder / "tuna.toml", {"procedures.swept.assessment": "shortcut"}))


def test_a_fleet_behaviour(folder):
    results = future(
        run_one(MIXED | {"behaviour": f"{folder}/my_fleets.py:Halfway"}, {"rule": "constant_catch", "multiplier": 0.5})
    )
    # The line fleet has one quota, which a single linear step comes near.
    line = results["landings"].sel(species="hake", fleet="line")
    assert_close(line, line.isel(year=[0]), 0.1)
    assert 0.2 < results["effort"].mean() < 0.6


def test_a_compiled_kernel_keeps_its_writes_after_a_comprehension():
    class Summed(mse.ObservationModel):
        @mse.kernel
        def observe(self, truth, observations, year):
            for s in range(len(observations.species)):
                parts = [truth.landings[year, s, fleet] for fleet in range(truth.landings.shape[2])]
                observations.species[s].catch[year] = sum(parts)
                observations.species[s].index[year] = 7.0

    results = run_one(MIXED, observation=Summed(), keep=["data"])
    assert_close(results["observed_catch"], results["landings"].sum("fleet"))
    assert_close(results["observed_indices"], 7)


def test_prepare_gives_a_kernel_its_working_space():
    class Weights(mse.Struct):
        weights: mse.Array1

    class Weighted(mse.ControlLaw):
        def prepare(self, context):
            return Weights(weights=np.array([0.25, 0.75]))

        @mse.kernel
        def advise(self, data, estimates, advice):
            advice.tac = (self.weights * data.catch[-2:]).sum()

    results = run_one(COD, Weighted(), observation={"catch": {"cv": 0}}).squeeze(["species", "fleet"])
    assert_close(results["tac"].sel(year=2021), results["landings"].sel(year=[2019, 2020]).values @ [0.25, 0.75])


@pytest.mark.parametrize("decorator", ["", "    @mse.kernel\n"], ids=["plain", "compiled"])
def test_an_error_in_a_rule_names_the_procedure_replicate_and_year(folder, decorator):
    edit(folder / "my_rules.py", "    def advise", decorator + "    def advise")
    edit(folder / "my_rules.py", "data.previous_tac", "data.index[1000 if data.year == 2030 else -1]")
    with pytest.raises(mse.SimulationError, match=r"IndexError in procedure 'mine'.*replicate 1, year 2030"):
        mse.run(with_rule(folder), jobs=1)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("import numpy as np", "import numpy as", r"my_rules.py, line 2"),
        ("class Cautious", "class Careful", "has no class 'Cautious'"),
        ("(mse.ControlLaw)", "", "must be a subclass of ControlLaw"),
        ("def advise", "def advice", "must define advise"),
        ("data.index[-2:]", "data.mean_length[-2:]", "nobody collects"),
        ("data.previous_tac", "data.cpue", "no attribute of `data` named 'cpue'"),
        ("data.previous_tac", "len(vars(data))", "passes `data` on"),
        ("data.previous_tac", "sum(data.ages[i] for i in range(2))", "nobody collects"),
        ("buffer: float", "buffer", "has no type"),
        ("data.previous_tac", "estimates.biomass", "only an assessment gives"),
        (
            "    def advise(self, data, estimates, advice):\n",
            "    @mse.kernel\n    def advise(self, data, estimates, advice):\n        open('x')\n",
            "cannot be compiled",
        ),
    ],
)
def test_a_faulty_plugin_is_refused(folder, old, new, message):
    edit(folder / "my_rules.py", old, new)
    with pytest.raises(mse.InputError, match=message):
        mse.check(with_rule(folder))


def test_the_command_shows_only_the_users_own_frames(folder):
    edit(folder / "my_rules.py", "        trend =", "        self.last = trend =")
    done = mse_command("run", folder, "-o", folder / "out", "--set", 'procedures.mine.control="my_rules.py:Cautious"')
    assert done.exit_code == 1 and done.stderr.count('File "') == 1
    assert 'my_rules.py", line 13' in done.stderr and "advice.memory" in done.stderr


def test_a_rule_that_returns_its_tac_is_told_to_store_it(folder):
    edit(folder / "my_rules.py", "advice.tac =", "return")
    with pytest.raises(mse.SimulationError, match=r"as in `advice\.tac = 500`"):
        mse.run(with_rule(folder))


def test_a_file_named_like_a_package_loads_and_is_warned_of(folder):
    (folder / "my_rules.py").rename(folder / "procedures.py")
    with pytest.warns(mse.StudyWarning, match="hides it"):
        study = with_rule(folder, "procedures.py:Cautious")
    assert (future(mse.run(study))["tac"] > 0).all()

    done = subprocess.run(
        [sys.executable, "-m", "mse", "check", "quickstart"], cwd=folder, capture_output=True, text=True
    )
    assert done.returncode == 2 and "hides the installed package 'procedures'" in done.stderr


def test_another_package_s_study_is_copied_whole_though_a_third_is_broken(tmp_path, monkeypatch):
    mse.init(package := tmp_path / "their_package")
    for name in ("__init__.py", "their_study.py", "fishery.py"):
        (package / name).touch()
    modules = {"study.theirs": "their_package.their_study", "study.broken": "no_such_package"}
    entries = registry._entry_points() | {name: EntryPoint(name, module, "") for name, module in modules.items()}
    monkeypatch.setattr(registry, "_entry_points", lambda: entries)
    monkeypatch.syspath_prepend(tmp_path)

    copy = mse.init(tmp_path / "copy", "theirs")

    assert copy.read_text() == (package / "study.toml").read_text()
    copied = {file.name for file in copy.parent.iterdir()}
    assert copied == {"study.toml", "fishery.toml", "catch.csv", "their_study.py", "fishery.py"}
