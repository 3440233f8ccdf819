"""The pinned values that were wrong when they were released, each with its reason.

The pins themselves are never changed. A corrected interval must still contain the released one, and
an entry that no longer matches a difference fails the test.
"""

import re
from typing import NamedTuple

import named_arrays


class Correction(NamedTuple):
    cases: tuple[str, ...]
    arrays: str
    """A regular expression for the names of the arrays."""
    reason: str


UNSEEN = (
    "Student's t interval ignored NMACs that were not seen, each of which costs hundreds of points "
    "of utility, so it missed far more often than 5 times in 100. See docs/suites.md."
)
SUITES = ("tcas-v1", "tcas-v2", "advisor-v1")

CORRECTIONS = [
    Correction(("tcas-v1",), r"summary/(score|subscores/\w+)/(low|high)", UNSEEN),
    Correction(("tcas-v1",), r"summary/scenarios/[\w-]+/score/(low|high)", UNSEEN),
    Correction(("tcas-v2",), r"summary/utility_gain/(low|high)", UNSEEN),
    Correction(
        SUITES, r"summary/scenarios/[\w-]+/(baseline/|difference/)?utility/(low|high)", UNSEEN
    ),
    Correction(
        ("tcas-v2", "advisor-v1"),
        r"summary/warnings(/For .*the confidence interval of utility is too narrow.*)?",
        "A benchmark with few NMACs warned about the interval of utility, and not about its score.",
    ),
]


def remaining_faults(case, found, pinned):
    """The differences from a case's pins that no correction explains."""
    unexplained, faults = dict(pinned), []
    for correction in (each for each in CORRECTIONS if case in each.cases):
        names = [name for name in pinned if re.fullmatch(correction.arrays, name)]
        corrected = {name: unexplained.pop(name) for name in names}
        if not named_arrays.differences(found, corrected):
            faults.append(f"{correction.arrays}: is listed as corrected, but has not changed")
        for name, released in corrected.items():
            outwards = {"low": -1, "high": 1}.get(name.rpartition("/")[2])
            if outwards and not outwards * (found[name] - released) > -1e-4:
                faults.append(f"{name}: is {found[name]}, inside the released {released}")
    return faults + named_arrays.differences(found, unexplained)
