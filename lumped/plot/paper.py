"""Probability paper: axes on which a family of distributions is a straight line."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, Locator, MaxNLocator, NullLocator

from .canvas import log_x

PAPERS = ("linear", "exponential", "loglog", "weibull")
_TINY = 1e-300
_NEARLY_ONE = 1 - 1e-15


def _hazard(share: Any) -> Any:
    return -np.log1p(-np.minimum(share, _NEARLY_ONE))


def _from_hazard(hazard: Any) -> Any:
    return -np.expm1(-np.maximum(hazard, -700))


def _log_hazard(share: Any) -> Any:
    return np.log(_hazard(np.maximum(share, _TINY)))


def _from_log_hazard(height: Any) -> Any:
    return _from_hazard(np.exp(np.minimum(height, 700)))


class _RoundShares(Locator):
    """Ticks at the roundest shares that are in view and don't crowd each other."""

    def __init__(self, height: Any) -> None:
        self.height = height

    def __call__(self) -> Any:
        assert self.axis is not None
        return self.tick_values(*self.axis.get_view_interval())

    def tick_values(self, vmin: float, vmax: float) -> Any:
        low, high = sorted((vmin, vmax))
        tails = 10.0 ** -np.arange(1, 13)
        wanted = [0, 0.5, *np.column_stack([tails, 1 - tails]).flat, 0.2, 0.8, 0.05, 0.95, 0.02, 0.98]
        if sum(low <= share <= high for share in wanted) < 4:
            wanted = list(MaxNLocator(6).tick_values(low, high))
        gap = (self.height(high) - self.height(low)) / 13
        ticks: list[float] = []
        for share in wanted:
            clear = all(abs(self.height(share) - self.height(tick)) > gap for tick in ticks)
            if clear and low <= share <= high:
                ticks.append(share)
        return sorted(ticks)


def _share_text(share: float, _: Any) -> str:
    return f"{share:.12g}"


def rule(ax: Axes, paper: str) -> None:
    """Set the scales. The data stay times and shares, so a caller can add a curve of their own."""
    if paper in ("loglog", "weibull"):
        log_x(ax)
    if paper in ("linear", "loglog"):
        ax.set_yscale("log" if paper == "loglog" else "linear")
    else:
        functions = (_hazard, _from_hazard) if paper == "exponential" else (_log_hazard, _from_log_hazard)
        ax.set_yscale("function", functions=functions)
        ax.yaxis.set_major_locator(_RoundShares(functions[0]))
        ax.yaxis.set_minor_locator(NullLocator())
        ax.yaxis.set_major_formatter(FuncFormatter(_share_text))
    ax.autoscale_view()  # a change of scale alone keeps limits that may lie off this paper
    ax.grid(alpha=0.25)


def fits(paper: str, time: Any, share: Any) -> Any:
    """Which points lie at a finite place on this paper."""
    inside = np.isfinite(time) & np.isfinite(share)
    if paper in ("loglog", "weibull"):
        inside &= (time > 0) & (share > 0)
    return inside & (share < _NEARLY_ONE) if paper in ("exponential", "weibull") else inside
