"""`tcas encounters`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from tcas_env.cli import options
from tcas_env.cli.console import present, say, show, table
from tcas_env.errors import InputError
from tcas_env.outputs import writable

if TYPE_CHECKING:
    from tcas_env.sources.recorded import Portrait

_LABELS = {
    "altitude_0_ft": "Altitude of aircraft 0, ft",
    "altitude_1_ft": "Altitude of aircraft 1, ft",
    "speed_0_kt": "Ground speed of aircraft 0, kt",
    "speed_1_kt": "Ground speed of aircraft 1, kt",
    "angle_deg": "Angle between the tracks, deg",
    "horizontal_miss_ft": "Horizontal miss, ft",
    "vertical_miss_ft": "Vertical miss, ft",
    "least_distance_ft": "Least distance, ft",
    "recorded_least_distance_ft": "Least distance as recorded, ft",
    "closest_s": "Time from the start, s",
}


def encounters(
    source: Annotated[str, Argument(metavar="NAME_OR_PATH", help=options.SOURCE_HELP)],
    episodes: Annotated[
        int | None,
        Option(help="The number of encounters.", show_default="all in a file, or 10,000"),
    ] = None,
    seed: options.Seed = 0,
    out: Annotated[
        Path | None, Option(metavar="FILE.csv", help="Also write the encounters to a new file.")
    ] = None,
    picture: Annotated[
        Path | None,
        Option(metavar="FILE.png", help="Also draw the closest encounter of a track file."),
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Summarise a source of encounters, write it as CSV, or draw its tracks."""
    from tcas_env.sources import describe, open_source
    from tcas_env.sources.tracks.pairs import LoneAircraftError

    picture = None if picture is None else writable(picture, [".png"], "a picture")
    try:
        opened = open_source(source)
    except LoneAircraftError as error:
        flight = max(error.flights, key=lambda each: len(each.times_s))
        if picture is None or out is not None or as_json or len(flight.times_s) < 2:
            raise
        from tcas_env.sources.tracks.track_plots import lone_portrait

        _draw(lone_portrait(flight), picture)
        show(f"{source} has one aircraft, and so no encounter. Its longest flight is drawn.")
        show(*(f"Warning: {sentence}" for sentence in error.warnings))
        return
    if picture is not None:
        if (portrait := getattr(opened, "portrait", None)) is None:
            raise InputError(f"--picture draws recorded tracks, and {opened.name} has none.")
        _draw(portrait, picture)
    if out is not None:
        from tcas_env.sources.writing import write_csv

        write_csv(opened, out, episodes=episodes, seed=seed)
    description = describe(opened, episodes=episodes, seed=seed)
    present(description, as_json, lambda each: _show_description(each, seed))
    if out is not None:
        say(f"The encounters are in {out}")


def _draw(portrait: "Portrait", path: Path) -> None:
    from tcas_env.render.recorded import recorded_and_flown
    from tcas_env.render.style import save_figure

    save_figure(recorded_and_flown(*portrait), path)
    say(f"The picture of {portrait.label} is in {path}")


def _show_description(description: dict[str, Any], seed: int) -> None:
    count = description["count"]
    heading = f"{count:,} encounter{'' if count == 1 else 's'} from {description['encounters']}"
    heading += f", seed {seed}" * description["sampled"] + ", weighted" * description["weighted"]
    grid = table("At the closest approach", "Least", "5%", "Median", "95%", "Most")
    for measure, label in _LABELS.items():
        if measure in description:
            grid.add_row(label, *(f"{value:,.0f}" for value in description[measure].values()))
    nmacs = f"NMACs if nobody moves: {description['nmac_share']:.2%}"
    if extrapolated := description.get("extrapolated"):
        nmacs += f", with {extrapolated:,} of {count:,} closest approaches extrapolated"
    show(heading, grid, nmacs)
    if count > 1 and "closest_encounter" in description:
        show(f"The closest as recorded: encounter={description['closest_encounter']}")
