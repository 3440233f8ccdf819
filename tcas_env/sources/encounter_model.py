"""Sampling from a correlated encounter model of MIT Lincoln Laboratory."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from tcas_env.arrays import Floats, Ints, Keys, Records
from tcas_env.model.compiler import batch_kernel, kernel
from tcas_env.model.rules import Rules
from tcas_env.model.streams import Key, branch, uniform
from tcas_env.sources.bayes_net import Net, Variable, draw_initial, draw_transition, pack
from tcas_env.sources.encounters import Encounters, Plans
from tcas_env.sources.paths import approach, default_rules, settled_s, trace
from tcas_env.units import FPS_PER_FPM, FPS_PER_KT, FT_PER_NM, RAD_PER_DEG

VARIABLES = (
    "airspace",
    "layer",
    "side",
    "angle_deg",
    *("category_0", "category_1"),
    *("speed_0_kt", "speed_1_kt"),
    *("acceleration_0_ktps", "acceleration_1_ktps"),
    *("vertical_rate_0_fpm", "vertical_rate_1_fpm"),
    *("turn_rate_0_dps", "turn_rate_1_dps"),
    "horizontal_miss_nm",
    "vertical_miss_ft",
)
# Positions in VARIABLES. That of a pair is aircraft 0's.
LAYER, SIDE, ANGLE, SPEED, ACCELERATION, RATE, TURN, HMD, VMD = 1, 2, 3, 6, 8, 10, 12, 14, 15

LAYER_EDGES_FT = np.array([1_000.0, 3_000.0, 10_000.0, 18_000.0, 29_000.0, 50_000.0])
CLOSEST_S, SECONDS = 40, 50

# The model's accelerations never end, and would bring some aircraft to a halt within the flight.
_SLOWEST_FPS, _SLOWEST_OVER_GROUND_FPS = 20 * FPS_PER_KT, 1.0

# Importance sampling draws each miss distance's bin as an exponential with this mean would, but
# for a share of the draws. Those follow the model, and keep every weight under 1 / share^2.
_FOCUS_FT = {HMD: 500.0, VMD: 250.0}
_MODEL_SHARE = 0.25


@dataclass(frozen=True, eq=False)
class EncounterModel:
    """Encounters of 50 s in which both aircraft manoeuvre, and are closest after 40 s."""

    name: str
    digest: str
    """A hash of the content and the options."""
    net: Net = field(repr=False)
    importance: bool

    @classmethod
    def of(cls, name: str, digest: str, variables: Sequence[Variable], importance: bool) -> Self:
        """The source for a net whose first variables are `VARIABLES`."""
        focused = {
            HMD: _focused(variables[HMD], _FOCUS_FT[HMD] / FT_PER_NM),
            VMD: _focused(variables[VMD], _FOCUS_FT[VMD]),
        }
        return cls(name, digest, pack(variables, focused if importance else {}), importance)

    def draw(self, keys: Keys, episodes: Ints) -> Encounters:
        return self._sample(keys)[0]

    def variables(self, keys: Keys) -> dict[str, Floats]:
        """The values behind the encounters that `draw` gives. Discrete ones count from 1."""
        return dict(zip(VARIABLES, self._sample(keys)[1].T, strict=True))

    def _sample(self, keys: Keys) -> tuple[Encounters, Floats]:
        count = len(keys)
        states, rates = np.zeros((count, 2, 7)), np.empty((count, SECONDS, 2, 3))
        initial, (closest_s, weights) = np.empty((count, len(VARIABLES))), np.empty((2, count))
        bins, values = np.zeros(len(self.net.follows), np.int64), np.empty(len(VARIABLES))
        scratch = bins, values, np.empty((SECONDS + 1, 2, 3))
        outputs = initial, weights, states, rates, closest_s
        _sample(self.net, np.array(keys, Key), default_rules(), *scratch, *outputs)
        plans = Plans(rates.reshape(-1, 2, 3), np.arange(count) * SECONDS, np.full(count, SECONDS))
        encounters = Encounters(
            states, closest_s, plans, weights=weights if self.importance else None
        )
        return encounters, initial


def _focused(miss: Variable, mean: float) -> Floats:
    near = -np.diff(np.exp((miss.edges[0] - miss.edges) / mean))
    chances: Floats = _MODEL_SHARE * miss.chances + (1 - _MODEL_SHARE) * near / near.sum()
    return chances


@batch_kernel
def _sample(
    net: Net,
    keys: Keys,
    rules: Records,
    bins: Ints,
    values: Floats,
    path: Floats,
    initial: Floats,
    weights: Floats,
    states: Floats,
    rates: Floats,
    closest_s: Floats,
) -> None:
    for row in range(len(keys)):
        weights[row] = draw_initial(net, branch(keys[row], 0), bins, values)
        for variable in range(len(values)):
            initial[row, variable] = values[variable]
        for second in range(SECONDS):
            if second > 0:
                draw_transition(net, branch(keys[row], second), bins, values)
            _write_rates(values, second, rates[row, second])
        floor_ft, ceiling_ft = LAYER_EDGES_FT[bins[LAYER]], LAYER_EDGES_FT[bins[LAYER] + 1]
        altitude_ft = floor_ft + (ceiling_ft - floor_ft) * uniform(keys[row], SECONDS)
        closest_s[row] = _arrange(values, altitude_ft, rates[row], states[row], path, rules[0])


@kernel
def _write_rates(values: Floats, second: int, rates: Floats) -> None:
    """A second of the flight plan. In the last, the turns are over."""
    for seat in range(2):
        speed_kt = values[SPEED + seat] + values[ACCELERATION + seat] * second
        speed_fps = max(speed_kt * FPS_PER_KT, _SLOWEST_FPS)
        rate_fps = values[RATE + seat] * FPS_PER_FPM
        rates[seat, 0] = values[TURN + seat] * RAD_PER_DEG if second < SECONDS - 1 else 0.0
        rates[seat, 1] = rate_fps
        rates[seat, 2] = math.sqrt(max(speed_fps**2 - rate_fps**2, _SLOWEST_OVER_GROUND_FPS**2))


@kernel
def _arrange(
    values: Floats, altitude_ft: float, rates: Floats, states: Floats, path: Floats, rules: Rules
) -> float:
    """Finds the initial states from which the plan leads to the sampled closest approach.

    Returns the time before which the encounter must not end. A manoeuvre can put that after 40 s.
    """
    angle_rad = values[ANGLE] * RAD_PER_DEG
    for seat in range(2):
        heading_rad = seat * angle_rad
        for second in range(CLOSEST_S):
            heading_rad -= rates[second, seat, 0]
        state, first = states[seat], rates[0, seat]
        state[3], state[4], state[5], state[6] = heading_rad, first[0], first[1], first[2]
    trace(states, rates, path)

    x_ft, y_ft = _abeam(values, rates[CLOSEST_S, 0, 2], rates[CLOSEST_S, 1, 2])
    meeting = ((0.0, 0.0, altitude_ft), (x_ft, y_ft, altitude_ft - float(values[VMD])))
    for seat in range(2):
        for axis in range(3):
            shift_ft = meeting[seat][axis] - path[CLOSEST_S, seat, axis]
            states[seat, axis] = shift_ft
            for second in range(len(path)):
                path[second, seat, axis] += shift_ft
    return max(settled_s(approach(path, rules)), CLOSEST_S)


@kernel
def _abeam(values: Floats, own_fps: float, intruder_fps: float) -> tuple[float, float]:
    """Where aircraft 1 is at the closest approach, with aircraft 0 at the origin flying east.

    It is at right angles to the relative velocity: ahead on side 1, and behind on side 2.
    """
    angle_rad = values[ANGLE] * RAD_PER_DEG
    east, north = intruder_fps * math.cos(angle_rad) - own_fps, intruder_fps * math.sin(angle_rad)
    across_rad = math.atan2(north, east) + math.pi / 2
    is_ahead = math.cos(across_rad) > 0
    miss_ft = values[HMD] * FT_PER_NM * (1 if is_ahead == (values[SIDE] == 1) else -1)
    return miss_ft * math.cos(across_rad), miss_ft * math.sin(across_rad)
