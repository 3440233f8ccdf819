"""The style of every figure. It does not use pyplot or change rcParams.

Colours and fonts are given to each artist, so a user's own style does not leak into a figure.
"""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.legend import Legend
from matplotlib.lines import Line2D
from matplotlib.text import Text
from matplotlib.ticker import FuncFormatter, MaxNLocator
from numpy.typing import NDArray

from tcas_env.outputs import replacing

Frame: TypeAlias = NDArray[np.uint8]
"""An RGB picture, of shape (height, width, 3)."""
Props: TypeAlias = dict[str, Any]
"""Keyword arguments for a matplotlib artist."""

# Okabe and Ito's palette, which readers with any common colour blindness can tell apart.
BLUE, VERMILION, GREEN, PURPLE = "#0072B2", "#D55E00", "#009E73", "#CC79A7"
ORANGE, SKY = "#E69F00", "#56B4E9"
INK, MUTED, FAINT, GRID, PAPER = "#1F2933", "#616E7C", "#9AA5B1", "#E4E7EB", "#FFFFFF"
WASH = "#F3F5F7"

PALETTE = (BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY, INK)
MARKERS = ("o", "s", "^", "D", "v", "P", "X")
"""One for each colour, so that a series is never identified by its colour alone."""
SEAT_COLOURS = (*PALETTE, "#8C5A2B")  # brown, as the palette's yellow is too faint on white
SEAT_INKS = (BLUE, VERMILION, "#007A59", "#A8548A", "#996900", "#1F7BB0", *SEAT_COLOURS[6:])
"""The same, but dark enough for text."""
NMAC_COLOUR = PURPLE
SAFE, ALARM = "#007A59", "#A3246F"  # the green and the purple, dark enough to carry white text

FONT = "DejaVu Sans"  # matplotlib ships it, so a figure looks the same everywhere


def new_figure(width_in: float, height_in: float, *, dpi: int = 150, fixed: bool = False) -> Figure:
    """A figure outside pyplot. It uses constrained layout unless its axes are `fixed`."""
    figure = Figure((width_in, height_in), dpi, facecolor=PAPER)
    figure.set_layout_engine("none" if fixed else "constrained")
    FigureCanvasAgg(figure)
    return figure


def save_figure(figure: Figure, path: Path) -> None:
    """Writes a PNG at the figure's own size. A failure leaves any older file as it was."""
    with replacing(path) as draft:
        FigureCanvasAgg(figure).print_png(draft)  # type: ignore[no-untyped-call]


def pixels(figure: Figure) -> Frame:
    """A copy of what is on the figure's canvas now."""
    canvas: Any = figure.canvas
    rgba = np.asarray(canvas.buffer_rgba())
    # A channel at a time is several times faster than copying the slice [..., :3].
    return np.stack([rgba[..., channel] for channel in range(3)], axis=-1)


def drawn(figure: Figure) -> Frame:
    """Draws the whole figure and returns its pixels."""
    figure.canvas.draw()
    return pixels(figure)


def text_props(size: float = 9, colour: str = INK, **more: Any) -> Props:
    """Keyword arguments for text that is drawn literally, so that `$` starts no formula."""
    plain = {"fontfamily": FONT, "parse_math": False, "usetex": False}
    return {**plain, "fontsize": size, "color": colour, **more}


def format_axes(axes: Axes, title: str = "", x: str = "", y: str = "") -> Axes:
    """Gives axes their title, their labels, a light grid and plain numbers on their ticks."""
    axes.set_facecolor(PAPER)
    axes.set_title(title, loc="left", pad=6, y=1, **text_props(10, fontweight="bold"))
    axes.set_xlabel(x, labelpad=3, **text_props(9, MUTED))
    axes.set_ylabel(y, labelpad=3, **text_props(9, MUTED))
    for side, spine in axes.spines.items():
        spine.set(visible=side in ("left", "bottom"), edgecolor=MUTED, linewidth=0.6)
    axes.tick_params(which="both", length=0, colors=MUTED, labelsize=8, labelfontfamily=FONT)
    axes.grid(True, color=GRID, linewidth=0.6, linestyle="-")
    axes.set_axisbelow(True)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(FuncFormatter(lambda value, _: number(value)))
    return axes


