"""The files that a command writes. One that fails costs neither the others nor the summary."""

from collections.abc import Callable
from pathlib import Path

from ..errors import ModelError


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
