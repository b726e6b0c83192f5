"""One table, whatever its shape: with years down or across, and quantities side by side or stacked."""

from mse.data.columns import spict_series
from mse.data.grid import Grid
from mse.data.kinds import kinds_of
from mse.data.layout import Layout
from mse.data.record import Record
from mse.data.rows import records_in
from mse.data.stacked import unstacked, without_flr_dimensions
from mse.data.year_headings import has_years_across
from mse.data.years_across import with_years_down


def _by_own_times(grid: Grid, layout: Layout) -> list[tuple[Grid, Layout]]:
    """SPiCT's series, side by side, each have their own times. Its indices I1, I2 and so on are surveys."""
    found = [spict_series(heading) for heading in grid.header]
    timed = dict.fromkeys(each[1] for each in found if each and each[0] == "time")
    if len(timed) < 2 or any(each and each[1] not in timed for each in found):
        return []
    parts = []
    for series in timed:
        kept = [i for i, each in enumerate(found) if not each or each[1] == series]
        # Cells beyond the header stay, to be refused.
        rows = [(at, [cell for i, cell in enumerate(cells) if i in kept or i >= len(found)]) for at, cells in grid.rows]
        own = layout.model_copy(update={"fleet": series}) if series[1:] else layout
        parts.append((grid._replace(header=[grid.header[i] for i in kept], rows=rows), own))
    return parts


def read_table(grid: Grid, layout: Layout, table: str | None, names: tuple[str, ...] = ()) -> list[Record]:
    """Its records. Without its kind, `table`, its names are hints of what it holds."""
    grid.report_skipped()
    if layout.year is None and grid.rows and has_years_across(grid.header, grid.rows[0][1]):
        grid = with_years_down(grid, layout)
    else:
        grid = layout._kept(grid)
    layout = layout._after_filtering()
    if not (layout.columns or layout.fleets):
        if series := _by_own_times(grid, layout):
            return [record for part, own in series for record in records_in(part, [None], own)]
        grid = without_flr_dimensions(grid)
        if (parts := unstacked(grid)) is not None:
            return [record for kind, part in parts for record in records_in(part, [kind], layout)]
    if table == "index" and "index_at_age" in grid.header:
        table = "index_at_age"
    return records_in(grid, [table] if table else kinds_of(grid, layout, names), layout)
