"""Compares training methods, each with several training seeds, on the same encounters."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from operator import attrgetter
from typing import Any

import numpy as np

from tcas_env.arrays import Floats, Ints
from tcas_env.experiments.scorecard import Scorecard, operating_point, warnings_about
from tcas_env.experiments.seed_statistics import (
    as_chance,
    estimates,
    interquartile_mean,
    share_of_wins,
)
from tcas_env.experiments.trials import Events, Trial, ratio_events, ratios_of, score_of
from tcas_env.harness.caveats import gathered
from tcas_env.harness.statistics import Estimate, mapped

BLOCKS = 100


class _Means:
    """A quantity's means by seed and scenario, over any resample of seeds and encounters.

    Episodes are independent, so resampling blocks of them is as good as resampling each.
    """

    def __init__(self, cards: Sequence[Scorecard], quantity: Callable[[Trial], Any]) -> None:
        values = np.array([[quantity(trial) for trial in card.trials.values()] for card in cards])
        episodes = values.shape[-1]
        starts = np.linspace(0, episodes, min(BLOCKS, episodes), endpoint=False).astype(np.int64)
        self._sums = np.add.reduceat(values, starts, axis=-1)
        self._counts = np.diff(starts, append=episodes)
        self.sizes = len(cards), len(starts)

    def __call__(self, seeds: Ints, blocks: Ints) -> Floats:
        times = np.bincount(blocks, minlength=len(self._counts))
        means: Floats = self._sums[seeds] @ times / (self._counts @ times)
        return means


@dataclass(frozen=True)
class MethodComparison:
    """The results of `benchmark` for several training seeds, or for two methods.

    `seeds` has a `Scorecard` for each policy of the first method, and `against` for the second.
    """

    seeds: list[Scorecard]
    against: list[Scorecard]

    def summary(self) -> dict[str, Any]:
        """What `tcas benchmark --json` prints. The first method's results are at the top level."""
        summary = self.seeds[0].heading() | self._sides[0]
        if self.against:
            summary |= {"against": self._sides[1], "difference": self._difference}
        return summary | self.seeds[0].curve_summary() | {"warnings": self.warnings()}

    def warnings(self) -> list[str]:
        cards = (*self.seeds, *self.against)
        runs = {
            f"{card.name} in {name}": trial.caveats()
            for card in cards
            for name, trial in card.trials.items()
        }
        alone = [
            f"{side[0].name} is the only policy of its side, so the intervals do not include the "
            "variation between training seeds, if it was trained."
            for side in (self.seeds, self.against)
            if len(side) == 1
        ]
        return warnings_about(cards[0].suite) + gathered(runs) + alone

    @cached_property
    def _sides(self) -> list[dict[str, Any]]:
        return [_method(cards) for cards in (self.seeds, self.against) if cards]

    @cached_property
    def _difference(self) -> dict[str, Any]:
        ours, theirs = (_Means(side, attrgetter("scores")) for side in (self.seeds, self.against))

        def figures(seeds: Ints, rivals: Ints, blocks: Ints) -> list[float]:
            first, second = ours(seeds, blocks), theirs(rivals, blocks)
            return [share_of_wins(first, second), *(_aggregates(first) - _aggregates(second))]

        counts = len(self.seeds), len(self.against)
        wins, score, iqm, *each = estimates(figures, (counts[0], *theirs.sizes))
        trained = [count for count in counts if count > 1]
        return {
            "score": score,
            "iqm": iqm,
            "chance_of_improvement": as_chance(wins, min(trained, default=1)),
            "scenarios": dict(zip(self.seeds[0].trials, each, strict=True)),
        }


def _aggregates(scores: Floats) -> Floats:
    """From scores by seed and scenario: the mean, the interquartile mean, and each scenario's."""
    return np.array([scores.mean(), interquartile_mean(scores), *scores.mean(axis=0)])


def _method(cards: Sequence[Scorecard]) -> dict[str, Any]:
    scores, trials = _Means(cards, attrgetter("scores")), cards[0].trials
    groups: dict[str, list[int]] = {}
    for at, trial in enumerate(trials.values()):
        for group in trial.scenario.groups:
            groups.setdefault(group, []).append(at)

    def figures(seeds: Ints, blocks: Ints) -> list[float]:
        means = scores(seeds, blocks)
        return [*_aggregates(means), *(means[:, members].mean() for members in groups.values())]

    score, iqm, *parts = estimates(figures, scores.sizes)
    scenario = cards[0].first_scenario
    method = {"score": score, "iqm": iqm}
    method |= {name: _ratio(cards, events) for name, events in ratio_events(scenario).items()}
    if scenario.role == "pilot" and scenario.nmac_penalty:
        gains = _Means(cards, attrgetter("gains"))
        (method["utility_gain"],) = estimates(lambda *picks: [gains(*picks).mean()], gains.sizes)
    return method | {
        "subscores": dict(zip(groups, parts[len(trials) :], strict=True)),
        "scenarios": {
            name: {"held_out": trial.scenario.held_out, "score": part}
            for (name, trial), part in zip(trials.items(), parts, strict=False)
        },
        "seeds": [_seed(card) for card in cards],
    }


def _seed(card: Scorecard) -> dict[str, Any]:
    trials = list(card.trials.values())
    point = operating_point(trials[0].results) if card.curve else {}
    return {"name": card.name, "score": score_of(trials), **ratios_of(trials), **point}


def _ratio(cards: Sequence[Scorecard], events: Events) -> Estimate:
    """The method's event rate divided by the baseline's, with an interval on the log scale."""
    ours = _Means(cards, lambda trial: trial.weights * events(trial.results.table))
    baseline = _Means(cards, lambda trial: trial.weights * events(trial.baseline.table))

    def logarithm(seeds: Ints, blocks: Ints) -> list[float]:
        with np.errstate(divide="ignore", invalid="ignore"):
            return [np.log(ours(seeds, blocks).mean() / baseline(seeds, blocks).mean())]

    return mapped(estimates(logarithm, ours.sizes)[0], math.exp)
