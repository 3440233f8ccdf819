"""From the `encounters=` argument to a source."""

from os import PathLike
from typing import TypeAlias

from tcas_env.errors import InputError, suggest
from tcas_env.sources.all_angles import AllAngles
from tcas_env.sources.encounters import Source
from tcas_env.sources.head_on import HeadOn

SourceLike: TypeAlias = Source | str | PathLike[str]

BUILT_IN: dict[str, Source] = {"head-on": HeadOn(), "all-angles": AllAngles()}


def open_source(encounters: SourceLike) -> Source:
    """A built-in source by its name, or a source as it is."""
    if isinstance(encounters, Source):
        return encounters
    if isinstance(encounters, str) and encounters in BUILT_IN:
        return BUILT_IN[encounters]
    raise InputError(f"{encounters} is not a source. {suggest(str(encounters), BUILT_IN)}")
