"""A power spectral density from a table."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from ..errors import ModelError, choice
from .table import Table, folded, warn_of_units
from .table_file import NoHeader, read_table

_HEADERS = {
    "hz": ("hz", "frequency", "freq", "f", "frequency_hz", "freq_hz", "f_hz"),
    "level": ("level", "psd", "asd"),
}


def read_psd(
    file: Path,
    *,
    columns: Mapping[str, str] | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
) -> list[list[float]]:
    """The points [hz, level]."""
    try:
        table = read_table(
            file, sheet=sheet, usual_sheet="psd", default_headers=list(_HEADERS), decimal=decimal
        )
    except NoHeader as error:
        raise ModelError(f"{error} A PSD needs numbers under 'hz' and 'level'.") from None
    given = {choice("A key of columns", key, _HEADERS): name for key, name in (columns or {}).items()}
    hz = _header(table, "hz", given, [h for h in table.headers if folded(table.units.get(h, "")) == "hz"])
    level = _header(table, "level", given, [h for h in table.headers if h != hz])
    if hz == level:
        raise ModelError(f"{table.source}: the column {hz!r} is taken for both hz and level. Mend `columns`.")
    if folded(table.units.get(hz, "hz")) not in ("hz", "1/s", "cps"):
        raise ModelError(f"{table.source} has frequencies in {table.units[hz]!r}. Convert them to Hz.")
    if any(word in folded(table.units.get(level, "")) for word in ("db", "√", "sqrt")):
        raise ModelError(f"{table.source} has levels in {table.units[level]!r}. Give units squared per Hz.")
    warn_of_units(table, {"level": level})
    table = table.only([hz, level])
    points = np.column_stack([table.numbers(hz), table.numbers(level)])
    for i in np.flatnonzero(~(np.diff(points[:, 0], prepend=0) > 0)).tolist():
        raise table.refusal(i, hz, "Give frequencies above zero, in rising order.")
    for i in np.flatnonzero(~(points[:, 1] >= 0)).tolist():
        raise table.refusal(i, level, "Give a level of zero or more.")
    return points.tolist()


def _header(table: Table, key: str, given: dict[str, str], others: list[str]) -> str:
    """The header that is given, or else a usual one, or else the only one of the others."""
    if key in given:
        return table.need(given[key], "`columns`")
    return table.find(*_HEADERS[key]) or (others[0] if len(others) == 1 else table.need(key, "`columns`"))
