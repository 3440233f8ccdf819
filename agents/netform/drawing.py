"""A picture of a net, with time running down the page."""

from collections.abc import Collection

import matplotlib.pyplot as plt
import networkx as nx
import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Ellipse, FancyArrowPatch, Patch, Rectangle

from .rows import Array

HEIGHT = 0.46  # of a node; all lengths are inches at the figure's own size
ROW = 0.95
GAP = 0.45
INK, CHANCE, DECISION = "#222222", "#e8eef5", "#ffd98a"
BENDS = (0.0, *(sign * step / 10 for step in range(1, 7) for sign in (1, -1)))


def draw_net(graph: nx.DiGraph, decisions: Collection[str], ax: Axes | None) -> Axes:
    """Draws chance nodes as ellipses and decisions as boxes, with dashed links into decisions."""
    widths = {name: max(HEIGHT, 0.26 + 0.095 * len(name)) for name in graph}
    places = _layout(graph, max(widths.values()) + GAP)
    bends = {(a, b): _bend(a, b, places, widths) for a, b in graph.edges}
    curves = [_curve(places[a], places[b], bend) for (a, b), bend in bends.items()]
    points = np.vstack([*places.values(), *curves])
    margin = np.array([max(widths.values()), HEIGHT]) / 2 + 0.15
    low, high = points.min(axis=0) - margin, points.max(axis=0) + margin
    if ax is None:
        ax = plt.figure(figsize=tuple(high - low)).add_axes((0, 0, 1, 1))

    shapes: dict[str, Patch] = {}
    for name, (x, y) in places.items():
        width = widths[name]
        if name in decisions:
            shapes[name] = Rectangle((x - width / 2, y - HEIGHT / 2), width, HEIGHT, fc=DECISION)
        else:
            shapes[name] = Ellipse((x, y), width, HEIGHT, fc=CHANCE)
        shapes[name].set(edgecolor=INK, zorder=2, label=name)
        ax.add_patch(shapes[name])
        ax.text(x, y, name, ha="center", va="center", size=10, color=INK, parse_math=False)
    for (parent, child), bend in bends.items():
        arrow = FancyArrowPatch(
            tuple(places[parent]),
            tuple(places[child]),
            patchA=shapes[parent],
            patchB=shapes[child],
            arrowstyle="-|>",
            connectionstyle=f"arc3,rad={bend}",
            mutation_scale=12,
            linestyle="--" if child in decisions else "-",
            color=INK,
        )
        ax.add_patch(arrow)
    ax.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect="equal")
    ax.set_axis_off()
    return ax


def _layout(graph: nx.DiGraph, column: float) -> dict[str, Array]:
    """Puts each node in a row below its parents, and sorts each row to lie under them."""
    depth = {n: row for row, names in enumerate(nx.topological_generations(graph)) for n in names}
    for name in graph:  # a root sits just above its first child, not at the top
        if not graph.in_degree(name) and graph.out_degree(name):
            depth[name] = min(depth[child] for child in graph.successors(name)) - 1
    places: dict[str, Array] = {}
    for row in sorted(set(depth.values())):
        pull = {
            name: float(np.mean([places[parent][0] for parent in graph.predecessors(name)] or 0))
            for name in graph
            if depth[name] == row
        }
        for index, name in enumerate(sorted(pull, key=pull.__getitem__)):
            places[name] = np.array([(index - (len(pull) - 1) / 2) * column, -row * ROW])
    return places


def _curve(start: Array, end: Array, bend: float) -> Array:
    """Points along Matplotlib's arc3 connection."""
    dx, dy = end - start
    control = (start + end) / 2 + bend * np.array([dy, -dx])
    t = np.linspace(0, 1, 40)[:, None]
    return np.asarray((1 - t) ** 2 * start + 2 * t * (1 - t) * control + t**2 * end)


def _bend(parent: str, child: str, places: dict[str, Array], widths: dict[str, float]) -> float:
    """The gentlest bend with which a link crosses the fewest other nodes."""
    others = [name for name in places if name not in (parent, child)]
    centres = np.array([places[name] for name in others]).reshape(-1, 1, 2)
    reach = np.array([(widths[name], HEIGHT) for name in others]).reshape(-1, 1, 2) / 2 + 0.05

    def crossings(bend: float) -> int:
        inside = np.abs(_curve(places[parent], places[child], bend) - centres) < reach
        return int(inside.all(axis=2).any(axis=1).sum())

    return min(BENDS, key=crossings)
