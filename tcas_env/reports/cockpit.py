"""What a cockpit shows: one observation as TCAS's traffic display and vertical speed scale."""

import math
from typing import Any, NamedTuple

from tcas_env.arrays import Floats32
from tcas_env.config import Config
from tcas_env.model.cockpit.display import ARROW_FPS, PROXIMATE_ALTITUDE_FT, PROXIMATE_RANGE_FT
from tcas_env.model.cockpit_layout import IntruderBlock
from tcas_env.model.kinematics import load
from tcas_env.model.observation import decode
from tcas_env.model.separation import offset_of, velocity_of
from tcas_env.model.sequential.advisories import CLEAR, MONITOR, TRAFFIC
from tcas_env.names import WORDS
from tcas_env.render import captions
from tcas_env.render.trajectory import LEVEL_FPS, Trajectory
from tcas_env.units import FPS_PER_FPM, FPS_PER_KT, FT_PER_NM

# The conventions of TCAS II's displays.
GREEN_FPS = 500 * FPS_PER_FPM
CLEAR_STAYS_S = 5

Band = tuple[float, float]


class Instruments(NamedTuple):
    """Everything here is read from the pilot's observation, and so has its noise."""

    symbol: str
    """The most urgent intruder's: other, proximate, traffic, resolution, or empty for none."""
    ahead_nm: float
    left_nm: float
    above_ft: int
    trend: int
    """1 or -1 while the intruder climbs or descends at 500 ft/min or more."""
    altitude_ft: int
    speed_kt: int
    rate_fps: float
    words: str
    advised_turn: str
    red: list[Band]
    green: Band | None
    others: list[dict[str, Any]]
    """The first five fields for each further intruder."""
    window: list[dict[str, float] | None] | None
    """In the cockpit game: for each intruder, the pilot's estimates while it is in sight."""
    in_cloud: bool


def instruments(observation: Floats32, announced: int | None, config: Config) -> Instruments:
    """`announced` is the cockpit's latest announcement in the sequential game, as in `WORDS`."""
    seen = decode(observation)
    red, green = _bands(seen, config.moves.max_rate_fps) if seen["has_advisory"] else ([], None)
    turning, blocks = config.turns and seen["has_advisory"], _blocks(seen)
    first, *others = [_displayed(block) for block in blocks] or [_seen_directly(seen)]
    return Instruments(
        **first,
        altitude_ft=round(seen["altitude_ft"]),
        speed_kt=round(seen["speed_fps"] / FPS_PER_KT),
        rate_fps=round(seen["vertical_rate_fps"], 1),
        words=_words(seen, announced),
        advised_turn=captions.turn(seen["advised_turn_rps"]) if turning else "",
        red=red,
        green=None if announced == MONITOR else green,  # it asks for no change
        others=others,
        window=[_estimates(block) for block in blocks] or None,
        in_cloud=seen.get("in_cloud", False),
    )


def display_range_nm(first_observation: Floats32) -> int:
    """The traffic display's fixed range, which includes the intruders' starting positions."""
    seen = decode(first_observation)
    ranges_ft = [block.range_ft for block in _blocks(seen)] or [seen["range_ft"]]
    return max(math.ceil(max(ranges_ft) / FT_PER_NM), 3)


def _blocks(seen: dict[str, Any]) -> list[IntruderBlock]:
    """A cockpit observation's blocks up to the last that is present, and at least the first."""
    blocks: list[IntruderBlock] = []
    while (prefix := f"intruder_{len(blocks)}_") + "present" in seen:
        blocks.append(IntruderBlock(*(seen[prefix + name] for name in IntruderBlock._fields)))
    while len(blocks) > 1 and not blocks[-1].present:
        blocks.pop()
    return blocks


def _displayed(block: IntruderBlock) -> dict[str, Any]:
    """An aircraft without TCAS has no display, and so no range and no symbol."""
    symbols = {"resolution": block.threat, "traffic": block.traffic, "proximate": block.proximate}
    symbols["other"] = block.range_ft
    return {
        "symbol": next((name for name, is_shown in symbols.items() if is_shown), ""),
        "ahead_nm": round(block.range_ft * block.bearing_cos / FT_PER_NM, 3),
        "left_nm": round(block.range_ft * block.bearing_sin / FT_PER_NM, 3),
        "above_ft": round(block.above_ft),
        "trend": round(block.arrow),
    }


