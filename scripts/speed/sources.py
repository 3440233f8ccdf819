"""What a sampled encounter costs beside a head-on one, and how reading grows with a file's size.

The encounter model is the file that TCAS_ENCOUNTER_MODEL names.
"""

import os
import struct
import sys
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np

from speed.timing import Ratio, seconds
from tcas_env import evaluate
from tcas_env.arrays import Floats
from tcas_env.sources import open_source
from tcas_env.sources.files import write_csv
from tcas_env.sources.paths import paths_of
from tcas_env.sources.sampling import blocks_of

EPISODES = 100_000
FEW, MANY = 1_000, 10_000


def measure() -> Iterator[Ratio]:
    model = Path(os.environ.get("TCAS_ENCOUNTER_MODEL", "cor_v1.txt"))
    if model.is_file():
        yield from _sampling(model)
    else:
        print("Set TCAS_ENCOUNTER_MODEL to cor_v1.txt to time sampling too.", file=sys.stderr)
    yield _reading("our CSV", _write_csv)
    yield _reading("binary waypoints", _write_waypoints)


def _sampling(model: Path) -> Iterator[Ratio]:
    sources = map(open_source, ["head-on", str(model), f"{model},importance=true"])
    flights = [
        partial(evaluate, "obedient", EPISODES, encounters=each, workers=1) for each in sources
    ]
    head_on_s, *sampled_s = seconds(*flights)
    for kind, taken_s in zip(["A sampled", "An importance-sampled"], sampled_s, strict=True):
        yield Ratio(
            f"{kind} encounter with obedient pilots, in head-on ones",
            taken_s / head_on_s,
            at_most=5,
            detail=f"{taken_s / EPISODES * 1e6:.1f} µs against {head_on_s / EPISODES * 1e6:.1f} µs",
        )


def _reading(kind: str, write: Callable[[Path, int], None]) -> Ratio:
    with tempfile.TemporaryDirectory() as folder:
        few, many = Path(folder, "few"), Path(folder, "many")
        write(few, FEW)
        write(many, MANY)
        few_s, many_s = seconds(partial(open_source, few), partial(open_source, many), rounds=3)
        few_bytes, many_bytes = few.stat().st_size, many.stat().st_size
    return Ratio(
        f"Reading {kind}: time for a byte at {MANY:,} encounters, over that at {FEW:,}",
        (many_s / many_bytes) / (few_s / few_bytes),
        at_most=1.25,
        detail=f"{many_s:.2f} s for {many_bytes:,} bytes, {few_s:.2f} s for {few_bytes:,}",
    )


def _write_csv(file: Path, count: int) -> None:
    write_csv("head-on", file, episodes=count)


def _write_waypoints(file: Path, count: int) -> None:
    blocks = blocks_of(open_source("head-on"), count, 0)
    records = [_waypoint_record(path) for _, block in blocks for path in paths_of(block)]
    file.write_bytes(b"".join([struct.pack("<II", count, 2), *records]))


def _waypoint_record(path: Floats) -> bytes:
    north_east_up = path[..., [1, 0, 2]]
    record: bytes = north_east_up[0].astype("<f8").tobytes()
    for seat in range(2):
        rows = np.column_stack([np.arange(len(path)), north_east_up[:, seat]])[1:]
        record += struct.pack("<H", len(rows)) + rows.astype("<f8").tobytes()
    return record
