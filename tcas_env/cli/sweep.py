"""`tcas sweep`."""

import json
import math
import re
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from tcas_env.cli import options
from tcas_env.cli.console import figure, progress_bar, resumable, say, show, show_json, table
from tcas_env.cli.run import PRIVILEGED
from tcas_env.errors import InputError
from tcas_env.settings_file import parse_value

Episodes = Annotated[int, Option(help="The number of encounters at each point.")]
Out = Annotated[
    Path | None, Option(metavar="DIR", help="Write tables and figures. Run again to resume.")
]
DropRevised = Annotated[
    bool, Option("--drop-revised", help="Leave out encounters that TCAS would revise.")
]


def sweep(
    vary: Annotated[
        list[str],
        Option(
            metavar="KEY=V1,V2,...",
            help="A setting, an option of the pilot, pilot or advisor. Give one or two.",
        ),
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
    """Fly the same encounters over a grid of settings or pilot options."""
    from tcas_env.harness.studies.sweeps import sweep as fly_grid

    grid = dict(map(_parse_vary, vary))
    if len(grid) < len(vary):
        raise InputError("A key is varied twice. Give all its values to one --vary.")
    total = episodes * math.prod(map(len, grid.values()))
    with resumable(out), progress_bar(total) as progress:
        summary = fly_grid(
            grid,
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
        ).summary()
    if as_json:
        show_json(summary)
    else:
        show(heading(summary), points_table(summary))
        if summary["privileged"]:
            show(PRIVILEGED)
    if out is not None:
        say(f"The table and the figure are in {out}")


def heading(summary: dict[str, Any]) -> str:
    """What was flown."""
    dropped = ", less those that TCAS would revise" if summary["drop_revised"] else ""
    return (
        f"{summary['episodes']:,} encounters a point from {summary['encounters']}, "
        f"seed {summary['seed']}{dropped}, with 95% intervals"
    )


def points_table(summary: dict[str, Any]) -> Any:
    """A row for each point."""
    kept = ["Kept"] if summary["drop_revised"] else []
    headings = ["Welfare F, ft", "Minus the first, paired", "NMAC rate"]
    grid = table(*summary["vary"], *kept, *headings)
    for index, point in enumerate(summary["points"]):
        grid.add_row(
            *(
                each if isinstance(each, str) else json.dumps(each)
                for each in point["values"].values()
            ),
            *(f"{point['episodes']:,}" for _ in kept),
            figure(point["welfare_ft"], ",.0f"),
            figure(point["change"]["welfare_ft"], "+,.0f") if index else "",
            figure(point["nmac_rate"], ".2%"),
        )
    return grid


def _parse_vary(text: str) -> tuple[str, list[Any]]:
    """A comma inside brackets or quotes belongs to a value."""
    from tcas_env.harness.studies.plan import NAMES

    key, _, listed = text.partition("=")
    key, values, depth, quote = key.strip().lower(), [""], 0, ""
    for piece in re.split(r"""([,\[\]"'])""", listed):
        if piece in ('"', "'") and quote in ("", piece):
            quote = "" if quote else piece
        depth += 0 if quote else (piece == "[") - (piece == "]")
        if piece == "," and not depth and not quote:
            values.append("")
        else:
            values[-1] += piece
    if not key or depth or quote or not all(map(str.strip, values)):
        raise InputError(f'"{text}" is not of the form KEY=V1,V2,...')
    return key, [each.strip("\"' ") if key in NAMES else parse_value(each) for each in values]
