"""Writing data in forms that `read_data` takes back."""

import csv
from pathlib import Path

from mse.data.records import Records


def write_data(records: Records, folder: Path) -> None:
    """A new folder, with a CSV file for each table."""
    folder.mkdir()
    for name, rows in records._table().items():
        with (folder / f"{name}.csv").open("w", encoding="utf-8", newline="") as file:
            writer = csv.DictWriter(file, list(dict.fromkeys(key for row in rows for key in row)), lineterminator="\n")
            writer.writeheader()
            writer.writerows(rows)
