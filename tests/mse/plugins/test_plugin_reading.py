"""What a plug-in reads and sets is found however its code is written, and whether or not it has a file."""

import numpy as np
import pytest

import mse
from mse.plugins import registry
from tests.fisheries import COD, assert_close, future, run_one

HEAD = """
import functools
import numpy as np
import mse

def latest(data, years):
    return data.index[-years]

def relay(years, *, given):
    return latest(given, years)

def set_size(advice, size):
    advice.minimum_size = size

def biomass_of(estimates):
    return estimates.biomass

def logged(method):
    def wrapper(*arguments):
        return method(*arguments)
    return wrapper

class Tools:
    def latest(self, data):
        return data.index[-1]

TOOLS = Tools()

class Base(mse.ControlLaw):
    effort: float = 1.0
    lengths: int = 1

    def method(self, data):
        return data.index[-1]

    @staticmethod
    def static(data):
        return data.index[-1]

    def advise(self, data, estimates, advice):
        advice.tac = data.index[-1]
"""
READING = {
    "directly": "advice.tac = data.index[-self.lengths] * self.effort",
    "in a helper": "years = 1; advice.tac = latest(data, years)",
    "by keyword": "advice.tac = relay(1, given=data)",
    "in a method": "advice.tac = self.method(data)",
    "in a static method": "advice.tac = self.static(data)",
    "in an object": "advice.tac = TOOLS.latest(data)",
    "in a base class": "super().advise(data, estimates, advice)",
    "in a comprehension": "advice.tac = sum(data.index[-i] for i in [1])",
    "as a default": "advice.tac = (lambda back, data=data: data.index[-back])(1)",
    "in a closure": "advice.tac = (lambda: data.index[-1])() + (lambda data: data.real)(0)",
}
with_and_without_source = pytest.mark.parametrize("has_source", [True, False], ids=["file", "exec"])


def rule_of(body, has_source, folder, decorator=""):
    text = (
        f"{HEAD}\nclass Rule(Base):\n    {decorator}\n    def advise(self, data, estimates, advice):\n        {body}\n"
    )
    if has_source:
        (folder / "rules.py").write_text(text)
        return registry.find("control_law", "rules.py:Rule", folder)()
    exec(text, scope := {})
    return scope["Rule"]()


def assert_tac_is_the_latest_index(rule):
    results = run_one(COD, rule, keep=["data"]).squeeze()
    assert_close(future(results)["tac"], future(results["observed_indices"].shift(year=1).assign_attrs(results.attrs)))


@with_and_without_source
@pytest.mark.parametrize("body", READING.values(), ids=READING)
def test_a_rule_sees_the_data_that_it_reads(body, has_source, tmp_path):
    rule = rule_of(body, has_source, tmp_path)
    assert_tac_is_the_latest_index(rule)
    assert not has_source or rule.requirements() == {"index"}


@with_and_without_source
def test_a_decorated_kernel_sees_its_data(has_source, tmp_path):
    assert_tac_is_the_latest_index(rule_of(READING["directly"], has_source, tmp_path, "@logged"))


def test_a_rule_that_replaces_a_built_in_kernel_sees_more_than_that_one_needed():
    class Longer(registry.installed("control_law", "index_target")):
        def advise(self, data, estimates, advice):
            advice.tac = data.mean_length[-1]

    assert Longer().requirements() == {"catch", "index", "mean_length"}


@with_and_without_source
@pytest.mark.parametrize(
    "body", ["size = 70.0; set_size(advice, size)", "own = advice; setattr(own, 'minimum_size', 70)"]
)
def test_a_regulation_that_is_set_elsewhere_is_followed(body, has_source, tmp_path):
    study = {
        "procedures": {"own": {"control": rule_of(f"advice.tac = 5000; {body}", has_source, tmp_path)}},
        "years": 2,
    }
    results = future(mse.run(mse.load_study("quickstart", study), replicates=1))
    assert (results["minimum_size"] == 70).all() and (results["discards"] > 0).all()


@with_and_without_source
def test_what_a_model_cannot_give_or_follow_is_refused(has_source, tmp_path):
    def check(body):
        rule = rule_of(body, has_source, tmp_path)
        model = registry.find("operating_model", f"{__file__}:Plain", tmp_path)()
        mse.check(mse.Study(operating_models={"plain": {"model": model}}, procedures={"own": {"control": rule}}))

    with pytest.raises(mse.InputError, match="it sets 'minimum_size', which operating model 'plain' cannot follow"):
        check("set_size(advice, 70.0)")
    with pytest.raises(mse.InputError, match="nobody collects"):
        check("advice.tac = data.mean_length[-1]")
    with pytest.raises(mse.InputError, match="only an assessment gives"):
        check("advice.tac = estimates.biomass")


class Plain(mse.OperatingModel):
    def outline(self):
        return mse.Outline(first_year=2001, last_year=2005, species=("tuna",))

    def start(self, truth):
        truth.ssb0[0] = 1

    def advance(self, truth, management, year):
        truth.ssb[year, 0] = truth.landings[year, 0, 0] = 1


class Blind(mse.Assessment):
    def assess(self, data, estimates):
        estimates.depletion = 0.5


@with_and_without_source
def test_a_missing_estimate_that_a_helper_reads_counts_as_a_failure(has_source, tmp_path):
    rule = rule_of("advice.tac = min(100.0, biomass_of(estimates))", has_source, tmp_path)
    with pytest.warns(mse.StudyWarning, match="failed at every decision"):
        run_one(COD, rule, {"assessment": Blind()})


def test_a_helper_that_reads_an_estimate_that_nothing_gives_is_warned_of(tmp_path):
    with pytest.warns(mse.StudyWarning, match="Rule reads biomass, which no assessment gives it"):
        run_one(COD, rule_of("advice.tac = min(100.0, biomass_of(estimates))", True, tmp_path))


def test_a_file_that_changes_after_it_is_imported_is_not_believed(tmp_path):
    file = tmp_path / "edited.py"
    file.write_text(text := f"{HEAD}\nRule = Base\n")
    exec(compile(text, file, "exec"), scope := {})
    file.write_text(text.replace("data.index", "data.catch"))
    assert_tac_is_the_latest_index(scope["Rule"]())


def test_data_that_a_rule_without_source_may_not_read_are_not_charged_in_silence(tmp_path):
    rule = rule_of("advice.effort = 1.0", False, tmp_path)
    with pytest.warns(mse.StudyWarning, match="it is shown effort and pays"):
        results = run_one(COD, rule, observation={"effort": {"cost": 5}})
    assert np.all(future(results)["monitoring_cost"] == 5)
