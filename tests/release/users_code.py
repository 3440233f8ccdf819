"""Pilots, advisors and a source, written as the releases' docs tell a user to write them."""

import numpy as np

from tcas_env import Model
from tcas_env.advisors import ADVISORIES, action_masks, decode_tracks
from tcas_env.model.streams import uniforms
from tcas_env.sources import Encounters


def eager(observations):
    return 1.5 * np.nan_to_num(Model.decode(observations)["advisory_fps"]) / 50


class Shaky:
    def act(self, observations, seeds=None):
        # Plain arithmetic, since NumPy does not promise that its generators stay the same.
        return eager(observations) + [int(seed) % 1001 / 5000 - 0.1 for seed in seeds]


class Smoothed:
    def initial_state(self, count):
        return np.zeros(count)

    def act(self, observations, state):
        state = 0.7 * state + 0.3 * Model.decode(observations)["intruder_above_ft"]
        return np.clip(-state / 400, -0.8, 0.8), state


def averaging():
    """A factory for `per_episode`."""
    heights_ft = []

    def act(observation, seed):
        heights_ft.append(Model.decode(observation)["intruder_above_ft"])
        return -np.sign(np.mean(heights_ft[-5:])) * (len(heights_ft) + int(seed) % 7) / 100

    return act


class Patient:
    """An advisor of the sequential game that has memory, and coordinates."""

    def initial_state(self, count):
        return np.zeros(count)

    def act(self, observations, threat_s):
        seen = decode_tracks(observations)
        is_near = seen["range_ft"] < -30 * seen["range_rate_fps"]
        threat_s = threat_s + (is_near & (abs(seen["intruder_above_ft"]) < 700))
        sense = np.where(seen["intruder_above_ft"] > 0, -1, 1)
        sense = np.where(seen["intruder_sense"] != 0, -seen["intruder_sense"], sense)
        sense = np.where(seen["advisory_sense"] != 0, seen["advisory_sense"], sense)
        actions = np.where(sense > 0, ADVISORIES.index("climb"), ADVISORIES.index("descend"))
        return actions * (threat_s >= 3), threat_s


def erratic(observations, seeds):
    """An advisor of the sequential game that often changes its mind, and does not coordinate."""
    drawn = (seeds % 7).astype(int)
    allowed = action_masks(observations)[np.arange(len(drawn)), drawn]
    seen = decode_tracks(observations)
    held = np.where(seen["advisory_sense"] > 0, 1, 4) + (seen["least_rate_fps"] + 1) // 20
    held = np.where(seen["advisory_sense"] == 0, 0, held).astype(int)
    return np.where((seeds % 5 == 0) | ~allowed, drawn, held)


def simple(readings, intents, own_rates_fps):
    range_ft, range_rate_fps, rate_fps, above_ft, _ = readings.T
    time_s = range_ft / np.maximum(-range_rate_fps, 1)
    miss_ft = above_ft + rate_fps * time_s
    sense = np.where(miss_ft > 0, -1, 1)
    sense = np.where(sense == intents, -sense, sense)
    size_fps = np.where(sense * own_rates_fps > 5, 42, 25)
    return np.where((time_s < 25) & (abs(miss_ft) < 400), size_fps * sense, np.nan)


class TurnAway:
    """Its turn depends on every field of `Conflicts`."""

    def advise_turns(self, conflicts):
        first, own = conflicts.states[:, 0], conflicts.states[:, 1]
        east, north = (first - own)[:, :2].T
        on_the_left = north * np.cos(own[:, 3]) > east * np.sin(own[:, 3])
        hard = (conflicts.seeds % 2 == 0) ^ (conflicts.elapsed_s > 1)
        hard ^= (conflicts.advisories_fps[:, 0] > 0) ^ (conflicts.first_states[:, 0, 6] > 300)
        return np.where(on_the_left, -1, 1) * np.where(hard, 3.0, 1.5)


class ClimbThrough:
    name = "climb-through"

    def draw(self, keys, episodes):
        states = np.zeros((len(keys), 2, 7))
        x, _, z, heading, _, vertical_rate, speed = states.T
        speed[:] = 400
        x[1], heading[1] = 60 * 800, np.pi
        vertical_rate[1] = 10 + 30 * uniforms(keys, 1)[:, 0]
        z[0], z[1] = 25_000, 25_000 - 60 * vertical_rate[1]
        return Encounters(states, closest_s=np.full(len(keys), 60.0))
