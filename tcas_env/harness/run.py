"""A run: who flies in which world from which seed, and how a chunk of its episodes is flown."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import pyarrow as pa

from tcas_env import __version__
from tcas_env.envs.simulation import Simulation, World
from tcas_env.harness.recording import Recorder
from tcas_env.harness.table import tabulate
from tcas_env.model.flight import NMAC
from tcas_env.pilots import CheckedPilot
from tcas_env.stopping import checkpoint


class Chunk(NamedTuple):
    """The results of consecutive episodes."""

    table: pa.Table
    trajectories: pa.Table | None


@dataclass(frozen=True)
class Run:
    """Everything that decides the row of each episode. It can be sent to another machine."""

    world: World
    pilots: tuple[CheckedPilot, CheckedPilot]
    seed: int
    risk_ratio: bool = False
    record: bool = False

    def fly(self, episodes: range) -> Chunk:
        """Flies all the episodes to their next decisions, asks each pilot once, and repeats."""
        simulation = Simulation(self.world, len(episodes))
        recorder = Recorder(simulation) if self.record else None
        rows = simulation.rows
        encounters = simulation.start(
            rows, self.seed, rows + episodes.start, skip_idle=not recorder
        )
        while len(rows := simulation.flying(rows)):
            checkpoint()
            for seat, pilot in enumerate(self.pilots):
                simulation.ask(pilot, rows, seat)
            if recorder:
                recorder.advance(rows)
            else:
                simulation.advance(rows, skip_idle=True)
        table = tabulate(simulation, encounters)
        if self.risk_ratio:
            table = table.append_column("nmac_without_tcas", [self._nmacs_without_tcas(episodes)])
        return Chunk(table, recorder.table() if recorder else None)

    def description(self) -> dict[str, Any]:
        """The run's part of a manifest."""
        source = self.world.source
        return {
            "package_version": __version__,
            "seed": self.seed,
            "pilots": [pilot.name for pilot in self.pilots],
            "privileged": any(pilot.privileged for pilot in self.pilots),
            "encounters": source.name,
            "encounters_digest": getattr(source, "digest", None),
            "advisor": self.world.advisor.name,
            "risk_ratio": self.risk_ratio,
            "record": self.record,
            "settings": self.world.model.config.model_dump(mode="json"),
        }

    def _nmacs_without_tcas(self, episodes: range) -> Any:
        """With no advisory nobody moves, so these encounters fly to their end as they start."""
        simulation = Simulation(self._unequipped, len(episodes))
        rows = simulation.rows
        simulation.start(rows, self.seed, rows + episodes.start, skip_idle=True)
        return simulation.flights["ending"] == NMAC

    @cached_property
    def _unequipped(self) -> World:
        return self.world.without_tcas()
