"""The built-in operating model: species by age and growth group, caught by fleets in regions."""

from typing import Annotated, Any, Self

from pydantic import model_validator

from mse.compiled.hooks import Hook
from mse.errors import SettingError
from mse.interfaces.advice import HARVEST_RATE
from mse.interfaces.component import by_name
from mse.interfaces.horizon import Horizon
from mse.interfaces.operating_model import OperatingModel, Outline
from mse.interfaces.regulations import REGULATIONS
from mse.settings import dotted
from operating_models.dynamics import year
from operating_models.dynamics.building import new_fleets
from operating_models.fleets.behaviour import Exact, FleetBehaviour
from operating_models.fleets.penalty import Penalty
from operating_models.processes.import_checksums import warn_if_changed
from operating_models.settings.fishery import FisherySettings


class Fishery(FisherySettings, OperatingModel):
    """The multi-species, multi-fleet, multi-region model of Smith, Cui & Punt (2004)."""

    behaviour: Annotated[FleetBehaviour | None, by_name(FleetBehaviour)] = None
    """How fleets choose their effort. By default, exact for one species and penalty for several."""

    start = year.start_replicate
    advance = year.advance_year
    status = year.true_status

    def _harvest_rate(self, state: Any, species: int) -> Hook | None:
        if self._kernel("status") is not year.true_status:
            return None
        return Hook(year.true_harvest_rate, state.sector.season.stocks[species], HARVEST_RATE)

    def outline(self) -> Outline:
        for name, each in self.species.items():
            warn_if_changed(name, each)  # A copy made by `model_copy` has not been validated.
        ages = {name: tuple(range(each.max_age + 1)) * max(1, len(each.groups)) for name, each in self.species.items()}
        return Outline(
            first_year=self.first_year,
            last_year=self.last_year,
            species=tuple(self.species),
            fleets=tuple(self.fleets),
            regions=self.regions,
            ages=ages,
            active_fleets={name: self._active_fleets(name) for name in self.species},
            prices={name: each.price for name, each in self.species.items() if each.price is not None},
            costs={name: fleet.cost for name, fleet in self.fleets.items()},
            regulations={
                name: tuple(one for one in REGULATIONS if each.has_growth or one != "minimum_size")
                for name, each in self.species.items()
            },
            records=self.data,
            unused_records=self._unused_records(),
        )

    def _unused_records(self) -> tuple[str, ...]:
        """A fishery that was conditioned or imported rests on its data. Effort sizes several fleets."""
        if not self.data or any(each.estimate or each.years for each in self.species.values()):
            return ()
        used = {"catch", *["effort"] * (len(self.fleets) > 1)}
        return tuple(dict.fromkeys(row.quantity for row in self.data.all() if row.quantity not in used))

    def prepare(self, horizon: Horizon) -> year.FisheryState:
        behaviour = self._behaviour()
        prepared = behaviour.prepare(len(self.fleets), len(self.regions))
        sector = new_fleets(self, horizon, behaviour.shares_effort)
        return year.new_state(sector, behaviour._hook("allocate", prepared, year.ALLOCATE))

    def _behaviour(self) -> FleetBehaviour:
        return self.behaviour or (Exact() if len(self.species) == 1 else Penalty())

    @model_validator(mode="after")
    def _check_model(self) -> Self:
        for name, species in self.species.items():
            warn_if_changed(name, species)
            for fleet, fishing in self._fishing(name).items():
                if fishing.bycatch and not self._behaviour().shares_effort:
                    raise SettingError(
                        dotted("fleets", fleet, name, "bycatch"),
                        'needs fleets that catch species together. Set behaviour = "penalty".',
                    )
        return self
