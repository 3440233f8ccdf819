"""A belief about one aircraft's altitude and rate, and about whether its pilot responds.

It is an interacting multiple model filter: a Kalman filter for each thing that the pilot may be
doing, which are weighted by how well they predict the altitude reports.
"""

import math
from typing import Annotated, TypeAlias

from tcas_env.arrays import Floats
from tcas_env.model.compiler import kernel, subroutine
from tcas_env.model.records import Record
from tcas_env.model.rules import Rules
from tcas_env.units import G_FPS2

from .kalman import Estimate, correct, measurement, predict
from .options import Options
from .problem import FOLLOWING, IGNORING, MODES, WAITING, WAVERING

MANOEUVRING, HYPOTHESES = MODES, MODES + 1  # a pilot who is waiting, while the plan changes rate
NOISES_FPS2 = (1.0, 2.5, 3.5, 1.0, 6.0)  # the random acceleration under each hypothesis
BEGINS_CHANCE, ENDS_CHANCE = 0.02, 0.15  # of such a manoeuvre, in a second
SETTLES_CHANCE = 0.02  # that a pilot who wavers is, from then on, as good as one who ignores
LEAST_CHANCE = 0.01  # of a lapse, so that the filter keeps track of a pilot who defies its model
DELAY_SPREAD_S = 2.0
COMPLIES_WITHIN_FPS = 4.0
LEAST_STEP_FT, LEAST_WEIGHT = 10.0, 1e-9
NEVER_ADVISED = -1.0

Shares: TypeAlias = tuple[float, float, float, float, float]  # one for each hypothesis

# The hypotheses that can have any weight. A kernel is compiled once for each of these.
Live: TypeAlias = tuple[int, ...]
UNADVISED, ALL = (WAITING, MANOEUVRING), tuple(range(HYPOTHESES))


class Command(Record):
    """An advisory, as its pilot is to fly it."""

    sense: float
    least_fps: float
    is_weakened: float  # so that the least rate is to be flown, although a greater one complies


class Hypotheses(Record):
    estimates: Annotated[list[Estimate], Estimate, HYPOTHESES]
    weights: Annotated[Floats, float, HYPOTHESES]


class VerticalBelief(Record):
    now: Hypotheses
    command: Command
    last_command: Command  # which is flown until the pilot's later delay is over
    command_age_s: float
    advised_s: float  # since the first advisory
    planned_fps: float  # the rate before the standing advisory
    predicted_ft: float  # by the unit's tracker


@subroutine
def start_vertical(
    belief: VerticalBelief, altitude_ft: float, rate_fps: float, rules: Rules
) -> None:
    """Starts from the unit's tracker. The rest of a new belief is 0."""
    variance = _report_variance(rules)
    for index in range(HYPOTHESES):
        estimate = belief.now.estimates[index]
        estimate.value, estimate.rate = altitude_ft, rate_fps
        estimate.value_variance, estimate.rate_variance = variance / 2, variance / 10
        estimate.covariance, belief.now.weights[index] = variance / 6, 0.0
    belief.now.weights[WAITING], belief.now.weights[MANOEUVRING] = 0.9, 0.1
    belief.advised_s, belief.planned_fps = NEVER_ADVISED, rate_fps
    belief.predicted_ft = altitude_ft + rate_fps


@kernel
def hear(belief: VerticalBelief, sense: float, least_fps: float) -> None:
    """Notes the advisory that has stood since the last second."""
    command, last = belief.command, belief.last_command
    belief.command_age_s += 1
    belief.advised_s += belief.advised_s != NEVER_ADVISED or sense != 0
    if sense == command.sense and least_fps == command.least_fps:
        return
    last.sense, last.least_fps = command.sense, command.least_fps
    last.is_weakened, belief.command_age_s = command.is_weakened, 0.0
    command.is_weakened = sense == last.sense and least_fps < last.least_fps
    command.sense, command.least_fps = sense, least_fps


