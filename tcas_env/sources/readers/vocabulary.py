"""The known names of columns and units, in lower case and without punctuation."""

import re
import unicodedata
from typing import NamedTuple

from tcas_env.units import FPS_PER_FPM, FPS_PER_KT, FT_PER_M, FT_PER_NM, RAD_PER_DEG


def _spelled(*factors: tuple[str, float]) -> dict[str, float]:
    return {word: factor for words, factor in factors for word in words.split()}


# Each unit's size in feet, seconds or radians. A slash is spelled p, as in fps.
LENGTH = _spelled(
    ("ft feet foot", 1.0),
    ("m metre metres meter meters", FT_PER_M),
    ("km kilometre kilometres kilometer kilometers", 1000 * FT_PER_M),
    ("nm nmi nauticalmile nauticalmiles", FT_PER_NM),
)
TIME = _spelled(
    ("s sec secs second seconds", 1.0),
    ("ms msec millisecond milliseconds", 1e-3),
    ("min minute minutes", 60.0),
    ("h hr hour hours", 3600.0),
)
ANGLE = _spelled(("deg degree degrees", RAD_PER_DEG), ("rad radian radians", 1.0))
SPEED = _spelled(
    ("kt kts kn knot knots", FPS_PER_KT),
    ("fps ftps fts ftpsec feetpersecond", 1.0),
    ("fpm ftpm ftmin ftpmin feetperminute", FPS_PER_FPM),
    ("mps ms mpsec metrespersecond meterspersecond", FT_PER_M),
    ("mph", 5280 / 3600),
    ("kph kmh kmph", FT_PER_M / 3.6),
)
NO_UNIT = ("", "none", "unitless", "unspecified")


class Quantity(NamedTuple):
    """Something that a column can contain."""

    names: str
    """The column's names. If a file has several of them, the earlier one is read."""
    units: dict[str, float] | None = None


QUANTITIES = {
    "encounter": Quantity("encounter encounterid encounternumber encid"),
    "run": Quantity(
        "run runid runnumber scenario scenarioid case caseid trial trialid episode episodeid "
        "simulation simulationid sim simid enc pair pairid conflict conflictid"
    ),
    "aircraft": Quantity(
        "aircraft aircraftid aircraftname acid icao24 icao hex name callsign flight flightid "
        "registration id"
    ),
    "time": Quantity(
        "time timestamp datetime timeutc timestamputc utc isotime t clock tm st", TIME
    ),
    "position_time": Quantity("", TIME),
    "date": Quantity("date dateutc day"),
    "on_ground": Quantity("onground isonground"),
    "position": Quantity("", ANGLE),
    "east": Quantity("east sx x easting", LENGTH),
    "north": Quantity("north sy y northing", LENGTH),
    "latitude": Quantity("latitude lat", ANGLE),
    "longitude": Quantity("longitude lon long lng", ANGLE),
    "altitude": Quantity(
        "altitude alt sz z up baroaltitude altbaro pressurealtitude geoaltitude altgeom height "
        "altitudemsl altmsl altitudeamsl altamsl mslaltitude altitudebaro barometricaltitude",
        LENGTH,
    ),
    "trk": Quantity("trk track", ANGLE),
    "gs": Quantity("gs groundspeed speed", SPEED),
    "vs": Quantity("vs verticalrate verticalspeed vertrate", SPEED),
    "vx": Quantity("vx", SPEED),
    "vy": Quantity("vy", SPEED),
    "vz": Quantity("vz", SPEED),
    "weight": Quantity("weight"),
    "earliest_end": Quantity("earliestend", TIME),
    "recorded_until": Quantity("recordeduntil", TIME),
    "latest_end": Quantity("latestend", TIME),
    "reported": Quantity("altitudeisreported"),
    "format_version": Quantity("formatversion"),
}

NAMES = {
    name: (quantity, rank)
    for quantity, (names, _) in QUANTITIES.items()
    for rank, name in enumerate(names.split())
}
UNIT_WORDS = {*LENGTH, *TIME, *ANGLE, *SPEED}


def words(heading: str) -> list[str]:
    """Splits a heading into lower-case words: "GroundSpeed (m/s)" gives ground, speed, mps."""
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", unicodedata.normalize("NFKC", heading[:100]))
    text = text.lower().replace("°", " deg").replace("_", " ")
    return re.findall(r"[^\W_]+", re.sub(r"\b(ft|m|km)/", r"\1p", text))


def heading_key(heading: str) -> str:
    return "".join(words(heading))
