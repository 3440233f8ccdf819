"""The input features of a learned advisor, computed from its tracks.

They are mirrored vertically so that the natural sense is up. That is the sense of the active
advisory, or else the opposite of the intruder's, or else the one away from the intruder's path.
"""

from typing import NamedTuple

import numpy as np

from tcas_env.arrays import Floats, Floats32, Ints
from tcas_env.model.sequential.tracks import LAYOUT

from .features import averaged, entries, no_averages, squashed

_MIRRORED = np.array([0, 4, 5, 6, 1, 2, 3])  # of each index into `ADVISORIES`


class TrackInputs(NamedTuple):
    """A network's inputs, the sense that they treat as up, and the new memory state."""

    values: Floats
    sense: Floats
    state: Floats


class AdvisorFeatures:
    """Times to go, projected misses, the active advisory, and running averages of rates."""

    @property
    def size(self) -> int:
        blank = np.zeros((1, LAYOUT.size), np.float32)
        return len(self(blank, self.initial_state(1)).values[0])

    def initial_state(self, count: int) -> Floats:
        return no_averages(count, 4)

    def __call__(self, observations: Floats32, state: Floats) -> TrackInputs:
        seen = entries(LAYOUT, observations)
        range_ft, closing_fps = np.maximum(seen["range_ft"], 1), -seen["range_rate_fps"]
        tau_s = np.minimum(range_ft / np.maximum(closing_fps, 10), 60)
        own_fps, their_fps = seen["vertical_rate_fps"], seen["intruder_vertical_rate_fps"]
        above_ft, rising_fps = seen["intruder_above_ft"], their_fps - own_fps
        miss_ft = above_ft + rising_fps * np.minimum(tau_s, 30)
        standing, theirs = seen["advisory_sense"], seen["intruder_sense"]
        sense = np.where(theirs != 0, -theirs, np.where(miss_ft > 0, -1.0, 1.0))
        sense, stands = np.where(standing != 0, standing, sense), abs(standing)

        # The speed across the line of sight, and its square. Both indicate the horizontal miss.
        sweep_fps = seen["bearing_rate_rps"] * range_ft
        across_fps2 = seen["range_acceleration_fps2"] * range_ft
        noisy = [own_fps, their_fps, sweep_fps * range_ft / 5000, across_fps2 * range_ft**2 / 25e6]
        state = averaged(state, np.column_stack(noisy), np.ones(len(sense), np.bool_))
        earlier = state[:, 1, 1:].T
        speed_fps = np.maximum(abs(closing_fps), 50)
        least_fps = seen["least_rate_fps"]
        columns = [
            squashed(tau_s, 5) - 2.3,
            np.minimum(tau_s, 10) / 4 - 2.5,
            squashed(np.clip((range_ft - 2500) / np.maximum(closing_fps, 10), -10, 60), 5) - 2,
            squashed(range_ft, 1500) - 2.5,
            squashed(closing_fps, 100) - 1.5,
            squashed(seen["range_acceleration_fps2"], 1.5),
            squashed(across_fps2 * range_ft**2 / speed_fps**2, 2000**2),
            *(squashed(state[:, gain, 4] * 25e6 / speed_fps**2, 2000**2) for gain in (1, 2)),
            *(squashed(abs(state[:, gain, 3]) * 5000 / speed_fps, 2000) - 1 for gain in (1, 2)),
            sense * squashed(above_ft, 200),
            sense * squashed(miss_ft, 150),
            sense * squashed(above_ft + rising_fps * np.minimum(tau_s, 30) / 2, 200),
            sense * squashed(above_ft + their_fps * np.minimum(tau_s, 30), 200),
            sense * squashed(own_fps, 15),
            sense * squashed(their_fps, 15),
            sense * squashed(own_fps - earlier[0], 5),
            sense * squashed(their_fps - earlier[1], 5),
            2 * stands - 1,
            2.0 * stands * (least_fps < 1),
            2.0 * (least_fps > 30),
            2 * sense * theirs,
            squashed(seen["since_first_advisory_s"], 4),
            squashed(seen["since_advisory_s"], 4),
            squashed(seen["altitude_ft"], 5000) - 1.2,
            2 * sense * (1 - seen["radio_altitude_ft"] / 2500),
        ]
        return TrackInputs(np.column_stack(columns), sense, state)

    @staticmethod
    def actions(indices: Ints, inputs: TrackInputs) -> Ints:
        """Maps advisories from the mirrored frame to the real one, or back."""
        return np.where(inputs.sense > 0, indices, _MIRRORED[indices])


ADVISOR_FEATURES = {"advisor-1": AdvisorFeatures()}
