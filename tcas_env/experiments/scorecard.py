"""One policy's results on a suite. docs/suites.md describes the summary."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

from tcas_env.experiments.advisor_checks import FEW_EPISODES, Check, checks_of
from tcas_env.experiments.scores import Matchup, few_nmacs, totals_of
from tcas_env.experiments.trials import Trial
from tcas_env.harness.caveats import ADVISOR_V1, gathered
from tcas_env.harness.results import Results
from tcas_env.policies.plugins import name_of
from tcas_env.version import __version__

if TYPE_CHECKING:
    from tcas_env.experiments.scenario import AnyScenario


@dataclass(frozen=True)
class Scorecard:
    """The results of `benchmark` for one policy."""

    suite: str
    trials: dict[str, Trial]
    """The runs of the policy and of the baseline, by the name of the scenario."""
    curve: dict[float, Results] = field(default_factory=dict)
    """For an advisor: `tcas-ii` in the first scenario, by the factor on its thresholds."""
    notes: tuple[str, ...] = ()
    """Warnings about the whole benchmark, such as that some scenarios are unfinished."""
    split: str | None = None
    probes: dict[str, Trial] = field(default_factory=dict)
    """The trials that are flown for the checks, and not scored."""
    track: str | None = None
    """The one track that was scored, if the others were left out."""

    @cached_property
    def checks(self) -> dict[str, Check]:
        """In `advisor-v2`, each check's verdict as `passed`, and its evidence as `finding`."""
        return checks_of(self.trials, self.probes) if self.probes else {}

    @property
    def first_scenario(self) -> "AnyScenario":
        return next(iter(self.trials.values())).scenario

    @property
    def name(self) -> str:
        """The name of the policy."""
        names = (
            name_of(trial.results.manifest["advisor"])
            if trial.scenario.role == "advisor"
            else trial.results.manifest["pilots"][trial.scenario.seats[0]]
            for trial in self.trials.values()
        )
        return " and ".join(dict.fromkeys(names))

    def heading(self) -> dict[str, Any]:
        """The part of the summary that identifies the benchmark."""
        return {
            "suite": self.suite,
            **({"split": self.split} if self.split else {}),
            **({"track": self.track} if self.track else {}),
            "package_version": __version__,
            "role": self.first_scenario.role,
            "baseline": " or ".join(
                dict.fromkeys(x.scenario.baseline for x in self.trials.values())
            ),
            "episodes": next(iter(self.trials.values())).results.manifest["episodes"],
        }

    def summary(self) -> dict[str, Any]:
        """The scores as a dictionary: what `tcas benchmark --json` prints."""
        trials = self.trials
        caveats = gathered({name: trial.caveats() for name, trial in trials.items()})
        return self.heading() | {
            self.first_scenario.role: self.name,
            "privileged": any(trial.results.manifest["privileged"] for trial in trials.values()),
            **totals_of(matchups([self])),
            **self.checks_summary(),
            "scenarios": {name: trial.summary() for name, trial in trials.items()},
            **self.curve_summary(),
            "warnings": [
                *self.failures(),
                *self.general_warnings(),
                *caveats,
                *few_nmacs(matchups([self])),
            ],
        }

    def general_warnings(self) -> list[str]:
        """The warnings that concern the suite or the whole benchmark, and no one scenario."""
        found = [*self.notes, *([ADVISOR_V1] if self.suite == "advisor-v1" else [])]
        if self.probes and self.heading()["episodes"] < FEW_EPISODES:
            found.append(
                f"With fewer than {FEW_EPISODES:,} episodes, an advisor can pass a check only "
                "because its fault was not seen."
            )
        if len({trial.scenario.seed for trial in self.trials.values()}) < len(self.trials):
            found.append(
                "Some scenarios share a seed, so their errors are not independent, and the "
                "intervals over all scenarios may be too narrow. Give each a seed of its own."
            )
        return found

    def failures(self) -> list[str]:
        """A warning for each check that the advisor fails."""
        return [
            f"{self.name} fails the check {name}. {check.finding}"
            for name, check in self.checks.items()
            if not check.passed
        ]

    def checks_summary(self) -> dict[str, Any]:
        verdicts = {name: check.passed for name, check in self.checks.items()}
        findings = {name: check.finding for name, check in self.checks.items()}
        return {"checks": verdicts, "findings": findings} if verdicts else {}

    def curve_summary(self) -> dict[str, Any]:
        points = [
            {"thresholds": factor, **operating_point(each)} for factor, each in self.curve.items()
        ]
        return {"curve": points} if points else {}


def operating_point(results: Results) -> dict[str, Any]:
    """An advisor's alert rate and risk ratio: its point on the trade-off curve."""
    return {key: results.summary()[key] for key in ("alert_rate", "risk_ratio")}


def matchups(ours: Sequence[Scorecard], theirs: Sequence[Scorecard] = ()) -> list[Matchup]:
    """Each scenario's trials, for our seeds against theirs or else against the baseline."""
    return [
        Matchup([card.trials[name] for card in ours], [card.trials[name] for card in theirs])
        for name in ours[0].trials
    ]
