"""Reads the table between its points, and averages it over a unit's belief (QMDP)."""

import math
from collections.abc import Sequence
from typing import Annotated, NamedTuple

import numpy as np

from tcas_env.arrays import Floats32
from tcas_env.model.compiler import kernel, subroutine
from tcas_env.model.records import Record

from .constants import Constants
from .passing import Passing
from .problem import LEVEL_RATIO, MODES, PAIRS, STORED, miss_place
from .vectors import add_scaled, prefetch_element
from .vertical import Hypotheses

LEAST_WEIGHT = 0.01  # of a pair of modes that is read
SURE_WITHIN_S, SURE_WITHIN_FT = 5.0, 80.0  # one time to go serves, if the others differ so little
RUN = 2 * STORED  # the costs at two neighbouring levels of the probability lie side by side
MOST_POINTS = MODES**2 * 3 * 2**3  # for all pairs of modes, three times to go, and three axes


class Point(Record):
    """Where a state's costs start in the flat table, and where those of its mirror image do."""

    upwards: np.int32
    downwards: np.int32
    weight: np.float32


class Reading(Record):
    """A weighted sum of the table's costs, within one layer and between two levels.

    Its points are listed first and summed later, so that they come from main memory meanwhile.
    """

    upwards: Annotated[Floats32, np.float32, RUN]
    downwards: Annotated[Floats32, np.float32, RUN]  # the same of the mirrored state
    layer: int
    miss_scale: float
    level: int
    upper_weight: float
    lower_weight: float
    weight: float  # of all that has been added
    early_s: float
    late_s: float
    count: int  # of the points that are listed
    points: Annotated[Sequence[Point], Point, MOST_POINTS]


class Geometry(NamedTuple):
    above_ft: float
    own_fps: float
    their_fps: float


@kernel
def start_reading(
    reading: Reading, constants: Constants, tcas_level: int, passing: Passing
) -> None:
    """Costs are linear in the probability between two levels, and from the last down to 0."""
    reading.layer, reading.miss_scale = (
        constants.layers[tcas_level],
        constants.miss_scales[tcas_level],
    )
    reading.early_s = passing.early_s - constants.later_delay_s
    reading.late_s = passing.late_s - constants.later_delay_s
    level, ratio = 0, LEVEL_RATIO * passing.probability  # to the lower level
    while ratio < 1 and level < constants.options.probability_points - 2:
        level, ratio = level + 1, LEVEL_RATIO * ratio
    reading.level, reading.upper_weight = level, max(ratio - 1, 0.0) / (LEVEL_RATIO - 1)
    reading.lower_weight = min(1 - reading.upper_weight, ratio)
    clear_reading(reading)


@kernel
def clear_reading(reading: Reading) -> None:
    reading.weight, reading.count = 0.0, 0


@kernel
def sum_points(reading: Reading, table: Floats32) -> None:
    for index in range(RUN):
        reading.upwards[index] = reading.downwards[index] = 0.0
    for index in range(reading.count):
        point = reading.points[index]
        add_scaled(reading.upwards, table, point.upwards, point.weight, RUN)
        add_scaled(reading.downwards, table, point.downwards, point.weight, RUN)


@kernel
def cost_of(reading: Reading, advisory: int) -> float:
    """The mean cost, once the points have been summed."""
    is_up = advisory < STORED
    sums, at = (reading.upwards, advisory) if is_up else (reading.downwards, advisory - STORED + 1)
    total = reading.upper_weight * sums[at] + reading.lower_weight * sums[at + STORED]
    return float(total / reading.weight)


@kernel
def add_belief(
    reading: Reading, table: Floats32, constants: Constants, own: Hypotheses, theirs: Hypotheses
) -> None:
    """Lists the points of the mean cost over both pilots' modes."""
    for own_mode in range(MODES):
        for their_mode in range(MODES):
            weight = own.weights[own_mode] * theirs.weights[their_mode]
            if weight >= LEAST_WEIGHT:
                ours, other = own.estimates[own_mode], theirs.estimates[their_mode]
                seen = Geometry(other.value - ours.value, ours.rate, other.rate)
                add_state(reading, table, constants, own_mode, their_mode, seen, weight)


@subroutine
def add_state(
    reading: Reading,
    table: Floats32,
    constants: Constants,
    own_mode: int,
    their_mode: int,
    seen: Geometry,
    weight: float,
) -> None:
    """Lists the points of the mean cost over the time to go.

    It reads the nearest time, and is multilinear in the rates and the miss.
    """
    if own_mode < their_mode:  # the intruder's view, upside down
        own_mode, their_mode = their_mode, own_mode
        seen = Geometry(seen.above_ft, -seen.their_fps, -seen.own_fps)
    _, times, _, rates, _, misses, levels, _ = table.shape
    own, own_share = _between(rates // 2 + seen.own_fps / constants.rate_step_fps, rates)
    their, their_share = _between(rates // 2 - seen.their_fps / constants.rate_step_fps, rates)
    closing_fps, points = seen.own_fps - seen.their_fps, rates * rates * misses
    pair = own_mode * (own_mode + 1) // 2 + their_mode
    count, times_s = _times_to_go_s(reading, seen.above_ft, closing_fps)
    reading.weight += weight
    for sample in range(count):
        to_go_s = times_s[sample]
        time = min(max(math.floor(to_go_s / constants.step_s + 0.5), 0), times - 1)
        miss_ft = (seen.above_ft - closing_fps * to_go_s) * reading.miss_scale
        miss, miss_share = _between(miss_place(miss_ft, misses // 2), misses)
        first = ((reading.layer * times + time) * PAIRS + pair) * points
        corner = (own * rates + their) * misses + miss
        upwards = ((first + corner) * levels + reading.level) * STORED
        downwards = ((first + points - 1 - corner) * levels + reading.level) * STORED
        for i in range(2):
            for j in range(2):
                for k in range(2):
                    share = weight / count * (own_share if i else 1 - own_share)
                    share *= their_share if j else 1 - their_share
                    share *= miss_share if k else 1 - miss_share
                    step = ((i * rates + j) * misses + k) * levels * STORED
                    _add_point(reading, table, upwards + step, downwards - step, share)


@kernel
def _add_point(
    reading: Reading, table: Floats32, upwards: int, downwards: int, weight: float
) -> None:
    point = reading.points[reading.count]
    point.upwards, point.downwards = np.int32(upwards), np.int32(downwards)
    point.weight = np.float32(weight)
    reading.count += 1
    for end in (0, RUN - 1):  # a run can lie across two cache lines
        prefetch_element(table, upwards + end)
        prefetch_element(table, downwards + end)


@kernel
def _times_to_go_s(
    reading: Reading, above_ft: float, closing_fps: float
) -> tuple[int, tuple[float, float, float]]:
    """How many times to read: the early one, the late one, and the worst between them."""
    early_s, late_s = reading.early_s, reading.late_s
    if late_s - early_s < SURE_WITHIN_S and (late_s - early_s) * abs(closing_fps) < SURE_WITHIN_FT:
        return 1, ((early_s + late_s) / 2, 0.0, 0.0)
    level_s = above_ft / closing_fps if closing_fps != 0 else 0.0
    return 3, (early_s, min(max(level_s, early_s), late_s), late_s)


@kernel
def _between(place: float, points: int) -> tuple[int, float]:
    """The point below a fractional index, and the weight of the one above. NaN is the first."""
    place = min(place, points - 1.0) if place > 0 else 0.0
    below = min(int(place), points - 2)
    return below, place - below
