"""Driving the Chromium on PATH, and noticing anything that goes wrong in it."""

import contextlib
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

expect.set_options(timeout=120_000)  # A first fit may have to compile.


@contextlib.contextmanager
def chromium():
    found = next(filter(None, map(shutil.which, ("chromium", "chromium-browser"))), None)
    if not found:
        pytest.skip("there is no chromium on PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=found)


@contextlib.contextmanager
def opened(browser, address, width=1280):
    """A page, which must log no error, open no dialog, and ask for nothing but its own address."""
    faults, page = [], browser.new_page(viewport={"width": width, "height": 900})
    page.on("console", lambda message: faults.append(message.text) if message.type == "error" else None)
    page.on("pageerror", lambda error: faults.append(str(error)))
    page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
    page.on("request", lambda asked: None if asked.url.startswith((address, "data:")) else faults.append(asked.url))
    page.goto(address)
    yield page
    page.close()
    assert faults == []


def cells_of(table):
    """The rows of a table on a page, as text."""
    return [
        [" ".join(text.split()) for text in row.locator("td").all_inner_texts()]
        for row in table.locator("tbody tr").all()
    ]
