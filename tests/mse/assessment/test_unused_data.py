"""Data are used as what they are, or else named."""

import warnings

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import least_squares

import mse
from tests.fisheries import COD, assert_close, changed, future, run_all, run_one, spy, with_catches
from tests.procedures.assessments.stocks import (
    CATCHES,
    AgedStock,
    assert_exact_gradient,
    assess,
    cautions,
    estimates,
    noise,
    production,
    table,
)

pytestmark = pytest.mark.filterwarnings("ignore::mse.StudyWarning")

BIOMASS = production(0.4, 1000, CATCHES)[:-1]
SERIES = table(CATCHES, BIOMASS * noise(25, 0.05))
CVS = np.where(np.arange(25) < 19, 0.05, 1.5)
LOW_AT_THE_END = SERIES.assign(index=SERIES["index"] * np.where(CVS > 1, 0.4, 1), cv=CVS)


def said(result, name):
    return result["message"].sel(warning=name).item()


def by_fleet(**fleets):
    rows = [(2001 + i, fleet, catch) for fleet, catches in fleets.items() for i, catch in enumerate(catches)]
    return pd.DataFrame(rows, columns=["year", "fleet", "catch"])


def test_a_fleet_that_stops_or_starts_late_drops_no_year():
    data = by_fleet(trawl=[500] * 10, seine=[400] * 3 + [None] * 7, line=[None] * 8 + [50, 50])
    advice = mse.advise(data, "AvC")
    assert (advice["year"], advice["tac"]) == (2011, (5000 + 1200 + 100) / 10)
    assert "'seine' in 2004 to 2010; 'line' in 2001 to 2008" in said(advice, "blank_catch")


def test_a_blank_between_a_fleets_catches_is_refused():
    with pytest.raises(mse.InputError, match="missing in 2002"):
        mse.advise(by_fleet(trawl=[5, 5, 5], seine=[4, None, 4]), "CC1")


@pytest.mark.parametrize("name", ["Total", "all"])
@pytest.mark.parametrize("label", ["fleet", "region"])
def test_a_total_beside_its_parts_does_not_count_twice(name, label):
    parts = {"north": [300] * 5, "south": [200] * 5}
    assert mse.advise(by_fleet(**parts, **{name: [500] * 5}).rename(columns={"fleet": label}), "CC1")["tac"] == 500
    with pytest.raises(mse.InputError, match=r"seems to be a total, but in \d+ it has 700 and the others 500"):
        mse.advise(by_fleet(**parts, **{name: [700] * 5}).rename(columns={"fleet": label}), "CC1")


def test_a_total_of_numbers_at_age_does_not_count_twice():
    stock = AgedStock()
    fleets = [stock.by_age(share * stock.catch, fleet=name) for name, share in {"a": 0.4, "b": 0.6, "Total": 1}.items()]
    assert_close(
        assess(stock.data() | {"catch_numbers": pd.concat(fleets)}, "catch_at_age")["numbers"], stock.numbers, 1e-4
    )


def test_a_sum_that_lacks_a_part_in_some_years_is_named():
    regions = by_fleet(north=[300] * 8, south=[200] * 8).rename(columns={"fleet": "region"})
    assert "catch of 'south' in 2004" in said(mse.advise(regions.drop(11), "CC1"), "missing_part")
    assert "catch of 'seine' in 2008" in said(mse.advise(by_fleet(trawl=[5] * 8, seine=[4] * 7), "CC1"), "missing_part")
    assert not cautions(mse.advise(by_fleet(trawl=[5] * 8, seine=[4], line=[3] * 6 + [0]), "CC1"))
    stock = AgedStock()
    numbers = pd.concat([stock.by_age(stock.catch / 2, fleet="a"), stock.by_age(stock.catch / 2, fleet="b")[:-2]])
    assert "catch_numbers of 'b' in 2023, 2024" in said(
        assess(stock.data() | {"catch_numbers": numbers}, "xsa"), "missing_part"
    )


