import numpy as np
import pytest
from scipy import stats

import mse
from tests.fisheries import COD, MIXED, STEADY_COD, assert_close, changed, future, run_all, run_one, spy, with_catches

AGES = np.arange(5)
WEIGHT, SELECTIVITY = np.array([0.1, 0.5, 1, 2, 3]), np.array([0.1, 0.5, 1, 1, 0.8])
RETENTION = np.array([0, 0.4, 0.9, 1, 1])
BY_AGE = changed(
    COD,
    {
        "catch_equation": "baranov",
        "species.cod.growth": {"linf": 80, "k": 0.25, "t0": -0.5, "cv": 0},
        "species.cod.max_age": 4,
        "species.cod.weight": WEIGHT.tolist(),
        "fleets.trawl.cod.selectivity": SELECTIVITY.tolist(),
        "fleets.trawl.cod.retention": RETENTION.tolist(),
    },
)
MORTALITY = 0.3 + 0.25 * SELECTIVITY
CAUGHT = 0.25 * SELECTIVITY / MORTALITY * -np.expm1(-MORTALITY)
LENGTH = np.floor(80 * -np.expm1(-0.25 * (AGES + 1.0))) + 0.5


def observe(observation, fishery=BY_AGE, replicates=1):
    """Under constant effort, F stays at 0.25."""
    results = run_one(fishery, observation=observation, replicates=replicates, keep=["numbers", "data"])
    return results.squeeze([axis for axis in results.dims if results.sizes[axis] == 1])


def shares(values):
    return values / values.sum(axis=-1, keepdims=True)


def test_perfect_information_is_the_truth():
    seen = observe({"model": "perfect"})
    caught = seen["numbers"].values * CAUGHT
    assert_close(seen["observed_catch"], (caught * RETENTION) @ WEIGHT)
    assert_close(seen["observed_discards"], (caught * (1 - RETENTION)) @ WEIGHT)
    assert_close(seen["observed_discard_rate"], (caught * (1 - RETENTION)) @ WEIGHT / (caught @ WEIGHT))
    assert_close(seen["observed_indices"], seen["numbers"].values @ (SELECTIVITY * WEIGHT))
    assert_close(seen["observed_effort"], 1)
    assert_close(seen["observed_ages"], shares(caught * RETENTION), atol=1e-14)
    assert_close(seen["observed_discard_ages"], shares(caught * (1 - RETENTION)), atol=1e-14)
    assert_close(seen["observed_mean_length"], shares(caught * RETENTION) @ LENGTH)
    assert_close(seen["observed_lengths"].sel(length=LENGTH), shares(caught * RETENTION), atol=1e-14)
    assert_close(seen["observed_discard_lengths"].sel(length=LENGTH), shares(caught * (1 - RETENTION)), atol=1e-14)


def test_reporting_bias_drifts_after_history():
    seen = observe({"catch": {"cv": 0, "bias": 0.8, "drift": -0.02}})
    assert_close(seen["observed_catch"] / seen["landings"], 0.8 * np.exp(-0.02 * np.maximum(0, seen["year"] - 2020)))


def test_catch_rates_with_creep_and_hyperstability():
    fishery = changed(BY_AGE, {"fleets.trawl.efficiency_creep": 0.01})
    seen = observe({"index": {"cv": 0, "catchability": 0.003, "hyperstability": 0.6, "creep": 0.02}}, fishery)
    biomass = seen["numbers"].values @ (SELECTIVITY * WEIGHT)
    assert_close(
        seen["observed_indices"], 0.003 * biomass[0] * (biomass / biomass[0]) ** 0.6 * np.exp(0.03 * np.arange(30))
    )


def test_a_survey_every_other_year_with_its_own_selectivity_and_timing():
    survey = {"cv": 0, "selectivity": [1, 1, 0.5, 0, 0], "timing": 0.75, "every": 2, "first_year": 2010}
    seen = observe({"index": False, "surveys": {"autumn": survey}})
    expected = seen["numbers"].values @ (np.exp(-0.75 * MORTALITY) * survey["selectivity"] * WEIGHT)
    taken = seen["year"].isin(range(2010, 2031, 2)).values
    assert_close(seen["observed_indices"][taken], expected[taken])
    assert seen["observed_indices"][~taken].isnull().all()


