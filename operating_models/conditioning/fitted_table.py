"""A fitted fishery as the tables of its file."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any

from mse.errors import StudyWarning
from mse.plugins import registry
from mse.settings import Settings, dotted
from mse.study.hypothesis import Hypothesis
from mse.study.overrides import Key, split_key, with_value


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
