"""`evaluate`: flies many encounters and returns their results."""

from collections.abc import Mapping, Sequence
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

from tcas_env.advisors import AdvisorLike
from tcas_env.config import Config
from tcas_env.envs.simulation import World
from tcas_env.errors import InputError
from tcas_env.harness.execution import Execution, Progress
from tcas_env.harness.passes import warn_if_uneven, whole_passes
from tcas_env.harness.results import Results, stored_results
from tcas_env.harness.resuming import fill
from tcas_env.harness.run import Run
from tcas_env.harness.store import FORMAT_VERSION, Store
from tcas_env.model.streams import checked_seed, whole_number
from tcas_env.pilots import CheckedPilot, PilotLike
from tcas_env.sources import SourceLike

DEFAULT_EPISODES = 1000
MAX_EPISODES = 10**12


def evaluate(
    pilots: PilotLike | Sequence[PilotLike],
    episodes: int | None = None,
    seed: int = 0,
    *,
    config: Config | Mapping[str, Any] | str | None = None,
    encounters: SourceLike = "head-on",
    advisor: AdvisorLike | None = None,
    risk_ratio: bool = False,
    record: bool = False,
    out: str | PathLike[str] | None = None,
    keep_rows: bool = True,
    workers: int | None = None,
    batch_size: int | None = None,
    scheduler: Any = None,
    progress: Progress | None = None,
) -> Results:
    """Flies episodes 0 to `episodes` - 1 of a seed.

    Args:
        pilots: One pilot for both seats, or a pair.
        episodes: The number of encounters. By default 1,000, rounded up to whole passes of a file.
        seed: Decides the encounters and all noise, whoever flies them.
        config: The settings, changes to the default ones, or a preset's name.
        encounters: A source, a built-in one's name, or a path.
        advisor: Logic in place of mini TCAS, or one that adds turns to it.
        risk_ratio: Flies each encounter without TCAS too.
        record: Keeps every step, as `Results.trajectories`.
        out: A folder to write to as the run goes. The same call again resumes it.
        keep_rows: If false, and without `out`, rows are flown whenever they are read and are not
            kept, so that a summary of any size needs little memory.
        workers: Threads, by default one for each core.
        batch_size: The most encounters in flight on one worker.
        scheduler: The address of a Dask scheduler, or a Dask client, to run on instead of threads.
        progress: Called with the number of episodes that have just been finished.
    """
    execution = Execution(workers, batch_size, scheduler, progress)
    world = World.of(config, encounters, advisor)
    if episodes is None:
        episodes = whole_passes(world.source, DEFAULT_EPISODES)
    episodes = whole_number(episodes, "episodes", 1, MAX_EPISODES)
    warn_if_uneven(world.source, episodes)
    run = Run(world, seat_pilots(pilots, world), checked_seed(seed), bool(risk_ratio), bool(record))
    manifest = {"format_version": FORMAT_VERSION, "episodes": episodes, **run.description()}

    if out is not None:
        store = Store(Path(out).absolute())
        fill(store, run, manifest, execution)
        return stored_results(store, manifest)
    flights = partial(execution.chunks, run, range(episodes))
    chunks = partial(iter, list(flights())) if keep_rows else flights
    steps = partial(_tables, chunks, "trajectories") if record else None
    return Results(manifest, partial(_tables, chunks, "table"), steps)


def seat_pilots(pilots: Any, world: World) -> tuple[CheckedPilot, CheckedPilot]:
    given = list(pilots) if isinstance(pilots, list | tuple) else [pilots]
    if len(given) not in (1, 2):
        raise InputError(f"An encounter takes one pilot for both seats, or two, not {len(given)}.")
    seated = [CheckedPilot(pilot, world.model) for pilot in given]
    return seated[0], seated[-1]


def _tables(chunks: Any, name: str) -> Any:
    return (getattr(chunk, name) for chunk in chunks())
