"""Prints a suite's leaderboard in Markdown: the baselines, and any policies of yours.

python scripts/leaderboard.py --suite tcas-v3 [POLICY ...]

A baseline that is missing from the folder `baselines` is trained first.
"""

import argparse
import statistics
from collections.abc import Iterator
from itertools import combinations
from typing import Any

import numpy as np
from doc_tables import baseline_files, print_table
from pilot_controls import CONTROLS, FULL_RATE, TRICKS, Rule

from tcas_env import TcasError, benchmark
from tcas_env.cli.console import figure
from tcas_env.experiments.methods import MethodComparison
from tcas_env.experiments.suite_names import DEFAULT_EPISODES, DEFAULT_SUITE, SPLITS, SUITES
from tcas_env.reports.labels import METHOD_FIGURES, failed_checks


def times_the_target(factor: float) -> Rule:
    """Flies a multiple of the advisory's target rate, up to the maximum rate."""
    name = f"{factor:g} times the target"
    return Rule(name, lambda seen: np.nan_to_num(factor * seen["advisory_fps"] / 50))


LEVELS = [f"level-{level}" for level in range(4)]
RULES = [*map(times_the_target, (1.25, 1.5, 2)), FULL_RATE]
FIXED: dict[str, list[Any]] = {
    "tcas-v1": ["ppo", "obedient", "ignore", *LEVELS, "quantal-2", "hierarchy-2"],
    "tcas-v2": ["obedient", "ignore", "level-2", "learned-1", "learned-2", *RULES],
    "tcas-v3": ["reference", "planner", "eager", "level-2", *TRICKS, *CONTROLS],
    "advisor-v1": ["tcas-ii"],
    "advisor-v2": ["tcas-ii", "mdp"],
}
METHODS = {
    "tcas-v1": [],
    "tcas-v2": ["memory", "plain", "self-play", "no-tcas"],
    "tcas-v3": ["plain", "recurrent", "partner-model"],
    "advisor-v1": ["level-2", "obedient"],
    "advisor-v2": ["ppo"],
}


def one_shot_board(cards: dict[str, Any]) -> Iterator[list[str]]:
    yield ["Pilot", "Score", "Training", "Held out", "Once", "Continuous", "Mean NMAC rate"]
    for name, card in cards.items():
        nmac_rates = (each["pilot"]["nmac_rate"]["mean"] for each in card["scenarios"].values())
        parts = (f"{score['mean']:+.1f}" for score in card["subscores"].values())
        yield [name, figure(card["score"], "+.1f"), *parts, f"{statistics.fmean(nmac_rates):.2%}"]


def board(cards: dict[str, Any]) -> Iterator[list[str]]:
    shared = [key for key in METHOD_FIGURES if all(key in card for card in cards.values())]
    groups = ["Open", "Held out"] if next(iter(cards.values()))["subscores"] else []
    yield ["Policy", *(METHOD_FIGURES[key][0] for key in shared), *groups]
    for name, card in cards.items():
        parts = (f"{score['mean']:+.1f}" for score in card["subscores"].values())
        score, *others = (figure(card[key], METHOD_FIGURES[key][1]) for key in shared)
        yield [name, score + failed_checks(card), *others, *parts]


def track_board(cards: dict[str, Any]) -> Iterator[list[str]]:
    tracks = next(iter(cards.values()))["tracks"]
    yield ["Pilot", "Score", *(f"`{name}`" for name in tracks), "NMAC ratio"]
    for name, card in cards.items():
        scores = (figure(each, "+.0f") for each in (card["score"], *card["tracks"].values()))
        yield [name, *scores, f"{card['nmac_ratio']['mean']:.2f}"]


def track_differences(methods: dict[str, Any]) -> Iterator[list[str]]:
    """Each method minus each earlier one."""
    for at, (theirs, ours) in enumerate(combinations(methods, 2)):
        gaps = MethodComparison(methods[ours], methods[theirs]).summary()["difference"]
        if at == 0:
            yield ["Difference", "Score", *(f"`{name}`" for name in gaps["tracks"])]
        scores = (figure(each, "+.1f") for each in (gaps["score"], *gaps["tracks"].values()))
        yield [f"`{ours}` minus `{theirs}`", *scores]


def against_the_first(methods: dict[str, Any]) -> Iterator[list[str]]:
    (first, ours), *others = methods.items()
    keys = "score", "iqm", "chance_of_improvement"
    yield [f"`{first}` against", *(METHOD_FIGURES[key][0] for key in keys)]
    for name, theirs in others:
        gaps = MethodComparison(ours, theirs).summary()["difference"]
        yield [f"`{name}`", *(figure(gaps[key], METHOD_FIGURES[key][1]) for key in keys)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("pilots", nargs="*", metavar="POLICY")
    parser.add_argument("--suite", choices=SUITES, default=DEFAULT_SUITE)
    parser.add_argument("--split", choices=SPLITS)
    parser.add_argument("--episodes", type=int, default=DEFAULT_EPISODES)
    parser.add_argument("--out", metavar="DIR", help="store the runs here, and resume them")
    options = parser.parse_args()
    suite = options.suite
    files = {name: baseline_files(suite, name) for name in METHODS[suite]}
    alone = list(dict.fromkeys([*options.pilots, *FIXED[suite]]))
    try:
        everyone = [*(path for paths in files.values() for path in paths), *alone]
        arguments = {"suite": suite, "split": options.split, "out": options.out}
        flown = iter(benchmark(everyone, options.episodes, **arguments).seeds)
    except TcasError as error:
        parser.error(str(error))

    methods = {name: [next(flown) for _ in paths] for name, paths in files.items()}
    cards = {f"`{card.name}`": card.summary() for card in flown}
    for name, seeds in methods.items():
        cards[f"PPO, `{name}`, {len(seeds)} seeds"] = MethodComparison(seeds, []).summary()
        shown = list(range(len(seeds)))  # a split has no open scenarios to choose the best by
        if seeds[0].split is None:
            shown = [max(shown, key=lambda at: _open_score(seeds[at]))]
        cards |= {f"PPO, `{name}`, seed {at}": seeds[at].summary() for at in shown}
    ranked = dict(sorted(cards.items(), key=lambda item: -item[1]["score"]["mean"]))
    print_table({"tcas-v1": one_shot_board, "tcas-v3": track_board}.get(suite, board)(ranked))
    if len(methods) > 1:
        print_table((track_differences if suite == "tcas-v3" else against_the_first)(methods))
    for text in dict.fromkeys(text for card in cards.values() for text in card["warnings"]):
        print(f"Warning: {text}")


def _open_score(card: Any) -> Any:
    """The score in the open scenarios. The best seed is chosen without the held-out ones."""
    return card.summary()["subscores"]["training"]["mean"]


if __name__ == "__main__":
    main()
