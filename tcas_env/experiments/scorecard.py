"""One policy's results on a suite. docs/suites.md defines the score."""

from dataclasses import dataclass, field
from typing import Any

from tcas_env.experiments.scenario import AnyScenario
from tcas_env.experiments.trials import Trial, gain_of, ratios_of, score_of
from tcas_env.harness.caveats import ADVISOR_V1, gathered
from tcas_env.harness.results import Results
from tcas_env.version import __version__

GROUPS = ("training", "held_out", "once", "continuous")


@dataclass(frozen=True)
class Scorecard:
    """The results of `benchmark` for one policy."""

    suite: str
    trials: dict[str, Trial]
    """The runs of the policy and of the baseline, by the name of the scenario."""
    curve: dict[float, Results] = field(default_factory=dict)
    """For an advisor: `tcas-ii` in the first scenario, by the factor on its thresholds."""

    @property
    def first_scenario(self) -> AnyScenario:
        return next(iter(self.trials.values())).scenario

    @property
    def name(self) -> str:
        """The name of the policy."""
        names = (
            trial.results.manifest["advisor"]
            if trial.scenario.role == "advisor"
            else trial.results.manifest["pilots"][trial.scenario.seats[0]]
            for trial in self.trials.values()
        )
        return " and ".join(dict.fromkeys(names))

    def heading(self) -> dict[str, Any]:
        """The part of the summary that identifies the benchmark."""
        return {
            "suite": self.suite,
            "package_version": __version__,
            "role": self.first_scenario.role,
            "baseline": self.first_scenario.baseline,
            "episodes": next(iter(self.trials.values())).results.manifest["episodes"],
        }

    def summary(self) -> dict[str, Any]:
        """The scores as a dictionary: what `tcas benchmark --json` prints."""
        trials, role = list(self.trials.values()), self.first_scenario.role
        groups = {key: [each for each in trials if key in each.scenario.groups] for key in GROUPS}
        summary = self.heading() | {
            role: self.name,
            "privileged": any(trial.results.manifest["privileged"] for trial in trials),
            "score": score_of(trials),
            **ratios_of(trials),
        }
        if role == "pilot" and self.first_scenario.nmac_penalty:
            summary["utility_gain"] = gain_of(trials)
        return summary | {
            "subscores": {key: score_of(members) for key, members in groups.items() if members},
            "scenarios": {name: trial.summary() for name, trial in self.trials.items()},
            **self.curve_summary(),
            "warnings": warnings_about(self.suite)
            + gathered({name: trial.caveats() for name, trial in self.trials.items()}),
        }

    def curve_summary(self) -> dict[str, Any]:
        points = [
            {"thresholds": factor, **operating_point(each)} for factor, each in self.curve.items()
        ]
        return {"curve": points} if points else {}


def warnings_about(suite: str) -> list[str]:
    """The warnings that go with every result of a suite."""
    return [ADVISOR_V1] if suite == "advisor-v1" else []


def operating_point(results: Results) -> dict[str, Any]:
    """An advisor's alert rate and risk ratio: its point on the trade-off curve."""
    return {key: results.summary()[key] for key in ("alert_rate", "risk_ratio")}
