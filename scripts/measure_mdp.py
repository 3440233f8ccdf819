"""Prints the tables about `mdp` in docs/advisor-results.md, and draws risk against alerts.

python scripts/measure_mdp.py cor_v1.txt FOLDER_OF_NNET_FILES [TABLE ...]
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
from doc_tables import print_model_tables
from matplotlib.ticker import LogLocator, NullLocator

from tcas_agents.mdp.options import Options
from tcas_env import Config, scenarios
from tcas_env.cli.console import figure
from tcas_env.experiments.advisor_v2 import POINTS
from tcas_env.experiments.scores import Matchup, ratios_of, score_of
from tcas_env.experiments.trials import Trial, fly_trial
from tcas_env.harness.evaluate import execute
from tcas_env.harness.execution import Execution
from tcas_env.harness.risk_ratio import RiskRatio
from tcas_env.harness.summary import series_of
from tcas_env.render import style
from tcas_env.specs import join_spec

SEED, EPISODES, THESIS_EPISODES, SEARCH_EPISODES = 1, 20_000, 50_000, 3_000
UNSCORED = "obedient"  # with these pilots, `tcas-ii` has too few NMACs to be a score's denominator
PICTURE = Path(__file__).parent.parent / "docs" / "images" / "risk-against-alerts.png"
COCKPIT = Config.preset("cockpit")

COSTS = ("alert_cost", "advised_cost", "deviation_cost", "reversal_cost", "change_cost")
COST_FACTORS = (1 / 16, 1 / 4, 1, 4, 16)
SENSITIVITIES = ((-10, 0.5, 0.5), (-5, 0.75, 0.75), (0, 1, 1), (5, 1.25, 1.25), (10, 1.5, 1.5))
LONGER_TAU = 10, 0.75, 1.0


def tcas_ii(more_tau_s: float, zthr_scale: float, dmod_scale: float) -> str:
    """The spec of `tcas-ii` with other thresholds. Its traffic advisories keep their lead."""
    levels = [each._replace(tau_s=each.tau_s + more_tau_s) for each in COCKPIT.tcas.levels]
    later = [
        each._replace(ta_tau_s=each.ta_tau_s + more_tau_s, tvthr_s=each.tvthr_s + more_tau_s)
        for each in COCKPIT.tcas_ii.levels
    ]
    scales = {"tcas.zthr_scale": zthr_scale, "tcas.dmod_scale": dmod_scale}
    return join_spec("tcas-ii", {"tcas.levels": levels, "tcas_ii.levels": later, **scales})


def described(more_tau_s: float, zthr_scale: float, dmod_scale: float) -> str:
    return f"TAU {more_tau_s:+g} s, ZTHR x {zthr_scale:g}, DMOD x {dmod_scale:g}"


def mdp(pilot: str = "population", cost_factor: float = 1) -> str:
    """The spec of `mdp`, with every cost but that of an NMAC multiplied."""
    costs = {name: getattr(Options(), name) * cost_factor for name in COSTS}
    return join_spec("mdp", {"pilot": pilot, **costs})


@cache
def baseline_of(encounters: str, pilots: str, episodes: int) -> Trial:
    """`tcas-ii`, in a scenario that is priced as in `advisor-v2`, by the means of this same run."""
    changes: dict[str, Any] = {"encounters": encounters, "pilots": (pilots, pilots), "seed": SEED}
    scenario: Any = replace(scenarios("advisor-v2", "train")[0], **changes)
    results = execute(scenario.run("tcas-ii"), episodes, Execution())
    amounts, weights = scenario.amounts(results), results.table["weight"]
    if pilots != UNSCORED:
        prices = {key: x / np.average(amounts[key], weights=weights) for key, x in POINTS.items()}
        scenario = replace(scenario, config=scenario.config.updated({"advisor_reward": prices}))
    return Trial(scenario, results, results, twins=True)


@cache
def trial_of(encounters: str, pilots: str, advisor: str, episodes: int = EPISODES) -> Trial:
    first = baseline_of(encounters, pilots, episodes)
    return fly_trial(first.scenario, advisor, episodes, Execution(), first.results)


@cache
def retuned() -> tuple[float, float, float]:
    """The thresholds of `tcas-ii` that score best on the split `train`."""
    train = scenarios("advisor-v2", "train")
    baselines = [execute(each.run("tcas-ii"), SEARCH_EPISODES, Execution()) for each in train]

    def score(thresholds: tuple[float, float, float]) -> float:
        trials = (
            fly_trial(each, tcas_ii(*thresholds), SEARCH_EPISODES, Execution(), baseline)
            for each, baseline in zip(train, baselines, strict=True)
        )
        return float(np.mean([each.scores.mean() for each in trials]))

    scores = {each: score(each) for each in product((0, 5, 10, 15), (0.5, 0.75, 1), (0.25, 0.5, 1))}
    best = max(scores, key=scores.__getitem__)
    print(f"The best of {len(scores)} on train, at {scores[best]:+.0f}: {described(*best)}\n")
    return best


def held_out(model: str, folder: str) -> Iterator[list[str]]:
    """Each advisor on the encounter model, as ratios to `tcas-ii`."""
    advisors = {
        "`tcas-ii`": "tcas-ii",
        "`tcas-ii`, longer TAU": tcas_ii(*LONGER_TAU),
        "`tcas-ii`, retuned": tcas_ii(*retuned()),
        "VerticalCAS": folder,
        "`mdp`": mdp(),
        "`ppo`": "ppo",
    }
    yield ["Pilots", "Advisor", "Risk ratio", "NMACs", "Alerts", "Time", "Deviation", "Score"]
    for pilots, (label, spec) in product(("population", "measured", "obedient"), advisors.items()):
        trial = trial_of(model, pilots, spec)
        nmacs, *others = ratios_of([Matchup([trial])]).values()
        ratios = [figure(nmacs, ".2f"), *(f"{each['mean']:.2f}" for each in others)]
        cells = [*ratios, figure(trial.score(), ".0f") * (pilots != UNSCORED)]
        risk = figure(trial.results.summary()["risk_ratio"], ".3f")
        yield [f"`{pilots}`" * trial.twins, label, risk, *(x * (not trial.twins) for x in cells)]


def thesis(model: str, folder: str) -> Iterator[list[str]]:
    """The logic for `population` over that for the standard pilot, on the same encounters.

    One logic can be safer just by alerting more. So the standard pilot's logic is also flown with
    the costs at which it disrupts `mixed-traffic` as much as the other.
    """
    yield ["Encounters", "Pilots", "Standard logic's costs", "NMACs", "Disruption", "Lead in score"]
    sources = {"`mixed-traffic`": "mixed-traffic", "`cor_v1.txt`": model}
    for (label, source), pilots in product(sources.items(), ("population", "obedient")):
        ours = trial_of(source, pilots, mdp(), THESIS_EPISODES)
        for factor in (1, matching_factor()):
            theirs = trial_of(source, pilots, mdp("standard", factor), THESIS_EPISODES)
            table, their_nmacs = ours.results.table, theirs.results.table["nmac"].to_numpy()
            paired = RiskRatio().add(table["nmac"].to_numpy(), their_nmacs, series_of(table))
            yield [
                *(each * (factor == 1) for each in (label, f"`{pilots}`")),
                f"x {factor:.2g}",
                figure(paired.figures()["risk_ratio"], ".2f"),
                f"{disruption_of(ours) / disruption_of(theirs):.2f}",
                figure(score_of([Matchup([ours], [theirs])]), "+.0f") * (pilots != UNSCORED),
            ]


def disruption_of(trial: Trial) -> float:
    """The mean of the ratios of alerts, time and deviation."""
    _, *ratios = ratios_of([Matchup([trial])]).values()
    return float(np.mean([each["mean"] or 0 for each in ratios]))


@cache
def matching_factor() -> float:
    def disruption(spec: str) -> float:
        return disruption_of(trial_of("mixed-traffic", "population", spec))

    factors = np.array([1, 1 / 4, 1 / 16])
    found = [disruption(mdp("standard", float(each))) for each in factors]
    return round(float(np.exp(np.interp(disruption(mdp()), found, np.log(factors)))), 2)


def curve(model: str, folder: str) -> Iterator[list[str]]:
    """Draws the picture, and yields its points."""
    series = {
        "mdp": [mdp("population", each) for each in COST_FACTORS],
        "mdp for the standard pilot": [mdp("standard", each) for each in COST_FACTORS],
        "tcas-ii": ["tcas-ii" if each == (0, 1, 1) else tcas_ii(*each) for each in SENSITIVITIES],
        "tcas-ii, longer TAU": [tcas_ii(*LONGER_TAU)],
        "tcas-ii, retuned": [tcas_ii(*retuned())],
        "VerticalCAS": [folder],
    }
    yield ["Pilots", "Advisor", "Alert rates and risk ratios"]
    picture = style.new_figure(9, 4.2)
    for axes, pilots in zip(picture.subplots(1, 2), ("population", "obedient"), strict=True):
        entries = []
        for (label, specs), colour, marker in zip(
            series.items(), style.PALETTE, style.MARKERS, strict=False
        ):
            summaries = [trial_of(model, pilots, each).results.summary() for each in specs]
            alerts = [each["alert_rate"]["mean"] for each in summaries]
            risks, lows, highs = (
                [each["risk_ratio"][key] for each in summaries] for key in ("mean", "low", "high")
            )
            axes.vlines(alerts, lows, highs, color=colour, linewidth=0.7, alpha=0.6)
            look = {"marker": marker, "markersize": 4, "linewidth": 1.4 * (len(specs) > 1)}
            entries.append((axes.plot(alerts, risks, color=colour, **look)[0], label))
            default = len(specs) // 2
            if len(specs) > 1:
                axes.plot(alerts[default], risks[default], "o", ms=10, mfc="none", mec=colour)
            points = (f"{x:.1%}: {y:.3f}" for x, y in zip(alerts, risks, strict=True))
            yield [pilots, label, ", ".join(points)]
        axes.set_yscale("log")
        style.format_axes(axes, f"Pilots: {pilots}", "Encounters with an alert", "Risk ratio")
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axes.yaxis.set_minor_locator(NullLocator())
        axes.set_xlim(left=0)
        style.in_percent(axes.xaxis)
    style.legend(picture, entries, loc="outside lower center", ncols=len(entries))
    style.save_figure(picture, PICTURE)


if __name__ == "__main__":
    print_model_tables(__doc__, (held_out, thesis, curve), networks=True)
