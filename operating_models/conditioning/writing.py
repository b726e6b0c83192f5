"""A fitted fishery as tables, and its folder."""

import re
import shutil
import tempfile
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mse.data.writing import write_data
from mse.errors import InputError, StudyWarning
from mse.files import move_into_place, remove_old
from mse.plugins import registry
from mse.results.netcdf_files import save_netcdf
from mse.settings import Settings, dotted
from mse.study.hypothesis import Hypothesis
from mse.study.overrides import Key, split_key, with_value
from mse.study.writing import toml_text

if TYPE_CHECKING:
    from operating_models.conditioning.conditioned import Conditioned

FISHERY_FILE, _BEST_FILE, _DATA, _FITS = "fishery.toml", "best-fit.toml", "fitted-data", "fitted-species"
_STAMP = "# Fitted by `mse condition`.\n"
_REPORT, _FAILED = "fit-report.html", "failed.html"


def _plain(value: Any) -> Any:
    """The settings that were stated, as tables and lists."""
    if isinstance(value, type):
        return registry.name_of(value)
    value = value._given() if isinstance(value, Settings) else value
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items() if item is not None}
    return [_plain(item) for item in value] if isinstance(value, tuple | list) else value


def _as_distributions(values: Sequence[Any]) -> Any:
    """One setting from its value in each draw. Each number that varies becomes a list of `values`."""
    first = values[0]
    if isinstance(first, Mapping):
        return {key: _as_distributions([each[key] for each in values]) for key in first}
    if isinstance(first, list):
        return [_as_distributions(items) for items in zip(*values, strict=True)]
    return first if len({*values}) == 1 else {"distribution": "values", "values": list(values)}


def fitted_table(
    hypothesis: Hypothesis, best: Mapping[Key, Any], drawn: Mapping[str, Sequence[Mapping[Key, Any]]]
) -> dict[str, Any]:
    """The fishery with its estimates, or with each species' draws of them. Its other distributions stay."""
    table = _plain(hypothesis.model)
    table.pop("model")
    fitted = [dotted(*key) for key in best]
    kept = [
        key for key in hypothesis.draws if not any(f"{key}.".startswith((f"{each}.", f"{each}[")) for each in fitted)
    ]
    for key in kept:
        table = with_value(table, split_key(key), _plain(hypothesis.draws[key]))
    if kept:
        warnings.warn(
            f"{', '.join(kept)} were held at their medians in the fit, and are still drawn in a study. "
            "Where they change history, it will not be the fitted one: estimate them under a prior instead.",
            StudyWarning,
            3,
        )
    changes = {key: _as_distributions([each[key] for each in draws]) for draws in drawn.values() for key in draws[0]}
    for place, value in {**best, **changes}.items():
        table = with_value(table, place, value)
    return dict(table)


def _write_all(conditioned: "Conditioned", folder: Path, report: bool) -> None:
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


def _write_report(conditioned: "Conditioned", path: Path) -> None:
    from operating_models.conditioning.report import fit_report

    fit_report(conditioned, path)


def require_replaceable(folder: Path, source: str | None = None) -> None:
    """Refuse a folder where a fit would replace its own source, or a fishery that no fit wrote."""
    for path in (folder / FISHERY_FILE, folder / _BEST_FILE):
        is_source = bool(source) and Path(source or "").resolve() == path.resolve()
        if is_source or (path.is_file() and not path.read_bytes().startswith(_STAMP.rstrip().encode())):
            raise InputError(f"{folder}: the fitted fishery would replace {path}. Give another folder.")


def save(conditioned: "Conditioned", folder: Path, report: bool) -> Path:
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
