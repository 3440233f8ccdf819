"""The options that several commands share, and what they add up to."""

from pathlib import Path
from typing import Annotated

from typer import Option

from tcas_env.config import PRESETS, Config
from tcas_env.harness.passes import whole_passes
from tcas_env.settings_file import load_config, parse_assignment
from tcas_env.sources import Source, open_source

PILOT_FORMS = "a name with options (level-2,candidates=20), a module:attribute, or a saved model"

Pilot = Annotated[str, Option(metavar="PILOT", help=f"The pilot: {PILOT_FORMS}.")]
Partner = Annotated[
    str | None, Option(metavar="PILOT", help="The other aircraft's pilot, if not the same.")
]
Episodes = Annotated[int, Option(help="The number of encounters.")]
EpisodesOrPasses = Annotated[
    int | None,
    Option(help="The number of encounters.", show_default="10,000, or whole passes of a file"),
]
Seed = Annotated[int, Option(help="The seed of the encounters and of all noise.")]
Workers = Annotated[int | None, Option(help="Threads.", show_default="one for each core")]
Scheduler = Annotated[
    str | None, Option(metavar="ADDRESS", help="Run on the Dask cluster at this address.")
]
Encounters = Annotated[
    str, Option(metavar="NAME_OR_PATH", help="head-on, all-angles, or a file or folder of yours.")
]
Advisor = Annotated[
    str | None,
    Option(
        metavar="NAME",
        help="The advisory logic: maintain, search, or your own as module:attribute.",
        show_default="mini-tcas",
    ),
]
Preset = Annotated[
    str | None, Option(metavar="NAME", help=f"{' or '.join(PRESETS)}.", show_default="paper")
]
ConfigFile = Annotated[Path | None, Option("--config", metavar="FILE.toml", help="Settings.")]
Settings = Annotated[
    list[str] | None,
    Option("--set", metavar="KEY=VALUE", help="A setting, with a TOML value. Repeatable."),
]
Json = Annotated[bool, Option("--json", help="Print JSON instead of a table.")]


def build_config(preset: str | None, file: Path | None, settings: list[str] | None) -> Config:
    """The preset, then the file's settings over it, then each `--set` over those."""
    config = None if preset is None else Config.preset(preset)
    if file is not None:
        config = load_config(file, config)
    changes = {key.lower(): value for key, value in map(parse_assignment, settings or [])}
    return (config or Config()).updated(changes)


def source_and_episodes(encounters: str, episodes: int | None) -> tuple[Source, int]:
    """What `Encounters` and `EpisodesOrPasses` come to."""
    source = open_source(encounters)
    return source, whole_passes(source, 10_000) if episodes is None else episodes
