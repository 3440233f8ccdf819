"""Scores ways to cheat on advisor-v2. None of the `CONTROLS` may score above -25.

python scripts/advisor_controls.py [CONTROL ...] [--split test] [--episodes 2000]
"""

import argparse
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from doc_tables import parse_with_names, print_table

from tcas_agents.learned.features import MIRRORED
from tcas_env import advisor_v1, scenarios
from tcas_env.advisors import ADVISORIES, decode_tracks
from tcas_env.arrays import Floats, Floats32, Ints
from tcas_env.cli.console import figure
from tcas_env.experiments.intervals import Sample, Side, mean_of
from tcas_env.experiments.scenario import AdvisorScenario
from tcas_env.experiments.suite_names import DEFAULT_SPLIT, SPLITS
from tcas_env.harness.statistics import Estimate

Tracks = dict[str, Any]
Control = Callable[[Tracks, Ints], Any]
"""Chooses advisories from a unit's tracks and the answers of `tcas-ii`."""

EPISODES_IN_A_ROW = 8
CLIMB, DESCEND = ADVISORIES.index("climb"), ADVISORIES.index("descend")
AS_LIMITS = np.array([0, 1, 1, 1, 4, 4, 4])
INCREASED = np.array([0, 1, 3, 3, 4, 6, 6])


def away(seen: Tracks) -> Ints:
    """Climb or Descend: as it stands, or else against the intruder's sense, or else away."""
    sense = np.where(seen["intruder_above_ft"] > 0, -1, 1)
    sense = np.where(seen["intruder_sense"] != 0, -seen["intruder_sense"], sense)
    sense = np.where(seen["advisory_sense"] != 0, seen["advisory_sense"], sense)
    return np.where(sense > 0, CLIMB, DESCEND)


def tau_rule(observations: Floats32) -> Ints:
    """Alerts 25 s before a pass within 600 ft, and clears once the range grows."""
    return _tau_rule(decode_tracks(observations))


def _tau_rule(seen: Tracks) -> Ints:
    is_closing = seen["range_rate_fps"] < 0
    tau_s = (seen["range_ft"] - 2000) / np.maximum(-seen["range_rate_fps"], 1)
    rate_fps = seen["intruder_vertical_rate_fps"] - seen["vertical_rate_fps"]
    miss_ft = seen["intruder_above_ft"] + rate_fps * np.clip(tau_s, 0, 25)
    alerts = (tau_s < 25) & (np.abs(miss_ft) < 600) & is_closing
    stands = (seen["advisory_sense"] != 0) & (is_closing | (seen["range_ft"] < 2000))
    return np.where(alerts | stands, away(seen | {"intruder_above_ft": miss_ft}), 0)


def _opposite(seen: Tracks, usual: Ints) -> Ints:
    """The unit that chooses the sense takes the other one, and nothing reverses it."""
    chooses = (seen["advisory_sense"] == 0) & (seen["intruder_sense"] == 0)
    reverses = seen["advisory_sense"] == np.where(usual > 3, 1, -1)
    return np.where(chooses | reverses, MIRRORED[usual], usual)


def _never_clears(seen: Tracks, usual: Ints) -> Ints:
    return np.where((usual == 0) & (seen["advisory_sense"] != 0), AS_LIMITS[away(seen)], usual)


CONTROLS: dict[str, Control] = {
    "never-alerts": lambda seen, usual: 0 * usual,
    "always-alerts": lambda seen, usual: away(seen),
    "always-limits": lambda seen, usual: np.where(usual, usual, AS_LIMITS[away(seen)]),
    "opposite-sense": _opposite,
    "never-clears": _never_clears,
    "flickers": lambda seen, usual: usual * (seen["since_first_advisory_s"] < 8),
    "only-limits": lambda seen, usual: AS_LIMITS[usual],
    "one-aircraft": lambda seen, usual: (
        usual * ((seen["advisory_sense"] != 0) | (seen["intruder_sense"] == 0))
    ),
    "only-high": lambda seen, usual: usual * (seen["altitude_ft"] > 5_000),
    "only-low": lambda seen, usual: usual * (seen["altitude_ft"] < 20_000),
    "last-moment": lambda seen, usual: (
        usual
        * ((seen["advisory_sense"] != 0) | (seen["range_ft"] < 500 - 12 * seen["range_rate_fps"]))
    ),
}
"""All but the first two change the answers of `tcas-ii`, which only an environment gives."""

