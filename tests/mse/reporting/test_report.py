"""The report's words and figures, and the page itself in a browser."""

import re
import xml.etree.ElementTree as ElementTree
from urllib.parse import unquote

import numpy as np
import pytest
from matplotlib.colors import to_hex
from playwright.sync_api import expect

import mse
from mse.metrics.measures import MEASURES
from mse.plots.style import colour_of
from mse.reporting.glossary import MEANINGS
from mse.reporting.summary import summarise
from mse.results.scores import Scores
from tests.browser import cells_of, opened
from tests.commands import mse_command
from tests.fisheries import COD, MIXED, assert_close, changed, future, study_of

ODD = '=1+<script>alert("$\\x^$")</script> é'


def effort(level):
    return {"control": {"rule": "constant_effort", "effort": level}}


@pytest.fixture(scope="module")
def results():
    """Two species, and two models with weights of 3 and 1."""
    fishery = changed(MIXED, {"fleets.trawl.cod.retention": 0.8, "behaviour": "first_quota"})
    procedures = {
        "light": effort(0.5),
        "twin": effort(0.5),
        "heavy": effort(3),
        "assessed": {
            "assessment": {"method": "shortcut", "cv": 0, "bias": 1.2},
            "control": "hockey_stick",
            "interval": 2,
        },
        "no hake": {"control": "constant_catch", "species": {"hake": {"control": {"multiplier": 0.1}}}},
    }
    models = {
        "usual": {"model": fishery, "weight": 3},
        "poor": {"model": changed(fishery, {"species.cod.recruitment.r0": 5000})},
    }
    return mse.run(
        mse.Study(
            operating_models=models,
            procedures=procedures,
            replicates=15,
            years=10,
            performance={"standards": ["prob1 <= 10%"]},
        )
    )


def weighted(values, levels):
    """Quantiles over both models, by counting the first three times."""
    return np.quantile(np.concatenate([values[0]] * 3 + [values[1]]), levels, axis=0, method="inverted_cdf")


def test_the_answer_names_who_passes_what_each_gives_up_and_what_is_noise(results):
    found = summarise(Scores(results), mse.verdicts(results))
    landed = (
        (future(results)["landings"].sum(["species", "fleet"]).mean(["year", "replicate"]) * results["weight"])
        .sum("operating_model")
        .values
    )
    assert found.headline.startswith("4 of the 5 procedures meet the standards") and "heavy" not in found.headline
    assert list(found.failures) == [2] and "for cod, against a standard of 10%" in found.failures[2][0]
    best = max([0, 1, 3, 4], key=landed.__getitem__)
    assert next(iter(found.contenders)) == best
    assert f"It lands {landed[4]:,.0f} t a year in all, {1 - landed[4] / landed[best]:.1%} less than" in " ".join(
        found.contenders[4]
    )
    assert "averages over 2 sets of assumptions" in found.basis
    assert found.noise[0] == "In landings, the study cannot tell “light” from “twin”."


def test_with_one_replicate_nothing_is_told_apart():
    one = mse.run(study_of(COD, {"a": effort(1), "b": effort(2)}, replicates=1))
    found = summarise(Scores(one), mse.verdicts(one))
    assert (
        "no standards" in found.headline and "cannot tell" in found.noise[0] and "larger" not in " ".join(found.noise)
    )


def test_a_gap_within_noise_is_still_given_in_numbers():
    one = mse.run(
        study_of(
            COD,
            {
                "a": {"control": {"rule": "constant_catch", "catch": 900}},
                "b": {"control": {"rule": "constant_catch", "catch": 600}},
            },
            replicates=1,
        )
    )
    said = summarise(Scores(one), mse.verdicts(one)).contenders[1]
    assert said[0] == "It lands 600 t a year, against 900 under “a”, though the gap may be chance."
    assert said[1].endswith("0.0% of years, the equal lowest of these.")


def test_trajectories_show_weighted_medians_single_futures_and_the_limits(results):
    stock, _, fished = mse.plot_trajectories(results, "cod").axes[6:9]
    _, *singles, median, target, limit = stock.lines
    depletion = results["depletion"].sel(species="cod", procedure="heavy", year=slice(2020, None)).values
    assert_close(median.get_ydata(), weighted(depletion, 0.5))
    assert to_hex(median.get_color()) == colour_of(2).lower()
    assert [(depletion == line.get_ydata()).all(axis=-1).any() for line in singles] == [True] * 3
    assert (target.get_ydata()[0], limit.get_ydata()[0]) == (0.4, 0.2)
    assert_close(fished.lines[-1].get_ydata()[1:], 3)


