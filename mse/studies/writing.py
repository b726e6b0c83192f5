"""A study as a file that stands alone: every default and all its data are written out."""

import json
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import tomli_w

from mse.components.registry import SOURCE
from mse.components.settings import resolved
from mse.components.users_code import UsersCode
from mse.studies.study import Study

_NAME_KEYS = ("rule", "method", "model", "name", "function", "behaviour")
_NUMBERS = re.compile(r"= \[\n((?: +[-+.\de]+,\n)+)\]$", re.MULTILINE)


def toml_text(table: Mapping[str, Any]) -> str:
    """Tables as TOML, with each list of numbers on one line."""
    return _NUMBERS.sub(lambda found: f"= [{' '.join(found[1].split()).rstrip(',')}]", tomli_w.dumps(table))


def _writable(value: Any, plugins: Mapping[str, str], key: str = "") -> Any:
    if isinstance(value, Mapping):
        return {name: _writable(item, plugins, name) for name, item in value.items() if item is not None}
    if isinstance(value, list):
        return [_writable(item, plugins) for item in value]
    if key in _NAME_KEYS and isinstance(value, str) and (parts := value.rpartition(":"))[0] in plugins:
        return f"{plugins[parts[0]]}:{parts[2]}"
    return value


def stored_study_text(study: Mapping[str, Any], plugins: Mapping[str, str] | None = None) -> str:
    """The TOML of a study as results hold it, with the long tables last. `plugins` gives users' files their paths."""
    models = {name: {**entry, "source": None} for name, entry in study["operating_models"].items()}
    rest = {key: value for key, value in study.items() if key not in ("source", "operating_models")}
    return toml_text(_writable(rest | {"operating_models": models}, plugins or {}))


def study_text(study: Study) -> str:
    """The TOML of a study, which runs from any folder of this machine."""
    files = [Path(module.__file__ or "") for module in UsersCode(study).modules.values() if hasattr(module, SOURCE)]
    tables = json.loads(json.dumps(resolved(study), default=str))
    return stored_study_text(tables, {file.name: str(file) for file in files})
