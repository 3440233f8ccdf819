"""Finds the rows where the aircraft never was: stale positions and outliers."""

import numpy as np
from scipy import ndimage

from tcas_env.arrays import Bools, Floats
from tcas_env.sources.tracks.noise import lower_median
from tcas_env.sources.tracks.track import AircraftTrack, lengths, runs_of
from tcas_env.units import FPS_PER_KT, G_FPS2

_WINDOW = 7  # steps in the running median of the velocity
_LONGEST_BURST = 5  # rows
_EDGE = 3  # for a jump within this many steps of an end, the rows toward that end are dropped
_HARD_PULL_G, _HARD_TURN_G = 0.35, 1.0
_TIGHT_RAD = np.radians(75)
_HOVER_FPS, _SHORTEST_HOVER_S = 15 * FPS_PER_KT, 10.0

Suspects = tuple[Bools, Bools]
"""The rows that look wrong, and those among them that a hover or a tight turn explains."""


def stale_rows(track: AircraftTrack, noisy: bool) -> Suspects:
    """Marks the positions that repeat the previous one, and excuses those of a hover.

    A smooth track may stop at will, so its repeats are stale only if it then catches up.
    """
    repeats = (track.positions[1:, :2] == track.positions[:-1, :2]).all(axis=1)
    hovering = np.zeros(len(track.times_s), bool)
    if not noisy and repeats.any():
        speeds_fps = track.legs_ft / np.diff(track.times_s)
        resumed_fps = speeds_fps[1:][repeats[:-1]]
        repeats &= (
            not repeats.all() and (resumed_fps > 1.5 * lower_median(speeds_fps[~repeats])).any()
        )
    for run in runs_of(repeats) if noisy else ():
        if track.times_s[run.stop] - track.times_s[run.start] >= _SHORTEST_HOVER_S:
            hovering[1:][run] = _speed_during_fps(track, run) < _HOVER_FPS
    return np.append(False, repeats), hovering


def _speed_during_fps(track: AircraftTrack, run: slice) -> float:
    """The speed while a position repeats: as reported, or to the next position, or just before."""
    if track.speeds_fps is not None and np.isfinite(reported := track.speeds_fps[1:][run]).any():
        return float(np.nanmedian(reported))
    is_last = run.stop + 1 == len(track.times_s)
    ends = track.take(np.array([run.start, max(run.start - 1, 0) if is_last else run.stop + 1]))
    return float(ends.legs_ft[0] / (np.ptp(ends.times_s) or 1))


def lagging_rows(track: AircraftTrack) -> Suspects:
    """Marks positions that fall far behind the reported speed: stale ones, interpolated."""
    lagging = np.zeros(len(track.times_s), bool)
    if track.speeds_fps is None or not (track.speeds_fps[1:] > 0).any():
        return lagging, lagging
    steps_s = np.diff(track.times_s)
    speeds_fps = np.where(track.speeds_fps > 0, track.speeds_fps, np.nan)[1:]
    flown_s = track.legs_ft / speeds_fps
    usual = lower_median((flown_s / steps_s)[speeds_fps > 0])
    if abs(usual - 1) > 0.2 and usual > 0.1:  # the speeds do not describe these positions
        return lagging, lagging
    # A report's time can be a second off. Over a long step, a turn shortens the straight line.
    lagging[1:] = (flown_s < 0.85 * steps_s - 1) & (steps_s <= 30)
    if (early := np.flatnonzero(lagging[: _EDGE + 1])).size:
        lagging[: early[-1]], lagging[early[-1]] = True, False
    return lagging, _in_tight_turns(track, lagging) | (lagging & (track.speeds_fps < _HOVER_FPS))


def outlying_rows(track: AircraftTrack, noisy: bool) -> Suspects:
    """Marks rows that leave the track by more than a manoeuvre explains, and come straight back.

    The limits are wider for a smooth track: there, a row is kept if a hard manoeuvre can reach it.
    """
    steps_s = np.diff(track.times_s)
    if len(steps_s) < 3:
        return (np.zeros(len(track.times_s), bool),) * 2
    moves_ft = np.diff(track.ground_ft, axis=0)
    rises_ft = np.diff(track.positions[:, 2:], axis=0)
    hard_ft = 0.0 if noisy else G_FPS2 * steps_s**2 / 2
    up_ft = 150 + np.maximum(15 * steps_s, _HARD_PULL_G * hard_ft)
    aside_ft = 300 + np.maximum(50 * steps_s, _HARD_TURN_G * hard_ft)
    vertical = _spikes(rises_ft, steps_s, up_ft, 50.0)
    speed_fps = lower_median(track.legs_ft / steps_s)
    horizontal = _spikes(moves_ft, steps_s, aside_ft, 0.7 * speed_fps)
    return vertical | horizontal, _in_tight_turns(track, horizontal & ~vertical)


