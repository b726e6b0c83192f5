"""Digests of all that decides a run's numbers, so that blocks of different studies are never mixed."""

import hashlib
import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from mse.errors import first_few
from mse.plugins.registry import SOURCE
from mse.plugins.users_code import UsersCode, package_digest, software
from mse.settings import resolved
from mse.simulation.plan import Plan
from mse.study.study import Study

_MOST_NAMED = 5


def _stand_in(value: Any) -> Any:
    """For what JSON cannot hold."""
    (code := UsersCode(())).reach(value)
    return code.values


def _text(value: Any) -> str:
    return json.dumps(value, default=_stand_in, skipkeys=True)


def digest(value: Any) -> str:
    """Of plain tables and lists. The order of keys counts, as that of species does."""
    return hashlib.sha256(_text(value).encode()).hexdigest()[:16]


def _sources(code: UsersCode) -> Iterator[str]:
    """A script's own text is left out, since it also holds the number of replicates. Its code is among the values."""
    for name, module in code.modules.items():
        if name != "__main__":
            file = Path(module.__file__ or "")
            source = vars(module).get(SOURCE) or (file.read_bytes() if file.is_file() else b"")
            yield hashlib.sha256(source.replace(b"\r\n", b"\n")).hexdigest()
    yield from map(package_digest, code.packages)


def _with_code(settings: Any) -> str:
    code = UsersCode(settings)
    text = _text([resolved(settings), [*_sources(code)], code.values])
    # What code makes of its own __name__ and __file__ says only where it is.
    files = [file for module in code.modules.values() if (file := getattr(module, "__file__", None))]
    for place, folder in enumerate(dict.fromkeys(Path(file).absolute().parent for file in files)):
        text = re.sub(rf'{re.escape(json.dumps(str(folder))[:-1])}(?=["/\\])', f'"<folder {place}>', text)
    return digest(re.sub("_mse_plugin_[0-9a-f]+", "", text))


class World(BaseModel):
    """An operating model under a monitoring design, or under none."""

    operating_model: str
    design: str
    key: str


class Fingerprint(BaseModel):
    """A projection is the same in any two runs that have the same keys for its world and its procedure."""

    worlds: list[World]
    procedures: dict[str, dict[str, str]]
    """The keys of each design's, by name."""
    replicates: int
    parts: dict[str, str]
    """The digests behind the keys, under names for messages."""
    rest: str
    """Of what changes no projection, such as weights, titles and measures."""
    judging: list[str] = []
    """The digests of its measures, and of each model's weight."""

    def keys(self) -> dict[str, set[str]]:
        """Those of each world's procedures, by its own."""
        return {world.key: {*self.procedures[world.design].values()} for world in self.worlds}

    def includes(self, other: "Fingerprint") -> bool:
        """Whether it has every projection of the other, and judges them alike."""
        own = self.keys()
        has_all = all(keys <= own.get(world, set()) for world, keys in other.keys().items())
        return has_all and {*self.judging} >= {*other.judging} and self.replicates >= other.replicates

    def changes_from(self, other: "Fingerprint") -> str:
        """What both have, and differ in. Empty if nothing."""
        names = [name for name, own in self.parts.items() if other.parts.get(name, own) != own]
        return "; ".join(first_few(names, _MOST_NAMED))


def fingerprint_of(study: Study, plans: list[Plan]) -> Fingerprint:
    """Where the study's files are makes no difference."""
    shared = {f"the version of {name}": version for name, version in software().items()}
    shared |= {"the seed": str(study.seed), "the years": str(study.years), "`keep`": digest(sorted(study.keep))}
    models = {name: _with_code([each.model, each.draws]) for name, each in study.operating_models.items()}
    keys = {name: digest([name, _with_code(each)]) for name, each in study.procedures.items()}
    parts = shared | {f"operating model '{name}', its data or its code": key for name, key in models.items()}
    parts |= {f"procedure '{name}' or its code": key for name, key in keys.items()}
    worlds, procedures = [], {}
    for plan in plans:
        design = next(study.procedures[name]._design for name in plan.assignments) or ""
        under = f" under '{design}'" * bool(design)
        if design not in procedures:
            procedures[design] = {name: keys[name] for name in plan.assignments}
            parts[f"what is observed{under}"] = _with_code([plan.observation, plan.design])
        # Once one procedure sets a regulation, its variables are recorded for all.
        regulations = digest([sorted(each) for each in plan.horizon.regulations.values()])
        parts[f"which regulations the procedures set{under}"] = regulations
        key = digest([shared, plan.name, models[plan.name], design, parts[f"what is observed{under}"], regulations])
        worlds.append(World(operating_model=plan.name, design=design, key=key))
    others = {key: value for key, value in study if key not in ("source", "operating_models", "procedures")}
    entries = [[each.weight, each.role, each.cell] for each in study.operating_models.values()]
    rest = _with_code([others, entries, list(study.procedures)])
    weights = [digest([name, each.weight, each.role]) for name, each in study.operating_models.items()]
    judging = sorted([_with_code(study.performance), *weights])
    return Fingerprint(
        worlds=worlds, procedures=procedures, replicates=study.replicates, parts=parts, rest=rest, judging=judging
    )
