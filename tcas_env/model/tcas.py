"""Mini TCAS: three threat tests, then a sense and a strength (the paper's T).

An advisory is a target vertical rate, or NaN for none. Its sense, which a unit sends to the
intruder as its intent, is 1 for climb, 0 for level off, -1 for descend, or NaN for none.

The tests are joined by `&` and `|`, which do not branch, so that a pilot's imagination can run
many units at once.
"""

import math

from tcas_env.model.compiler import kernel
from tcas_env.model.rules import Rules, TcasIIRules, Thresholds
from tcas_env.model.sensors import Reading

NONE = math.nan


@kernel
def advise(reading: Reading, own_rate_fps: float, intent: float, rules: Rules) -> float:
    """The advisory for a reading, given the intruder's intent."""
    level = level_at(reading.own_altitude_ft, rules)
    if level < 0:
        return NONE
    limits = rules.levels[level]
    # The range test is the cheapest, and rules out most readings.
    if not (is_within_range(reading, limits) and is_threat(reading, limits, rules)):
        return NONE
    return resolution_fps(reading, own_rate_fps, intent, limits, rules)


@kernel
def level_at(own_altitude_ft: float, rules: Rules | TcasIIRules) -> int:
    """The row of the table that applies, or -1 where the aircraft is too low for advisories."""
    level = rules.level_count - 1
    while level >= 0 and own_altitude_ft <= rules.levels[level].above_ft:
        level -= 1
    return level


@kernel
def is_threat(reading: Reading, limits: Thresholds, rules: Rules) -> bool:
    return (
        is_within_range(reading, limits)
        & is_within_altitude(reading, limits, limits.tau_s)
        & (will_be_within_altitude(reading, limits, rules) | (not rules.separation_test))
    )


@kernel
def is_within_range(reading: Reading, limits: Thresholds) -> bool:
    """Whether the intruder is within DMOD, or closing with a modified tau of at most TAU."""
    range_ft, closing_fps = reading.range_ft, max(-reading.range_rate_fps, 0.0)
    return range_ft**2 - limits.dmod_ft**2 <= range_ft * closing_fps * limits.tau_s


@kernel
def is_within_altitude(reading: Reading, limits: Thresholds, tau_s: float) -> bool:
    """Whether the intruder is within ZTHR vertically, or reaches our altitude within `tau_s`."""
    altitude_ft, rate_fps = reading.relative_altitude_ft, reading.relative_rate_fps
    converging = altitude_ft * rate_fps < 0
    soon = abs(altitude_ft) <= abs(rate_fps) * tau_s
    return (abs(altitude_ft) <= limits.zthr_ft) | (converging & soon)


@kernel
def will_be_within_altitude(reading: Reading, limits: Thresholds, rules: Rules) -> bool:
    """Whether the intruder is within ZTHR vertically at some time between the two taus."""
    altitude_ft, rate_fps = reading.relative_altitude_ft, reading.relative_rate_fps
    early_ft = altitude_ft + rate_fps * modified_tau_s(reading, limits)
    late_ft = altitude_ft + rate_fps * true_tau_s(reading, rules)
    return (min(early_ft, late_ft) <= limits.zthr_ft) & (max(early_ft, late_ft) >= -limits.zthr_ft)


@kernel
def modified_tau_s(reading: Reading, limits: Thresholds) -> float:
    range_ft, rate_fps = reading.range_ft, reading.range_rate_fps
    outside_ft2 = max(range_ft**2 - limits.dmod_ft**2, 0.0)
    return outside_ft2 / (-range_ft * rate_fps) if rate_fps < 0 else 0.0


@kernel
def true_tau_s(reading: Reading, rules: Rules) -> float:
    range_ft, rate_fps = reading.range_ft, reading.range_rate_fps
    return min(range_ft / -rate_fps if rate_fps < 0 else 0.0, rules.look_ahead_s)


@kernel
def resolution_fps(
    reading: Reading, own_rate_fps: float, intent: float, limits: Thresholds, rules: Rules
) -> float:
    """Of the senses that the intruder has left, the one that misses most, at its strength."""
    time_s = true_tau_s(reading, rules)
    above_ft = reading.relative_altitude_ft + reading.relative_rate_fps * time_s
    # Inside the assumed delay every sense gives one miss. The tie goes to the sense that leads
    # away from the intruder, and then to levelling off.
    away = -1.0 if above_ft > 0 else 1.0
    best, best_miss_ft = NONE, -1.0
    for sense in (away, 0.0, -away):
        change_fps, flying_s = sense * rules.rate_fps - own_rate_fps, time_s - rules.assumed_delay_s
        gain_ft = assumed_gain_ft(change_fps, flying_s, rules.assumed_acceleration_fps2)
        miss_ft = abs(above_ft - gain_ft)
        if (sense != intent) & (miss_ft > best_miss_ft):
            best, best_miss_ft = sense, miss_ft
    usual_fps, strong_fps = rules.rate_fps, rules.strong_rate_fps
    return best * (usual_fps if best_miss_ft >= limits.alim_ft else strong_fps)


@kernel
def assumed_gain_ft(change_fps: float, flying_s: float, acceleration_fps2: float) -> float:
    """The altitude that a change of rate has added `flying_s` after it began, as TCAS assumes."""
    flying_s = max(flying_s, 0.0)
    reached_fps = min(abs(change_fps), acceleration_fps2 * flying_s)
    lag_s = reached_fps * (0.5 / acceleration_fps2)
    return math.copysign(reached_fps * (flying_s - lag_s), change_fps)


@kernel
def sense_of(advisory_fps: float) -> float:
    """The intent that goes with an advisory."""
    if advisory_fps > 0:
        return 1.0
    return -1.0 if advisory_fps < 0 else advisory_fps


@kernel
def revises(new_fps: float, standing_fps: float) -> bool:
    """Whether an advisory would reverse or strengthen the standing one."""
    return (new_fps * standing_fps < 0) | (abs(new_fps) > abs(standing_fps))
