"""The closed loop: advice, fishing and observation, year by year, for a block of replicates."""

from typing import Annotated

from mse.compiled.hooks import Hook, takes
from mse.compiled.kernels import builtin_kernel
from mse.compiled.structs import Array1, Array3, Struct
from mse.interfaces.advice import Management
from mse.interfaces.data import Observations
from mse.interfaces.truth import Truth
from mse.numerics.random import subkey
from mse.numerics.sums import copy_into
from mse.simulation.archive import Archive, erase_from, keep_data
from mse.simulation.decision import DECIDE, lift_advice

START = takes(Truth)
ADVANCE = takes(Truth, Management, int)
OBSERVE = takes(Truth, Observations, int)
YEARS = takes(int, int)
REPLICATES = takes(int, Array3)


class Position(Struct):
    """Where the loop is, for the message if a component raises an error. Procedure -1 is history."""

    replicate: int = 0
    procedure: int = -1
    year: int = 0
    is_halted: bool = False
    """Another thread sets it to end the loop at once. What the loop was filling in is then worthless."""


class World(Struct):
    """One operating model and what is observed of it."""

    truth: Truth
    management: Management
    observations: Observations
    archives: tuple[Archive, ...]
    position: Position
    start: Annotated[Hook, START]
    advance: Annotated[Hook, ADVANCE]
    start_observing: Annotated[Hook, START]
    observe: Annotated[Hook, OBSERVE]


class Manager(Struct):
    """The maker of one species' decisions."""

    decide: Annotated[Hook, DECIDE]


class Regime(Struct):
    """A world under one procedure, which has a manager for each species. History has none."""

    world: World
    managers: tuple[Manager, ...]


class Projection(Struct):
    """The annual loop, bound to a regime."""

    years: Annotated[Hook, YEARS]


class Simulation(Struct):
    """A world and every procedure. `record` is the one array that holds all of a run's results."""

    seed: int
    world: World
    history: Projection
    projections: tuple[Projection, ...]
    record: Array1
    blank_record: Array1
    history_record: Array1


@builtin_kernel
def annual_loop(regime: Regime, first: int, end: int) -> None:
    """Simulate the rows from `first` up to `end`."""
    world, managers = regime.world, regime.managers
    truth = world.truth
    for year in range(first, end):
        if world.position.is_halted:
            return
        world.position.year = year
        for species in range(len(managers)):
            managers[species].decide.run(truth, world.management, year)
        world.advance.run(truth, world.management, year)
        if year >= truth.history_years:
            world.observe.run(truth, world.observations, year)


@builtin_kernel
def run_replicates(simulation: Simulation, first: int, results: Array3) -> None:
    """Fill `results` [replicate, procedure, record] for the replicates from `first` on."""
    world = simulation.world
    truth, archives, position = world.truth, world.archives, world.position
    history_years, all_years = truth.history_years, len(truth.ssb)
    for offset in range(len(results)):
        position.replicate, position.procedure, position.year = first + offset, -1, 0
        truth.key = subkey(simulation.seed, first + offset)
        copy_into(simulation.blank_record, simulation.record)
        lift_advice(world.management)
        world.start.run(truth)
        simulation.history.years.run(0, history_years)
        if position.is_halted:
            return

        # History is observed once it is whole, so that simulated series can be scaled to real ones.
        for species in range(len(archives)):
            erase_from(archives[species], 0)
        world.start_observing.run(truth)
        for year in range(history_years):
            position.year = year
            world.observe.run(truth, world.observations, year)

        copy_into(simulation.record, simulation.history_record)
        for procedure in range(len(simulation.projections)):
            position.procedure = procedure
            if procedure > 0:
                copy_into(simulation.history_record, simulation.record)
                for species in range(len(archives)):
                    erase_from(archives[species], history_years)
            simulation.projections[procedure].years.run(history_years, all_years)
            for species in range(len(archives)):
                keep_data(archives[species])
            copy_into(simulation.record, results[offset, procedure])
