"""Leaves out the close pairs that are an aircraft and its echo, or that are on the ground."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from itertools import product, starmap
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tcas_env.arrays import Bools, Floats
from tcas_env.sources.tracks.notes import Notes
from tcas_env.sources.tracks.proximity import Meeting, overlap, passage_of, points_at
from tcas_env.sources.tracks.track import AircraftTrack, lengths, runs_of
from tcas_env.units import FPS_PER_KT, FT_PER_NM

_ECHO, _GROUND = "with one aircraft under two addresses", "with an aircraft on the ground"
_SLOW = (
    "Aircraft that are slow and level, with no sign of air below them, are taken to be on the "
    "ground. A helicopter that is only seen hovering looks the same."
)

_ECHO_FT, _ECHO_SPREAD_FT, _ECHO_ABOVE_FT, _TOUCHING_FT = 1500.0, 400.0, 200.0, 50.0
_STEP_S, _STEPS = 10.0, 3  # speed and climb are judged over three steps, to average out noise
_TAXI_FPS, _FLYING_FPS = 25 * FPS_PER_KT, 35 * FPS_PER_KT
_LEVEL_FT, _SURFACE_FT, _LOW_PASS_FT = 75.0, 125.0, 400.0
_NEARBY_FT, _NEARBY_S = 3 * FT_PER_NM, 300.0

Pair = tuple[AircraftTrack, AircraftTrack]


def screened(
    close: dict[Pair, list[Meeting]], meet: Callable[[Pair], list[Meeting]], notes: Notes
) -> list[tuple[Pair, Meeting]]:
    """The true meetings of close pairs. `meet` finds those of two flights' airborne parts."""
    motion, kept, spans_s = cache(_Motion.of), [], defaultdict(list)
    nearest = [pair for pair in close if min(close[pair]).least_ft <= _ECHO_FT]
    for echo, original in filter(None, starmap(_echo_of, nearest)):
        spans_s[echo].append(original.times_s[[0, -1]])
    for pair, meetings in close.items():
        found = [(pair, each) for each in meetings]
        airborne = [*product(_airborne(*pair, motion), _airborne(*pair[::-1], motion))]
        if airborne != [pair]:
            notes.warn(_SLOW)
            found = [(parts, each) for parts in airborne if overlap(*parts) for each in meet(parts)]
        # An echo also repeats the meetings of its original with other aircraft.
        echoed_s = spans_s[pair[0]] + spans_s[pair[1]]
        true = [each for each in found if not any(a <= each[1].closest_s <= b for a, b in echoed_s)]
        notes.left_out += Counter({_GROUND: int(not found), _ECHO: len(found) - len(true)})
        notes.correct(airborne != [pair] or true != found, "keep_all")
        kept += true
    return kept


def _echo_of(first: AircraftTrack, second: AircraftTrack) -> Pair | None:
    """If two flights are one aircraft, returns the echo and then the original."""
    anonymous = [each.name.startswith("~") for each in (first, second)]
    passage = passage_of(first, second)
    apart_ft, above_ft = lengths(passage.ground_ft), np.abs(passage.above_ft)
    noise_ft = 3 * math.hypot(*(each.scatter[0] for each in (first, second) if each.scatter))
    near_ft, usual_ft, far_ft = np.percentile(apart_ft, [10, 50, 90])
    flown_ft = lengths(np.diff(points_at(passage.times_s, first)[:, :-1], axis=0)).sum()
    together = (
        far_ft - near_ft <= _ECHO_SPREAD_FT + noise_ft
        and math.dist(*passage.ground_ft[[0, -1]]) <= flown_ft / 10 + noise_ft
        and np.percentile(above_ft, 90) <= _ECHO_ABOVE_FT
    )
    own, other = first.callsign_shares(), second.callsign_shares()
    if any(anonymous) or any(min(own[key], other.get(key, 0)) > 0.5 for key in own):
        together &= usual_ft <= _ECHO_FT
    else:  # a formation, unless there is no room for two aircraft
        together &= math.hypot(usual_ft, np.median(above_ft)) <= _TOUCHING_FT
    is_first = (anonymous[0], -len(first.times_s)) > (anonymous[1], -len(second.times_s))
    return None if not together else (first, second) if is_first else (second, first)


