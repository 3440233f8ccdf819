"""The details of a player's decisions, and the imagined worlds and sums that lead to them."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .rows import Array, Chunks, Rows


@dataclass(frozen=True)
class Reasoning:
    """The details that `Game.inspect` returns. Every array has a row per decision.

    Attributes:
        moves: The move played.
        candidates: The M moves drawn, a column each.
        utilities: Each candidate's weighted mean utility. NaN marks a removed duplicate.
        probabilities: The probability with which each candidate is played.
        log_weight: The log of the worlds' mean weight: 0 under rejection sampling.
        effective_samples: The effective sample size of the weighted worlds.
    """

    moves: Array
    candidates: Array
    utilities: Array
    probabilities: Array
    log_weight: Array
    effective_samples: Array

    @property
    def estimates(self) -> Array:
        """The paper's unnormalised estimates. They rank like `utilities`, but can underflow."""
        return np.asarray(self.utilities * np.exp(self.log_weight)[:, None])


class UtilitySums:
    """Weighted sums of utility, for each decision and candidate, over worlds that come in blocks.

    Weights are held relative to each decision's greatest so far, so they cannot all underflow,
    and equal weights are exactly 1, so that ties are not lost to rounding.
    """

    def __init__(self, candidates: Array, scored: Array) -> None:
        self.decisions = len(scored)
        self.moves = candidates[scored]  # the candidates to score, in one list
        self.owners = np.nonzero(scored)[0]  # the decision that each belongs to
        self._scored = scored
        self._utilities = np.zeros(len(self.moves))
        self._log_peak = np.full(self.decisions, np.finfo(float).min)
        self._weights, self._squares = np.zeros((2, self.decisions))

    def add_worlds(self, log_weights: Array) -> Array:
        """Adds a row of worlds for each decision, and returns their relative weights."""
        log_peak = np.maximum(self._log_peak, log_weights.max(axis=1))
        shrink = np.exp(self._log_peak - log_peak)
        weights = np.exp(log_weights - log_peak[:, None])
        self._log_peak = log_peak
        self._weights = shrink * self._weights + weights.sum(axis=1)
        self._squares = shrink**2 * self._squares + (weights**2).sum(axis=1)
        self._utilities *= shrink[self.owners]
        return np.asarray(weights)

    def add_outcomes(self, moves: Array, weighted_utilities: Array) -> None:
        """Adds each outcome's weighted utility to its move. `moves` indexes `self.moves`."""
        self._utilities += np.bincount(moves, weighted_utilities, len(self.moves))

    def results(self, samples: int) -> tuple[Array, Array, Array]:
        """Mean utilities, log mean weights and effective samples."""
        means = np.zeros(self._scored.shape)
        means[self._scored] = self._utilities / self._weights[self.owners]
        log_weight = self._log_peak + np.log(self._weights / samples)
        return means, log_weight, self._weights**2 / self._squares


class Worlds(NamedTuple):
    """The imagined worlds that have non-zero weight, out of those that were asked for."""

    slots: Array  # each world's position among those asked for
    rows: Rows
    log_weights: Array

    def take(self, index: Array) -> "Worlds":
        """Some of the worlds."""
        return Worlds(self.slots[index], self.rows.take(index), self.log_weights[index])


def draw_until_fit(
    draw: Callable[[Rows], Worlds], known: Rows, tries: int, chunks: Chunks, most_rows: int
) -> Iterator[tuple[Worlds | None, Array]]:
    """Draws a world for each row of `known`, up to `tries` times, and keeps the first that fits.

    This is the loop behind rejection sampling and redrawn zero weights.

    Yields the worlds as they are found, with the slots that have just run out of tries. A slot's
    tries double each round, and a few slots are finished before the rest. So an impossible
    observation is detected after about `tries` draws in all, not `tries` for each of its worlds.
    A round draws at most `most_rows`, which limits the time when worlds are slow to draw.
    """
    pending = [(np.arange(known.size), 0)]
    while pending:
        slots, spent = pending.pop()
        if spent == tries:
            yield None, slots
            continue
        rows = min(chunks.rows, most_rows)
        copies = min(max(spent, 1), tries - spent, rows)
        room = rows // copies
        if len(slots) > room:
            pending.append((slots[room:], spent))
            slots = slots[:room]
        worlds = draw(known.take(np.repeat(slots, copies)))
        filled, first = np.unique(worlds.slots // copies, return_index=True)
        if len(filled) < len(slots):
            pending.append((np.delete(slots, filled), spent + copies))
        if len(filled):
            worlds = worlds if copies == 1 else worlds.take(first)
            yield worlds._replace(slots=slots[filled]), slots[:0]
