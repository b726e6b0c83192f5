"""The what-if page: its controls, its runs, and the served page in a browser."""

import http.client
import json
import socket
import subprocess
import sys
from typing import Annotated, Literal

import pytest
from playwright.sync_api import expect
from pydantic import Field

import mse
from mse.explorer import what_if
from mse.explorer.controls import controls_of
from mse.explorer.what_if import WhatIf, changed_procedure, procedure_controls
from mse.plugins import registry
from tests.browser import cells_of, opened
from tests.commands import mse_command
from tests.fisheries import assert_close

ODD = "=<img src=x onerror=alert(1)> $\\x$ é"
PLUGIN = """
import mse

class Mine(mse.ControlLaw):
    needs = ("catch",)
    tonnes: float = 7000.0
    "<b>How much</b> to take."

    def advise(self, data, estimates, advice):
        advice.tac = self.tonnes
"""


class Declared(mse.ControlLaw):
    share: Annotated[float, Field(gt=0, lt=1)] = 0.125
    years: Annotated[int, Field(ge=2)] = 5
    cap: Annotated[float, Field(ge=0)] | None = None
    style: Literal["bold", "shy"] = "shy"
    eager: bool = False
    tiny: float = 1.234e-7
    file: str = "other.py:Rule"

    def advise(self, data, estimates, advice):
        pass


def test_controls_follow_what_a_component_declares():
    found = {control.key: control for control in controls_of(Declared())}
    assert {key: each.kind for key, each in found.items()} == {
        "share": float,
        "years": int,
        "cap": float,
        "style": str,
        "eager": bool,
        "tiny": float,
    }
    assert [found[key].scale(found[key].value) for key in ("share", "years", "cap", "tiny")] == [
        (0.001, 0.999, 0.001),
        (2, 15, 1),
        None,
        None,
    ]


@pytest.mark.parametrize("sent", ["other.py:Rule", {"distribution": "normal"}, ["bold"]])
def test_a_control_takes_nothing_that_could_name_code(sent):
    for control in controls_of(Declared()):
        with pytest.raises(mse.InputError):
            control.read(sent)


@pytest.mark.parametrize("name", registry.names("study"))
def test_every_slider_of_the_bundled_studies_can_rest_on_its_value(name):
    study = mse.load_study(name)
    controls = [
        *WhatIf(study).assumptions(),
        *(each for own in study.procedures.values() for each in procedure_controls(own)),
    ]
    sliders = [(control.value, *scale) for control in controls if (scale := control.scale(control.value))]
    assert len(sliders) > 10
    for value, low, high, step in sliders:
        assert low <= value <= high
        assert_close((value - low) / step, round((value - low) / step), atol=1e-6)


def test_only_what_changed_is_run_again_and_it_matches_a_whole_run(monkeypatch):
    study, ran = mse.load_study("quickstart"), []
    monkeypatch.setattr(what_if, "run", lambda each: ran.append(*each.procedures) or mse.run(each))
    runs, assumed = WhatIf(study), {"species.cod.recruitment.sigma": 0.2}
    for catch in (9000, 8000):
        procedures = {
            "pin": study.procedures["Schaefer 20:40"],
            "moved": changed_procedure(study.procedures["fixed quota"], {"control.catch": catch}),
        }
        outcome = runs.outcome(procedures, assumed, 5)
    assert ran == ["pin", "moved", "moved"]
    whole = mse.run(
        mse.load_study("quickstart", assumed | {'procedures."fixed quota".control.catch': 8000}), replicates=5
    )
    expected = mse.decision_table(mse.performance(whole.sel(procedure=["Schaefer 20:40", "fixed quota"])))
    assert mse.decision_table(outcome.performance).to_numpy().tolist() == expected.to_numpy().tolist()


