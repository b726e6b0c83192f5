"""Where a species' observations are stored, and how a procedure is shown only those that it may see."""

import itertools
import math
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np

from mse.compiled.kernels import builtin_kernel
from mse.compiled.structs import Array2, Floats, Integers1, Struct
from mse.interfaces.data import DATA_AXES, Data, Observed, Series, source_of
from mse.interfaces.horizon import Horizon


class Archive(Struct):
    """All observations of a species, as [year, column]."""

    simulated: Array2
    real: Array2
    """Real observations, with NaN elsewhere."""
    simulated_from: Integers1
    """For each column, the first row in which a simulated value may stand in for a real one."""
    generated: Integers1
    """The columns that anyone reads."""
    kept: Array2
    """Its part of the results, with no rows unless the data are kept."""
    catch_column: int


class AvailableData(Struct):
    """A procedure's own copy of the columns that it needs, as far as they have been published."""

    archive: Archive
    visible: Array2
    columns: Integers1
    lags: Integers1
    longest_lag: int
    settled: int = 0
    """The rows before this one will not change again."""


class Layout:
    """The columns of each series in an archive. The last column is spare, and stands for absent series."""

    def __init__(self, series: Sequence[Series]) -> None:
        self.by_kind = {kind: [one for one in series if one.kind == kind] for kind in DATA_AXES}
        self.series = [one for group in self.by_kind.values() for one in group]
        edges = np.cumsum([0] + [len(one.bins) or 1 for one in self.series])
        self.spans = [range(start, end) for start, end in itertools.pairwise(edges)]
        self.width = int(edges[-1]) + 1

    def selected(self, needs: Collection[str], index: Series | None = None) -> list[tuple[Series, range]]:
        """The series behind some needs, with their columns. "index" is only the given one of the indices."""
        pairs = zip(self.series, self.spans, strict=True)
        return [(one, span) for one, span in pairs if one.kind in needs or ("index" in needs and one is index)]

    def catch_of(self, values: Floats, fleet: str | None) -> Floats:
        """One fleet's catch, or that of all, as a view of `values` [year, column]."""
        views, fleets = self.views(values, None), [one.name for one in self.by_kind["catch_by_fleet"]]
        return np.asarray(views["catch"] if fleet is None else views["catch_by_fleet"][:, fleets.index(fleet)])

    def views(self, values: Floats, index: Series | None) -> dict[str, Any]:
        """Each kind of data as a view of `values` [..., year, column], with its own axes."""
        views: dict[str, Any] = {}
        for kind, axes in DATA_AXES.items():
            group = self.selected([kind])
            block = values[..., group[0][1].start : group[-1][1].stop] if group else values[..., :0]
            if not axes:
                views[kind] = block[..., 0] if group else values[..., -1]
            elif len(axes) == 1:
                views[kind] = block
            else:
                views[kind] = block.reshape(*values.shape[:-1], len(group), len(group[0][1]) if group else 0)
        chosen = self.selected(["index"], index)
        return views | {"index": values[..., chosen[0][1].start if chosen else -1]}


def new_archive(layout: Layout, needs: Collection[str], horizon: Horizon, kept: Floats) -> tuple[Archive, Observed]:
    """An empty archive, and the view of it that the observation model writes."""
    shape = (len(horizon.years), layout.width)
    simulated, real = np.full(shape, np.nan), np.full(shape, np.nan)
    simulated_from = np.zeros(layout.width, np.int64)
    for series, span in zip(layout.series, layout.spans, strict=True):
        simulated_from[span] = horizon.history_years * any(y <= horizon.last_year for y in series.recorded)
        for year, value in series.recorded.items():
            if year in horizon.years:
                real[year - horizon.first_year, span] = value
    generated = [column for _, span in layout.selected({source_of(need) for need in needs}) for column in span]
    archive = Archive(
        simulated=simulated,
        real=real,
        simulated_from=simulated_from,
        generated=np.array(generated, np.int64),
        kept=kept,
        catch_column=next((span.start for _, span in layout.selected(["catch"])), layout.width - 1),
    )
    return archive, Observed(**layout.views(simulated, next(iter(layout.by_kind["indices"]), None)))


def new_available_data(
    archive: Archive,
    layout: Layout,
    needs: Collection[str],
    index: Series | None,
    lag: int,
    horizon: Horizon,
    species: str,
    reference: tuple[Floats, Floats] | None = None,
) -> tuple[AvailableData, Data]:
    """A procedure's copy of an archive, and the view of it that its components read.

    `reference` is the catch and depletion by year of a species that it borrows from.
    """
    shown = [(column, max(lag, one.lag)) for one, span in layout.selected(needs, index) for column in span]
    columns, lags = np.array(shown, np.int64).reshape(-1, 2).T
    visible = np.full(archive.simulated.shape, np.nan)
    sampled = layout.by_kind["lengths"] + layout.by_kind["discard_lengths"]
    data = Data(
        **layout.views(visible, index),
        reference_catch=reference[0] if reference else visible[:, -1],
        reference_depletion=reference[1] if reference else visible[:, -1],
        species=species,
        years=np.array(horizon.years),
        reference_year=horizon.last_year,
        length_classes=np.array(sampled[0].bins if sampled else ()),
        catch_lag=max([lag, *(one.lag for one in layout.by_kind["catch"])]),
        index_lag=max(lag, index.lag if index else 0),
        index_timing=index.timing if index else 0.0,
    )
    longest = int(lags.max(initial=lag))
    return AvailableData(archive=archive, visible=visible, columns=columns, lags=lags, longest_lag=longest), data


@builtin_kernel
def _observation(archive: Archive, year: int, column: int) -> float:
    real = archive.real[year, column]
    is_simulated = math.isnan(real) and year >= archive.simulated_from[column]
    return archive.simulated[year, column] if is_simulated else real


@builtin_kernel
def last_catch(archive: Archive, year: int) -> float:
    """The latest catch observed before row `year`, published or not. NaN if there is none."""
    for row in range(year - 1, -1, -1):
        catch = _observation(archive, row, archive.catch_column)
        if not math.isnan(catch):
            return catch
    return math.nan


@builtin_kernel
def publish(available: AvailableData, rows: int, year: int) -> None:
    """Bring the first `rows` of the copy up to date with what is published before row `year` is fished."""
    for row in range(available.settled, rows):
        for i in range(len(available.columns)):
            column = available.columns[i]
            is_published = row + available.lags[i] <= year
            available.visible[row, column] = _observation(available.archive, row, column) if is_published else math.nan
    available.settled = max(0, year - available.longest_lag + 1)


@builtin_kernel
def erase_from(archive: Archive, first: int) -> None:
    """Remove the simulated observations of row `first` and later."""
    for year in range(first, len(archive.simulated)):
        for i in range(len(archive.generated)):
            archive.simulated[year, archive.generated[i]] = math.nan


@builtin_kernel
def keep_data(archive: Archive) -> None:
    """Copy the observations into the results, if they are kept."""
    for year in range(len(archive.kept)):
        for i in range(len(archive.generated)):
            archive.kept[year, archive.generated[i]] = _observation(archive, year, archive.generated[i])
