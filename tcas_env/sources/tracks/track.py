"""What every track reader returns: aircraft positions, at whichever times the file has."""

import unicodedata
from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
import pymap3d
from numpy.typing import NDArray

from tcas_env.arrays import Bools, Floats, Ints
from tcas_env.errors import InputError
from tcas_env.units import FT_PER_M

_NEAR_S = 30.0
_PER_ROW = ("times_s", "positions", "numbers", "surface_m", "on_ground", "callsigns", "speeds_fps")


def name_key(name: str) -> str:
    """Normalises an aircraft name, so that names can be compared regardless of letter case."""
    return unicodedata.normalize("NFKC", name).casefold()


class Scatter(NamedTuple):
    """The standard deviations of a track's errors, and the step to which altitudes are rounded."""

    horizontal_ft: float
    vertical_ft: float
    step_ft: float


@dataclass(frozen=True, eq=False)
class AircraftTrack:
    """One aircraft's rows. As read, they are in the file's order, with NaN for blank cells."""

    name: str
    times_s: Floats
    positions: Floats
    """East, north and up in feet. If `geodetic`: latitude and longitude in radians, and up."""
    place: str
    """Locates a row in messages, followed by one of `numbers`: `tracks.csv, line`."""
    numbers: Ints
    velocity_fps: Floats | None = None
    """East, north and up in the first row. Only a track of one row needs it."""
    surface_m: Floats | None = None
    """For a geodetic track, `surface_of` its positions."""
    surveilled: bool = False
    """Whether it is known to come from surveillance, whatever its numbers look like."""
    reported: bool = False
    """Whether a file that tcas-env wrote says that its altitudes are reported ones."""
    gap_s: float | None = None
    """The longest time between rows of one flight, if the format says."""
    on_ground: Bools | None = None
    callsigns: NDArray[np.object_] | None = None
    speeds_fps: Floats | None = None
    """Ground speeds as reported."""
    scatter: Scatter | None = None
    """Set by cleaning, for a track that is to be smoothed."""
    as_read: "AircraftTrack | None" = None
    """The track before cleaning, if cleaning changed it."""

    def where(self, row: int = 0) -> str:
        return f"{self.place} {self.numbers[row]}"

    def check_times(self) -> None:
        """Raises an error unless the times increase. Scripted tracks are never sorted."""
        steps_s = np.diff(self.times_s)
        if (steps_s <= 0).any():
            row = int(np.argmax(steps_s <= 0))
            fault = "repeats" if steps_s[row] == 0 else "goes backward from"
            raise InputError(
                f"{self.where(row + 1)}: the time of aircraft {self.name} {fault} that of "
                f"{self.where(row).rpartition(', ')[2]}. Each aircraft's times must increase."
            )

    def callsign_shares(self) -> dict[str, float]:
        """The share of the flight's messages that have each callsign, which is a `name_key`."""
        if (read := self.as_read or self).callsigns is None:
            return {}
        during = (read.times_s > self.times_s[0] - _NEAR_S) & (read.times_s <= self.times_s[-1])
        counts = Counter(filter(None, read.callsigns[during]))
        return {name_key(each): counts[each] / counts.total() for each in counts}

    @property
    def is_recorded(self) -> bool:
        """Whether the track was measured, and is not a script. Cleaning finds out."""
        return self.surveilled or self.scatter is not None

    @property
    def lands(self) -> bool:
        """Whether the aircraft is on the ground soon after the flight's last row."""
        read = self.as_read or self
        soon = (read.times_s > self.times_s[-1]) & (read.times_s <= self.times_s[-1] + _NEAR_S)
        return read.on_ground is not None and bool(read.on_ground[soon].any())

    def take(self, rows: Ints | Bools | slice) -> Self:
        """The track with only these rows."""
        columns = {name: getattr(self, name) for name in _PER_ROW}
        return replace(
            self, **{name: each[rows] for name, each in columns.items() if each is not None}
        )

    @property
    def geodetic(self) -> bool:
        return self.surface_m is not None

    @property
    def ground_ft(self) -> Floats:
        """A point for each row, in two or three axes, between which distances are horizontal."""
        return self.positions[:, :2] if self.surface_m is None else self.surface_m * FT_PER_M

    @property
    def points_ft(self) -> Floats:
        """`ground_ft` with the altitude as a last column."""
        return np.column_stack([self.ground_ft, self.positions[:, 2]])

    @cached_property
    def legs_ft(self) -> Floats:
        """The horizontal distance from each row to the next."""
        return lengths(np.diff(self.ground_ft, axis=0))


@dataclass(frozen=True, eq=False)
class TrackGroup:
    """The tracks of one encounter, with the ownship's first, or those of a file of traffic."""

    label: str
    tracks: list[AircraftTrack]
    weight: float | None = None
    earliest_end_s: float | None = None
    numbered: bool = True
    """Whether the file says that these tracks are one encounter."""
    epoch_s: float = 0.0
    """The Unix time of the tracks' time 0, if the file has timestamps."""
    scripted: bool = False
    """Whether the format holds only scripted flights, which are never cleaned."""
    trimmed: bool = False
    """Whether cleaning dropped rows or split flights."""
    lost_aircraft: bool = False
    """Whether cleaning dropped all the rows of some aircraft."""
    window_s: tuple[float, float] = (-np.inf, np.inf)
    """The encounter is limited to this span of time."""
    ends_s: tuple[float, float] = (np.inf, np.inf)
    """`Encounters.ends_s`, in a file that tcas-env wrote."""


def surface_of(positions: Floats) -> Floats:
    """The earth-centred points on WGS 84 at rows of latitude and longitude, in metres."""
    return np.column_stack(pymap3d.geodetic2ecef(positions[:, 0], positions[:, 1], 0, deg=False))


def interpolated(times_s: Floats, known_s: Floats, values: Floats) -> Floats:
    """Interpolates rows of values linearly."""
    return np.array([np.interp(times_s, known_s, axis) for axis in values.T]).T


def runs_of(marks: Bools) -> list[slice]:
    """The stretches of consecutive marks."""
    padded = np.concatenate([[False], marks, [False]])
    edges = np.flatnonzero(padded[1:] != padded[:-1]).tolist()
    return list(map(slice, edges[::2], edges[1::2]))


def lengths(vectors: Floats) -> Floats:
    """The length of each row."""
    found: Floats = np.sqrt(np.einsum("ij,ij->i", vectors, vectors))
    return found
