"""A trial compares a policy with the baseline in one scenario."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from tcas_env.arrays import Floats
from tcas_env.experiments import groups
from tcas_env.experiments.compare import coincidence, difference, headline
from tcas_env.experiments.intervals import Sample, Side, mean_of
from tcas_env.experiments.scores import Matchup, ratios_of, score_of
from tcas_env.harness.caveats import Caveat, nmac_cost
from tcas_env.harness.evaluate import execute
from tcas_env.harness.execution import Execution
from tcas_env.harness.results import Results
from tcas_env.harness.statistics import Estimate
from tcas_env.harness.summary import utilities_of, weights_of

if TYPE_CHECKING:
    from tcas_env.experiments.scenario import AnyScenario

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
        """The typical weight of the episodes that can be NMACs, in a priced scenario.

        Advisories are vertical, so no advisor makes an NMAC of a pass that is horizontally wide.
        Those passes have the greatest weights, which would make the interval needlessly wide.
        """
        table, config = self.baseline.table, self.scenario.config
        if not self.scenario.is_priced or config.meetings > 1 or "horizontal_miss_ft" not in table:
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
        """In each episode, 1 if only the policy had an NMAC, and -1 if only the baseline did."""
        ours, theirs = (self.scenario.nmacs(each.table) for each in (self.results, self.baseline))
        return 1.0 * ours - theirs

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
        own_rates, seats = {}, self.scenario.seats
        if len(seats) == 1 and self.scenario.config.aircraft > 2:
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
    # Build the policy's run first, so that a mistake in it is reported before anything runs.
    run = replace(scenario.run(policy), record=bool(record))
    if is_baseline(policy, scenario):
        if baseline is None or record:
            baseline = execute(run, episodes, execution)
        return Trial(scenario, baseline, baseline, twins=True)
    if baseline is None:
        baseline = execute(scenario.run(scenario.baseline), episodes, execution)
    return Trial(scenario, execute(run, episodes, execution), baseline)


def is_baseline(policy: Any, scenario: "AnyScenario") -> bool:
    return isinstance(policy, str) and policy == scenario.baseline
