"""`evaluate`: runs many episodes and returns their results."""

import math
import warnings
from collections.abc import Sequence
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

from tcas_env.checks import whole_number
from tcas_env.config import ConfigLike
from tcas_env.engine.world import AdvisorsLike
from tcas_env.errors import InputError, ResultWarning
from tcas_env.harness.caveats import uneven_passes
from tcas_env.harness.execution import Execution, Progress, round_up
from tcas_env.harness.results import Results, stored_results
from tcas_env.harness.resuming import fill
from tcas_env.harness.run import Run, Setup
from tcas_env.harness.store import Store
from tcas_env.memory_limit import require_memory
from tcas_env.names import HEAD_ON
from tcas_env.policies.mixes import PartnersLike
from tcas_env.policies.pilots import PilotLike
from tcas_env.sources import Source, SourceLike

MAX_EPISODES = 10**12
ROW_BYTES, TRAJECTORY_BYTES = 200, 20_000  # about the least that an episode's results take


def evaluate(
    pilots: PilotLike | Sequence[PilotLike],
    episodes: int | None = None,
    seed: int = 0,
    *,
    partner: PartnersLike | None = None,
    config: ConfigLike = None,
    encounters: SourceLike = HEAD_ON,
    advisor: AdvisorsLike = None,
    risk_ratio: bool = False,
    record: bool = False,
    out: str | PathLike[str] | None = None,
    keep_rows: bool = True,
    workers: int | None = None,
    batch_size: int | None = None,
    scheduler: Any = None,
    progress: Progress | None = None,
) -> Results:
    """Runs episodes 0 to `episodes` - 1 of a seed, and returns their results.

    Args:
        pilots: One pilot for all aircraft, or a list with one for each.
        partner: The pilot of the other seats, or a list with one for each, if `pilots` is only the
            one in seat 0.
        episodes: The number of episodes. The default is 1,000, rounded up to a multiple of the
            number of encounters if they come from a file. It must be a multiple of `meetings`.
        seed: Determines the encounters and all noise. They are the same for any pilots.
        config: A `Config`, a dict of changes to the default settings, or the name of a preset.
        encounters: Anything that `tcas_env.sources.open_source` accepts. With more than two
            aircraft, the default is `converging`.
        advisor: An advisory logic that replaces mini TCAS, or that adds turns to it. Outside the
            one-shot game, it can be a list with one for each seat.
        risk_ratio: Whether to run each episode without TCAS too, to estimate the risk ratio.
        record: Whether to keep every step, in `Results.trajectories`.
        out: A folder in which to store results during the run. Repeat the call to resume it.
        keep_rows: If false and there is no `out`, episodes are simulated again whenever they are
            read, so that a summary of any size needs little memory.
        workers: The number of threads. The default is one for each core.
        batch_size: The largest number of episodes that one worker simulates at a time.
        scheduler: The address of a Dask scheduler, or a Dask client, to use instead of threads.
        progress: A function that is called with the number of episodes that have just finished.
    """
    execution = Execution(workers, batch_size, scheduler, progress)
    if partner is not None and isinstance(pilots, list | tuple):
        raise InputError("Give one pilot and a partner, or a list of pilots, but not both.")
    setup = Setup(pilots, partner, seed, config, encounters, advisor)
    run = setup.run(risk_ratio=risk_ratio, record=record)
    return execute(run, episodes, execution, out=out, keep_rows=keep_rows)


def execute(
    run: Run,
    episodes: int | None,
    execution: Execution,
    *,
    out: str | PathLike[str] | None = None,
    keep_rows: bool = True,
) -> Results:
    """Like `evaluate`, but for a `Run` that already exists."""
    episodes = episodes_to_fly(run.world.source, episodes, meetings=run.world.model.config.meetings)
    manifest = run.manifest(episodes)
    if out is not None:
        store = Store(Path(out).absolute())
        results = stored_results(store, fill(store, run, manifest, execution))
    else:
        kept_bytes = keep_rows * episodes * (TRAJECTORY_BYTES if run.record else ROW_BYTES)
        require_memory(kept_bytes, f"Keeping {episodes:,} episodes", "Store them with out=.")
        simulate = partial(execution.chunks, run, range(episodes))
        tables = partial(_tables, partial(iter, list(simulate())) if keep_rows else simulate)
        steps = partial(tables, "trajectories") if run.record else None
        results = Results(manifest, partial(tables, "table"), steps, partial(tables, "events"))
    results.run = run
    return results


def episodes_to_fly(
    source: Source, episodes: int | None, at_least: int = 1000, meetings: int = 1
) -> int:
    """Validates `episodes`. The default is `at_least`, rounded up to whole series and passes."""
    count: int = getattr(source, "count", 1)
    if episodes is None:
        return round_up(at_least, math.lcm(count, meetings))
    episodes = whole_number(episodes, "episodes", 1, MAX_EPISODES)
    require_whole_series(episodes, meetings)
    if text := uneven_passes(source.name, count, episodes):
        warnings.warn(text, ResultWarning, stacklevel=4)
    return episodes


def require_whole_series(episodes: int, meetings: int) -> None:
    if episodes % meetings:
        raise InputError(
            f"{episodes:,} episodes would split a series of {meetings} meetings. Run a multiple of "
            f"{meetings}, such as {round_up(episodes, meetings):,}."
        )


def _tables(chunks: Any, name: str) -> Any:
    return (getattr(chunk, name) for chunk in chunks())
