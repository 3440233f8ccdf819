"""Mini TCAS: three threat tests, then a sense and a strength (the paper's T).

An advisory is a target vertical rate, or NaN for none. Its sense, which a unit sends to the
intruder as its intent, is 1 for climb, 0 for level off, -1 for descend, or NaN for none.
"""

import math

from tcas_env.model.compiler import kernel
from tcas_env.model.rules import Rules, Thresholds
from tcas_env.model.sensors import Reading

NONE = math.nan


@kernel
def advise(reading: Reading, own_rate_fps: float, intent: float, rules: Rules) -> float:
    """The advisory for a reading, given the intruder's intent."""
    level = level_at(reading.own_altitude_ft, rules)
    if level < 0 or not is_threat(reading, rules.levels[level], rules):
        return NONE
    sense, miss_ft = best_sense(reading, own_rate_fps, intent, rules)
    enough = miss_ft >= rules.levels[level].alim_ft
    return sense * (rules.rate_fps if enough else rules.strong_rate_fps)


@kernel
def level_at(own_altitude_ft: float, rules: Rules) -> int:
    """The row of the table that applies, or -1 where the aircraft is too low for advisories."""
    level = rules.level_count - 1
    while level >= 0 and own_altitude_ft <= rules.levels[level].above_ft:
        level -= 1
    return level


@kernel
def is_threat(reading: Reading, limits: Thresholds, rules: Rules) -> bool:
    return (
        fails_range_test(reading.range_ft, reading.range_rate_fps, limits.dmod_ft, limits.tau_s)
        and fails_altitude_test(reading.relative_altitude_ft, reading.relative_rate_fps, limits)
        and (not rules.separation_test or fails_separation_test(reading, limits, rules))
    )


@kernel
def fails_range_test(range_ft: float, rate_fps: float, dmod_ft: float, tau_s: float) -> bool:
    """Whether the intruder is within DMOD, or closing with a modified tau of at most TAU."""
    return range_ft <= dmod_ft or range_ft**2 - dmod_ft**2 <= -range_ft * rate_fps * tau_s


@kernel
def fails_altitude_test(altitude_ft: float, rate_fps: float, limits: Thresholds) -> bool:
    """Whether the intruder is within ZTHR vertically, or reaches our altitude within TAU."""
    if abs(altitude_ft) <= limits.zthr_ft:
        return True
    return altitude_ft * rate_fps < 0 and abs(altitude_ft) <= abs(rate_fps) * limits.tau_s


@kernel
def fails_separation_test(reading: Reading, limits: Thresholds, rules: Rules) -> bool:
    """Whether the intruder is within ZTHR vertically at some time between the two taus."""
    altitude_ft, rate_fps = reading.relative_altitude_ft, reading.relative_rate_fps
    early_ft = altitude_ft + rate_fps * modified_tau_s(reading, limits)
    late_ft = altitude_ft + rate_fps * true_tau_s(reading, rules)
    return min(early_ft, late_ft) <= limits.zthr_ft and max(early_ft, late_ft) >= -limits.zthr_ft


@kernel
def modified_tau_s(reading: Reading, limits: Thresholds) -> float:
    range_ft, rate_fps = reading.range_ft, reading.range_rate_fps
    if rate_fps >= 0:
        return 0.0
    return max((range_ft**2 - limits.dmod_ft**2) / (-range_ft * rate_fps), 0.0)


@kernel
def true_tau_s(reading: Reading, rules: Rules) -> float:
    if reading.range_rate_fps >= 0:
        return 0.0
    return min(reading.range_ft / -reading.range_rate_fps, rules.look_ahead_s)


@kernel
def best_sense(
    reading: Reading, own_rate_fps: float, intent: float, rules: Rules
) -> tuple[float, float]:
    """The sense with the greatest vertical miss that the intruder has not taken, and that miss."""
    time_s = true_tau_s(reading, rules)
    above_ft = reading.relative_altitude_ft + reading.relative_rate_fps * time_s
    # Inside the assumed delay every sense gives one miss. The tie goes to the sense that leads
    # away from the intruder, and then to levelling off.
    away = -1.0 if above_ft > 0 else 1.0
    best, best_miss_ft = NONE, -1.0
    for sense in (away, 0.0, -away):
        gain_ft = assumed_gain_ft(sense * rules.rate_fps - own_rate_fps, time_s, rules)
        miss_ft = abs(above_ft - gain_ft)
        if sense != intent and miss_ft > best_miss_ft:
            best, best_miss_ft = sense, miss_ft
    return best, best_miss_ft


@kernel
def assumed_gain_ft(change_fps: float, time_s: float, rules: Rules) -> float:
    """The altitude that a change of rate adds by `time_s`, flown as TCAS assumes."""
    flying_s = max(time_s - rules.assumed_delay_s, 0.0)
    reached_fps = min(abs(change_fps), rules.assumed_acceleration_fps2 * flying_s)
    lag_s = reached_fps * (0.5 / rules.assumed_acceleration_fps2)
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
    return new_fps * standing_fps < 0 or abs(new_fps) > abs(standing_fps)
