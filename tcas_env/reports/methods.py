"""The report of a method's training seeds, or of one method against another."""

from functools import partial
from typing import Any

from tcas_env.experiments.methods import MethodComparison
from tcas_env.render import plots
from tcas_env.reports.labels import (
    about_stars,
    failed_checks,
    figures_in,
    method_table,
    score_meaning,
    sides_of,
    starred,
    subscores,
)
from tcas_env.reports.page import Cell, CellTable, Page, Picture, Section
from tcas_env.reports.parts import figure_table
from tcas_env.reports.scorecard import by_pilot, suite_page, trade_off


def methods_page(comparison: MethodComparison) -> Page:
    summary = comparison.summary()
    sides = sides_of(summary)
    seeds = {seed["name"]: seed for side in sides.values() for seed in side["seeds"]}
    sections = [_aggregates(summary), _scenarios(summary), *by_pilot(summary), _seeds(sides)]
    if "curve" in summary:
        sections.insert(1, trade_off(summary, seeds))
    names = (_first_and_more([seed["name"] for seed in side["seeds"]]) for side in sides.values())
    return suite_page(f"{' against '.join(names)} on {summary['suite']}", summary, sections)


def _first_and_more(names: list[str]) -> str:
    return names[0] + f" and {len(names) - 1} more" * (len(names) > 1)


def _aggregates(summary: dict[str, Any]) -> Section:
    return Section(
        "Methods",
        f"{score_meaning(summary)} The interquartile mean is over all seeds and scenarios. The "
        "chance of improvement is the probability that a seed of the method beats a seed of the "
        "other in a scenario. The 95% confidence intervals include the variation between training "
        "seeds and between encounters. A figure is bold if its interval excludes a tie.",
        [figure_table("", method_table(summary))],
    )


def _scenarios(summary: dict[str, Any]) -> Section:
    columns = {
        label: [each["score"] for each in side["scenarios"].values()]
        for label, side in sides_of(summary).items()
    }
    drawn = "Method"
    if "difference" in summary:
        columns[drawn := "Difference"] = list(summary["difference"]["scenarios"].values())
    names = list(starred(summary["scenarios"]))
    rows = {
        name: {heading: (column[at], "+.1f") for heading, column in columns.items()}
        for at, name in enumerate(names)
    }
    label = "Score" if drawn == "Method" else "Difference in score"
    draw = partial(plots.intervals, dict(zip(names, columns[drawn], strict=True)), label)
    return Section(
        "Scenarios",
        f"The mean score over the seeds.{about_stars(summary['scenarios'])}",
        [Picture.of(draw, f"{label} in each scenario"), figure_table("Scenario", rows)],
    )


def _seeds(sides: dict[str, Any]) -> Section:
    rows = {
        seed["name"]: [
            Cell(side, failed_checks(seed).removeprefix(", ")),
            *figure_table("", {side: figures_in(seed) | subscores(seed)}).rows[side],
        ]
        for side, method in sides.items()
        for seed in method["seeds"]
    }
    first = sides["Method"]["seeds"][0]
    headings = ["Policy", "Side", *figures_in(first), *subscores(first)]
    text = "Each policy alone. These intervals include only the variation between encounters."
    return Section("Seeds", text, [CellTable(headings, rows)])
