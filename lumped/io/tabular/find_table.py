"""Find the table in a CSV, TSV or xlsx file, as people save them."""

from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import islice, pairwise
from pathlib import Path
from typing import NamedTuple

from ...errors import ModelError, choice, show, suggestion
from ...results.netcdf import PathLike, as_path
from ..text import decode, read_bytes
from . import cells, delimited
from .header import HEADER_ROWS, Header, HeaderFinder, IsHeader, units_in, upper_rows
from .marked_rows import CHOICES, is_aside, is_commented, meant_rows, warn_of_data_above
from .table import Table, folded, name_and_unit
from .unused import warn
from .workbook import MAX_CELLS, Rows, Sheet, Workbook


class _Found(NamedTuple):
    source: str
    sheet: Sheet
    header: Header
    separator: str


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
    marked_rows: str | None = None,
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
    marked_rows
        "read" or "skip", for rows that are commented out, hidden or struck through. By default they warn.
    """
    path = as_path(path)
    if decimal is not None:
        choice("decimal", decimal, (".", ","))
    if marked_rows is not None:
        choice("marked_rows", marked_rows, CHOICES)
    data = read_bytes(path)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise ModelError(f"{path} is an xls workbook, or has a password. Save it as plain xlsx or CSV.")
    finder = HeaderFinder(is_header, list(default_headers))
    if data.startswith(b"PK\x03\x04"):
        found = _from_workbook(Workbook(data, path), path, finder, sheet, usual_sheet)
    elif sheet is not None:
        raise ModelError(f"{path} is not a workbook, so it has no sheet {show(sheet)}. Leave the sheet out.")
    else:
        found = _from_text(decode(data, path), path, finder)
    table = _table(found, marked_rows)
    if not len(table):
        raise ModelError(f"{table.source} has no rows under its header. Add some.")
    return replace(table, decimal=decimal)


def _from_text(text: str, path: Path, finder: HeaderFinder) -> _Found:
    narrow = None
    for separator in delimited.separators(text):
        delimited.check_size(text, separator, path)
        top: Rows = []
        with suppress(ModelError):  # it may be the separator that is wrong
            top.extend(islice(delimited.split(text[:1_000_000], separator, path), HEADER_ROWS))
        if header := finder.find(top):
            if sum(map(bool, header.cells)) > 1:
                break
            narrow = narrow or (separator, header)
    else:
        if narrow is None:
            start = f"starts with {show(text.strip()[:200].splitlines()[0])}" if text.strip() else "is empty"
            raise NoHeader(f"{path} {start}, and has no header row that names the columns needed.")
        separator, header = narrow
    return _Found(str(path), Sheet(list(delimited.split(text, separator, path)), {}, []), header, separator)


def _from_workbook(book: Workbook, path: Path, finder: HeaderFinder, sheet: str | None, usual: str) -> _Found:
    named = [name for name in book.names if folded(name) == folded(str(sheet or usual))]
    if sheet is not None and not named:
        raise ModelError(f"{path} has no sheet {show(sheet)}. {suggestion(sheet, book.names)}")
    names = [str(sheet)] if sheet in book.names else named or book.visible
    found: dict[str, _Found] = {}
    for name in names:
        content = book.sheet(name)
        if header := finder.find(content.rows):
            found[name] = _Found(f"{path}, sheet {name!r}", content, header, "")
    if not found:
        raise NoHeader(f"{path} has no header row that names the columns needed, in the sheets {names}.")
    if len(found) > 1:
        raise ModelError(f"{path} has such a table in each of the sheets {list(found)}. Say which sheet.")
    name, result = found.popitem()
    if sheet is None:
        for other in [other for other in book.visible if other not in names]:
            header = finder.find(book.top(other, HEADER_ROWS))
            if header and _names(header) >= _names(result.header):
                warn(
                    f"{path}: the sheet {other!r} has the same columns as {name!r}, and is not used. "
                    "Name the sheet that is meant."
                )
    return result


def _names(header: Header) -> set[str]:
    return {folded(name_and_unit(cell)[0]) for cell in header.cells if cell}


def _cell(row: list[str], j: int) -> str:
    return row[j] if j < len(row) else ""


class _Column(NamedTuple):
    header: str
    unit: str
    above: str
    is_headed: bool


def _table(found: _Found, marked_rows: str | None) -> Table:
    source, sheet, header, separator = found
    below = sheet.rows[header.first_row :]
    unit_row = units_in(below[0][1]) if below else None
    body = _body(found, below[bool(unit_row) :], marked_rows)
    upper = upper_rows(sheet.rows, header)
    places = {j for row in [header.cells, *(row for _, row in body)] for j, cell in enumerate(row) if cell}
    if len(places) * len(body) > MAX_CELLS:
        raise ModelError(f"{source} is over the limit of {MAX_CELLS:,} cells, with its empty ones. Trim it.")
    if name_and_unit(header.cells[0])[0] in ("", "Unnamed: 0") and _is_index([row[0] for _, row in body]):
        places.discard(0)
    names = Counter(name_and_unit(cell)[0] for cell in header.cells)
    columns = {j: _column(j, header, names, upper, unit_row or []) for j in sorted(places)}
    remarks = [row for _, row in sheet.rows[: header.rows_above - len(upper)]]
    remarks += [row for _, row in below if is_aside(row) or _is_spaced_remark(row, header, separator)]
    hidden = [c.header for j, c in columns.items() if any(j in span for span in sheet.hidden_columns)]
    return Table(
        source=source,
        headers=[column.header for column in columns.values()],
        units={column.header: column.unit for column in columns.values() if column.unit},
        columns=[[_cell(row, j) for _, row in body] for j in columns],
        rows=[number for number, _ in body],
        separator=separator,
        above={column.header: column.above for column in columns.values() if column.above},
        remarks=" ".join(cell for row in remarks for cell in row if cell),
        unheaded=frozenset(column.header for column in columns.values() if not column.is_headed),
        hidden=frozenset(hidden),
    )


def _body(found: _Found, rows: Rows, marked_rows: str | None) -> Rows:
    """The rows that hold data. Those that may, and are left out, are reported."""
    source, sheet, header, separator = found
    rows = [
        (number, row)
        for number, row in rows
        if row != header.cells and not is_aside(row) and not _is_spaced_remark(row, header, separator)
    ]
    rows = meant_rows(source, rows, sheet.marks, marked_rows)
    names = [name_and_unit(cell)[0] for cell in header.cells]
    _check_width(source, rows, names, separator)
    body: Rows = []
    side_notes: Rows = []
    for number, row in rows:
        is_headed = any(name and cell for name, cell in zip(names, row, strict=False))
        (body if is_headed else side_notes).append((number, row))
    if marked_rows != "skip":
        warn_of_data_above(source, sheet.rows[: header.rows_above], body)
        _warn_of_side_notes(source, side_notes)
    return body


def _column(
    j: int, header: Header, names: Counter[str], upper: list[list[str]], unit_row: list[str]
) -> _Column:
    """What heads the column at this place. `names` counts the header's names."""
    cell = _cell(header.cells, j)
    name, unit = name_and_unit(cell)
    units = ", ".join(
        dict.fromkeys(text for text in (unit, _cell(unit_row, j)) if text not in ("", "-", "1"))
    )
    over = dict.fromkeys(cells.shown(_cell(row, j)) for row in upper)
    above = " ".join(text for text in over if text not in ("", cell))
    if name:
        return _Column(cell if names[name] > 1 else name, units, above, is_headed=True)
    if above and above not in names and any(_cell(row, j) for row in upper):
        return _Column(above, units, "", is_headed=True)
    return _Column(f"column {j + 1}", units, above, is_headed=False)


def _is_spaced_remark(row: list[str], header: Header, separator: str) -> bool:
    """Between spaces, a comment in words falls into as many cells as it has words."""
    in_words = is_commented(row) and not row[0][1:].isdecimal()
    return separator == " " and in_words and len(row) != len(header.cells)


def _warn_of_side_notes(source: str, notes: Rows) -> None:
    if numbers := [n for n, row in notes if any(map(cells.is_number, row[1:]))]:
        warn(
            f"{source}: the rows {show(numbers)} have numbers under no header, which are not used. "
            "If that is meant, set marked_rows to 'skip'."
        )


def _is_index(column: list[str]) -> bool:
    """Whether it only numbers the rows, as pandas and R do."""
    if not all(cell.isdecimal() and len(cell) < 10 for cell in column):
        return False
    return all(int(after) == int(before) + 1 for before, after in pairwise(column))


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
