"""Loading the fishery to analyse."""

import os
from collections.abc import Mapping
from typing import Any

from pydantic import ValidationError

from mse.data.text import read_toml
from mse.errors import InputError, suggestion
from mse.settings import explain
from mse.study.hypothesis import Hypothesis
from mse.study.study import load_study, study_path
from operating_models.fishery import Fishery

FisherySource = Fishery | Hypothesis | Mapping[str, Any] | str | os.PathLike[str]
"""A fishery, its table or its file; or a study, whose first operating model is meant."""


def load_fishery(
    source: FisherySource, overrides: Mapping[str, Any] | None = None, *, operating_model: str | None = None
) -> Hypothesis:
    """Read a fishery file, or take an operating model from a study.

    Parameters
    ----------
    source
        A fishery, its table or its file; or a study's file or name.
    overrides
        Values to set, by dotted key.
    operating_model
        The one to take from a study. By default its first.

    Returns
    -------
    Hypothesis
        Its `model` is the `Fishery`, at the medians of any distributions, which are its `draws`.
    """
    entry: dict[str, Any] = {"model": source, "source": "the fishery"}
    if isinstance(source, str | os.PathLike):
        path = study_path(source)
        if "operating_models" in read_toml(path):
            models = load_study(path, overrides).operating_models
            name = operating_model or next(iter(models))
            if name not in models:
                raise InputError(f"{path}: there is no operating model '{name}'. {suggestion(name, models)}")
            return load_fishery(models[name])
        entry = {"file": path}
    elif isinstance(source, Hypothesis):
        kept = {key: each for key, each in source.draws.items() if key not in (overrides or {})}
        entry = source._given() | {"draws": kept}
    if operating_model is not None:
        raise InputError(f"only a study has operating models. Give one, or leave out '{operating_model}'.")
    try:
        loaded = Hypothesis.model_validate(entry | {"set": overrides or {}}, context={"file": "the overrides"})
    except ValidationError as error:
        raise explain(error, lambda key: f"{entry.get('file', 'the fishery')}: {key}") from None
    if not isinstance(loaded.model, Fishery):
        raise InputError(f"this needs the built-in operating model, not {type(loaded.model).__name__}.")
    return loaded


def fishery_of(loaded: Hypothesis) -> Fishery:
    """The model of what `load_fishery` returned."""
    assert isinstance(loaded.model, Fishery)
    return loaded.model
