from itertools import chain, combinations

import numpy as np
import pytest

from tcas_env import Model, evaluate
from tcas_env.engine.advisor_inputs import one_shot_inputs
from tcas_env.engine.simulation import CALLER, Simulation
from tcas_env.engine.world import World
from tcas_env.harness.table import tabulate
from tcas_env.names import AGENTS, UNITS
from tcas_env.policies.mixes import seat_pilots

ROLES = (*AGENTS, *UNITS)
SUBSETS = list(chain.from_iterable(combinations(ROLES, size) for size in range(5)))

NOT_COUNTS = "^(?!fallbacks|imagined_worlds|pilot_)"  # a caller has no name, and reports no counts


def played(left, skip_idle, count=60, **options):
    """The table of a caller who plays its roles as the engine's own players would."""
    world = World.of(**options)
    pilots = seat_pilots("level-1", world.model)
    roles = pilots | dict.fromkeys(left, CALLER)
    simulation = Simulation(world, count, roles, skip_idle=skip_idle)
    encounters = simulation.start(simulation.rows, 0, simulation.rows)
    while len(rows := simulation.flying(simulation.rows)):
        due = {role: rows[simulation.due(rows, role)] for role in left}
        assert not skip_idle or set(chain(*due.values())) == set(rows)
        for role, own in due.items():
            seat = int(role[-1])
            if role in UNITS:
                inputs = one_shot_inputs(simulation.records, own, world.model)
                simulation.answers[own, seat] = world.model.advise(*inputs)
            else:
                seen, seeds = simulation.observe(own, seat), simulation.pilot_seeds(own, seat)
                actions = pilots[role].pilots[0].pilot.act(seen, seeds)
                simulation.actions[own, seat, : actions.shape[1]] = actions
        simulation.step(rows)
    return tabulate(simulation, encounters).to_pandas().filter(regex=NOT_COUNTS)


@pytest.mark.slow
@pytest.mark.parametrize("left", SUBSETS, ids="+".join)
@pytest.mark.parametrize("skip_idle", [False, True])
@pytest.mark.parametrize(
    "options",
    [{"advisor": "maintain"}, {"advisor": Model().advise, "config": {"control": "continuous"}}],
    ids=["turns", "a user's advisor"],
)
def test_any_roles_left_to_the_caller_give_the_harnesss_rows(left, skip_idle, options):
    expected = evaluate("level-1", 60, **options).table.filter(regex=NOT_COUNTS)
    assert played(left, skip_idle, **options).equals(expected)


def test_each_unit_is_asked_once_a_step():
    def mini_tcas(readings, intents, own_rates_fps):
        asked.extend(map(bytes, readings))
        return Model().advise(readings, intents, own_rates_fps)

    asked = []
    table = evaluate("obedient", 3000, advisor=mini_tcas).table
    assert len(set(asked)) == len(asked)
    assert np.array_equal(table["revised"], evaluate("obedient", 3000).table["revised"])
