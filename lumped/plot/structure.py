"""The network, coloured by where it fails."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize
from numpy.typing import NDArray

from ..errors import ModelError
from ..io.study_file import recorded_tables
from ..results import Status
from . import layout
from .canvas import COLOURS, GREY, INK, SHADES, axes, legend, literal
from .checks import along, holds, refusal

_NAME_ALL_UP_TO = 12
_DOT_NODES_UP_TO = 300
_TAG: dict[str, Any] = {
    "textcoords": "offset points",
    "ha": "center",
    "fontsize": "small",
    "bbox": {"boxstyle": "round,pad=0.15", "facecolor": "white", "alpha": 0.8, "linewidth": 0},
    "zorder": 4,
}


def network(result: xr.Dataset, *, ax: Axes | None = None) -> Axes:
    """Draw the model, with each spring coloured and thickened by its failure probability or damage.

    The model comes from the study that the result records. Nodes go at their `pos` if all have one, in
    an oblique view if that is 3-D, and are laid out otherwise. Supports are triangles, and forced nodes
    are ringed. Springs that can't be damaged, or that a selection left out, are dashed and grey.

    Parameters
    ----------
    result
        Lives, statistics or `analysis.brittle_limit` give the failure probability. One life gives the
        damage at its end, and ``life.isel(point=i)`` that at an earlier time.
    ax
        Where to draw. By default, a new figure. The colour bar takes a strip of its space.
    """
    by_name, title = _values(result)
    tables = recorded_tables(result)
    nodes, springs = tables["model"].get("nodes"), tables["model"].get("springs")
    if not nodes or not springs:
        raise ModelError("This result's model has no graph to draw. Give a result whose model is a graph.")
    index = {node["name"]: i for i, node in enumerate(nodes)}
    ends = np.array([(index[spring["source"]], index[spring["target"]]) for spring in springs])
    points, ends, nodes, page_axes = _place(nodes, ends)
    lines = layout.paths(points, ends)
    values = np.array([by_name.get(s["name"], np.nan) if _damageable(s) else np.nan for s in springs])

    ax = axes(ax)
    # Roughly how many springs lie side by side across the page, which sets the size of everything.
    length = np.median(np.hypot(*(points[ends[:, 0]] - points[ends[:, 1]]).T))
    across = max(np.ptp(points, axis=0).max() / (length or np.inf), np.sqrt(len(springs) / 2))
    width = float(np.clip(25 / across, 0.5, 3))
    top = 1.0 if title.startswith("damage") or not np.any(values > 0) else np.nanmax(values)
    coloured = _draw_springs(ax, lines, values, top, width)
    ax.figure.colorbar(coloured, ax=ax, label=title)
    _draw_nodes(ax, points, nodes, tables.get("load", {}), width)
    name = _name_all if len(springs) <= _NAME_ALL_UP_TO else _name_worst
    name(ax, lines, [spring["name"] for spring in springs], values)
    _frame(ax, points, page_axes)
    return ax


def _values(result: xr.Dataset) -> tuple[dict[str, float], str]:
    """The number to colour each spring by, and what it is."""
    title = "failure probability"
    if holds(result, "failure_probability"):
        values = result["failure_probability"]
    elif holds(result, "failure_time", "failure_mode", "status") and "sample" in result["status"].dims:
        status = along("network", result["status"], "sample").values
        modes = along("network", result["failure_mode"], "sample").values[status == Status.FAILED]
        names = np.atleast_1d(result["failure_mode"].attrs.get("labels") or result["spring"].values)
        counts = np.bincount(modes.astype(int), minlength=len(names))
        shares = counts / (np.sum(status < Status.SOLVER_ERROR) or np.nan)
        chosen = set(np.atleast_1d(result["spring"].values) if "spring" in result.coords else names)
        return {name: share for name, share in zip(names, shares, strict=True) if name in chosen}, title
    elif holds(result, "phi") and "sample" not in result["phi"].dims:
        values, title = result["phi"].isel(point=-1, missing_dims="ignore"), "damage φ"
    elif holds(result, "phi_final"):
        values, title = result["phi_final"], "damage φ"
    else:
        raise refusal("network", result, "what ensemble or statistics returned, or one life from simulate")
    values = along("network", values, "spring")
    return dict(zip(values["spring"].values, values.values, strict=True)), title


def _damageable(spring: dict[str, Any]) -> bool:
    return bool(spring.get("damageable", True) and spring.get("stiffness", spring.get("modulus", 0)))


def _place(nodes: list[Any], ends: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any], list[Any], str]:
    """Points, ends and nodes as they are drawn, and the names of the page's axes."""
    if all("pos" in node for node in nodes):
        points, page_axes = layout.flatten([node["pos"] for node in nodes])
        if np.ptp(points, axis=0).any():
            return points, ends, nodes, page_axes
    fixed = np.array([bool(node.get("fixed")) for node in nodes])
    ends, originals = layout.split_hubs(ends, fixed)
    return layout.arrange(ends, fixed[originals]), ends, [nodes[i] for i in originals], ""