def test_tonnes_that_do_not_match_the_numbers_are_named():
    stock = AgedStock()
    tonnes = pd.DataFrame({"year": stock.years, "catch": stock.catch @ stock.weight})
    assert "catch_mismatch" not in cautions(assess(stock.data() | {"catch": tonnes}, "xsa"))
    doubled = assess(stock.data() | {"catch": tonnes.assign(catch=2 * tonnes["catch"])}, "xsa")
    assert "is 2 times the numbers" in said(doubled, "catch_mismatch")


def test_biology_for_a_class_of_ages_holds_at_each():
    stock = AgedStock()
    maturity = [{"year": 2001, "1": 0, "2": 0.2, "3": 0.6, "4+": 1}]
    assert_close(assess(stock.data() | {"maturity": maturity}, "catch_at_age")["ssb"], stock.ssb, 1e-4)


def test_last_years_without_any_catch_are_named():
    advice = mse.advise(by_fleet(trawl=[5, 5, 5, None]), "CC1")
    assert advice["year"] == 2004 and "blank in 2004" in said(advice, "blank_catch")


def test_what_a_rule_does_not_read_is_named():
    advice = mse.advise(SERIES.assign(mean_length=40.0, discards=3.0), "CC1")
    assert said(advice, "unused_index").endswith(": index.")
    assert said(advice, "unused_data").endswith(": mean_length; discards.")
    assert "the cv of the index" in said(mse.advise(LOW_AT_THE_END, "Iratio"), "unused_data")


def test_what_any_part_of_a_procedure_reads_is_not_named():
    procedure = {"control": "40-10", "assessment": "production", "limits": {"deduct_discards": True}}
    data = {"index": LOW_AT_THE_END.drop(columns="catch"), "catch": SERIES[["year", "catch"]].assign(discards=1.0)}
    assert not cautions(mse.advise(data, procedure)) & {"unused_data", "unused_index"}


def test_landings_that_a_total_replaces_are_named():
    advice = mse.advise(SERIES[["year", "catch"]].assign(total_catch=200.0), "CC1")
    assert advice["tac"] == 200 and "catch (total_catch takes its place" in said(advice, "unused_data")


def test_years_outside_the_catches_are_named_unless_they_were_cut():
    data = SERIES.assign(catch=[None, None, *CATCHES[2:-1], None])
    assert "index in 2001 to 2002, 2025" in said(assess(data, "production"), "unused_data")
    assert "unused_data" not in cautions(assess(data, "production", first_year=2003, last_year=2024))


def test_a_second_index_is_named_unless_one_was_chosen():
    indices = pd.concat([SERIES[["year", "index"]].assign(fleet=name) for name in ("north", "south")])
    data = {"catch": SERIES[["year", "catch"]], "index": indices}
    assert "'south'" in said(mse.advise(data, "Iratio"), "unused_index")
    assert not cautions(mse.advise(data, {"control": "Iratio", "index": "north"}))


@pytest.mark.parametrize(
    ("method", "settings", "left"),
    [("xsa", {}, "index of 'eggs'"), ("vpa", {"terminal_f": 0.3}, "index_at_age of 'autumn'; index of 'eggs'")],
)
def test_an_index_that_a_method_cannot_take_is_named(method, settings, left):
    stock = AgedStock()
    data = stock.data(0.1) | {"index": pd.DataFrame({"year": stock.years, "fleet": "eggs", "index": stock.ssb})}
    assert said(assess(data, method, **settings), "unused_index").endswith(f": {left}.")
    assert not cautions(assess(data, "catch_at_age")) & {"unused_data", "unused_index"}


def test_landings_and_discards_that_make_up_the_catch_are_used():
    stock = AgedStock()
    data = {name: each for name, each in stock.data().items() if name != "catch_numbers"}
    data |= {"landed_numbers": stock.by_age(0.7 * stock.catch), "discard_numbers": stock.by_age(0.3 * stock.catch)}
    fit = assess(data, "catch_at_age")
    assert_close(fit["numbers"], stock.numbers, 1e-4)
    assert "unused_data" not in cautions(fit)


