"""A trial compares a policy with the baseline in one scenario. Scores combine several trials."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from tcas_env.arrays import Bools, Floats
from tcas_env.experiments import groups
from tcas_env.experiments.compare import coincidence, difference, headline
from tcas_env.experiments.intervals import (
    Sample,
    Side,
    allowance_of,
    mean_of,
    ratio_of,
    ratio_of_means,
)
from tcas_env.harness.caveats import TOO_NARROW, Caveat, nmac_cost
from tcas_env.harness.evaluate import execute
from tcas_env.harness.execution import Execution
from tcas_env.harness.results import Results
from tcas_env.harness.statistics import Estimate
from tcas_env.harness.summary import alerts_of, utilities_of, weights_of

if TYPE_CHECKING:
    from tcas_env.experiments.scenario import AnyScenario

Events = Callable[[pd.DataFrame], Bools]

GROUPS = ("training", "held_out", "once", "continuous")
DISRUPTIONS = {"alert_ratio": "alert", "time_ratio": "advised_s", "deviation_ratio": "deviation_ft"}
"""The ratios of a scaled score beside that of NMACs, and the part of the reward of each."""

# A trial's intervals of utility allow for unseen NMACs, and its suite fixes how encounters start.
_ONLY_OF_RUNS = ("utility", "late starts")


@dataclass(frozen=True)
class Trial:
    """A policy and the baseline in one scenario, on the same encounters and noise."""

    scenario: "AnyScenario"
    results: Results
    baseline: Results
    twins: bool = False
    """Whether the policy is the baseline itself."""

    @cached_property
    def weights(self) -> Floats:
        """The episodes' importance weights, with a mean of 1."""
        weights = weights_of(self.baseline.table)
        return weights / weights.mean()  # type: ignore[no-any-return]

    @cached_property
    def unseen_weight(self) -> float | None:
        """The typical weight of the episodes that can be NMACs, where the score is scaled.

        Advisories are vertical, so no advisor makes an NMAC of a pass that is horizontally wide.
        Those passes have the greatest weights, which would make the interval needlessly wide.
        """
        table, config = self.baseline.table, self.scenario.config
        if not self.scenario.is_scaled or config.meetings > 1 or "horizontal_miss_ft" not in table:
            return None
        near = self.weights[table["horizontal_miss_ft"] < config.separation.nmac_horizontal_ft]
        return float(near @ near / near.sum()) if near.any() else None

    @cached_property
    def kinds(self) -> groups.Groups:
        """The episodes by the kinds of pilot that fly with the policy."""
        scenario = self.scenario
        found = groups.by_pilot(self.baseline, scenario.seats if scenario.role == "pilot" else ())
        return found or {"itself": np.ones(len(self.weights), np.bool_)}

    @cached_property
    def gains(self) -> Floats:
        """Each episode's gain in return, before the NMAC penalty."""
        return self.scenario.pay(self.results) - self.scenario.pay(self.baseline)

    @cached_property
    def charges(self) -> list[dict[str, Floats]]:
        """An advisor's penalties in each episode by part, and then the baseline's."""
        scenario: Any = self.scenario
        return [scenario.charges(each) for each in (self.results, self.baseline)]

    @property
    def added_nmacs(self) -> Floats:
        return 1.0 * self.scenario.nmacs(self.results.table) - self.scenario.nmacs(
            self.baseline.table
        )

    @property
    def scores(self) -> Floats:
        """Each episode's contribution to the score. The score is their mean."""
        gains = self.gains - self.scenario.nmac_penalty * self.added_nmacs
        return self.scenario.points * self.weights * gains

    def difference(self) -> dict[str, Estimate]:
        """The policy minus the baseline, paired by episode."""
        tables, scenario = (self.results.table, self.baseline.table), self.scenario
        alerts = scenario.role == "advisor"
        found = difference(*tables, alerts=alerts, twins=self.twins, seats=scenario.seats)
        return found | {"utility": mean_of([self._utilities(self.results, self.baseline)])}

    def score(self) -> Estimate:
        """The gain in return over the baseline, in the suite's points."""
        return score_of([Matchup([self])])

    def caveats(self) -> list[Caveat]:
        """The warnings about the policy's run, and any other kinds about the baseline's run."""
        own = self.results.caveats()
        own += [] if self.twins else coincidence(self.results, self.baseline)
        kinds = {caveat.kind for caveat in own}
        theirs = [caveat for caveat in self.baseline.caveats() if caveat.kind not in kinds]
        return [caveat for caveat in own if caveat.kind not in _ONLY_OF_RUNS] + [
            Caveat(f"baseline {kind}", f"{text} This concerns the baseline.", size)
            for kind, text, size in theirs
            if kind not in _ONLY_OF_RUNS
        ]

    def summary(self) -> dict[str, Any]:
        """This scenario's part of a scorecard's summary. Utility is that of the scored seats."""
        own, theirs = (mean_of([self._utilities(each)]) for each in (self.results, self.baseline))
        baseline = headline(self.baseline) | {"utility": theirs}
        if self.scenario.role == "advisor":
            baseline |= {key: self.baseline.summary()[key] for key in ("alert_rate", "risk_ratio")}
        own_rates = {}
        if (
            self.scenario.role == "pilot"
            and len(seats := self.scenario.seats) < 2 < self.scenario.config.aircraft
        ):
            rates = (
                each.summary()["by_seat"][f"pilot_{seats[0]}"]
                for each in (self.results, self.baseline)
            )
            own_rates["own_nmac_rate"], baseline["own_nmac_rate"] = (x["nmac_rate"] for x in rates)
        return {
            "held_out": self.scenario.held_out,
            **own_rates,
            "score": self.score(),
            **ratios_of([Matchup([self])]),
            "utility": own,
            self.scenario.role: self.results.summary(),
            "baseline": baseline,
            "difference": self.difference(),
        }

    @cached_property
    def nmac_utility(self) -> float:
        """About how much utility an NMAC takes from a pilot."""
        return nmac_cost(self.baseline.summary(), self.baseline.manifest)

    def _utilities(self, ours: Results, theirs: Results | None = None) -> Sample:
        def side(results: Results) -> Side:
            table, scenario = results.table, self.scenario
            return Side(utilities_of(table, scenario.seats)[None], scenario.nmacs(table)[None])

        cost = 0.0 if ours is theirs else self.nmac_utility
        sides = side(ours), None if theirs is None else side(theirs)
        return Sample(*sides, self.weights, cost, self.scenario.series_length)


