"""Load against life, with its scatter."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.ticker import LogFormatter
from numpy.typing import NDArray

from .canvas import COLOURS, axes, legend, literal, log_x, remark
from .drawable import along, holds, refusal

_OUTER_DASHES = ("--", ":", "-.")


def fn_curve(curve: xr.Dataset, *, label: str | None = None, ax: Axes | None = None) -> Axes:
    """Draw the load factor against cycles to failure, on log-log axes, with a line for each quantile.

    The band between the outer quantiles is shaded. Markers on the right edge show the loads at which
    some lives ran out or were arrested, and level lines show the endurance limits.

    Parameters
    ----------
    curve
        From `analysis.fn_curve`.
    label
        The curve's name in the legend, for several on one Axes.
    ax
        Where to draw. By default, a new figure.

    Returns
    -------
    Axes
        The Axes drawn on, which is `ax` if that is given.
    """
    if not holds(curve, "cycles_quantile", "load_factor", "quantile"):
        raise refusal("fn_curve", curve, "what analysis.fn_curve returned")
    table = along("fn_curve", curve["cycles_quantile"], "load_factor", "quantile")
    load = table["load_factor"].values
    levels = table["quantile"].values
    order = np.argsort(load)
    cycles = np.where(np.isfinite(table.values) & (table.values > 0), table.values, np.nan)[order]
    limits = _optional(curve, "endurance_factor", "quantile", len(levels))
    survivors = {
        ("some ran out", ">"): _optional(curve, "runout_share", "load_factor", len(load)),
        ("some never fail", "o"): _optional(curve, "arrest_share", "load_factor", len(load)),
    }

    ax = axes(ax)
    colour = COLOURS[len({str(line.get_color()) for line in ax.lines}) % len(COLOURS)]
    prefix = "" if label is None else f"{literal(label)}: "
    ranked = np.argsort(np.abs(levels - 0.5).round(9), kind="stable")
    dashes = dict(zip(ranked, ["-", *_OUTER_DASHES * len(levels)], strict=False))
    for i in np.argsort(levels):
        width = 1.8 if i == ranked[0] else 1.1
        name = f"{prefix}{100 * levels[i]:.6g}% failed"
        ax.plot(cycles[:, i], load[order], color=colour, ls=dashes[i], lw=width, marker=".", label=name)
    early = cycles[:, levels.argmin()]
    late = cycles[:, levels.argmax()]
    ax.fill_betweenx(load[order], early, late, color=colour, alpha=0.18, linewidth=0)

    # x runs from 0 to 1 across the Axes here, since these lives have no number of cycles.
    edge: dict[str, Any] = {"transform": ax.get_yaxis_transform(), "color": colour}
    name = f"{prefix}endurance limit"
    for i in np.flatnonzero(np.isfinite(limits) & (limits > 0)):
        ax.axhline(limits[i], color=colour, linestyle=dashes[i], linewidth=0.8, alpha=0.6, label=name)
        name = ""
    for (name, marker), shares in survivors.items():
        if len(loads := load[shares > 0]):
            fill = "none" if marker == "o" else colour
            ax.plot(np.full(len(loads), 0.98), loads, marker, mfc=fill, label=prefix + name, **edge)
    ax.update_datalim(np.c_[load, load], updatex=False)
    drawn = bool(np.isfinite(ax.dataLim.intervalx).all())
    if not drawn:
        remark(ax, "No quantile of life is finite")
        ax.set_xlim(1, 10, auto=None)
    log_x(ax)
    ax.set_xmargin(0.09)  # room for the markers on the edge
    ax.tick_params(axis="x", which="both", bottom=drawn, labelbottom=drawn)
    ax.set(yscale="log", xlabel="cycles to failure", ylabel="load factor")
    ax.autoscale_view()
    # Loads seldom span a decade, where plain numbers read better than powers of ten.
    ax.yaxis.set_major_formatter("{x:g}")
    ax.yaxis.set_minor_formatter(_Plain(minor_thresholds=(2, 0.5)))
    ax.grid(alpha=0.25)
    legend(ax, loc="best")
    return ax


class _Plain(LogFormatter):
    """Labels the ticks that LogFormatter would, as 0.2 and not 2e-01."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        return f"{x:g}" if super().__call__(x, pos) else ""


def _optional(curve: xr.Dataset, name: str, dim: str, size: int) -> NDArray[Any]:
    return along("fn_curve", curve[name], dim).values if name in curve else np.zeros(size)