def _estimates(block: IntruderBlock) -> dict[str, float] | None:
    if not block.in_sight:
        return None
    return {
        "above_ft": round(block.seen_above_ft),
        "miss_ft": round(block.seen_miss_ft),
        "rate_fps": round(block.seen_rate_fps, 1),
    }


def _seen_directly(seen: dict[str, Any]) -> dict[str, Any]:
    """The display of a pilot who observes the intruder's state."""
    rate_fps = seen["intruder_vertical_rate_fps"]
    return {
        "symbol": _symbol(seen),
        "ahead_nm": round(seen["intruder_ahead_ft"] / FT_PER_NM, 2),
        "left_nm": round(seen["intruder_left_ft"] / FT_PER_NM, 2),
        "above_ft": round(seen["intruder_above_ft"]),
        "trend": (rate_fps >= ARROW_FPS) - (rate_fps <= -ARROW_FPS),
    }


def _symbol(seen: dict[str, Any]) -> str:
    if seen["has_advisory"]:
        return "resolution"
    if seen.get("traffic_advisory"):
        return "traffic"
    is_near = seen["range_ft"] <= PROXIMATE_RANGE_FT
    is_near &= abs(seen["intruder_above_ft"]) <= PROXIMATE_ALTITUDE_FT
    return "proximate" if is_near else "other"


def true_view(trajectory: Trajectory, seat: int, step: int) -> list[list[float]]:
    """For each intruder, the true values of what the display and the window show.

    They are its seat, range (NM), bearing (degrees to the left), height, rate and miss.
    """
    aircraft, rows = trajectory.seats["aircraft"][step], []
    own = load(aircraft[seat])
    for other in trajectory.intruders(seat, step):
        intruder = load(aircraft[other])
        offset, velocity = offset_of(own, intruder), velocity_of(own, intruder)
        bearing = math.remainder(math.atan2(offset.y, offset.x) - own.heading_rad, math.tau)
        sweep_ft2ps = offset.x * velocity.y - offset.y * velocity.x
        miss_ft = sweep_ft2ps / max(math.hypot(velocity.x, velocity.y), 1e-9)
        where = [round(math.hypot(*offset) / FT_PER_NM, 2), round(math.degrees(bearing))]
        rate_fps = round(float(intruder.vertical_rate_fps), 1)
        rows.append([other, *where, round(offset.z), rate_fps, round(miss_ft)])
    return rows


def _words(seen: dict[str, Any], announced: int | None) -> str:
    if announced is None:
        return captions.sense(seen["advisory_fps"]).capitalize() if seen["has_advisory"] else ""
    if seen["has_advisory"] and seen["advisory_sense"] == 0:
        return captions.BETWEEN
    if seen["has_advisory"] or (announced == CLEAR and seen["since_advisory_s"] < CLEAR_STAYS_S):
        return str(WORDS[announced])
    return str(WORDS[TRAFFIC]) if seen["traffic_advisory"] else ""


def _bands(seen: dict[str, Any], most_fps: float) -> tuple[list[Band], Band]:
    """The red bands (forbidden rates) and the green band, which starts at the target rate."""
    target = seen["advisory_fps"]
    sense = seen.get("advisory_sense", (target > 0) - (target < 0))

    def band(*ends: float) -> Band:
        low, high = sorted(round(min(max(end, -most_fps), most_fps), 1) + 0.0 for end in ends)
        return low, high

    if sense == 0:  # the multi-threat level-off, or the one-shot game's
        edge = LEVEL_FPS
        return [band(-most_fps, -edge), band(edge, most_fps)], band(-edge, edge)
    least = sense * seen.get("least_rate_fps", abs(target))
    return [band(-sense * most_fps, least)], band(target, target + sense * GREEN_FPS)
