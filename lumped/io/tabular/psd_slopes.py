"""A spectrum as specifications write it: levels at some frequencies, and slopes in dB between them."""

import math
import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...errors import ModelError
from . import cells
from .table import Table
from .unused import warn

SLOPE_UNIT = re.compile(r"db[\s_/]*(per)?[\s_]*(?P<step>oct|dec)", re.IGNORECASE)
_FREQUENCY_RATIO = {"oct": 2.0, "dec": 10.0}
# The second number has no leading zero, since Fortran writes 2.0-03 for 0.002.
_RANGE = re.compile(r"(?P<low>\d[\d.,]*) ?(-|\u2013|to) ?(?P<high>(?!0\d)\d[\d.,]*)")
# Specifications round their levels to two digits and their slopes to whole decibels.
_LEVEL_ROUNDING = 0.1
_SLOPE_ROUNDING = 0.05

Array = NDArray[np.float64]


class Breakpoints(NamedTuple):
    """NaN stands for an empty cell. An exponent is that of frequency, in a level's power law."""

    table: Table  # with a row for each entry, to point at in a message
    hz: Array
    level: Array
    exponent_beside: Array  # given in a point's own row, so for the segment before it or after it
    exponent_after: Array  # given for a range, or in a row between two points


class _Entry(NamedTuple):
    row: int
    hz: str
    level: str
    slope: str
    ratio: float  # of the frequencies over which the slope is given
    is_segment: bool


def breakpoints(table: Table, hz: str, level: str, slope: str | None) -> Breakpoints:
    """A row such as 20-80 Hz becomes two points, and a row with only a slope joins the point above it."""
    unit = SLOPE_UNIT.search(table.label(slope)) if slope else None
    for header in filter(None, (hz, level, slope)):
        table.texts(header)
    slope_cells = table.only([slope]).columns[0] if slope else [""] * len(table)
    entries: list[_Entry] = []
    for number, frequency, value, rise in zip(
        table.rows, *table.only([hz, level]).columns, slope_cells, strict=True
    ):
        if cells.slope(value) and cells.is_missing(rise):
            rise = value
            value = ""
        step = unit["step"] if unit else "oct"
        if written := cells.slope(rise):
            rise = written["number"]
            step = written["step"]
        entry = _Entry(number, frequency, value, rise, _FREQUENCY_RATIO[step.lower()], is_segment=False)
        if span := _RANGE.fullmatch(frequency):
            entries.append(entry._replace(hz=span["low"], is_segment=True))
            entries.append(entry._replace(hz=span["high"], slope=""))
        elif (
            cells.is_missing(frequency) and cells.is_missing(value) and not cells.is_missing(rise) and entries
        ):
            entries.append(entry._replace(hz=entries[-1].hz, is_segment=True))
        else:
            entries.append(entry)
    slope = slope or f"{level} (slope)"
    table = replace(
        table,
        headers=[hz, level, slope],
        columns=[[e.hz for e in entries], [e.level for e in entries], [e.slope for e in entries]],
        rows=[entry.row for entry in entries],
    )
    exponent = table.numbers(slope) / (10 * np.log10([entry.ratio for entry in entries]))
    is_segment = np.array([entry.is_segment for entry in entries])
    return Breakpoints(
        table,
        table.numbers(hz),
        table.numbers(level),
        np.where(is_segment, np.nan, exponent),
        np.where(is_segment, exponent, np.nan),
    )


def completed_levels(points: Breakpoints) -> Array:
    """The levels, with those that slopes give. Any that they don't give is still NaN."""
    if np.isnan(points.exponent_beside).all() and np.isnan(points.exponent_after).all():
        return _followed(points, points.exponent_after)
    # Some tables put a slope beside the start of its segment, and some beside the end.
    readings = [_exponents(points, offset) for offset in (0, -1)]
    filled = [(_followed(points, exponents), exponents) for exponents in readings if exponents is not None]
    complete = [(level, exponents) for level, exponents in filled if not np.isnan(level).any()]
    agreeing = [level for level, exponents in complete if _agrees(points.hz, level, exponents)]
    source = points.table.source
    if len(agreeing) == 2 and not np.allclose(agreeing[0], agreeing[1], rtol=_LEVEL_ROUNDING, atol=0):
        raise ModelError(
            f"{source}: a slope may hold up to its row's frequency or from it, and the levels differ. "
            "Give each slope a row of its own between two frequencies, or give every level."
        )
    if agreeing:
        return agreeing[0]
    if not np.isnan(points.level).any():
        warn(f"{source}: the slopes don't agree with the levels, so only the levels are used. Check both.")
        return points.level
    if complete or not filled:
        raise ModelError(f"{source}: the slopes don't agree with the levels or with each other. Check both.")
    return filled[0][0]


def _exponents(points: Breakpoints, offset: int) -> Array | None:
    """Of the segment after each point, or None if two slopes claim one segment."""
    exponents = points.exponent_after.copy()
    for i in np.flatnonzero(~np.isnan(points.exponent_beside)).tolist():
        segment = min(max(i + offset, 0), len(exponents) - 2)
        if not np.isnan(exponents[segment]) and exponents[segment] != points.exponent_beside[i]:
            return None
        exponents[segment] = points.exponent_beside[i]
    return exponents


def _gains(hz: Array, exponents: Array) -> Array:
    """The factor by which the level changes along each segment. A point given twice has one level."""
    with np.errstate(all="ignore"):
        return np.where(hz[1:] == hz[:-1], 1.0, (hz[1:] / hz[:-1]) ** exponents[:-1])


def _followed(points: Breakpoints, exponents: Array) -> Array:
    level = points.level.copy()
    gains = _gains(points.hz, exponents)
    usable = np.isfinite(gains) & (gains > 0)
    # A level at the same frequency comes first, since it is given and not worked out.
    for segments in (np.flatnonzero(np.diff(points.hz) == 0), np.flatnonzero(usable)):
        for i in segments:
            if math.isnan(level[i + 1]):
                level[i + 1] = level[i] * gains[i]
        for i in segments[::-1]:
            if math.isnan(level[i]):
                level[i] = level[i + 1] / gains[i]
    return level


def _agrees(hz: Array, level: Array, exponents: Array) -> bool:
    sloped = ~np.isnan(exponents[:-1]) & (hz[1:] > hz[:-1])
    with np.errstate(all="ignore"):
        expected = np.log(_gains(hz, exponents))
        miss = np.abs(np.diff(np.log(level)) - expected)
    return bool(np.all((miss <= _LEVEL_ROUNDING + _SLOPE_ROUNDING * np.abs(expected))[sloped]))
