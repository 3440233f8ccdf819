"""A dynamic Bayes net over binned variables, packed into arrays for kernels."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from graphlib import TopologicalSorter
from typing import NamedTuple

import numpy as np

from tcas_env.arrays import Floats, Ints
from tcas_env.model.compiler import kernel
from tcas_env.model.streams import Key, branch, uniform


@dataclass(frozen=True, eq=False)
class Variable:
    """A node of the net. One that `follows` another is that variable a second later."""

    parents: tuple[int, ...]
    chances: Floats
    """A row for each combination of the parents' bins, the first parent's varying fastest."""
    edges: Floats
    """The edges of the bins. A discrete variable has its values instead, one for each bin."""
    resample_rate: float = 0.0
    """The chance in each second that the value is drawn again although its bin stays."""
    follows: int | None = None


class PackedNet(NamedTuple):
    """The variables as arrays. The three tables hold all rows of `chances` end to end."""

    initial_order: Ints
    transition_order: Ints
    follows: Ints
    bin_counts: Ints
    parent_counts: Ints
    parents: Ints
    strides: Ints
    first_cells: Ints
    below: Floats  # table: the chance of drawing a lower bin
    chances: Floats  # table
    weights: Floats  # table: the model's probability divided by the proposal's
    lows: Floats
    widths: Floats
    resample_rates: Floats


def pack(variables: Sequence[Variable], proposals: Mapping[int, Floats]) -> PackedNet:
    """Packs the net. Initial variables in `proposals` are drawn from those probabilities."""
    count = len(variables)
    bin_counts = np.array([each.chances.shape[1] for each in variables])
    parents, strides = np.zeros((2, count, count), np.int64)
    lows, widths = np.zeros((2, count, bin_counts.max()))
    for index, each in enumerate(variables):
        own = list(each.parents)
        parents[index, : len(own)] = own
        strides[index, : len(own)] = np.cumprod(bin_counts[[index, *own]])[:-1]
        lows[index, : bin_counts[index]], widths[index, : bin_counts[index]] = _ranges(each)

    graph = {index: each.parents for index, each in enumerate(variables)}
    order = np.array(list(TopologicalSorter(graph).static_order()))
    follows = np.array([-1 if each.follows is None else each.follows for each in variables])
    drawn = [proposals.get(index, each.chances) for index, each in enumerate(variables)]
    chances = np.concatenate([table.ravel() for table in drawn])
    modelled = np.concatenate([each.chances.ravel() for each in variables])
    return PackedNet(
        initial_order=order[follows[order] < 0],
        transition_order=order[follows[order] >= 0],
        follows=follows,
        bin_counts=bin_counts,
        parent_counts=np.array([len(each.parents) for each in variables]),
        parents=parents,
        strides=strides,
        first_cells=np.cumsum([0, *(table.size for table in drawn[:-1])]),
        below=np.concatenate([(table.cumsum(axis=1) - table).ravel() for table in drawn]),
        chances=chances,
        weights=np.divide(modelled, chances, out=np.zeros_like(chances), where=chances > 0),
        lows=lows,
        widths=widths,
        resample_rates=np.array([each.resample_rate for each in variables]),
    )


def _ranges(variable: Variable) -> tuple[Floats, Floats]:
    """Each bin's least value and its width."""
    edges = variable.edges
    if len(edges) == variable.chances.shape[1]:
        return edges, np.zeros_like(edges)
    # A bin that straddles zero stands for exactly zero: level, straight or steady flight.
    spread = edges[:-1] * edges[1:] >= 0
    return np.where(spread, edges[:-1], 0.0), np.diff(edges) * spread


@kernel
def draw_initial(net: PackedNet, order: Ints, key: Key, bins: Ints, values: Floats) -> float:
    """Draws these variables of time 0, and returns their importance weight."""
    weight = 1.0
    for position in range(len(order)):
        variable = order[position]
        own_key, row = branch(key, variable), _row(net, variable, bins)
        bins[variable] = _bin_at(net, variable, row, uniform(own_key, 0))
        values[variable] = _value(net, variable, bins[variable], uniform(own_key, 1))
        weight *= net.weights[row + bins[variable]]
    return weight


@kernel
def draw_transition(net: PackedNet, key: Key, bins: Ints, values: Floats) -> None:
    """Advances the changing variables by one second."""
    for position in range(len(net.transition_order)):
        variable = net.transition_order[position]
        present, row = net.follows[variable], _row(net, variable, bins)
        share, cell = uniform(key, 2 * position), row + bins[present]
        # Most seconds keep their bin, and need no search. The draw is then uniform over the
        # bin's stretch of the unit interval, so it also decides whether to resample.
        inside = share - net.below[cell]
        if 0 <= inside < net.chances[cell]:
            bins[variable] = bins[present]
            if inside >= net.chances[cell] * net.resample_rates[present]:
                continue
        else:
            bins[variable] = _bin_at(net, variable, row, share)
        values[present] = _value(net, present, bins[variable], uniform(key, 2 * position + 1))
    for position in range(len(net.transition_order)):
        variable = net.transition_order[position]
        bins[net.follows[variable]] = bins[variable]


@kernel
def _row(net: PackedNet, variable: int, bins: Ints) -> int:
    """The first cell of a variable's chances, given its parents' bins."""
    cell: int = net.first_cells[variable]
    for index in range(net.parent_counts[variable]):
        cell += net.strides[variable, index] * bins[net.parents[variable, index]]
    return cell


@kernel
def _bin_at(net: PackedNet, variable: int, row: int, share: float) -> int:
    chosen = 0
    for higher in range(1, net.bin_counts[variable]):
        chosen += net.below[row + higher] <= share
    return chosen


@kernel
def _value(net: PackedNet, variable: int, chosen: int, share: float) -> float:
    value: float = net.lows[variable, chosen] + net.widths[variable, chosen] * share
    return value