@subroutine
def update_vertical(
    belief: VerticalBelief,
    altitude_ft: float,
    rate_fps: float,
    options: Options,
    rules: Rules,
    spare: Hypotheses,
) -> None:
    """Takes in this second's altitude report, which it recovers from the unit's tracker."""
    report_ft = measurement(belief.predicted_ft, altitude_ft, rules.tracking.altitude_gains[0])
    belief.predicted_ft = altitude_ft + rate_fps
    if belief.advised_s == NEVER_ADVISED:
        _update(UNADVISED, belief, report_ft, options, rules, spare)
    else:
        _update(ALL, belief, report_ft, options, rules, spare)


@kernel
def _update(
    live: Live,
    belief: VerticalBelief,
    report_ft: float,
    options: Options,
    rules: Rules,
    spare: Hypotheses,
) -> None:
    _advance(live, belief, belief.now, 0, options, rules, spare)
    total, mean_fps, variance = 0.0, 0.0, _report_variance(rules)
    for index in live:
        if spare.weights[index] > 0:
            estimate = spare.estimates[index]
            precision = 1 / (estimate.value_variance + variance)
            misfit = min((report_ft - estimate.value) ** 2 * precision, 50.0)
            spare.weights[index] *= math.exp(-misfit / 2) * math.sqrt(precision)
            correct(estimate, report_ft, variance)
            total += spare.weights[index]
            mean_fps += spare.weights[index] * estimate.rate
    _copy(live, spare, 1 / total, belief.now)
    is_back = belief.command.sense == 0 and belief.command_age_s > 3 * options.delay_s
    if belief.advised_s < options.delay_s - DELAY_SPREAD_S or is_back:
        belief.planned_fps = mean_fps / total


@subroutine
def foresee(
    belief: VerticalBelief, options: Options, rules: Rules, spare: Hypotheses, out: Hypotheses
) -> None:
    """Each mode's weight and means at the time when a new advisory could first act."""
    _copy(ALL, belief.now, 1.0, out)
    for ahead_s in range(1, rules.later_delay_steps + 1):
        if belief.advised_s == NEVER_ADVISED:
            _look_ahead(UNADVISED, belief, ahead_s, options, rules, spare, out)
        else:
            _look_ahead(ALL, belief, ahead_s, options, rules, spare, out)
    waiting, manoeuvring = out.estimates[WAITING], out.estimates[MANOEUVRING]
    if out.weights[MANOEUVRING] > 0:
        out.weights[WAITING] += out.weights[MANOEUVRING]
        share = out.weights[MANOEUVRING] / out.weights[WAITING]
        waiting.value += share * (manoeuvring.value - waiting.value)
        waiting.rate += share * (manoeuvring.rate - waiting.rate)


@kernel
def mean_of(foreseen: Hypotheses) -> tuple[float, float]:
    """The mean altitude and rate of what `foresee` wrote."""
    altitude_ft = rate_fps = 0.0
    for mode in range(MODES):
        altitude_ft += foreseen.weights[mode] * foreseen.estimates[mode].value
        rate_fps += foreseen.weights[mode] * foreseen.estimates[mode].rate
    return altitude_ft, rate_fps


@kernel
def take_as_ignoring(foreseen: Hypotheses) -> None:
    foreseen.estimates[IGNORING].value, foreseen.estimates[IGNORING].rate = mean_of(foreseen)
    for mode in range(MODES):
        foreseen.weights[mode] = mode == IGNORING


@kernel
def _look_ahead(
    live: Live,
    belief: VerticalBelief,
    ahead_s: int,
    options: Options,
    rules: Rules,
    spare: Hypotheses,
    out: Hypotheses,
) -> None:
    """Advances the weights and means of `out` by a second."""
    _advance(live, belief, out, ahead_s, options, rules, spare)
    for index in live:
        estimate, ahead = out.estimates[index], spare.estimates[index]
        out.weights[index] = spare.weights[index]
        estimate.value, estimate.rate = ahead.value, ahead.rate


