"""The built-in observation models."""

from abc import abstractmethod
from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import model_validator

from mse.compiled.hooks import Hook, takes
from mse.compiled.kernels import builtin_kernel
from mse.compiled.structs import Struct
from mse.errors import require_known
from mse.interfaces.biology import Biology
from mse.interfaces.data import Observations, Series
from mse.interfaces.horizon import Horizon
from mse.interfaces.observation_model import ObservationModel
from mse.interfaces.operating_model import OperatingModel
from mse.interfaces.truth import Truth
from operating_models.fishery import Fishery
from operating_models.observation.indices import Gauge, read_gauge, read_mean_length, start_gauge
from operating_models.observation.known_biology import biology_of
from operating_models.observation.programme import Programme
from operating_models.observation.samples import take_sample
from operating_models.observation.sampling_design import InstrumentBuilder
from operating_models.settings.observation import Sources

_OBSERVE = takes(Truth, Observations, int)


class _Reader(Struct):
    """One series and the kernel that simulates it, so that kinds of data that are not collected are never compiled."""

    hook: Annotated[Hook, _OBSERVE]


class _Instruments(Struct):
    gauges: tuple[Gauge, ...]
    readers: tuple[_Reader, ...]


@builtin_kernel
def _start(instruments: _Instruments, truth: Truth) -> None:
    for i in range(len(instruments.gauges)):
        start_gauge(instruments.gauges[i], truth)


@builtin_kernel
def _observe(instruments: _Instruments, truth: Truth, observations: Observations, year: int) -> None:
    for i in range(len(instruments.readers)):
        instruments.readers[i].hook.run(truth, observations, year)


class _ByProgramme(ObservationModel):
    start = _start
    observe = _observe

    @abstractmethod
    def _programme(self, model: OperatingModel, species: str, horizon: Horizon) -> Programme: ...

    def series(self, model: OperatingModel, species: str, horizon: Horizon) -> list[Series]:
        return [entry.series for entry in self._programme(model, species, horizon).entries]

    def known_biology(self, model: OperatingModel, species: str, horizon: Horizon) -> Biology:
        if not isinstance(model, Fishery):
            return Biology()
        return biology_of(model, species, self._programme(model, species, horizon).sources)

    def prepare(self, model: OperatingModel, horizon: Horizon) -> _Instruments:
        instruments = [InstrumentBuilder(self._programme(model, species, horizon)).build() for species in horizon.needs]
        gauges = tuple(gauge for own, _ in instruments for gauge in own)
        hooks = [
            Hook(read_mean_length if each.kind == "mean_length" else read_gauge, each, _OBSERVE) for each in gauges
        ]
        hooks += [Hook(take_sample, sampler, _OBSERVE) for _, samplers in instruments for sampler in samplers]
        return _Instruments(gauges=gauges, readers=tuple(_Reader(hook=hook) for hook in hooks))


class Monitoring(_ByProgramme, Sources):
    """Catches, catch rates, surveys, discards, ages and lengths, each with its own error, lag and cost."""

    species: dict[str, Sources] = {}
    """Settings that differ for a species. They adjust the shared ones."""

    @model_validator(mode="before")
    @classmethod
    def _inherit(cls, table: Any) -> Any:
        if not (isinstance(table, Mapping) and isinstance(table.get("species"), Mapping)):
            return table
        shared = {key: value for key, value in table.items() if key in Sources.model_fields}
        return {**table, "species": {name: _merged(shared, own) for name, own in table["species"].items()}}

    def _table(self) -> dict[str, Any]:
        return ObservationModel._table(self) | Sources._table(self)

    def _programme(self, model: OperatingModel, species: str, horizon: Horizon) -> Programme:
        sources = stated = self.species.get(species, self)
        if isinstance(model, Fishery) and (fitted := model.species[species].fit.surveys):
            # The surveys that the fishery was fitted to go on, with whatever the study changes.
            changed = {
                name: each.model_copy(update=sources.surveys[name]._given())
                for name, each in fitted.items()
                if name in sources.surveys
            }
            sources = sources.model_copy(update={"surveys": sources.surveys | fitted | changed})
        programme = Programme(
            sources, model, species, horizon, exact=False, inherited={*sources.surveys} - {*stated.surveys}
        )
        require_known("species", self.species, programme.outline.species, "species")
        return programme


def _merged(shared: Any, own: Any) -> Any:
    """`own` laid over `shared`, table by table. A curve is replaced whole."""
    if not (isinstance(shared, Mapping) and isinstance(own, Mapping)):
        return own
    merged = {key: value if key == "selectivity" else _merged(shared.get(key), value) for key, value in own.items()}
    return {**shared, **merged}


class PerfectInformation(_ByProgramme):
    """Every kind of data that the operating model can give, each year, without error."""

    def _programme(self, model: OperatingModel, species: str, horizon: Horizon) -> Programme:
        measured, sampled = ["catch", "index", "effort", "discards"], []
        if isinstance(model, Fishery):
            sampled = ["ages", "discard_ages"]
            if model.species[species].has_growth:
                measured, sampled = [*measured, "mean_length"], [*sampled, "lengths", "discard_lengths"]
        sources = Sources.model_validate({name: {"cv": 0} for name in measured} | dict.fromkeys(sampled, True))
        return Programme(sources, model, species, horizon, exact=True)
