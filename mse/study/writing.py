"""A study as a file that stands alone: every default and all its data are written out."""

import contextlib
import json
import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import tomli_w

from mse.plugins.registry import NameInFile
from mse.settings import resolved
from mse.study.study import Study

_NUMBERS = re.compile(r"= \[\n((?: +[-+.\de]+,\n)+)\]$", re.MULTILINE)


def toml_text(table: Mapping[str, Any]) -> str:
    """Tables as TOML, with each list of numbers on one line."""
    return _NUMBERS.sub(lambda found: f"= [{' '.join(found[1].split()).rstrip(',')}]", tomli_w.dumps(table))


def _without_none(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {name: _without_none(item) for name, item in value.items() if item is not None}
    return [*map(_without_none, value)] if isinstance(value, list) else value


def stored_study_text(study: Mapping[str, Any]) -> str:
    """The TOML of a study as results hold it, with the long tables last."""
    models = {name: {**entry, "source": None} for name, entry in study["operating_models"].items()}
    rest = {key: value for key, value in study.items() if key not in ("source", "operating_models")}
    return toml_text(_without_none(rest | {"operating_models": models}))


def _path_from(folder: Path | None, file: Path) -> str:
    with contextlib.suppress(ValueError):  # On Windows, no path leads from one drive to another.
        if folder is not None:
            return Path(os.path.relpath(file.resolve(), folder.resolve())).as_posix()
    return str(file.resolve())


def _with_paths(value: Any, folder: Path | None) -> Any:
    if isinstance(value, Mapping):
        return {name: _with_paths(item, folder) for name, item in value.items()}
    if isinstance(value, list):
        return [_with_paths(item, folder) for item in value]
    return f"{_path_from(folder, value.file)}:{value.rpartition(':')[2]}" if isinstance(value, NameInFile) else value


def study_text(study: Study, folder: Path | None = None) -> str:
    """The TOML of a study, for a file in this folder. Without a folder, plug-ins have absolute paths."""
    return stored_study_text(json.loads(json.dumps(_with_paths(resolved(study), folder), default=str)))