def test_a_port_in_use_is_refused():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        done = mse_command("explore", "quickstart", "--port", taken.getsockname()[1], "--no-browser")
    assert done.exit_code == 2 and "cannot be used" in done.stderr


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    """The folder of a study with a plug-in and an awkward name, and its explorer's address."""
    study = mse.init(folder := tmp_path_factory.mktemp("explored"))
    (folder / "mine.py").write_text(PLUGIN)
    study.write_text(study.read_text() + f"[procedures.'{ODD}']\ncontrol = 'mine.py:Mine'\n", encoding="utf-8")
    command = [sys.executable, "-m", "mse", "explore", study, "--no-browser", "--json", "--set", "replicates=40"]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as server:
        try:
            yield folder, json.loads(server.stdout.readline())["address"]
        finally:
            server.terminate()


def numbers(page):
    return [row[1:] for row in cells_of(page.locator("table.decision"))]


def printed(folder, procedure, *assignments):
    """The row of the table that `mse run` prints."""
    settings = [part for each in assignments for part in ("--set", each)]
    mse_command("run", folder, "--replicates", 40, "--no-report", "-o", folder / "run", *settings)
    return mse.decision_table(mse.performance(folder / "run")).loc["cod", procedure].tolist()


def drag(page, key, pixels):
    """Move a slider with the mouse, and return its new value."""
    handle = page.locator(f'[data-key="{key}"] .irs-handle')
    handle.hover()
    box = handle.bounding_box()
    page.mouse.down()
    page.mouse.move(box["x"] + pixels, box["y"], steps=3)
    page.mouse.up()
    value = page.locator(f'[data-key="{key}"] input').input_value()
    expect(page.locator("#outcome")).to_contain_text(f"{key.rpartition('.')[2]} = {value}")
    return value


def test_moving_sliders_gives_the_numbers_of_mse_run(browser, served):
    folder, address = served
    with opened(browser, address) as page:
        expect(page.locator("#outcome")).to_contain_text("is fixed quota.")
        before = numbers(page)
        assert before == [printed(folder, "fixed quota")]
        catch = f'procedures."fixed quota".control.catch={drag(page, "control.catch", -15)}'
        assert before != numbers(page) == [printed(folder, "fixed quota", catch)]
        page.get_by_role("tab", name="Assumptions").click()
        steepness = f"species.cod.recruitment.steepness={drag(page, 'species.cod.recruitment.steepness', 30)}"
        assert numbers(page) == [printed(folder, "fixed quota", catch, steepness)]
        page.click("#reset")
        expect(page.locator("#outcome p").first).to_have_text("“what if” is fixed quota.")
        assert numbers(page) == before


def test_pinned_procedures_download_as_a_study_that_gives_the_same_numbers(browser, served, tmp_path):
    with opened(browser, served[1]) as page:
        page.select_option("#start", label=ODD)
        expect(page.locator("#strategy_controls")).to_contain_text("<b>How much</b>")
        drag(page, "control.tonnes", 30)
        page.click("#pin")
        expect(page.locator(".decision tbody tr")).to_have_count(2)
        expect(page.locator(".decision tbody")).to_contain_text(ODD)
        page.select_option("#start", label="index target")
        expect(page.locator("#outcome")).to_contain_text("is index target.")
        with page.expect_download() as download:
            page.click("#download")
        download.value.save_as(tmp_path / "study.toml")
        assert numbers(page) == mse.decision_table(mse.performance(mse.run(tmp_path))).to_numpy().tolist()
        page.click("#unpin")
        expect(page.locator(".decision tbody tr")).to_have_count(1)


def test_a_bad_setting_shows_its_message_and_loses_nothing(browser, served):
    with opened(browser, served[1]) as page:
        page.select_option("#start", label="index target")
        expect(page.locator("#outcome")).to_contain_text("is index target.")
        page.click("#pin")
        expect(page.locator(".decision tbody tr")).to_have_count(2)
        page.check("#typed")
        before, box = numbers(page), page.locator('[data-key="control.threshold"] input[type=number]')
        box.fill("2")
        expect(page.get_by_role("alert")).to_contain_text("must be above the threshold")
        assert numbers(page) == before
        box.fill("0.7")
        expect(page.get_by_role("alert")).to_have_count(0)
        expect(page.locator("#outcome")).to_contain_text("threshold = 0.7")
        assert numbers(page)[0] == before[0] != numbers(page)[1]
        page.get_by_role("button", name="Limits", exact=True).click()
        page.locator('[data-key="limits.max_change"] input').fill("")
        expect(page.locator("#outcome")).to_contain_text("max_change = none")


