"""A fishery that has been fitted to its data, and its folder."""

import os
import re
import shutil
import tempfile
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import xarray as xr

from mse.data.writing import write_data
from mse.errors import InputError
from mse.files import move_into_place, remove_old
from mse.results.netcdf_files import save_netcdf
from mse.study.hypothesis import Hypothesis
from mse.study.writing import toml_text
from operating_models.analysis.loading import load_fishery

FISHERY_FILE, _BEST_FILE, _DATA, _FITS = "fishery.toml", "best-fit.toml", "fitted-data", "fitted-species"
_STAMP = "# Fitted by `mse condition`.\n"
_REPORT, _FAILED = "fit-report.html", "failed.html"


@dataclass(frozen=True)
class Conditioned:
    """A fishery that has been fitted to its data."""

    fits: Mapping[str, xr.Dataset]
    """By species, as `mse.assess` gives them."""
    table: Mapping[str, Any] | None
    """The fitted fishery as the tables of its file, with any draws. None if a fit failed."""
    best_table: Mapping[str, Any] | None
    """The same at the best fit."""

    @property
    def converged(self) -> bool:
        """Whether every species reached an optimum, and gave the draws that were asked for."""
        return all(fit["converged"] for fit in self.fits.values())

    @property
    def positive_definite(self) -> bool:
        """Whether every species' Hessian is."""
        return all(fit.get("positive_definite", False) for fit in self.fits.values())

    @property
    def max_gradient(self) -> float:
        """The largest over species. NaN if one has none."""
        return float(
            xr.DataArray([fit.get("max_gradient", float("nan")) for fit in self.fits.values()]).max(skipna=False)
        )

    @property
    def operating_model(self) -> Hypothesis:
        """The fitted fishery, for a study."""
        if self.table is None:
            raise InputError("the fit failed, so there is no operating model. Its warnings say why.")
        return load_fishery(self.table)

    def save(self, folder: str | os.PathLike[str], report: bool = True) -> Path:
        """Write the fishery, its data, the fits and the report. A failed fit writes only `failed.html`."""
        return save(self, Path(folder), report)


def _write_all(conditioned: Conditioned, folder: Path, report: bool) -> None:
    assert conditioned.table is not None and conditioned.best_table is not None
    write_data(conditioned.table["data"], folder / _DATA)
    tables = {FISHERY_FILE: conditioned.table} | (
        {_BEST_FILE: conditioned.best_table} if conditioned.best_table != conditioned.table else {}
    )
    for name, table in tables.items():
        (folder / name).write_text(_STAMP + toml_text({**table, "data": _DATA}), "utf-8")
    (folder / _FITS).mkdir()
    for position, (species, fit) in enumerate(conditioned.fits.items(), 1):
        save_netcdf(fit, folder / _FITS / f"{species if re.fullmatch(r'[A-Za-z0-9_ -]+', species) else position}.nc")
    if report:
        _write_report(conditioned, folder / _REPORT)


def _write_report(conditioned: Conditioned, path: Path) -> None:
    from operating_models.conditioning.report import fit_report

    fit_report(conditioned.fits, conditioned.table is None, path)


def require_replaceable(folder: Path, source: str | None = None) -> None:
    """Refuse a folder where a fit would replace its own source, or a fishery that no fit wrote."""
    for path in (folder / FISHERY_FILE, folder / _BEST_FILE):
        is_source = bool(source) and Path(source or "").resolve() == path.resolve()
        if is_source or (path.is_file() and not path.read_bytes().startswith(_STAMP.rstrip().encode())):
            raise InputError(f"{folder}: the fitted fishery would replace {path}. Give another folder.")


def save(conditioned: Conditioned, folder: Path, report: bool) -> Path:
    """Everything is written aside first, so an earlier result stays until the new one is whole."""
    require_replaceable(folder)
    folder.mkdir(parents=True, exist_ok=True)
    if conditioned.table is None:
        if report:
            _write_report(conditioned, folder / _FAILED)
        return folder / _FAILED
    with tempfile.TemporaryDirectory(dir=folder) as aside:
        _write_all(conditioned, Path(aside), report)
        for name in (_DATA, _FITS, _REPORT, _FAILED, _BEST_FILE, FISHERY_FILE):
            if (folder / name).is_dir():
                shutil.rmtree(folder / name)
            if Path(aside, name).exists():
                move_into_place(Path(aside, name), folder / name)
            else:
                remove_old(folder / name)
    return folder / FISHERY_FILE
