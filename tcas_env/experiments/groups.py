"""Divides a run's episodes into groups, such as those flown by one kind of pilot."""

from collections.abc import Collection, Sequence

import numpy as np

from tcas_env.arrays import Bools
from tcas_env.harness.results import Results
from tcas_env.policies.traits import kind_of

Groups = dict[str, Bools]
"""By name, a mask of a run's episodes."""

UNEQUIPPED = "unequipped"
ALTITUDE = "altitude_ft_without_tcas"
_LAYERS = {  # by their ceilings, which are those of Lincoln Laboratory's encounter model
    "below 3,000 ft": 3_000,
    "3,000 to 10,000 ft": 10_000,
    "10,000 to 18,000 ft": 18_000,
    "18,000 to 29,000 ft": 29_000,
    "above 29,000 ft": np.inf,
}


def by_pilot(results: Results, left_out: Collection[int] = ()) -> Groups:
    """An episode belongs to the kind of each of its pilots, but for the seats that are left out.

    A pilot without TCAS is `unequipped`.
    """
    table = results.table
    found: Groups = {}
    for seat, is_equipped in enumerate(results.config.tcas.equipped):
        pilots = table[f"pilot_{seat}"]
        for name in () if seat in left_out else pilots.unique():
            kind = kind_of(name) if is_equipped else UNEQUIPPED
            found[kind] = found.get(kind, False) | (pilots == name).to_numpy()
    return dict(sorted(found.items()))


def by_layer(results: Results) -> Groups:
    """The layers that have episodes, by an altitude that no advisor can change."""
    layers = np.digitize(results.table[ALTITUDE], list(_LAYERS.values()))
    return {name: layers == at for at, name in enumerate(_LAYERS) if (layers == at).any()}


def joined(runs: Sequence[Groups]) -> dict[str, list[Bools]]:
    """Each group's mask in every run. It is all false in a run that lacks the group."""
    nothing = [np.zeros_like(next(iter(each.values()))) for each in runs]
    return {
        name: [each.get(name, empty) for each, empty in zip(runs, nothing, strict=True)]
        for name in dict.fromkeys(name for each in runs for name in each)
    }
