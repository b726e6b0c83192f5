"""The biology that an assessment assumes: its own settings, or else what is known of the species."""

from collections.abc import Collection
from typing import Any

import numpy as np

from mse.compiled.structs import Floats
from mse.errors import SettingError
from mse.interfaces.biology import TRAITS, Biology
from mse.interfaces.procedure_parts import Assessment, Context
from mse.labelled_lists import check_ages
from mse.settings import NumberOrList

MORTALITY, STOCK_WEIGHT, CATCH_WEIGHT, MATURITY, F_BEFORE, M_BEFORE = range(len(TRAITS))
HIGHEST_M = 5
_SETTING_OF = {"natural_mortality": "natural_mortality", "stock_weight": "weight", "catch_weight": "weight"}


class KnowsBiology(Assessment):
    """An assessment that needs biology by age."""

    natural_mortality: NumberOrList | None = None
    """A number, or a list with a value for each age of the data. It replaces the known one, as do the next two."""
    weight: NumberOrList | None = None
    """kg, in the stock and in the catch."""
    maturity: NumberOrList | None = None

    def _traits(self, context: Context, required: Collection[str]) -> Floats:
        """TRAITS as [trait, year, age], with NaN for one that is not known."""
        ages, known = context.biology.ages, dict(context.biology.by_age)
        for trait, key in (_SETTING_OF | {"maturity": "maturity"}).items():
            check_ages(key, given := getattr(self, key), ages)
            if isinstance(given, tuple) and len(given) != len(ages):
                if not ages:
                    raise SettingError(key, "is a list by age, and the data have no ages. Give one number.")
                raise SettingError(key, f"has {len(given)} values. Give {len(ages)}, for ages {ages[0]} to {ages[-1]}.")
            if given is not None:
                known[trait] = np.array(given)
        for trait in ("maturity", "f_before_spawning", "m_before_spawning"):
            if np.any(known.get(trait, 0.0) > 1):
                raise SettingError(trait, "must be shares from 0 to 1, not percentages.")
        if np.all(known.get("natural_mortality", 0.0) > HIGHEST_M):
            raise SettingError("natural_mortality", f"must be a rate per year of at most {HIGHEST_M}, such as 0.2.")
        for trait, other in (("stock_weight", "catch_weight"), ("catch_weight", "stock_weight")):
            if trait not in known and other in known:
                known[trait] = known[other]
        blanks = dict.fromkeys(TRAITS, np.nan) | {"f_before_spawning": 0.0, "m_before_spawning": 0.0}
        traits = np.array(
            [np.broadcast_to(known.get(name, blanks[name]), (context.rows, len(ages))) for name in TRAITS]
        )
        for trait in required:
            if lacking := [
                age for age, each in zip(ages, traits[TRAITS.index(trait)].T, strict=True) if np.isnan(each).any()
            ]:
                what = f"no {trait} at age {lacking[0]}" if trait in known else f"no {trait}"
                raise SettingError(_SETTING_OF.get(trait, trait), f"missing, and the data give {what}. Add it.")
        return traits


def adult_traits(biology: Biology, recruitment_age: int | None) -> dict[str, Any]:
    """What the latest biology by age implies for one pool of adults. Traits that it cannot give are left out."""
    latest = {name: each[-1] for name, each in biology.by_age.items() if np.isfinite(each[-1]).all()}
    traits: dict[str, Any] = {}
    if recruitment_age is None and "maturity" in latest:
        halfway = np.argmax(latest["maturity"] >= 0.5 * latest["maturity"].max())
        traits["recruitment_age"] = recruitment_age = max(1, biology.ages[halfway])
    if recruitment_age not in biology.ages:
        return traits
    assert recruitment_age is not None
    adults = slice(biology.ages.index(recruitment_age), None)
    if "natural_mortality" in latest:
        mortality = latest["natural_mortality"][adults]
        numbers = np.exp(mortality - np.cumsum(mortality))
        traits["natural_mortality"] = float(np.average(mortality, weights=numbers))
    if "stock_weight" in latest and len(weight := latest["stock_weight"][adults]) > 2 and np.ptp(weight[:-1]) > 0:
        # Ford and Walford's line, w(a+1) = α + ρ w(a), run back a year gives the weight before recruitment.
        rho, alpha = np.polyfit(weight[:-1], weight[1:], 1)
        if rho > 0:
            traits |= {"rho": float(rho), "weight_ratio": float((weight[0] - alpha) / (rho * weight[0]))}
    return traits
