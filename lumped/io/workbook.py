"""The sheets of an xlsx workbook, as rows of text."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any

from ..errors import ModelError
from .cells import stored, tidied

MAX_UNPACKED = 300_000_000
MAX_CELLS = 10_000_000

Rows = list[tuple[int, list[str]]]  # each row that isn't empty, after the number that a spreadsheet shows


class Unsaved(str):
    """A formula whose result is not in the file."""


class Workbook:
    def __init__(self, data: bytes, path: Path) -> None:
        self._data, self._path = data, path
        with self._reading():
            size = sum(member.file_size for member in zipfile.ZipFile(io.BytesIO(data)).infolist())
            if size > MAX_UNPACKED:
                raise ModelError(
                    f"{path} unpacks to {size / 1e6:,.0f} MB, over the limit of {MAX_UNPACKED / 1e6:g} MB. "
                    "Save the tables in a file of their own."
                )
            self._book = self._open(data_only=False)
        self.names = [sheet.title for sheet in self._book.worksheets]
        self.visible = [sheet.title for sheet in self._book.worksheets if sheet.sheet_state == "visible"]

    def rows(self, name: str) -> Rows:
        with self._reading():
            rows = dict(self._cells(self._book[name]))
            if any(cell.data_type == "f" for row in rows.values() for cell in row):
                results = dict(self._cells(self._results[name]))
                rows = {n: list(map(_result, row, results[n])) for n, row in rows.items()}
            texts = {n: [_text(cell) for cell in row] for n, row in rows.items()}
            self._fill_merged(name, texts)
        return [(n, row) for n, row in texts.items() if any(row)]

    @cached_property
    def _results(self) -> Any:
        return self._open(data_only=True)

    def _open(self, data_only: bool) -> Any:
        import openpyxl  # slow to load

        data = io.BytesIO(self._data)
        return openpyxl.load_workbook(data, read_only=True, data_only=data_only, keep_links=False)

    def _cells(self, sheet: Any) -> Iterator[tuple[int, Any]]:
        sheet.reset_dimensions()  # some programs record a wrong size, which would cut the table short
        count = 0
        for number, row in enumerate(sheet.iter_rows(), start=1):
            count += len(row) or 1
            if count > MAX_CELLS:
                raise ModelError(
                    f"{self._path}, sheet {sheet.title!r}, is over the limit of {MAX_CELLS:,} cells. "
                    "Copy the table to a new workbook."
                )
            if row:
                yield number, row

    def _fill_merged(self, name: str, rows: dict[int, list[str]]) -> None:
        """A cell that is merged down a column holds for each of its rows, though only the first stores it."""
        from openpyxl.utils import column_index_from_string

        with self._book[name]._get_source() as source:  # a read-only sheet doesn't list its merged cells
            merged = re.findall(rb'mergeCell ref="([A-Z]+)(\d+):\1(\d+)"', source.read())
        end = max(rows, default=0)
        for letters, first, last in merged:
            column = column_index_from_string(letters.decode()) - 1
            for value in rows.get(int(first), [])[column : column + 1]:
                for n in filter(rows.__contains__, range(int(first) + 1, min(int(last), end) + 1)):
                    rows[n] += [""] * (column + 1 - len(rows[n]))
                    rows[n][column] = value

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            with warnings.catch_warnings(action="ignore"):  # of styles and extensions, which don't matter
                yield
        except (ModelError, MemoryError):
            raise
        except Exception as error:  # a damaged workbook raises errors of a dozen kinds
            raise ModelError(
                f"{self._path} is not a readable xlsx workbook ({error}). Save it as xlsx or CSV."
            ) from None


def _result(cell: Any, result: Any) -> Any:
    unsaved = cell.data_type == "f" and result.value is None and result.data_type == "n"
    return cell if unsaved else result


def _text(cell: Any) -> str:
    value = cell.value
    if cell.data_type == "f":
        return Unsaved(value if isinstance(value, str) else "=")
    if isinstance(value, bool) or not isinstance(value, int | float):
        return "" if value is None else tidied(str(value))
    if value != int(value):
        return stored(repr(value), value)
    padded = re.fullmatch("0+", cell.number_format or "")  # the format 000 shows 7 as 007
    return stored(str(int(value)).zfill(len(padded[0]) if padded else 0), float(value))
