"""Short texts for objects at a prompt. They are for reading: no record or hash is made from them."""

import dataclasses
import itertools
import numbers
from collections.abc import Mapping
from typing import Any

import numpy as np

from .errors import show

_MOST_ITEMS = 4

# In seconds, longest first.
TIME_UNITS = {"years": 3.156e7, "days": 86400.0, "hours": 3600.0, "minutes": 60.0}


def brief(value: Any, most: int = _MOST_ITEMS) -> str:
    """Six digits of a number, and the first few items of a collection."""
    if isinstance(value, numbers.Complex) and not isinstance(value, numbers.Integral):
        return f"{complex(value):.6g}" if value.imag and value.real else _pure(complex(value))
    if isinstance(value, np.ndarray):
        return brief(value.tolist()) if value.size <= most else f"<array of shape {value.shape}>"
    if isinstance(value, Mapping):
        pairs = itertools.islice(value.items(), most)
        return "{" + _joined([f"{brief(k)}: {brief(v, 3)}" for k, v in pairs], len(value)) + "}"
    if isinstance(value, tuple | list):
        text = _joined([brief(item, 3) for item in value[:most]], len(value))
        return f"[{text}]" if isinstance(value, list) else f"({text}{',' * (len(value) == 1)})"
    if hasattr(value, "dist") and hasattr(value, "kwds"):  # a frozen distribution of SciPy's
        arguments = [*map(brief, value.args), *(f"{k}={brief(v)}" for k, v in value.kwds.items())]
        return f"{value.dist.name}({', '.join(arguments)})"
    if hasattr(value, "icdf"):  # SciPy's newer kind, whose repr spells out NumPy's types
        return show(str(value))[1:-1]
    if callable(value):
        return f"<function {getattr(value, '__name__', type(value).__name__)}>"
    return repr(value) if dataclasses.is_dataclass(value) else show(value)


def _pure(value: complex) -> str:
    return f"{value.imag:.6g}j" if value.imag else f"{value.real:.6g}"


def _joined(texts: list[str], count: int) -> str:
    return ", ".join([*texts, f"... {count - len(texts):,} more"] if count > len(texts) else texts)


def arguments(item: Any, **defaults: Any) -> dict[str, Any]:
    """A dataclass's fields, without those that are empty or at their defaults."""
    result = {}
    for field in dataclasses.fields(item):
        value = getattr(item, field.name)
        default = defaults.get(field.name, field.default)
        idle = value is None or (isinstance(value, Mapping) and not value)
        if field.repr and not idle and not (type(value) is type(default) and value == default):
            result[field.name] = value
    return result


def call(item: Any, given: Mapping[str, Any]) -> str:
    """The call that would make it, in short."""
    return f"{type(item).__name__}({', '.join(f'{name}={brief(value)}' for name, value in given.items())})"
