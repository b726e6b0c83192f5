"""Writing a file so that it appears whole or not at all."""

import contextlib
import os
import uuid
from collections.abc import Iterator
from pathlib import Path

UNFINISHED = ".unfinished"


@contextlib.contextmanager
def replacing(target: Path) -> Iterator[Path]:
    """A path to write, which then takes the target's place. After an error, the target is as it was."""
    if target.exists() and not target.is_file():
        yield target  # Such as /dev/stdout.
        return
    target = Path(os.path.realpath(target))
    unfinished = target.with_name(f".{target.name[:100]}.{uuid.uuid4().hex[:12]}{UNFINISHED}")
    try:
        yield unfinished
        unfinished.replace(target)
    except OSError as error:
        if error.errno is None:
            raise
        raise OSError(error.errno, error.strerror, str(target)) from None
    finally:
        with contextlib.suppress(OSError):
            unfinished.unlink()
