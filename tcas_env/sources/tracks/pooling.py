"""Merges the tracks in a folder's files, where the files are parts of the same traffic."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tcas_env.errors import InputError
from tcas_env.sources.tracks.track import AircraftTrack, TrackGroup, name_key


def pooled(groups: list[TrackGroup], label: str, seek_pairs: bool) -> list[TrackGroup]:
    """Merges files with one flight each into one group. With `seek_pairs`, traffic files too."""

    def is_part(group: TrackGroup) -> bool:
        if group.numbered or group.weight is not None:
            return False
        first, count = group.tracks[0], len(group.tracks)
        is_dated = bool((group.epoch_s + first.times_s > 1e8).any())
        return count == 1 or (seek_pairs and (first.surveilled or count > 2 or is_dated))

    parts = list(filter(is_part, groups))
    if not parts:
        return groups
    epoch_s, geodetic = parts[0].epoch_s, parts[0].tracks[0].geodetic
    by_name: dict[str, list[AircraftTrack]] = {}
    for part in parts:
        for track in part.tracks:
            if track.geodetic != geodetic:
                raise InputError(
                    f"{track.where()} and {parts[0].tracks[0].where()} cannot be combined: "
                    "only one of them has latitudes and longitudes."
                )
            shifted = replace(track, times_s=track.times_s + (part.epoch_s - epoch_s))
            by_name.setdefault(name_key(track.name), []).append(shifted)
    tracks = list(map(_concatenated, by_name.values()))
    merged = TrackGroup(label, tracks, numbered=False, epoch_s=epoch_s)
    return [*(group for group in groups if not is_part(group)), merged]


def _concatenated(pieces: Sequence[AircraftTrack]) -> AircraftTrack:
    """Joins one aircraft's rows from several files. Messages number the rows across the files."""
    if len(pieces) == 1:
        return pieces[0]

    def column(name: str, default: object) -> np.ndarray:
        own = [(getattr(piece, name), len(piece.times_s)) for piece in pieces]
        return np.concatenate([np.full(n, default) if each is None else each for each, n in own])

    times_s = column("times_s", np.nan)
    return replace(
        pieces[0],
        times_s=times_s,
        positions=np.concatenate([piece.positions for piece in pieces]),
        surface_m=column("surface_m", None) if pieces[0].geodetic else None,
        place=f"{pieces[0].place.rpartition(', ')[0]} and later files, report",
        numbers=np.arange(1, len(times_s) + 1),
        velocity_fps=None,
        on_ground=column("on_ground", False),
        speeds_fps=column("speeds_fps", np.nan),
        callsigns=column("callsigns", "").astype(object),
    )
