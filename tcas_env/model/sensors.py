"""What pilots and TCAS units perceive: the truth with Gaussian noise (the paper's W and W_TCAS)."""

import math
from typing import NamedTuple

from tcas_env.model.compiler import kernel
from tcas_env.model.kinematics import Aircraft, Rates, displaced
from tcas_env.model.rules import PilotSigmas, TcasSigmas
from tcas_env.model.separation import flat_dot, offset_of, velocity_of
from tcas_env.model.streams import Key, normal

LEAST_RANGE_FT = 1.0

# Where each variable's noise is in a sensor's stream.
X, Y, Z, HEADING, TURN_RATE, VERTICAL_RATE, SPEED = range(7)
RANGE, RANGE_RATE, RELATIVE_RATE, RELATIVE_ALTITUDE, OWN_ALTITUDE = range(5)


class Reading(NamedTuple):
    """What a TCAS unit measures. Range is horizontal; relative is the intruder's minus own."""

    range_ft: float
    range_rate_fps: float
    relative_rate_fps: float
    relative_altitude_ft: float
    own_altitude_ft: float


@kernel
def perceive(aircraft: Aircraft, sigmas: PilotSigmas, key: Key) -> Aircraft:
    """An aircraft as a pilot sees it."""
    turn_noise = sigmas.turn_rate_rps * normal(key, TURN_RATE) if sigmas.turn_rate_rps else 0.0
    return displaced(
        aircraft,
        sigmas.position_ft * normal(key, X),
        sigmas.position_ft * normal(key, Y),
        sigmas.altitude_ft * normal(key, Z),
        sigmas.heading_rad * normal(key, HEADING),
        Rates(
            aircraft.turn_rate_rps + turn_noise,
            aircraft.vertical_rate_fps + sigmas.vertical_rate_fps * normal(key, VERTICAL_RATE),
            aircraft.speed_fps + sigmas.speed_fps * normal(key, SPEED),
        ),
    )


@kernel
def exact_reading(own: Aircraft, intruder: Aircraft) -> Reading:
    """What a unit without noise would measure."""
    offset, velocity = offset_of(own, intruder), velocity_of(own, intruder)
    range_ft = math.sqrt(flat_dot(offset, offset))
    range_rate_fps = flat_dot(offset, velocity) / max(range_ft, 1e-300)
    return Reading(range_ft, range_rate_fps, velocity.z, offset.z, own.z_ft)


@kernel
def measure(exact: Reading, sigmas: TcasSigmas, key: Key) -> Reading:
    """A reading with its noise."""
    return Reading(
        max(exact.range_ft + sigmas.range_ft * normal(key, RANGE), LEAST_RANGE_FT),
        exact.range_rate_fps + sigmas.range_rate_fps * normal(key, RANGE_RATE),
        exact.relative_rate_fps + sigmas.relative_rate_fps * normal(key, RELATIVE_RATE),
        exact.relative_altitude_ft + sigmas.relative_altitude_ft * normal(key, RELATIVE_ALTITUDE),
        exact.own_altitude_ft + sigmas.own_altitude_ft * normal(key, OWN_ALTITUDE),
    )
