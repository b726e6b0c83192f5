"""What a study will take, judged from a few of its replicates."""

import os
from dataclasses import dataclass

import numpy as np

from mse.metrics.tiles import tile_shape
from mse.results.blocks import Block
from mse.results.labelling import frame_of
from mse.results.storage import stored_share
from mse.running.checkpoints import squeezed
from mse.running.preparing import as_study, ready_to_run
from mse.running.tasks import perform
from mse.running.workers import BLOCK_BYTES
from mse.simulation.assembly import Simulator
from mse.study.study import Study

_MOST_TIMED, _SECONDS_EACH = 4, 0.25
_PROGRAM_BYTES = 300 * 2**20
"""Python, the libraries and the compiled code, as measured."""
_TILES_HELD, _NUMBERS_HELD = 4, 30
"""While measuring: tiles, and numbers for each projection and species."""
_BYTES_A_SECOND = 100e6
"""Of results that are written and measured, on the machine of the benchmarks."""


@dataclass(frozen=True)
class Requirements:
    """Estimates. The report's figures are not counted."""

    simulating_seconds: float
    """On one core. Workers share it."""
    writing_seconds: float
    """To write results.nc and the measures, which one core does."""
    memory_bytes: int
    """Of `mse run`, or of `mse.run` with an output, on one core."""
    dataset_bytes: int
    """What `mse.run` needs beside that, if it has no output."""
    disk_bytes: int
    """The blocks and results.nc."""


def _disk_bytes(block: Block) -> float:
    """As itself, and among the results, where depletion is a second ssb."""
    joined = sum(stored_share(each.values) * each.values.nbytes * (1 + (each.name == "ssb")) for each in block.pieces)
    return joined + sum(squeezed(each).values.nbytes for each in block.pieces)


def requirements_of(study: Study, simulators: list[Simulator]) -> Requirements:
    """Up to four operating models, spread over the study, stand for all."""
    found = []
    for position in np.unique(np.linspace(0, len(simulators) - 1, _MOST_TIMED).round().astype(int)):
        simulator = simulators[position]
        most = max(1, BLOCK_BYTES // (8 * simulator.layout.size * len(simulator.procedures)))
        block, seconds, error = perform(simulator, range(min(study.replicates, most)), _SECONDS_EACH)
        if error:
            raise error
        assert block
        found.append(np.array([seconds, _disk_bytes(block)]) / len(block.replicates))
    simulating, disk = np.mean(found, axis=0) * len(simulators) * study.replicates
    shape = frame_of(study, simulators).dataset(range(study.replicates))
    models, replicates = tile_shape(shape)
    tile = shape.nbytes * models * replicates / (len(study.operating_models) * study.replicates)
    numbers = shape["ssb"].size // shape.sizes["year"]
    memory = _PROGRAM_BYTES + _TILES_HELD * tile + 8 * _NUMBERS_HELD * numbers
    return Requirements(float(simulating), shape.nbytes / _BYTES_A_SECOND, int(memory), int(shape.nbytes), int(disk))


def requirements(study: Study | str | os.PathLike[str]) -> Requirements:
    """Estimate what a study needs, by simulating a little of it.

    Parameters
    ----------
    study
        A study, its file or folder, or the name of a bundled one.

    Returns
    -------
    Requirements
        Its time in seconds, and its memory and disk in bytes.
    """
    loaded = as_study(study)
    return requirements_of(loaded, ready_to_run(loaded))
