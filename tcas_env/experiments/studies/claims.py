"""The paper's studies: each one's grid and claims, and how a claim is tested on a sweep."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

from tcas_env.experiments.studies.contrasts import decile_contrast, welfare_contrast
from tcas_env.experiments.studies.grid import Sweep
from tcas_env.experiments.studies.plan import Values
from tcas_env.harness.statistics import Estimate

RISES, FALLS = 1, -1


class Finding(NamedTuple):
    """The change in welfare (ft) that a claim is about, and the verdict on the claim."""

    change: Estimate
    verdict: str


@dataclass(frozen=True)
class Claim(ABC):
    text: str

    @abstractmethod
    def judge(self, sweep: Sweep) -> Finding: ...


def verdict(change: Estimate, sign: int, details: Iterable[Estimate] = ()) -> str:
    """`agrees`, `disagrees` or `undecided`. `mixed` if `change` agrees but a detail disagrees."""
    side = sign * side_of(change)
    if side > 0:
        return "mixed" if any(sign * side_of(each) < 0 for each in details) else "agrees"
    return "disagrees" if side < 0 else "undecided"


def side_of(change: Estimate) -> int:
    """1 if the confidence interval is above zero, -1 if it is below zero, and otherwise 0."""
    low, high = change["low"], change["high"]
    return 0 if low is None or high is None else (low > 0) - (high < 0)


@dataclass(frozen=True)
class Trend(Claim):
    """Welfare rises or falls from a key's first value to its last, with no step the other way."""

    key: str
    sign: int

    def judge(self, sweep: Sweep) -> Finding:
        values = sweep.vary[self.key]
        steps = [_contrast(sweep, _step(sweep, self.key, *pair)) for pair in pairwise(values)]
        change = _contrast(sweep, _span(sweep, self.key))
        return Finding(change, verdict(change, self.sign, steps))


@dataclass(frozen=True)
class FallsFaster(Claim):
    """Welfare falls over the range of one key, and by more than over that of another."""

    key: str
    than: str

    def judge(self, sweep: Sweep) -> Finding:
        factors, other = _span(sweep, self.key), _span(sweep, self.than)
        both = {point: factors.get(point, 0) - other.get(point, 0) for point in factors | other}
        change = _contrast(sweep, both)
        faster, falls = verdict(change, FALLS), verdict(_contrast(sweep, factors), FALLS)
        return Finding(change, falls if faster == "agrees" else faster)


@dataclass(frozen=True)
class Beats(Claim):
    """Mean welfare is higher at one point than at another."""

    point: Values
    baseline: Values

    def judge(self, sweep: Sweep) -> Finding:
        change = _contrast(sweep, {self.point: 1, self.baseline: -1})
        return Finding(change, verdict(change, RISES))


class ShiftsUp(Beats):
    """Every decile of welfare is higher. The finding is that of the decile with least support."""

    def judge(self, sweep: Sweep) -> Finding:
        terms = [(1, sweep.outcomes(self.point)), (-1, sweep.outcomes(self.baseline))]
        weakest = min(decile_contrast(terms), key=lambda each: (side_of(each), each["low"] or 0))
        return Finding(weakest, verdict(weakest, RISES))


def _span(sweep: Sweep, key: str) -> dict[Values, float]:
    return _step(sweep, key, sweep.vary[key][0], sweep.vary[key][-1])


def _step(sweep: Sweep, key: str, start: Any, end: Any) -> dict[Values, float]:
    """The coefficients of the change between two values of a key, averaged over the other key."""
    axis, signs = list(sweep.vary).index(key), {start: -1, end: 1}
    others = len(sweep.results) / len(sweep.vary[key])
    return {point: signs[point[axis]] / others for point in sweep.results if point[axis] in signs}


def _contrast(sweep: Sweep, factors: Mapping[Values, float]) -> Estimate:
    return welfare_contrast((factor, sweep.outcomes(point)) for point, factor in factors.items())


class Design(NamedTuple):
    """The paper gives no grids. These include its settings and extend well to each side of them."""

    title: str
    vary: dict[str, tuple[Any, ...]]
    claims: tuple[Claim, ...]


STUDIES = {
    "noise": Design(
        "Pilot noise by TCAS noise",
        {"noise.pilot_scale": (0.5, 1, 2, 4, 8), "noise.tcas_scale": (0.5, 1, 2, 4, 8)},
        (
            Trend("Welfare falls with pilot noise", "noise.pilot_scale", FALLS),
            Trend("Welfare falls with TCAS noise", "noise.tcas_scale", FALLS),
            FallsFaster(
                "Welfare falls faster with pilot noise than with TCAS noise",
                "noise.pilot_scale",
                than="noise.tcas_scale",
            ),
        ),
    ),
    "tcas": Design(
        "DMOD by ZTHR",
        {"tcas.dmod_scale": (0.5, 0.75, 1, 1.5, 2), "tcas.zthr_scale": (0.5, 0.75, 1, 1.5, 2)},
        (
            Trend("Welfare rises with DMOD", "tcas.dmod_scale", RISES),
            Trend("Welfare rises with ZTHR", "tcas.zthr_scale", RISES),
        ),
    ),
    "utility": Design(
        "Safety by effort",
        {"utility.safety": (25, 50, 100, 200, 400), "utility.effort": (0.5, 0.75, 1, 1.5, 2)},
        (
            Trend("Welfare rises with the safety weight", "utility.safety", RISES),
            Trend("Welfare falls with the effort weight", "utility.effort", FALLS),
        ),
    ),
    "rationality": Design(
        "M (candidates) by M' (samples)",
        {"candidates": (2, 3, 5, 10, 20), "samples": (1, 2, 5, 10, 20)},
        (
            Trend("Welfare rises with M", "candidates", RISES),
            Trend("Welfare rises with M'", "samples", RISES),
        ),
    ),
    "horizontal": Design(
        "Horizontal advisories",
        {"advisor": ("maintain", "search", "search,pilot=obedient")},
        (
            Beats("The search raises mean welfare", ("search",), ("maintain",)),
            ShiftsUp("The search raises every decile of welfare", ("search",), ("maintain",)),
        ),
    ),
}
