"""A second of one unit against one intruder: it updates its belief, and prices each advisory.

The table knows nothing of coordination, of the limit of one reversal, or of flight plans. They are
costs that are added here. None is negative, so a distant intruder's costs bound all others'.
"""

import numpy as np

from tcas_env.arrays import Floats, Floats32, Ints, Records
from tcas_env.model.compiler import batch_kernel, kernel
from tcas_env.model.records import Record, prefetch
from tcas_env.model.rules import Rules
from tcas_env.model.sequential.advisories import (
    LIMIT,
    STRONG,
    USUAL,
    Advisory,
    advisory_at,
    allowed,
    index_of,
)
from tcas_env.model.sequential.tracks import UnitObservation
from tcas_env.model.tcas import level_at
from tcas_env.units import G_FPS2

from .constants import Constants
from .horizontal import HorizontalBelief, start_horizontal, update_horizontal
from .lookup import (
    Geometry,
    Reading,
    add_belief,
    add_state,
    clear_reading,
    cost_of,
    start_reading,
    sum_points,
)
from .options import Options
from .passing import Activations, Passing, passing_of
from .problem import GREATEST_MISS_FT, WAITING
from .vertical import (
    Hypotheses,
    VerticalBelief,
    foresee,
    hear,
    mean_of,
    start_vertical,
    take_as_ignoring,
    update_vertical,
)

CLASH_COST, SECOND_REVERSAL_COST, FLICKER_COST = 8.0, 4.0, 2.0
STEADY_S = 5  # no advisory is weakened or cleared sooner, so that advisories do not flicker
SILENT_AFTER_S = 2  # an intruder that has announced no sense by then is taken not to respond
JOINING_SHARE = 0.4  # of an alert's cost, which is waived if the intruder has just been alerted
LEAST_PROBABILITY = 1e-4
DISTANT_FT, DISTANT_S = 6_000.0, 55.0
BLOCK = 16  # units whose workspaces, memories and points of the table stay in the fastest caches


class UnitMemory(Record):
    """Every field is a float, so that the engine keeps it as a row of numbers. It starts at 0."""

    has_started: float
    horizontal: HorizontalBelief
    own: VerticalBelief
    intruder: VerticalBelief

    # The latest `Passing`, which is 0 for a distant intruder.
    probability: float
    early_s: float
    median_s: float
    late_s: float

    sense_age_s: float  # since the sense that stands was first seen
    heard_age_s: float  # the same for the intruder's
    has_reversed: float
    threat_s: float  # for which this intruder alone has needed an advisory


class Workspace(Record):
    activations: Activations
    own: Hypotheses
    intruder: Hypotheses
    spare: Hypotheses
    reading: Reading


@batch_kernel
def price_advisories(
    observations: Records,
    memories: Records,
    rows: Ints,
    table: Floats32,
    packed_constants: Records,
    packed_rules: Records,
    workspaces: Records,
    costs: Floats,
    choices: Ints,
) -> None:
    """Updates `memories[rows]`, and writes their costs and the cheapest advisory that is allowed.

    Each stage waits for the one before. So it is done for a block of units, each with a workspace,
    and the processor works on one unit while it waits for another.
    """
    constants, rules = packed_constants[0], packed_rules[0]
    for first in range(0, len(rows), BLOCK):
        block = range(first, min(first + BLOCK, len(rows)))
        for at in block:
            seen, memory, work = observations[at], memories[rows[at]], workspaces[at - first]
            _observe(memory, seen, constants, rules, work)
        for at in block:
            seen, memory, work = observations[at], memories[rows[at]], workspaces[at - first]
            _estimate_passing(memory, seen, constants, work)
            if at + BLOCK < len(rows):
                prefetch(memories[rows[at + BLOCK]], 0, memories.itemsize)
        for at in block:
            seen, memory, work = observations[at], memories[rows[at]], workspaces[at - first]
            if _is_in_table(memory, constants):
                _look_up(memory, seen, table, constants, rules, work)
        for at in block:
            seen, memory, work = observations[at], memories[rows[at]], workspaces[at - first]
            out, standing = costs[at], _standing(seen, rules)
            for index in range(len(out)):
                out[index] = constants.advisory_costs[index_of(standing), index]
            _add_flicker_costs(memory, seen, standing, out)
            if _is_in_table(memory, constants):
                _add_threat_costs(memory, seen, standing, table, constants, work, out)
            _add_coordination_costs(memory, seen, out)
            choices[at] = _cheapest(out, seen)
            memory.threat_s = (memory.threat_s + 1) * (choices[at] != 0)


