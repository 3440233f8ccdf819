"""`tcas study`."""

import math
from typing import Annotated, Any

from typer import Argument

from tcas_env.cli import options
from tcas_env.cli.console import figure, progress_bar, resumable, say, show, show_json, table
from tcas_env.cli.run import PRIVILEGED
from tcas_env.cli.sweep import DropRevised, Episodes, Out, heading, points_table
from tcas_env.errors import InputError, suggest


def study(
    name: Annotated[
        str, Argument(metavar="STUDY", help="noise, tcas, utility, rationality, horizontal or all.")
    ],
    out: Out = None,
    pilot: options.Pilot = "level-2",
    partner: options.Partner = None,
    episodes: Episodes = 1800,
    seed: options.Seed = 0,
    encounters: options.Encounters = "head-on",
    advisor: options.Advisor = None,
    preset: options.Preset = None,
    config: options.ConfigFile = None,
    settings: options.Settings = None,
    drop_revised: DropRevised = False,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    as_json: options.Json = False,
) -> None:
    """Run the paper's studies, and judge its claims."""
    from tcas_env.harness.studies.catalogue import STUDIES
    from tcas_env.harness.studies.study import studies

    if name not in (known := [*STUDIES, "all"]):
        raise InputError(f"{name} is not a study. {suggest(name, known)}")
    names = list(STUDIES) if name == "all" else [name]
    points = sum(math.prod(map(len, STUDIES[each].vary.values())) for each in names)
    with resumable(out), progress_bar(episodes * points) as progress:
        flown = studies(
            names,
            episodes,
            seed,
            pilot=pilot,
            partner=partner,
            config=options.build_config(preset, config, settings),
            encounters=encounters,
            advisor=advisor,
            drop_revised=drop_revised,
            out=out,
            workers=workers,
            scheduler=scheduler,
            progress=progress,
        )
        summaries = {each: result.summary() for each, result in flown.items()}
    if as_json:
        show_json(summaries)
    else:
        for summary in summaries.values():
            _show_study(summary)
        if any(summary["privileged"] for summary in summaries.values()):
            show(PRIVILEGED)
    if out is not None:
        say(f"The tables and figures are in {out if name == 'all' else out / name}")


def _show_study(summary: dict[str, Any]) -> None:
    show(f"{summary['title']}: {heading(summary)}", points_table(summary))
    if "deciles" in summary:
        show(_differences(summary), _deciles(summary))
    claims = table("The paper's claim", "Change in F, ft, paired", "Verdict")
    for each in summary["claims"]:
        claims.add_row(each["claim"], figure(each["welfare_change_ft"], "+,.0f"), each["verdict"])
    show(claims)


def _differences(summary: dict[str, Any]) -> Any:
    grid = table("Paired difference", "Welfare F, ft", "NMAC rate")
    for pair in summary["differences"]:
        label = f"{pair['advisor']} minus {pair['minus']}"
        grid.add_row(label, figure(pair["welfare_ft"], "+,.0f"), figure(pair["nmac_rate"], "+.2%"))
    return grid


def _deciles(summary: dict[str, Any]) -> Any:
    rows: dict[int, list[str]] = {}
    for entry in summary["deciles"]:
        rows.setdefault(entry["decile"], []).append(figure(entry["welfare_ft"], ",.0f"))
    grid = table("Decile of F, ft", *summary["vary"]["advisor"])
    for decile, cells in rows.items():
        grid.add_row(str(decile), *cells)
    return grid
