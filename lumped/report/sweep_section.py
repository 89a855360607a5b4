"""The section about a whole sweep: plots that suit its shape, and a table of its points."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import xarray as xr

from .. import plot
from ..plot.sweep_points import numeric
from ..results.tally import DOUBTFUL
from .page_parts import WIDE, Picture, Section, Table, picture
from .swept_result import Sweep
from .words import figure, life, listed, percent, short

_MOST_CURVES = 6
_MOST_SLICES = 6
_MOST_ROWS = 25
_MOST_ERRORS = 5
_SIZE = (WIDE[0], 2.8)
_CAPTIONS = {
    "life": "Life",
    "reserve": "The time from the first failure to collapse",
    "R": "The scatter in life, R = (T95 - T5) / T50,",
    "failure_probability": "How often each of the likeliest springs fails first,",
    "failure_mode": "The spring that is likeliest to fail first,",
}


def of_sweep(sweep: Sweep) -> Section:
    return Section("Across the sweep", [*_pictures(sweep), _points(sweep), *_errors(sweep)])


def _pictures(sweep: Sweep) -> Iterator[Picture]:
    points = sweep.points
    summary = sweep.summary
    varied = sorted(points.varied, key=lambda n: (not numeric(points.parameters[n]), -len(points.levels(n))))
    variables = ["life", *["reserve"] * ("reserve_quantile" in summary)]
    variables += ["R"] * bool(np.nan_to_num(sweep["R"]).any())
    fails = bool(sweep.chance.any())

    def curves(data: xr.Dataset, variable: str, x: str, more: str = "") -> Picture:
        caption = f"{_CAPTIONS[variable]} against {short(x)}{more}. Bars are confidence intervals."
        return picture(partial(plot.sweep, data, variable=variable, x=x), caption, _SIZE)

    def plane(data: xr.Dataset, variable: str, more: str = "") -> Picture:
        caption = f"{_CAPTIONS[variable]} over {short(varied[0])} and {short(varied[1])}{more}."
        return picture(partial(plot.sweep_map, data, variable=variable, x=varied[0], y=varied[1]), caption)

    def through_worst(*free: str) -> tuple[xr.Dataset, str]:
        held = {dim: i for dim, i in sweep.index(sweep.worst).items() if dim not in free}
        values = [
            f"{short(dim)} = {sweep.settings(sweep.worst)[short(dim)]}" for dim in varied if dim in held
        ]
        return summary.isel(held), f", at {listed(values)}"

    if len(varied) == 1:
        yield from (curves(summary, variable, varied[0]) for variable in variables)
        peaks = sweep.chance.max(axis=0)
        if fails:
            likeliest = np.sort([i for i in np.argsort(-peaks, kind="stable")[:_MOST_CURVES] if peaks[i]])
            yield curves(summary.isel(spring=likeliest), "failure_probability", varied[0])
    elif len(varied) == 2 and len({*zip(*(points.parameters[n] for n in varied), strict=True)}) == len(sweep):
        few = len(points.levels(varied[1])) <= min(_MOST_CURVES, len(sweep) - 1)
        yield from (curves(summary, v, varied[0]) if few else plane(summary, v) for v in variables)
        if fails:
            yield plane(summary, "failure_mode")
    elif points.table:
        yield from (curves(summary, "life", x, ", at every point") for x in varied[:_MOST_SLICES])
    elif varied:
        for x in varied[:_MOST_SLICES]:
            data, more = through_worst(x)
            yield curves(data, "life", x, more)
        data, more = through_worst(*varied[:2])
        yield from (plane(data, variable, more) for variable in ["life", *["failure_mode"] * fails])


def _points(sweep: Sweep) -> Table:
    shown = sweep.order[:_MOST_ROWS]
    risk = sweep["worst_averaging_risk"]
    scatter = sweep["R"]
    names = list(sweep.settings(0))
    apart = len(names) <= 4  # more columns than that don't fit a page
    rows = []
    for i in shown:
        first = sweep.chance[i].argmax()
        rows.append(
            [
                *(sweep.settings(i).values() if apart else [sweep.where(i)]),
                f"{short(sweep.names[first])} ({percent(sweep.chance[i, first])})"
                if sweep.chance[i].any()
                else "",
                life(sweep.lives[i], 4),
                figure(scatter[i]) if np.isfinite(scatter[i]) else "",
                f"{percent(risk[i])}, in doubt"
                if risk[i] > DOUBTFUL
                else percent(risk[i]) or "not estimated",
            ]
        )
    headers = [
        *(names if apart else ["Point"]),
        "Fails first",
        sweep.life_name.capitalize(),
        "R",
        "Averaging risk",
    ]
    which = (
        f"The {len(shown)} shortest-lived of {len(sweep.order):,} points"
        if len(shown) < len(sweep.order)
        else ""
    )
    return Table(headers, rows, f"{which or 'The points, shortest life first'}.", len(headers) - 3)


def _errors(sweep: Sweep) -> Iterator[Table]:
    failed = np.flatnonzero(~sweep.ran)
    messages = sweep["point_error"]
    if len(failed):
        rows = [
            [sweep.where(i), short(messages[i] or "The solver finished no life.", 400)]
            for i in failed[:_MOST_ERRORS]
        ]
        more = f"And {len(failed) - _MOST_ERRORS:,} more." if len(failed) > _MOST_ERRORS else ""
        yield Table(["Point that failed", "Why"], rows, more, 2)