@kernel
def _standing(seen: UnitObservation, rules: Rules) -> Advisory:
    is_strong = seen.least_rate_fps > rules.rate_fps + 1e-3
    strength = STRONG if is_strong else USUAL if seen.least_rate_fps > 0 else LIMIT
    return Advisory(int(seen.advisory_sense), strength)


@kernel
def _observe(
    memory: UnitMemory, seen: UnitObservation, constants: Constants, rules: Rules, work: Workspace
) -> None:
    own, intruder, options = memory.own, memory.intruder, constants.options
    sense, heard = seen.advisory_sense, seen.intruder_sense
    memory.has_reversed = sense != 0 and (memory.has_reversed or sense == -own.command.sense)
    memory.sense_age_s = (memory.sense_age_s + 1) * (sense == own.command.sense)
    memory.heard_age_s = (memory.heard_age_s + 1) * (heard == intruder.command.sense)
    their_ft, their_fps = seen.altitude_ft + seen.intruder_above_ft, seen.intruder_vertical_rate_fps
    if not memory.has_started:
        memory.has_started = True
        start_horizontal(memory.horizontal, seen, constants.tracker_covariances, rules.tracking)
        start_vertical(own, seen.altitude_ft, seen.vertical_rate_fps, rules)
        start_vertical(intruder, their_ft, their_fps, rules)
        return
    hear(own, sense, seen.least_rate_fps)
    # Coordination sends only the sense. The intruder's strength is taken to be the same as ours.
    their_least_fps = seen.least_rate_fps if sense != 0 else intruder.command.least_fps
    is_first = heard != 0 and sense == 0 and intruder.command.sense == 0
    hear(intruder, heard, rules.rate_fps if is_first else their_least_fps * (heard != 0))
    update_horizontal(memory.horizontal, seen, rules.tracking)
    update_vertical(own, seen.altitude_ft, seen.vertical_rate_fps, options, rules, work.spare)
    update_vertical(intruder, their_ft, their_fps, options, rules, work.spare)


@kernel
def _is_distant(seen: UnitObservation) -> bool:
    """Whether the intruder stays far away for longer than the table looks ahead."""
    rising_fps = seen.intruder_vertical_rate_fps - seen.vertical_rate_fps
    now_ft, then_ft = seen.intruder_above_ft, seen.intruder_above_ft + rising_fps * DISTANT_S
    is_apart = max(min(now_ft, then_ft), -max(now_ft, then_ft)) > GREATEST_MISS_FT
    is_far = seen.range_ft > max(DISTANT_FT, -DISTANT_S * seen.range_rate_fps)
    return is_far or (is_apart and seen.advisory_sense == 0)


@kernel
def _estimate_passing(
    memory: UnitMemory, seen: UnitObservation, constants: Constants, work: Workspace
) -> None:
    passing = Passing(0.0, 0.0, 0.0, 0.0)
    if not _is_distant(seen):
        passing = passing_of(memory.horizontal, constants.network, work.activations)
    memory.probability, memory.early_s, memory.median_s, memory.late_s = passing


@kernel
def _is_in_table(memory: UnitMemory, constants: Constants) -> bool:
    """False if a close pass is too unlikely, or too far ahead, to cost anything."""
    is_later = memory.early_s - constants.later_delay_s > constants.options.horizon_s
    return not (memory.probability < LEAST_PROBABILITY or is_later)


@kernel
def _look_up(
    memory: UnitMemory,
    seen: UnitObservation,
    table: Floats32,
    constants: Constants,
    rules: Rules,
    work: Workspace,
) -> None:
    """Lists the table's points for the belief at the time when a new advisory could first act."""
    passing = Passing(memory.probability, memory.early_s, memory.median_s, memory.late_s)
    start_reading(work.reading, constants, max(level_at(seen.altitude_ft, rules), 0), passing)
    foresee(memory.own, constants.options, rules, work.spare, work.own)
    foresee(memory.intruder, constants.options, rules, work.spare, work.intruder)
    if seen.intruder_sense == 0 and seen.advisory_sense != 0 and memory.threat_s > SILENT_AFTER_S:
        take_as_ignoring(work.intruder)
    add_belief(work.reading, table, constants, work.own, work.intruder)