def test_a_surveys_ages_below_those_of_the_catch_are_named():
    data = AgedStock().data(0.1)
    data["index_at_age"][0] = 5.0
    assert "index_at_age of 'autumn' in the classes 0" in said(assess(data, "xsa"), "unused_data")


def test_a_production_model_weighs_by_cv_as_scipy_does():
    weights = 1 / np.sqrt(np.log1p(CVS**2))

    def residuals(x):
        return weights * (np.log(LOW_AT_THE_END["index"] / production(*np.exp(x[:2]), CATCHES)[:-1]) - x[2])

    best = least_squares(residuals, [np.log(0.4), np.log(1000), 0], xtol=1e-14, ftol=1e-14).x
    assert_close(estimates(assess(LOW_AT_THE_END, "production"), "r", "k", "q"), np.exp(best), 1e-5)


@pytest.mark.parametrize(
    ("method", "settings"),
    [
        ("production", {"fit": "process"}),
        ("production", {"fit": "walters_hilborn"}),
        ("delay_difference", {"natural_mortality": 0.3, "recruitment_age": 2, "form": "allen_clark"}),
    ],
)
def test_the_other_biomass_models_hardly_heed_poor_years(method, settings):
    exact = table(CATCHES, BIOMASS * noise(25, 0.01))
    spoilt = exact.assign(index=exact["index"] * np.where(CVS > 1, noise(25, 0.5, 3), 1))
    right, weighed, unweighed = (
        assess(data, method, **settings)["estimate"].sel(quantity="msy")
        for data in (exact.assign(cv=CVS), spoilt.assign(cv=CVS), spoilt)
    )
    assert abs(weighed - right) < 0.2 * abs(unweighed - right)


@pytest.mark.parametrize("method", ["xsa", "catch_at_age"])
def test_the_methods_by_age_hardly_heed_poor_years(method):
    stock, is_poor = AgedStock(), np.arange(24) >= 21
    seen = stock.numbers * stock.selectivity
    index = pd.DataFrame({"year": stock.years, "fleet": "autumn", "index": seen @ stock.weight * noise(24, 0.02)})
    data = {name: each for name, each in stock.data(0.05).items() if name not in ("index_at_age", "survey_start")}
    data |= {"ages": stock.by_age(seen, fleet="autumn")}
    spoilt, cvs = index.assign(index=index["index"] * np.where(is_poor, 0.3, 1)), np.where(is_poor, 2.5, 0.02)
    right, weighed, unweighed = (
        estimates(assess(data | {"index": each}, method), "ssb")
        for each in (index.assign(cv=cvs), spoilt.assign(cv=cvs), spoilt)
    )
    assert abs(weighed - right) < 0.2 * abs(unweighed - right)


def test_years_that_lack_the_cv_of_the_others_are_named():
    fit = assess(LOW_AT_THE_END.assign(cv=np.where(CVS > 1, CVS, np.nan)), "production")
    assert "no cv in 2001 to 2019" in said(fit, "missing_cv")


def test_a_cv_in_percent_is_refused():
    with pytest.raises(mse.InputError, match=r"is 5 in 2001.*not a percentage"):
        assess(LOW_AT_THE_END.assign(cv=100 * CVS), "production")


def with_survey_classes(stock, classes, sigma=0.0):
    survey = stock.survey * noise(stock.survey.shape, sigma)
    sums = {heading: survey[:, first - 1 : last].sum(axis=1) for heading, (first, last) in classes.items()}
    return stock.data() | {"index_at_age": pd.DataFrame(sums).assign(year=stock.years, fleet="autumn")}


SUMS = [{"1": (1, 1), "2": (2, 2), "3+": (3, 7)}, {"1": (1, 1), "2-4": (2, 4), "5+": (5, 7)}]