def _draw_springs(ax: Axes, lines: list[Any], values: NDArray[Any], top: float, width: float) -> Any:
    known = np.flatnonzero(np.isfinite(values))
    known = known[np.argsort(values[known], kind="stable")]  # the worst go on top
    coloured = LineCollection(
        [lines[i] for i in known],
        array=values[known],
        cmap=SHADES,
        norm=Normalize(0, top),
        linewidths=width + 3.5 * np.sqrt(values[known].clip(0) / top),
        capstyle="round",
        snap=False,  # snapping erases a spring that is shorter than a pixel
        zorder=2,
    )
    ax.add_collection(coloured)
    if others := [lines[i] for i in np.flatnonzero(~np.isfinite(values))]:
        ax.add_collection(
            LineCollection(others, colors=GREY, linewidths=0.6 * width, linestyles="--", zorder=1)
        )
    return coloured


def _draw_nodes(ax: Axes, points: NDArray[Any], nodes: list[Any], load: dict[str, Any], width: float) -> None:
    fixed = np.array([bool(node.get("fixed")) for node in nodes])
    forced = np.array([node["name"] in load.get("force", ()) for node in nodes])
    if len(nodes) <= _DOT_NODES_UP_TO:
        ax.scatter(
            points[~fixed, 0], points[~fixed, 1], s=(2.4 * width) ** 2, color=INK, linewidths=0, zorder=3
        )
    kinds: list[tuple[Any, str, dict[str, Any]]] = [
        (fixed, "support", {"marker": "^", "color": INK, "linewidths": 0}),
        (forced, "force", {"facecolors": "none", "edgecolors": COLOURS[0], "linewidths": 0.4 + width / 2}),
    ]
    for chosen, label, style in kinds:
        if chosen.any():
            size = max(4.5 * width, 7 if chosen.sum() < 10 else 4)
            ax.scatter(points[chosen, 0], points[chosen, 1], s=size**2, label=label, zorder=3, **style)
    if len(nodes) <= _NAME_ALL_UP_TO:
        for node, point in zip(nodes, points, strict=True):
            ax.annotate(literal(node["name"]), point, (0, -10), va="top", color="#555555", **_TAG)
    legend(ax, loc="lower right", ncols=2, borderaxespad=0.2, markerscale=0.7 if width > 2 else 1)


def _name_all(ax: Axes, lines: list[Any], names: list[str], values: NDArray[Any]) -> None:
    """Put each name beside its spring: outside a bow, and otherwise above or to the right."""
    joint = ": " if any(len(line) > 3 for line in lines) else "\n"  # bows leave no room for two rows
    for name, value, line in zip(names, values, lines, strict=True):
        middle, (dx, dy) = line[len(line) // 2], line[-1] - line[0]
        normal = np.array([-dy, dx]) / (np.hypot(dx, dy) or 1)
        outward = middle - (line[0] + line[-1]) / 2 if len(line) > 3 else (0.01, 1)
        normal *= np.sign(normal @ outward)
        across, up = np.digitize(normal, (-0.4, 0.4))
        tag: dict[str, Any] = _TAG | {
            "ha": ("right", "center", "left")[across],
            "va": ("top", "center", "bottom")[up],
        }
        text = literal(name) + (f"{joint}{value:.3g}" if np.isfinite(value) else "")
        ax.annotate(text, middle, 6 * normal, color=INK, **tag)


def _name_worst(ax: Axes, lines: list[Any], names: list[str], values: NDArray[Any]) -> None:
    """Point to the three worst springs, but to only one in any neighbourhood."""
    middles = np.array([line[len(line) // 2] for line in lines])
    room, pointer = 0.3 * np.ptp(middles, axis=0).max(), {"arrowstyle": "-", "color": INK, "linewidth": 0.7}
    taken: list[int] = []
    for i in np.argsort(-values, kind="stable")[:3]:
        if values[i] > 0 and all(np.hypot(*(middles[i] - middles[j])) > room for j in taken):
            side, up = np.where(middles[i] <= middles.mean(axis=0), 1, -1)  # inward, to stay on the page
            tag: dict[str, Any] = _TAG | {
                "ha": "left" if side > 0 else "right",
                "color": INK,
                "arrowprops": pointer,
            }
            offset = (16 * side, (24 + 14 * len(taken)) * up)
            ax.annotate(f"{literal(names[i])}: {values[i]:.3g}", middles[i], offset, **tag)
            taken.append(i)


def _frame(ax: Axes, points: NDArray[Any], page_axes: str) -> None:
    """Show only the axes that measure something."""
    room = np.ptp(points, axis=0).max() * np.array([[-0.04, -0.12], [0.04, 0.02]])  # for names and the legend
    ax.update_datalim(np.array([points.min(axis=0), points.max(axis=0)]) + room)
    ax.set_aspect("equal", adjustable="datalim")
    ax.autoscale_view()
    ax.spines[["top", "right"]].set_visible(False)
    for i, (axis, side) in enumerate(((ax.xaxis, "bottom"), (ax.yaxis, "left"))):
        axis.set_label_text(page_axes[i : i + 1])
        axis.set_visible(i < len(page_axes))
        ax.spines[side].set_visible(i < len(page_axes))
