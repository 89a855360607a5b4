"""The names on a drawing of a network, which keep clear of each other."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.text import Annotation, Text
from matplotlib.transforms import Bbox
from numpy.typing import NDArray

from .canvas import INK, literal

_ALL_UP_TO = 12
_FAILED_UP_TO = 4
_BOX = {"boxstyle": "round,pad=0.15", "facecolor": "white", "alpha": 0.8, "linewidth": 0}
_POINTER = {"arrowstyle": "-", "color": INK, "linewidth": 0.7}


class Tag(Annotation):
    """A name at the first of its places that is in view, and clear of earlier names and what they name.

    A place is a point, and an offset from it in points. The choice waits for the drawing, since only
    then is it known how large the text is beside the model.
    """

    def __init__(self, ax: Axes, text: str, places: list[Any], color: str = INK, **style: Any) -> None:
        style |= {"color": color, "fontsize": "small", "bbox": _BOX, "zorder": 4, "clip_on": False}
        super().__init__(text, (0, 0), (0, 0), textcoords="offset points", **style)
        self.places = places
        self.room = np.empty((0, 4))
        self._move(*places[0])
        ax.add_artist(self)

    def _move(self, point: Any, offset: Any) -> None:
        across, up = np.digitize(np.divide(offset, np.hypot(*offset) or 1), (-0.4, 0.4))
        self.xy = point
        self.xyann = offset
        self.set(ha=("right", "center", "left")[across], va=("top", "center", "bottom")[up])

    def draw(self, renderer: Any) -> None:
        ax: Any = self.axes
        texts = list(ax.texts)
        point = renderer.points_to_pixels(1)
        earlier = [text.room for text in texts[: texts.index(self)] if isinstance(text, Tag)]
        taken = np.vstack([np.empty((0, 4)), *earlier])
        costs = []

        def box_at(place: Any) -> Bbox:
            self._move(*place)
            self.update_positions(renderer)
            return Text.get_window_extent(self, renderer).padded(point)  # without any pointer

        for box in map(box_at, self.places):
            outside = box.width * box.height - _shared(box, ax.bbox.extents)
            costs.append(_shared(box, taken) + outside)
            if not costs[-1]:
                break
        box = box_at(self.places[np.argmin(costs)])
        spot = ax.transData.transform(self.xy)
        self.room = np.array([box.extents, np.r_[spot - 4 * point, spot + 4 * point]])
        super().draw(renderer)


def _shared(box: Bbox, others: NDArray[Any]) -> float:
    """The area that a box has in common with others, given as (left, bottom, right, top)."""
    sides = np.minimum(box.max, others[..., 2:]) - np.maximum(box.min, others[..., :2])
    return float(sides.clip(0).prod(axis=-1).sum())


def name_springs(
    ax: Axes, lines: list[Any], names: list[str], values: NDArray[Any], order: dict[int, int]
) -> None:
    """Name all of a few springs. Of many, number those that failed in `order`, or point to the worst."""
    middles = np.array([line[len(line) // 2] for line in lines])

    def text(i: int, joint: str = ": ") -> str:
        value = f"{joint}{values[i]:.3g}" if np.isfinite(values[i]) else ""
        return f"{order[i]}. {literal(names[i])}" if i in order else literal(names[i]) + value

    if len(names) <= _ALL_UP_TO:
        joint = ": " if any(len(line) > 3 for line in lines) else "\n"  # bows leave no room for two rows
        for i, line in enumerate(lines):
            Tag(ax, text(i, joint), _places(line, middles, *((6,) if len(line) > 3 else (6, -6))))
    elif order:
        for i, rank in order.items():
            Tag(
                ax,
                text(i) if len(order) <= _FAILED_UP_TO else str(rank),
                _places(lines[i], middles, 0, 6, -6),
            )
    else:
        # nearer pointers would be confused
        room = 0.15 * np.ptp(middles, axis=0).max()
        taken = list[Any]()
        for i in np.argsort(-values, kind="stable")[:3].tolist():
            places = _places(lines[i], middles, 22, -22, 44, -44)
            alone = all(np.hypot(*(places[0][0] - point)) > room for point in taken)
            if alone and values[i] > 0.02 * np.nanmax(values, initial=0):
                taken.append(Tag(ax, text(i), places, arrowprops=_POINTER).xy)


def _places(line: NDArray[Any], middles: NDArray[Any], *distances: float) -> list[Any]:
    """Along a spring, at each distance from it: outside a bow, and otherwise above or to the right."""
    line = line[::-1] if line[0, 1] > line[-1, 1] else line  # nodes' names hang below the upper ends
    middle = line[len(line) // 2]
    dx, dy = line[-1] - line[0]
    bowed = len(line) > 3
    normal = np.array([-dy, dx]) / (np.hypot(dx, dy) or 1)
    normal *= np.sign(normal @ (middle - (line[0] + line[-1]) / 2 if bowed else (0.01, 1)))
    # Where springs cross at their middles, as braces do, a name there could be either's.
    crossed = not bowed and np.sum(np.hypot(*(middles - middle).T) < np.hypot(dx, dy) / 8) > 1
    shares = (0.2, 0.8, 0.3, 0.7) if crossed else (0.5, 0.35, 0.65)
    points = np.transpose([np.interp(shares, np.linspace(0, 1, len(line)), axis) for axis in line.T])
    return [(point, distance * normal) for distance in distances for point in points]
