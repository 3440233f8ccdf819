"""The record of one encounter, step by step, from which every picture of it is drawn."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from tcas_env.arrays import Floats, Records
from tcas_env.config import Config
from tcas_env.envs.simulation import Simulation
from tcas_env.model.flight import FLYING
from tcas_env.model.kinematics import STATE_FIELDS

X, Y, Z, HEADING, TURN_RATE, VERTICAL_RATE, SPEED = range(len(STATE_FIELDS))


class Approach(NamedTuple):
    """The instant of least slant distance."""

    time_s: float
    positions: Floats
    """Shape (2, 3)."""

    @property
    def distance_ft(self) -> float:
        return float(np.linalg.norm(self.positions[1] - self.positions[0]))


@dataclass(frozen=True, eq=False)
class Track:
    """An encounter from its start to its latest step."""

    flights: Records
    """A `Flight` record for each step."""
    config: Config

    def __len__(self) -> int:
        return len(self.flights)

    def until(self, step: int) -> "Track":
        return Track(self.flights[: step + 1], self.config)

    @property
    def ending(self) -> int:
        return int(self.flights["ending"][-1])

    @property
    def ended(self) -> bool:
        return self.ending != FLYING

    @property
    def seats(self) -> Records:
        """The two `Seat` records at the latest step."""
        latest: Records = self.flights["seats"][-1]
        return latest

    @cached_property
    def times_s(self) -> Floats:
        return np.asarray(self.flights["step"] * self.config.kinematics.step_s)

    @cached_property
    def states(self) -> Floats:
        """Shape (steps, 2, 7)."""
        return np.array(self.flights["seats"]["aircraft"][..., : len(STATE_FIELDS)])

    @property
    def positions(self) -> Floats:
        """Shape (steps, 2, 3)."""
        return self.states[..., : Z + 1]

    @property
    def velocities(self) -> Floats:
        """Shape (2, 3), at the latest step."""
        heading, speed, rate = self.states[-1].T[[HEADING, SPEED, VERTICAL_RATE]]
        return np.column_stack([speed * np.cos(heading), speed * np.sin(heading), rate])

    def advised_at(self, seat: int) -> int | None:
        """The index of the first step at which this seat has an advisory."""
        advised = self.flights["seats"]["advisory_step"][:, seat] >= 0
        return int(advised.argmax()) if advised.any() else None

    def positions_at(self, times_s: Floats) -> Floats:
        """Positions between steps, which are exact because each step is flown straight."""
        columns = self.positions.reshape(len(self), -1).T
        between = [np.interp(times_s, self.times_s, column) for column in columns]
        return np.stack(between, axis=-1).reshape(-1, 2, 3)

    @cached_property
    def closest(self) -> Approach:
        offsets = self.positions[:, 1] - self.positions[:, 0]
        changes = np.diff(offsets, axis=0, append=offsets[-1:])
        squares = np.maximum((changes**2).sum(axis=1), 1e-300)
        shares = np.clip(-(offsets * changes).sum(axis=1) / squares, 0, 1)
        step = np.linalg.norm(offsets + shares[:, None] * changes, axis=1).argmin()
        time_s = self.times_s[step] + shares[step] * self.config.kinematics.step_s
        return Approach(float(time_s), self.positions_at(np.array([time_s]))[0])


class Recorder:
    """Collects a track from one row of a simulation."""

    def __init__(self, simulation: Simulation, row: int) -> None:
        self._config = simulation.world.model.config
        self._row = row
        self._flights = simulation.flights[row : row + 1].repeat(128)
        self._count = 1

    def record(self, simulation: Simulation) -> None:
        """Adds the row's present step, unless it has stood still since the last call."""
        flight = simulation.flights[self._row]
        if flight["step"] != self._flights["step"][self._count - 1]:
            self._count += 1
        if self._count > len(self._flights):
            self._flights = np.tile(self._flights, 2)
        self._flights[self._count - 1] = flight

    @property
    def track(self) -> Track:
        return Track(self._flights[: self._count], self._config)
