"""Tonnes that are given where a share of the unfished level is meant."""

import pytest

import mse
from tests.commands import mse_command

SAYS = "share of the unfished level"
OWN = {"variable": "depletion", "better": "more"}


@pytest.mark.parametrize(
    "changes",
    [
        {"performance.limit": 150000},
        {"performance.target": 40},
        {"performance.standards": ["final_depletion >= 150000"]},
        {"tuning.require": ["lowest_depletion:long >= 150000"]},
        {"tuning.target": "mean_depletion = 150000"},
        {"performance.custom.own": OWN | {"below": 150000}},
        {"performance.custom.own": OWN | {"variable": "ssb", "relative_to": "ssb0", "above": 150000}},
        {"performance.custom.own": OWN, "performance.standards": ["own >= 150000"]},
        {"species.cod.initial": {"depletion": 150000}},
    ],
    ids=str,
)
def test_a_study_is_refused(changes):
    with pytest.raises(mse.InputError, match=SAYS):
        mse.load_study("quickstart", changes)


def test_tonnes_of_spawners_and_a_stock_above_its_unfished_level_are_allowed():
    custom = {"own": OWN | {"variable": "ssb", "below": 150000}}
    study = mse.load_study("quickstart", {"performance": {"custom": custom, "standards": ["final_depletion <= 1.2"]}})
    assert (study.performance.custom["own"].below, study.performance.standards[0].level) == (150000, 1.2)


def test_flags_and_arguments_are_refused(tmp_path):
    results = mse.run("quickstart", replicates=2, output=tmp_path)
    for words in (
        ("performance", tmp_path, "--limit", 150000),
        ("performance", tmp_path, "--target", 150000),
        ("compare", tmp_path, "--standard", "final_depletion>=150000"),
        ("tune", "quickstart", "--target", "final_depletion=150000"),
    ):
        done = mse_command(*words)
        assert done.exit_code == 2 and SAYS in done.stderr, words
    for arguments in ({"limit": 150000}, {"thresholds": {"estimated_depletion": 150000}}):
        with pytest.raises(mse.InputError, match=SAYS):
            mse.detection(results, **arguments)
