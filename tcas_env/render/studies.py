"""Figures of sweeps and studies, from tables with the columns NAME, NAME_low and NAME_high."""

import json
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from tcas_env.arrays import Floats
from tcas_env.render import style

WELFARE, NMAC_RATE = "Social welfare F, ft", "NMAC rate"
MOST_LABELS = 9
BINS = 25


def draw_sweep(table: pd.DataFrame, keys: Sequence[str], title: str, caption: str) -> Figure:
    """A column of panels for each key, with a line for each value of the other."""
    figure = _titled_figure(5.2 * len(keys) + 1, 6.6, title, caption)
    panels = figure.subplots(2, len(keys), squeeze=False, sharey="row")
    for column, key in enumerate(keys):
        other = keys[1 - column] if len(keys) == 2 else None
        _draw_lines(panels[0, column], panels[1, column], table, key, other)
    return figure


def draw_distributions(
    welfare: Mapping[str, tuple[Floats, Floats]],
    table: pd.DataFrame,
    deciles: pd.DataFrame,
    title: str,
    caption: str,
) -> Figure:
    """Compares advisors with the first. `welfare` has each one's values and their weights."""
    figure = _titled_figure(11.4, 6.6, title, caption)
    (spread, shift), (means, nmacs) = figure.subplots(2, 2, height_ratios=(3, 1.2))
    style.format_axes(spread, "Distribution", WELFARE, "Share of encounters")
    style.format_axes(
        shift, f"Each decile minus that of {next(iter(welfare))}", "Decile", "Change, ft"
    )
    edges = np.histogram_bin_edges(np.concatenate([each for each, _ in welfare.values()]), BINS)
    entries = []
    for index, (name, (values_ft, weights)) in enumerate(welfare.items()):
        props = {"color": style.PALETTE[index], "linestyle": ("-", "--", ":")[index % 3]}
        shares = np.histogram(values_ft, edges, weights=weights)[0] / (weights.sum() or 1)
        spread.stairs(shares, edges, fill=True, color=props["color"], alpha=0.12)
        spread.stairs(shares, edges, linewidth=1.6, **props)
        entries.append((style.swatch(props["color"], linestyle=props["linestyle"]), name))
        rows = deciles[deciles["advisor"] == name]
        x = _dodged(shift, rows["decile"].to_numpy(), index, len(welfare))
        _draw_series(shift, x, rows, "welfare_change_ft", **props)
    style.legend(spread, entries)
    shift.set_xticks(deciles["decile"].unique())
    style.in_percent(spread.yaxis)
    _draw_rows(style.format_axes(means, "Mean", WELFARE), table, "welfare_ft")
    _draw_rows(style.format_axes(nmacs, "Near mid-air collisions", NMAC_RATE), table, "nmac_rate")
    style.in_percent(nmacs.xaxis)
    return figure


def _titled_figure(width_in: float, height_in: float, title: str, caption: str) -> Figure:
    figure = style.new_figure(width_in, height_in, dpi=110)
    style.heading(figure, style.shortened(title, int(8 * width_in)))
    figure.supxlabel(caption, x=0.01, ha="left", **style.text_props(8, style.MUTED))
    return figure


def _draw_lines(top: Axes, bottom: Axes, table: pd.DataFrame, key: str, other: str | None) -> None:
    values = list(dict.fromkeys(table[key]))
    for axes, label in ((top, WELFARE), (bottom, NMAC_RATE)):
        style.format_axes(axes, x=style.shortened(key, 50), y=label)
        places = _lay_out(axes, values)
    style.in_percent(bottom.yaxis)
    lines = list(table.groupby(other, sort=False)) if other else [(None, table)]
    ordered = all(_is_number(value) for value, _ in lines) or len(lines) > len(style.PALETTE)
    ramp = colormaps["viridis"](np.linspace(0, 0.85, len(lines)))
    entries = []
    for index, (value, rows) in enumerate(lines):
        colour = ramp[index] if ordered else style.PALETTE[index]
        marker = style.MARKERS[index % len(style.MARKERS)]
        linestyle = "-" if all(map(_is_number, values)) else "none"
        props = {"color": colour, "marker": marker, "linestyle": linestyle}
        x = _dodged(top, np.array([places[each] for each in rows[key]]), index, len(lines))
        order = x.argsort()
        for axes, name in ((top, "welfare_ft"), (bottom, "nmac_rate")):
            _draw_series(axes, x[order], rows.iloc[order], name, **props)
        entries.append((style.swatch(colour, marker=marker, markersize=4), _label(value)))
    if other:
        placing = {"loc": "lower left", "bbox_to_anchor": (0, 1), "alignment": "left"}
        shown = _thinned(entries)
        across = max(48 // (5 + max(len(label) for _, label in shown)), 1)
        key_box = style.legend(top, shown, ncols=across, **placing)
        key_box.set_title(style.shortened(other, 50))
        key_box.get_title().set(**style.text_props(8, style.MUTED))


def _lay_out(axes: Axes, values: Sequence[Any]) -> dict[Any, float]:
    """Puts ticks at the varied values, and returns the position of each value."""
    numbers = all(map(_is_number, values))
    places = {value: float(value if numbers else index) for index, value in enumerate(values)}
    gaps = np.diff(sorted(places.values()))
    if numbers and len(values) > 2 and min(values) > 0 and gaps[-1] > 1.5 * gaps[0]:
        axes.set_xscale("log")
        axes.xaxis.set_minor_locator(NullLocator())
    ticks = _thinned(sorted(places, key=places.__getitem__))
    labels = [_label(value) for value in ticks]
    slant = {"rotation": 20, "ha": "right"} if sum(map(len, labels)) > 50 else {}
    axes.set_xticks([places[t] for t in ticks], labels, **style.text_props(8, style.MUTED, **slant))
    if not numbers:
        axes.set_xlim(-0.5, len(values) - 0.5)
    return places


def _dodged(axes: Axes, x: Floats, index: int, count: int) -> Floats:
    """Shifts positions slightly, so that the intervals of several series do not overlap."""
    scale = axes.xaxis.get_transform()
    along = scale.transform(x)
    shift = (index - (count - 1) / 2) * min(0.01, 0.06 / count) * np.ptp(along)
    return np.asarray(scale.inverted().transform(along + shift))


def _draw_series(axes: Axes, x: Any, rows: pd.DataFrame, name: str, **props: Any) -> None:
    axes.vlines(
        x, rows[f"{name}_low"], rows[f"{name}_high"], props["color"], linewidth=1, alpha=0.7
    )
    axes.plot(x, rows[name], **{"marker": "o", "markersize": 4, "linewidth": 1.4, **props})


def _draw_rows(axes: Axes, table: pd.DataFrame, name: str) -> None:
    places, colours = np.arange(len(table)), style.PALETTE[: len(table)]
    axes.hlines(places, table[f"{name}_low"], table[f"{name}_high"], colours, linewidth=1.6)
    axes.scatter(table[name], places, s=22, c=colours)
    axes.set_yticks(places, table["advisor"], **style.text_props(8, style.MUTED))
    axes.set_ylim(len(table) - 0.5, -0.5)


def _thinned(items: list[Any]) -> list[Any]:
    return items[:: -(-len(items) // MOST_LABELS)]


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def _label(value: Any) -> str:
    if _is_number(value):
        return style.number(value, ",.6g")
    return style.shortened(value if isinstance(value, str) else json.dumps(value))
