"""One level of the sequential game's recursion, in blocks of LANES decisions."""

from typing import NamedTuple

import numpy as np

from tcas_env.arrays import Floats, Floats32, Records
from tcas_env.model.compiler import batch_kernel

from .lanes import LANES, CandidateLanes, WorkLanes, WorldLanes
from .sequential_estimates import choose
from .sequential_worlds import DRAWS, imagine
from .workspace import Workspace

IMAGINE, CHOOSE = 1, 2


class Arrays(NamedTuple):
    """All that a level writes. From `work` on, every block reuses the same rows."""

    worlds: Records
    opponents: Records
    work: Records
    noise: Floats32
    tried: Records
    candidates: Floats
    utilities: Floats


def arrays_for(views: Records, options: Records, space: Workspace) -> Arrays:
    """Room for the worlds of all these viewpoints."""
    samples, choices = int(options["samples"]), int(options["candidates"]) + 1
    return Arrays(
        space.array("worlds", WorldLanes.dtype, -(-len(views) // LANES), samples),
        space.array("opponents", views.dtype, len(views) * samples),
        space.array("work", WorkLanes.dtype, 1),
        np.empty(samples * DRAWS * LANES, np.float32),
        CandidateLanes.zeros(choices),
        np.empty((LANES, choices, 2)),
        np.empty((LANES, choices)),
    )


@batch_kernel
def run_stages(
    stages: int,
    views: Records,
    options: Records,
    rules: Records,
    worlds: Records,
    opponents: Records,
    work: Records,
    noise: Floats32,
    tried: Records,
    candidates: Floats,
    utilities: Floats,
    welfares_ft: Floats,
) -> int:
    """Runs IMAGINE, CHOOSE or both, and returns the number of intruders who have to reason.

    At level 1 no intruder reasons, so both stages can run in one call, in one block of worlds.
    """
    count = 0
    for first in range(0, len(views), LANES):
        some, block = views[first : first + LANES], worlds[first // LANES % len(worlds)]
        if stages & IMAGINE:
            count = imagine(some, options[0], rules[0], work[0], noise, block, opponents, count)
        if stages & CHOOSE:
            out = candidates, utilities, welfares_ft
            choose(some, block, opponents, options[0], rules, work[0], tried, out)
    return count
