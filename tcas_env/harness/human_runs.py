"""Stored runs in which a person plays `pilot_0`. They grow by one episode at a time."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from tcas_env.arrays import Floats32, Ints
from tcas_env.errors import InputError
from tcas_env.harness.folders import claimed
from tcas_env.harness.results import Results, stored_results
from tcas_env.harness.resuming import RECHECKED_BUILT_IN, agree, refuse_another_run
from tcas_env.harness.run import Run
from tcas_env.harness.store import MANIFEST, Chunk, Store
from tcas_env.policies.mixes import PilotMix


class RecordedPilot:
    """Repeats a seat's actions in one episode of a run that has trajectories."""

    sees_idle_steps = True

    def __init__(self, results: Results, episode: int, seat: int) -> None:
        steps = results.trajectories
        own = steps[(steps["episode"] == episode) & (steps["seat"] == seat)]
        self.name: str = results.manifest["pilots"][seat]
        self._actions: Floats32 = np.stack(own["action"])

    def initial_state(self, count: int) -> Ints:
        return np.zeros(count, np.int64)

    def act(self, observations: Any, step: Ints) -> tuple[Floats32, Ints]:
        return self._actions.take(step, axis=0, mode="clip"), step + 1


class HumanRun:
    """The folder of a human run. It is a complete, readable run after each `add`."""

    def __init__(self, store: Store, run: Run) -> None:
        self._store, self._run = store, run
        self._waiting: list[Chunk] = []
        if store.exists:
            stored = store.read_manifest()
            refuse_another_run(store, stored, self._manifest(0))
            store.set_aside_damage(stored)
            self._refuse_other_partner(stored_results(store, stored))
            run.note(stored["warnings"])

    @property
    def next_episode(self) -> int:
        """The first episode that is not in the folder."""
        return self._store.missing(2**62)[0].start

    def add(self, chunk: Chunk) -> None:
        """Stores an encounter. After a `StorageError` it is kept, and tried again by `flush`."""
        self._waiting.append(chunk)
        self._run.note(chunk.warnings)
        self.flush()

    def flush(self) -> None:
        while self._waiting:
            ends = [part.stop for part in self._store.parts()]
            episodes = max([self._waiting[0].table["episode"][0].as_py() + 1, *ends])
            self._store.write_manifest(self._manifest(episodes))
            self._store.write(self._waiting[:1])
            del self._waiting[0]

    def _manifest(self, episodes: int) -> dict[str, Any]:
        return self._run.manifest(episodes) | {"played": True}

    def _refuse_other_partner(self, results: Results) -> None:
        """Replays the first episodes, to detect a partner or an advisor that has changed."""
        for part in self._store.parts()[:RECHECKED_BUILT_IN]:
            human = PilotMix(RecordedPilot(results, part.start, 0), self._run.world.model)
            again = replace(self._run, pilots=self._run.pilots | {"pilot_0": human}, record=False)
            if not agree(next(self._store.read(part[:1])), again.fly(part[:1]).table):
                raise InputError(
                    f"{self._store.folder} holds a run with these names and settings, but under "
                    f"the same moves its episode {part.start} now ends differently. The partner or "
                    "the advisor has changed, or does not use its seeds. Choose another folder."
                )


@contextmanager
def open_human_run(folder: Path, run: Run) -> Iterator[HumanRun]:
    """Locks a folder that is new, or that has earlier episodes of the same run."""
    with claimed(folder, MANIFEST):
        human_run = HumanRun(Store(folder.absolute()), run)
        try:
            yield human_run
        finally:
            human_run.flush()
