"""What an environment with a `render_mode` holds: it watches an encounter, and draws on demand."""

from typing import Any

from tcas_env.envs.simulation import Simulation
from tcas_env.errors import OrderError
from tcas_env.render.framing import Framing
from tcas_env.render.scene import Scene
from tcas_env.render.sheet import Titles
from tcas_env.render.style import Frame
from tcas_env.render.track import Recorder
from tcas_env.render.window import Window


class Viewer:
    """Records one row of a simulation. A copy keeps the record, and makes its own figure."""

    def __init__(self, render_mode: str, fps: float) -> None:
        self._human, self._fps = render_mode == "human", fps
        self._recorder: Recorder | None = None
        self._framing: Framing | None = None
        self._titles = Titles("")
        self._scene: Scene | None = None
        self._window: Window | None = None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_scene": None, "_window": None}

    def watch(self, simulation: Simulation, fresh: bool, row: int = 0) -> None:
        """Call it after a start (`fresh`) and after every step. Under `human` it also shows."""
        if fresh or self._recorder is None:
            self._recorder, self._framing = Recorder(simulation, row), None
            self._titles = Titles(f"Episode {simulation.episodes[row]}")
        else:
            self._recorder.record(simulation)
        if self._human:
            self.render()

    def render(self) -> Frame | None:
        """The latest step: as an RGB array, or under `human` in the window."""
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
        if self._recorder is None:
            raise OrderError("render() was called before reset().")
        track = self._recorder.track
        self._framing = (self._framing or Framing.ahead_of(track.until(0))).following(track)
        if self._scene is None:
            self._scene = Scene(track.config)
        return self._scene.draw(track, self._framing, self._titles)
