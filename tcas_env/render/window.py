"""The window of `render_mode="human"`. It is plain Tk, so matplotlib keeps its backend."""

import time
import warnings
from typing import Any

from tcas_env.render.style import Frame


class Window:
    """Shows frames at no more than `fps`. Without a display, or once closed, it is not `open`."""

    def __init__(self, fps: float) -> None:
        self._period_s, self._due = 1 / fps, 0.0
        self._root: Any = None
        try:
            import tkinter

            self._root = tkinter.Tk(className="tcas-env")
        except Exception as error:  # ImportError, or a TclError that cannot be named without Tk
            warnings.warn(
                f'render_mode="human" cannot open a window, so nothing is shown: {error}. '
                'Use render_mode="rgb_array", or `tcas render`, which need no display.',
                stacklevel=2,
            )
            return
        self._root.title("tcas-env")
        self._root.resizable(False, False)
        self._root.protocol("WM_DELETE_WINDOW", self.close)
        self._image = tkinter.PhotoImage(master=self._root)
        tkinter.Label(self._root, image=self._image, borderwidth=0).pack()

    @property
    def open(self) -> bool:
        return self._root is not None

    def show(self, frame: Frame) -> None:
        time.sleep(max(self._due - time.monotonic(), 0))
        self._due = time.monotonic() + self._period_s
        height, width, _ = frame.shape
        self._image.configure(data=b"P6 %d %d 255 " % (width, height) + frame.tobytes())
        self._root.update()

    def close(self) -> None:
        if self.open:
            self._root.destroy()
            self._root = None
