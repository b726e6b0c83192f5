"""What is known of a species in single years of its history, as from an assessment."""

from collections.abc import Collection
from typing import Annotated, Any

from mse.errors import SettingError
from mse.settings import Count, NonNegative, Settings, by_form, dotted, number_or_list
from operating_models.settings.by_group import ByGroup, or_by_group
from operating_models.settings.curves import GroupCurve
from operating_models.settings.growth import GroupWeight

ByAge = Annotated[tuple[float, ...] | ByGroup, by_form(or_by_group(lambda _: tuple[NonNegative, ...]), "age")]
NumberOrByAge = Annotated[float | tuple[float, ...] | ByGroup, by_form(or_by_group(number_or_list), "age")]


class SpeciesYear(Settings):
    """Values that replace the usual ones in one year. Reference points and the projection take no account of them."""

    natural_mortality: NumberOrByAge | None = None
    weight: GroupWeight | None = None
    maturity: GroupCurve | None = None
    fecundity: ByAge | None = None
    numbers: ByAge | None = None
    """At the start of the year, from `first_age` on. They replace the survivors of the year before."""
    first_age: Count = 1

    def traits(self) -> dict[str, Any]:
        """Those that it gives. A maturity brings weight × maturity back in place of any usual fecundity."""
        given = {key: value for key, value in self._table().items() if key not in ("numbers", "first_age")}
        return {"fecundity": None, **given} if "maturity" in given else given


def check_years(key: str, years: Collection[str], history: range) -> None:
    """Refuse a table for a year that is not one of history."""
    for year in years:
        if year not in map(str, history):
            raise SettingError(f"{key}.{dotted('years', year)}", f"must be a year from {history[0]} to {history[-1]}.")
