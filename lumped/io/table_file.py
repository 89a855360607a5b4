"""Find the table in a CSV, TSV or xlsx file, as people save them."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path

from ..errors import ModelError, choice, show, suggestion
from ..results.netcdf import PathLike, as_path
from . import cells, delimited
from .table import Table, folded, name_and_unit
from .text import decode, read_bytes
from .workbook import Rows, Workbook

HEADER_ROWS = 100  # how far down a header is looked for

IsHeader = Callable[[list[str]], bool]
_SYMBOL = r"([kMGmcµ]?(m|g|s|N|Pa|Hz|Nm|Ns)|t|rad|in|ft|lb[fm]?|[pk]si|cycles|%)(\^?-?[1-4]|[²³])?"
_BARE_UNIT = re.compile(rf"-?|(1/)?{_SYMBOL}([ */.·]{_SYMBOL})*")


class NoHeader(ModelError):
    """No row of a file is the header that was asked for."""


def read_table(
    path: PathLike,
    *,
    is_header: IsHeader | None = None,
    sheet: str | None = None,
    usual_sheet: str = "",
    default_headers: Sequence[str] = (),
    decimal: str | None = None,
) -> Table:
    """Read the table in a file, whose content and not its name tells the format.

    Parameters
    ----------
    is_header
        Whether a row's cells, without their units, are the header. By default it is the row of text
        just above the numbers. `NoHeader` is raised if no row is.
    sheet, usual_sheet
        A workbook's sheet. Without `sheet` it is the only one with a header, or else `usual_sheet`.
    default_headers
        The headers for a file of so many columns of numbers that has none.
    decimal
        "." or ",". By default the cells show which.
    """
    path = as_path(path)
    if decimal is not None:
        choice("decimal", decimal, (".", ","))
    data = read_bytes(path)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise ModelError(f"{path} is an xls workbook, or has a password. Save it as plain xlsx or CSV.")
    finder = _Finder(is_header, list(default_headers))
    if data.startswith(b"PK\x03\x04"):
        table = _from_workbook(Workbook(data, path), path, finder, sheet, usual_sheet)
    elif sheet is not None:
        raise ModelError(f"{path} is not a workbook, so it has no sheet {show(sheet)}. Leave the sheet out.")
    else:
        table = _from_text(decode(data, path), path, finder)
    if not len(table):
        raise ModelError(f"{table.source} has no rows under its header. Add some.")
    return replace(table, decimal=decimal)


@dataclass(frozen=True)
class _Finder:
    is_header: IsHeader | None
    default_headers: list[str]

    def header(self, rows: Rows) -> tuple[list[str], int] | None:
        """The header's cells, and the index of the first row under it."""
        top = [row for _, row in rows[:HEADER_ROWS]]
        numeric = [[bool(cells.readings(cell)) for cell in row if cell] for row in top]
        found: list[int] = []
        for i, row in enumerate(top):
            if found and sum(numeric[i]) > 1:  # the data have begun, and a later header would drop them
                break
            names = [name_and_unit(cell)[0] for cell in row]
            if self.is_header is not None:
                found += [i] * bool(self.is_header(names))
            elif sum(map(bool, names)) > 1 and not any(numeric[i]) and not (found and _units(row)):
                below = next(
                    (k for k in range(i + 1, len(top)) if not _is_aside(top[k]) and not _units(top[k])), i
                )
                found += [i] * any(numeric[below])
        if found:  # a title may hold a header's word, but has fewer cells
            best = max(found, key=lambda i: (len(numeric[i]), 0 if self.is_header else i))
            return top[best], best + 1
        first = next((i for i, row in enumerate(numeric) if any(row)), None)
        if first is not None and numeric[first] == [True] * len(self.default_headers):
            return self.default_headers, first
        return None


def _units(row: list[str]) -> list[str] | None:
    """The units in a row that holds nothing else."""
    parts = [name_and_unit(cell) for cell in row]
    if re.fullmatch(r"(?!Hz)[a-zA-Z]{1,2}\d?", row[0]):  # a node may well be called m or N1
        return None
    if all(_BARE_UNIT.fullmatch(bare) and not re.fullmatch(r"[\d.,; ]{2,}", unit) for bare, unit in parts):
        return [unit or bare for bare, unit in parts]
    return None


