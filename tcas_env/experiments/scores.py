"""Combines trials into scores and ratios, over scenarios and over training seeds."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from tcas_env.arrays import Bools
from tcas_env.experiments import groups
from tcas_env.experiments.intervals import (
    Sample,
    Side,
    allowance_of,
    mean_of,
    ratio_of,
    ratio_of_means,
)
from tcas_env.harness.caveats import TOO_NARROW
from tcas_env.harness.statistics import Estimate
from tcas_env.harness.summary import alerts_of

if TYPE_CHECKING:
    from tcas_env.experiments.scenario import AnyScenario
    from tcas_env.experiments.trials import Trial

Events = Callable[[pd.DataFrame], Bools]

GROUPS = ("training", "held_out", "once", "continuous")
DISRUPTIONS = {"alert_ratio": "alert", "time_ratio": "advised_s", "deviation_ratio": "deviation_ft"}
"""The ratios that a priced scenario has beside `nmac_ratio`, each with its part of the reward."""


@dataclass(frozen=True)
class Matchup:
    """One scenario's trials for two sides, each with a trial for every training seed."""

    ours: Sequence["Trial"]
    theirs: Sequence["Trial"] = ()
    """If there are none, the other side is the baseline."""
    rows: Bools | bool = True
    """The episodes that count."""

    @property
    def scenario(self) -> "AnyScenario":
        return self.ours[0].scenario

    @property
    def twins(self) -> bool:
        """Whether both sides are the baseline, so that they are known to be equal."""
        return all(trial.twins for trial in (*self.ours, *self.theirs))

    def sample(self, events: Events | None = None, *, penalised: bool = True) -> Sample:
        """Both sides' scores in each episode, with or without the NMAC penalty."""
        first, scenario = self.ours[0], self.scenario
        penalty, events = scenario.nmac_penalty if penalised else 0.0, events or scenario.nmacs

        def side(trials: Sequence["Trial"]) -> Side:
            gains = np.array([trial.gains - penalty * trial.added_nmacs for trial in trials])
            happened = np.array([events(trial.results.table) for trial in trials])
            return Side(scenario.points * gains, happened)

        baseline = Side(np.zeros((1, len(first.weights))), events(first.baseline.table)[None])
        cost = 0.0 if self.twins else scenario.points * (penalty or first.nmac_utility)
        sides = side(self.ours), side(self.theirs) if self.theirs else baseline
        weights = first.weights * self.rows
        return Sample(*sides, weights, cost, scenario.series_length, first.unseen_weight)

    def charged(self, part: str) -> Sample:
        """An advisor's penalties for one part of the reward, against the baseline's."""
        ours = np.array([trial.charges[0][part] for trial in self.ours])
        sides = (Side(each, each > 0) for each in (ours, self.ours[0].charges[1][part][None]))
        weights = self.ours[0].weights * self.rows
        return Sample(next(sides), next(sides), weights, 0.0, self.scenario.series_length)


def score_of(matchups: Iterable[Matchup]) -> Estimate:
    """Our score minus theirs, averaged over the scenarios."""
    return mean_of([each.sample() for each in matchups])


def ratios_of(matchups: Sequence[Matchup]) -> dict[str, Estimate]:
    """Our NMACs, and an advisor's alerts, divided by the baseline's over all the scenarios.

    Priced scenarios count as they do in the score.
    """
    scenario, samples = matchups[0].scenario, [each.sample() for each in matchups]
    if scenario.is_priced:
        prices = [each.scenario.nmac_penalty for each in matchups]
        ratios = {"nmac_ratio": ratio_of(samples, prices)} | {
            name: ratio_of_means([each.charged(part) for each in matchups])
            for name, part in DISRUPTIONS.items()
        }
    else:
        ratios = {"nmac_ratio": ratio_of(samples)}
        if scenario.role == "advisor":
            ratios["alert_ratio"] = ratio_of([each.sample(alerts_of) for each in matchups])
    if all(each.twins for each in matchups):
        return {name: Estimate(mean=1.0, low=1.0, high=1.0) for name in ratios}
    return ratios


def by_pilot(matchups: Sequence[Matchup]) -> dict[str, Any]:
    """The figures over the encounters in which each kind of simulated pilot flies."""
    kinds = groups.joined([each.ours[0].kinds for each in matchups])

    def figures(masks: Sequence[Bools]) -> dict[str, Any]:
        own = [replace(m, rows=rows) for m, rows in zip(matchups, masks, strict=True) if rows.any()]
        return {"encounters": int(np.sum(masks)), "score": score_of(own), **ratios_of(own)}

    return {kind: figures(kinds[kind]) for kind in sorted(kinds)}


def tracks_of(matchups: Sequence[Matchup]) -> dict[str, Any]:
    """The entry `tracks` of a summary, with the score of each. Empty if there are no tracks."""
    names = dict.fromkeys(each.scenario.track for each in matchups if each.scenario.track)
    scores = {name: score_of(m for m in matchups if m.scenario.track == name) for name in names}
    return {"tracks": scores} if scores else {}


def totals_of(matchups: Sequence[Matchup]) -> dict[str, Any]:
    """The figures of a whole suite, for one policy or for a method."""
    totals: dict[str, Any] = {"score": score_of(matchups), **ratios_of(matchups)}
    scenario = matchups[0].scenario
    if scenario.role == "pilot" and scenario.nmac_penalty:
        totals["utility_gain"] = mean_of([each.sample(penalised=False) for each in matchups])
    if scenario.is_priced:
        totals["by_pilot"] = by_pilot(matchups)
    if tracks := tracks_of(matchups):
        totals |= tracks | {"by_partner": by_pilot(matchups)}
    parts = {key: [m for m in matchups if key in m.scenario.groups] for key in GROUPS}
    return totals | {"subscores": {key: score_of(each) for key, each in parts.items() if each}}


def few_nmacs(matchups: Sequence[Matchup], figure: str = "the score") -> Iterator[str]:
    """Yields a warning if the interval of `score_of` is mostly an allowance for unseen NMACs."""
    samples = [each.sample() for each in matchups]
    parts = allowance_of(samples)
    if parts and math.hypot(parts.seen, max(parts.below, parts.above)) > TOO_NARROW * parts.seen:
        differing = sum(each.differing for each in samples)
        yield (
            f"There are too few NMACs to measure {figure} well: the two sides differ in NMACs in "
            f"{differing:,} of the encounters. Much of its interval allows for NMACs that were "
            "not seen. Run more episodes."
        )
