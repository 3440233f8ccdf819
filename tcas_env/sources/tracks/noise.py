"""Decides whether a track is noisy or smooth, and measures its noise."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from tcas_env.arrays import Floats
from tcas_env.sources.tracks.track import AircraftTrack, Scatter, lengths

_DENSE_S, _DENSE_ROWS = 15.0, 8
"""A track with longer intervals or fewer rows is a list of waypoints, unless others are noisy."""

# Changes of velocity below these are the rounding of degrees to six decimals, and of whole feet.
_LEAST_HORIZONTAL_FPS, _LEAST_VERTICAL_FPS = 0.95, 2.4
_STEPS_FT = (100.0, 25.0)
_FLOORS_FT = np.array([0.5, 1.0])  # of the horizontal and the vertical noise
_NEARBY_ROWS = 17
_POOL_ROWS = 20  # the weight, in rows, of the source's typical noise in each track's estimate


class Jitter(NamedTuple):
    """How often a track's velocity changes and at once changes back, which indicates noise."""

    reversals: int
    slight: int
    """The horizontal reversals that are too small to be deliberate waypoints."""
    chances: int
    """The number of places at which a reversal could occur."""
    interval_s: float
    stepped: bool
    """Whether the altitudes look rounded to a transponder's steps."""

    @property
    def is_dense(self) -> bool:
        return self.interval_s <= _DENSE_S and self.chances + 3 >= _DENSE_ROWS

    @property
    def is_noisy(self) -> bool:
        return self.is_dense and (self.stepped or self.reversals >= max(5, self.chances / 4))


def jitter_of(track: AircraftTrack) -> Jitter:
    """Measures the jitter of a track whose times increase."""
    steps_s = np.diff(track.times_s)
    if len(steps_s) < 3:
        return Jitter(0, 0, 0, float(steps_s.min(initial=np.inf)), False)
    ground_ft = track.ground_ft
    vertical = _reversals_fps(steps_s, track.positions[:, 2:]) > _LEAST_VERTICAL_FPS
    sizes_fps = _reversals_fps(steps_s, ground_ft)
    horizontal = sizes_fps > _LEAST_HORIZONTAL_FPS
    speed_fps = lower_median(track.legs_ft / steps_s)
    return Jitter(
        int((vertical | horizontal).sum()),
        int((horizontal & (sizes_fps < speed_fps / 10)).sum()),
        len(vertical),
        lower_median(steps_s),
        bool(vertical.any()) and _takes_single_steps(track.positions[:, 2]),
    )


def which_are_noisy(jitters: Sequence[Jitter]) -> list[bool]:
    """Whether each track is noisy. A short track is judged with the rest of its source."""
    pool = [each for each in jitters if each.interval_s <= _DENSE_S]
    chances, slight = sum(each.chances for each in pool), [each.slight for each in pool]
    pool_is_noisy = sum(each.reversals for each in pool) >= max(8, chances / 10) or (
        sum(map(bool, slight)) > 1 and sum(slight) >= max(3, chances / 3)
    )

    def may_be_noisy(each: Jitter) -> bool:
        return each.interval_s <= 2 * _DENSE_S and (each.reversals > 0 or each.chances < _POOL_ROWS)

    return [each.is_noisy or (pool_is_noisy and may_be_noisy(each)) for each in jitters]


def scatters_of(tracks: Sequence[AircraftTrack]) -> list[Scatter]:
    """Estimates each track's noise. A short track's estimate leans toward that of all tracks."""
    residuals = [_residuals_ft(track) for track in tracks]
    typical_ft = _deviations_ft(np.concatenate(residuals))
    scatters = []
    for track, own in zip(tracks, residuals, strict=True):
        share = len(own) / (len(own) + _POOL_ROWS)
        horizontal_ft, vertical_ft = _deviations_ft(own) ** share * typical_ft ** (1 - share)
        step_ft = _step_ft(track.positions[:, 2])
        scatters.append(Scatter(horizontal_ft, max(vertical_ft, step_ft / 12**0.5), step_ft))
    return scatters