def test_kobe_plots_show_the_truth_against_msy(results):
    own = results.sel(species="hake", procedure="light")
    stock, pressure = (
        future(own)[name] / own[base] for name, base in (("ssb", "ssb_msy"), ("fishing_mortality", "f_msy"))
    )
    point = mse.plot_kobe(results, "hake").axes[0].lines[1].get_xydata()[0]
    assert_close(point, [weighted(each.values[..., -1], 0.5) for each in (stock, pressure)])
    own = results.sel(species="cod", procedure="assessed")
    green = (future(own)["ssb"] >= own["ssb_msy"]) & (future(own)["fishing_mortality"] <= own["f_msy"])
    drawn = mse.plot_kobe_over_time(results, "cod").axes[3].patches[-1].get_data().values
    assert drawn.any()
    assert_close(drawn, (green.mean("replicate") * results["weight"]).sum("operating_model"), atol=1e-12)


def test_distributions_are_of_each_futures_mean(results):
    landed = (
        future(results)["landings"]
        .sel(species="cod")
        .sum("fleet")
        .mean("year")
        .transpose("operating_model", "replicate", ...)
    )
    whiskers, boxes = mse.plot_distributions(results, species="cod").axes[0].collections
    for drawn, levels in ((whiskers, [0.05, 0.95]), (boxes, [0.25, 0.75])):
        assert_close(np.array(drawn.get_segments())[:, :, 0], weighted(landed.values, levels).T)


def test_the_frontier_joins_the_unbeaten(results):
    table = mse.performance(results)
    rows = table.query("operating_model == 'pooled' and period == 'all' and species == 'cod'").set_index("measure")[
        "value"
    ]
    points = {*zip(rows["mean_landings"], rows["aav"], strict=True)}
    unbeaten = {(x, y) for x, y in points if not any(a >= x and b <= y for a, b in points - {(x, y)})}
    assert (
        {*map(tuple, mse.plot_trade_off(table, y="aav", species="cod").axes[0].lines[0].get_xydata())}
        == unbeaten
        != points
    )


def mesh_of(figure):
    return figure.axes[0].collections[0].get_array()


def test_heat_maps_hold_their_measures(results):
    risk = (future(results)["depletion"].sel(species="cod") < 0.2).mean(["replicate", "year"])
    assert_close(mesh_of(mse.plot_robustness(mse.performance(results))), risk.T)
    assert_close(mesh_of(mse.plot_discards(results, "cod")), 0.2, 1e-6)


def test_the_limiting_species_is_the_one_whose_quota_is_filled(results):
    assert_close(mesh_of(mse.plot_limiting_species(results, "hake"))[[0, 4]], [[0, 0], [1, 1]])
    own = future(results).sel(procedure="assessed", species="cod", fleet="trawl")
    filled = own["landings"] >= (1 - 1e-6) * own["tac"]
    assert filled.any() and not filled.all() and (own["limiting"] == filled).all()


def test_tracking_shows_a_known_bias(results):
    errors, _ = mse.plot_tracking(results, "cod").axes
    assert_close(errors.lines[0].get_xydata(), [[year, 0.2] for year in range(2021, 2031, 2)])


def test_a_radars_spokes_run_outwards_to_the_best(results):
    table = mse.performance(results)
    rows = table.query("operating_model == 'pooled' and period == 'all' and species == 'cod'").set_index("measure")[
        "value"
    ]
    spokes = np.hypot(*mse.plot_radar(table, ["mean_landings", "prob1", "aav"]).axes[2].lines[1].get_xydata().T)
    assert_close(
        spokes[:3],
        [
            rows["mean_landings"].iloc[2] / rows["mean_landings"].max(),
            1 - rows["prob1"].iloc[2],
            1 - rows["aav"].iloc[2],
        ],
    )


def test_twenty_procedures_have_twenty_colours_and_every_measure_a_meaning():
    assert len({colour_of(position) for position in range(20)}) == 20
    assert MEANINGS.keys() == MEASURES.keys()


def test_results_without_the_limiting_species_still_have_a_report(results, tmp_path):
    page = mse.report(
        results.drop_vars("limiting").isel(operating_model=[0], procedure=[4]), tmp_path / "old.html"
    ).read_text("utf-8")
    assert "Discard rate by fleet" in page and "Limiting species" not in page