@kernel
def _add_flicker_costs(
    memory: UnitMemory, seen: UnitObservation, standing: Advisory, costs: Floats
) -> None:
    is_new = standing.sense != 0 and seen.since_advisory_s < STEADY_S - 0.5
    if is_new and memory.threat_s > 0 and not _is_distant(seen):
        for index in range(len(costs)):
            new = advisory_at(index)
            is_weaker = new.sense == standing.sense and new.strength < standing.strength
            costs[index] += FLICKER_COST * (is_weaker or new.sense == 0)


@kernel
def _add_threat_costs(
    memory: UnitMemory,
    seen: UnitObservation,
    standing: Advisory,
    table: Floats32,
    constants: Constants,
    work: Workspace,
    costs: Floats,
) -> None:
    """Adds the table's costs at the points that `_look_up` listed."""
    options, reading = constants.options, work.reading
    sum_points(reading, table)
    factors, unadvised = constants.risk_factors[index_of(standing)], cost_of(reading, 0)
    for index in range(1, len(costs)):
        costs[index] += factors[index] * cost_of(reading, index)
    if standing.sense != 0:
        unadvised = max(unadvised, _resumed_cost(memory, table, constants, work))
        unadvised *= factors[0] if memory.threat_s > 0 else 1.0
    elif seen.intruder_sense != 0 and memory.heard_age_s < memory.sense_age_s:
        unadvised += JOINING_SHARE * options.alert_cost
    costs[0] += unadvised


@kernel
def _resumed_cost(
    memory: UnitMemory, table: Floats32, constants: Constants, work: Workspace
) -> float:
    """The cost of clearing, if both aircraft go back to the rates that they had before."""
    own_ft, own_fps = _back_on_plan(memory.own, work.own, constants.options)
    their_ft, their_fps = _back_on_plan(memory.intruder, work.intruder, constants.options)
    seen = Geometry(their_ft - own_ft, own_fps, their_fps)
    clear_reading(work.reading)
    add_state(work.reading, table, constants, WAITING, WAITING, seen, 1.0)
    sum_points(work.reading, table)
    return cost_of(work.reading, 0)


@kernel
def _back_on_plan(
    belief: VerticalBelief, foreseen: Hypotheses, options: Options
) -> tuple[float, float]:
    """The altitude and rate of the steady flight that an aircraft joins when it is cleared."""
    altitude_ft, rate_fps = mean_of(foreseen)
    if belief.command.sense == 0:
        return altitude_ft, rate_fps
    extra_fps = rate_fps - belief.planned_fps
    extra_ft = extra_fps * abs(extra_fps) / (2 * options.acceleration_g * G_FPS2)
    return altitude_ft + extra_ft, belief.planned_fps


@kernel
def _add_coordination_costs(memory: UnitMemory, seen: UnitObservation, costs: Floats) -> None:
    """A unit does not know its seat, so in a clash the newer sense wins, for one second.

    If the intruder has not followed a reversal by then, it never will, and own unit gives way.
    """
    sense, heard = seen.advisory_sense, seen.intruder_sense
    has_just_reversed = memory.sense_age_s == 0 and memory.heard_age_s > 0
    must_differ = heard != 0 and (sense == 0 or (sense == heard and not has_just_reversed))
    for index in range(1, len(costs)):
        new_sense = advisory_at(index).sense
        if must_differ:
            costs[index] += CLASH_COST * (new_sense == heard)
        elif memory.has_reversed and memory.threat_s > 0:
            costs[index] += SECOND_REVERSAL_COST * (new_sense == -sense)


@kernel
def _cheapest(costs: Floats, seen: UnitObservation) -> int:
    best, height_ft = 0, np.rint(seen.radio_altitude_ft)
    for index in range(1, len(costs)):
        if costs[index] < costs[best]:
            kept = allowed(advisory_at(index), height_ft, seen.advisory_sense == 0)
            best = index if index_of(kept) == index else best
    return best
