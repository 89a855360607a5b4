"""A table's columns, by their headers. Cells stay text until they are asked for."""

import re
import unicodedata
import warnings
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from ...errors import ModelError, ModelWarning, show, suggestion
from . import cells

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
    above: dict[str, str] = field(default_factory=dict)  # the upper rows of a header that has several
    remarks: str = ""  # the titles and the comments
    unheaded: frozenset[str] = frozenset()  # the headers that are made up, such as "column 3"
    hidden: frozenset[str] = frozenset()
    option: Callable[[str], str] = str  # spells a reader's argument as the user gives it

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

    def without(self, headers: Iterable[str]) -> "Table":
        dropped = set(headers)
        kept = [j for j, header in enumerate(self.headers) if header not in dropped]
        return replace(self, headers=[self.headers[j] for j in kept], columns=[self.columns[j] for j in kept])

    def label(self, header: str) -> str:
        """All that heads the column: the rows above its header, the header and its unit."""
        unit = self.units.get(header, "")
        parts = [
            self.above.get(header),
            header,
            f"[{unit}]" if unit and name_and_unit(header)[1] != unit else "",
        ]
        return " ".join(filter(None, parts))

    def where(self, row_index: int, header: str) -> str:
        return f"{self.source}, row {self.rows[row_index]}, column {header!r}"

    def texts(self, header: str) -> list[str]:
        column = self._column(header)
        for i, cell in enumerate(column):
            if isinstance(cell, cells.Unsaved):
                raise self.refusal(
                    i,
                    header,
                    "The result of that formula is not in the file. Open it in a spreadsheet program, "
                    "recalculate it and save it, or write the value.",
                )
            if isinstance(cell, cells.Spanned) and _is_value(cell.text):
                raise ModelError(
                    f"{self.where(i, header)}, is merged with {show(str(cell.text))} to its left. "
                    "Unmerge them, and give each column its own value."
                )
        return [str(cell) for cell in column]

    def flags(self, header: str) -> NDArray[np.bool_]:
        """Yes or no in each row. An empty cell is no."""
        values = [cells.flag(cell) for cell in self.texts(header)]
        if None in values:
            raise self.refusal(values.index(None), header, "Give yes or no, true or false, or 1 or 0.")
        return np.array(values, dtype=bool)

    def numbers(self, header: str, *, whole: bool = False) -> NDArray[np.float64]:
        """A number for each row, and NaN for an empty cell. `whole` says that decimals would be odd here."""
        self.texts(header)
        result = np.full(len(self), np.nan)
        marks = {}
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
                    marks[sign] = self._decimal_mark(header, i, whole)
                if (settled := marks[sign]) is None:
                    low, high = sorted(values)
                    raise self.refusal(
                        i,
                        header,
                        f"That is ambiguous: it may mean {low:g} or {high:g}. "
                        f"Write {cell.replace(sign, '')}, add a fourth decimal, or set `decimal`.",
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

    def _decimal_mark(self, header: str, row_index: int, whole: bool) -> str | None:
        """The decimal mark for a cell such as 1,234, if the other cells settle it."""
        column = self._column(header)
        cell = column[row_index]
        sign = "," if "," in cell else "."
        marks = cells.decimal_marks(column)
        if not marks and whole:
            return None
        marks = marks or cells.decimal_marks(cell for other in self.columns for cell in other)
        if marks == {sign}:
            return sign
        if not marks and sign == "." and self.separator != ";":
            if self.separator != ",":  # those who write a decimal comma don't separate cells with one
                warnings.warn(
                    f"{self.where(row_index, header)}, is {show(cell)}, which is read with a decimal point "
                    f"and not as {cell.replace('.', '')}. Set `decimal` to '.' or ',' to say which is meant.",
                    ModelWarning,
                    stacklevel=2,
                )
            return sign
        return marks.pop() if len(marks) == 1 and cells.groups_thousands(column, sign) else None


def _is_value(text: str) -> bool:
    return cells.is_number(text) or (not cells.is_missing(text) and cells.flag(text) is not None)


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
