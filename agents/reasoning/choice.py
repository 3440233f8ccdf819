"""Candidates, their estimated utilities in the imagined worlds, and the choice among them."""

import math

from tcas_env.arrays import Floats, Floats32, Records
from tcas_env.model.compiler import batch_kernel, kernel
from tcas_env.model.endings import convergence_of, fly_out, straight_ending_ft
from tcas_env.model.kinematics import Move, held, load
from tcas_env.model.payoff import utility
from tcas_env.model.rules import Rules
from tcas_env.model.streams import Key, branch, uniform

from .records import Draw, PilotOptions, Viewpoint


@batch_kernel
def choose(
    views: Records,
    worlds: Records,
    opponents: Records,
    options: Records,
    rules: Records,
    endings_ft: Floats,
    candidates: Floats,
    utilities: Floats,
) -> None:
    """Makes each viewpoint's move, and leaves its candidates and their utilities behind."""
    for row in range(len(views)):
        view = views[row]
        _collect_replies(view, worlds[row], opponents)
        draw_candidates(view, rules[0], candidates[row])
        _estimate(view, worlds[row], candidates[row], rules[0], endings_ft, utilities[row])
        make_choice(view, candidates[row], utilities[row], options[0])


@kernel
def _collect_replies(view: Viewpoint, worlds: Records, opponents: Records) -> None:
    view.worlds, view.fallbacks = len(worlds), 0
    for sample in range(len(worlds)):
        world = worlds[sample]
        view.fallbacks += world.fallback
        if world.opponent >= 0:
            opponent = opponents[world.opponent]
            world.reply_rate_fps, world.reply_turn_rps = opponent.rate_fps, opponent.turn_rps
            view.worlds += opponent.worlds
            view.fallbacks += opponent.fallbacks


@kernel
def draw_candidates(view: Viewpoint, rules: Rules, out: Floats) -> None:
    """The satisficing distribution is uniform over the moves."""
    key = branch(view.key, Draw.CANDIDATES.value)
    for index in range(len(out)):
        out[index, 0] = rules.max_rate_fps * (2 * uniform(key, 2 * index) - 1)
        out[index, 1] = rules.max_turn_rps * (2 * uniform(key, 2 * index + 1) - 1) * rules.turns


@kernel
def _estimate(
    view: Viewpoint,
    worlds: Records,
    candidates: Floats,
    rules: Rules,
    endings_ft: Floats,
    out: Floats,
) -> None:
    """Each candidate's weighted mean utility, with every candidate flown in the same worlds."""
    advice = Move(view.advisory_fps, view.advised_turn_rps)
    heaviest, total = -math.inf, 0.0
    for sample in range(len(worlds)):
        heaviest = max(heaviest, worlds[sample].log_weight)
    for index in range(len(out)):
        out[index] = 0.0
    for sample in range(len(worlds)):
        world = worlds[sample]
        own, intruder = load(world.own), load(world.intruder)
        reply = Move(world.reply_rate_fps, world.reply_turn_rps)
        weight = 1.0 if world.log_weight == heaviest else math.exp(world.log_weight - heaviest)
        total += weight
        convergence = convergence_of(own, intruder, rules)
        for index in range(len(out)):
            move = Move(candidates[index, 0], candidates[index, 1])
            if convergence.straight:
                endings_ft[index] = straight_ending_ft(convergence, move, reply, rules)
            else:
                endings_ft[index] = fly_out(own, intruder, move, reply, rules.delay_steps, rules)
        # In a loop of their own, the logarithms do not hold up the endings.
        for index in range(len(out)):
            move = Move(candidates[index, 0], candidates[index, 1])
            out[index] += weight * utility(endings_ft[index], move, held(own), advice, rules)
    for index in range(len(out)):
        out[index] /= total


@kernel
def make_choice(
    view: Viewpoint, candidates: Floats, utilities: Floats, options: PilotOptions
) -> None:
    best = chosen_index(view.key, utilities, options)
    view.rate_fps, view.turn_rps = candidates[best, 0], candidates[best, 1]


@kernel
def chosen_index(decision_key: Key, utilities: Floats | Floats32, options: PilotOptions) -> int:
    """The best candidate, or a logit choice: the best after adding Gumbel noise.

    Candidates are independent draws, so to take the first of equals is to break a tie at random.
    """
    key, best, best_score = branch(decision_key, Draw.CHOICE.value), 0, -math.inf
    for index in range(len(utilities)):
        score = utilities[index]
        if options.precision < math.inf:
            score = options.precision * score - math.log(-math.log(uniform(key, index)))
        if score > best_score:
            best, best_score = index, score
    return best