def fly_trial(
    scenario: "AnyScenario",
    policy: Any,
    episodes: int,
    execution: Execution,
    baseline: Results | None = None,
    *,
    record: bool = False,
) -> Trial:
    """Runs a policy in one scenario. The baseline is run too, unless its results are given."""
    run = replace(
        scenario.run(policy), record=bool(record)
    )  # so that a mistake in it is reported first
    if baseline is None:
        baseline = execute(scenario.run(scenario.baseline), episodes, execution)
    if is_baseline(policy, scenario) and not record:
        return Trial(scenario, baseline, baseline, twins=True)
    return Trial(scenario, execute(run, episodes, execution), baseline)


def is_baseline(policy: Any, scenario: "AnyScenario") -> bool:
    return isinstance(policy, str) and policy == scenario.baseline


@dataclass(frozen=True)
class Matchup:
    """One scenario's trials for two sides, each with a trial for every training seed."""

    ours: Sequence[Trial]
    theirs: Sequence[Trial] = ()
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

        def side(trials: Sequence[Trial]) -> Side:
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

    Where the score is scaled, each scenario counts as it does in the score.
    """
    scenario, samples = matchups[0].scenario, [each.sample() for each in matchups]
    if scenario.is_scaled:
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
    if scenario.is_scaled:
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
