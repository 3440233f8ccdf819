"""Sines and normal draws as plain arithmetic, which the compiler can do for many values at once.

A call into the C library, or a branch that it cannot turn into a selection, keeps a loop scalar.
"""

import math
from typing import Any

import numpy as np

from tcas_env.arrays import Floats32, Keys
from tcas_env.model.compiler import kernel, subroutine
from tcas_env.model.streams import STRIDE, Key, branch, scramble

Single = np.float32

# Taylor series in x^2, highest power first: cos(x), sin(x) / x and 2 atanh(x) / x.
_COS = tuple((-1) ** n / math.factorial(2 * n) for n in range(8, -1, -1))
_SIN = tuple((-1) ** n / math.factorial(2 * n + 1) for n in range(7, -1, -1))
_COS_32, _SIN_32 = tuple(map(Single, _COS[-7:])), tuple(map(Single, _SIN[-6:]))
_ATANH_32 = tuple(Single(2 / (2 * n + 1)) for n in range(3, -1, -1))


@kernel
def _series(coefficients: Any, x: Any) -> Any:
    total, square = coefficients[0], x * x
    for index in range(1, len(coefficients)):
        total = total * square + coefficients[index]
    return total


@kernel
def cos_sin(angle: float) -> tuple[float, float]:
    """Equal to `math.cos` and `math.sin`, to within 1e-14 for angles of a few turns."""
    quarter = 0.25 * (angle - math.tau * np.rint(angle * (1 / math.tau)))
    cos, sin = _series(_COS, quarter), quarter * _series(_SIN, quarter)
    cos, sin = 1 - 2 * sin * sin, 2 * sin * cos
    return 1 - 2 * sin * sin, 2 * sin * cos


@kernel
def single_cos_sin(angle: Single) -> tuple[Single, Single]:
    """The same in single precision, for an angle within a quarter turn of zero."""
    return _series(_COS_32, angle), angle * _series(_SIN_32, angle)


@subroutine
def fill_normals(key: Key, out: Floats32) -> None:
    """Fills an array of even length with standard normals, by Box and Muller's transform.

    They are good to single precision and reach 6.5 standard deviations.
    """
    half = len(out) // 2
    first, second = out[:half], out[half:]
    for index in range(half):
        key += STRIDE  # equal to `branch(key, index)`, with one multiplication less
        first[index], second[index] = _uniform_pair(scramble(key))
    box_muller(first, second)


@kernel
def fill_normal_lanes(keys: Keys, out: Floats32) -> None:
    """`fill_normals` for several keys. Draw i of key k goes to `out[i * len(keys) + k]`."""
    half = len(out) // 2
    for index in range(half // len(keys)):
        first, second = out[index * len(keys) :], out[half + index * len(keys) :]
        for lane in range(len(keys)):
            first[lane], second[lane] = _uniform_pair(branch(keys[lane], index))
    box_muller(out[:half], out[half:])


@kernel
def five_draws(
    noise: Floats32, row: int, lane: int, lanes: int
) -> tuple[float, float, float, float, float]:
    """A lane's draws from five consecutive rows, each `lanes` long."""
    return (
        np.float64(noise[row * lanes + lane]),
        np.float64(noise[(row + 1) * lanes + lane]),
        np.float64(noise[(row + 2) * lanes + lane]),
        np.float64(noise[(row + 3) * lanes + lane]),
        np.float64(noise[(row + 4) * lanes + lane]),
    )


@kernel
def _uniform_pair(bits: Key) -> tuple[Single, Single]:
    """A number within 2^31 of zero, and an angle within a quarter turn of zero."""
    number = Single(np.int32(bits >> np.uint64(32))) + Single(0.5)
    return number, Single(np.int32(bits)) * Single(math.pi * 2.0**-32)


@subroutine
def box_muller(first: Floats32, second: Floats32) -> None:
    """Turns numbers within 2^31 of zero, and angles within a quarter turn, into normal draws."""
    # Two short loops overlap in the processor better than one long chain does.
    half = len(first)
    for index in range(half):
        radius = np.sqrt(Single(-2) * single_log(abs(first[index]) * Single(2.0**-31)))
        first[index] = np.copysign(radius, first[index])  # so half a turn of angles is enough
    for index in range(half):
        radius, angle = first[index], second[index]
        first[index] = radius * _series(_COS_32, angle)
        second[index] = radius * angle * _series(_SIN_32, angle)


@kernel
def single_log(x: Single) -> Any:
    """The natural logarithm: x is split into a power of 2 and a factor between 0.71 and 1.41."""
    bits = np.float32(x).view(np.int32)
    exponent = np.int32(np.int32(bits - 0x3F3504F3) >> 23)
    factor = np.int32(bits - (exponent << 23)).view(np.float32)
    ratio = (factor - Single(1)) / (factor + Single(1))
    return Single(exponent) * Single(math.log(2)) + ratio * _series(_ATANH_32, ratio)
