"""What a cockpit shows: one observation as TCAS's traffic display and vertical speed scale."""

import math
from typing import Any, NamedTuple

from tcas_env.arrays import Floats32
from tcas_env.config import Config
from tcas_env.model.observation import decode
from tcas_env.model.sequential.advisories import CLEAR, MONITOR, TRAFFIC
from tcas_env.names import WORDS
from tcas_env.render import captions
from tcas_env.units import FPS_PER_FPM, FPS_PER_KT, FT_PER_NM

# The conventions of TCAS II's displays.
PROXIMATE_NM, PROXIMATE_FT = 6.0, 1200.0
TREND_FPS = GREEN_FPS = 500 * FPS_PER_FPM
CLEAR_STAYS_S = 5

Band = tuple[float, float]


class Instruments(NamedTuple):
    """Everything here is read from the pilot's observation, and so has its noise."""

    symbol: str
    """The intruder's symbol: other, proximate, traffic or resolution."""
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


def instruments(observation: Floats32, announced: int | None, config: Config) -> Instruments:
    """`announced` is the cockpit's latest announcement in the sequential game, as in `WORDS`."""
    seen = decode(observation)
    intruder_fps = seen["intruder_vertical_rate_fps"]
    red, green = _bands(seen, config.moves.max_rate_fps) if seen["has_advisory"] else ([], None)
    turning = config.turns and seen["has_advisory"]
    return Instruments(
        symbol=_symbol(seen),
        ahead_nm=round(seen["intruder_ahead_ft"] / FT_PER_NM, 2),
        left_nm=round(seen["intruder_left_ft"] / FT_PER_NM, 2),
        above_ft=round(seen["intruder_above_ft"]),
        trend=(intruder_fps >= TREND_FPS) - (intruder_fps <= -TREND_FPS),
        altitude_ft=round(seen["altitude_ft"]),
        speed_kt=round(seen["speed_fps"] / FPS_PER_KT),
        rate_fps=round(seen["vertical_rate_fps"], 1),
        words=_words(seen, announced),
        advised_turn=captions.turn(seen["advised_turn_rps"]) if turning else "",
        red=red,
        green=None if announced == MONITOR else green,  # it asks for no change
    )


def display_range_nm(first_observation: Floats32) -> int:
    """The traffic display's fixed range, which includes the intruder's starting position."""
    return max(math.ceil(decode(first_observation)["range_ft"] / FT_PER_NM), 3)


def _symbol(seen: dict[str, Any]) -> str:
    if seen["has_advisory"]:
        return "resolution"
    if seen.get("traffic_advisory"):
        return "traffic"
    is_near = seen["range_ft"] <= PROXIMATE_NM * FT_PER_NM
    return "proximate" if is_near and abs(seen["intruder_above_ft"]) <= PROXIMATE_FT else "other"


def _words(seen: dict[str, Any], announced: int | None) -> str:
    if announced is None:
        return captions.sense(seen["advisory_fps"]).capitalize() if seen["has_advisory"] else ""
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

    if sense == 0:  # the one-shot game's level off has no sense
        edge = GREEN_FPS / 2
        return [band(-most_fps, -edge), band(edge, most_fps)], band(-edge, edge)
    least = sense * seen.get("least_rate_fps", abs(target))
    return [band(-sense * most_fps, least)], band(target, target + sense * GREEN_FPS)
