"""The results of a run, in memory or in a folder."""

import copy
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator
from functools import cache, cached_property, partial
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
import pandas as pd
import pyarrow as pa

from tcas_env.checks import real_number
from tcas_env.config import Config
from tcas_env.errors import InputError, ResultWarning, UnfinishedError
from tcas_env.harness.caveats import Caveat, caveats_of, sentences, unfinished
from tcas_env.harness.migrations import with_costs
from tcas_env.harness.store import EVENTS, REPAIR, TRAJECTORIES, Store, identity, joined
from tcas_env.harness.summary import summarize
from tcas_env.harness.worst import Rank, Ranking, has_own_pilot, replay_command
from tcas_env.names import seating

if TYPE_CHECKING:
    from tcas_env.harness.run import Run

Tables: TypeAlias = Callable[[], Iterable[pa.Table]]

BLOCK_ROWS = 65_536


class Results:
    """The results of a run, as `evaluate` and `load_results` return them.

    Stored rows are read from disk only when they are first needed.
    """

    run: "Run | None" = None
    """The run that produced the results, if it was in this process. Replays reuse its pilots."""

    def __init__(
        self,
        manifest: dict[str, Any],
        rows: Tables,
        steps: Tables | None = None,
        events: Tables | None = None,
    ) -> None:
        self.manifest = manifest
        """The description of the run: its seed, pilots, source, advisor and all settings."""
        self._rows, self._steps, self._events = rows, steps, events

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"run": None}  # a user's pilot may not pickle

    def __repr__(self) -> str:
        pilots = seating(self.manifest["pilots"])
        return f"<Results of {self.manifest['episodes']:,} encounters flown by {pilots}>"

    @property
    def config(self) -> Config:
        """The settings of the run."""
        return Config(**self.manifest["settings"])

    @cached_property
    def table(self) -> pd.DataFrame:
        """A row for each episode, with its outcome and each pilot's advisory and utility."""
        return joined(self._rows()).to_pandas(use_threads=False)

    @cached_property
    def trajectories(self) -> pd.DataFrame:
        """A row for each pilot and step. It needs a run with `record=True`."""
        if self._steps is None:
            raise InputError("This run has no trajectories. Evaluate it with record=True.")
        steps = joined(self._steps()).to_pandas(use_threads=False)
        has_costs = "cost" in steps and steps["cost"].notna().all()
        return steps if has_costs else with_costs(steps, self.table)

    def decisions(self, nmac_penalty: float = 0.0) -> pd.DataFrame:
        """The rows of `trajectories` at which a pilot can move, as under `skip_idle=True`.

        Each row lasts until that pilot's next decision or the end, so no reward is lost. A pilot
        who never moves keeps its last row. If the recorded rewards have no NMAC penalty, as in
        `evaluate` in the earlier games, `nmac_penalty` times `cost` is subtracted from them.
        """
        penalty = real_number(nmac_penalty, "nmac_penalty", 0, sys.float_info.max)
        if penalty and (
            self.config.sight.kind == "cockpit" or (self.run and self.run.nmac_penalty)
        ):
            raise InputError(
                "These rewards already have an NMAC penalty. For another, add a multiple of the "
                'column "cost" to them.'
            )
        steps = self.trajectories.sort_values(["episode", "seat", "step"])
        is_last = steps["terminated"] | steps["truncated"]
        ever_moves = steps.groupby(["episode", "seat"])["can_move"].transform("any")
        is_kept = steps["can_move"] | (is_last & ~ever_moves)
        # A decision ends at its pilot's last row, or at the row before the next decision.
        is_end = is_last | is_kept.shift(-1, fill_value=False)
        ends = np.flatnonzero(is_end)
        after = steps.iloc[ends[ends.searchsorted(np.flatnonzero(is_kept))]]
        names = ("cost", "terminated", "truncated", "next_observation", "next_state")
        results = {name: after[name].to_numpy() for name in names}
        results["reward"] = (after["reward"] - penalty * after["cost"]).to_numpy()
        return steps[is_kept].assign(**results).sort_index().reset_index(drop=True)

    @cached_property
    def events(self) -> pd.DataFrame:
        """In the sequential game, a row for each advisory and each change of move."""
        if self._events is None or not self.config.sequential:
            raise InputError(
                "Only the sequential game has events. In the one-shot game, the table has each "
                "seat's one advisory and its first move."
            )
        return joined(self._events()).to_pandas(use_threads=False)

    def blocks(self) -> Iterator[pd.DataFrame]:
        """Yields `table` in blocks of 65,536 rows, for runs that are too large for memory."""
        waiting = None
        for table in self._rows():
            waiting = table if waiting is None else joined([waiting, table])
            while waiting.num_rows >= BLOCK_ROWS:
                yield waiting.slice(0, BLOCK_ROWS).to_pandas(use_threads=False)
                waiting = waiting.slice(BLOCK_ROWS)
        if waiting is not None and waiting.num_rows:
            yield waiting.to_pandas(use_threads=False)

    def excerpt(self, episodes: Iterable[int]) -> "Results":
        """The whole series of these episodes alone. Each table is read once, when it is needed."""
        meetings = self.config.meetings
        series = np.fromiter(episodes, np.int64) // meetings

        def selected(tables: Tables) -> list[pa.Table]:
            # Unlike a slice, `take` copies the rows, and so lets the rest of the part go.
            return [
                table.take(np.flatnonzero(np.isin(table["episode"].to_numpy() // meetings, series)))
                for table in tables()
            ]

        rows, steps, events = (
            tables and cache(partial(selected, tables))
            for tables in (self._rows, self._steps, self._events)
        )
        excerpt = Results(self.manifest, rows, steps, events)  # type: ignore[arg-type]
        excerpt.run = self.run
        return excerpt

    @property
    def worst(self) -> list[Rank]:
        """The ten worst episodes, the worst first. Among several partners, those of seat 0."""
        return self._scanned[1]

    def summary(self) -> dict[str, Any]:
        """Returns what `tcas run --json` prints: means and rates, and a list of `warnings`.

        Each estimate is a dict with its `mean`, and its 95% confidence interval as `low` and
        `high`.
        """
        return copy.deepcopy(self._summary) | {"warnings": sentences(self.caveats())}

    def caveats(self) -> list[Caveat]:
        """The summary's warnings as objects, which can be merged with those of other runs."""
        found, episodes = caveats_of(self._summary, self.manifest), self.manifest["episodes"]
        if missing := episodes - self._summary["episodes"]:
            found.insert(0, Caveat("unfinished", unfinished("The run", missing, episodes), missing))
        return found

    @cached_property
    def _summary(self) -> dict[str, Any]:
        about = ("pilots", "privileged", "encounters", "encounters_count", "advisor", "seed")
        worst = [rank.episode for rank in self.worst]
        return self._scanned[0] | {
            **{key: self.manifest.get(key) for key in about},
            "worst_episodes": worst,
            "replay_command": replay_command(self.manifest, worst[0], ".html") if worst else None,
        }

    @cached_property
    def _scanned(self) -> tuple[dict[str, Any], list[Rank]]:
        """One pass gives both, because rows that were not kept are simulated for each pass."""
        ranking = Ranking(self.config, 0 if has_own_pilot(self.manifest) else None)
        return summarize(ranking.watching(self.blocks())), ranking.worst


def stored_results(store: Store, manifest: dict[str, Any]) -> Results:
    """The results of the manifest's episodes, which are read from the store when needed."""
    rows = partial(_read, store, manifest)
    steps = partial(rows, TRAJECTORIES) if manifest.get("record") else None
    return Results(manifest, rows, steps, partial(rows, EVENTS))


def _read(store: Store, manifest: dict[str, Any], subfolder: str = "") -> Iterator[pa.Table]:
    if identity(store.read_manifest()) != identity(manifest):
        raise InputError(f"{store.folder} now holds another run, not the one of these results.")
    return store.read(range(manifest["episodes"]), subfolder)


def load_results(folder: str | PathLike[str]) -> Results:
    """Opens the results that `out=` or `--out` stored. An unfinished run gives a warning."""
    store = Store(Path(folder).absolute())
    manifest = store.read_manifest()
    if not store.parts():
        raise UnfinishedError(f"{folder} holds no finished episode yet. Run its command again.")
    if missing := sum(map(len, store.missing(manifest["episodes"]))):
        text = unfinished(str(folder), missing, manifest["episodes"])
        warnings.warn(text, ResultWarning, stacklevel=2)
    if absent := store.absent_files(manifest):
        warnings.warn(f"{absent[0]} is missing. {REPAIR}", stacklevel=2)
    return stored_results(store, manifest)
