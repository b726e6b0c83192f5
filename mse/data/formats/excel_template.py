"""A workbook to fill in with a fishery's data."""

from pathlib import Path

from mse.data.columns import LABELS

_SHEETS = {
    "catch": (["catch (t)"], "Landings. A fleet needs a row for every year from its first to its last; 0 is no catch."),
    "index": (["index", "cv"], "Catch rates or surveys, in any unit. Name a survey under fleet. Years may be missing."),
    "effort": (["effort"], "In any unit."),
    "discards": (["discards (t)"], "Fish thrown back."),
    "mean_length": (["mean_length (cm)"], "Of the landed fish."),
    "ages": (["age", "n"], "Samples of the catch: a row for each year and age, with the number of fish."),
    "lengths": (["length (cm)", "n"], "The same by length. A length is where its class begins."),
    "catch_numbers": (["age", "value"], "For VPA, XSA and catch-at-age: thousands of fish caught."),
    "index_at_age": (["age", "value"], "For those methods: a survey by age. Name it under fleet."),
    "stock_weight": (["age", "value"], "For those methods: kg."),
    "maturity": (["age", "value"], "For those methods: the share that is mature, from 0 to 1."),
    "natural_mortality": (["age", "value"], "For those methods: per year."),
}
_GUIDE = (
    "Fill in the sheets that you have data for, with one observation in each row. Leave the others as they are.",
    "Species, fleet and region are needed only where there is more than one. Use the names in the fishery file.",
    "To see what is read, run: mse data {name}",
    'To use it, put this in the fishery file: data = "{name}"',
    "",
)


def write_template(path: Path) -> None:
    """A page of guidance, and a sheet with a header for each usual table."""
    from openpyxl import Workbook
    from openpyxl.styles import Font

    book = Workbook()
    guide = book.worksheets[0]
    guide.title, guide.column_dimensions["A"].width = "Read me", 120
    for line in _GUIDE:
        guide.append([line.format(name=path.name)])
    for name, (columns, meaning) in _SHEETS.items():
        guide.append([f"{name}: {meaning}"])
        sheet = book.create_sheet(name)
        sheet.append(["year", *LABELS, *columns])
        sheet.freeze_panes = "A2"
        for cell in sheet[1]:
            cell.font, sheet.column_dimensions[cell.column_letter].width = Font(bold=True), 18
    book.save(path)
