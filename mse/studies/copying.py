"""Copying a bundled study, to edit it."""

import os
import shutil
from pathlib import Path

from mse.components import registry
from mse.errors import InputError, suggestion
from mse.studies.study import STUDY_FILE, bundled_folder


def init(folder: str | os.PathLike[str], source: str = "quickstart") -> Path:
    """Copy a bundled study's files into a folder, and return the new study file. Nothing is overwritten."""
    if source not in registry.names("study"):
        raise InputError(f"there is no bundled study '{source}'. {suggestion(source, registry.names('study'))}")
    origin, target = bundled_folder(source), Path(folder)
    files = [
        file.relative_to(origin)
        for file in sorted(origin.rglob("*"))
        if file.is_file() and file.name != "__init__.py" and "__pycache__" not in file.parts
    ]
    for file in files:
        if (target / file).exists():
            raise InputError(f"{target / file} exists already. Choose another folder, or remove that file.")
    for file in files:
        (target / file).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(origin / file, target / file)
    return target / STUDY_FILE
