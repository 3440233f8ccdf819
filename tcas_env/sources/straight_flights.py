"""Conflicts in straight flight.

`head-on` is two aircraft at 43,000 ft on a collision course. `all-angles` has overtaking, crossing
and head-on conflicts at every level of the TCAS table.
"""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from tcas_env.arrays import Floats, Ints, Keys
from tcas_env.config import Config
from tcas_env.model.streams import branches, normals, uniforms
from tcas_env.sources.encounters import Encounters
from tcas_env.sources.options import check_options, spec_of
from tcas_env.units import FPS_PER_FPM, FPS_PER_KT, FT_PER_NM, RAD_PER_DEG

# A band of altitudes inside each row of the default table, and speeds that are usual there.
_ALTITUDES_FT = np.array(
    [
        (1_300, 2_250),
        (2_450, 4_900),
        (5_100, 9_900),
        (10_100, 19_900),
        (20_100, 41_900),
        (42_100, 45_000),
    ]
)
_SPEEDS_KT = np.array([(90, 160), (90, 200), (120, 250), (180, 350), (300, 480), (380, 480)])
_TAU_S = np.array([level.tau_s for level in Config().tcas.levels])
_DMOD_FT = np.array([level.dmod_nm for level in Config().tcas.levels]) * FT_PER_NM

_OVERTAKING_RAD = 45 * RAD_PER_DEG
_SEATS = np.array([[0], [1]])
_HALVES = _SEATS - 0.5  # of a height between the two


@dataclass(frozen=True)
class HeadOn:
    """The paper's encounters: two aircraft in straight flight on a head-on collision course.

    A pair of numbers is the range of a uniform distribution. Each sigma is the standard deviation
    of a Gaussian error from an exact collision course. `closest_s` is the time to the closest
    approach, and `altitude_ft` is the initial altitude of aircraft 0.
    """

    closest_s: tuple[float, float] = (40.0, 60.0)
    speed_fps: tuple[float, float] = (100.0, 500.0)
    vertical_rate_fpm: tuple[float, float] = (-1000.0, 1000.0)
    altitude_ft: float = 43_000.0
    range_sigma_ft: float = 500.0
    bearing_sigma_deg: float = 2.0
    heading_sigma_deg: float = 2.0
    altitude_sigma_ft: float = 25.0

    aircraft: ClassVar[int] = 2

    def __post_init__(self) -> None:
        check_options("head-on", self)

    @property
    def name(self) -> str:
        return spec_of("head-on", self)

    def draw(self, keys: Keys, episodes: Ints) -> Encounters:
        shares = uniforms(branches(keys, 0), 5)
        errors = normals(branches(keys, 1), 4).T
        closest_s = between(self.closest_s, shares[:, 0])

        states = np.zeros((len(keys), 2, 7))
        x, y, z, heading, _, rate, speed = states.T
        speed[:] = between(self.speed_fps, shares[:, 1:3].T)
        rate[:] = between(self.vertical_rate_fpm, shares[:, 3:5].T) * FPS_PER_FPM
        range_ft = closest_s * (speed[0] + speed[1]) + self.range_sigma_ft * errors[0]
        bearing = self.bearing_sigma_deg * RAD_PER_DEG * errors[1]
        x[1], y[1] = range_ft * np.cos(bearing), range_ft * np.sin(bearing)
        heading[1] = np.pi + self.heading_sigma_deg * RAD_PER_DEG * errors[2]
        z[:] = self.altitude_ft
        z[1] += closest_s * (rate[0] - rate[1]) + self.altitude_sigma_ft * errors[3]
        return Encounters(states, closest_s)


@dataclass(frozen=True)
class AllAngles:
    """Conflicts in straight flight, at any angle and in every altitude band of TCAS.

    A pair of numbers is the range of a uniform distribution, and a sigma is the standard deviation
    of a Gaussian. If the tracks are less than 45 degrees apart, one aircraft overtakes the other
    and is faster by `overtaking_kt`. An encounter starts `lead_s` before the range test could first
    be met with an error of `closing_margin_fps` (three sigmas of the default noise) in closing
    speed.
    """

    angle_deg: tuple[float, float] = (-180.0, 180.0)
    overtaking_kt: tuple[float, float] = (60.0, 120.0)
    vertical_rate_fpm: tuple[float, float] = (-1500.0, 1500.0)
    lead_s: tuple[float, float] = (5.0, 20.0)
    closing_margin_fps: float = 150.0
    horizontal_miss_sigma_ft: float = 500.0
    vertical_miss_sigma_ft: float = 100.0

    aircraft: ClassVar[int] = 2

    def __post_init__(self) -> None:
        check_options("all-angles", self)

    @property
    def name(self) -> str:
        return spec_of("all-angles", self)

    def draw(self, keys: Keys, episodes: Ints) -> Encounters:
        shares = uniforms(branches(keys, 0), 10).T
        errors = normals(branches(keys, 1), 2).T
        level = (shares[0] * len(_ALTITUDES_FT)).astype(np.int64)

        states = np.zeros((len(keys), 2, 7))
        x, y, z, heading, _, rate, speed = states.T
        heading[1] = between(self.angle_deg, shares[1]) * RAD_PER_DEG
        speed[:] = self._speeds_fps(level, heading[1], shares[2:6])

        east, north = speed[1] * np.cos(heading[1]) - speed[0], speed[1] * np.sin(heading[1])
        closing_fps = np.hypot(east, north)
        alert_ft = _alert_range_ft(level, closing_fps + self.closing_margin_fps)
        closest_s = alert_ft / closing_fps + between(self.lead_s, shares[6])
        aside_s = self.horizontal_miss_sigma_ft * errors[0] / closing_fps
        x[1], y[1] = -east * closest_s - north * aside_s, -north * closest_s + east * aside_s

        # A climb or descent is flattened just enough to start inside the band.
        floor_ft, ceiling_ft = _ALTITUDES_FT[level].T
        apart_ft = _HALVES * (self.vertical_miss_sigma_ft * errors[1])
        meeting_ft = between((floor_ft, ceiling_ft), shares[7]) + apart_ft
        wanted_fps = between(self.vertical_rate_fpm, shares[8:10]) * FPS_PER_FPM
        z[:] = np.minimum(np.maximum(meeting_ft - wanted_fps * closest_s, floor_ft), ceiling_ft)
        rate[:] = (meeting_ft - z) / closest_s
        return Encounters(states, closest_s)

    def _speeds_fps(self, level: Ints, angle_rad: Floats, shares: Floats) -> Floats:
        slowest_kt, fastest_kt = _SPEEDS_KT[level].T
        apart_kt = between((slowest_kt, fastest_kt), shares[:2])
        is_faster = (shares[2] < 0.5) == _SEATS
        in_trail_kt = np.minimum(*apart_kt) + is_faster * between(self.overtaking_kt, shares[3])
        overtaking = np.cos(angle_rad) > np.cos(_OVERTAKING_RAD)
        return np.where(overtaking, in_trail_kt, apart_kt) * FPS_PER_KT


def between(limits: tuple[float | Floats, float | Floats] | Floats, shares: Floats) -> Floats:
    """Scales uniform draws from [0, 1) to the range `limits`."""
    return limits[0] + (limits[1] - limits[0]) * shares


def _alert_range_ft(level: Ints, closing_fps: Floats) -> Floats:
    """The range at which the modified tau of a collision course falls to TAU."""
    half_ft = closing_fps * _TAU_S[level] / 2
    range_ft: Floats = half_ft + np.hypot(half_ft, _DMOD_FT[level])
    return range_ft
