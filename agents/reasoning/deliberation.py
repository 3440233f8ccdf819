"""The level-K recursion. Each level is one batch: imagine, let the intruders decide, choose."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from tcas_env.arrays import Floats, Records
from tcas_env.model.endings import AcceleratedTiming, Timing
from tcas_env.stopping import stop_if_cancelled

from . import cockpit_estimates, cockpit_worlds
from .choice import choose
from .cockpit_endings import Lines
from .cockpit_records import CockpitViewpoint, CockpitWorlds, Knowledge, Trial
from .lanes import LANES
from .observed_worlds import imagine_observed
from .opponents import seat_opponents
from .privileged_worlds import imagine_privileged
from .records import ImaginedWorld, SequentialViewpoint, Viewpoint
from .screen import ROWS, TRIES
from .sequential_decisions import CHOOSE, IMAGINE, Arrays, arrays_for, run_stages
from .sequential_endings import timing_of
from .workspace import Workspace, this_thread

WORLDS_AT_ONCE = 4096  # few enough for the processor's cache, and enough to hide Python's overhead

_UNWANTED = np.empty((0, 0))


class Deliberation(NamedTuple):
    """What went into one decision."""

    worlds: Records
    candidates: Floats
    utilities: Floats
    welfares_ft: Floats | None = None
    """In the sequential game, by candidate and world."""
    timing: Timing | AcceleratedTiming | None = None


def decide(
    views: Records, options: Records, rules: Records, space: Workspace | None = None
) -> None:
    """Makes the move of every viewpoint, all of which are at level 1 or above."""
    space = space or this_thread.workspace
    at_once = max(WORLDS_AT_ONCE // max(_sizes(options)), 1)
    step: Callable[[Records, Records, Records, Workspace], object] = _one_shot
    if views.ndim == 2:  # a cockpit's, by decision and intruder
        blocks = 2 * at_once // (LANES * views.shape[1])  # its worlds are smaller
        step, at_once = _cockpit, max(blocks, 1) * LANES
    elif views.dtype == SequentialViewpoint.dtype:
        # At level 1 all blocks share one block's worlds, so a batch can be longer.
        blocks = at_once if _are_level_1(views) else at_once // LANES
        step, at_once = _sequential, max(blocks, 1) * LANES
    for first in range(0, len(views), at_once):
        stop_if_cancelled()
        step(views[first : first + at_once], options, rules, space)


def deliberate(views: Records, options: Records, rules: Records) -> Deliberation:
    """`decide` for one viewpoint, with the reasons."""
    if views.dtype == Viewpoint.dtype:
        return Deliberation(*(each[0] for each in _one_shot(views, options, rules, Workspace())))
    view, rule = views.ravel().view(np.recarray)[0], rules.view(np.recarray)[0]
    if views.dtype == CockpitViewpoint.dtype:
        welfares_ft = np.empty((view.candidates + 1, options[0]["samples"]))
        lanes, trials = _cockpit(views, options, rules, Workspace(), welfares_ft)
        real = np.flatnonzero(trials["utility"][: len(welfares_ft), 0] > -np.inf)
        moves, utilities = (trials[name][real, 0].astype(float) for name in ("rate_fps", "utility"))
        worlds, timing = cockpit_worlds.as_states(view, lanes[0, 0]), cockpit_worlds.timing_in(view)
        return Deliberation(worlds, np.outer(moves, (1, 0)), utilities, welfares_ft[real], timing)
    welfares_ft = np.empty((options[0]["candidates"] + 1, options[0]["samples"]))
    lanes, *_, candidates, utilities = _sequential(views, options, rules, Workspace(), welfares_ft)
    worlds, real = ImaginedWorld.zeros(lanes.size), utilities[0] > -np.inf
    for name in ("own", "intruder", "intruder_advisory_fps", "reply_rate_fps"):
        worlds[name] = lanes[name][0, ..., 0]
    estimates = candidates[0, real], utilities[0, real], welfares_ft[real]
    return Deliberation(worlds, *estimates, timing_of(view, rule))


def _sizes(options: Records) -> tuple[int, int]:
    """The numbers of samples and of candidates."""
    return options["samples"].item(), options["candidates"].item()


def _are_level_1(views: Records) -> bool:
    return bool(views["level"].max() == 1)


def _one_shot(
    views: Records, options: Records, rules: Records, space: Workspace
) -> tuple[Records, Floats, Floats]:
    count, (samples, choices) = len(views), _sizes(options)
    worlds = space.array("worlds", ImaginedWorld.dtype, count, samples)
    opponents = space.array("opponents", views.dtype, count * samples)
    if options[0]["privileged"]:
        imagine_privileged(views, options, rules, worlds)
    else:
        imagine_observed(views, options, rules, np.empty(ROWS * TRIES, np.float32), True, worlds)
    if reasoning := seat_opponents(views, worlds, options, rules, opponents):
        decide(opponents[:reasoning], options, rules, space.below)
    candidates, utilities = np.empty((count, choices, 2)), np.empty((count, choices))
    choose(views, worlds, opponents, options, rules, np.empty(choices), candidates, utilities)
    return worlds, candidates, utilities


def _sequential(
    views: Records,
    options: Records,
    rules: Records,
    space: Workspace,
    welfares_ft: Floats = _UNWANTED,
) -> Arrays:
    if _are_level_1(views):
        arrays = arrays_for(views[:LANES], options[0], space)
        run_stages(IMAGINE | CHOOSE, views, options, rules, *arrays, welfares_ft)
        return arrays
    arrays = arrays_for(views, options[0], space)
    if reasoning := run_stages(IMAGINE, views, options, rules, *arrays, welfares_ft):
        decide(arrays.opponents[:reasoning], options, rules, space.below)
    run_stages(CHOOSE, views, options, rules, *arrays, welfares_ft)
    return arrays


def _cockpit(
    views: Records,
    options: Records,
    rules: Records,
    space: Workspace,
    welfares_ft: Floats = _UNWANTED,
) -> tuple[Records, Records]:
    """Returns the worlds of every block, and the candidates of the last."""
    blocks, intruders = -(-len(views) // LANES), views.shape[1]
    samples, candidates = _sizes(options)
    known = space.array("known", Knowledge.dtype, blocks, intruders)
    worlds = space.array("cockpit worlds", CockpitWorlds.dtype, blocks, intruders, samples)
    opponents = space.array("cockpit opponents", views.dtype, worlds.size * LANES)
    noise = np.empty(cockpit_worlds.DRAWS * LANES, np.float32)
    if reasoning := cockpit_worlds.imagine(views, options, rules, known, noise, worlds, opponents):
        decide(opponents[:reasoning].reshape(-1, 1), options, rules, space.below)
    trials = space.array("trials", Trial.dtype, candidates + 1)
    lines = space.array("lines", Lines.dtype, 1)
    cockpit_estimates.choose(
        views, known, worlds, opponents, options, rules, lines, trials, welfares_ft
    )
    return worlds, trials
