"""Turns the rows of each aircraft into flights: sorted, airborne, and without glitches."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from tcas_env.arrays import Bools
from tcas_env.errors import InputError
from tcas_env.sources.tracks.glitches import Suspects, lagging_rows, outlying_rows, stale_rows
from tcas_env.sources.tracks.noise import (
    Jitter,
    jitter_of,
    lower_median,
    scatters_of,
    which_are_noisy,
)
from tcas_env.sources.tracks.notes import Notes
from tcas_env.sources.tracks.settings import TrackOptions
from tcas_env.sources.tracks.track import AircraftTrack, TrackGroup, lengths

GAP_S = 60.0
_LONG_GAP_S, _LONG_GAP_IN_WAYPOINTS_S = 600.0, 1800.0
_JUMP_FT, _JUMP_FPS = 3000.0, 3000.0
_SAME_PLACE_FT = 1000.0
_STALE, _OUTLIER = "with a stale position", "with an outlier"


def cleaned(groups: Sequence[TrackGroup], options: TrackOptions, notes: Notes) -> list[TrackGroup]:
    """Returns the groups with one track per flight. A track that is already clean is unchanged."""
    read = [track for group in groups if not group.scripted for track in group.tracks]
    notes.rows += sum(len(track.times_s) for track in read)
    tidy = [_tidied(track, options, notes) for track in read]
    jitters = {track: jitter_of(track) for track in tidy}
    are_noisy = which_are_noisy([*jitters.values()])
    flights = {
        original: _flights(track, jitters[track], noisy, options, notes)
        for original, track, noisy in zip(read, tidy, are_noisy, strict=True)
    }
    if split := [len(own) for own in flights.values() if len(own) > 1]:
        notes.warn(
            f"Split the tracks of {len(split):,} aircraft at gaps, into {sum(split):,} flights.",
            changes_digest=True,
        )
    every = [flight for own in flights.values() for flight in own]
    noisy_ones = [] if options.raw else _noisy_flights(every, jitters)
    scatters = dict(zip(noisy_ones, scatters_of(noisy_ones), strict=True)) if noisy_ones else {}

    def finished(track: AircraftTrack) -> Iterator[AircraftTrack]:
        for flight in flights.get(track, [track]):
            if flight is track and flight not in scatters:
                yield track
            else:
                yield replace(flight, scatter=scatters.get(flight), as_read=track)

    return [
        replace(
            group,
            tracks=[flight for track in group.tracks for flight in finished(track)],
            trimmed=any(flights.get(track, [track]) != [track] for track in group.tracks),
            lost_aircraft=any(flights.get(track) == [] for track in group.tracks),
        )
        for group in groups
    ]


def _noisy_flights(
    flights: list[AircraftTrack], known: dict[AircraftTrack, Jitter]
) -> list[AircraftTrack]:
    """The flights to smooth. Noise is judged again, since the glitches are now removed."""
    unknown = [each for each in flights if not each.surveilled]
    noisy = which_are_noisy([known.get(each) or jitter_of(each) for each in unknown])
    found = [each for each, is_noisy in zip(unknown, noisy, strict=True) if is_noisy]
    surveilled = [each for each in flights if each.surveilled]
    # In an ADS-B export, one sign of noise is enough. With none, its flights are simulated ones.
    if any(jitter_of(each).reversals for each in surveilled):
        found += surveilled
    return [each for each in found if len(each.times_s) > 2]


def _without(track: AircraftTrack, rows: Bools, reason: str, notes: Notes) -> AircraftTrack:
    notes.drop(int(np.count_nonzero(rows)), reason)
    return track.take(~rows) if rows.any() else track


def _without_glitches(
    track: AircraftTrack, suspects: Suspects, reason: str, notes: Notes
) -> AircraftTrack:
    rows, excused = suspects
    notes.correct(excused.any())
    return _without(track, rows & ~excused, reason, notes)


def _tidied(track: AircraftTrack, options: TrackOptions, notes: Notes) -> AircraftTrack:
    """Keeps the complete, airborne rows, sorted by time and with no time repeated."""
    if track.on_ground is not None and (options.pairs or not options.raw):
        track = _without(track, track.on_ground, "on the ground", notes)
    blank = np.isnan(track.times_s + track.positions.sum(axis=1))
    track = _without(track, blank, "with a blank cell", notes)
    steps_s = np.diff(track.times_s)
    if (steps_s > 0).all():
        return track
    if (steps_s < 0).any():
        track = track.take(np.argsort(track.times_s, kind="stable"))
        if not track.surveilled:
            notes.warn("Sorted rows that were not in order of time.", changes_digest=True)
    repeats = np.diff(track.times_s) == 0
    if not track.surveilled:
        _reject_two_places_at_once(track, repeats)
    return _without(track, np.append(False, repeats), "with a repeated time", notes)


def _reject_two_places_at_once(track: AircraftTrack, repeats: Bools) -> None:
    """Raises an error if many rows repeat a time elsewhere: they belong to another track."""
    elsewhere = repeats & (lengths(np.diff(track.points_ft, axis=0)) > _SAME_PLACE_FT)
    if elsewhere.mean() > 0.1:
        row = int(elsewhere.argmax())
        raise InputError(
            f"{track.where(row + 1)}: the time of aircraft {track.name} repeats that of "
            f"{track.where(row).rpartition(', ')[2]}, in another place. If a column identifies "
            "the encounters, name it with the option encounter_column=NAME."
        )


def _flights(
    track: AircraftTrack, jitter: Jitter, noisy: bool, options: TrackOptions, notes: Notes
) -> list[AircraftTrack]:
    """Drops the glitches of a track, and splits it into flights at its gaps."""
    if len(track.times_s) < 2:
        return [track] if len(track.times_s) else []
    noisy |= track.surveilled
    may_glitch = (noisy or jitter.is_dense) and not options.raw
    if may_glitch:
        track = _without_glitches(track, stale_rows(track, noisy), _STALE, notes)
    flights = [track]
    if options.pairs or options.gap_s or not options.raw:
        flights = _split(track, _gaps(track, jitter, noisy, options.gap_s))
    if may_glitch and noisy:
        flights = [_without_glitches(each, lagging_rows(each), _STALE, notes) for each in flights]
    if may_glitch:
        flights = [
            _without_glitches(each, outlying_rows(each, noisy), _OUTLIER, notes) for each in flights
        ]
    if may_glitch and noisy:
        # Dropping rows may have left new gaps.
        flights = [
            part
            for each in flights
            for part in _split(each, _jumps(each) | _gaps(each, jitter, noisy, options.gap_s))
        ]
    notes.drop(sum(len(each.times_s) == 1 for each in flights), "alone between gaps")
    return [each for each in flights if len(each.times_s) > 1]


def _gaps(track: AircraftTrack, jitter: Jitter, noisy: bool, gap_s: float | None) -> Bools:
    """Marks the steps that lie between two flights, or in which the aircraft was not seen."""
    steps_s, gap_s = np.diff(track.times_s), gap_s or track.gap_s
    if gap_s is not None or steps_s.max(initial=0) <= GAP_S:
        return steps_s > (gap_s or GAP_S)
    usual_s = lower_median(steps_s)
    if noisy:
        return steps_s > max(GAP_S, min(5 * usual_s, _LONG_GAP_S))
    # A long leg between waypoints is no gap if it is flown at the speed of the others.
    long = steps_s > max(GAP_S, 10 * usual_s)
    speeds_fps = track.legs_ft / steps_s
    slow = speeds_fps < lower_median(speeds_fps[~long]) / 2
    endless = steps_s > (_LONG_GAP_S if jitter.is_dense else _LONG_GAP_IN_WAYPOINTS_S)
    return long & (slow | endless)


def _jumps(track: AircraftTrack) -> Bools:
    """Marks the steps that are too fast for any aircraft. Outliers are already removed."""
    return track.legs_ft > _JUMP_FT + _JUMP_FPS * np.diff(track.times_s)


def _split(track: AircraftTrack, steps: Bools) -> list[AircraftTrack]:
    if not steps.any():
        return [track]
    bounds = [0, *(np.flatnonzero(steps) + 1), len(track.times_s)]
    return [track.take(slice(first, end)) for first, end in pairwise(bounds)]
