"""The engine's shortcuts for built-in pilots: one call for all seats, and no unread bearings."""

import numpy as np
import pandas as pd
import pytest

from tcas_agents import Population
from tcas_env import Model, evaluate
from tcas_env.engine.simulation import Simulation
from tcas_env.engine.single_episode import Episode
from tcas_env.engine.world import World
from tcas_env.policies.mixes import seat_pilots

THREE = {"preset": "cockpit", "aircraft": 3, "meetings": 2}


class Noting(Population):
    """The same pilots. The engine cannot know that of a subclass, and so takes no shortcut."""

    def __init__(self, model):
        super().__init__(model)
        self.seen = []

    def choices(self, observations, seeds=None, truth=None, traits=None):
        self.seen.append(observations.copy())
        return super().choices(observations, seeds, truth, traits)


def test_the_shortcuts_change_no_result():
    model = World.of(THREE).model
    quick, plain = (evaluate(kind(model), 60, config=THREE).table for kind in (Population, Noting))
    assert quick["imagined_worlds_2"].any()
    pd.testing.assert_frame_equal(quick, plain)


def test_a_subclass_is_asked_for_one_seat_at_a_time_and_sees_the_bearing():
    world = World.of(THREE)
    watched, unwatched = Noting(world.model), Noting(world.model)
    for pilot, watcher in ((watched, lambda *_: None), (unwatched, None)):
        pilots = seat_pilots(pilot, world.model)
        simulation = Simulation(world, 1, pilots, skip_idle=True, watcher=watcher)
        simulation.start(simulation.rows, 0, 0)
    assert {len(batch) for batch in watched.seen} == {1}
    assert {each.tobytes() for each in watched.seen} == {each.tobytes() for each in unwatched.seen}


@pytest.mark.parametrize("meeting", [0, 1])
def test_a_replay_of_any_meeting_shows_the_bearings(meeting):
    world = World.of(THREE)

    def bearings(kind):
        seen, pilots = [], seat_pilots(kind(world.model), world.model)
        Episode(world, 0, meeting).run(
            pilots, lambda each, rows: seen.append(each.observe(rows, 1))
        )
        return Model.decode(np.concatenate(seen))["intruder_0_bearing_cos"]

    np.testing.assert_array_equal(bearings(Population), bearings(Noting))
