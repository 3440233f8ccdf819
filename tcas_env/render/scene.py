"""The picture of an encounter at one step, drawn fast enough to be a frame of a video."""

from collections.abc import Iterable
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from numpy.typing import NDArray

from tcas_env.config import Config
from tcas_env.envs.spaces import AGENTS
from tcas_env.model.flight import NMAC, PASSED
from tcas_env.render import captions, style
from tcas_env.render.charts import CLIMB, TURN, RateChart, SeparationChart
from tcas_env.render.framing import Framing
from tcas_env.render.maps import PlanView, SideView
from tcas_env.render.style import INK, MUTED, PAPER, SEAT_COLOURS, lettering
from tcas_env.render.track import Track

Frame: TypeAlias = NDArray[np.uint8]

WIDTH, HEIGHT = 960, 608  # pixels at 100 dpi; video codecs like multiples of 16
_BADGES = {PASSED: "#007A59", NMAC: "#A3246F"}  # dark enough to carry white text


class Titles(NamedTuple):
    """What a picture calls its encounter and its two pilots."""

    encounter: str
    pilots: tuple[str, ...] = AGENTS


class Scene:
    """A figure in three layers, each redrawn only when it changes.

    Axes and their text take nearly all of a redraw, and change only with the framing. Captions
    change a few times in an encounter. Lines and aircraft are drawn over those for every frame.
    """

    def __init__(self, config: Config, *, dpi: int = 100, unaided: Track | None = None) -> None:
        self.figure = style.new_figure(WIDTH / 100, HEIGHT / 100, dpi=dpi, fixed=True)
        self._canvas: Any = self.figure.canvas
        self._unaided = unaided
        self._panels: list[SideView | PlanView | RateChart | SeparationChart] = [
            SideView(self._axes(72, 118, 556, 244), config, unaided is not None),
            PlanView(self._axes(696, 118, 244, 244), config),
            *self._charts(config),
        ]
        self._title = self._text(20, 24, lettering(13, fontweight="bold"))
        self._names = [
            self._text(20, 54 + 21 * seat, lettering(10, colour, fontweight="bold"))
            for seat, colour in enumerate(SEAT_COLOURS)
        ]
        self._stories = [self._text(0, 54 + 21 * seat, lettering(9.5)) for seat in range(2)]
        badge = {"boxstyle": "round,pad=0.4", "linewidth": 0}
        self._outcome = self._text(
            866, 24, lettering(10.5, PAPER, fontweight="bold", ha="right", bbox=badge)
        )
        self._clock = self._text(940, 24, lettering(13, INK, ha="right"))

        self._labels: list[Artist] = [*self._stories, self._outcome]
        self._moving: list[Artist] = [self._clock]
        for panel in self._panels:
            self._labels += panel.labels
            self._moving += panel.moving
        for artist in self._labels + self._moving:
            artist.set_animated(True)
        self._staged: tuple[Framing, Titles] | None = None
        self._said: tuple[str, ...] | None = None

    def draw(self, track: Track, framing: Framing, titles: Titles) -> Frame:
        """The track's latest step, as a new array of shape (height, width, 3)."""
        if self._staged != (framing, titles):
            self._stage(framing, titles)
        for panel in self._panels:
            panel.show(track)
        words = captions.story(track, 0), captions.story(track, 1), captions.outcome(track)
        if self._said != words:
            self._say(words, _BADGES.get(track.ending, MUTED))
        self._clock.set_text(f"{track.times_s[-1]:g} s")
        self._paint(self._captioned, self._moving)
        return self._pixels()

    def redraw(self) -> Frame:
        """The frame that `draw` last gave, drawn from nothing: what the layers are equal to."""
        self._canvas.draw()
        self._paint(None, self._labels + self._moving)
        return self._pixels()

    def _stage(self, framing: Framing, titles: Titles) -> None:
        self._title.set_text(style.shortened(titles.encounter, 50))
        for text, name in zip(self._names, titles.pilots, strict=True):
            text.set_text(style.shortened(name, 24))
        names_end = max(text.get_window_extent().x1 for text in self._names)
        for text in self._stories:
            text.set_x(names_end / self.figure.bbox.width + 14 / WIDTH)
        for panel in self._panels:
            panel.frame(framing, self._unaided)
        self._canvas.draw()
        self._bare = self._canvas.copy_from_bbox(self.figure.bbox)
        self._staged, self._said = (framing, titles), None

    def _say(self, words: tuple[str, ...], badge: str) -> None:
        for text, said in zip([*self._stories, self._outcome], words, strict=True):
            text.set_text(said)
        self._outcome.set_backgroundcolor(badge)
        self._paint(self._bare, self._labels)
        self._captioned = self._canvas.copy_from_bbox(self.figure.bbox)
        self._said = words

    def _paint(self, background: object, artists: Iterable[Artist]) -> None:
        if background is not None:
            self._canvas.restore_region(background)
        renderer = self._canvas.get_renderer()
        for artist in artists:
            artist.draw(renderer)

    def _pixels(self) -> Frame:
        rgba = np.asarray(self._canvas.buffer_rgba())
        # A channel at a time is several times faster than copying the slice [..., :3].
        return np.stack([rgba[..., channel] for channel in range(3)], axis=-1)

    def _charts(self, config: Config) -> list[RateChart | SeparationChart]:
        top, height, moves = 436, 128, config.moves
        if not config.turns:
            return [
                RateChart(self._axes(72, top, 390, height), CLIMB, moves.max_rate_fps, key=True),
                SeparationChart(self._axes(550, top, 390, height), config),
            ]
        return [
            RateChart(self._axes(72, top, 340, height), CLIMB, moves.max_rate_fps, key=True),
            RateChart(self._axes(470, top, 130, height), TURN, moves.max_turn_dps, key=False),
            SeparationChart(self._axes(672, top, 268, height), config),
        ]

    def _axes(self, left: int, top: int, width: int, height: int) -> Axes:
        box = left / WIDTH, 1 - (top + height) / HEIGHT, width / WIDTH, height / HEIGHT
        return self.figure.add_axes(box)

    def _text(self, x: int, y: int, look: dict[str, Any]) -> Any:
        return self.figure.text(x / WIDTH, 1 - y / HEIGHT, "", va="center_baseline", **look)