@pytest.mark.parametrize("classes", SUMS)
@pytest.mark.parametrize("settings", [{}, {"plus_age": 6}])
def test_catch_at_age_fits_a_surveys_plus_group_as_a_sum(classes, settings):
    stock = AgedStock()
    fit = assess(with_survey_classes(stock, classes), "catch_at_age", **settings)
    assert_close(fit["numbers"][:, :5], stock.numbers[:, :5], 1e-4)
    assert (fit["source"] == "autumn").sum() == 3 * 24
    assert_exact_gradient(with_survey_classes(stock, classes, 0.2), "catch_at_age", **settings)


@pytest.mark.parametrize("classes", SUMS)
def test_xsa_fits_a_surveys_plus_group_as_a_sum(classes):
    """Pope's approximation keeps it from the truth by a few percent."""
    stock = AgedStock()
    fit = assess(with_survey_classes(stock, classes), "xsa", shrinkage_ages=2, shrinkage_se=2.5)
    assert_close(fit["fitted"], fit["observed"], 0.03)
    assert_close(fit["ssb"], stock.ssb, 0.05)
    assert fit.sizes["observation"] == 3 * 20


def test_catches_whose_plus_groups_differ_are_pooled_at_the_lowest():
    stock = AgedStock()
    rows = [
        {"year": year, "age": f"{age}+" if age == last else age, "n": catch[age - 1 : 7 if age == last else age].sum()}
        for year, catch, last in zip(stock.years, stock.catch, [5] * 8 + [7] * 16, strict=True)
        for age in range(1, last + 1)
    ]
    fit = assess(stock.data() | {"catch_numbers": rows}, "catch_at_age")
    assert "plus group 5+" in said(fit, "mixed_classes")
    assert_close(fit["numbers"].sel(age=5), stock.numbers[:, 4:].sum(axis=1), 1e-4)


def steady_lengths(year, edges):
    """With F 0.4, M 0.2, k 0.2 and linf 100, from 20 cm on."""
    numbers = 1e5 * (1 - np.array(edges, float) / 100) ** 3
    return pd.DataFrame({"year": year, "length": edges, "n": -np.diff(numbers, append=0)})


@pytest.mark.parametrize(
    "edges", [range(20, 86, 5), range(20, 86, 2), [*range(20, 50), *range(50, 86, 5)]], ids=["5", "2", "1 and 5"]
)
def test_length_classes_of_mixed_widths_give_the_f_of_either(edges):
    data = pd.concat([steady_lengths(2001, [*edges]), steady_lengths(2002, [*range(20, 86)])])
    fit = assess(data, "length_cohort", linf=100, k=0.2, natural_mortality=0.2, terminal_f_over_z=2 / 3)
    assert_close(estimates(fit, "fishing_mortality"), 0.4, 0.01)
    assert "the lengths of 2001 have wider classes" in said(fit, "mixed_classes")


@pytest.mark.parametrize("edges", [[20, 35, 50, 65, 85], [20, 22, 25, 30, 36, 45, 85], [*range(20, 70), 70, 78, 86]])
def test_few_or_uneven_wide_classes_are_split_too(edges):
    data = pd.concat([steady_lengths(2001, edges), steady_lengths(2002, [*range(20, 87)])])
    fit = assess(data, "length_cohort", linf=100, k=0.2, natural_mortality=0.2, terminal_f_over_z=2 / 3)
    coarse = steady_lengths(2001, edges).set_index("length")["n"]
    last_wide = edges[-2]
    expected = (coarse[last_wide] / (edges[-1] - last_wide) + data["n"][data["year"] == 2002].iloc[last_wide - 19]) / 2
    assert_close(fit["catch_at_length"].sel(length=last_wide + 1), expected)
    assert "mixed_classes" in cautions(fit)


