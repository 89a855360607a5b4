"""Text with separators, as rows of cells."""

import csv
import io
import re
from collections.abc import Iterator
from pathlib import Path

from ...errors import ModelError
from .cells import tidied
from .workbook import MAX_CELLS

# A comma is often part of a cell, and a tab hardly ever, so the first of these that gives a table is right.
_SEPARATORS = "\t;|, "
_CHUNK = 1_000_000
_DECLARED = re.compile(r'"?sep=(.)"?[,;\t]*\n', re.IGNORECASE)


def separators(text: str) -> str:
    """The separators to try, in order. Excel lets a first line such as sep=; name one."""
    declared = _DECLARED.match(text)
    return declared[1] if declared and declared[1] != '"' else _SEPARATORS


def check_size(text: str, separator: str, path: Path) -> None:
    """Count the cells without making them, which for a huge file would take gigabytes."""
    marks = separator + "\n" + "\t" * (separator == " ")
    if sum(map(text.count, marks)) <= MAX_CELLS:
        return
    count = 0
    quoted = False
    for start in range(0, len(text), _CHUNK):
        parts = text[start : start + _CHUNK].split('"')
        outside = "_".join(parts[quoted::2])
        quoted ^= len(parts) % 2 == 0
        count += len(outside.split()) - 1 if separator == " " else sum(map(outside.count, marks))
        if count > MAX_CELLS:
            raise _too_large(path)


def _too_large(path: Path) -> ModelError:
    return ModelError(f"{path} is over the limit of {MAX_CELLS:,} cells. Check the path.")


def split(text: str, separator: str, path: Path) -> Iterator[tuple[int, list[str]]]:
    """Each row that isn't empty, after the number of its first line."""
    lines: Iterator[str] = io.StringIO(text)
    if separator == " ":
        lines = (re.sub(r"^(#+|//|[%!])\s+", r"\1", line.strip().replace("\t", " ")) + "\n" for line in lines)
    ended = False
    count = 0
    number = 1

    def watched() -> Iterator[str]:
        nonlocal ended
        yield from lines
        ended = True

    reader = csv.reader(watched(), delimiter=separator, skipinitialspace=True)
    try:
        for row in reader:
            if ended:  # the csv module would take the rest of the file for one cell
                raise ModelError(f'{path}, row {number}, opens a quote (") that never closes. Close it.')
            if (count := count + (len(row) or 1)) > MAX_CELLS:
                raise _too_large(path)
            cells = [_unwrapped(tidied(cell)) for cell in row]
            if any(cells):
                yield number, cells
            number = reader.line_num + 1
    except csv.Error as error:
        raise ModelError(f"{path}, row {number}, cannot be read ({error}). Check its quotes.") from None


def _unwrapped(cell: str) -> str:
    """Exports write ="007", so that Excel keeps the zeros."""
    return cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell
