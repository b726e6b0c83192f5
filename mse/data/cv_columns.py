"""Which index each column of CVs belongs to."""

import warnings

from mse.data.columns import INDEX_CV, SERIES, Column, cv_subject, understand, words_of
from mse.data.grid import Grid
from mse.errors import StudyWarning

_NOT_ESTIMATES = (INDEX_CV, "survey_start", "survey_end")


def _named_owner(grid: Grid, columns: list[Column], indices: list[int], subject: str) -> int | None:
    """The index that a heading such as north_cv or cpue_cv names."""
    for position in indices:
        if subject in (words_of(grid.header[position]), words_of(columns[position].fleet or "")):
            return position
    is_any_index = understand(subject).meaning == "index" or subject == "survey"
    return indices[0] if is_any_index and len(indices) == 1 else None


def with_cv_owners(grid: Grid, columns: list[Column]) -> list[Column]:
    """Give each CV the fleet of its index. One that is of something else loses its meaning.

    A heading may name the index. Of several that do not, each is of the column before it. A single one is of every
    index in the table.
    """
    estimates = [i for i, column in enumerate(columns) if column.meaning in SERIES]
    estimates = [i for i in estimates if columns[i].meaning not in _NOT_ESTIMATES]
    indices = [i for i in estimates if columns[i].meaning == "index"]
    subjects = {i: cv_subject(grid.header[i]) for i, column in enumerate(columns) if column.meaning == INDEX_CV}
    found, served = list(columns), set()
    for position, subject in subjects.items():
        before = max((i for i in estimates if i < position), default=None)
        if subject:
            owner = _named_owner(grid, columns, indices, subject)
        elif len(subjects) == 1 and indices:
            if indices != [before] and len(estimates) > 1:
                warnings.warn(
                    f"{grid.name}: {grid.header[position]} was read as the CV of "
                    f"{' and '.join(grid.header[i] for i in indices)}. If it is not, name its subject, as in catch_cv.",
                    StudyWarning,
                    2,
                )
            continue
        else:
            owner = before if before in indices else None
        if owner is None or owner in served:
            found[position] = Column(None)
        else:
            found[position] = columns[position]._replace(fleet=columns[owner].fleet)
            served.add(owner)
    return found
