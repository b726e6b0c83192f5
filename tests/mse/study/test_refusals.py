"""A bad study is refused before any simulation, with its file, key and mend."""

import pytest

import mse
from tests.commands import mse_command

STUDY, FISHERY, CATCH = "study.toml", "fishery.toml", "catch.csv"
CASES = {
    "unknown study key": (STUDY, "replicates =", "replicats =", ["replicats", "Did you mean 'replicates'?"]),
    "unknown fishery key": (
        FISHERY,
        "steepness",
        "stepness",
        ["species.cod.recruitment.stepness", "Did you mean 'steepness'?"],
    ),
    "unknown fleet key": (
        FISHERY,
        "selectivity",
        "selectivty",
        ["fleets.trawl.cod.selectivty", "Did you mean 'selectivity'?"],
    ),
    "unknown rule": (
        STUDY,
        '"index_target"',
        '"index_targt"',
        ['procedures."index target".control.rule', "Did you mean 'index_target'?"],
    ),
    "unknown rule setting": (
        STUDY,
        "catch = 11000",
        "cach = 11000",
        ['"fixed quota".control.cach', "Did you mean 'catch'?"],
    ),
    "unknown method": (STUDY, '"production"', '"productoin"', ["assessment.method", "Did you mean 'production'?"]),
    "low steepness": (FISHERY, "0.72", "0.15", ["species.cod.recruitment.steepness", "above 0.2 and at most 1"]),
    "high steepness": (FISHERY, "0.72", "1.2", ["species.cod.recruitment.steepness", "above 0.2 and at most 1"]),
    "impossible depensation": (
        FISHERY,
        "steepness = 0.72",
        'steepness = 0.75, curve = "depensatory", depensation = 1.2',
        ["depensation", "below 1.1596"],
    ),
    "short list": (FISHERY, "{ l50 = 50, l95 = 65 }", "[0, 0.5, 1]", ["species.cod.maturity", "has 3 values. Give 16"]),
    "long list": (
        FISHERY,
        "{ l50 = 45, l95 = 60 }",
        str([1] * 17),
        ["fleets.trawl.cod.selectivity", "has 17 values. Give 16"],
    ),
    "not a number": (FISHERY, "natural_mortality = 0.2", "natural_mortality = nan", ["natural_mortality", "finite"]),
    "true for a number": (STUDY, "catch = 11000", "catch = true", ["control.catch", "number"]),
    "unknown species": (FISHERY, "trawl.cod", "trawl.cdo", ["fleets.trawl", "Did you mean 'cod'?"]),
    "negative catch": (CATCH, "2000,", "2000,-", ["line 6", "is negative", "Correct it"]),
    "missing catch": (CATCH, "2000,", "#", ["missing for 2000", "Add it"]),
    "repeated year": (CATCH, "2000,", "1999,", ["line 6", "already given", "Remove one"]),
    "negative TAC": (STUDY, "11000", "-5", ["control.catch", "greater than or equal to 0"]),
    "data that nobody collects": (
        STUDY,
        "seed = 1",
        "observation.index = false",
        ['"index target".control', "nobody collects", "Add them under [observation]"],
    ),
    "index that starts too late": (
        STUDY,
        "seed = 1",
        "observation.index.first_year = 2030",
        ["index_years", "no value in 2016 to 2025"],
    ),
    "rule without its assessment": (
        STUDY,
        "assessment = {",
        "# {",
        ['"Schaefer 20:40".control', "Add an `assessment`"],
    ),
    "no such file": (STUDY, "fishery.toml", "fishry.toml", ["operating_models.reference.file", "there is no file"]),
    "bad TOML": (STUDY, "seed = 1", "seed = = 1", ["line 2"]),
    "lag beyond history": (STUDY, "interval = 2", "lag = 31", ["lag", "use at most that"]),
    "draw out of range": (
        FISHERY,
        "0.72",
        '{ distribution = "normal", mean = 0.72, sd = 0.3 }',
        ["steepness", "Replicate", "min and max"],
    ),
    "drawn whole number": (
        FISHERY,
        "max_age = 15",
        'max_age = { distribution = "values", values = [12, 20] }',
        ["max_age", "only decimal settings"],
    ),
    "no previous TAC": (STUDY, "seed = 1", "observation.catch = false", ["initial_tac", "Add it"]),
    "misspelt name in set": (
        STUDY,
        'file = "fishery.toml"',
        'file = "fishery.toml"\nset.species.cdo.natural_mortality = 0.3',
        ["set.species.cdo", "Did you mean 'cod'?"],
    ),
    "percentage for a share": (
        STUDY,
        "max_change = 0.25",
        "max_change = 25",
        ["max_change", "less than or equal to 1"],
    ),
    "percentage for a cv": (STUDY, "seed = 1", "observation.index.cv = 20", ["index.cv", "less than or equal to 3"]),
    "unsustainable start": (
        FISHERY,
        "max_age = 15",
        "max_age = 15\ninitial.fishing_mortality = 3",
        ["initial.fishing_mortality", "Lower it"],
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_refusal(case, tmp_path):
    name, old, new, phrases = CASES[case]
    study, file = mse.init(tmp_path), tmp_path / name
    assert old in file.read_text(encoding="utf-8")
    file.write_text(file.read_text(encoding="utf-8").replace(old, new, 1), encoding="utf-8")
    for command in (["check"], ["run", "-o", tmp_path / "out"]):
        done = mse_command(*command, study)
        assert done.exit_code == 2
        assert [phrase for phrase in (name, *phrases) if phrase not in done.stderr] == [], done.stderr
        assert not done.stdout and "Simulating" not in done.stderr and "Traceback" not in done.stderr
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("arguments", "phrase"),
    [
        (["run", "quickstrat"], "Did you mean 'quickstart'?"),
        (["run", "quickstart", "--set", "years"], "KEY=VALUE"),
        (["run", "quickstart", "--set", "yeras=3"], "Did you mean 'years'?"),
        (["check", "quickstart", "--set", "species.cod.recruitment.steepness=2"], "as changed by `set`"),
        (["run", "quickstart", "-o", __file__], "cannot be written"),
        (["list", "rulez"], "no kind"),
        (["init", "x", "--from", "seff"], "Did you mean 'sef'?"),
        (["performance", "nowhere"], "no such file"),
        (["export", __file__, "--variable", "ssb"], "cannot be read as netCDF"),
    ],
)
def test_bad_arguments(arguments, phrase):
    done = mse_command(*arguments)
    assert done.exit_code == 2 and phrase in done.stderr


def test_an_override_under_a_bare_name_keeps_the_name():
    study = mse.load_study("quickstart", {"behaviour": "penalty", "behaviour.under_weight": 2})
    assert study.operating_models["reference"].model.behaviour.under_weight == 2
    with pytest.raises(mse.InputError, match="index: unknown key"):
        mse.load_study("quickstart", {"observation": "perfect", "observation.index.lag": 2})
