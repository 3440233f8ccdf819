"""Implements `render_mode`: records an environment's steps, and draws them on demand."""

from typing import Any

import numpy as np

from tcas_env.arrays import Records
from tcas_env.config import Config
from tcas_env.render.framing import Framing
from tcas_env.render.scene import Scene
from tcas_env.render.sheet import Titles
from tcas_env.render.style import Frame
from tcas_env.render.track import Track
from tcas_env.render.window import Window


class Viewer:
    """Stores an encounter's steps. A copied or unpickled viewer makes its own figure."""

    def __init__(self, config: Config, render_mode: str | None, fps: float) -> None:
        self._config, self._human, self._fps = config, render_mode == "human", fps
        self._flights: Records = np.empty(0)
        self._steps = 0
        self._framing: Framing | None = None
        self._titles = Titles("")
        self._scene: Scene | None = None
        self._window: Window | None = None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_scene": None, "_window": None}

    @property
    def track(self) -> Track:
        return Track(self._flights[: self._steps], self._config)

    def watch(self, flight: Records, episode: int) -> None:
        """Records a step, given as an array of one record. In `human` mode it also shows it."""
        step = flight["step"].item()
        if step == 0:
            self._flights = flight.repeat(128)
            self._framing, self._titles = None, Titles(f"Episode {episode}")
        if step == len(self._flights):
            self._flights = np.tile(self._flights, 2)
        self._flights[step], self._steps = flight[0], step + 1
        if self._human:
            self.render()

    def render(self) -> Frame | None:
        """Returns the latest step as an RGB array, or in `human` mode shows it in the window."""
        if not self._human:
            return self._draw()
        if self._window is None:
            self._window = Window(self._fps)
        if self._window.open:
            self._window.show(self._draw())
        return None

    def close(self) -> None:
        if self._window is not None:
            self._window.close()
        self._scene = self._window = None

    def _draw(self) -> Frame:
        track = self.track
        self._framing = (self._framing or Framing.ahead_of(track.until(0))).following(track)
        if self._scene is None:
            self._scene = Scene(track.config)
        return self._scene.draw(track, self._framing, self._titles)
