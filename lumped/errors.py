"""Errors and warnings, and the checks on input that raise them."""

import cmath
import difflib
import numbers
import reprlib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import psutil


class ModelError(ValueError):
    """Bad input. The message names the item, the value and the remedy."""


class ModelWarning(UserWarning):
    """The input can be run, but may not be what was meant."""


class SolverWarning(UserWarning):
    """Some lives could not be computed, or a run will be very slow."""


class AveragingWarning(UserWarning):
    """Averaging may have got some lives wrong by more than 1%."""


def show(value: Any) -> str:
    """A value as a message quotes it."""
    short = reprlib.Repr()
    short.maxstring = short.maxother = 80
    return short.repr(value.item() if isinstance(value, np.generic) else value)


def suggestion(word: Any, known: Iterable[str]) -> str:
    """A sentence with the nearest known word, or else the first few."""
    words = list(known)
    close = difflib.get_close_matches(str(word).lower(), [w.lower() for w in words], n=1)
    if close:
        return f"Did you mean {next(w for w in words if w.lower() == close[0])!r}?"
    return f"Choose from {', '.join(map(repr, words[:12]))}{', ...' if len(words) > 12 else ''}."


def choice(what: str, value: Any, known: Iterable[str]) -> str:
    if not isinstance(value, str) or value not in known:
        raise ModelError(f"{what} is {show(value)}, which is not known. {suggestion(value, known)}")
    return value


def _scalar(value: Any, kind: type) -> Any:
    """The value as a complex number, or NaN if it is no number of that kind."""
    if isinstance(value, np.ndarray) or hasattr(value, "dims"):
        value = value.item() if value.ndim == 0 else None
    with suppress(OverflowError):
        if isinstance(value, kind) and not isinstance(value, bool):
            return complex(value)  # type: ignore[call-overload]
    return complex("nan")


def number(what: str, value: Any, sign: str = "") -> float:
    """A finite real number. `sign` is "", "positive" or "non-negative"."""
    real = value if type(value) is float else _scalar(value, numbers.Real).real
    if not cmath.isfinite(real) or (sign and real < 0) or (sign == "positive" and real == 0):
        raise ModelError(f"{what} is {show(value)}. Give a finite{', ' + sign if sign else ''} number.")
    return float(real)


def amplitude(what: str, value: Any) -> complex:
    result: complex = _scalar(value, numbers.Complex)
    if not cmath.isfinite(result):
        raise ModelError(f"{what} is {show(value)}. Give a finite real or complex number.")
    return result


def whole(what: str, value: Any, least: int) -> int:
    real = _scalar(value, numbers.Real).real
    if not (real.is_integer() and least <= int(value) < 2**63):
        raise ModelError(f"{what} is {show(value)}. Give a whole number from {least} up (and below 2^63).")
    return int(value)


def numbers_in(what: str, values: Any) -> np.ndarray:
    """A fresh array of floats. Text, booleans and complex numbers are refused."""
    with suppress(ValueError, TypeError):
        array = np.asarray(values)
        if array.dtype.kind in "iuf":
            return np.array(array, dtype=float, order="C")
    raise ModelError(f"{what} is {show(values)}. Give real numbers.")


def available_memory() -> int:
    free: int = psutil.virtual_memory().available
    with suppress(OSError, ValueError):  # a container may allow less than the machine has
        free = min(free, int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return free


def require_memory(what: str, size: float, remedy: str) -> None:
    """Refuse, before it starts, work that needs `size` bytes that the machine doesn't have."""
    if size < 1e8:
        return
    if size > (free := available_memory()):
        raise ModelError(
            f"{what} needs about {size / 1e9:,.1f} GB of memory, and {free / 1e9:,.1f} GB is free. {remedy}"
        )


class FrozenMap(Mapping[Any, Any]):
    """A read-only copy of checked input. Unlike a mapping proxy, it can be pickled and hashed."""

    def __init__(self, items: Any = ()) -> None:
        self._items = dict(items)

    def __getitem__(self, key: Any) -> Any:
        return self._items[key]

    def __iter__(self) -> Iterator[Any]:
        return iter(self._items)

    def __len__(self) -> int:
        return len(self._items)

    def __hash__(self) -> int:
        return hash(frozenset(self._items.items()))

    def __repr__(self) -> str:
        return repr(self._items)
