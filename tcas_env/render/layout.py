"""The layout of the pictures of an encounter: a header, and panels at fixed positions."""

from collections.abc import Sequence
from typing import NamedTuple

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.text import Text

from tcas_env.names import AGENTS
from tcas_env.render import style
from tcas_env.render.style import MUTED, SEAT_COLOURS, Props, text_props

WIDTH, HEIGHT = 960, 608
"""Pixels at 100 dpi, the unit of all positions here. Video codecs like multiples of 16."""
STILL_DPI, VIDEO_DPI = 150, 100


class Titles(NamedTuple):
    """The names that a picture shows for its encounter and its two pilots."""

    encounter: str
    pilots: tuple[str, ...] = AGENTS
    origin: str = ""
    """Its source and seed, where they are known."""
    traits: tuple[str, ...] = ()
    """A line about each pilot, if any was drawn from a population."""


def new_figure(dpi: int) -> Figure:
    return style.new_figure(WIDTH / 100, HEIGHT / 100, dpi=dpi, fixed=True)


def place(figure: Figure, left: int, top: int, width: int, height: int) -> Axes:
    box = left / WIDTH, 1 - (top + height) / HEIGHT, width / WIDTH, height / HEIGHT
    return figure.add_axes(box)


def text_at(figure: Figure, x: int, y: int, props: Props) -> Text:
    return figure.text(x / WIDTH, 1 - y / HEIGHT, "", va="center_baseline", **props)


class Header:
    """A title, and a line for each pilot: its name, and then its advisories and moves."""

    def __init__(self, figure: Figure) -> None:
        self._figure = figure
        self._title = text_at(figure, 20, 24, text_props(13, fontweight="bold"))
        self._origin = text_at(figure, 0, 25, text_props(10, MUTED))
        rows = {54 + 21 * seat: colour for seat, colour in enumerate(SEAT_COLOURS)}
        self._names = [
            text_at(figure, 20, y, text_props(10, colour, fontweight="bold"))
            for y, colour in rows.items()
        ]
        self.captions = [text_at(figure, 0, y, text_props(9.5)) for y in rows]
        self._traits = [text_at(figure, 0, 0, text_props(7.5, MUTED)) for _ in rows]

    def set_titles(self, titles: Titles) -> None:
        self._title.set_text(titles.encounter)
        self._origin.set(text=titles.origin, x=self._after(self._title))
        for text, name in zip(self._names, titles.pilots, strict=True):
            text.set_text(style.shortened(name, 24))
        for text in self.captions:
            text.set_x(self._after(*self._names))
        for seat, traits in enumerate(titles.traits):
            y = 46 + 28 * seat  # higher and further apart, to make room for the second lines
            for text in (self._names[seat], self.captions[seat]):
                text.set_y(1 - y / HEIGHT)
            place = self._after(*self._names), 1 - (y + 13.5) / HEIGHT
            self._traits[seat].set(text=style.shortened(traits, 150), position=place)

    def set_captions(self, captions: Sequence[str]) -> None:
        for text, caption in zip(self.captions, captions, strict=True):
            text.set_text(caption)

    def _after(self, *texts: Text) -> float:
        end = max(text.get_window_extent().x1 for text in texts)
        return float(end / self._figure.bbox.width + 14 / WIDTH)
