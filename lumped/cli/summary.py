"""Statistics for a terminal, and as JSON."""

import math
from typing import Any

import numpy as np
import xarray as xr

from ..loads import Harmonic, Load
from ..report.words import between, counted, lives, percent
from ..results.tally import DOUBTFUL
from .terminal import console, life_text, table_with

_LIKELIEST = 5
_MOST_POINTS = 25


def as_json(summary: xr.Dataset) -> dict[str, Any]:
    """Each variable by its name, nested by label. JSON has no NaN or infinity: they become null and "inf"."""

    def plain(values: Any, dims: tuple[Any, ...]) -> Any:
        if dims:
            labels = summary[dims[0]].values.tolist()
            return {str(label): plain(part, dims[1:]) for label, part in zip(labels, values, strict=True)}
        if isinstance(values, float) and not math.isfinite(values):
            return None if math.isnan(values) else str(values)
        return values

    options = {key: summary.attrs[key] for key in ("samples", "seed", "method", "rtol", "confidence")}
    names = [str(name) for name in summary.data_vars if not str(name).startswith("study_")]
    return options | {name: plain(summary[name].values.tolist(), summary[name].dims) for name in names}


def risk_text(summary: xr.Dataset, load: Load) -> str:
    risk = float(summary["worst_averaging_risk"])
    if math.isnan(risk) and not isinstance(load, Harmonic):
        return f"not estimated for a {type(load).__name__} load"
    if "failure_sequence" in summary and summary["failure_probability"].any() and not risk > DOUBTFUL:
        return "not estimated for the jolt when a spring fails"
    return "unknown" if math.isnan(risk) else f"{percent(risk)} of a life, at worst"


def print_summary(summary: xr.Dataset, load: Load, title: str) -> None:
    count, interval = int(summary["valid_lives"]), f"{percent(summary.attrs['confidence'])} interval"
    console.print(f"{title}: {lives(count)}, seed {summary.attrs['seed']}\n")
    if not count:
        return

    times = table_with("Failed", "Life (time)", interval, "Life (cycles)")
    for level in summary["quantile"].values:
        life, early, late = (float(summary[f"life_quantile{e}"].loc[level]) for e in ("", "_low", "_high"))
        cycles = load.cycles(life) if math.isfinite(life) else life
        times.add_row(percent(level), life_text(life), between(early, late, life_text), life_text(cycles))
    console.print(times, "")

    chance, low, high = (summary[f"failure_probability{end}"].values for end in ("", "_low", "_high"))
    ranked = [i for i in np.argsort(-chance, kind="stable") if chance[i] > 0]
    springs = table_with("Spring", "Fails first", interval)
    for i in ranked[:_LIKELIEST]:
        name = str(summary["spring"].values[i])
        springs.add_row(name, percent(chance[i]), f"{percent(low[i])} to {percent(high[i])}")
    if rest := ranked[_LIKELIEST:]:
        springs.add_row(f"{len(rest):,} more", percent(chance[rest].sum()), "")
    console.print(*((springs, "") if ranked else ("No spring failed.",)))

    if "failure_sequence" in summary:
        _print_collapse(summary)
    for name, words in (("R", "Scatter in life, (T95 - T5) / T50"), ("S", "Scatter in place")):
        if not math.isnan(value := float(summary[name])):
            console.print(f"{words}: {name} = {value:.4g}")
    console.print(f"Averaging risk: {risk_text(summary, load)}")
    for name, words in (
        ("runout_share", "Ran out at the horizon"),
        ("arrest_share", "Arrested, never to fail"),
    ):
        if summary[name] > 0:
            console.print(f"{words}: {percent(float(summary[name]))} of lives")


def _print_collapse(summary: xr.Dataset) -> None:
    orders = table_with("Order of failures", "Share of lives")
    for order, share in zip(
        summary["failure_sequence"].values, summary["sequence_probability"].values, strict=True
    ):
        if order:
            orders.add_row(str(order), percent(share))
    if orders.row_count:
        console.print(orders, "")
        reserve = life_text(float(summary["reserve_quantile"].loc[0.5]))
        console.print(f"Median time from the first failure to collapse: {reserve}")


def print_sweep(summary: xr.Dataset, title: str) -> None:
    count, options = summary["R"].size, summary.attrs
    console.print(
        f"{title}: {counted(count, 'point')} of {lives(options['samples'])}, seed {options['seed']}\n"
    )
    names = [str(name) for name in summary["R"].coords]
    table = table_with(*names, "Median life", "R", "S", "Likeliest spring")
    shown = np.unique(np.linspace(0, count - 1, min(count, _MOST_POINTS)).round().astype(int))
    for index in shown:
        point = summary.isel(
            dict(zip(summary["R"].dims, np.unravel_index(index, summary["R"].shape), strict=True))
        )
        labels = [point[name].item() for name in names]
        cells = ["failed", "", "", ""]
        if point["valid_lives"]:
            chance = point["failure_probability"].fillna(0)
            most = float(chance.max())
            likeliest = f"{chance.idxmax().item()} ({percent(most)})" if most else "none"
            scatter = ["" if math.isnan(point[name]) else f"{float(point[name]):.3g}" for name in "RS"]
            cells = [life_text(float(point["life_quantile"].loc[0.5])), *scatter, likeliest]
        table.add_row(*(f"{v:.6g}" if isinstance(v, float) else str(v) for v in labels), *cells)
    console.print(table)
    if unknown := int((summary["worst_averaging_risk"].isnull() & (summary["valid_lives"] > 0)).sum()):
        console.print(f"\nAveraging risk: not estimated at {unknown:,} of the points")
    if len(shown) < count:
        console.print(f"\nThese are {len(shown)} of the points. --csv or --out writes them all.")
