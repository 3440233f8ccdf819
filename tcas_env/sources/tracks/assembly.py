"""Builds encounters with flight plans from pairs of flights, and notes what was changed."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tcas_env.arrays import Floats
from tcas_env.errors import InputError
from tcas_env.sources.encounters import Encounters, Plans
from tcas_env.sources.limits import MAX_TOTAL_S
from tcas_env.sources.paths import approach_of, plan_of
from tcas_env.sources.recorded import Evidence, Portrait
from tcas_env.sources.tracks import timing
from tcas_env.sources.tracks.notes import Notes, counted, listed
from tcas_env.sources.tracks.resampling import FlatPair, continued, flat_pair, path_of
from tcas_env.sources.tracks.settings import TrackOptions
from tcas_env.sources.tracks.track import TrackGroup
from tcas_env.sources.tracks.track_plots import portrait_of


def encounters_of(
    groups: Sequence[TrackGroup], options: TrackOptions, notes: Notes
) -> tuple[Encounters, list[Evidence], Portrait]:
    """Returns an encounter for each pair, its evidence, and the portrait of the closest."""
    pairs = _within_limit(groups, notes)
    count, labels = len(pairs), np.array([group.label for group in groups], object)
    states, closest_s, evidence = np.empty((count, 2, 7)), np.empty(count), []
    rates = np.empty((sum(pair.longest_s for pair in pairs), 2, 3))
    bounds, early = np.zeros(count + 1, np.int64), np.zeros(count, bool)
    ends_s = np.array([group.ends_s for group in groups])
    may_shorten = not options.raw and not math.isfinite(groups[0].window_s[0])
    shown = np.argmin([pair.recorded_ft for pair in pairs])
    for row, pair in enumerate(pairs):
        path, late_s = path_of(pair), 0
        closest_s[row] = timing.closest_s_of(path, pair.group.earliest_end_s)
        if not options.extrapolate and pair.ends_before(closest_s[row]):
            path, closest_s[row], ends_s[row] = continued(pair)
            notes.corrections.add("extrapolate")
        early[row] = timing.is_advised_early(path, closest_s[row])
        if early[row] and may_shorten:
            late_s, closest_s[row] = timing.shortened(path, closest_s[row], ends_s[row, 0])
        evidence.append(_evidence(pair, path, late_s + closest_s[row]))
        path, ends_s[row] = path[late_s:], ends_s[row] - late_s
        bounds[row + 1] = bounds[row] + len(path) - 1
        states[row], rates[bounds[row] : bounds[row + 1]] = plan_of(path)
        if row == shown:
            portrait = portrait_of(pair, path, late_s, closest_s[row])
    _note_smoothing(groups, notes)
    _note_early(labels[early].tolist(), may_shorten, notes)
    _note_extrapolation(labels.tolist(), evidence, notes)
    plans = Plans(rates[: bounds[-1]], bounds[:-1], np.diff(bounds))
    encounters = Encounters(states, closest_s, plans, weights=_weights(groups), labels=labels)
    if np.isfinite(ends_s).any():
        encounters = replace(encounters, ends_s=ends_s)
    reported = any(each.is_recorded or each.reported for group in groups for each in group.tracks)
    encounters = replace(encounters, reported_altitudes=reported and not options.true_altitudes)
    return encounters, evidence, portrait


def _within_limit(groups: Sequence[TrackGroup], notes: Notes) -> list[FlatPair]:
    """Flattens the pairs, and checks their total length before any plan is allocated."""
    pairs, total_s = [], 0
    for group in groups:
        pairs.append(flat_pair(group, notes))
        if (total_s := total_s + pairs[-1].seconds) > MAX_TOTAL_S:
            raise InputError(
                f"{group.tracks[0].where()}: here the encounters exceed the limit of "
                f"{MAX_TOTAL_S:,} s in all. Split the file, or trim its tracks."
            )
    return pairs


def _evidence(pair: FlatPair, path: Floats, closest_s: float) -> Evidence:
    at_s, intervals_s, extrapolated_s = pair.recorded_at_s, [0.0], 0.0
    for times_s in (track.times_s for track in pair.group.tracks):
        if 0 < (row := times_s.searchsorted(at_s)) < len(times_s):
            intervals_s.append(float(times_s[row] - times_s[row - 1]))
    end_s = at_s - pair.start_s if pair.has_an_instant else min(pair.ends_s)
    if closest_s > end_s or pair.has_an_instant:
        flown = approach_of(timing.flown_until(path, closest_s))
        extrapolated_s = abs(flown.time_s - end_s) * (flown.least_ft < 0.99 * pair.recorded_ft - 1)
    time_s = pair.group.epoch_s + at_s
    return Evidence(pair.recorded_ft, pair.recorded_nmac, time_s, max(intervals_s), extrapolated_s)


def _note_smoothing(groups: Sequence[TrackGroup], notes: Notes) -> None:
    flights = {track for group in groups for track in group.tracks}
    if scatters := [flight.scatter for flight in flights if flight.scatter]:
        horizontal_ft, vertical_ft, _ = np.median(scatters, axis=0)
        notes.warn(
            f"Smoothed {len(scatters):,} of {counted(len(flights), 'track')}, for noise of about "
            f"{max(horizontal_ft, 1):,.0f} ft in position and {vertical_ft:,.0f} ft in altitude. "
            "The option raw=true uses them as recorded.",
            changes_digest=True,
        )


def _note_early(labels: list[str], shortened: bool, notes: Notes) -> None:
    if labels:
        effect = f"So each starts {timing.BEFORE_S:.0f} s before that approach or the tracks' end."
        notes.warn(
            f"In {counted(len(labels), 'encounter')} ({listed(labels, 3)}) TCAS may advise over "
            f"{timing.LONGEST_LEAD_S} s before the closest approach, and a pilot would keep that "
            f"climb or descent for minutes. {effect * shortened}".strip(),
            changes_digest=shortened,
        )


def _note_extrapolation(labels: list[str], evidence: list[Evidence], notes: Notes) -> None:
    if rows := [row for row, each in enumerate(evidence) if each.extrapolated_s]:
        least_ft = min(evidence[row].recorded_ft for row in rows)
        notes.warn(
            f"In {counted(len(rows), 'encounter')} ({listed([labels[row] for row in rows], 3)}) "
            "the closest approach is extrapolated: an aircraft flies straight on where it has no "
            f"rows. The least distance recorded there is {least_ft:,.0f} ft."
        )


def _weights(groups: Sequence[TrackGroup]) -> Floats | None:
    bare = [group for group in groups if group.weight is None]
    if len(bare) == len(groups):
        return None
    if bare:
        raise InputError(
            f"{bare[0].tracks[0].where()}: this encounter has no weight, and others have one."
        )
    return np.array([group.weight for group in groups])
