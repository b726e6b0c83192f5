"""What is installed: studies, and components with their settings."""

import inspect
from typing import TYPE_CHECKING, Any

from mse.errors import InputError, suggestion
from mse.plugins import registry
from mse.settings import resolved

if TYPE_CHECKING:
    import pandas as pd

_SPOKEN = {
    "studies": "study",
    "rule": "control_law",
    "method": "assessment",
    "behaviour": "fleet_behaviour",
    "observation": "observation_model",
}


def _settings(component: Any) -> list[dict[str, Any]]:
    return [
        {
            "name": name,
            "required": field.is_required(),
            "default": None if field.is_required() else resolved(field.get_default(call_default_factory=True)),
            "description": " ".join((field.description or "").split()),
        }
        for name, field in getattr(component, "model_fields", {}).items()
    ]


def entries(kind: str | None = None) -> list[dict[str, Any]]:
    """The kind, name, summary and settings of everything installed, or of one kind."""
    kinds = registry.kinds()
    if kind is not None:
        spelt = kind.replace("-", "_")
        spoken = {name: name for name in kinds} | _SPOKEN
        if (chosen := spoken.get(spelt, spoken.get(spelt.removesuffix("s")))) is None:
            raise InputError(f"there is no kind '{kind}'. {suggestion(kind, kinds)}")
        kinds = [chosen]
    found = []
    for each in kinds:
        for name in registry.names(each):
            thing = registry.installed(each, name)
            summary = " ".join((inspect.getdoc(thing) or "").partition("\n\n")[0].split())
            found.append({"kind": each, "name": name, "summary": summary, "settings": _settings(thing)})
    return found


def catalogue(kind: str | None = None) -> "pd.DataFrame":
    """List the installed studies and components.

    Parameters
    ----------
    kind
        Such as "rules" or "assessments". By default, all.

    Returns
    -------
    pandas.DataFrame
        A row for each, with its kind, name, summary and settings.
    """
    import pandas as pd

    return pd.DataFrame(entries(kind))
