"""Which row of a file is the header, and what the rows next to it add."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from . import cells
from .marked_rows import is_aside, is_commented
from .table import name_and_unit
from .workbook import Rows

HEADER_ROWS = 100  # how far down a header is looked for
_UPPER_ROWS = 2  # how many rows above it may belong to it

IsHeader = Callable[[list[str]], bool]
_SYMBOL = r"([kMGmcµ]?(m|g|s|N|Pa|Hz|Nm|Ns)|t|rad|in|ft|lb[fm]?|[pk]si|cycles|%|dB|oct)(\^?-?[1-4]|[²³])?"
_BARE_UNIT = re.compile(rf"-?|(1/)?{_SYMBOL}([ */.·]{_SYMBOL})*")


class Header(NamedTuple):
    cells: list[str]
    rows_above: int
    first_row: int  # the index of the first row under it


@dataclass(frozen=True)
class HeaderFinder:
    is_header: IsHeader | None
    default_headers: list[str]

    def find(self, rows: Rows) -> Header | None:
        top = [row for _, row in rows[:HEADER_ROWS]]
        numeric = [[cells.is_number(cell) for cell in row if cell] for row in top]
        found: list[int] = []
        for i, row in enumerate(top):
            if found and sum(numeric[i]) > 1:  # the data have begun, and a later header would drop them
                break
            names = [name_and_unit(cell)[0] for cell in row]
            if self.is_header is not None:
                found += [i] * bool(self.is_header(names))
            elif sum(map(bool, names)) > 1 and not any(numeric[i]):
                if found and (units_in(row) or (is_commented(row) and not is_commented(top[found[-1]]))):
                    continue
                below = (k for k in range(i + 1, len(top)) if not is_aside(top[k]) and not units_in(top[k]))
                found += [i] * any(numeric[next(below, i)])
        if found:  # a title may hold a header's word, but has fewer cells
            best = max(found, key=lambda i: (len(numeric[i]), 0 if self.is_header else i))
            return Header(top[best], best, best + 1)
        first = next((i for i, row in enumerate(numeric) if any(row) and not is_commented(top[i])), None)
        if first is not None and numeric[first] == [True] * len(self.default_headers):
            return Header(self.default_headers, first, first)
        return None


def units_in(row: list[str]) -> list[str] | None:
    """The units in a row that holds nothing else."""
    parts = [name_and_unit(cell) for cell in row]
    if re.fullmatch(r"(?!Hz)[a-zA-Z]{1,2}\d?", row[0]):  # a node may well be called m or N1
        return None
    if all(_BARE_UNIT.fullmatch(bare) and not re.fullmatch(r"[\d.,; ]{2,}", unit) for bare, unit in parts):
        return [unit or bare for bare, unit in parts]
    return None


def upper_rows(rows: Rows, header: Header) -> list[list[str]]:
    """The rows just above the header that head its columns too, and so are no title. The top one is first."""
    left = next(j for j, cell in enumerate(header.cells) if cell)
    result: list[list[str]] = []
    for i in reversed(range(header.rows_above)[-_UPPER_ROWS:]):
        number, row = rows[i]
        lead = "".join(row[: left + 1])
        is_title = not any(row[left + 1 :]) or is_aside(row) or lead.endswith((":", "="))
        is_setting = bool(lead) and any(map(cells.is_number, row))  # such as: Stress ratio, -1
        if is_title or is_setting or number + 1 != rows[i + 1][0]:
            break
        result.insert(0, row)
    return result
