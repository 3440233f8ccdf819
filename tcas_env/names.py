"""Names that results, environments and pictures share. Importing them loads no simulator."""

from collections.abc import Mapping, Sequence
from itertools import groupby
from typing import Any, TypeVar

T = TypeVar("T")

AGENTS = ("pilot_0", "pilot_1")
"""The pilots' roles with two aircraft, by seat. `Model.game.pilots` has them for any number."""
UNITS = ("tcas_0", "tcas_1")
"""The TCAS units' roles with two aircraft, by seat."""

COMPLIANCE = ("none", "full", "partial", "opposite")
"""How far a first move follows its advisory. It is "none" where the move is not judged."""

RESPONSES = ("not judged", "full", "weak", "none", "opposite")
"""What an aircraft flew, 8 to 10 s after its first Climb or Descend."""

ADVISORIES = (
    "none",
    "do not descend",
    "climb",
    "increase climb",
    "do not climb",
    "descend",
    "increase descent",
)
"""The seven advisories of the sequential game. An advisor answers with an index into these."""

WORDS = (
    "Traffic",
    "Monitor vertical speed",
    "Level off",
    "Maintain vertical speed",
    "Clear of conflict",
    *("Climb", "Descend"),
    *("Crossing climb", "Crossing descend"),
    *("Increase climb", "Increase descent"),
    *("Climb now", "Descend now"),
)
"""What the cockpit announces."""

NMAC_PENALTY = 10_000.0
"""What `encounter_v1`, `tcas-v2` and `tcas-v3` subtract from a pilot's utility at an NMAC."""


class DefaultSource(str):
    """The name of a two-aircraft source, as the default of an argument `encounters`."""


HEAD_ON = DefaultSource("head-on")


def source_for(encounters: T, aircraft: int) -> T | str:
    """Replaces a default source with `converging` if there are more than two aircraft."""
    if isinstance(encounters, DefaultSource):
        return "converging" if aircraft > 2 else str(encounters)
    return encounters


def seating(pilots: Sequence[str]) -> str:
    """Says who flies the seats, such as "level-2 in seat 0, population in seats 1 to 7"."""
    if len(pilots) == 2:
        return " and ".join(pilots)
    parts = []
    for name, group in groupby(range(len(pilots)), pilots.__getitem__):
        first, *more = group
        parts.append(
            f"{name} in seats {first} to {more[-1]}" if more else f"{name} in seat {first}"
        )
    return ", ".join(parts)


def first_seat(summary: Mapping[str, Any]) -> Any:
    """The figures of seat 0 in a run's summary. With two aircraft, they are the encounter's."""
    return summary["by_seat"]["pilot_0"] if "by_seat" in summary else summary
