"""One table, whatever its shape: with years down or across, and quantities side by side or stacked."""

from mse.tables.grid import Grid
from mse.tables.kinds import kinds_of
from mse.tables.layout import Layout
from mse.tables.records import Record
from mse.tables.rows import records_in
from mse.tables.stacked import unstacked, without_flr_dimensions
from mse.tables.years_across import has_years_across, with_years_down


def read_table(grid: Grid, layout: Layout, table: str | None, names: tuple[str, ...] = ()) -> list[Record]:
    """Its records. Without its kind, `table`, its names are hints of what it holds."""
    grid.report_skipped()
    if layout.year is None and grid.rows and has_years_across(grid.header, grid.rows[0][1]):
        grid = with_years_down(grid, layout)
    else:
        grid = layout._kept(grid)
    layout = layout._after_filtering()
    if not (layout.columns or layout.fleets):
        grid = without_flr_dimensions(grid)
        if (parts := unstacked(grid)) is not None:
            return [record for kind, part in parts for record in records_in(part, [kind], layout)]
    if table == "index" and "index_at_age" in grid.header:
        table = "index_at_age"
    return records_in(grid, [table] if table else kinds_of(grid, layout, names), layout)