def _is_aside(row: list[str]) -> bool:
    """A comment, a rule under the header, or the fence round pasted text."""
    comment = row[0].startswith(("# ", "```")) and not any(map(cells.readings, row))
    return comment or all(re.fullmatch(r"(:?[-=]{3,}:?)?", cell) for cell in row)


def _from_text(text: str, path: Path, finder: _Finder) -> Table:
    narrow = None
    for separator in delimited.separators(text):
        top: Rows = []
        with suppress(ModelError):  # it may be the separator that is wrong
            top.extend(islice(delimited.split(text[:1_000_000], separator, path), HEADER_ROWS))
        if found := finder.header(top):
            if sum(map(bool, found[0])) > 1:
                break
            narrow = narrow or (separator, found)
    else:
        if narrow is None:
            start = f"starts with {show(text.strip()[:200].splitlines()[0])}" if text.strip() else "is empty"
            raise NoHeader(f"{path} {start}, and has no header row that names the columns needed.")
        separator, found = narrow
    return _table(str(path), list(delimited.split(text, separator, path)), *found, separator)


def _from_workbook(book: Workbook, path: Path, finder: _Finder, sheet: str | None, usual: str) -> Table:
    named = [name for name in book.names if folded(name) == folded(str(sheet or usual))]
    if sheet is not None and not named:
        raise ModelError(f"{path} has no sheet {show(sheet)}. {suggestion(sheet, book.names)}")
    names = [str(sheet)] if sheet in book.names else named or book.visible
    found = {name: (rows, at) for name in names if (at := finder.header(rows := book.rows(name)))}
    if not found:
        raise NoHeader(f"{path} has no header row that names the columns needed, in the sheets {names}.")
    if len(found) > 1:
        raise ModelError(f"{path} has such a table in each of the sheets {list(found)}. Say which sheet.")
    name, (rows, at) = found.popitem()
    return _table(f"{path}, sheet {name!r}", rows, *at, "")


def _table(source: str, rows: Rows, header: list[str], start: int, separator: str) -> Table:
    names, units = (list(part) for part in zip(*map(name_and_unit, header), strict=True))
    if start < len(rows) and (below := _units(rows[start][1])):
        units = [unit or "".join(below[j : j + 1]) for j, unit in enumerate(units)]
        start += 1
    body = [(n, row) for n, row in rows[start:] if row != header and not _is_aside(row)]
    named = [j for j, name in enumerate(names) if name]
    _check_width(source, body, names, separator)
    body = [(n, row) for n, row in body if any(row[j] for j in named if j < len(row))]
    headers = [header[j] if names.count(names[j]) > 1 else names[j] for j in named]
    return Table(
        source,
        headers,
        {h: units[j] for h, j in zip(headers, named, strict=True) if units[j] not in ("", "-", "1")},
        [[row[j] if j < len(row) else "" for _, row in body] for j in named],
        [n for n, _ in body],
        separator,
    )


def _check_width(source: str, body: Rows, names: list[str], separator: str) -> None:
    """A separator inside a cell shifts the rest of its row, which must not pass for other columns' values."""
    uneven = separator == "," and len({len(row) for _, row in body}) > 1
    end = max(j for j, name in enumerate(names) if name) + 1
    for n, row in body:
        if separator == " " and len(row) != len(names):
            raise ModelError(
                f"{source}, row {n}, has {len(row)} cells under {len(names)} headers. "
                "Spaces can't show an empty cell, so separate the cells with commas or tabs."
            )
        spills = len(row) > len(names) and (uneven or any(row[len(names) :]))
        if separator and (spills or any(map(cells.readings, row[end:]))):
            raise ModelError(
                f"{source}, row {n}, has more cells than the header's {end}: {show(separator.join(row))}. "
                f"Put quotes round a cell that holds {separator!r}, or give each column a header."
            )