def test_real_data_are_assessed_and_a_bad_upload_loses_nothing(browser, served, tmp_path):
    stock, lines = 1000.0, ["year,catch,index"]
    for year, catch in enumerate([20, 50, 90, 130, 160, 160, 140, 100, 60, 40, 30, 30, 30, 40, 50], 2001):
        lines.append(f"{year},{catch},{stock / 500 * (1.02 if year % 2 else 0.98)}")
        stock += 0.4 * stock * (1 - stock / 1000) - catch
    (good := tmp_path / "<i>cod é.csv").write_text("\n".join(lines))
    (bad := tmp_path / "bad.csv").write_text("year,catch,index\n2001,<b>lots</b>,1\n")
    tac = mse.advise(good, mse.load_study("quickstart").procedures["Schaefer 20:40"])["tac"].item()
    assert tac == 1.25 * 50
    with opened(browser, served[1]) as page:
        page.get_by_role("tab", name="Assess real data").click()
        page.set_input_files("#upload", good)
        expect(page.locator("#fit .headline")).to_have_text(f"For 2016, hockey_stick gives a TAC of {tac:.4g} t.")
        expect(page.locator("#fit")).to_contain_text("From <i>cod é.csv")
        page.set_input_files("#upload", bad)
        expect(page.get_by_role("alert")).to_contain_text("<b>lots</b>")
        assert page.get_by_role("alert").inner_text().startswith("bad.csv")
        (listing := tmp_path / "data.toml").write_text(f"[[tables]]\nfile = '{good}'\n")
        page.set_input_files("#upload", listing)
        expect(page.get_by_role("alert")).to_contain_text("reads only tables and workbooks")
        page.set_input_files("#upload", bad)
        expect(page.get_by_role("alert")).to_contain_text("<b>lots</b>")
        (starter := tmp_path / "starter.ss").write_text(f"{good}\n")
        page.set_input_files("#upload", starter)
        expect(page.get_by_role("alert")).to_contain_text("reads only tables and workbooks")
        page.select_option("#rule", label="CC1")
        expect(page.locator("#fit .headline")).to_contain_text("CC1 gives a TAC of 36 t")
        (catches := tmp_path / "catches.csv").write_text("year,species,catch\n2001,a,5\n2001,b,7\n")
        page.set_input_files("#upload", catches)
        page.select_option("#stock", label="b")
        expect(page.locator("#fit .headline")).to_contain_text("a TAC of 7 t")
        (catches := tmp_path / "more.csv").write_text("year,species,catch\n2001,c,1\n2001,a,5\n2001,b,9\n")
        page.set_input_files("#upload", catches)
        expect(page.locator("#fit")).to_contain_text("From more.csv, for b.")


@pytest.mark.parametrize(
    ("headers", "status"), [({}, 200), ({"Origin": "http://elsewhere.test"}, 403), ({"Host": "elsewhere.test"}, 400)]
)
def test_only_its_own_page_is_answered(served, headers, status):
    assert served[1].startswith("http://127.0.0.1:")
    connection = http.client.HTTPConnection(served[1].removeprefix("http://"))
    connection.request("GET", "/", headers=headers)
    assert connection.getresponse().status == status
    connection.close()


def test_a_prior_that_was_not_given_can_be_typed():
    procedure = mse.load_study("quickstart").procedures["Schaefer 20:40"]
    typed = {"assessment.r_prior.median": 0.3, "assessment.r_prior.cv": 0.5}
    assert typed.keys() <= {control.key for control in procedure_controls(procedure)}
    assert changed_procedure(procedure, typed).assessment.r_prior.median == 0.3