def errors_of(track: AircraftTrack, scatter: Scatter) -> Floats:
    """Each row's horizontal and vertical standard error, larger where reception is worse."""
    errors_ft = np.tile(scatter[:2], (len(track.times_s), 1))
    if len(track.times_s) < _NEARBY_ROWS:
        return errors_ft
    sizes_ft = np.pad(np.abs(_residuals_ft(track)), ((1, 2), (0, 0)), "edge")
    nearby_ft = ndimage.percentile_filter(sizes_ft, 68, (_NEARBY_ROWS, 1))
    return np.where(nearby_ft > 2 * errors_ft, 1.5 * nearby_ft, errors_ft)


def lower_median(values: Floats) -> float:
    """The lower median, at a tenth of the cost of `np.median`."""
    return float(np.sort(values)[(len(values) - 1) // 2])


def _reversals_fps(steps_s: Floats, points_ft: Floats) -> Floats:
    """For each two successive velocity changes: the smaller if they are opposed, otherwise 0."""
    velocities = (points_ft[1:] - points_ft[:-1]) / steps_s[:, None]
    # Flight plans have no detail within a second, so changes over shorter steps are scaled down.
    changes = (velocities[1:] - velocities[:-1]) * np.minimum(steps_s[1:], 1)[:, None]
    sizes_fps, opposed = lengths(changes), np.einsum("ij,ij->i", changes[1:], changes[:-1]) < 0
    return np.where(opposed, np.minimum(sizes_fps[1:], sizes_fps[:-1]), 0.0)


def _step_ft(altitudes_ft: Floats) -> float:
    """The step of a transponder's altitudes, or 0. They may have been converted and rounded."""
    rises_ft = altitudes_ft - altitudes_ft[0]
    for step_ft in _STEPS_FT if rises_ft.any() else ():
        if np.abs(rises_ft - step_ft * np.round(rises_ft / step_ft)).max() < 0.5:
            return step_ft
    return 0.0


def _takes_single_steps(altitudes_ft: Floats) -> bool:
    """Whether the rise between rows changes by one step and back, as on a rounded line."""
    step_ft = _step_ft(altitudes_ft)
    changes = np.round(np.diff(altitudes_ft, 2) / step_ft) if step_ft else np.zeros(0)
    return bool(np.isin(changes[1:] * changes[:-1], (-1, -2)).any())


def _residuals_ft(track: AircraftTrack) -> Floats:
    """Third differences of the distance flown and of altitude, scaled to the size of the noise.

    Steady turns, climbs and accelerations leave none.
    """
    steps_s = np.diff(track.times_s)
    if len(steps_s) < 3:
        return np.zeros((0, 2))
    flown_ft = np.append(0, np.cumsum(track.legs_ft))
    a, b, c = steps_s[:-2], steps_s[1:-1], steps_s[2:]
    # The weights of a divided difference, for three steps of a, b and c seconds.
    weights = 1 / np.array(
        [-a * (a + b) * (a + b + c), a * b * (b + c), -(a + b) * b * c, (a + b + c) * (b + c) * c]
    )
    values = np.array([flown_ft, track.positions[:, 2]])
    sums = sum(weights[first] * values[:, first : first + len(a)] for first in range(4))
    residuals: Floats = (sums / lengths(weights.T)).T
    return residuals


def _deviations_ft(residuals_ft: Floats) -> Floats:
    """Estimates standard deviations from quantiles, which manoeuvres hardly affect."""
    if not len(residuals_ft):
        return _FLOORS_FT
    sizes_ft = np.sort(np.abs(residuals_ft), axis=0)
    along_ft, up_ft = sizes_ft[len(sizes_ft) * 3 // 4, 0], sizes_ft[len(sizes_ft) // 2, 1]
    deviations_ft: Floats = np.maximum([along_ft / 1.150, up_ft / 0.6745], _FLOORS_FT)
    return deviations_ft
