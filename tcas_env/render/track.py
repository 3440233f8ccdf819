"""The record of one encounter, step by step, from which every picture of it is drawn."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tcas_env.arrays import Floats, Records
from tcas_env.config import Config
from tcas_env.model.encounter import FLYING
from tcas_env.model.kinematics import STATE_FIELDS, load
from tcas_env.model.separation import nearest_s, offset_of, velocity_of
from tcas_env.model.sequential.advisories import TRAFFIC

X, Y, Z, HEADING, TURN_RATE, VERTICAL_RATE, SPEED = range(len(STATE_FIELDS))


@dataclass(frozen=True, eq=False)
class Track:
    """An encounter from its start to its latest step."""

    flights: Records
    """A `EncounterState` record for each step."""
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

    def advisory_steps(self, seat: int) -> list[int]:
        """The index of each step at which this seat got an advisory, or was clear of conflict."""
        if not self.config.sequential:
            return [] if (step := self.advised_at(seat)) is None else [step]
        changes = self.flights["seats"]["change_step"][:, seat] == self.flights["step"]
        return [int(step) for step in np.flatnonzero(changes)]

    def traffic_at(self, seat: int) -> list[int]:
        """The steps of this seat's traffic advisories, which only the sequential game has."""
        if not self.config.sequential:
            return []
        records = self.flights["seats"][:, seat]
        spoken = (records["words_step"] == self.flights["step"]) & (records["words"] == TRAFFIC)
        return [int(step) for step in np.flatnonzero(spoken)]

    def positions_at(self, times_s: Floats) -> Floats:
        """Positions between steps, which are exact because each step is flown straight."""
        columns = self.positions.reshape(len(self), -1).T
        between = [np.interp(times_s, self.times_s, column) for column in columns]
        return np.stack(between, axis=-1).reshape(-1, 2, 3)

    @property
    def least_distance_ft(self) -> float:
        return float(np.sqrt(self.flights["least_ft2"][-1]))

    @cached_property
    def closest_s(self) -> float:
        """The time of the smallest 3D distance, which may lie between two steps."""
        step = max(int(self.flights["least_ft2"].argmin()) - 1, 0)
        own, intruder = map(load, self.flights["seats"]["aircraft"][step])
        offset, velocity = offset_of(own, intruder), velocity_of(own, intruder)
        within_s = nearest_s(offset, velocity, self.config.kinematics.step_s)
        return float(min(self.times_s[step] + within_s, self.times_s[-1]))

    @property
    def closest_positions(self) -> Floats:
        """Shape (2, 3)."""
        positions: Floats = self.positions_at(np.array([self.closest_s]))[0]
        return positions
