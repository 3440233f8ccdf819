"""The input features of the learned pilots of the sequential game.

They are mirrored vertically so that the advised sense is up, and a network learns each case once.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tcas_env.arrays import Floats, Floats32
from tcas_env.model.observation import SEQUENTIAL

from .features import averaged, entries, no_averages, squashed

RATE_FPS = 50.0
NEUTRAL_OUTPUT, DEAD_ZONE = 0.65, 0.15


class Passing(NamedTuple):
    """How the aircraft would pass if they kept their rates. Miss distances are signed."""

    to_go_s: Floats
    closing_fps: Floats
    miss_ft: Floats
    turning_miss_ft: Floats
    above_ft: Floats
    """The intruder's height over own aircraft's present altitude, when they pass."""


class Inputs(NamedTuple):
    """A network's inputs, the values that convert its output to a move, and the memory state."""

    values: Floats
    sense: Floats
    rate_before_fps: Floats
    state: Floats


def geometry_of(seen: dict[str, Floats]) -> Passing:
    """Projects the pass from an observation's named entries. Turns are second order in time."""
    ahead_ft, left_ft = seen["intruder_ahead_ft"], seen["intruder_left_ft"]
    their_ahead_fps = seen["intruder_speed_fps"] * seen["intruder_heading_cos"]
    ahead_fps = their_ahead_fps - seen["commanded_speed_fps"]
    left_fps = seen["intruder_speed_fps"] * seen["intruder_heading_sin"]
    closing_fps = np.sqrt(ahead_fps**2 + left_fps**2 + 1)
    to_go_s = np.clip(-(ahead_ft * ahead_fps + left_ft * left_fps) / closing_fps**2, 0, 60)
    miss_ft = (ahead_ft * left_fps - left_ft * ahead_fps) / closing_fps

    their_turn, own_turn = seen["intruder_turn_rate_rps"], seen["turn_rate_rps"]
    ahead_fps2 = -their_turn * left_fps
    left_fps2 = their_turn * their_ahead_fps - own_turn * seen["commanded_speed_fps"]
    swerve_ft = (ahead_fps2 * left_fps - left_fps2 * ahead_fps) / closing_fps * to_go_s**2 / 2
    above_ft = seen["intruder_above_ft"] + seen["intruder_vertical_rate_fps"] * to_go_s
    return Passing(to_go_s, closing_fps, miss_ft, miss_ft + swerve_ft, above_ft)


@dataclass(frozen=True)
class PilotFeatures:
    """With `memory`, running averages of the noisy quantities are inputs too."""

    memory: bool = False
    hears_tcas: bool = True
    """If false, the pilot knows that an advisory is active, but not what it says."""

    @property
    def size(self) -> int:
        blank = np.zeros((1, SEQUENTIAL.size), np.float32)
        return len(self(blank, self.initial_state(1)).values[0])

    def initial_state(self, count: int) -> Floats:
        return no_averages(count, 6 * self.memory)

    def __call__(self, observations: Floats32, state: Floats) -> Inputs:
        seen = entries(SEQUENTIAL, observations)
        to_go_s, closing_fps, miss_ft, turning_miss_ft, above_ft = geometry_of(seen)
        before_fps, move_fps = seen["rate_before_fps"], seen["commanded_rate_fps"]
        own_fps, their_fps = seen["vertical_rate_fps"], seen["intruder_vertical_rate_fps"]
        unaided_ft = above_ft - before_fps * to_go_s
        sense = seen["advisory_sense"] if self.hears_tcas else np.where(unaided_ft > 0, -1.0, 1.0)

        misses = [miss_ft / 500, turning_miss_ft / 500]
        vertical = [(above_ft - own_fps * to_go_s) / 300, their_fps / 25, own_fps / 25]
        vertical.append((move_fps - before_fps) / 25)
        noisy = np.column_stack([*misses, *vertical])[:, None]
        if self.memory:
            state = averaged(state, noisy[:, 0], seen["can_move"] > 0.5)
            noisy = np.concatenate([noisy, state[..., 1:]], axis=1)
        mirrored = np.concatenate(
            [abs(noisy[..., :2]) - 1, sense[:, None, None] * noisy[..., 2:]], 2
        )
        columns = [
            sense * squashed(seen["intruder_above_ft"], 200),
            sense * squashed(unaided_ft, 300),
            sense * squashed(above_ft - move_fps * to_go_s, 300),
            sense * before_fps / 25,
            sense * (seen["advisory_fps"] - before_fps) / 25 * self.hears_tcas,
            (seen["least_rate_fps"] / 25 - 1) * self.hears_tcas,
            (squashed(seen["since_advisory_s"], 5) - 1) * self.hears_tcas,
            squashed(seen["since_first_advisory_s"], 3) - 2,
            np.minimum(seen["since_first_advisory_s"], 3) - 3,
            squashed(to_go_s, 4) - 2,
            np.minimum(to_go_s, 6) / 3 - 2,
            squashed(closing_fps, 150) - 1.5,
            squashed(seen["altitude_ft"], 4000) - 1.5,
            seen["intruder_equipped"] - 1,
        ]
        values = np.column_stack([*columns, squashed(mirrored.reshape(len(sense), -1), 1)])
        return Inputs(values, sense, before_fps, state)

    @staticmethod
    def actions(outputs: Floats, inputs: Inputs) -> Floats:
        """An output is a change from the rate before the first advisory, in the advised sense.

        A band of outputs means no change at all, which is the one move that costs no effort.
        """
        wanted = outputs[:, 0] + NEUTRAL_OUTPUT
        change = wanted - np.clip(wanted, -DEAD_ZONE, DEAD_ZONE)
        return np.clip(inputs.rate_before_fps / RATE_FPS + inputs.sense * change, -1, 1)[:, None]


PILOT_FEATURES = {
    "pilot-1": PilotFeatures(),
    "pilot-memory-1": PilotFeatures(memory=True),
    "pilot-no-tcas-1": PilotFeatures(memory=True, hears_tcas=False),
}
