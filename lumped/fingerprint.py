"""How a record names code that a user wrote, which it cannot hold."""

import hashlib
from typing import Any

import numpy as np


def function_name(function: Any, values: Any = None) -> dict[str, str]:
    """A user's own object, marked as recorded by name only. Its `values` tell it from its namesakes."""
    named = function if hasattr(function, "__qualname__") else type(function)
    result = {"by_name_only": f"{named.__module__}.{named.__qualname__}"}
    if values is not None:  # rounded, because the last digits differ between processors
        text = " ".join(f"{value:.10g}" for value in np.ravel(values))
        result["fingerprint"] = hashlib.sha256(text.encode()).hexdigest()[:16]
    return result
