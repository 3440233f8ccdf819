"""Keyed draws in 32-bit arithmetic, of which AVX2 makes eight at once.

It has no 64-bit multiplication, which `streams.branch` needs. A draw here is still a pure function
of a 64-bit key and an index, so it does not depend on its lane or its batch.
"""

import math

import numpy as np

from tcas_env.arrays import Floats32
from tcas_env.model.compiler import kernel, subroutine
from tcas_env.model.simd import Single, box_muller
from tcas_env.model.streams import Key

from .cockpit_records import KeyLanes
from .lanes import LANES

Word = np.uint32


@kernel
def set_key(keys: KeyLanes, lane: int, key: Key) -> None:
    keys.low[lane], keys.high[lane] = Word(key & Key(0xFFFFFFFF)), Word(key >> Key(32))


@kernel
def _word(keys: KeyLanes, lane: int, index: int) -> Word:
    """Wellons's hash lowbias32 of a counter. The key's halves start the counter and salt the hash.

    Numba widens every result to 64 bits, and the casts let the compiler undo that.
    """
    bits = Word(keys.low[lane] + Word(Word(index) * Word(0x9E3779B9)))
    bits = Word(Word(bits ^ (bits >> Word(16))) * Word(0x7FEB352D))
    bits = Word(bits ^ keys.high[lane])
    bits = Word(Word(bits ^ (bits >> Word(15))) * Word(0x846CA68B))
    return Word(bits ^ (bits >> Word(16)))


@kernel
def lane_uniform(keys: KeyLanes, lane: int, index: int) -> Single:
    """A draw from [0, 1)."""
    return Single(np.int32(_word(keys, lane, index) >> Word(8))) * Single(2.0**-24)


@subroutine
def fill_lane_normals(keys: KeyLanes, first_index: int, out: Floats32) -> None:
    """Fills an even number of rows of LANES with standard normals. Each row takes one index."""
    half = len(out) // 2
    for row in range(half // LANES):
        numbers, angles, index = (
            out[row * LANES :],
            out[half + row * LANES :],
            first_index + 2 * row,
        )
        for lane in range(LANES):
            numbers[lane] = Single(np.int32(_word(keys, lane, index))) + Single(0.5)
        for lane in range(LANES):
            angles[lane] = Single(np.int32(_word(keys, lane, index + 1))) * Single(math.pi / 2**32)
    box_muller(out[:half], out[half:])
