"""A power spectral density from a table."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from ...errors import ModelError, choice, show
from .find_table import NoHeader, read_table
from .psd_slopes import SLOPE_UNIT, breakpoints, completed_levels
from .table import Table, folded, warn_of_units
from .unused import Ignored, unused_headers, warn, warn_of_hidden, warn_of_unused

_HEADERS = {
    "hz": ("hz", "frequency", "freq", "f", "frequency_hz", "freq_hz", "f_hz"),
    "level": ("level", "psd", "asd"),
}


def _word(pattern: str) -> str:
    """As \\b would, but an underscore or a digit ends a word too."""
    return rf"(?<![a-z])({pattern})(?![a-z])"


# Signs in a label, in lower case, that its column is something other than a one-sided PSD per Hz.
_OTHER_LEVELS = {
    "in decibels": _word(r"db[a-z]{0,2}|de[cz]ibels?"),
    "per root Hz": r"√|sqrt|(?<![a-z])(per)?(root|rt|r|wurzel)[\W_]*hz|hz\W*(0?[.,]5|1/2|½|⁰[.·]⁵)",
    "logarithms": _word("log|lg|ln") + r"(?!-log)",
    "per another unit of frequency": r"(/|per)[\W_]*(khz|mhz|rad|oct|rpm)",
    "two-sided": r"(two|double|2)[\W_]*sided",
}
_OTHER_FREQUENCIES = _word("khz|mhz|rad|rpm|cpm|omega|ω|log|lg|ln|period|order")
_SQUARED = r"(\^|\*\*) ?2|²|squared|[a-z)]2 ?(/|_|per)"
_DENSITY = _word("psd|asd|density|level|pegel") + "|" + _SQUARED
_AMPLITUDE = _word("rms|grms|peak|pk|amplitude|magnitude|fft|srs")
_SCALED = r"(?<![a-z])[x\u00d7*] ?10|10 ?\^|\de[+-]?\d|" + _word("milli|micro|[mµμu]g")


def read_psd(
    file: Path,
    *,
    columns: Mapping[str, str] | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    ignore: Sequence[str] | None = None,
    marked_rows: str | None = None,
) -> list[list[float]]:
    """The points [hz, level]."""
    try:
        table = read_table(
            file,
            sheet=sheet,
            usual_sheet="psd",
            default_headers=list(_HEADERS),
            decimal=decimal,
            marked_rows=marked_rows,
        )
    except NoHeader as error:
        raise ModelError(f"{error} A PSD needs numbers under 'hz' and 'level'.") from None
    table = Ignored(ignore).removed_from(table)
    given = {choice("A key of columns", key, _HEADERS): name for key, name in (columns or {}).items()}
    headed = [header for header in table.headers if header not in table.unheaded]
    hz = _header(table, "hz", given, [h for h in headed if folded(table.units.get(h, "")) == "hz"])
    others = [header for header in headed if header != hz]
    slopes = [h for h in others if SLOPE_UNIT.search(table.label(h)) and not _is_level(table, h)]
    level = _header(table, "level", given, [header for header in others if header not in slopes])
    if hz == level:
        raise ModelError(f"{table.source}: the column {hz!r} is taken for both hz and level. Mend `columns`.")
    slope = slopes[0] if len(slopes) == 1 and level not in slopes else None

    _check_labels(table, hz, level)
    if "level" not in given:
        _warn_of_doubts(table, level)
    warn_of_units(table, {"level": level})
    warn_of_hidden(
        table, [h for key, h in (("hz", hz), ("level", level)) if key not in given], "name it in `columns`"
    )
    warn_of_unused(
        table,
        unused_headers(table, [hz, level, slope]),
        f"The spectrum is {level!r} against {hz!r}. Name another in `columns`, or list it in `ignore`.",
    )
    return _points(table, hz, level, slope)


def _header(table: Table, key: str, given: dict[str, str], others: list[str]) -> str:
    """The header that is given, or else a usual one, or else the only one of the others."""
    if key in given:
        return table.need(given[key], "`columns`")
    return table.find(*_HEADERS[key]) or (others[0] if len(others) == 1 else table.need(key, "`columns`"))


def _is_level(table: Table, header: str) -> bool:
    """A column may hold both levels and slopes, and then has both units."""
    return bool(re.search(_SQUARED, table.label(header).lower()))


def _lowered(text: str) -> str:
    return re.sub(r"(?<=[A-Za-z])(?=dB)|(?<=[a-z])(?=DB)", " ", text).lower()


def _other_kind(text: str) -> str | None:
    return next((kind for kind, sign in _OTHER_LEVELS.items() if re.search(sign, _lowered(text))), None)


def _check_labels(table: Table, hz: str, level: str) -> None:
    unit = folded(table.units.get(hz, "hz"))
    if unit not in ("hz", "1/s", "cps") or re.search(_OTHER_FREQUENCIES, _lowered(table.label(hz))):
        raise ModelError(f"{table.source} has the frequencies {table.label(hz)!r}. Convert them to Hz.")
    label = table.label(level)
    if kind := _other_kind(SLOPE_UNIT.sub("", label) if _is_level(table, level) else label):
        raise ModelError(
            f"{table.source}: the levels under {label!r} are {kind}. "
            "Give a one-sided PSD, in units squared per Hz."
        )


def _warn_of_doubts(table: Table, level: str) -> None:
    label = _lowered(table.label(level))
    squared = _is_level(table, level)
    if re.search(_SCALED, label) and level not in table.units:
        doubt = "with no factor"
    elif not squared and (kind := _other_kind(SLOPE_UNIT.sub("", table.remarks))) not in (
        None,
        "logarithms",
    ):  # a test log
        doubt = f"though the remark {show(table.remarks)} suggests that its levels are {kind}"
    elif not squared and (re.search(_AMPLITUDE, label) or not re.search(_DENSITY, label)):
        doubt = "though its header doesn't say that it is one"
    else:
        return
    warn(
        f"{table.source}: the column {table.label(level)!r} is read as a PSD in units squared per Hz, "
        f"{doubt}. If that is meant, name it as the level in `columns`."
    )


def _points(table: Table, hz: str, level: str, slope: str | None) -> list[list[float]]:
    points = breakpoints(table, hz, level, slope)
    if len(falling := np.flatnonzero(~(np.diff(points.hz, prepend=0) >= 0))):
        raise points.table.refusal(int(falling[0]), hz, "Give frequencies of zero or more, in rising order.")
    levels = completed_levels(points)
    if len(bad := np.flatnonzero(~(levels >= 0))):
        remedy = "Give a level of zero or more, and not in dB, or a slope in dB/oct that leads to it."
        raise points.table.refusal(int(bad[0]), level, remedy)
    pairs = np.column_stack([points.hz, levels])
    # Neighbouring ranges share a point.
    return pairs[np.r_[True, np.diff(pairs, axis=0).any(axis=1)]].tolist()
