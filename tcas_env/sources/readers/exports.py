"""The export formats that are recognised by their columns. Each has its own default units."""

from collections.abc import Collection
from typing import NamedTuple

UNIX = "unix"
"""The unit of a time since 1970. Its magnitude shows whether it is in s, ms, µs or ns."""
UNIX_OR_S = "unix or s"
"""Like `UNIX`, but numbers too small for a Unix time are seconds from any start."""


class Export(NamedTuple):
    """An export format. Headings are in lower case without punctuation, and `a|b` means a or b."""

    name: str
    marks: tuple[str, ...]
    """Sets of headings. A table that has all the headings of one set is in this format."""
    columns: dict[str, tuple[str, str]]
    """The quantity and the unit under each heading."""
    surveilled: bool = True
    gap_s: float | None = None
    """The longest time between two rows of one flight, if the format leaves rows out on purpose."""

    def column(self, heading: str) -> tuple[str, str] | None:
        return next((v for key, v in self.columns.items() if heading in key.split("|")), None)


_DEGREES = {"lat|latitude": ("latitude", "deg"), "lon|long|longitude": ("longitude", "deg")}
_FEET = {"altitude|geoaltitude": ("altitude", "ft")}
_VELOCITY = "trk|track|vx gs|groundspeed|groundspd|vy vs|verticalspeed|hdot|vz"

OPENSKY = Export(
    "OpenSky state vectors",
    (
        "icao24 lastposupdate|timeposition",
        "icao24 time lat|latitude lon|longitude baroaltitude",
    ),
    {
        **_DEGREES,
        "time": ("time", UNIX_OR_S),
        "lastposupdate|timeposition": ("position_time", UNIX),
        "baroaltitude|geoaltitude": ("altitude", "m"),
        "heading|truetrack": ("trk", "deg"),
        "velocity": ("gs", "mps"),
        "vertrate|verticalrate": ("vs", "mps"),
    },
)
TRAFFIC = Export(
    "a table of the traffic library",
    ("icao24 timestamp latitude longitude altitude",),
    {
        **_DEGREES,
        "timestamp": ("time", UNIX),
        "lastposition": ("position_time", UNIX),
        **_FEET,
        "track": ("trk", "deg"),
        "groundspeed": ("gs", "kt"),
        "verticalrate": ("vs", "fpm"),
    },
)
PYOPENSKY = TRAFFIC._replace(name="a table of pyopensky")
FLIGHTRADAR24 = Export(
    "Flightradar24's CSV",
    ("timestamp|utc callsign position altitude speed direction",),
    {
        "timestamp": ("time", UNIX_OR_S),
        "position": ("position", "deg"),
        "altitude": ("altitude", "ft"),
        "direction": ("trk", "deg"),
        "speed": ("gs", "kt"),
    },
)
GRANULAR = Export(
    "Flightradar24's granular CSV",
    ("time hex callsign lat|latitude lon|longitude altitude noposition|vspeed",),
    {**_DEGREES, "time": ("time", UNIX_OR_S), **_FEET, "speed": ("gs", "kt")},
)
READSB = Export(
    "a readsb trace", ("icao tracetime",), {**_DEGREES, "tracetime": ("time", "s"), **_FEET}
)
SBS = Export("an SBS log", ("sbsmessage",), {**_DEGREES, **_FEET, "groundspeed": ("gs", "kt")})
OPENSKY_TRACK = Export(
    "OpenSky waypoints, which are too sparse for exact miss distances",
    ("icao24 pathtime",),
    {**_DEGREES, "pathtime": ("time", UNIX), "baroaltitude": ("altitude", "m")},
    gap_s=1000.0,
)
DAIDALUS = Export(
    "a DAIDALUS file",
    (
        f"name|aircraft|id sx sy sz {_VELOCITY}",
        "name|aircraft|id lat|latitude lon|long|longitude alt|altitude trk gs vs",
        f"name lat|latitude lon|long|longitude alt|altitude {_VELOCITY}",
    ),
    {
        **_DEGREES,
        "time|clock|tm|st": ("time", "s"),
        "sx": ("east", "nmi"),
        "sy": ("north", "nmi"),
        "sz|alt|altitude": ("altitude", "ft"),
        "trk|track": ("trk", "deg"),
        "gs|groundspeed|groundspd": ("gs", "kt"),
        "vs|verticalspeed|hdot": ("vs", "fpm"),
        "vx": ("vx", "kt"),
        "vy": ("vy", "kt"),
        "vz": ("vz", "fpm"),
    },
    surveilled=False,
)


def export_of(headings: Collection[str]) -> Export | None:
    present = set(headings)
    for export in (TRAFFIC, OPENSKY, OPENSKY_TRACK, FLIGHTRADAR24, GRANULAR, READSB, SBS, DAIDALUS):
        for marks in export.marks:
            if all(present.intersection(mark.split("|")) for mark in marks.split()):
                return export
    return None
