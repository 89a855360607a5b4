"""The network, coloured by where it fails."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from ..io.study.recorded import recorded_tables, wearing
from ..results import Status
from . import placement
from .canvas import GREY, SHADES, axes, literal
from .drawable import along, holds, refusal
from .names import name_springs
from .nodes import draw_nodes, draw_triad

_MOST_TICKS = 12


def network(result: xr.Dataset, *, ax: Axes | None = None) -> Axes:
    """Draw the model, with each spring coloured and thickened by its failure probability or damage.

    The model comes from the study that the result records. Nodes go at their `pos` if all have one, in
    an oblique view if that is 3-D, and are laid out otherwise. Supports are triangles, hollow if they
    hold only some axes, and forced nodes are ringed. Springs that can't be damaged, or that a selection left
    out, are dashed and grey. A model from `System.from_matrices` has no graph, and gets a bar chart.

    Parameters
    ----------
    result
        Lives, statistics or `analysis.brittle_limit` give the failure probability. One life gives the
        damage at its end, and ``life.isel(point=i)`` that at an earlier time. On the way to collapse,
        its failed springs are numbered in order.
    ax
        Where to draw. By default, a new figure. The colour bar takes a strip of its space.

    Returns
    -------
    Axes
        The Axes drawn on, which is `ax` if that is given.
    """
    by_name, title = _values(result)
    tables = recorded_tables(result)
    by_name = {name: by_name[name] for name in wearing(tables["model"]) if name in by_name}
    if "matrices" in tables["model"]:
        return _bar_chart(axes(ax), by_name, title)
    nodes = tables["model"]["nodes"]
    springs = tables["model"]["springs"]
    dim = tables["model"].get("dim", 1)
    index = {node["name"]: i for i, node in enumerate(nodes)}
    ends = np.array([(index[spring["source"]], index[spring["target"]]) for spring in springs])
    points, ends, nodes, page_axes = _place(nodes, ends)
    # A bar that only seems to pass through a node, in an oblique view, stays straight.
    oblique = dim == 3 and not page_axes
    lines = placement.paths(points, ends, dodge=not oblique)
    names = [spring["name"] for spring in springs]
    values = np.array([by_name.get(name, np.nan) for name in names])

    ax = axes(ax)
    # Roughly how many springs lie side by side across the page, which sets the size of everything.
    length = np.median(np.hypot(*(points[ends[:, 0]] - points[ends[:, 1]]).T))
    across = max(np.ptp(points, axis=0).max() / (length or np.inf), np.sqrt(len(springs) / 2))
    width = float(np.clip(25 / across, 0.5, 3))
    coloured = _draw_springs(ax, lines, values, _top(values, title), width)
    ax.figure.colorbar(coloured, ax=ax, label=title)
    draw_nodes(ax, points, nodes, dim, tables.get("load", {}), width)
    name_springs(ax, lines, names, values, _failure_order(result, names))
    if oblique:
        points = np.r_[points, draw_triad(ax, points)]
    _frame(ax, points, page_axes)
    return ax


def _values(result: xr.Dataset) -> tuple[dict[str, float], str]:
    """The number to colour each spring by, and what it is."""
    collapses = holds(result, "spring_failure_time") or holds(result, "reserve_quantile")
    title = "probability of failing first" if collapses else "failure probability"
    if holds(result, "failure_probability"):
        values = result["failure_probability"]
    elif holds(result, "failure_time", "failure_mode", "status") and "sample" in result["status"].dims:
        status = along("network", result["status"], "sample").values
        modes = along("network", result["failure_mode"], "sample").values
        modes = modes[(modes >= 0) & (status < Status.SOLVER_ERROR)]  # a structure may outlive a spring
        names = np.atleast_1d(result["failure_mode"].attrs.get("labels") or result["spring"].values)
        counts = np.bincount(modes.astype(int), minlength=len(names))
        shares = counts / (np.sum(status < Status.SOLVER_ERROR) or np.nan)
        chosen = set(np.atleast_1d(result["spring"].values) if "spring" in result.coords else names)
        return {name: share for name, share in zip(names, shares, strict=True) if name in chosen}, title
    elif holds(result, "phi") and "sample" not in result["phi"].dims:
        values = result["phi"].isel(point=-1, missing_dims="ignore")
        title = "damage φ"
    elif holds(result, "phi_final"):
        values = result["phi_final"]
        title = "damage φ"
    else:
        raise refusal("network", result, "what ensemble or statistics returned, or one life from simulate")
    values = along("network", values, "spring")
    return dict(zip(values["spring"].values, values.values, strict=True)), title


def _top(values: NDArray[Any], title: str) -> float:
    return 1.0 if title.startswith("damage") or not np.any(values > 0) else float(np.nanmax(values))


def _failure_order(result: xr.Dataset, names: list[str]) -> dict[int, int]:
    """For one life on its way to collapse, {spring: 1 for the first to fail, ...} among those selected."""
    if not holds(result, "spring_failure_time") or "sample" in result["spring_failure_time"].dims:
        return {}
    times = along("network", result["spring_failure_time"], "spring")
    now = float(result["time"].max()) if holds(result, "time") else np.inf
    failed = times[np.isfinite(times.values) & (times.values <= now)]
    return {names.index(name): i for i, name in enumerate(failed.sortby(failed)["spring"].values, start=1)}


def _bar_chart(ax: Axes, by_name: dict[str, float], title: str) -> Axes:
    names = list(by_name)
    values = np.array(list(by_name.values()), float)
    top = _top(values, title)
    width = float(np.clip(150 / max(len(names), 1), 1, 20))
    # Lines, whose width is in points, since a bar narrower than a pixel would vanish.
    ax.vlines(np.arange(len(names)), 0, values, colors=SHADES(values / top), linewidths=width)
    ticks = MaxNLocator(_MOST_TICKS, integer=True, min_n_ticks=1).tick_values(0, len(names) - 1)
    shown = sorted({int(tick) for tick in ticks if 0 <= tick < len(names)})
    labels = [literal(names[i]) for i in shown]
    ax.set_xticks(shown, labels, rotation=90 * (sum(len(label) + 1 for label in labels) > 30))
    room = 0.6 + 0.01 * len(names)
    ax.set(xlim=(-room, len(names) - 1 + room), ylim=(0, 1.05 * top), xlabel="spring", ylabel=title)
    return ax


def _place(nodes: list[Any], ends: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any], list[Any], str]:
    """Points, ends and nodes as they are drawn, and the names of the page's axes."""
    if all("pos" in node for node in nodes):
        points, page_axes = placement.flatten([node["pos"] for node in nodes])
        if np.ptp(points, axis=0).any():
            return points, ends, nodes, page_axes
    fixed = np.array([bool(node.get("fixed")) for node in nodes])
    ends, originals = placement.split_hubs(ends, fixed)
    return placement.arrange(ends, fixed[originals]), ends, [nodes[i] for i in originals], ""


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


def _frame(ax: Axes, points: NDArray[Any], page_axes: str) -> None:
    """Show only the axes that measure something."""
    room = np.ptp(points, axis=0).max() * np.array([[-0.04, -0.12], [0.04, 0.02]])  # for names and the legend
    ax.update_datalim(np.array([points.min(axis=0), points.max(axis=0)]) + room)
    ax.set_aspect("equal", adjustable="datalim")
    ax.autoscale_view()
    ax.spines[["top", "right"]].set_visible(False)
    for i, (axis, side) in enumerate(((ax.xaxis, "bottom"), (ax.yaxis, "left"))):
        name = page_axes[i : i + 1].strip()
        axis.set_label_text(name)
        axis.set_visible(bool(name))
        ax.spines[side].set_visible(bool(name))
