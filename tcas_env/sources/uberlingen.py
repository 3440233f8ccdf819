"""`uberlingen`: two aircraft cross at one level, and aircraft 1 starts a descent of its own."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from tcas_env.arrays import Ints, Keys
from tcas_env.model.streams import branches, uniforms
from tcas_env.sources.encounters import Encounters, Plans
from tcas_env.sources.options import check_options, spec_of
from tcas_env.sources.straight_flights import between
from tcas_env.units import FPS_PER_FPM, FPS_PER_KT, G_FPS2, RAD_PER_DEG

_PASSING_S, _ALTITUDE_FT = 60, 36_000.0
_SPEED_KT, _ANGLE_DEG = (400.0, 500.0), (60.0, 120.0)
_ASIDE_FT, _ABOVE_FT = (-300.0, 300.0), (-100.0, 100.0)
_PUSH_FPS2 = 0.15 * G_FPS2


@dataclass(frozen=True)
class Uberlingen:
    """Conflicts like the collision over Überlingen in 2002, if the pilot in seat 1 is `ignore`.

    The descent alone would nearly always part the aircraft. The danger is an advisor that sends
    aircraft 0 down too, and does not reverse. A pair of numbers is the range of a uniform draw.
    """

    before_s: tuple[float, float] = (15.0, 45.0)
    """How long before the aircraft pass the descent starts."""
    descent_fpm: tuple[float, float] = (1_000.0, 2_500.0)

    aircraft: ClassVar[int] = 2
    plan_seconds: ClassVar[int] = _PASSING_S + 1

    def __post_init__(self) -> None:
        check_options("uberlingen", self, before_s=(0, _PASSING_S), descent_fpm=(0, 10_000))

    @property
    def name(self) -> str:
        return spec_of("uberlingen", self)

    def draw(self, keys: Keys, episodes: Ints) -> Encounters:
        count, shares = len(keys), uniforms(branches(keys, 0), 8).T
        states = np.zeros((count, 2, 7))
        x, y, z, heading, _, _, speed = states.T
        speed[:] = between(_SPEED_KT, shares[:2]) * FPS_PER_KT
        heading[1] = np.copysign(between(_ANGLE_DEG, shares[2]), shares[3] - 0.5) * RAD_PER_DEG
        east, north = speed[1] * np.cos(heading[1]) - speed[0], speed[1] * np.sin(heading[1])
        aside_s = between(_ASIDE_FT, shares[4]) / np.hypot(east, north)
        x[1], y[1] = -east * _PASSING_S - north * aside_s, -north * _PASSING_S + east * aside_s
        z[0], z[1] = _ALTITUDE_FT, _ALTITUDE_FT + between(_ABOVE_FT, shares[5])

        seconds = self.plan_seconds
        since_s = np.arange(seconds) - _PASSING_S + between(self.before_s, shares[6])[:, None]
        final_fps = between(self.descent_fpm, shares[7])[:, None] * FPS_PER_FPM
        rates = np.zeros((count, seconds, 2, 3))
        rates[:, :, 1, 1] -= np.clip(_PUSH_FPS2 * since_s, 0, final_fps)
        rates[..., 2] = speed.T[:, None]
        plans = Plans(rates.reshape(-1, 2, 3), seconds * np.arange(count), np.full(count, seconds))
        return Encounters(states, np.full(count, float(_PASSING_S)), plans)