def _in_tight_turns(track: AircraftTrack, rows: Bools) -> Bools:
    """Those of the rows around which the track turns so far that straight lines say nothing.

    A glitch is no such turn: its corners cancel out, or a leg is far too fast or too slow.
    """
    if not len(at := np.flatnonzero(rows)):
        return rows
    first, last = np.maximum(at - _WINDOW // 2, 0), np.minimum(at + _WINDOW // 2, len(rows) - 1)
    ground_ft, flown_ft = track.ground_ft, np.append(0, track.legs_ft.cumsum())
    chords_ft = lengths(ground_ft[last] - ground_ft[first])
    if (chords_ft >= 0.99 * (flown_ft[last] - flown_ft[first])).all():
        return np.zeros_like(rows)  # a shortcut for straight flight
    moves_ft, speeds_fps = np.diff(ground_ft, axis=0), track.legs_ft / np.diff(track.times_s)
    shares = speeds_fps / max(np.sort(speeds_fps)[len(speeds_fps) * 4 // 5], _HOVER_FPS)
    flyable = (shares > 0.15) & (shares < 1.2)
    if not (rows := rows & ndimage.minimum_filter1d(np.append(flyable, True), _WINDOW)).any():
        return rows
    moves_ft = np.pad(moves_ft, ((0, 0), (0, 3 - moves_ft.shape[1])))
    sizes = lengths(axes := np.cross(moves_ft[:-1], moves_ft[1:]))
    angles_rad = np.arctan2(sizes, np.einsum("ij,ij->i", moves_ft[:-1], moves_ft[1:]))
    corners = np.pad(axes * (angles_rad / np.maximum(sizes, 1e-9))[:, None], ((1, 1), (0, 0)))
    turns_rad = lengths(ndimage.convolve1d(corners, np.ones(_WINDOW), axis=0, mode="constant"))
    return np.asarray(rows & (turns_rad > _TIGHT_RAD))


def _spikes(moves_ft: Floats, steps_s: Floats, allowed_ft: Floats, turn_fps: float) -> Bools:
    """Marks spikes. `turn_fps` is the extra allowance near the ends, where no return is seen."""
    spikes = np.zeros(len(steps_s) + 1, bool)
    velocities = moves_ft / steps_s[:, None]
    if (lengths(velocities[1:] - velocities[:-1]) < (allowed_ft / steps_s).min() / 2).all():
        return spikes
    excess_ft = moves_ft - _running_median(velocities) * steps_s[:, None]
    sizes_ft = lengths(excess_ft)
    allowed_ft = np.maximum(allowed_ft, 5 * lower_median(sizes_ft))
    jumps = sizes_ft > allowed_ft
    unreturned, resume = [], 0
    for step in np.flatnonzero(jumps):
        if step < resume:
            continue
        burst = slice(step, step + _LONGEST_BURST + 1)
        away_ft = lengths(np.cumsum(excess_ft[burst], axis=0))
        back = (away_ft < sizes_ft[step] / 2) & (sizes_ft[burst] > allowed_ft[burst] / 2)
        if back.any():
            resume = step + back.argmax() + 1
            spikes[step + 1 : resume] = True
        elif sizes_ft[step] > allowed_ft[step] + turn_fps * steps_s[step]:
            unreturned.append(step)
    edge = min(_EDGE, len(steps_s) // 3)
    for step in unreturned:
        if step < edge:
            spikes[: step + 1] = True
        elif step >= len(steps_s) - edge:
            spikes[step + 1 :] = True
    return spikes


def _running_median(values: Floats) -> Floats:
    """A running median, which follows a level-off or a turn exactly and ignores a spike."""
    width = min(_WINDOW, len(values))
    firsts = np.clip(np.arange(len(values)) - width // 2, 0, len(values) - width)
    ordered = np.sort(values[firsts[:, None] + np.arange(width)], axis=1)
    medians: Floats = (ordered[:, (width - 1) // 2] + ordered[:, width // 2]) / 2
    return medians
