"""The damage of two springs, one against the other."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from numpy.typing import NDArray

from ..errors import ModelError, choice
from .canvas import COLOURS, DASHES, GREY, INK, axes, legend, literal
from .drawable import along, holds, refusal


def phase_portrait(portrait: xr.Dataset, *, scale: str = "linear", ax: Axes | None = None) -> Axes:
    """Draw paths in the plane of two springs' damage, coloured by which fails, and the separatrix.

    A dot marks the start of each path.

    Parameters
    ----------
    portrait
        From `analysis.phase_portrait` or `analysis.separatrix`, or lives of two springs with their
        trajectories.
    scale
        "linear", or "log" to show the small damage at which most of a life is spent.
    ax
        Where to draw. By default, a new figure.

    Returns
    -------
    Axes
        The Axes drawn on, which is `ax` if that is given.
    """
    choice("scale", scale, ("linear", "log"))
    has_paths = holds(portrait, "phi", "failure_mode") and "point" in portrait["phi"].dims
    if not has_paths and not holds(portrait, "separatrix"):
        raise refusal(
            "phase_portrait", portrait, "what analysis.phase_portrait or analysis.separatrix returned"
        )
    names = np.atleast_1d(portrait["spring"].values).tolist()
    if len(names) != 2:
        raise ModelError(
            f"A phase portrait needs two springs, and this result has {len(names):,}. "
            "Select two, as in result.isel(spring=[0, 1])."
        )
    paths = along("phase_portrait", portrait["phi"], "sample", "point", "spring") if has_paths else None
    divide = None
    if holds(portrait, "separatrix"):
        divide = along("phase_portrait", portrait["separatrix"], "separatrix_point", "spring").values

    ax = axes(ax)
    ax.set(xscale=scale, yscale=scale)
    if paths is not None:
        modes = along("phase_portrait", portrait["failure_mode"], "sample")
        _draw_paths(ax, paths.values, modes.values, list(modes.attrs.get("labels", names)), names)
    if divide is not None and np.isfinite(divide).any():
        ax.plot(*divide.T, color=INK, linewidth=2, label="separatrix", zorder=3)
    if scale == "linear":
        ax.set(xlim=(0, 1), ylim=(0, 1))
    ax.set_box_aspect(1)
    ax.set(xlabel=f"damage φ of {literal(names[0])}", ylabel=f"damage φ of {literal(names[1])}")
    legend(ax, loc="upper left", bbox_to_anchor=(1, 1))
    return ax


def _draw_paths(
    ax: Axes, phi: NDArray[Any], modes: NDArray[Any], labels: list[str], names: list[str]
) -> None:
    # `modes` counts along all of the model's springs, of which `names` may be a selection.
    groups = [
        (modes == labels.index(name), f"{literal(name)} fails", COLOURS[i], DASHES[i])
        for i, name in enumerate(names)
    ]
    groups.append((~(groups[0][0] | groups[1][0]), "neither fails", GREY, DASHES[0]))
    width = float(np.clip(8 / np.sqrt(len(phi)), 0.3, 1.2))
    for chosen, label, colour, dashes in groups:
        if chosen.any():
            style: dict[str, Any] = {"colors": colour, "linestyles": dashes, "linewidths": width}
            ax.add_collection(LineCollection(list(phi[chosen]), label=label, **style))
            ax.scatter(phi[chosen, 0, 0], phi[chosen, 0, 1], s=(3 * width) ** 2, color=colour, linewidths=0)
    ax.autoscale_view()
