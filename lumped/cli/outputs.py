"""The files that a command writes. One that fails costs neither the others nor the summary."""

import os
from collections.abc import Callable, Iterable
from pathlib import Path

from ..errors import ModelError
from ..results.netcdf import check_writable

_OTHER_FORMATS = {
    **dict.fromkeys((".csv", ".tsv", ".txt", ".xls", ".xlsx"), "use --csv for a table of the statistics"),
    **dict.fromkeys((".html", ".htm", ".pdf"), "use --report for a page"),
    ".json": "use --json to print the summary",
}


def check_ending(option: str, path: Path | None, *endings: str) -> None:
    if path is not None and path.suffix.lower() not in endings:
        raise ModelError(f"{option} is {path}. Give a name that ends in {' or '.join(endings)}.")


def check_outputs(inputs: Iterable[Path], *outputs: Path | None) -> None:
    """Find out before the work that an output can't be written, or would replace something needed."""
    taken = {os.path.realpath(path) for path in inputs}
    for path in filter(None, outputs):
        if os.path.realpath(path) in taken:
            raise ModelError(f"{path} is named twice, and would be overwritten. Give another name.")
        taken.add(os.path.realpath(path))
        check_writable(path)


def check_formats(out: Path | None, csv: Path | None) -> None:
    if out is not None and (suffix := out.suffix.lower()) in _OTHER_FORMATS:
        raise ModelError(
            f"--out is {out}, but it writes netCDF. "
            f"Name it {out.with_suffix('.nc')}, or {_OTHER_FORMATS[suffix]}."
        )
    if csv is not None and csv.suffix.lower() in (".xlsx", ".xlsm", ".xls", ".ods", ".nc", ".toml"):
        raise ModelError(f"--csv is {csv}, but it writes CSV. Name it {csv.with_suffix('.csv')}.")


class Outputs:
    def __init__(self) -> None:
        self.written: list[Path] = []
        self._failures: dict[Path, Exception] = {}

    def write(self, path: Path | None, writer: Callable[[Path], None]) -> None:
        """Call `writer(path)`, if a file was asked for, and keep any error for later."""
        if path is None:
            return
        try:
            writer(path)
        except Exception as error:  # whatever went wrong, the run may have taken hours
            self._failures[path] = error
        else:
            self.written.append(path)

    def raise_failures(self) -> None:
        if self._failures:
            lines = [_message(path, error) for path, error in self._failures.items()]
            raise ModelError("\n".join(lines)) from next(iter(self._failures.values()))


def _message(path: Path, error: Exception) -> str:
    if isinstance(error, OSError) and error.strerror:
        reason = f"{error.strerror}."
    elif isinstance(error, MemoryError):
        reason = "out of memory."
    elif isinstance(error, ModelError | OSError):
        reason = str(error)
    else:
        reason = f"{type(error).__name__}: {error}"
    return reason if reason.startswith("Cannot write") else f"Cannot write {path}: {reason}"
