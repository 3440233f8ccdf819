"""Two experiments of `measure_cockpit.py`: advice in the wrong sense, and naming a partner."""

from collections.abc import Sequence
from typing import Any

import gymnasium
import numpy as np
from scipy.spatial import KDTree

from tcas_agents import Population
from tcas_agents.learned.features import MIRRORED
from tcas_env import Config, Model, advisor_v0
from tcas_env.advisors import decode_tracks
from tcas_env.arrays import Bools, Floats, Ints
from tcas_env.harness.statistics import Estimate, rate

# Seconds from own first advisory, between which the partner's mean vertical rate is a feature.
BEFORE_S, THROUGHOUT_S = (-10, -5, 0), (-10, 0, 6, 12, 18, 24, 30)
NEIGHBOURS = 25


def nmacs_with_tcas_ii(
    pilot: str, config: Config, encounters: str, episodes: int, seed: int, *, opposite: bool
) -> Bools:
    """Flies the episodes that `evaluate` would, and copies the answers of `tcas-ii`.

    With `opposite`, the unit that chooses the sense takes the other one, and nothing reverses it.
    The units still coordinate, strengthen, weaken and clear.
    """
    config = config.updated({"tcas_ii.reverse": False} if opposite else {})
    envs = advisor_v0.vector_env(episodes, pilots=pilot, config=config, encounters=encounters)
    seen, infos = envs.reset(seed=[seed] * episodes, options={"episode": range(episodes)})
    nmacs, flying = np.zeros(episodes, bool), np.ones(episodes, bool)
    while flying.any():
        actions = {}
        for unit, observations in seen.items():
            tracks, action = decode_tracks(observations), infos[unit]["tcas_ii_action"]
            chooses = (tracks["advisory_sense"] == 0) & (tracks["intruder_sense"] == 0)
            actions[unit] = np.where(chooses & opposite, MIRRORED[action], action)
        seen, _, terminated, truncated, infos = envs.step(actions)
        nmacs |= flying & infos["tcas_0"]["nmac"]
        flying &= ~(terminated["tcas_0"] | truncated["tcas_0"])
    return nmacs


def population_of(kinds: Sequence[str]) -> str:
    """The spec of `population` with only these kinds, in their usual proportions."""
    shares = {kind.replace("-", "_"): Population().shares[kind] for kind in kinds}
    total = sum(shares.values())
    return ",".join(["population", *(f"{key}={share / total}" for key, share in shares.items())])


def watch(partner: str, episodes: int, seed: int) -> tuple[Floats, Floats]:
    """What an obedient pilot sees of a partner: features up to its first advisory, and to the end.

    They come from observations alone, and are signed so that the advised sense is positive.
    Encounters without an advisory are left out.
    """
    envs = gymnasium.make_vec(
        "tcas_env:TCAS/Encounter-v0", episodes, config="cockpit", partner=partner, skip_idle=False
    )
    observations, _ = envs.reset(seed=[seed] * episodes, options={"episode": range(episodes)})  # type: ignore[arg-type]
    altitudes_ft: list[Any] = []
    sense, advised_s, last_s = np.zeros(episodes), np.zeros(episodes, int), np.zeros(episodes, int)
    flying = np.ones(episodes, bool)
    while flying.any():
        seen = Model.decode(observations)
        is_first = flying & (sense == 0) & seen["has_advisory"]
        sense[is_first], advised_s[is_first] = seen["advisory_sense"][is_first], len(altitudes_ft)
        last_s[flying] = len(altitudes_ft)
        altitudes_ft.append(seen["altitude_ft"] + seen["intruder_0_above_ft"])
        actions = np.nan_to_num(seen["advisory_fps"])[:, None] / 50
        observations, _, terminated, truncated, _ = envs.step(actions)
        flying &= ~(terminated | truncated)

    def rates_fps(edges_s: Sequence[int]) -> Floats:
        times_s: Ints = np.clip(advised_s[:, None] + edges_s, 0, last_s[:, None])
        climbed_ft = np.diff(np.take_along_axis(np.transpose(altitudes_ft), times_s, 1))
        signed: Floats = sense[:, None] * climbed_ft / np.maximum(np.diff(times_s), 1)
        return signed[np.flatnonzero(sense)]

    return rates_fps(BEFORE_S), rates_fps(THROUGHOUT_S)


def accuracy(classes: Sequence[Floats]) -> Estimate:
    """How often nearest neighbours name the class, given each one's rows of features.

    The classes are cut to one size. The first half of each trains, and the second half tests.
    """
    half = min(map(len, classes)) // 2
    train, test = (np.concatenate([rows[at : at + half] for rows in classes]) for at in (0, half))
    labels = np.arange(len(classes)).repeat(half)
    votes = labels[KDTree(train).query(test, NEIGHBOURS)[1]]
    named = np.argmax([(votes == label).sum(axis=1) for label in range(len(classes))], axis=0)
    return rate(named == labels)


def over_meetings(features: Floats, meetings: int) -> Floats:
    """The mean and the spread of the features over series, for a partner who has no traits."""
    series = features[: len(features) // meetings * meetings].reshape(-1, meetings, len(features.T))
    return np.hstack([series.mean(axis=1), series.std(axis=1)])
