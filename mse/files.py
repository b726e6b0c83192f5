"""Writing a file so that it appears whole or not at all, and is kept even if the old one is in use."""

import contextlib
import itertools
import os
import time
import uuid
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path

from mse.errors import StudyWarning

UNFINISHED = ".unfinished"
_PAUSES = (0.02, 0.1, 0.4)
"""Seconds. On Windows, a virus scanner or an indexer holds each new file for a moment."""


def try_to_move(source: Path, target: Path) -> bool:
    """False if either is in use, as Windows counts any file that a program has open."""
    for pause in (*_PAUSES, 0.0):
        with contextlib.suppress(PermissionError):
            source.replace(target)
            return True
        time.sleep(pause)
    return False


def move_into_place(finished: Path, target: Path) -> Path:
    """Give a file the target's name, or with a warning the next one that is free. Returns where it is."""
    if try_to_move(finished, target):
        return target
    if not target.exists():
        return finished.replace(target)
    others = (target.with_stem(f"{target.stem}-{number}") for number in itertools.count(2))
    other = finished.replace(next(path for path in others if not path.exists()))
    warnings.warn(
        f"{target} cannot be replaced, so it is out of date. Is it open in a program? The new one is {other}.",
        StudyWarning,
        stacklevel=2,
    )
    return other


def remove_old(path: Path) -> None:
    """Delete a file, if there is one. One that is in use stays, with a warning."""
    try:
        path.unlink(missing_ok=True)
    except PermissionError:
        warnings.warn(f"{path} is out of date, and cannot be deleted. Is it open in a program?", StudyWarning, 2)


@contextlib.contextmanager
def _beside(target: Path) -> Iterator[Path]:
    """A name for the unfinished file, which is gone afterwards. Errors name the target."""
    unfinished = target.with_name(f".{target.name[:100]}.{uuid.uuid4().hex[:12]}{UNFINISHED}")
    try:
        yield unfinished
    except OSError as error:
        if error.errno is None:
            raise
        raise OSError(error.errno, error.strerror, str(target)) from None
    finally:
        with contextlib.suppress(OSError):
            unfinished.unlink()


@contextlib.contextmanager
def replacing(target: Path) -> Iterator[Path]:
    """For the program's own files: a path to write, which takes the target's place unless there is an error."""
    with _beside(target) as unfinished:
        yield unfinished
        if not try_to_move(unfinished, target):
            unfinished.replace(target)


def write_whole(target: Path, write: Callable[[Path], object]) -> Path:
    """For a user's file: have `write` make it, and then `move_into_place`. After an error, the target is as it was."""
    if target.exists() and not target.is_file():
        write(target)  # Such as /dev/stdout.
        return target
    real = Path(os.path.realpath(target))
    with _beside(real) as unfinished:
        write(unfinished)
        placed = move_into_place(unfinished, real)
    return target if placed == real else placed
