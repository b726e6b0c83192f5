"""How closely an imported fishery's history matches its source."""

import numpy as np
import pandas as pd
import xarray as xr

from mse.compiled.structs import Floats
from mse.interfaces.truth import Truth
from operating_models.importing.assessed import Assessed


def _survivors(assessed: Assessed, truth: Truth) -> tuple[Floats, Floats]:
    """The biomass of the fish that are a year past recruitment: the source's, and what its year before leaves."""
    population, shape = truth.populations[0], (len(assessed.years), assessed.numbers.shape[1], -1)
    survival = population.fishing_survival[:, 0] * np.exp(-population.natural_mortality)
    left = (population.numbers[:, 0] * survival).reshape(shape)[:-1, :, assessed.first_age :]
    aged = left[..., :-1].copy()
    aged[..., -1] += left[..., -1] * assessed.plus_group
    weight = assessed.traits["weight"][1:, :, 1:]
    source, imported = (np.sum(each * weight, axis=(1, 2)) for each in (assessed.numbers[1:, :, 1:], aged))
    return np.append(np.nan, source), np.append(np.nan, imported)


def histories(assessed: Assessed, truth: Truth) -> xr.Dataset:
    """The `source` and the `imported` tonnes, by quantity and year."""
    own = {
        "ssb": truth.ssb[:, 0],
        "landings": truth.landings.sum(axis=(1, 2)),
        "discards": truth.discards.sum(axis=(1, 2)),
    }
    pairs = {name: (values, own[name]) for name, values in assessed.series.items()}
    pairs["survivors"] = _survivors(assessed, truth)
    return xr.Dataset(
        {
            side: (("quantity", "year"), [each[i] for each in pairs.values()], {"units": "t"})
            for i, side in enumerate(("source", "imported"))
        },
        {"quantity": list(pairs), "year": assessed.years},
    )


def status(assessed: Assessed, truth: Truth) -> pd.DataFrame:
    """The `ssb0` and the last year's `depletion`: the `imported` ones, and the `source`'s if it has them."""
    sides = {"imported": (truth.ssb0[0], truth.ssb[-1, 0]), "source": (assessed.ssb0, assessed.series["ssb"][-1])}
    rows = {side: (ssb0, ssb / ssb0) for side, (ssb0, ssb) in sides.items() if ssb0 > 0}
    return pd.DataFrame.from_dict(rows, orient="index", columns=["ssb0", "depletion"])


def differences(history: xr.Dataset) -> pd.DataFrame:
    """For each quantity, imported / source − 1: its median size, its largest value and that year, and its last."""
    ratios = pd.DataFrame((history["imported"] / history["source"].where(history["source"] > 0) - 1).to_pandas())
    rows = {
        name: [each.abs().median(), each.iloc[each.abs().argmax()], each.abs().idxmax(), each.iloc[-1]]
        for name, row in ratios.iterrows()
        if len(each := row.dropna())
    }
    return pd.DataFrame.from_dict(rows, orient="index", columns=["median", "largest", "year", "last"])