def round_ticks(most: int, *axes: Axis) -> None:
    """Divides each axis into at most this many intervals of 1, 2 or 5 times a power of ten."""
    for axis in axes:
        axis.set_major_locator(MaxNLocator(most, steps=[1, 2, 5, 10]))


def in_percent(axis: Axis) -> None:
    axis.set_major_formatter(FuncFormatter(lambda share, _: f"{number(100 * share)}%"))


def number(value: float, spec: str = ",.8g") -> str:
    """Formats a number with a Unicode minus sign, and never as a negative zero."""
    sign, rest = ("+", spec[1:]) if spec.startswith("+") else ("", spec)
    return f"{round(value, 9):{sign}z{rest}}".replace("-", "\N{MINUS SIGN}")


def legend(axes: Axes | Figure, entries: Sequence[tuple[Artist, str]], **placing: Any) -> Legend:
    """A legend of (artist, label) pairs. By default it is a row at the right of the title."""
    beside_title = {"loc": "lower right", "bbox_to_anchor": (1, 1), "ncols": len(entries)}
    key = axes.legend(
        [artist for artist, _ in entries],
        [""] * len(entries),  # matplotlib may drop a label that starts with an underscore
        prop={"family": FONT, "size": 8},
        frameon=False,
        borderaxespad=0.2,
        borderpad=0.2,
        handlelength=1.7,
        handletextpad=0.5,
        columnspacing=1.1,
        **(placing or beside_title),
    )
    for text, (_, label) in zip(key.get_texts(), entries, strict=True):
        text.set(text=label, **text_props(8, MUTED))
    return key


def swatch(color: str = MUTED, **style: Any) -> Line2D:
    """A line with no data yet, for a legend or an animation."""
    return Line2D([], [], color=color, **style)


def swatches(props_by_label: dict[str, Props]) -> list[tuple[Artist, str]]:
    """Legend entries for line styles, given by label."""
    return [(swatch(**props), label) for label, props in props_by_label.items()]


def seat_lines(axes: Axes, seats: Iterable[int], **style: Any) -> list[Line2D]:
    """Adds an empty line in the colour of each of these seats."""
    return [axes.add_line(swatch(SEAT_COLOURS[seat], **style)) for seat in seats]


def tag_props(seat: int) -> Props:
    """Keyword arguments for a seat's number, on a disc of its colour."""
    disc = {"boxstyle": "circle,pad=0.22", "facecolor": SEAT_COLOURS[seat], "edgecolor": PAPER}
    ink = INK if SEAT_COLOURS[seat] in (PURPLE, ORANGE, SKY) else PAPER
    return text_props(8, ink, fontweight="bold", ha="center", va="center", bbox=disc)


def label_point(
    axes: Axes, text: str, point: Any, offset_pt: tuple[int, int], colour: str = INK, **more: Any
) -> None:
    """Writes small text at an offset from a point."""
    props = text_props(8, colour, textcoords="offset points", **more)
    axes.annotate(text, tuple(point), offset_pt, **props)


def heading(figure: Figure, title: str) -> Text:
    """Adds a title to a figure that uses constrained layout."""
    return figure.suptitle(title, x=0.01, ha="left", **text_props(13, fontweight="bold"))


def shortened(name: str, limit: int = 28) -> str:
    """A name on one line, with its middle cut out if it is longer than `limit`."""
    line = "".join(char if char.isprintable() else " " for char in name)
    if len(line) <= limit:
        return line
    return f"{line[: limit // 2]}\N{HORIZONTAL ELLIPSIS}{line[limit // 2 + 1 - limit :]}"