class _Motion(NamedTuple):
    """A flight in overlapping periods of 30 s."""

    times_s: Floats
    points_ft: Floats
    slow: Bools
    """Level, and no faster than taxiing."""
    cruising: Bools
    """Level, at a flying speed, and without the acceleration of a take-off or a landing."""

    @classmethod
    def of(cls, flight: AircraftTrack) -> "_Motion":
        start_s, end_s = flight.times_s[[0, -1]]
        times_s = np.linspace(start_s, end_s, max(int((end_s - start_s) / _STEP_S), _STEPS) + 1)
        points_ft = points_at(times_s, flight)
        speeds_fps = lengths(np.diff(points_ft[:, :-1], axis=0)) / np.diff(times_s)
        speeds_fps = sliding_window_view(speeds_fps, _STEPS)
        least_fps, most_fps = speeds_fps.min(axis=1), speeds_fps.max(axis=1)
        level = np.ptp(sliding_window_view(points_ft[:, -1], _STEPS + 1), axis=1) <= _LEVEL_FT
        steady = (least_fps > _FLYING_FPS) & (most_fps < 1.2 * least_fps)
        rows = flight.times_s.searchsorted(times_s)
        steady &= rows[_STEPS:] > rows[:-_STEPS]  # any flight is steady between two rows
        middle = slice(_STEPS // 2, len(level) + _STEPS // 2)
        slow = level & (most_fps <= _TAXI_FPS)
        return cls(times_s[middle], points_ft[middle], slow, level & steady)

    def shows_air(self, spot_ft: Floats, span_s: Floats, cruise_ft: float) -> bool:
        """Whether the flight goes below a spot nearby, or cruises under `cruise_ft` above it."""
        offsets_ft = self.points_ft - spot_ft
        near = lengths(offsets_ft[:, :-1]) <= _NEARBY_FT
        near &= (self.times_s > span_s[0] - _NEARBY_S) & (self.times_s < span_s[1] + _NEARBY_S)
        above_ft = offsets_ft[near, -1]
        cruises = (self.cruising[near] & (above_ft <= cruise_ft)).sum() >= min(2, len(near))
        return bool(cruises or (above_ft < -_SURFACE_FT).sum() > 1)


def _airborne(
    flight: AircraftTrack, other: AircraftTrack, motion: Callable[[AircraftTrack], _Motion]
) -> list[AircraftTrack]:
    """The parts of a flight that are in the air. No terrain is known.

    An aircraft that is slow and level is on the ground, unless its own flight or the other's shows
    that there is air at that altitude, as there is around a hovering helicopter.
    """
    if (flight.legs_ft > _TAXI_FPS * np.diff(flight.times_s)).all():
        return [flight]
    own, grounded = motion(flight), np.zeros(len(flight.times_s), bool)
    for run in runs_of(own.slow):
        spot = np.median(own.points_ft[run], axis=0), own.times_s[run][[0, -1]]
        if not (own.shows_air(*spot, _LEVEL_FT) or motion(other).shows_air(*spot, _LOW_PASS_FT)):
            # The roll before or after is at the same altitude.
            for rows in runs_of(np.abs(flight.positions[:, 2] - spot[0][-1]) <= _SURFACE_FT):
                start_s, end_s = flight.times_s[rows][[0, -1]]
                grounded[rows] |= start_s <= spot[1][1] and end_s >= spot[1][0]
    if not grounded.any():
        return [flight]
    read = flight.as_read or flight
    landed = np.isin(read.times_s, flight.times_s[grounded])
    landed |= False if read.on_ground is None else read.on_ground
    flight = replace(flight, as_read=replace(read, on_ground=landed))
    return [flight.take(rows) for rows in runs_of(~grounded)]
