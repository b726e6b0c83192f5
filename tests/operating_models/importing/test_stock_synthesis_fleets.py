"""Reports with Pope's catch equation, a predator or a bycatch fleet."""

import numpy as np
import pytest

from operating_models import import_assessment
from operating_models.importing.from_stock_synthesis import from_report
from tests.fisheries import assert_close, changed, future, run_one
from tests.operating_models.importing.histories import ROUNDING, from_first_numbers, history_of
from tests.stock_synthesis import DISCARD_MORTALITY, write_report

CHANGING = {"varying": True, "spawn_month": 7}
both_layouts = pytest.mark.parametrize("layout", ["new", "old"])


@pytest.fixture
def report(tmp_path):
    return tmp_path / "Report.sso"


def replayed(report, truth):
    """The history from the first numbers alone, which has the true fleets, M and spawners."""
    history = history_of(from_first_numbers(import_assessment(report).table))
    assert [*history["fleet"]] == truth["fleets"]
    # Older versions give M only as a ratio of rounded numbers, so it is survival that has six figures.
    mortality = from_report(report).traits["natural_mortality"]
    assert_close(np.exp(-mortality), np.exp(-truth["m"][..., truth["recruit_age"] :]), ROUNDING)
    assert_close(history["ssb"], truth["ssb"], ROUNDING)
    return history


def assert_catches(history, landings, discards):
    assert_close(history["landings"].T, landings, ROUNDING)
    # Discards are a difference of two rounded catches.
    assert_close(history["discards"].T, discards, 0, ROUNDING * landings.max())


def is_named(report, words):
    return any(words in each for each in import_assessment(report).not_carried)


@both_layouts
@pytest.mark.parametrize(
    "settings",
    [{}, CHANGING, *({"discards": True, "discard_mortality": each} for each in (0, DISCARD_MORTALITY, 1))],
    ids=["plain", "changing", "discards live", "some discards die", "discards die"],
)
def test_popes_equation_becomes_the_continuous_fishing_with_the_same_survivors(report, settings, layout):
    truth = write_report(report, pope=True, layout=layout, **settings)
    assert_catches(replayed(report, truth), truth["continuous_landings"], truth["continuous_discards"])


def test_the_match_shows_what_continuous_fishing_adds_to_popes_catch(report):
    truth = write_report(report, pope=True)
    gaps = truth["continuous_landings"].sum(axis=0) / truth["landings"].sum(axis=0) - 1
    assert 0 < gaps.min() < gaps.max() < 0.02
    assert_close(import_assessment(report).match.loc["landings", "largest"], gaps.max(), 0, ROUNDING)
    assert is_named(report, "Pope's catch equation")


@both_layouts
def test_under_popes_equation_live_releases_give_each_years_retention(report, layout):
    truth = write_report(report, pope=True, discards=True, layout=layout, **CHANGING)
    replayed(report, truth)
    trawl, survival = from_report(report).fleets["Trawl"], 1 - DISCARD_MORTALITY
    assert_close(trawl.discard_survival, survival, ROUNDING)
    # The releases are a difference of two rounded catches, and only a share of the discards.
    assert_close(trawl.retention, truth["retention"][..., 1:], 0, ROUNDING / survival)


@both_layouts
def test_under_popes_equation_deaths_are_the_same_where_retention_is_not_known(report, layout):
    replayed(report, write_report(report, pope=True, discards=True, discard_mortality=1, layout=layout, **CHANGING))
    assert is_named(report, "The ages of Trawl's discards")


@pytest.mark.parametrize(
    "settings",
    [{}, CHANGING, CHANGING | {"sexes": -1, "bycatch": True}],
    ids=["plain", "changing", "females' share and bycatch"],
)
def test_a_predator_is_part_of_m_and_no_fleet(report, settings):
    truth = write_report(report, predator=True, **settings)
    assert_catches(replayed(report, truth), truth["landings"], truth["discards"])
    assert is_named(report, "The predator Seals")


def test_a_predator_also_eats_the_unfished_stock(report):
    without, truth = write_report(report), write_report(report, predator=True)
    assert truth["ssb0"] < 0.9 * without["ssb0"]
    assert_close(history_of(import_assessment(report).table)["ssb0"], truth["ssb0"], ROUNDING)


@both_layouts
@pytest.mark.parametrize("settings", [{}, CHANGING | {"discards": True}], ids=["plain", "changing, with discards"])
def test_a_bycatch_fleet_kills_and_lands_nothing(report, settings, layout):
    truth = write_report(report, bycatch=True, layout=layout, **settings)
    assert np.all(truth["discards"][-1] > 0) and not truth["landings"][-1].any()
    assert_catches(replayed(report, truth), truth["landings"], truth["discards"])


def test_a_tac_stops_a_fleet_that_lands_nothing_unless_it_is_marked_as_bycatch(report):
    def discards(table, control):
        return future(run_one(table, control, replicates=1, years=2))["discards"].sel(fleet="Shrimpers")

    write_report(report, bycatch=True)
    table = import_assessment(report).table
    assert is_named(report, "That Shrimpers takes only bycatch. Its share of a TAC is its share of the landings")
    assert_close(discards(table, "constant_catch"), 0)
    assert (discards(table, "constant_effort") > 0).all()
    marked = changed(table, {"behaviour": "penalty", "fleets.Shrimpers.stock.bycatch": True})
    assert (discards(marked, "constant_catch") > 0).all()