@kernel
def _advance(
    live: Live,
    belief: VerticalBelief,
    before: Hypotheses,
    ahead_s: int,
    options: Options,
    rules: Rules,
    after: Hypotheses,
) -> None:
    """The second that ends `ahead_s` from now: the pilot may change mode, and then flies."""
    is_acting = belief.command_age_s + ahead_s >= rules.later_delay_steps
    command = belief.command if is_acting else belief.last_command
    answers = 0.0
    if command.sense * before.estimates[WAITING].rate < command.least_fps - COMPLIES_WITHIN_FPS:
        left_s = options.delay_s + DELAY_SPREAD_S - (belief.advised_s + ahead_s)
        answers = 1 / max(left_s + 1, 1.5) if left_s <= 2 * DELAY_SPREAD_S else 0.0
    for new in live:
        shares = _arrivals(before.weights, new, command.sense != 0, answers, options)
        total = 0.0
        for old in live:
            total += shares[old]
        after.weights[new] = total
        if total < LEAST_WEIGHT:
            after.weights[new], after.estimates[new] = 0.0, before.estimates[new]
            continue
        estimate, change_fps = after.estimates[new], 0.0
        _mix_means(live, before, shares, 1 / total, estimate)
        if ahead_s == 0:  # the table reads only means
            _mix_covariances(live, before, shares, 1 / total, estimate)
        if new == FOLLOWING:
            short_fps = command.least_fps - command.sense * estimate.rate
            most_fps = options.acceleration_g * G_FPS2
            change_fps = min(max(short_fps, -most_fps * command.is_weakened), most_fps)
        predict(estimate, command.sense * change_fps, NOISES_FPS2[new])


@kernel
def _arrivals(
    weights: Floats, new: int, is_advised: bool, answers: float, options: Options
) -> Shares:
    """The weight that passes from each hypothesis to the `new` one in a second."""
    waits, stays, cleared = 1 - answers, 1.0 * is_advised, 1.0 - is_advised
    lapses, resumes = stays * max(options.lapse_chance, LEAST_CHANCE), stays * options.resume_chance
    settles, stirs = (stays - resumes) * SETTLES_CHANCE, stays * BEGINS_CHANCE
    wavers, ignores = answers * (options.wavers + options.opposes), answers * options.ignores
    if new == WAITING:
        chances = waits * (1 - BEGINS_CHANCE), 0.0, 0.0, 0.0, waits * ENDS_CHANCE
    elif new == FOLLOWING:
        follows = answers - wavers - ignores
        chances = follows, stays - lapses, resumes, 0.0, follows
    elif new == WAVERING:
        chances = wavers, lapses, stays - resumes - settles, stirs, wavers
    elif new == IGNORING:
        chances = ignores, 0.0, settles, stays - stirs, ignores
    else:
        chances = waits * BEGINS_CHANCE, cleared, cleared, cleared, waits * (1 - ENDS_CHANCE)
    return (
        chances[0] * weights[0],
        chances[1] * weights[1],
        chances[2] * weights[2],
        chances[3] * weights[3],
        chances[4] * weights[4],
    )


@kernel
def _mix_means(live: Live, parts: Hypotheses, shares: Shares, scale: float, out: Estimate) -> None:
    value = rate = 0.0
    for index in live:
        value += shares[index] * scale * parts.estimates[index].value
        rate += shares[index] * scale * parts.estimates[index].rate
    out.value, out.rate = value, rate


@kernel
def _mix_covariances(
    live: Live, parts: Hypotheses, shares: Shares, scale: float, out: Estimate
) -> None:
    """Those of a mixture, about the means that `out` has."""
    value_variance = covariance = rate_variance = 0.0
    for index in live:
        each, share = parts.estimates[index], shares[index] * scale
        value_off, rate_off = each.value - out.value, each.rate - out.rate
        value_variance += share * (each.value_variance + value_off**2)
        covariance += share * (each.covariance + value_off * rate_off)
        rate_variance += share * (each.rate_variance + rate_off**2)
    out.value_variance, out.rate_variance = value_variance, rate_variance
    out.covariance = covariance


@kernel
def _copy(live: Live, source: Hypotheses, scale: float, out: Hypotheses) -> None:
    for index in live:
        out.weights[index] = source.weights[index] * scale
        out.estimates[index] = source.estimates[index]


@kernel
def _report_variance(rules: Rules) -> float:
    return max(rules.tracking.altitude_step_ft, LEAST_STEP_FT) ** 2 / 12
