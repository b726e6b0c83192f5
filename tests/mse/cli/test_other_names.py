"""Where two names mean one thing, both give the same."""

import json

import pytest

from tests.commands import mse_command
from tests.procedures.assessments.stocks import CATCHES, assess, estimates, noise, production, table

DATA = table(CATCHES, production(0.4, 1000, CATCHES)[:-1] * noise(25, 0.1))


def printed(*arguments):
    return json.loads(mse_command(*arguments, "--json").stdout)


@pytest.mark.parametrize("command", ["assess", "refpoints"])
def test_a_bootstrap_by_either_flag(command, tmp_path):
    DATA.to_csv(path := tmp_path / "data.csv", index=False)
    given = (path, "--method", "production") if command == "assess" else ("data-poor", "--set", "mcy=false")
    found = printed(command, *given, "--uncertainty", "bootstrap", "--draws", 20)
    assert found == printed(command, *given, "--bootstrap", 20) != printed(command, *given)
    assert mse_command(command, *given, "--uncertainty", "bootstrap", "--bootstrap", 5).exit_code == 2
    assert "no kind of uncertainty 'jackknife'" in mse_command(command, *given, "--uncertainty", "jackknife").stderr


@pytest.mark.parametrize("flag", ["--standard", "--require"])
def test_tuning_reads_a_standard_by_either_flag(flag):
    done = mse_command("tune", "quickstart", "--vary", "multiplier=0.5:2", flag, "no_such_measure<=0.1")
    assert done.exit_code == 2 and "no_such_measure" in done.stderr


def test_unfished_biomass_by_either_name():
    fit = assess(DATA, "delay_difference", natural_mortality=0.3, recruitment_age=2, form="allen_clark")
    assert estimates(fit, "k") == estimates(fit, "b0")
