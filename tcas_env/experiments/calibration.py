"""`calibrate`: fits the utility weights so that pilots comply at the rates that were observed."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import product
from numbers import Real
from os import PathLike
from typing import Any, TypeAlias

import numpy as np
from scipy.optimize import least_squares

from tcas_env.arrays import Floats
from tcas_env.checks import checked_seed, whole_number
from tcas_env.config import Config, ConfigLike, as_config
from tcas_env.errors import InputError
from tcas_env.experiments.responses import Responses, compliance_shares
from tcas_env.experiments.unused_settings import why_unread
from tcas_env.harness.evaluate import execute
from tcas_env.harness.execution import Execution, Progress
from tcas_env.harness.results import Results
from tcas_env.harness.run import Setup
from tcas_env.harness.statistics import Estimate
from tcas_env.harness.summary import JUDGED
from tcas_env.policies.pilots import PilotLike
from tcas_env.sources import SourceLike, open_source

MIN_EPISODES, MAX_EPISODES = 100, 1_000_000
TOLERANCE = 0.01
"""A fit reaches its target if no share is off by more than this, or than its sampling error."""

# Safety and obedience, as multiples of effort. The search runs over log(1 + multiple / _UNITS),
# which covers both a weight of zero and very large ones.
_UNITS = np.array([1.0, 0.1])
_MOST = np.array([10_000.0, 100.0])
_STARTS = tuple(product([3.0, 20.0, 50.0, 120.0, 1000.0], [0.05, 0.4, 1.5, 10.0]))
_STEP = 0.15

# Above this safety weight, or below this full share, the shares barely depend on safety.
_FLAT_SAFETY, _FLAT_FULL_SHARE = 200, 0.02

Misses: TypeAlias = Callable[[Floats, int], Floats]
"""The shares minus their targets, at a point of the search and over a number of episodes."""


@dataclass(frozen=True)
class Calibration:
    """The result of `calibrate`. Shares are fractions with keys `full`, `partial`, `opposite`."""

    config: Config
    """The given settings, with the fitted `utility.safety` and `utility.obedience`."""
    reached: bool
    """Whether the fit reached the target. If not, `config` has the nearest weights found."""
    target: dict[str, float]
    fitted: dict[str, Estimate]
    """The shares in the episodes that the weights were fitted to."""
    fresh: dict[str, Estimate]
    """The shares in the same number of episodes of `fresh_seed`, which the fit did not use."""
    episodes: int
    seed: int
    fresh_seed: int
    warnings: list[str]

    def summary(self) -> dict[str, Any]:
        """The result as a dictionary: what `tcas calibrate --json` prints."""
        weights = self.config.utility.model_dump(include={"safety", "effort", "obedience"})
        rest = {key: value for key, value in vars(self).items() if key != "config"}
        return {"weights": weights, "held_fixed": "utility.effort", **rest}


def calibrate(
    target: Sequence[float] | Results | str | PathLike[str],
    episodes: int = 10_000,
    seed: int = 0,
    *,
    pilot: str = "level-2",
    partner: PilotLike | None = None,
    config: ConfigLike = None,
    encounters: SourceLike = "head-on",
    workers: int | None = None,
    scheduler: Any = None,
    progress: Progress | None = None,
) -> Calibration:
    """Fits the safety and obedience weights to target shares of responses to advisories.

    Three shares that sum to 100 determine only two weights, so `utility.effort` stays fixed.
    The arguments that are not listed here are the same as in `evaluate`.

    Args:
        target: The percentages of full, partial and opposite responses. It can also be a run or
            its folder. The shares are then those of `pilot_0`, and the run's partner, settings
            and encounters replace the defaults.
        pilot: The name of the pilot to fit. It is in both seats, unless `partner` is given.
        partner: The pilot in seat 1. Its responses are not counted.
    """
    setup = Setup(pilot, partner, seed, config, encounters)
    observed = Responses(target) if isinstance(target, Results | str | PathLike) else None
    if observed is not None:
        target, setup = observed.percentages, observed.setting(setup)
    wanted, base = _checked_target(target), as_config(setup.config)
    setup = replace(setup, config=base, encounters=open_source(setup.encounters))
    episodes = whole_number(episodes, "episodes", MIN_EPISODES, MAX_EPISODES)
    seed = checked_seed(seed)
    fresh_seed = (seed + 1) % 2**64
    if not isinstance(pilot, str):
        raise InputError("pilot must be a name, such as level-2: it is rebuilt for each trial.")
    if not 0 < base.utility.effort <= 100:
        raise InputError(
            "The weights are fitted as multiples of utility.effort, so it must be above 0 and at "
            f"most 100, not {base.utility.effort:g}."
        )
    for key in ("utility.safety", "utility.obedience"):
        if reason := why_unread(key, setup, setup.run(), partner=False):
            raise InputError(reason)
    seats = [0, 1] if setup.partner is None else [0]

    with Execution(workers, None, scheduler, progress).connected() as execution:

        @cache
        def shares(trial: Config, count: int) -> dict[str, Estimate]:
            results = execute(replace(setup, config=trial).run(), count, execution)
            return compliance_shares(results.table, seats)

        def misses(point: Floats, count: int) -> Floats:
            found = [each["mean"] for each in shares(_weighted(base, point), count).values()]
            if None in found:
                raise InputError(
                    f"There was no climb or descend advisory in {count:,} encounters, so there "
                    "is nothing to fit. Use other encounters or settings, or more episodes."
                )
            return np.asarray(np.array(found) - wanted)

        best = _search(misses, episodes, pilot)
        fitted = _weighted(base, best)
        reached = bool(np.abs(misses(best, episodes)).max() <= max(TOLERANCE, episodes**-0.5))
        found = shares(fitted, episodes)
        fresh = execute(replace(setup, config=fitted, seed=fresh_seed).run(), episodes, execution)
        # A calibration reports no utility.
        of_run = [caveat.text for caveat in fresh.caveats() if caveat.kind != "utility"]
        of_target = observed.doubts(base) if observed else ()
        return Calibration(
            config=fitted,
            reached=reached,
            target=dict(zip(JUDGED, wanted.tolist(), strict=True)),
            fitted=found,
            fresh=compliance_shares(fresh.table, seats),
            episodes=episodes,
            seed=seed,
            fresh_seed=fresh_seed,
            warnings=[*_doubts(fitted, found, reached, pilot), *of_target, *of_run],
        )


def _doubts(fit: Config, shares: dict[str, Estimate], reached: bool, pilot: str) -> Iterator[str]:
    if not reached:
        yield f"The target is out of reach: no weights were found that give it for {pilot}."
    elif (
        fit.utility.safety > _FLAT_SAFETY * fit.utility.effort
        or (shares["full"]["mean"] or 0) < _FLAT_FULL_SHARE
    ):
        yield (
            "These shares barely depend on the safety weight, so very different weights fit "
            "equally well. Fit again with another seed and compare the weights."
        )


def _checked_target(target: Any) -> Floats:
    shares = list(target) if isinstance(target, list | tuple | np.ndarray) else []
    if len(shares) != 3 or not all(isinstance(s, Real) and float(s) >= 0 for s in shares):
        raise InputError(
            "The target must be three percentages, none negative: full, partial and opposite, "
            f"such as 13 64 23. It is {target!r}."
        )
    # Shares written to one decimal, such as three thirds, can be 0.1 off.
    if not math.isclose(sum(shares), 100, abs_tol=0.15):
        raise InputError(
            f"The target's shares are percentages that sum to 100, not {sum(shares):g}."
        )
    return np.array([share / sum(shares) for share in shares], float)


def _weighted(base: Config, point: Floats) -> Config:
    """The settings at a point of the search, rounded to the three digits that are reported."""
    safety, obedience = (float(f"{w:.3g}") for w in base.utility.effort * _UNITS * np.expm1(point))
    return base.updated({"utility.safety": safety, "utility.obedience": obedience})


def _search(misses: Misses, episodes: int, pilot: str) -> Floats:
    """Least squares from the best points of a coarse grid. Only the last fit uses all episodes."""
    few, some = (min(episodes, max(episodes // part, 400)) for part in (20, 5))
    starts = np.log1p(np.array(_STARTS) / _UNITS)
    found = np.array([misses(start, few) for start in starts])
    if not np.ptp(found, axis=0).any():
        raise InputError(f"The weights have no effect on {pilot}. Calibrate a pilot that reasons.")
    nearest = starts[np.argsort(np.square(found).sum(axis=1))[:2]]
    rough = [_descend(misses, start, few, few) for start in nearest]
    best = min(rough, key=lambda point: float(np.square(misses(point, some)).sum()))
    return _descend(misses, best, episodes, some)


def _descend(misses: Misses, start: Floats, episodes: int, slope_episodes: int) -> Floats:
    most = np.log1p(_MOST / _UNITS)

    def slopes(point: Floats) -> Floats:
        """The Jacobian. Sample shares change in small jumps, so the differences use a wide step."""
        columns = []
        for step in _STEP * np.eye(2):
            low, high = np.clip([point - step, point + step], 0, most)
            change = misses(high, slope_episodes) - misses(low, slope_episodes)
            columns.append(change / (high - low).sum())
        return np.column_stack(columns)

    fit = least_squares(
        lambda point: misses(point, episodes),
        start,
        slopes,
        bounds=(0, most),
        method="dogbox",
        xtol=2e-3,
        ftol=1e-3,
        max_nfev=8,
    )
    return np.asarray(fit.x)
