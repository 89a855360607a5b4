"""Statistics for a terminal, and as JSON."""

import math
from typing import Any

import numpy as np
import xarray as xr
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from ..loads import Harmonic, Load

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


def life_text(value: float) -> str:
    return "beyond the horizon" if math.isnan(value) else "never" if math.isinf(value) else f"{value:.5g}"


def table_with(*headers: str) -> Table:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False)
    for i, header in enumerate(headers):
        table.add_column(Text(header), justify="right" if i else "left", overflow="fold")
    return table


def print_summary(summary: xr.Dataset, load: Load, title: str) -> None:
    console = Console(markup=False, highlight=False, emoji=False)
    count, interval = int(summary["valid_lives"]), f"{summary.attrs['confidence']:.0%} interval"
    console.print(f"{title}: {count:,} {'life' if count == 1 else 'lives'}, seed {summary.attrs['seed']}\n")
    if not count:
        return

    lives = table_with("Failed", "Life (time)", interval, "Life (cycles)")
    for level in summary["quantile"].values:
        life, early, late = (float(summary[f"life_quantile{e}"].loc[level]) for e in ("", "_low", "_high"))
        bounds = "" if not math.isfinite(early) else f"{early:.5g} to {life_text(late)}"
        lives.add_row(
            f"{level:.0%}",
            life_text(life),
            bounds,
            life_text(load.cycles(life) if math.isfinite(life) else life),
        )
    console.print(lives, "")

    chance, low, high = (summary[f"failure_probability{end}"].values for end in ("", "_low", "_high"))
    ranked = [i for i in np.argsort(-chance, kind="stable") if chance[i] > 0]
    springs = table_with("Spring", "Fails first", interval)
    for i in ranked[:_LIKELIEST]:
        springs.add_row(
            Text(str(summary["spring"].values[i])), f"{chance[i]:.2%}", f"{low[i]:.2%} to {high[i]:.2%}"
        )
    if rest := ranked[_LIKELIEST:]:
        springs.add_row(f"{len(rest)} more", f"{chance[rest].sum():.2%}", "")
    console.print(*((springs, "") if ranked else ("No spring failed.",)))

    if "failure_sequence" in summary:
        _print_collapse(console, summary)
    for name, words in (("R", "Scatter in life, (T95 - T5) / T50"), ("S", "Scatter in place")):
        if not math.isnan(value := float(summary[name])):
            console.print(f"{words}: {name} = {value:.4g}")
    if summary.attrs["method"] == "averaged" and not isinstance(load, Harmonic):
        console.print(f"Averaging risk: not estimated for a {type(load).__name__} load")
    elif "failure_sequence" in summary:
        console.print("Averaging risk: not estimated for the jolt when a spring fails")
    else:
        console.print(
            f"Averaging risk: at most {100 * float(summary['worst_averaging_risk']):.3g}% of any life"
        )
    for name, words in (
        ("runout_share", "Ran out at the horizon"),
        ("arrest_share", "Arrested, never to fail"),
    ):
        if summary[name] > 0:
            console.print(f"{words}: {100 * float(summary[name]):.4g}% of lives")


def _print_collapse(console: Console, summary: xr.Dataset) -> None:
    orders = table_with("Order of failures", "Share of lives")
    for order, share in zip(
        summary["failure_sequence"].values, summary["sequence_probability"].values, strict=True
    ):
        if order:
            orders.add_row(Text(str(order)), f"{share:.2%}")
    if orders.row_count:
        console.print(orders, "")
        reserve = life_text(float(summary["reserve_quantile"].loc[0.5]))
        console.print(f"Median time from the first failure to collapse: {reserve}")


def print_sweep(summary: xr.Dataset, title: str) -> None:
    console = Console(markup=False, highlight=False, emoji=False)
    count, options = summary["R"].size, summary.attrs
    console.print(f"{title}: {count:,} points of {options['samples']:,} lives, seed {options['seed']}\n")
    names = [str(name) for name in summary["R"].coords]
    table = table_with(*names, "Median life", "R", "S", "Likeliest spring")
    shown = np.unique(np.linspace(0, count - 1, min(count, _MOST_POINTS)).round().astype(int))
    for index in shown:
        point = summary.isel(
            dict(zip(summary["R"].dims, np.unravel_index(index, summary["R"].shape), strict=True))
        )
        labels = [point[name].item() for name in names]
        cells = ["failed", "", "", ""]
        if not point["point_error"].item():
            chance = point["failure_probability"].fillna(0)
            likeliest = f"{chance.idxmax().item()} ({float(chance.max()):.0%})" if chance.max() else "none"
            scatter = ["" if math.isnan(point[name]) else f"{float(point[name]):.3g}" for name in "RS"]
            cells = [life_text(float(point["life_quantile"].loc[0.5])), *scatter, likeliest]
        table.add_row(*(Text(f"{v:.6g}" if isinstance(v, float) else str(v)) for v in (*labels, *cells)))
    console.print(table)
    if unknown := int((summary["worst_averaging_risk"].isnull() & (summary["valid_lives"] > 0)).sum()):
        console.print(f"\nAveraging risk: not estimated at {unknown:,} of the points")
    if len(shown) < count:
        console.print(f"\nThese are {len(shown)} of the points. --csv or --out writes them all.")
