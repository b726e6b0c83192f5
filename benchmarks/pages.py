"""Time the explorer's redraw in a browser, and the sef report. It needs the `dev` extra, and Chromium on PATH."""

import json
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import mse
from tests.browser import chromium, opened

MOVES = 7
WATCH = """([key, value]) => new Promise((done) => {
  const start = performance.now(), outcome = document.getElementById("outcome");
  new MutationObserver(async (_, observer) => {
    if (!outcome.textContent.includes(` = ${value}.`)) return;
    observer.disconnect();
    await Promise.all([...outcome.querySelectorAll("img")].map((image) => image.decode()));
    done((performance.now() - start) / 1000);
  }).observe(outcome, { childList: true, subtree: true });
  const slider = $(`[data-key="${key}"] input`);
  slider.data("ionRangeSlider").update({ from: value });
  slider.trigger("change");
})"""


def seconds(function):
    start = time.perf_counter()
    function()
    return time.perf_counter() - start


def redraws(page, procedure, key, values):
    """The median time from moving a slider to the new table and figures."""
    page.select_option("#start", label=procedure)
    page.wait_for_selector(f'[data-key="{key}"] .irs-handle')
    page.wait_for_timeout(2000)
    return statistics.median(page.evaluate(WATCH, [key, value]) for value in values)


def main():
    mse.run("quickstart")
    baseline = min(seconds(lambda: mse.performance(mse.run("quickstart"))) for _ in range(3))
    print(f"Baseline, a run of quickstart with its measures: {baseline:.2f} s")
    command = [sys.executable, "-m", "mse", "explore", "quickstart", "--no-browser", "--json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as server, chromium() as browser:
        try:
            with opened(browser, json.loads(server.stdout.readline())["address"]) as page:
                times = {
                    "fixed quota": redraws(page, "fixed quota", "control.catch", range(8000, 8000 + 100 * MOVES, 100))
                }
                page.click("#pin")
                triggers = [round(0.41 + 0.01 * move, 2) for move in range(MOVES)]
                times["Schaefer 20:40, beside a pin"] = redraws(page, "Schaefer 20:40", "control.trigger", triggers)
        finally:
            server.terminate()
    for name, taken in times.items():
        print(f"Redraw of {name}, 200 replicates: {taken:.2f} s, {taken / baseline:.1f} times the baseline")

    runs = []
    running = seconds(lambda: runs.append(mse.run("sef")))
    with tempfile.TemporaryDirectory() as folder:
        writing = seconds(lambda: mse.report(runs[0], Path(folder, "report.html")))
        size = Path(folder, "report.html").stat().st_size
    print(f"The sef report: {size / 1e6:.1f} MB, in {writing:.0f} s, {writing / running:.2f} times its run")


main()
