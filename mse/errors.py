"""The errors and warnings that users meet."""

import contextlib
import difflib
import traceback
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path


class InputError(ValueError):
    """Bad input. The message names the file, the place and the fix."""


class SettingError(ValueError):
    """A component's objection to one of its settings. Whoever read the file adds its name.

    `key` is dotted, and relative to the component's own table.
    """

    def __init__(self, key: str, problem: str) -> None:
        super().__init__(key, problem)
        self.key = key
        self.problem = problem

    def __str__(self) -> str:
        return f"{self.key}: {self.problem}" if self.key else self.problem


class SimulationError(RuntimeError):
    """A component raised an error during a run. Its own error is the cause, unless it arose in another process."""

    operating_model: str = ""
    procedure: str | None = None
    """None in history."""
    replicate: int = 0
    """From 1."""
    year: int = 0
    frames: tuple[tuple[str, int | None, str], ...] = ()
    """The file, line and function of each call in the component's own traceback."""

    def own_traceback(self) -> str:
        """As Python prints one."""
        return "".join(traceback.format_list([traceback.FrameSummary(*frame) for frame in self.frames]))


PLUGIN_ERRORS = (Exception, SystemExit)
"""All that a user's code may raise. A call of sys.exit is an error too, or it would end a run as if all were well."""


def users_frames(error: BaseException) -> tuple[tuple[str, int | None, str], ...]:
    """For `SimulationError.frames`: the calls that led to an error, but for those of this package."""
    return tuple(
        (frame.filename, frame.lineno, frame.name)
        for frame in traceback.extract_tb(error.__traceback__)
        if not Path(frame.filename).is_relative_to(Path(__file__).parent)
    )


def error_text(error: BaseException) -> str:
    """What it says, or for an exit, what happened."""
    if isinstance(error, SystemExit):
        return f"a plug-in called sys.exit({'' if error.code is None else repr(error.code)}). Remove that call."
    return str(error)


@contextlib.contextmanager
def without_exits() -> Iterator[None]:
    """Turn a plug-in's call of sys.exit into a `SimulationError`."""
    try:
        yield
    except SystemExit as error:
        raised = SimulationError(error_text(error))
        raised.frames = users_frames(error)[-1:]
        raise raised from error


class StudyWarning(UserWarning):
    """Something in a study or its results that the user should know of."""


class AssessmentWarning(StudyWarning):
    """A reason to doubt a fit to real data. The message begins with its name, as in "flat_index: ..."."""


def first_few(items: Sequence[str], count: int) -> list[str]:
    """For a message: the first of them, and how many more there are."""
    return [*items[:count], *[f"and {len(items) - count:,} more"] * (len(items) > count)]


def suggestion(wrong: str, known: Iterable[str]) -> str:
    """The fix for a wrong name: the nearest right one, or else all of them."""
    names = list(known)
    nearest = difflib.get_close_matches(wrong.lower(), names, n=1)
    if nearest:
        return f"Did you mean '{nearest[0]}'?"
    return f"Use one of: {', '.join(names)}." if names else "Remove it."


def known(name: str, names: Iterable[str], what: str) -> str:
    """The name, if it is one of these."""
    if name not in (listed := list(names)):
        raise InputError(f"there is no {what} '{name}'. {suggestion(name, listed)}")
    return name


def require_known(key: str, given: Iterable[str], known: Iterable[str], what: str) -> None:
    """Refuse the first of the `given` names that is not a `known` one."""
    names = list(known)
    for name in given:
        if name not in names:
            raise SettingError(key, f"there is no {what} '{name}'. {suggestion(name, names)}")


@contextlib.contextmanager
def within(key: str) -> Iterator[None]:
    """Say in which table a `SettingError` arose."""
    try:
        yield
    except SettingError as error:
        raise SettingError(".".join(filter(None, [key, error.key])), error.problem) from None
