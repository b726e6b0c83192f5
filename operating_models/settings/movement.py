"""A species' `movement` table."""

from collections.abc import Sequence
from typing import Annotated, Any, Self

import numpy as np
from pydantic import model_validator

from mse.compiled.structs import Floats
from mse.errors import SettingError
from mse.settings import NonNegative, Settings, Share, by_form, is_list
from operating_models.settings.curves import Curve
from operating_models.settings.regions import check_weights, shares

_Matrix = tuple[tuple[Share, ...], ...]


def _matrix_form(value: Any) -> Any:
    by_age = is_list(value) and len(value) and is_list(value[0]) and len(value[0]) and is_list(value[0][0])
    return tuple[_Matrix, ...] if by_age else _Matrix


class Movement(Settings):
    """A given matrix, or residence and attraction."""

    matrix: Annotated[Any, by_form(_matrix_form)] = None
    residence: Share = 0.0
    attraction: dict[str, NonNegative] | None = None
    large_attraction: dict[str, NonNegative] | None = None
    switch: Curve | None = None
    sigma: NonNegative = 0.0

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.matrix is not None and (self.residence or self.attraction or self.large_attraction):
            raise SettingError("matrix", "replaces residence and attraction. Give one or the other.")
        if (self.large_attraction is None) != (self.switch is None):
            raise ValueError("large_attraction and switch go together. Give both or neither.")
        return self

    def check_against(self, key: str, regions: Sequence[str], max_age: int) -> None:
        """Refuse settings that do not fit the fishery's regions or the species' ages."""
        check_weights(f"{key}.attraction", self.attraction, regions)
        check_weights(f"{key}.large_attraction", self.large_attraction, regions)
        if self.matrix is not None:
            count = len(regions)
            if np.array(self.matrix, dtype=object).shape not in ((count, count), (max_age + 1, count, count)):
                raise SettingError(f"{key}.matrix", f"must be {count} rows of {count}, or {max_age + 1} such matrices.")
            if not np.allclose(np.sum(self.matrix, axis=-1), 1.0, rtol=0, atol=1e-3):
                raise SettingError(f"{key}.matrix", "each row must sum to 1, so that no fish are lost.")

    def matrices(self, regions: Sequence[str], ages: Sequence[int], switched: Floats) -> Floats:
        """[class, from, to], given each class's age and its mean of the `switch` curve."""
        count = len(regions)
        if self.matrix is not None:
            given = np.broadcast_to(self.matrix, (max(ages) + 1, count, count))[list(ages)]
            return np.asarray(given / given.sum(axis=-1, keepdims=True))
        small, large = shares(self.attraction, regions), shares(self.large_attraction, regions)
        destination = small + switched[:, None, None] * (large - small)
        return np.asarray(self.residence * np.eye(count) + (1 - self.residence) * destination)
