"""The report of one policy's benchmark."""

from collections import defaultdict
from functools import partial
from typing import Any

from tcas_env.experiments.scorecard import Scorecard, operating_point
from tcas_env.render import plots
from tcas_env.render.style import shortened
from tcas_env.reports import labels, parts
from tcas_env.reports.breakdowns import welfare_sample
from tcas_env.reports.page import Cell, CellTable, Page, Picture, Section, heats


def scorecard_page(scorecard: Scorecard) -> Page:
    summary, trials = scorecard.summary(), scorecard.trials
    entries = {name: trial.results for name, trial in trials.items()}
    seats = {name: trial.scenario.seats[0] for name, trial in trials.items()}
    sections = [_scores(summary), _scenarios(summary), *by_pilot(summary)]
    if scorecard.curve:
        own = operating_point(next(iter(entries.values())))
        sections.insert(1, trade_off(summary, {scorecard.name: own}))
    elif summary["role"] == "pilot":
        sections += [_welfare(scorecard), parts.compliance(entries, seats)]
        sections += parts.by_partner(entries, seats)
    sections[1:1] = _checks(summary)
    if summary["suite"] == "tcas-v1":
        sections.append(_partners(scorecard))
    sections.append(parts.worst(entries, 3, seats, of_pilots=summary["role"] == "pilot"))
    return suite_page(f"{scorecard.name} on {scorecard.suite}", summary, sections)


def suite_page(title: str, summary: dict[str, Any], sections: list[Section]) -> Page:
    """A page whose header shows the score and describes the suite."""
    score = parts.estimate_cell(summary["score"], "+.1f")
    facts = {
        "Suite": labels.suite_name(summary),
        "Encounters": f"{summary['episodes']:,} in each of {len(summary['scenarios'])} scenarios",
        "Baseline": f"{summary['baseline']}, which scores 0",
    }
    headline = Cell(
        f"Score {score.text}{labels.failed_checks(summary)}", f"95% interval: {score.remark}"
    )
    return Page(title, facts, sections, headline, summary["warnings"])


def trade_off(summary: dict[str, Any], points: dict[str, Any]) -> Section:
    """The section that plots advisors' operating points against the baseline's curve."""
    curve = {f"\N{MULTIPLICATION SIGN}{each['thresholds']:g}": each for each in summary["curve"]}
    named = {f"{summary['baseline']} {label}": each for label, each in curve.items()} | points
    rows = {
        name: {"Alert rate": (each["alert_rate"], ".1%"), "Risk ratio": (each["risk_ratio"], ".3f")}
        for name, each in named.items()
    }
    return Section(
        "Risk against alerts",
        f"In the scenario {next(iter(summary['scenarios']))}. The curve is {summary['baseline']} "
        "with its alerting thresholds multiplied. A better logic lies below it and to its left. "
        f"Bars are 95% intervals. {parts.RISK_RATIO}",
        [
            Picture.of(
                partial(plots.trade_off, summary["baseline"], curve, points), "Risk against alerts"
            ),
            parts.figure_table("Advisor", rows),
        ],
    )


def by_pilot(summary: dict[str, Any]) -> list[Section]:
    """The section of the results by kind of pilot, if the suite has them."""
    text = "Over the encounters in which a pilot of each kind flies, with 95% intervals."
    rows = labels.pilot_table(summary)
    if "by_partner" in summary:
        text += " The scale is the whole scenario's, so a score can be far above 100."
    table = parts.figure_table(labels.pilot_heading(summary), rows) if rows else None
    return [Section("By kind of pilot", text, [table])] if table else []


def _checks(summary: dict[str, Any]) -> list[Section]:
    rows = {
        name: [Cell("Passed" if passed else "FAILED", summary["findings"][name], not passed)]
        for name, passed in summary.get("checks", {}).items()
    }
    text = "An advisor that fails a check has a fault that its score does not show."
    return [Section("Checks", text, [CellTable(["Check", "Result"], rows)])] if rows else []


def _scores(summary: dict[str, Any]) -> Section:
    figures = labels.figures_in(summary) | labels.subscores(summary)
    scores = {name: trial["score"] for name, trial in labels.starred(summary["scenarios"]).items()}
    return Section(
        "Score",
        f"The gain in reward on the same encounters and noise: {labels.score_meaning(summary)} "
        "Ratios are relative to the baseline. A figure is bold, and a mark is filled, if its 95% "
        "confidence interval excludes a tie with the baseline: 0 for a gain, and 1 for a ratio.",
        [
            parts.figure_table("", {"The suite": figures}),
            Picture.of(partial(plots.intervals, scores, "Score"), "The score in each scenario"),
        ],
    )


def _scenarios(summary: dict[str, Any]) -> Section:
    figures = {
        name: {
            "Score": (trial["score"], "+.1f"),
            **({} if "by_pilot" in summary else _mean_welfare(trial[summary["role"]])),
            **labels.scenario_figures(summary, trial),
        }
        for name, trial in labels.starred(summary["scenarios"]).items()
    }
    text = f"Means with 95% intervals.{labels.about_stars(summary['scenarios'])}"
    if summary["role"] == "advisor":
        text += f" {parts.RISK_RATIO}"
    return Section("Scenarios", text, [parts.figure_table("Scenario", figures)])


def _mean_welfare(figures: dict[str, Any]) -> labels.Figures:
    return {"Welfare F (ft)": (figures["welfare_ft"], ",.0f")}


def _welfare(scorecard: Scorecard) -> Section:
    names = shortened(scorecard.name, 40), f"{scorecard.first_scenario.baseline}, the baseline"
    samples = {
        name: dict(zip(names, map(welfare_sample, (trial.results, trial.baseline)), strict=True))
        for name, trial in scorecard.trials.items()
    }
    histograms = Picture.of(
        partial(plots.distribution_grid, samples), "Histograms of welfare by scenario"
    )
    return Section("Welfare", parts.WELFARE, [histograms])


def _partners(scorecard: Scorecard) -> Section:
    """A suite evaluates one pilot, so its cross-play table pairs that pilot with each partner."""
    scores: list[Any] = [trial.score() for trial in scorecard.trials.values()]
    shades = heats([score["mean"] for score in scores])
    cells: defaultdict[str, dict[str, Cell]] = defaultdict(dict)
    for (name, trial), score, heat in zip(scorecard.trials.items(), scores, shades, strict=True):
        control, partner = trial.scenario.config.control, trial.results.manifest["pilots"][1]
        label = f"{partner.partition(',')[0]} ({name.removesuffix(f'-{control}')})"
        cells[label][control] = parts.estimate_cell(score, "+.1f")._replace(heat=heat)
    controls = ("once", "continuous")
    rows = {name: [row.get(each, Cell("")) for each in controls] for name, row in cells.items()}
    return Section(
        "Cross-play",
        "The score with each partner, under each kind of control. Darker is higher.",
        [CellTable(["Partner", *(labels.SUBSCORES[each] for each in controls)], rows)],
    )
