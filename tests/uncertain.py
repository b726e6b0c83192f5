"""Two stocks with uncertain parameters, for testing and timing the bootstrap."""

import numpy as np

from tests.fisheries import COD, changed

_AGES = np.arange(16)
BY_LENGTH = changed(
    COD,
    {
        "catch_equation": "baranov",
        "species.cod.max_age": 15,
        "species.cod.price": 2.0,
        "species.cod.recruitment.multipliers": (1 + 0.6 * np.sin(2.4 * np.arange(20))).tolist(),
        "fleets.trawl.cost": 1500,
    },
)
BY_AGE = changed(
    BY_LENGTH,
    {
        "species.cod.growth": None,
        "species.cod.weight": (5 * (1 - np.exp(-0.25 * (_AGES + 0.5))) ** 3).tolist(),
        "species.cod.maturity": np.clip((_AGES - 1) / 3, 0, 1).tolist(),
        "fleets.trawl.cod.selectivity": np.clip(_AGES / 3, 0, 1).tolist(),
    },
)
_SHARED = {
    "species.cod.natural_mortality": {"distribution": "lognormal", "mean": 0.25, "cv": 0.15},
    "species.cod.recruitment.steepness": {"distribution": "uniform", "min": 0.55, "max": 0.85},
    "species.cod.price": {"distribution": "normal", "mean": 2, "sd": 0.2},
}
_OF_SIZE = {
    "species.cod.growth.linf": {"distribution": "normal", "mean": 80, "sd": 3},
    "species.cod.growth.k": {"distribution": "lognormal", "mean": 0.25, "cv": 0.1},
    "species.cod.maturity.l50": {"distribution": "normal", "mean": 42, "sd": 2},
    "fleets.trawl.cod.selectivity.l50": {"distribution": "uniform", "min": 34, "max": 42},
}
CASES = {"by age": (BY_AGE, _SHARED), "by length": (BY_LENGTH, _SHARED | _OF_SIZE)}


def drawn_fisheries(fishery, bootstrap):
    """The fishery's table in each draw of a bootstrap."""
    keys = bootstrap["parameter"].values
    return [
        changed(fishery, dict(zip(keys, values.tolist(), strict=True))) for values in bootstrap["drawn_value"].values.T
    ]
