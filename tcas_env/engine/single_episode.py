"""Runs one episode exactly as the harness does, and records every step for rendering."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from tcas_env.arrays import Ints, Records
from tcas_env.engine.simulation import Roles, Simulation
from tcas_env.engine.world import World
from tcas_env.errors import InputError
from tcas_env.model.streams import episode_keys
from tcas_env.names import AGENTS
from tcas_env.policies.mixes import PilotMix
from tcas_env.policies.pilots import CheckedPilot


@dataclass(frozen=True)
class Episode:
    """One encounter and its noise, which can be run with any pilots."""

    world: World
    seed: int
    number: int

    def fly(self, pilots: Roles, variants: int = 1) -> list[Records]:
        """Returns each variant's records by step. Variants after 0 redraw the pilots' noise."""
        steps: defaultdict[int, list[Records]] = defaultdict(list)

        def keep(simulation: Simulation, rows: Ints) -> None:
            for row in rows.tolist():
                steps[row].append(simulation.records[[row]])

        simulation = Simulation(self.world, variants, pilots, skip_idle=True, watcher=keep)
        simulation.start(simulation.rows, self.seed, self.number, simulation.rows)
        return [np.concatenate(steps[row]) for row in range(variants)]

    def pilot_in(self, pilots: Mapping[str, PilotMix], seat: int) -> CheckedPilot:
        """Returns the pilot that the seat's mix draws for this episode."""
        mix = pilots[AGENTS[seat]]
        drawn = mix.draw(episode_keys(self.seed, [self.number]), seat)
        return mix.pilots[int(np.ravel(drawn)[0])]

    def explain(
        self, pilots: dict[str, PilotMix], seat: int, number: int = 0
    ) -> tuple[Any, Records]:
        """Returns the explanation of a seat's decision `number`, from 0, and that step's record."""
        role = AGENTS[seat]
        pilot = self.pilot_in(pilots, seat)
        if not hasattr(pilot.pilot, "explain"):
            raise InputError(
                f"{pilot.name} does not reason, so it has no decision to draw. "
                f"Give {role} a pilot such as level-2."
            )
        is_deciding = getattr(pilot.pilot, "is_deciding", lambda _: True)
        decisions: list[tuple[Callable[[], Any], Records]] = []

        def keep(simulation: Simulation, rows: Ints) -> None:
            seen = simulation.observe(rows, seat)
            if simulation.due(rows, role).item() and is_deciding(seen):
                decisions.append((explainer(simulation, seat, pilot), simulation.records[rows]))

        simulation = Simulation(self.world, 1, pilots, skip_idle=True, watcher=keep)
        simulation.start(simulation.rows, self.seed, self.number)
        if not decisions:
            raise InputError(
                f"{role} gets no advisory in episode {self.number}, so it makes no decision. "
                "Choose another episode, or the other seat."
            )
        if number >= len(decisions):
            raise InputError(
                f"{role} makes no decision {number} in episode {self.number}. Decisions count from "
                f"0, and its last is {len(decisions) - 1}."
            )
        explain, record = decisions[number]
        return explain(), record


def explainer(simulation: Simulation, seat: int, pilot: CheckedPilot) -> Callable[[], Any]:
    """Returns a function that explains the decision now due in a simulation of one episode."""
    rows = simulation.rows
    truth = {"truth": simulation.truth(rows, seat)} if pilot.privileged else {}
    seed = int(simulation.pilot_seeds(rows, seat)[0])
    return partial(pilot.pilot.explain, simulation.observe(rows, seat)[0], seed, **truth)
