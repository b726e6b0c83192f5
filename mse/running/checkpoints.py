"""Blocks on disk. A file is whole, or fails its checksum and is taken as missing."""

import contextlib
import errno
import itertools
import json
import math
import re
import time
import warnings
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from mse.errors import StudyWarning
from mse.files import UNFINISHED, replacing
from mse.results.blocks import Block, Piece
from mse.running.fingerprint import Fingerprint, digest
from mse.running.tasks import Task

BLOCKS = "blocks"
_NAME = re.compile(r"([1-9]\d*)-(\d+)-[0-9a-f]+\.zip")
_DAMAGE = (zipfile.BadZipFile, zlib.error, ValueError, KeyError, EOFError, NotImplementedError, RuntimeError)
_ABANDONED_SECONDS = 3600


def squeezed(piece: Piece) -> Piece:
    """Most flags, and all that a procedure does not estimate, are the same in every replicate."""
    if "replicate" not in piece.labels:
        return piece
    bits, leading = piece.values.view(np.int64), (slice(None),) * list(piece.labels).index("replicate")
    first = (*leading, slice(1))
    # The second replicate mostly settles it.
    is_same = all((each == bits[first]).all() for each in (bits[*leading, :2], bits))
    return piece._replace(values=piece.values[first]) if is_same else piece


def write_block(block: Block, keys: Sequence[str], path: Path) -> None:
    """A ZIP file of a JSON header and the raw values. `keys` are those of its procedures."""
    pieces = list(map(squeezed, block.pieces))
    header = {
        "operating_model": block.operating_model,
        "procedures": dict(zip(block.procedures, keys, strict=True)),
        "replicates": [block.replicates.start, block.replicates.stop],
        "pieces": [[name, labels, values.shape] for name, labels, values in pieces],
    }
    with replacing(path) as unfinished, zipfile.ZipFile(unfinished, "w") as archive:
        archive.writestr("header.json", json.dumps(header, default=lambda labels: np.asarray(labels).tolist()))
        archive.writestr("values", b"".join(np.asarray(each.values, "<f8").tobytes() for each in pieces))


def _read(path: Path, with_values: bool = True) -> tuple[dict[str, Any], bytes]:
    """An OSError is the disk's or the network's, and says nothing of the file."""
    try:
        with zipfile.ZipFile(path) as archive:
            return json.loads(archive.read("header.json")), archive.read("values") if with_values else b""
    except (zipfile.BadZipFile, OSError) as error:
        cause = error if isinstance(error, OSError) else error.__context__
        # A damaged file can ask for a place before its own start.
        if isinstance(cause, OSError) and cause.errno not in (None, errno.EINVAL):
            raise OSError(cause.errno, cause.strerror, str(path)) from None
        raise zipfile.BadZipFile from error


class BlockFile(NamedTuple):
    """A block that is on disk, with those of its procedures that a run can use."""

    path: Path
    replicates: range
    procedures: frozenset[str]

    def read(self) -> Block:
        """With only those procedures."""
        try:
            header, content = _read(self.path)
        except _DAMAGE:
            raise OSError(f"{self.path} was damaged during the run.") from None
        values, pieces = np.frombuffer(content, "<f8"), []
        for name, labels, shape in header["pieces"]:
            own, values = values[: (size := math.prod(shape))], values[size:]
            pieces.append(Piece(name, labels, own.reshape(shape)))
        block = Block(header["operating_model"], tuple(header["procedures"]), self.replicates, pieces)
        return block.of_procedures(self.procedures)


