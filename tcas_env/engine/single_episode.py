"""Runs one episode exactly as the harness does, and records every step for rendering."""

import math
from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from tcas_env.arrays import Ints, Records
from tcas_env.engine.seat_pilots import SeatPilots
from tcas_env.engine.simulation import Roles, Simulation, Watcher
from tcas_env.engine.world import World
from tcas_env.errors import InputError
from tcas_env.model.streams import episode_keys
from tcas_env.policies.mixes import PilotMix
from tcas_env.policies.pilots import CheckedPilot
from tcas_env.policies.traits import TRAIT_NAMES


class DrawnPilot(NamedTuple):
    """The pilot who flies a seat in one episode."""

    pilot: CheckedPilot
    name: str
    """As in the result table: a mix's member, or a population's kind."""
    drawn_from: str
    """The name of that mix or population, or an empty string."""
    traits: dict[str, float]

    @property
    def can_explain(self) -> bool:
        """A population can explain the decisions of only those kinds that have a level."""
        is_scripted = self.pilot.has_traits and "level" not in self.traits
        return hasattr(self.pilot.pilot, "explain") and not is_scripted


@dataclass(frozen=True)
class Episode:
    """One encounter and its noise, which can be run with any pilots."""

    world: World
    seed: int
    number: int

    @property
    def series(self) -> range:
        """The episodes that have the same pilots as this one."""
        meetings = self.world.model.config.meetings
        first = self.number - self.number % meetings
        return range(first, first + meetings)

    def numbered(self, number: int) -> "Episode":
        return replace(self, number=number)

    def run(self, pilots: Roles, watcher: Watcher, variants: int = 1) -> Simulation:
        """Flies the earlier meetings of its series unwatched, and then the episode itself.

        Variants after 0 have the same past, and redraw the pilots' noise in this episode.
        """
        simulation = Simulation(self.world, variants, pilots, skip_idle=True)
        rows, first = simulation.rows, self.series.start if pilots else self.number
        for number in range(first, self.number + 1):
            simulation.watcher, redrawn = (watcher, rows) if number == self.number else (None, None)
            if number == first:
                simulation.start(rows, self.seed, number, redrawn)
            else:
                simulation.start_next_meeting(rows, redrawn)
        return simulation

    def fly(self, pilots: Roles, variants: int = 1) -> list[Records]:
        """Returns each variant's records by step. Variants after 0 redraw the pilots' noise."""
        steps: defaultdict[int, list[Records]] = defaultdict(list)

        def keep(simulation: Simulation, rows: Ints) -> None:
            for row in rows.tolist():
                steps[row].append(simulation.records[[row]])

        self.run(pilots, keep, variants)
        return [np.concatenate(steps[row]) for row in range(variants)]

    def pilot_in(self, pilots: Mapping[str, PilotMix], seat: int) -> DrawnPilot:
        """Returns the pilot that the seat's mix draws for this episode's series."""
        mix, first = pilots[self.world.model.game.pilots[seat]], np.array([self.series.start])
        seated = SeatPilots(mix, seat, 1)
        seated.start(np.arange(1), episode_keys(self.seed, first), first)
        name, drawn = seated.names[seated.named.item()], seated.traits
        traits = {} if drawn is None else {key: drawn[key].item() for key in TRAIT_NAMES}
        return DrawnPilot(
            mix.pilots[seated.drawn.item()],
            name,
            mix.name if name != mix.name else "",
            {key: value for key, value in traits.items() if not math.isnan(value)},
        )

    def explain(
        self, pilots: dict[str, PilotMix], seat: int, number: int = 0
    ) -> tuple[Any, Records]:
        """Returns the explanation of a seat's decision `number`, from 0, and that step's record."""
        role = self.world.model.game.pilots[seat]
        drawn = self.pilot_in(pilots, seat)
        if not drawn.can_explain:
            raise InputError(
                f"{drawn.name} does not reason, so it has no decision to draw. "
                f"Give {role} a pilot such as level-2."
            )
        is_deciding = getattr(drawn.pilot.pilot, "is_deciding", lambda _: True)
        decisions: list[tuple[Callable[[], Any], Records]] = []

        def keep(simulation: Simulation, rows: Ints) -> None:
            seen = simulation.observe(rows, seat)
            if simulation.due(rows, role).item() and is_deciding(seen):
                explain = explainer(simulation, seat, drawn.pilot)
                decisions.append((explain, simulation.records[rows]))

        self.run(pilots, keep)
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
    known = {"truth": simulation.truth(rows, seat)} if pilot.privileged else {}
    if pilot.has_traits and (traits := simulation.seat_pilots[seat].traits) is not None:
        known["traits"] = traits[rows]
    seed = int(simulation.pilot_seeds(rows, seat)[0])
    return partial(pilot.pilot.explain, simulation.observe(rows, seat)[0], seed, **known)