def test_zeros_between_wide_classes_are_no_narrow_classes():
    samples = pd.concat([steady_lengths(2001, [*range(20, 86, 5)]), steady_lengths(2002, [*range(20, 86)])])
    data = samples.pivot(index="year", columns="length", values="n").fillna(0).reset_index()
    fit = assess({"lengths": data}, "length_cohort", linf=100, k=0.2, natural_mortality=0.2, terminal_f_over_z=2 / 3)
    assert_close(estimates(fit, "fishing_mortality"), 0.4, 0.01)


def test_samples_of_one_year_with_different_widths_are_not_summed():
    samples = [steady_lengths(2001, [*range(20, 86, width)]).assign(sample=width) for width in (1, 5)]
    with pytest.raises(mse.InputError, match="classes of different widths, 1 and 5 cm"):
        mse.load_data(pd.concat(samples))


def test_a_sparse_sample_is_not_taken_for_wide_classes():
    sparse = pd.DataFrame({"year": 2001, "length": [30, 40, 50], "n": 1})
    data = pd.concat([sparse, steady_lengths(2002, [*range(20, 86)])])
    assert "mixed_classes" not in cautions(assess(data, "length_cohort", linf=100, k=0.2, natural_mortality=0.2))


def test_a_study_splits_real_wide_classes_among_its_own():
    seen, lengths = [], pd.DataFrame({"year": 2020, "length": [30, 40, 50, 60], "n": 100})
    rule = spy(("lengths",), lambda data: seen.append(np.average(data.length_classes, weights=data.lengths[-1, 0])))
    fishery = with_catches([1000] * 20)
    fishery["data"] = {"catch": fishery["data"], "lengths": lengths.to_dict("records")}
    with pytest.warns(mse.StudyWarning, match="split evenly"):
        run_one(fishery, rule, years=1, observation={"lengths": True})
    assert_close(seen, 50, 0.002)


def study_warnings(procedures, observation, fishery=COD, **settings):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        run_all(fishery, procedures, observation=observation, years=1, **settings)
    return [str(each.message) for each in caught if "[observation] collects" in str(each.message)]


def test_a_study_names_what_no_procedure_uses():
    procedures, surveys = {"a": {"control": "Iratio"}}, {"spring": {"ages": True}, "autumn": {}}
    (text,) = study_warnings(procedures, {"surveys": surveys, "lengths": True})
    assert "collects surveys.autumn, lengths, surveys.spring.ages, which no procedure uses" in text
    assert not study_warnings(procedures, {"lengths": True}, keep=["data"])
    assert not study_warnings(procedures | {"b": {"control": "Ltarget1"}}, {"mean_length": True})
    assert not study_warnings({"a": {"control": "CC1"}}, "perfect")
    assert not study_warnings({"a": {"control": "CC1"}}, {}, changed(COD, {"species.cod.fit.surveys.spring": {}}))


def test_a_study_says_that_an_assessment_takes_no_discards():
    procedures = {"a": {"control": "ices", "assessment": "catch_at_age", "limits": {"deduct_discards": True}}}
    (text,) = study_warnings(procedures, {"ages": True, "discards": True, "discard_ages": True})
    assert "collects discards, discard_ages, which the assessment of 'a' does not use" in text


def test_a_study_names_real_data_that_nothing_uses():
    fishery = with_catches([1000] * 20, discards=[50] * 20, total_catch=[1050] * 20)
    with pytest.warns(
        mse.StudyWarning, match=r"data hold (discards, total_catch|total_catch, discards), which neither"
    ):
        run_one(fishery, "CC1", years=1)


def test_a_study_weighs_a_real_index_by_its_cvs():
    fishery = changed(with_catches(10 * CATCHES), {"last_year": 2025})
    fishery["data"] = {"catch": fishery["data"], "index": LOW_AT_THE_END.drop(columns="catch").to_dict("records")}
    looped = future(run_one(fishery, "40-10", {"assessment": "production"}, years=1))["estimated_depletion"]
    assert_close(looped, estimates(assess(LOW_AT_THE_END, "production"), "depletion"), 1e-5)
