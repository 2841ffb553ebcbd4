"""Labels that keep clear of each other and of the points that they name."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patheffects import withStroke
from matplotlib.text import Text
from matplotlib.transforms import IdentityTransform
from scipy.spatial import KDTree

from omwflo._0_base.arrays import Floats

_LONGEST = 28  # characters
_MARKER = 4.0  # points from a marker's centre that no label may cover
_GAPS = (5.0, 11.0, 20.0, 32.0, 48.0)  # points from a marker's centre to the label's edge
# In the order of preference of Imhof, "Positioning Names on Maps" (1975): upper right comes first.
_SIDES = np.array([(1, 1), (1, -1), (-1, 1), (-1, -1), (1, 0), (-1, 0), (0, 1), (0, -1)])


class Label(NamedTuple):
    point: Floats  # (2,) metres
    text: str
    colour: str = "black"
    is_italic: bool = False


class Labels(Artist):
    """Places them as they are drawn, since only then is the map's size known.

    Earlier labels have the first choice. One for which there is no room is left out.
    """

    zorder = 8

    def __init__(self, ax: Axes, labels: Sequence[Label], markers: Floats) -> None:
        """``markers`` are all the points (markers, 2) that must stay in sight."""
        super().__init__()
        self._ax = ax
        self._points = np.reshape([label.point for label in labels], (-1, 2))
        self._markers = markers
        size = float(np.interp(len(labels), [30, 200], [8.5, 5.5]))
        self.texts = [_text(label, size) for label in labels]
        for text in self.texts:
            text.set_figure(ax.figure)
        self.set_in_layout(False)
        ax.add_artist(self)

    def draw(self, renderer: Any) -> None:
        pixels = renderer.points_to_pixels(1.0)
        to_pixels = self._ax.transData.transform
        frame = self._ax.bbox.extents
        markers = to_pixels(self._markers)
        tree = KDTree(markers)
        others = [one for one in (*self._ax.artists, *self._ax.texts) if one is not self]
        taken = np.vstack(
            [
                np.hstack([markers - _MARKER * pixels, markers + _MARKER * pixels]),
                *(other.get_window_extent(renderer).extents for other in others),
            ]
        )
        for text, point in zip(self.texts, to_pixels(self._points), strict=True):
            text.set_visible(True)
            size = text.get_window_extent(renderer).size + pixels * np.array([4.0, 1.0])
            boxes = _boxes_around(point, size, pixels)
            is_free = ~_overlap(boxes, taken)
            is_free &= (boxes[:, :2] >= frame[:2]).all(axis=1)
            is_free &= (boxes[:, 2:] <= frame[2:]).all(axis=1)
            # A label without a leader line must be nearer to its own point than to any other.
            centres = (boxes[: len(_SIDES), :2] + boxes[: len(_SIDES), 2:]) / 2
            nearest = tree.query(centres)[0]
            is_free[: len(_SIDES)] &= np.hypot(*(centres - point).T) <= nearest + pixels
            if not is_free.any() or not self._ax.bbox.contains(*point):
                text.set_visible(False)
                continue
            choice = is_free.argmax()
            box = boxes[choice]
            taken = np.vstack([taken, box])
            if choice >= len(_SIDES):
                ends = np.column_stack([point, point.clip(box[:2], box[2:])])
                Line2D(*ends, color="black", linewidth=0.5).draw(renderer)
            text.set_position((box[:2] + box[2:]) / 2)
            text.draw(renderer)


def _text(label: Label, size: float) -> Text:
    words = " ".join(label.text.split())
    if len(words) > _LONGEST:  # names often differ only in their last characters
        words = f"{words[: _LONGEST - 9]}…{words[-8:]}"
    return Text(
        text=words,
        color=label.colour,
        fontsize=size,
        fontstyle="italic" if label.is_italic else "normal",
        horizontalalignment="center",
        verticalalignment="center",
        parse_math=False,
        transform=IdentityTransform(),
        path_effects=[withStroke(linewidth=2.0, foreground="white")],
    )


def _boxes_around(point: Floats, size: Floats, pixels: float) -> Floats:
    """(places, 4) left, bottom, right and top, the nearest first."""
    # A label at a corner may come nearer along each axis, but never over its own marker.
    along = np.maximum(np.outer(_GAPS, 1 / np.hypot(*_SIDES.T)), _MARKER + 0.1) * pixels
    centres = (point + _SIDES * (along[..., None] + size / 2)).reshape(-1, 2)
    return np.hstack([centres - size / 2, centres + size / 2])


def _overlap(boxes: Floats, others: Floats) -> Any:
    """Whether each box meets any of the others."""
    left, bottom = boxes[:, :2].min(axis=0)
    right, top = boxes[:, 2:].max(axis=0)
    others = others[(others[:, 0] < right) & (others[:, 2] > left)]
    others = others[(others[:, 1] < top) & (others[:, 3] > bottom)]
    meet = (boxes[:, None, :2] < others[:, 2:]) & (boxes[:, None, 2:] > others[:, :2])
    return meet.all(axis=2).any(axis=1)
