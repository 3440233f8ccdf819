"""Collects the recorded tracks and the resampled paths of one encounter, for a picture."""

import math
from dataclasses import replace

import numpy as np

from tcas_env.arrays import Floats
from tcas_env.sources.limits import MAX_ENCOUNTER_S
from tcas_env.sources.recorded import Portrait
from tcas_env.sources.tracks.geodesy import Plane
from tcas_env.sources.tracks.resampling import FlatPair, path_of
from tcas_env.sources.tracks.timing import flown_until
from tcas_env.sources.tracks.track import AircraftTrack, TrackGroup


def portrait_of(pair: FlatPair, path: Floats, late_s: int = 0, closest_s: float = 0) -> Portrait:
    """The portrait of a pair whose `path` starts `late_s` after the pair's shared time starts."""
    flown, start_s = flown_until(path, closest_s), pair.start_s + late_s
    reports, kept = [], []
    for flight in pair.group.tracks:
        read = flight.as_read or flight
        is_shown = (read.times_s > start_s - 1) & (read.times_s < start_s + len(flown))
        is_shown &= np.isfinite(read.positions).all(axis=1)
        read = replace(read.take(is_shown), velocity_fps=None)
        flat = pair.plane.flattened(read) if pair.plane and len(read.times_s) else read
        reports.append(np.column_stack([read.times_s - start_s, flat.positions]))
        kept.append(np.isin(read.numbers, flight.numbers))
    names = [flight.name for flight in pair.group.tracks]
    ends_s = [min(math.ceil(end_s) - late_s, len(path) - 1) for end_s in pair.ends_s]
    return Portrait(pair.group.label, names, reports, kept, flown, ends_s)


def lone_portrait(flight: AircraftTrack) -> Portrait:
    """The portrait of a single flight, which must have two rows or more."""
    plane = Plane(*flight.positions[len(flight.times_s) // 2, :2]) if flight.geodetic else None
    start_s = flight.times_s[0]
    seconds = min(math.ceil(flight.times_s[-1] - start_s), MAX_ENCOUNTER_S)
    tracks = [plane.flattened(flight) if plane else flight]
    pair = FlatPair(TrackGroup(flight.name, [flight]), tracks, plane, start_s, seconds)
    return portrait_of(pair, path_of(pair))
