"""The layout of a cockpit observation: a block for own aircraft, then one for each intruder."""

from functools import cache
from typing import NamedTuple

from tcas_env.arrays import Floats32
from tcas_env.model.compiler import kernel
from tcas_env.model.layout import Layout, read_scaled
from tcas_env.setting_groups import MAX_AIRCRAFT
from tcas_env.units import RAD_PER_DEG


class OwnBlock(NamedTuple):
    """The instruments, the advisory, and what the pilot remembers. Flags are 0 or 1."""

    altitude_ft: float
    turn_rate_rps: float
    vertical_rate_fps: float
    speed_fps: float
    commanded_rate_fps: float
    advisory_fps: float
    advisory_sense: float
    least_rate_fps: float
    first_advisory_sense: float
    since_first_advisory_s: float
    since_advisory_s: float
    since_first_move_s: float
    rate_before_fps: float
    meeting: float
    has_advisory: float
    can_move: float
    has_moved: float
    traffic_advisory: float
    in_cloud: float
    new_meeting: float


class IntruderBlock(NamedTuple):
    """The traffic display, and then the window. What is not shown or not seen is 0."""

    range_ft: float
    range_rate_fps: float
    bearing_cos: float
    bearing_sin: float
    above_ft: float
    arrow: float
    seen_above_ft: float
    seen_miss_ft: float
    seen_rate_fps: float
    present: float
    proximate: float
    traffic: float
    threat: float
    in_sight: float


OWN_SIZE, INTRUDER_SIZE = len(OwnBlock._fields), len(IntruderBlock._fields)
_OWN_FLAGS = OwnBlock._fields[OwnBlock._fields.index("has_advisory") :]
_INTRUDER_FLAGS = IntruderBlock._fields[IntruderBlock._fields.index("present") :]

_RATE, _TIME = 50.0, 30.0
OWN_SCALES = OwnBlock(
    altitude_ft=40_000.0,
    turn_rate_rps=3 * RAD_PER_DEG,
    vertical_rate_fps=_RATE,
    speed_fps=500.0,
    commanded_rate_fps=_RATE,
    advisory_fps=_RATE,
    advisory_sense=1.0,
    least_rate_fps=_RATE,
    first_advisory_sense=1.0,
    since_first_advisory_s=_TIME,
    since_advisory_s=_TIME,
    since_first_move_s=_TIME,
    rate_before_fps=_RATE,
    meeting=4.0,
    **dict.fromkeys(_OWN_FLAGS, 1.0),
)
INTRUDER_SCALES = IntruderBlock(
    range_ft=20_000.0,
    range_rate_fps=500.0,
    bearing_cos=1.0,
    bearing_sin=1.0,
    above_ft=1_000.0,
    arrow=1.0,
    seen_above_ft=1_000.0,
    seen_miss_ft=2_000.0,
    seen_rate_fps=_RATE,
    **dict.fromkeys(_INTRUDER_FLAGS, 1.0),
)


@kernel
def own_block(observation: Floats32) -> OwnBlock:
    """The first block of an observation in physical units, for a kernel to read by name."""
    return read_scaled(observation, OWN_SCALES)


@kernel
def intruder_block(observation: Floats32, rank: int) -> IntruderBlock:
    """Likewise the block of an intruder."""
    return read_scaled(observation[OWN_SIZE + rank * INTRUDER_SIZE :], INTRUDER_SCALES)


@cache
def cockpit_layout(intruders: int) -> Layout:
    """The layout with this many blocks, whose names start with `intruder_0_` and so on."""
    scales, flags = OWN_SCALES._asdict(), list(_OWN_FLAGS)
    for prefix in (f"intruder_{block}_" for block in range(intruders)):
        scales |= {prefix + name: scale for name, scale in INTRUDER_SCALES._asdict().items()}
        flags += [prefix + name for name in _INTRUDER_FLAGS]
    return Layout(scales, flags, has_plan_action=True)


LAYOUTS = [cockpit_layout(intruders) for intruders in range(1, MAX_AIRCRAFT)]