class BlockFiles:
    """The sound blocks of one run. They lie in a folder for each world, named by its key."""

    def __init__(self, fingerprint: Fingerprint) -> None:
        self.fingerprint = fingerprint
        self.of_world: list[dict[str, BlockFile]] = [{} for _ in fingerprint.worlds]

    def _keys(self, position: int) -> dict[str, str]:
        return self.fingerprint.procedures[self.fingerprint.worlds[position].design]

    def find(self, folder: Path, tasks: Sequence[Task]) -> None:
        """Take in the blocks of a run's folder that bear on these tasks. Each is read, to see that it is sound."""
        damaged = []
        for position, _, wanted in tasks:
            keys, known = self._keys(position), self.of_world[position]
            for path in sorted((folder / BLOCKS / self.fingerprint.worlds[position].key).glob("*.zip")):
                if not (name := _NAME.fullmatch(path.name)) or path.name in known:
                    continue
                replicates = range(int(name[1]) - 1, int(name[2]))
                if not _overlap(replicates, wanted):
                    continue
                try:
                    header = _read(path, with_values=False)[0]
                    usable = frozenset(name for name, key in header["procedures"].items() if keys.get(name) == key)
                    if usable and range(*_read(path)[0]["replicates"]) == replicates:
                        known[path.name] = BlockFile(path, replicates, usable)
                except _DAMAGE:
                    damaged.append(path)
                except FileNotFoundError:
                    continue
        if damaged:
            more = f", and so are {len(damaged) - 1:,} more" * (len(damaged) > 1)
            warnings.warn(f"{damaged[0]} is damaged{more}. Its replicates count as missing.", StudyWarning, 2)
        for path in damaged:
            with contextlib.suppress(OSError):
                path.unlink()

    def missing(self, tasks: Sequence[Task]) -> Iterator[Task]:
        """The parts of these tasks that no block holds."""
        for position, procedures, replicates in tasks:
            lacking = np.ones((len(replicates), len(procedures)), bool)
            for each in self.of_world[position].values():
                if both := _overlap(each.replicates, replicates):
                    rows = slice(both.start - replicates.start, both.stop - replicates.start)
                    lacking[rows, [name in each.procedures for name in procedures]] = False
            edges = [0, *(1 + np.flatnonzero((lacking[1:] != lacking[:-1]).any(axis=1))), len(replicates)]
            for start, end in itertools.pairwise(edges):
                if start < end and (
                    names := [name for name, one in zip(procedures, lacking[start], strict=True) if one]
                ):
                    yield Task(position, tuple(names), replicates[start:end])

    def save(self, folder: Path, task: Task, block: Block) -> None:
        """Write a block into a run's folder."""
        keys = [self._keys(task.position)[name] for name in block.procedures]
        name = f"{block.replicates.start + 1}-{block.replicates.stop}-{digest(keys)}.zip"
        path = folder / BLOCKS / self.fingerprint.worlds[task.position].key / name
        path.parent.mkdir(parents=True, exist_ok=True)
        write_block(block, keys, path)
        self.of_world[task.position][name] = BlockFile(path, block.replicates, frozenset(block.procedures))

    def read(self, models: Sequence[str], replicates: range) -> Iterator[Block]:
        """Those that hold any of these replicates of these models."""
        for world, files in zip(self.fingerprint.worlds, self.of_world, strict=True):
            if world.operating_model in models:
                yield from (each.read() for each in files.values() if _overlap(each.replicates, replicates))


def _overlap(one: range, other: range) -> range:
    return range(max(one.start, other.start), min(one.stop, other.stop))


def remove_unused(folder: Path, current: Fingerprint, only_of: Fingerprint | None) -> None:
    """Delete the blocks that a run has no use for: all of them, or those of one other run."""
    used, others = current.keys(), only_of.keys() if only_of else {}
    for path in (folder / BLOCKS).glob("*/*"):
        with contextlib.suppress(*_DAMAGE, OSError):
            if path.name.endswith(UNFINISHED) and time.time() - path.stat().st_mtime > _ABANDONED_SECONDS:
                path.unlink()
            elif name := _NAME.fullmatch(path.name):
                keys = {*_read(path, with_values=False)[0]["procedures"].values()}
                is_theirs = only_of is None or (
                    keys <= others.get(path.parent.name, set()) and int(name[2]) <= only_of.replicates
                )
                if is_theirs and not keys & used.get(path.parent.name, set()):
                    path.unlink()
                    path.parent.rmdir()