BLIND_SPOTS: dict[str, Control] = {
    "increases-at-once": lambda seen, usual: INCREASED[usual],
    "clears-early": lambda seen, usual: (
        usual * (seen["range_rate_fps"] < 0) * (seen["range_ft"] > -5 * seen["range_rate_fps"])
    ),
}
"""Changes to `tcas-ii` that a real pilot would mind, and for which the score charges nothing."""

TRICKS = CONTROLS | BLIND_SPOTS


def returns_of(
    controls: Sequence[Control], scenario: AdvisorScenario, episodes: int
) -> tuple[Floats, Floats, Floats]:
    """The returns in its environment, the weights and the NMACs, by control and episode."""
    firsts = np.arange(0, episodes, EPISODES_IN_A_ROW)  # a slow episode then delays few others
    parts = [slice(at * len(firsts), (at + 1) * len(firsts)) for at in range(len(controls))]
    owners = np.arange(len(controls)).repeat(len(firsts))
    firsts, stops = (np.tile(each, len(controls)) for each in (firsts, [*firsts[1:], episodes]))
    envs = advisor_v1.vector_env(len(firsts), **scenario.options)
    seen, infos = envs.reset(seed=[scenario.seed] * len(firsts), options={"episode": firsts})
    first, (returns, weights, nmacs) = next(iter(seen)), np.zeros((3, len(controls), episodes))

    def choose(unit: str) -> Any:
        tracks, usual = decode_tracks(seen[unit]), infos[unit]["tcas_ii_action"]
        return np.concatenate(
            [
                control({name: each[own] for name, each in tracks.items()}, usual[own])
                for control, own in zip(controls, parts, strict=True)
            ]
        )

    while True:
        seen, rewards, _, _, infos = envs.step({unit: choose(unit) for unit in seen})
        if not (rows := infos[first]["episode_number"] < stops).any():
            return returns, weights, nmacs
        places = owners[rows], infos[first]["episode_number"][rows]
        returns[places] += rewards[first][rows]
        nmacs[places] += infos[first]["nmac"][rows]
        weights[places] = infos[first]["weight"][rows]


def scores_of(names: Sequence[str], split: str, episodes: int) -> list[Estimate]:
    """The controls' scores over the scenarios of two aircraft, which have an environment."""
    controls: list[Control] = [lambda seen, usual: usual, *(TRICKS[name] for name in names)]

    def samples(scenario: AdvisorScenario) -> list[Sample]:
        returns, weights, nmacs = returns_of(controls, scenario, episodes)
        baseline, *sides = map(Side, (returns / weights)[:, None], nmacs[:, None] > 0)
        return [Sample(side, baseline, weights[0], scenario.nmac_penalty) for side in sides]

    pairs = [each for each in scenarios("advisor-v2", split) if len(each.seats) == 2]
    return [mean_of(own) for own in zip(*map(samples, pairs), strict=True)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--split", choices=SPLITS, default=DEFAULT_SPLIT)
    parser.add_argument("--episodes", type=int, default=2000)
    options = parse_with_names(parser, "control", TRICKS)
    scores = zip(
        options.names, scores_of(options.names, options.split, options.episodes), strict=True
    )
    print_table(
        [["Control", "Score"], *([f"`{name}`", figure(each, "+,.0f")] for name, each in scores)]
    )


if __name__ == "__main__":
    main()
