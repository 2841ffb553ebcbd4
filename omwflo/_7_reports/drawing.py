"""Pictures as PNG files, which are drawn side by side."""

import io
import warnings
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from omwflo._4_search.team import on_spare_cores

_DPI = 120
_SPARE_INCHES = 1.5  # around a plot, for its labels and its legend
_MARGIN = 12  # pixels


class Drawing:
    """It is drawn when its file is first asked for. The size is in inches."""

    def __init__(
        self, draw: Callable[[Figure], object], size: tuple[float, float] = (7.0, 6.5)
    ) -> None:
        self._draw = draw
        self._size = size
        self.rendered = b""

    @property
    def png(self) -> bytes:
        if not self.rendered:
            self.rendered = self.render()
        return self.rendered

    def _figure(self) -> Figure:
        figure = Figure(self._size, _DPI, facecolor="white", layout="compressed")
        self._draw(figure)
        return figure

    def render(self) -> bytes:
        figure = self._figure()
        canvas = FigureCanvasAgg(figure)
        with warnings.catch_warnings():
            # A farm's name may be in any script.
            warnings.filterwarnings("ignore", "Glyph .* missing")
            canvas.draw()  # savefig would draw it three times
        pixels = np.asarray(canvas.buffer_rgba())
        is_inked = pixels.view(np.uint32)[..., 0] != 0xFFFFFFFF
        rows, columns = (_around(is_inked.any(axis=axis)) for axis in (1, 0))
        file = io.BytesIO()
        Image.fromarray(pixels[rows, columns]).convert("RGB").save(file, "png", compress_level=3)
        return file.getvalue()


class SinglePlot(Drawing):
    """It needs no layout engine, which takes as long as the drawing: its margins are cut off."""

    def __init__(
        self, plot: Callable[[Axes], object], size: tuple[float, float], is_polar: bool = False
    ) -> None:
        super().__init__(lambda figure: plot(figure.add_subplot(polar=is_polar)), size)

    def _figure(self) -> Figure:
        width, height = np.add(self._size, _SPARE_INCHES)
        figure = Figure((width, height), _DPI, facecolor="white")
        figure.set_layout_engine("none")
        across, up = _SPARE_INCHES / width, _SPARE_INCHES / height
        figure.subplots_adjust(across, up, 1.0 - across, 1.0 - up)
        self._draw(figure)
        plot, *scales = figure.axes
        for scale in scales:  # a map may be less high than the room that it was given
            bottom, high = plot.get_position().bounds[1::2]
            left, wide = scale.get_position(original=True).bounds[::2]
            scale.set_position((left, bottom + 0.1 * high, wide, 0.8 * high))
        return figure


def draw_all(drawings: Sequence[Drawing], *meanwhile: Callable[[], Any]) -> list[Any]:
    """Side by side with each other and with further tasks, whose results it gives."""
    waiting = [drawing for drawing in drawings if not drawing.rendered]
    results = on_spare_cores([*meanwhile, *(drawing.render for drawing in waiting)])
    for drawing, png in zip(waiting, results[len(meanwhile) :], strict=True):
        drawing.rendered = png
    return results[: len(meanwhile)]


def _around(is_inked: np.ndarray) -> slice:
    inked = np.flatnonzero(is_inked)
    return slice(max(inked[0] - _MARGIN, 0), inked[-1] + _MARGIN)