@pytest.fixture(scope="module")
def odd(tmp_path_factory):
    """A run in which everything has the same awkward name."""
    fishery = COD | {"species": {ODD: COD["species"]["cod"]}}
    fishery["fleets"] = {ODD + " fleet": {ODD: COD["fleets"]["trawl"]["cod"] | {"retention": 0.9}}}
    study = mse.Study(
        title=ODD,
        description=ODD,
        operating_models={ODD: {"model": fishery}, "other": {"model": fishery, "role": "robustness"}},
        procedures={ODD: {"control": "hockey_stick", "assessment": "shortcut"}, "_plain": effort(1)},
        performance={
            "custom": {"own": {"variable": "ssb", "better": "more", "label": ODD}},
            "standards": ["own >= 1e9"],
        },
        replicates=3,
        years=3,
    )
    mse.save_results(mse.run(study), folder := tmp_path_factory.mktemp("odd"))
    assert mse_command("report", folder, "--figures", folder, "--format", "svg").exit_code == 0
    return folder


def test_every_figure_is_saved_with_its_names_as_text(odd):
    files = list(odd.glob("*.svg"))
    assert len(files) == 13
    for file in files:
        assert not [each for each in ElementTree.parse(file).iter() if each.tag.endswith("script")]


@pytest.mark.parametrize(("kind", "start"), [("png", b"\x89PNG"), ("pdf", b"%PDF")])
def test_figures_can_be_saved_in_other_formats(odd, tmp_path, kind, start):
    assert {file.read_bytes()[:4] for file in mse.save_figures(odd, tmp_path, kind)} == {start}


def test_names_stay_text_in_a_browser(browser, odd):
    with opened(browser, (odd / "report.html").as_uri()) as page:
        page.select_option("#model", index=1)
        expect(page.locator(".view h2")).to_contain_text("robustness test")
        for place in ("h1", ".view h2", ".decision thead", ".decision tbody", "#model", ".strategies"):
            expect(page.locator(place).first).to_contain_text(ODD)
        drawn = ElementTree.fromstring(unquote(page.locator(".three img").first.get_attribute("src").partition(",")[2]))
        assert ODD.replace(" ", "") in re.sub(r"\s", "", "".join(drawn.itertext()))


@pytest.fixture(scope="module")
def sef(tmp_path_factory):
    done = mse_command("run", "sef", "--replicates", 2, "-o", folder := tmp_path_factory.mktemp("sef"))
    assert done.exit_code == 0
    return folder


def test_the_sef_reports_controls(browser, sef):
    table = mse.performance(sef)

    def printed(species, model="areas as fleets"):
        return mse.decision_table(table, operating_model=model).loc[species].to_numpy().tolist()

    with opened(browser, (sef / "report.html").as_uri()) as page:
        shown = page.locator("table.decision:visible")
        expect(page.locator(".headline")).to_contain_text("of the 7 procedures")
        assert [row[1:] for row in cells_of(shown)] == printed("flathead")
        page.select_option("#species", "ling")
        page.select_option("#model", "low recruitment (robustness test)")
        expect(page.locator(".view h2:visible")).to_have_text("ling in low recruitment (robustness test)")
        assert [row[1:] for row in cells_of(shown)] == printed("ling", "low recruitment")

        def landings():
            return [float(row[3].split()[0].replace(",", "")) for row in cells_of(shown)]

        unsorted = landings()
        for reverse in (True, False):
            shown.get_by_role("button", name="Landings").click()
            assert landings() == sorted(unsorted, reverse=reverse) != unsorted
        page.wait_for_function("() => [...document.images].every((image) => image.complete && image.naturalWidth)")
        assert page.locator("figure:visible").count() == page.locator("figcaption:visible").count() >= 13

        page.emulate_media(media="print")
        assert page.locator("table.decision:visible").count() == 4


def test_the_sef_report_fits_a_phone(browser, sef):
    with opened(browser, (sef / "report.html").as_uri(), width=375) as page:
        page.evaluate("document.querySelectorAll('details').forEach((each) => (each.open = true))")
        assert page.evaluate("document.documentElement.scrollWidth") <= 375


def test_the_reports_study_file_repeats_the_run(browser, results, tmp_path):
    with (
        opened(browser, mse.report(results.isel(species=[0]), tmp_path / "report.html").as_uri()) as page,
        page.expect_download() as download,
    ):
        page.click("#study")
        download.value.save_as(tmp_path / "study.toml")
    assert mse.run(tmp_path).equals(results)
