"""From real pilots' observations to viewpoints."""

import math
from typing import Any

from tcas_env.arrays import Keys, Records
from tcas_env.model.compiler import batch_kernel, by_record, kernel
from tcas_env.model.kinematics import Aircraft, Move, store

from .opponents import level_0_move
from .records import SequentialViewpoint, Viewpoint


@kernel
def _recall_nothing(view: Viewpoint, seen: Any) -> None:
    pass


@kernel
def _recall_sequence(view: SequentialViewpoint, seen: Any) -> None:
    view.sense, view.is_limit = round(seen.advisory_sense), seen.least_rate_fps == 0
    view.rate_before_fps = seen.rate_before_fps
    view.flown_fps = seen.commanded_rate_fps if seen.has_moved > 0.5 else math.nan
    view.elapsed_steps = round(seen.since_first_advisory_s)


_recall = by_record({Viewpoint: _recall_nothing, SequentialViewpoint: _recall_sequence})


@batch_kernel
def look(
    observations: Records, keys: Keys, level: int, options: Records, rules: Records, views: Records
) -> None:
    """Fills a viewpoint for each unscaled observation. At level 0 that makes the move as well."""
    for row in range(len(views)):
        seen, view = observations[row], views[row]
        own = Aircraft(
            0.0,
            0.0,
            seen.altitude_ft,
            0.0,
            seen.turn_rate_rps,
            seen.vertical_rate_fps,
            seen.speed_fps,
            1.0,
            0.0,
        )
        intruder = Aircraft(
            seen.intruder_ahead_ft,
            seen.intruder_left_ft,
            seen.altitude_ft + seen.intruder_above_ft,
            math.atan2(seen.intruder_heading_sin, seen.intruder_heading_cos),
            seen.intruder_turn_rate_rps,
            seen.intruder_vertical_rate_fps,
            seen.intruder_speed_fps,
            seen.intruder_heading_cos,
            seen.intruder_heading_sin,
        )
        store(view.own, own)
        store(view.intruder, intruder)
        view.advisory_fps, view.advised_turn_rps = seen.advisory_fps, seen.advised_turn_rps
        view.was_first, view.intruder_equipped = seen.was_first > 0.5, seen.intruder_equipped > 0.5
        view.level, view.key, view.worlds, view.fallbacks = level, keys[row], 0, 0
        _recall(view, seen)
        if level == 0:
            advice = Move(seen.advisory_fps, seen.advised_turn_rps)
            view.rate_fps, view.turn_rps = level_0_move(advice, keys[row], options[0], rules[0])
