"""`tcas benchmark`."""

from typing import Annotated, Any

from typer import Argument, Context, Option

from tcas_env.cli import options
from tcas_env.cli.console import figure, figure_table, mean, present, progress_bar, say, show, table
from tcas_env.cli.keeping import keeping
from tcas_env.cli.report import Report, reporting
from tcas_env.experiments.suite_names import (
    DEFAULT_SPLIT,
    DEFAULT_SUITE,
    IN_SPLITS,
    NEWEST_SUITE,
    SPLITS,
    SUITES,
    episodes_in,
)
from tcas_env.reports import labels


@options.shared(only=["workers", "scheduler"])
def benchmark(
    context: Context,
    pilot: Annotated[
        list[str],
        Argument(
            metavar="POLICY...",
            help=f"The pilot or advisor: {options.PILOT_FORMS}. To score a training method, "
            "give one policy for each training seed.",
        ),
    ],
    against: Annotated[
        list[str] | None,
        Option(metavar="POLICY", help="A policy to compare with. Repeat for each training seed."),
    ] = None,
    continuous: Annotated[
        str | None,
        Option(metavar="PILOT", help="A separate pilot for continuous control, in tcas-v1."),
    ] = None,
    suite: Annotated[
        str, Option(metavar="NAME", help=f"One of {', '.join(SUITES)}.")
    ] = DEFAULT_SUITE,
    split: Annotated[
        str | None,
        Option(
            metavar="NAME",
            help=f"In {' and '.join(IN_SPLITS)}: {', '.join(SPLITS)}.",
            show_default=DEFAULT_SPLIT,
        ),
    ] = None,
    track: Annotated[
        str | None,
        Option(metavar="NAME", help="In tcas-v3: pair, series or multi.", show_default="all"),
    ] = None,
    episodes: Annotated[
        int | None,
        Option(
            help="The number of episodes per scenario.",
            show_default="10,000 in tcas-v3, 20,000 in advisor-v2, else 5,000",
        ),
    ] = None,
    out: options.Out = None,
    report: Report = None,
    as_json: options.Json = False,
    **shared: Any,
) -> None:
    """Score a policy on a fixed suite of scenarios, or compare two training methods."""
    from tcas_env.experiments import suite as suites
    from tcas_env.experiments.suite_scenarios import suite_of

    write_report = reporting(report)
    if not options.is_given(context, "suite"):
        say(
            f"Without --suite, the suite is {suite}, which scores {SUITES[suite]}. The newer "
            f"--suite {NEWEST_SUITE} scores {SUITES[NEWEST_SUITE]}."
        )
    episodes = episodes_in(suite) if episodes is None else episodes
    total = episodes * suites.runs_in(suite_of(suite, split, track), len(pilot + (against or [])))
    with keeping(out, episodes) as folder:
        with progress_bar(total) as progress:
            outcome = suites.benchmark(
                pilot if len(pilot) > 1 else pilot[0],
                episodes,
                against=against or None,
                continuous=continuous,
                suite=suite,
                split=split,
                track=track,
                out=folder,
                progress=progress,
                **shared,
            )
        try:
            summary = outcome.summary()
            present(summary, as_json, _show_methods if "seeds" in summary else _show_scorecard)
        finally:  # printing fails if the output is piped to a command that has ended
            write_report(outcome)


def _show_scorecard(summary: dict[str, Any]) -> None:
    trials = labels.starred(summary["scenarios"])
    rows = {name: labels.scenario_figures(summary, trial) for name, trial in trials.items()}
    grid = table("Scenario", "Score (95% interval)", *next(iter(rows.values())))
    for name, figures in rows.items():
        means = (mean(*each) for each in figures.values())
        grid.add_row(name, figure(trials[name]["score"], "+.1f"), *means)
    grid.add_section()
    for label, score in labels.subscores(summary).items():
        grid.add_row(label, figure(*score))
    totals = [f"{label}: {figure(*each)}" for label, each in labels.figures_in(summary).items()]
    totals[0] += labels.failed_checks(summary)
    stars = " (* held out of training)" * labels.has_stars(summary["scenarios"])
    show(f"{summary[summary['role']]} on {_suite(summary)}{stars}", grid, *_by_pilot(summary))
    for name, passed in summary.get("checks", {}).items():
        show(f"Check {name}: {'passed' if passed else 'FAILED'}. {summary['findings'][name]}")
    show(*totals, labels.score_meaning(summary))


def _by_pilot(summary: dict[str, Any]) -> list[Any]:
    if not (rows := labels.pilot_table(summary)):
        return []
    _, *ratios = next(iter(rows.values()))
    grid = table(labels.pilot_heading(summary), "Score (95% interval)", *ratios)
    for kind, row in rows.items():
        grid.add_row(kind, figure(*row["Score"]), *(mean(*row[label]) for label in ratios))
    return [grid]


def _show_methods(summary: dict[str, Any]) -> None:
    sides = [side["seeds"] for side in labels.sides_of(summary).values()]
    grid = table("Policy", "Score (95% interval)", "NMAC ratio")
    for seeds in sides:
        for seed in seeds:
            ratio = figure(seed["nmac_ratio"], ".2f")
            grid.add_row(
                seed["name"], figure(seed["score"], "+.1f") + labels.failed_checks(seed), ratio
            )
        grid.add_section()
    title = f"{' against '.join(str(len(seeds)) for seeds in sides)} seeds on {_suite(summary)}"
    show(title, grid, figure_table("", labels.method_table(summary)), *_by_pilot(summary))
    show("A method's 95% intervals include the variation between training seeds and encounters.")


def _suite(summary: dict[str, Any]) -> str:
    return f"{labels.suite_name(summary)}, {summary['episodes']:,} of each scenario's encounters"
