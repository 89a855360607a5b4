"""What a worksheet's XML says beside its values. openpyxl's read-only mode doesn't tell it."""

import re
from collections.abc import Iterator
from typing import IO, NamedTuple

_CHUNK = 1 << 22


class Block(NamedTuple):
    """A range of cells. Rows count from 1, and columns from 0."""

    rows: range
    columns: range


class SheetLayout(NamedTuple):
    merged: list[Block]
    hidden_rows: set[int]
    filtered_rows: set[int]  # out of view only for now: by a filter, or in a collapsed group
    hidden_columns: list[range]


def _elements(xml: bytes, tag: str) -> Iterator[dict[str, str]]:
    """The attributes of each element with this tag, with or without a namespace prefix."""
    for text in re.findall(rb"<(?:\w+:)?%b\s([^>]*)>" % tag.encode(), xml):
        yield dict(re.findall(r"""([\w:]+)\s*=\s*["']([^"']*)""", text.decode(errors="replace")))


def _is_true(value: str | None) -> bool:
    return value in ("1", "true")


def _is_hidden(element: dict[str, str], size: str) -> bool:
    return _is_true(element.get("hidden")) or float(element.get(size, 1)) == 0


def _block(reference: str) -> Block:
    from openpyxl.utils import range_boundaries

    left, top, right, bottom = range_boundaries(reference)
    return Block(range(top or 1, (bottom or 2**20) + 1), range((left or 1) - 1, right or 2**14))


def sheet_layout(xml: bytes) -> SheetLayout:
    filters = [_block(element["ref"]) for element in _elements(xml, "autoFilter") if "ref" in element]
    filtering = any(_elements(xml, "filterColumn"))
    hidden: set[int] = set()
    filtered: set[int] = set()
    number = 0
    for row in _elements(xml, "row"):
        number = int(float(row.get("r", number + 1)))
        if _is_hidden(row, "ht"):
            grouped = row.get("outlineLevel", "0") != "0"
            by_filter = filtering and any(number in block.rows for block in filters)
            (filtered if grouped or by_filter else hidden).add(number)
    return SheetLayout(
        merged=[_block(element["ref"]) for element in _elements(xml, "mergeCell")],
        hidden_rows=hidden,
        filtered_rows=filtered,
        hidden_columns=[
            range(int(column["min"]) - 1, int(column["max"]))
            for column in _elements(xml, "col")
            if _is_hidden(column, "width")
        ],
    )


def awaits_calculation(workbook_xml: bytes) -> bool:
    """Whether the writer left the formulas for a spreadsheet program to work out."""
    return any(
        _is_true(settings.get("fullCalcOnLoad")) or settings.get("calcOnSave") in ("0", "false")
        for settings in _elements(workbook_xml, "calcPr")
    )


def count_cells(xml: IO[bytes]) -> int:
    """Without parsing, which takes a hundred times as long. It may miss a cell in every few megabytes."""
    count = 0
    while chunk := xml.read(_CHUNK):
        count += chunk.count(b"<c ") + chunk.count(b"<c>") + chunk.count(b":c ")
    return count
