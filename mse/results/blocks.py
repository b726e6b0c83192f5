"""Blocks: the labelled results of one operating model, under some procedures, for a range of replicates."""

from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

from mse.compiled.structs import Floats

Labels = dict[str, Sequence[Any]]


class Piece(NamedTuple):
    """Part of a variable. An axis of length 1 in `values` may stand for every replicate."""

    name: str
    labels: Labels
    """Along each axis but the operating model's. Those of procedure and replicate are its block's, and left empty."""
    values: Floats


class Block(NamedTuple):
    """`replicates` count from 0."""

    operating_model: str
    procedures: tuple[str, ...]
    replicates: range
    pieces: list[Piece]

    def of_procedures(self, wanted: Collection[str]) -> "Block":
        """Without any others."""
        rows = [row for row, name in enumerate(self.procedures) if name in wanted]
        if len(rows) == len(self.procedures):
            return self
        pieces = [
            each._replace(values=each.values[rows]) if "procedure" in each.labels else each for each in self.pieces
        ]
        return self._replace(procedures=tuple(self.procedures[row] for row in rows), pieces=pieces)
