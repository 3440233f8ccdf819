"""Encounters drawn from a source, and flown with nobody moving."""

import numpy as np

from tcas_env.engine.simulation import Simulation
from tcas_env.engine.world import World
from tcas_env.model.encounter import NMAC
from tcas_env.model.streams import Purpose, branches, episode_keys
from tcas_env.sources import open_source

NO_TCAS = {"tcas.equipped": (False, False)}


def draw(source, episodes, seed=0):
    episodes = np.arange(episodes) if np.isscalar(episodes) else np.array(episodes)
    keys = branches(episode_keys(seed, episodes), Purpose.GEOMETRY)
    return open_source(source).draw(keys, episodes)


def fly_unaided(source, count, seed=0):
    """Each encounter's least distance, and whether it ended in an NMAC, without TCAS."""
    simulation = Simulation(World.of(NO_TCAS, source), count, skip_idle=True)
    simulation.start(simulation.rows, seed, simulation.rows)
    return np.sqrt(simulation.records["least_ft2"]), simulation.records["ending"] == NMAC


def states_unaided(source, count, seconds, seed=0):
    """Shape (seconds + 1, count, 2, 7), with NaN after an encounter's end."""
    simulation = Simulation(World.of(NO_TCAS, source), count)
    simulation.start(simulation.rows, seed, simulation.rows)
    states = [simulation.states.copy()]
    for second in range(1, seconds + 1):
        simulation.step(simulation.rows)
        flown = simulation.records["step"] == second
        states.append(np.where(flown[:, None, None], simulation.states, np.nan))
    return np.array(states)
