"""The sequential game's choice: each candidate's utility from the present state, lane by lane."""

import math

import numpy as np

from tcas_env.arrays import Floats, Records
from tcas_env.model.compiler import kernel, subroutine
from tcas_env.model.kinematics import Move, load
from tcas_env.model.motion import pair_of
from tcas_env.model.payoff import effort_term, obedience_term
from tcas_env.model.rules import Rules
from tcas_env.model.separation import abeam_s

from . import sequential_endings as endings
from .choice import draw_candidates, make_choice
from .lanes import LANES, CandidateLanes, LineLanes, WorkLanes, WorldLanes
from .records import PilotOptions, SequentialViewpoint
from .sequential_endings import Delay, Effect, Line

MOST_FACTORS = 40  # whose product cannot overflow


@kernel
def choose(
    views: Records,
    worlds: Records,
    opponents: Records,
    options: PilotOptions,
    rules: Records,
    work: WorkLanes,
    tried: Records,
    out: tuple[Floats, Floats, Floats],
) -> None:
    """Makes the moves of up to LANES viewpoints. The last candidate is the move being flown.

    `out` gets each lane's candidates, their utilities, and the first lane's welfares if they fit.
    """
    candidates, utilities, welfares_ft = out
    power = 1.0 if len(worlds) <= MOST_FACTORS else 1 / len(worlds)
    for lane in range(len(views)):
        _collect_replies(views[lane], worlds, lane, opponents)
        _prepare(views[lane], lane, rules[0], candidates[lane], work, tried)
    for sample in range(len(worlds)):
        _end_world(views, worlds[sample], rules, work, tried)
        for index in range(len(tried)):
            _multiply(tried[index], len(views), rules[0].delta_ft, power)
        for index in range(len(welfares_ft)):
            welfares_ft[index, sample] = tried[index].welfare_ft[0]
    for lane in range(len(views)):
        view, moves = views[lane], candidates[lane]
        _estimate(view, moves, tried, lane, power * len(worlds), rules[0], utilities[lane])
        make_choice(view, moves, utilities[lane], options)


@kernel
def _collect_replies(
    view: SequentialViewpoint, worlds: Records, lane: int, opponents: Records
) -> None:
    view.worlds, view.fallbacks = len(worlds), 0
    for sample in range(len(worlds) * (view.level > 1)):
        row = worlds[sample].opponent[lane]
        if row >= 0:
            worlds[sample].reply_rate_fps[lane] = opponents[row].rate_fps
            view.worlds += opponents[row].worlds


@kernel
def _prepare(
    view: SequentialViewpoint,
    lane: int,
    rules: Rules,
    candidates: Floats,
    work: WorkLanes,
    tried: Records,
) -> None:
    """Draws a viewpoint's candidates, and puts them and its delay into its lane."""
    draw_candidates(view, rules, candidates)
    candidates[-1, 0], candidates[-1, 1] = view.flown_fps, 0.0
    last = len(tried) - 1 - math.isnan(view.flown_fps)
    for index in range(len(tried)):
        tried[index].rate_fps[lane] = candidates[min(index, last), 0]
        tried[index].product[lane] = 1.0
    at = work.delay[:, lane]
    at[0], at[1], at[2], at[3] = endings.delay_of(endings.timing_of(view, rules), rules)


@kernel
def _end_world(
    views: Records, world: WorldLanes, rules: Records, work: WorkLanes, tried: Records
) -> None:
    """Each candidate's welfare in one world. Most pass on a line, and the rest are flown."""
    lines = work.lines
    _find_lines(world, rules[0], work, lines)
    for lane in range(len(views)):
        at = lines.effect[:, lane]
        at[0], at[1], at[2] = endings.effect_at(work.closest_s[lane], rules[0])
        lines.reply_fps[lane], lines.total_ft[lane] = world.reply_rate_fps[lane], 0
    for index in range(len(tried)):
        _pass_on_lines(lines, tried[index])
    for lane in range(len(views)):
        if math.isnan(lines.total_ft[lane]):
            _fly_the_rest(views[lane], world, lane, rules, tried)


@subroutine
def _find_lines(world: WorldLanes, rules: Rules, work: WorkLanes, out: LineLanes) -> None:
    for lane in range(LANES):
        own, intruder = load(world.own[:, lane]), load(world.intruder[:, lane])
        row, at = work.delay[:, lane], out.line[:, lane]
        delay = Delay(row[0], row[1], row[2], row[3])
        line, work.closest_s[lane] = endings.line_of(own, intruder, delay, rules)
        at[0], at[1], at[2], at[3], at[4], at[5], at[6] = line


@subroutine
def _pass_on_lines(lines: LineLanes, candidate: CandidateLanes) -> None:
    for lane in range(LANES):
        at, row = lines.line[:, lane], lines.effect[:, lane]
        line = Line(at[0], at[1], at[2], at[3], at[4], at[5], at[6])
        final_fps = lines.reply_fps[lane] - candidate.rate_fps[lane]
        welfare_ft = endings.on_line_ft(line, Effect(row[0], row[1], row[2]), final_fps)
        candidate.welfare_ft[lane] = welfare_ft
        lines.total_ft[lane] += welfare_ft


@subroutine
def _fly_the_rest(
    view: SequentialViewpoint, world: WorldLanes, lane: int, rules: Records, tried: Records
) -> None:
    own, intruder = load(world.own[:, lane]), load(world.intruder[:, lane])
    wait = endings.wait_in(own, intruder, endings.timing_of(view, rules[0]), rules[0])
    reply = Move(world.reply_rate_fps[lane], 0.0)
    for index in range(len(tried) - math.isnan(view.flown_fps)):
        if math.isnan(tried[index].welfare_ft[lane]):
            move = Move(np.float64(tried[index].rate_fps[lane]), 0.0)
            tried[index].welfare_ft[lane] = endings.flown_ft(wait, move, reply, rules[1])


@kernel
def _multiply(candidate: CandidateLanes, count: int, delta_ft: float, power: float) -> None:
    """Takes a world into the product. With many worlds it takes a root, against overflow."""
    if power == 1:
        for lane in range(count):
            candidate.product[lane] *= delta_ft + candidate.welfare_ft[lane]
    else:
        for lane in range(count):
            candidate.product[lane] *= math.pow(delta_ft + candidate.welfare_ft[lane], power)


@kernel
def _estimate(
    view: SequentialViewpoint,
    candidates: Floats,
    tried: Records,
    lane: int,
    factors: float,
    rules: Rules,
    out: Floats,
) -> None:
    """Each candidate's mean utility."""
    before, target = Move(view.rate_before_fps, 0.0), Move(view.advisory_fps, 0.0)
    share, out[-1] = share_left(view, rules), -math.inf
    count = len(out) - math.isnan(view.flown_fps)
    for index in range(count):
        out[index] = math.log(tried[index].product[lane]) / factors
    for index in range(count):
        move = Move(candidates[index, 0], 0.0)
        costs = effort_term(move, before, rules) + obedience_term(move, target, rules)
        out[index] = rules.safety * out[index] + share * costs


@kernel
def share_left(view: SequentialViewpoint, rules: Rules) -> float:
    """The share of the time from the first advisory to the closest approach that is to come."""
    _, _, offset, velocity = pair_of(load(view.own), load(view.intruder))
    left_s = min(max(abeam_s(offset, velocity), 1.0), rules.look_ahead_s)
    return left_s / (left_s + view.elapsed_steps)
