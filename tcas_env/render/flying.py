"""Flies one episode for a picture, exactly as the harness would, and keeps every step."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from tcas_env.envs.simulation import Simulation, World
from tcas_env.envs.spaces import AGENTS
from tcas_env.errors import InputError
from tcas_env.pilots import CheckedPilot
from tcas_env.render.track import Recorder, Track


@dataclass(frozen=True)
class Episode:
    """One encounter with its noise, which any pilots can fly."""

    world: World
    seed: int
    number: int

    def fly(self, pilots: Sequence[CheckedPilot], variants: int = 1) -> list[Track]:
        """The episode, and then variants of it in which the pilots' draws are made anew."""
        simulation = self._started(variants)
        recorders = [Recorder(simulation, row) for row in range(variants)]
        for _ in _steps(simulation, pilots):
            for recorder in recorders:
                recorder.record(simulation)
        return [recorder.track for recorder in recorders]

    def without_tcas(self) -> Track:
        """The episode with no advisory, and so with no move."""
        return Episode(self.world.without_tcas(), self.seed, self.number).fly([])[0]

    def explain(self, pilots: Sequence[CheckedPilot], seat: int) -> Any:
        """The reasons for a seat's first move, from its pilot's `explain`."""
        pilot = pilots[seat]
        if not hasattr(pilot.pilot, "explain"):
            raise InputError(
                f"{pilot.name} does not reason, so it has no decision to draw. "
                f"Give {AGENTS[seat]} a pilot such as level-2."
            )
        simulation = self._started(1)
        rows = simulation.rows
        for _ in _steps(simulation, pilots):
            if simulation.can_move[0, seat]:
                seed = int(simulation.pilot_seeds(rows, seat)[0])
                truth = {"truth": simulation.truth(rows, seat)} if pilot.privileged else {}
                return pilot.pilot.explain(simulation.observe(rows, seat)[0], seed, **truth)
        raise InputError(
            f"{AGENTS[seat]} gets no advisory in episode {self.number}, so it makes no decision. "
            "Choose another episode, or the other seat."
        )

    def _started(self, variants: int) -> Simulation:
        simulation = Simulation(self.world, variants)
        simulation.start(simulation.rows, self.seed, self.number, variants=np.arange(variants))
        return simulation


def _steps(simulation: Simulation, pilots: Sequence[CheckedPilot]) -> Iterator[None]:
    """Flies every row to its end, and pauses at each observation, the last one too."""
    yield
    while len(rows := simulation.flying(simulation.rows)):
        for seat, pilot in enumerate(pilots):
            simulation.ask(pilot, rows, seat)
        simulation.advance(rows)
        yield
