"""Builds encounters with flight plans from pairs of flights, and notes what was changed."""

import math
from collections.abc import Sequence

import numpy as np

from tcas_env.arrays import Floats
from tcas_env.errors import InputError
from tcas_env.sources.encounters import Encounters, Plans
from tcas_env.sources.limits import MAX_TOTAL_S
from tcas_env.sources.paths import approach_of, plan_of
from tcas_env.sources.recorded import Distances, Portrait
from tcas_env.sources.tracks import timing
from tcas_env.sources.tracks.notes import Notes, counted, listed
from tcas_env.sources.tracks.resampling import FlatPair, flat_pair, path_of
from tcas_env.sources.tracks.track import TrackGroup
from tcas_env.sources.tracks.track_plots import portrait_of


def encounters_of(
    groups: Sequence[TrackGroup], raw: bool, notes: Notes
) -> tuple[Encounters, Distances, Portrait]:
    """Returns an encounter for each pair, their distances, and the portrait of the closest."""
    pairs = _within_limit(groups, notes)
    count, labels = len(pairs), np.array([group.label for group in groups], object)
    distances = Distances(np.array([pair.recorded_ft for pair in pairs]), np.zeros(count, bool))
    states, closest_s = np.empty((count, 2, 7)), np.empty(count)
    rates = np.empty((sum(pair.seconds for pair in pairs), 2, 3))
    bounds, early = np.zeros(count + 1, np.int64), np.zeros(count, bool)
    may_shorten = not raw and not math.isfinite(groups[0].window_s[0])
    shown = distances.recorded_ft.argmin()
    for row, pair in enumerate(pairs):
        path, late_s = path_of(pair), 0
        closest_s[row] = timing.closest_s_of(path, pair.group.earliest_end_s)
        early[row] = timing.is_advised_early(path, closest_s[row])
        if early[row] and may_shorten:
            late_s, closest_s[row] = timing.shortened(path, closest_s[row])
        path = path[late_s:]
        distances.extrapolated[row] = _is_extrapolated(pair, path, closest_s[row])
        bounds[row + 1] = bounds[row] + len(path) - 1
        states[row], rates[bounds[row] : bounds[row + 1]] = plan_of(path)
        if row == shown:
            portrait = portrait_of(pair, path, late_s, closest_s[row])
    _note_smoothing(groups, notes)
    _note_early(labels[early].tolist(), may_shorten, notes)
    _note_extrapolation(labels[distances.extrapolated].tolist(), distances, notes)
    plans = Plans(rates[: bounds[-1]], bounds[:-1], np.diff(bounds))
    encounters = Encounters(states, closest_s, plans, weights=_weights(groups), labels=labels)
    return encounters, distances, portrait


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


def _is_extrapolated(pair: FlatPair, path: Floats, closest_s: float) -> bool:
    """Whether the aircraft come closer outside the file's rows than within them."""
    if closest_s <= len(path) - 1 and all(len(each.times_s) > 1 for each in pair.group.tracks):
        return False
    return approach_of(timing.flown_until(path, closest_s)).least_ft < 0.99 * pair.recorded_ft - 1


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


def _note_extrapolation(labels: list[str], distances: Distances, notes: Notes) -> None:
    if labels:
        least_ft = distances.recorded_ft[distances.extrapolated].min()
        notes.warn(
            f"In {counted(len(labels), 'encounter')} ({listed(labels, 3)}) the closest approach is "
            "extrapolated: the aircraft fly straight on where the file has no rows. The least "
            f"distance recorded there is {least_ft:,.0f} ft."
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
