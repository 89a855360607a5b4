"""Statistics for a terminal, and as JSON."""

import json
import math
from typing import Any

import numpy as np
import xarray as xr

from ..io.study.recorded import recorded_tables
from ..loads import Load
from ..report.review import ONE_OF_MANY, UNRESTRAINED, Review, softening_text, softens
from ..report.words import between, counted, lives, percent
from ..results.estimates import beyond_sample
from ..results.tally import DOUBTFUL
from ..runs import Study
from ..runs.record import point_record
from .terminal import console, life_text, table_with

_LIKELIEST = 5
_MOST_POINTS = 25


def as_json(summary: xr.Dataset, found: list[str]) -> dict[str, Any]:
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
    values = {name: plain(summary[name].values.tolist(), summary[name].dims) for name in names}
    return options | values | {"softening": any(map(softens, _laws(summary))), "warnings": found}


def _laws(summary: xr.Dataset) -> list[dict[str, Any]]:
    """The record of the law, at each point that a sweep ran."""
    if "study_point" not in summary:
        return [recorded_tables(summary)["law"]]
    return [json.loads(text)["law"] for text in summary["study_point"].values.flat if text]


def risk_text(summary: xr.Dataset) -> str:
    risk = float(summary["worst_averaging_risk"])
    if "failure_sequence" in summary and summary["failure_probability"].any() and not risk > DOUBTFUL:
        return "not estimated for the jolt when a spring fails"
    if math.isnan(risk):
        return "unknown"
    return f"{percent(risk)} of a life, at worst" if risk else "none"


def print_summary(summary: xr.Dataset, study: Study, review: Review, title: str) -> None:
    count = int(summary["valid_lives"])
    console.print(f"{title}: {lives(count)}, seed {summary.attrs['seed']}\n")
    if not count:
        return
    unrestrained = review.moves_freely and summary["arrest_share"] == 1
    varies = bool(study.initial.random) or study.initial.rows is not None
    if unrestrained:
        console.print(UNRESTRAINED)
    elif count == 1 or not varies:
        _print_one_life(summary, study.load, varies)
    else:
        _print_quantiles(summary, study.load)
        _print_places(summary)
    console.print(f"Softening: {softening_text(point_record(study)['law'], summary, life_text)}")
    console.print(f"Averaging risk: {risk_text(summary)}")


def print_findings(review: Review) -> None:
    if review.findings:
        console.print("\nTo check:")
    for text in review.findings:
        console.print(f"- {text}")


def _print_one_life(summary: xr.Dataset, load: Load, varies: bool) -> None:
    life = float(summary["life_quantile"].loc[0.5])
    if math.isfinite(life):
        console.print(f"Life: time {life_text(life)}, or {life_text(float(load.cycles(life)))} cycles")
    elif summary["runout_share"] > 0:
        console.print("Life: beyond the horizon. It ran out without failing.")
    else:
        console.print("Life: arrested, never to fail. Its damage stops growing.")
    chance = summary["failure_probability"]
    console.print(f"Fails first: {chance.idxmax().item()}" if chance.any() else "No spring failed.")
    if "failure_sequence" in summary and chance.any():
        console.print(f"Order of failures: {summary['failure_sequence'].values[0]}")
        reserve = life_text(float(summary["reserve_quantile"].loc[0.5]))
        console.print(f"Time from the first failure to collapse: {reserve}")
    if varies:
        console.print(ONE_OF_MANY)


def _interval(summary: xr.Dataset) -> str:
    return f"{percent(summary.attrs['confidence'])} interval"


def _print_quantiles(summary: xr.Dataset, load: Load) -> None:
    times = table_with("Failed", "Life (time)", _interval(summary), "Life (cycles)")
    for level in summary["quantile"].values:
        life, early, late = (float(summary[f"life_quantile{e}"].loc[level]) for e in ("", "_low", "_high"))
        bounds = between(early, late, life_text)
        if beyond_sample(level, int(summary["valid_lives"])):
            times.add_row(percent(level), "too few lives", bounds, "")
        else:
            cycles = load.cycles(life) if math.isfinite(life) else life
            times.add_row(percent(level), life_text(life), bounds, life_text(cycles))
    console.print(times, "")


def _print_places(summary: xr.Dataset) -> None:
    interval = _interval(summary)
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
        unknown = name == "R" and beyond_sample(0.05, int(summary["valid_lives"]))
        if not unknown and not math.isnan(value := float(summary[name])):
            console.print(f"{words}: {name} = {value:.4g}")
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
    count = summary["R"].size
    options = summary.attrs
    console.print(
        f"{title}: {counted(count, 'point')} of {lives(options['samples'])}, seed {options['seed']}\n"
    )
    names = [str(name) for name in summary["R"].coords]
    laws = _laws(summary)
    softening = sum(map(softens, laws))
    table = table_with(*names, "Median life", *["Unsoftened"] * bool(softening), "R", "S", "Likeliest spring")
    shown = np.unique(np.linspace(0, count - 1, min(count, _MOST_POINTS)).round().astype(int))
    for index in shown:
        point = summary.isel(
            dict(zip(summary["R"].dims, np.unravel_index(index, summary["R"].shape), strict=True))
        )
        labels = [point[name].item() for name in names]
        cells = _point_cells(point, bool(softening)) if point["valid_lives"] else ["failed"]
        table.add_row(*(f"{v:.6g}" if isinstance(v, float) else str(v) for v in labels), *cells)
    console.print(table)
    state = "on" if softening == len(laws) else f"on at {softening:,} of the points" if softening else "off"
    console.print(f"\nSoftening: {state}")
    if unknown := int((summary["worst_averaging_risk"].isnull() & (summary["valid_lives"] > 0)).sum()):
        console.print(f"Averaging risk: not estimated at {unknown:,} of the points")
    if len(shown) < count:
        console.print(f"\nThese are {len(shown)} of the points. --csv or --out writes them all.")


def _point_cells(point: xr.Dataset, softening: bool) -> list[str]:
    count = int(point["valid_lives"])
    cells = [life_text(float(point["life_quantile"].loc[0.5]))]
    if softening:
        life = float(point["unsoftened_life"]) if "unsoftened_life" in point else math.nan
        cells.append("" if math.isnan(life) else life_text(life) if life < math.inf else "no failure")
    for name, shown in (("R", not beyond_sample(0.05, count)), ("S", count > 1)):
        cells.append(f"{float(point[name]):.3g}" if shown and not math.isnan(point[name]) else "")
    chance = point["failure_probability"].fillna(0)
    most = float(chance.max())
    share = f" ({percent(most)})" * (count > 1)
    return [*cells, f"{chance.idxmax().item()}{share}" if most else "none"]
