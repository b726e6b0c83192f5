"""Check that a change leaves the bundled studies' results and the commands' help as they were.

After a change that is meant to move them, run it with --store, and commit unchanged.json with that change.
"""

import hashlib
import json
import sys
import warnings
from pathlib import Path

import numpy as np
from typer.testing import CliRunner

import mse
from mse.cli.app import app
from tests.public_interface import commands

STORED = Path(__file__).with_suffix(".json")
REPLICATES = 4
TOLERANCE = 1e-7
"""Rounding, as a search for an optimum or a root can magnify it."""


def summary(values):
    """The count of numbers, and the sum of their sizes with weights that differ by place."""
    values = np.asarray(values, float).ravel()
    weights, known = 1 + np.sin(np.arange(len(values))) / 2, np.isfinite(values)
    return [int(known.sum()), float(np.abs(values[known]) @ weights[known])]


def results():
    for study in mse.catalogue("studies")["name"]:
        found = mse.run(study, replicates=REPLICATES, jobs=1)
        numeric = {name: each for name, each in found.data_vars.items() if each.dtype.kind in "fiub"}
        yield from ((f"{study}: {name}", summary(each)) for name, each in numeric.items())


def helps():
    for name in ("", *commands()):
        text = CliRunner().invoke(app, [*name.split(), "--help"], terminal_width=120).stdout
        yield f"mse {name} --help", hashlib.sha256(text.encode()).hexdigest()[:16]


def is_same(stored, found):
    if isinstance(stored, list) and isinstance(found, list):
        return stored[0] == found[0] and np.isclose(stored[1], found[1], TOLERANCE, 1e-6)
    return stored == found


def main():
    warnings.simplefilter("ignore")
    found = dict([*results(), *helps()])
    if "--store" in sys.argv:
        lines = ",\n".join(f"{json.dumps(key)}: {json.dumps(value)}" for key, value in found.items())
        STORED.write_text(f"{{\n{lines}\n}}\n", "utf-8")
    stored = json.loads(STORED.read_text("utf-8"))
    moved = [key for key in stored | found if not is_same(stored.get(key), found.get(key))]
    for key in moved:
        print(f"{key}: was {stored.get(key)}, and is {found.get(key)}")
    print(f"{len(moved)} of {len(found)} differ.")
    sys.exit(bool(moved))


main()
