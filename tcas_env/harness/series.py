"""The independent samples of a run. The meetings of a series count as one sample."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from tcas_env.arrays import Floats


class Series:
    """Gathers consecutive rows into samples. If no two rows share a series, it changes nothing."""

    def __init__(self, weights: Floats, numbers: ArrayLike | None = None) -> None:
        """Takes each row's weight, and the number of its series."""
        self.row_weights = weights
        starts = None if numbers is None else np.flatnonzero(np.diff(numbers, prepend=-1))
        self._starts = None if starts is None or len(starts) == len(weights) else starts
        self.weights = self.totals(weights)
        """The weight of each sample."""

    @classmethod
    def of_length(cls, weights: Floats, meetings: int) -> "Series":
        """The series of a run's episodes, from episode 0 on."""
        return cls(weights, np.arange(len(weights)) // meetings if meetings > 1 else None)

    def totals(self, values: Floats) -> Floats:
        """Each sample's sum."""
        return values if self._starts is None else np.add.reduceat(values, self._starts)

    def means(self, values: ArrayLike) -> NDArray[Any]:
        """Each sample's weighted mean."""
        rows = np.asarray(values)
        if self._starts is None:
            return rows
        sums = self.totals(self.row_weights * rows)
        return np.divide(sums, self.weights, out=np.zeros_like(sums), where=self.weights > 0)

    def shares(self, counts: NDArray[Any], totals: NDArray[Any]) -> tuple[Floats, Floats]:
        """Each sample's share of some items, and its weight. Samples without items are left out."""
        weights = self.totals(self.row_weights * totals)
        if self._starts is None:
            some = totals > 0
            return counts[some] / totals[some], weights[some]
        some = weights > 0
        return self.totals(self.row_weights * counts)[some] / weights[some], weights[some]


def whole_series(blocks: Iterable[pd.DataFrame]) -> Iterator[pd.DataFrame]:
    """The same rows, in blocks that never cut a series in two."""
    waiting = None
    for block in blocks:
        if "series" not in block:
            yield block
            continue
        rows = block if waiting is None else pd.concat([waiting, block])
        is_last = rows["series"].to_numpy() == rows["series"].to_numpy()[-1:]
        waiting = rows[is_last]
        yield rows[~is_last]
    if waiting is not None:
        yield waiting
