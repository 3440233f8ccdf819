"""Keyed randomness: a draw is a pure function of a 64-bit key and an index.

Keys branch from the seed by episode and then by purpose. No draw depends on which others were
made, so results are the same in any order, batch or thread, and a draw that nobody needs is free.
A stream is the SplitMix64 sequence that starts at its key.
"""

import math
from enum import IntEnum
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from tcas_env.arrays import Floats, Ints, Keys
from tcas_env.model.compiler import batch_kernel, kernel, subroutine

Key: TypeAlias = np.uint64


class Purpose(IntEnum):
    """The streams of an episode. Those of a sensor or a pilot branch again, by seat."""

    GEOMETRY = 0
    TCAS_ORDER = 1
    TCAS_SENSOR = 2
    PILOT_SENSOR = 3
    PILOT = 4
    ADVISOR = 5
    PARTNER = 6
    ALTIMETRY = 7
    WEATHER = 8
    WINDOW = 9
    TRAITS = 10


STRIDE = np.uint64(0x9E3779B97F4A7C15)


@kernel
def branch(key: Key, index: int) -> Key:
    """The stream's 64 random bits at `index`, which also serve as the key of a new stream."""
    return scramble(key + np.uint64(index + 1) * STRIDE)


@kernel
def scramble(bits: Key) -> Key:
    """SplitMix64's output function. A stream applies it to a counter that grows by STRIDE."""
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@kernel
def uniform(key: Key, index: int) -> float:
    """A draw from [0, 1)."""
    return float(np.int64(branch(key, index) >> np.uint64(11))) * 2.0**-53


# Marsaglia and Tsang's ziggurat: 256 layers of equal area under the bell curve, widest first.
_TAIL = 3.6541528853610088
_AREA = 0.004928673233974658


def _ziggurat_edges() -> Floats:
    edges = [_AREA / math.exp(-0.5 * _TAIL**2), _TAIL]
    while len(edges) < 256:
        edges.append(math.sqrt(-2 * math.log(_AREA / edges[-1] + math.exp(-0.5 * edges[-1] ** 2))))
    return np.array([*edges, 0.0])


_EDGES = _ziggurat_edges()
_HEIGHTS = np.exp(-0.5 * _EDGES**2)
_WIDTHS = _EDGES * 2.0**-52


@kernel
def _point(bits: Key) -> tuple[Key, float]:
    layer = bits & np.uint64(255)
    return layer, (np.int64(bits) >> 11) * _WIDTHS[layer]


@kernel
def normal(key: Key, index: int) -> float:
    """A standard normal draw."""
    bits = branch(key, index)
    layer, x = _point(bits)
    if abs(x) < _EDGES[layer + np.uint64(1)]:
        return x
    return _normal_at_an_edge(bits)


@subroutine
def _normal_at_an_edge(bits: Key) -> float:
    """The 1.5% of draws that fall where their layer sticks out from under the curve."""
    while True:
        layer, x = _point(bits)
        above = layer + np.uint64(1)
        if abs(x) < _EDGES[above]:
            return x
        if layer == 0:
            while True:
                beyond = -math.log1p(-uniform(bits, 0)) / _TAIL
                if -2 * math.log1p(-uniform(bits, 1)) > beyond * beyond:
                    return math.copysign(_TAIL + beyond, x)
                bits = branch(bits, 2)
        height = _HEIGHTS[layer] + uniform(bits, 0) * (_HEIGHTS[above] - _HEIGHTS[layer])
        if height < math.exp(-0.5 * x * x):
            return x
        bits = branch(bits, 2)


def branches(keys: ArrayLike, indices: ArrayLike) -> Keys:
    """`branch` for arrays, which broadcast against each other."""
    out, children = np.array(keys, Key, order="C"), np.array(indices, np.int64, order="C")
    if children.ndim and children.shape != out.shape:
        parents, given, shape = out, children, np.broadcast(out, children).shape
        out, children = np.empty(shape, Key), np.empty(shape, np.int64)
        out[...], children[...] = parents, given
    _branch_in_place(out.ravel(), children.ravel())
    return out


def seed_keys(seeds: ArrayLike) -> Keys:
    """Unrelated keys from seeds, however alike those are."""
    return branches(seeds, 0)


def episode_keys(seeds: ArrayLike, episodes: ArrayLike) -> Keys:
    """The key from which all streams of an episode branch."""
    return branches(seed_keys(seeds), episodes)


def uniforms(keys: Keys, count: int) -> Floats:
    """The first `count` uniform draws of each stream, a row per key."""
    out = np.empty((len(keys), count))
    _fill_draws(np.array(keys, Key), False, out)
    return out


def normals(keys: Keys, count: int) -> Floats:
    """The first `count` normal draws of each stream. Take uniforms from another branch."""
    out = np.empty((len(keys), count))
    _fill_draws(np.array(keys, Key), True, out)
    return out


@batch_kernel
def _branch_in_place(keys: Keys, indices: Ints) -> None:
    """`indices` has one for each key, or one for all."""
    for row in range(len(keys)):
        keys[row] = branch(keys[row], indices[min(row, len(indices) - 1)])


@batch_kernel
def _fill_draws(keys: Keys, gaussian: bool, out: Floats) -> None:
    for row in range(len(keys)):
        for index in range(out.shape[1]):
            out[row, index] = normal(keys[row], index) if gaussian else uniform(keys[row], index)