@pytest.mark.parametrize(
    "procedure",
    [{"control": "index_target"}, {"control": "tier4"}, {"assessment": "production", "control": "hockey_stick"}],
)
def test_procedures_work_on_a_survey_every_other_year(procedure):
    observation = {"index": False, "surveys": {"biennial": {"every": 2, "cv": 0.02}}}
    results = future(run_all(STEADY_COD, {"one": procedure}, observation=observation))
    assert (results["tac"] > 0).all() and not results["assessment_failed"].any()


def test_index_errors_have_mean_one_and_the_stated_cv_and_autocorrelation():
    seen = observe({"index": {"cv": 0.4, "autocorrelation": 0.6}}, replicates=3000)
    errors = seen["observed_indices"].values / (seen["numbers"].values @ (SELECTIVITY * WEIGHT))
    assert abs(errors.mean() - 1) < 4 * errors.mean(axis=1).std() / np.sqrt(3000)
    assert errors.std() == pytest.approx(0.4, abs=0.01)
    assert np.corrcoef(np.log(errors[:, 1:]).ravel(), np.log(errors[:, :-1]).ravel())[0, 1] == pytest.approx(
        0.6, abs=0.015
    )


def test_age_samples_are_multinomial_after_ageing_error():
    steady = changed(BY_AGE, {"species.cod.recruitment.sigma": 0})
    seen = observe({"ages": {"n": 50, "ageing_sd": 0.7}}, steady, replicates=4000).sel(year=2020)
    edges = np.array([-np.inf, 0.5, 1.5, 2.5, 3.5, np.inf])
    misread = np.diff(stats.norm.cdf(edges, AGES[:, None], 0.7))
    expected = shares(seen["numbers"].values[0] * CAUGHT * RETENTION) @ misread
    samples = seen["observed_ages"].values
    assert_close(samples.sum(axis=1), 50)
    assert stats.chisquare(samples.sum(axis=0), 4000 * 50 * expected).pvalue > 1e-3
    assert_close(samples.var(axis=0), 50 * expected * (1 - expected), 0.1)


def test_real_observations_are_seen_and_the_simulated_index_continues_at_their_scale():
    catches = [1000.0] * 20
    biomass = observe({"model": "perfect"}, with_catches(catches, STEADY_COD))["observed_indices"].values
    real = 0.01 * biomass[:20] * np.tile([1.2, 1 / 1.2], 10)
    real[4:6] = np.nan
    seen = observe({"index": {"cv": 0}}, with_catches(catches, STEADY_COD, index=real))
    np.testing.assert_array_equal(seen["observed_indices"][:20], real)
    assert_close(seen["observed_indices"][20:], 0.01 * biomass[20:])
    assert_close(seen["observed_catch"][:20], 1000)


def test_real_data_after_history_are_shown_once_their_lag_has_passed():
    latest = {}
    rule = spy(("index",), lambda data: latest.update({data.year: data.index[-1]}))
    run_one(with_catches([1000] * 22, index=np.arange(1.0, 23)), rule, replicates=1)
    assert [latest[year] for year in (2021, 2022, 2023)] == [20, 21, 22]


def test_each_source_has_its_own_lag():
    ends = []

    def look(data):
        ends.append(
            [data.year - data.years[~np.isnan(series)][-1] for series in (data.catch, data.index, data.ages[:, 0, 0])]
        )

    run_one(COD, spy(("catch", "index", "ages"), look), observation={"index": {"lag": 2}, "ages": {"lag": 4}})
    assert ends == [[1, 2, 4]] * 20


def test_a_procedure_pays_for_the_data_that_it_reads():
    observation = {"catch": {"cost": 1}, "surveys": {"dear": {"cost": 100, "every": 2}}, "ages": {"cost": 10}}
    results = run_all(
        COD, {"blind": {"control": "constant_effort"}, "index": {"control": "index_target"}}, observation=observation
    )
    assert results["monitoring_cost"].sum(["year", "species"]).values.tolist() == [10, 10 + 5 * 100]


