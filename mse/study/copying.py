"""Copying a bundled study, to edit it."""

import os
import shutil
from pathlib import Path

from mse.data.formats.excel_template import write_template
from mse.errors import InputError, suggestion
from mse.plugins import registry
from mse.study.study import STUDY_FILE, bundled_study

WORKBOOK = "data.xlsx"


def init(folder: str | os.PathLike[str], source: str = "quickstart", *, workbook: bool = False) -> Path:
    """Copy a bundled study's files into a folder. Nothing is overwritten.

    Parameters
    ----------
    folder
        It is made if need be.
    source
        The name of the study.
    workbook
        Whether to add data.xlsx, to fill in with real data.

    Returns
    -------
    Path
        The new study file.
    """
    if source not in registry.names("study"):
        raise InputError(f"there is no bundled study '{source}'. {suggestion(source, registry.names('study'))}")
    study, target = bundled_study(source), Path(folder)
    # Studies that share a fishery share a folder. The others' files and modules stay behind.
    studies = {bundled_study(name) for name in registry.names_beside("study", source)}
    others = studies | {file.with_suffix(".py") for file in studies if file.name != STUDY_FILE}
    copies = {study: target / STUDY_FILE} | {
        file: target / file.relative_to(study.parent)
        for file in sorted(study.parent.rglob("*"))
        if file.is_file() and file.name != "__init__.py" and "__pycache__" not in file.parts and file not in others
    }
    for copy in sorted([*copies.values(), *[target / WORKBOOK] * workbook]):
        if copy.exists():
            raise InputError(f"{copy} exists already. Choose another folder, or remove that file.")
    for file, copy in copies.items():
        copy.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(file, copy)
    if workbook:
        write_template(target / WORKBOOK)
    return target / STUDY_FILE
