"""Rows that a file holds, but that its author may not have meant as data."""

import re
from collections import defaultdict
from collections.abc import Mapping

from ...errors import show
from . import cells
from .unused import warn
from .workbook import FILTERED, Rows

CHOICES = ("read", "skip")
_COMMENTED = "commented out"
_NUMBERED = "named with a #, as a comment would be"
_READ_BY_DEFAULT = (FILTERED, _NUMBERED)

# A spreadsheet's errors, such as #N/A and #REF!, are no comments.
_COMMENT_SIGN = re.compile(r"(?!#(N/A|NAME\?|[A-Z/0]+!)$)(#+|//+|[%!;]+(?=.)|(--|[$*])(?=\s))\s*")


def _first(row: list[str]) -> str:
    return next(filter(None, row), "")


def is_commented(row: list[str]) -> bool:
    return bool(_COMMENT_SIGN.match(_first(row)))


def _uncommented(row: list[str]) -> list[str]:
    j = row.index(_first(row))
    return [*row[:j], _COMMENT_SIGN.sub("", row[j], count=1), *row[j + 1 :]]


def is_aside(row: list[str]) -> bool:
    """A remark, a rule under the header, or the fence round pasted text."""
    if sign := _COMMENT_SIGN.match(first := _first(row)):
        set_apart = sign[0].endswith(" ") or sign[0] == first or len(row) == 1
        return set_apart and not any(map(cells.is_number, _uncommented(row)))
    return first.startswith("```") or all(re.fullmatch(r"(:?[-=]{3,}:?)?", cell) for cell in row)


def _comment_marks(body: Rows) -> dict[int, str]:
    """#4 may be a name, unless the other rows have plain numbers in that place."""
    commented = [(number, row) for number, row in body if is_commented(row)]
    plain = [_first(row) for _, row in body if not is_commented(row)]
    if not commented or (not plain and all(re.match(r"#\S", _first(row)) for _, row in body)):
        return {}  # the sign is part of every name
    among_numbers = all(map(cells.is_number, plain))
    return {
        number: _NUMBERED if re.match(r"#\d", _first(row)) and not among_numbers else _COMMENTED
        for number, row in commented
    }


def meant_rows(source: str, body: Rows, marks: Mapping[int, str], choice: str | None) -> Rows:
    """The rows to read. `marks` says how a workbook sets a row apart. Without a `choice`, each mark warns."""
    marks = _comment_marks(body) | dict(marks)
    if choice is not None:
        return [(number, row) for number, row in body if choice == "read" or number not in marks]
    by_mark: dict[str, Rows] = defaultdict(list)
    for number, row in body:
        if number in marks:
            by_mark[marks[number]].append((number, row))
    for mark, rows in by_mark.items():
        outcome = "read all the same" if mark in _READ_BY_DEFAULT else "not used"
        _warn(
            source, rows, f"{mark}, and {outcome}. Set marked_rows to 'skip' or 'read' to say which is meant."
        )
    return [(number, row) for number, row in body if number not in marks or marks[number] in _READ_BY_DEFAULT]


def warn_of_data_above(source: str, above: Rows, body: Rows) -> None:
    """Sorting a table can leave its header in the middle. Such rows have numbers where the others do."""

    def numbered(row: list[str]) -> tuple[int, ...]:
        return tuple(j for j, cell in enumerate(row) if cells.is_number(cell))

    suspects = [(number, row) for number, row in above if numbered(row) and not is_commented(row)]
    if not suspects:
        return
    shapes = {numbered(row) for _, row in body}
    if rows := [(number, row) for number, row in suspects if numbered(row) in shapes]:
        _warn(
            source, rows, "above the header, and not used. Move the header up, or set marked_rows to 'skip'."
        )


def _warn(source: str, rows: Rows, rest: str) -> None:
    numbers = [number for number, _ in rows]
    start = show(str(_first(rows[0][1])))
    subject = f"row {numbers[0]} ({start}) is" if len(rows) == 1 else f"the rows {show(numbers)} are"
    warn(f"{source}: {subject} {rest}")
