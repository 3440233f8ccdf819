"""Keeps runs that were stored before a bug fix usable: they still open, replay and resume."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from tcas_env.specs import join_spec

OUTDATED = (
    "The first {:,} episodes were stored in format version 1. With turns on, a reasoning pilot "
    "could then assume that the intruder had no advisory, although it knew of one. Those episodes "
    "are kept unchanged. For corrected figures, repeat the run in a new folder."
)

PADDED_WITH_ZEROS = (
    "An earlier release flew {} with zeros before its first frame. If it trained on a flattened "
    "FrameStackObservation, that was wrong: repeat the run in a new folder."
)
UNMASKED = (
    "An earlier release flew {} without action masks. If it trained with any, it may have taken "
    "forbidden actions: repeat the run in a new folder, with masks=."
)
INVENTED = (
    "An earlier release paired these tracks. Its NMACs may include an aircraft and its own echo, "
    "aircraft on the ground, and extrapolated flight: repeat the run in a new folder."
)

_REASONS = re.compile(r"\b(level|quantal|hierarchy)-0*[1-9]", re.IGNORECASE)


def corrected(manifest: dict[str, Any], parts: Sequence[range]) -> dict[str, Any]:
    """Converts a stored manifest to the current format.

    It may add `outdated_episodes`: the number of first episodes whose results would now differ.
    """
    if manifest["format_version"] <= 2 and (doubts := _doubts(manifest)):
        manifest = manifest | {"warnings": [*manifest.get("warnings", ()), *doubts]}
    if manifest["format_version"] > 1:
        return manifest
    manifest = manifest | {"advisor": requoted(manifest["advisor"])}
    if parts and _reasons_with_turns(manifest):
        manifest["outdated_episodes"] = parts[-1].stop
    return manifest


def requoted(advisor: str) -> str:
    """Adds the quotes that format 1 left out around the `pilot` option of `search`."""
    found = re.fullmatch(r"search,pilot=([\w-]+,(?!endings=)\w+=.*?)(,endings=\d+)?", advisor)
    return join_spec("search", {"pilot": found[1]}) + (found[2] or "") if found else advisor


def with_costs(steps: pd.DataFrame, table: pd.DataFrame) -> pd.DataFrame:
    """Fills in `cost`, which the trajectories of formats 1 and 2 lack."""
    is_last = steps["terminated"] | steps["truncated"]
    cost = (is_last & steps["episode"].isin(table["episode"][table["nmac"]])).astype(float)
    return steps.assign(cost=steps["cost"].fillna(cost) if "cost" in steps else cost)


def lasting_warnings(manifest: Mapping[str, Any]) -> list[str]:
    """The warnings that `corrected` gave. They hold for as long as the old episodes are kept."""
    return [text for text in manifest.get("warnings", ()) if text.startswith("An earlier release")]


def _doubts(manifest: Mapping[str, Any]) -> list[str]:
    """Warnings for models and tracks that may have been flown wrongly. Only names are stored."""
    pilots = dict.fromkeys(map(str, manifest["pilots"]))
    stacked = [
        name
        for name in {**pilots, str(manifest["advisor"]): None}
        if re.search(r"(?i)\.zip,.*\bframes *=", name) and "padding" not in name
    ]
    masked = [name for name in pilots if "Maskable" in name]
    paired = [INVENTED] * bool(re.search(r"\bpairs *=", str(manifest["encounters"])))
    return [*map(PADDED_WITH_ZEROS.format, stacked), *map(UNMASKED.format, masked), *paired]


def _reasons_with_turns(manifest: Mapping[str, Any]) -> bool:
    turns = manifest["settings"].get("horizontal", {}).get("advisor", "off")
    imagines_level_2 = turns == "search" and "pilot=" not in manifest["advisor"]
    names = [*manifest["pilots"], manifest["advisor"]]
    return turns != "off" and (imagines_level_2 or any(map(_REASONS.search, names)))
