"""Whatever a table holds is used, or is reported as unused, unless the user says to ignore it."""

import warnings
from collections.abc import Iterable
from typing import Any

from ...errors import ModelError, ModelWarning, show
from . import cells
from .table import Table, folded, name_and_unit


class Ignored:
    """The headers that a user has said are not meant to be used, with or without their units."""

    def __init__(self, names: Any) -> None:
        listed = [names] if isinstance(names, str) else [] if names is None else names
        if not isinstance(listed, list | tuple | set) or not all(isinstance(name, str) for name in listed):
            raise ModelError(f"ignore is {show(names)}. Give a list of headers.")
        self._keys = {self._key(name) for name in listed}

    @staticmethod
    def _key(header: str) -> str:
        return folded(name_and_unit(header)[0] or header)

    def __contains__(self, header: str) -> bool:
        return self._key(header) in self._keys

    def removed_from(self, table: Table) -> Table:
        return table.without(header for header in table.headers if header in self)


def warn(message: str) -> None:
    warnings.warn(message, ModelWarning, stacklevel=3)


def unused_headers(table: Table, used: Iterable[str | None]) -> list[str]:
    """Of the columns that hold anything."""
    taken = set(used)
    pairs = zip(table.headers, table.columns, strict=True)
    return list(dict.fromkeys(header for header, column in pairs if header not in taken and any(column)))


def warn_of_unused(table: Table, headers: list[str], remedy: str) -> None:
    if not headers:
        return
    columns = dict(zip(table.headers, table.columns, strict=True))
    names = ", ".join(show(table.label(header)) for header in headers)
    what = "numbers" if all(any(map(cells.is_number, columns[header])) for header in headers) else "cells"
    warn(f"{table.source}: the {what} under {names} are not used. {remedy}")


def warn_of_hidden(table: Table, headers: Iterable[str | None], option: str) -> None:
    """`headers` are those that were picked without the user's naming them."""
    for header in table.hidden.intersection(headers):
        warn(f"{table.source}: the column {header!r} is hidden, but is used. If that is meant, {option}.")