def test_a_species_table_adjusts_the_shared_one():
    observation = {"catch": {"cv": 0, "bias": 0.5}, "species": {"hake": {"catch": {"bias": 2}}}}
    seen = observe(observation, MIXED)
    assert_close(seen["observed_catch"] / seen["landings"].sum("fleet"), [0.5, 2])


def test_a_catch_rate_that_needs_fishing_stops_with_the_fishery():
    results = run_one(
        COD, {"rule": "constant_catch", "catch": 0}, observation={"index": {"needs_fishing": True}}, keep=["data"]
    )
    assert future(results)["observed_indices"].isnull().all()
    assert results["observed_indices"].sel(year=2020).notnull().all()


def test_lengths_need_growth():
    fishery = changed(BY_AGE, {"species.cod.growth": None, "species.cod.maturity": 1})
    with pytest.raises(mse.InputError, match=r"observation\.lengths: cod has no lengths"):
        observe({"lengths": True}, fishery)


def test_series_keep_their_columns_whatever_is_drawn():
    """The second replicate has more length classes, and another largest fleet."""
    values = {"species.hake.growth.linf": [70, 95], "fleets.line.hake.fishing_mortality": [0.05, 0.2]}
    drawn = {key: {"distribution": "values", "values": each} for key, each in values.items()}
    second = observe({"model": "perfect"}, changed(MIXED, drawn), replicates=2).sel(replicate=2, species="hake")
    alone = changed(MIXED, {key: each[1] for key, each in values.items()})
    expected = observe({"model": "perfect"}, alone, replicates=2).sel(replicate=2, species="hake")
    assert_close(second["observed_indices"], expected["observed_indices"].sel(series=second["series"]))
    shorter = {"length": slice(None, 100)}
    assert_close(second["observed_lengths"].sel(shorter), expected["observed_lengths"].sel(shorter), atol=1e-15)
    assert_close(second["observed_lengths"].sum("length"), 1)


def two_fleets(line):
    """Trawl lands 1,000 t a year. `line` gives the other fleet's columns in each year."""
    rows = [{"year": year, "fleet": "trawl", "catch": 1000} for year in range(2001, 2021)]
    rows += [{"year": year, "fleet": "line", **columns} for year, columns in line.items()]
    return changed(with_catches([]), {"data": rows, "fleets.line.cod.selectivity": 0.5})


def test_the_real_index_of_a_retired_fleet_is_followed_unless_it_is_left_out():
    fishery, first = two_fleets({year: {"catch": 10, "index": 3.0} for year in range(2001, 2010)}), []
    run_one(fishery, spy(("index",), lambda data: first.append(data.index[0])))
    assert set(first) == {3.0}
    with pytest.warns(mse.StudyWarning, match="does not collect the cod index of 'line'"):
        run_one(fishery, observation={"index": {"fleets": ["trawl"]}})


def test_an_unnamed_real_index_is_the_survey_if_there_are_no_catch_rates():
    seen = observe({"index": False, "surveys": {"acoustic": {}}}, with_catches([1000] * 20, index=[3.0] * 20))
    assert_close(seen["observed_indices"][:20], 3)


def test_a_real_index_with_no_value_in_history_is_refused():
    with pytest.raises(mse.InputError, match="cannot take their scale"):
        run_one(with_catches([1000] * 21, index=[None] * 20 + [1.1]))


@pytest.mark.parametrize("blank", [2001, 2020])
def test_a_blank_catch_at_either_end_is_not_zero(blank):
    with pytest.raises(ValueError, match="the catch is blank"):
        run_one(two_fleets({year: {"catch": "NA" if year == blank else 10} for year in range(2001, 2021)}))


def test_discard_rates_cost_what_discards_do():
    results = run_one(COD, spy(("discard_rate",), lambda data: None), observation={"discards": {"cost": 7}})
    assert results["monitoring_cost"].sum() == 70


def test_catches_that_stop_within_the_reference_years_are_warned_of():
    with pytest.warns(mse.StudyWarning, match="taken to be 0 from 2020"):
        run_one(two_fleets({year: {"catch": 10} for year in range(2001, 2020)}))
