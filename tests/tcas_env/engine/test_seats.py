"""The sequential game's loops over seats and contacts, run with a record of three aircraft."""

from dataclasses import dataclass, replace
from itertools import permutations

import numpy as np
import pytest

from tcas_env import Model
from tcas_env.engine.simulation import Simulation
from tcas_env.engine.world import World
from tcas_env.model import games
from tcas_env.model.encounter import neighbour, place_of
from tcas_env.model.sequential.records import sequential_state
from tcas_env.model.streams import episode_keys
from tcas_env.policies.mixes import PilotMix
from tcas_env.sources import Encounters, HeadOn

COUNT = 300


@pytest.mark.parametrize("aircraft", range(2, 9))
def test_every_other_aircraft_is_one_contact_of_a_seat(aircraft):
    for seat, other in permutations(range(aircraft), 2):
        assert 0 <= (place := place_of(other, seat, aircraft)) < aircraft - 1
        assert neighbour(seat, place, aircraft) == other


def test_each_seat_draws_its_own_pilot_from_a_mix():
    mix, keys = PilotMix("obedient or ignore", Model()), episode_keys(0, np.arange(4000))
    correlations = np.corrcoef([mix.draw(keys, seat) for seat in range(4)])
    assert abs(correlations - np.eye(4)).max() < 4 / np.sqrt(len(keys))


@dataclass(frozen=True)
class WithBystander:
    """Head-on encounters, and in `seat` an aircraft that flies away from them, 50 NM off."""

    seat: int
    name = "bystander"

    def draw(self, keys, episodes):
        pair = HeadOn().draw(keys, episodes)
        bystander = [0, 300_000, 20_000, np.pi / 2, 0, 0, 800]
        return Encounters(np.insert(pair.states, self.seat, bystander, axis=1), pair.closest_s)


def flown(encounters, pilot, **settings):
    world = World.of({"preset": "sequential", **settings}, encounters)
    world.model.rules["equipped"] = 1
    pilots = dict.fromkeys(world.model.game.pilots, PilotMix(pilot, world.model))
    simulation = Simulation(world, COUNT, pilots, skip_idle=True, log_events=True)
    simulation.start(simulation.rows, 0, simulation.rows)
    return simulation


@pytest.mark.slow
@pytest.mark.parametrize("seat", range(3))
@pytest.mark.parametrize("pilot", ["obedient", "ignore"])
def test_a_distant_aircraft_in_any_seat_changes_nothing_for_the_pair(pilot, seat, monkeypatch):
    exact = {"noise.tcas_scale": 0}  # since a seat's noise depends on its number
    two = flown("head-on", pilot, **exact)
    monkeypatch.setattr(games, "SEQUENTIAL", replace(games.SEQUENTIAL, state=sequential_state(3)))
    three = flown(WithBystander(seat), pilot, **exact)

    pair, bystander = np.delete(three.seats, seat, axis=1), three.seats[:, seat]
    for name in ("advisory_step", "reversals", "strengthenings", "deviation_ft", "nmac", "utility"):
        np.testing.assert_allclose(pair[name], two.seats[name], err_msg=name)
    np.testing.assert_allclose(three.records["welfare_ft"], two.records["welfare_ft"])
    assert three.log.count == two.log.count > COUNT
    assert (bystander["advisory_step"] < 0).all()
    assert not bystander["nmac"].any()
    assert (bystander["least_ft2"] > 250_000**2).all()
