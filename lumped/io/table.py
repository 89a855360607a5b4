"""A table's columns, by their headers. Cells stay text until they are asked for."""

import re
import unicodedata
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ..errors import ModelError, ModelWarning, show, suggestion
from . import cells
from .workbook import Unsaved

_UNIT = re.compile(r"([^\[({]*)[\[({](.*)[\])}]", re.DOTALL)


def name_and_unit(cell: str) -> tuple[str, str]:
    match = _UNIT.fullmatch(cell)
    name, unit = match.groups() if match else (cell, "")
    return " ".join(name.lstrip("#").split()), unit.strip()


def folded(name: str) -> str:
    """A name without what people vary: letter case, spaces, underscores and hyphens."""
    return re.sub(r"[\s_-]", "", unicodedata.normalize("NFKC", name).casefold())


@dataclass(frozen=True)
class Table:
    """Columns of text under their headers. Rows are indexed from 0, leaving out the empty ones."""

    source: str
    headers: list[str]  # without their units, unless only the unit tells two apart
    units: dict[str, str]  # by header, for those that have one
    columns: list[list[str]]
    rows: list[int]  # the number that an editor or a spreadsheet shows
    separator: str = ""
    decimal: str | None = None

    def __len__(self) -> int:
        return len(self.rows)

    def find(self, *names: str) -> str | None:
        """The header that matches the earliest of the names that any matches."""
        for name in names:
            found = [h for h in self.headers if h == name and name_and_unit(h)[1]] or [
                h for h in self.headers if folded(name_and_unit(h)[0]) == folded(name_and_unit(name)[0])
            ]
            if len(found) > 1:
                raise ModelError(f"{self.source} has the columns {show(found)} for {name!r}. Keep one.")
            if found:
                return found[0]
        return None

    def need(self, name: str, option: str = "") -> str:
        """The header that matches the name. `option` is where a user can give another."""
        if (found := self.find(name)) is None:
            remedy = f"Give its header with {option}. " * bool(option)
            raise ModelError(
                f"{self.source} has no column {name!r}. {remedy}{suggestion(name, self.headers)}"
            )
        return found

    def only(self, headers: Iterable[str]) -> "Table":
        """These columns alone, so that a label such as 1,2 is not taken to show the decimal mark."""
        kept = list(headers)
        return replace(self, headers=kept, columns=[self._column(header) for header in kept])

    def where(self, row_index: int, header: str) -> str:
        return f"{self.source}, row {self.rows[row_index]}, column {header!r}"

    def texts(self, header: str) -> list[str]:
        column = self._column(header)
        for i in [i for i, cell in enumerate(column) if isinstance(cell, Unsaved)]:
            raise self.refusal(
                i, header, "Its result is not in the file. Save it from a spreadsheet program."
            )
        return [str(cell) for cell in column]

    def flags(self, header: str) -> NDArray[np.bool_]:
        """Yes or no in each row. An empty cell is no."""
        values = [cells.flag(cell) for cell in self.texts(header)]
        if None in values:
            raise self.refusal(values.index(None), header, "Give yes or no, true or false, or 1 or 0.")
        return np.array(values, dtype=bool)

    def numbers(self, header: str) -> NDArray[np.float64]:
        """A number for each row, and NaN for an empty cell."""
        self.texts(header)
        result, marks = np.full(len(self), np.nan), {}
        for i, cell in enumerate(self._column(header)):
            if cells.is_missing(cell):
                continue
            found = cells.readings(cell)
            values = [value for mark, value in found.items() if self.decimal in (None, mark)]
            if not values:
                mark = f", with {self.decimal!r} as its decimal mark" if found else ""
                raise self.refusal(i, header, f"Give a finite number without a unit{mark}.")
            if values[0] != values[-1]:
                sign = "," if "," in cell else "."
                if sign not in marks:
                    marks[sign] = self._decimal_mark(header, sign)
                if (settled := marks[sign]) is None:
                    low, high = sorted(values)
                    raise self.refusal(
                        i,
                        header,
                        f"That is ambiguous: it may mean {low:g} or {high:g}. "
                        f"Write {cell.replace(sign, '')}, or add a fourth decimal.",
                    )
                values = [found[settled]]
            result[i] = values[0]
        return result

    def refusal(self, row_index: int, header: str, remedy: str) -> ModelError:
        cell = str(self._column(header)[row_index])
        return ModelError(f"{self.where(row_index, header)}, is {show(cell) if cell else 'empty'}. {remedy}")

    def _column(self, header: str) -> list[str]:
        return self.columns[
            self.headers.index(header if self.headers.count(header) == 1 else self.need(header))
        ]

    def _decimal_mark(self, header: str, sign: str) -> str | None:
        """The decimal mark for a cell such as 1,234 that holds `sign`, if the other cells settle it."""
        column = self._column(header)
        marks = cells.decimal_marks(column) or cells.decimal_marks(
            cell for other in self.columns for cell in other
        )
        if marks == {sign} or (not marks and sign == "." and self.separator != ";"):
            return sign
        return marks.pop() if len(marks) == 1 and cells.groups_thousands(column, sign) else None


def warn_of_units(table: Table, headers: Mapping[str, str]) -> dict[str, str]:
    """The units of those columns that have one, under the keys of `headers`."""
    units = {key: table.units[header] for key, header in headers.items() if header in table.units}
    if units:
        listed = ", ".join(f"{key} in {unit}" for key, unit in units.items())
        warnings.warn(
            f"{table.source} gives {listed}. Nothing is converted, so check that the units are consistent.",
            ModelWarning,
            stacklevel=3,
        )
    return units
