"""Each spring's distribution of phi0, evaluated for all springs at once."""

from typing import Any

import numpy as np

from ..errors import ModelError
from ..runs import Study
from ..runs.initial import quantile
from .trials import Array

# A lognormal always has some mass above 1, so a little must be allowed.
_MOST_OUTSIDE = 1e-6


class Marginals:
    """A fixed phi0 counts as a distribution with one value. The last axis of every array is the spring."""

    def __init__(self, caller: str, study: Study) -> None:
        initial = study.initial
        if initial.rows is not None:
            raise ModelError(
                f"phi0 is a table of {initial.rows} samples, and {caller} needs each spring's own "
                "distribution. Give distributions or fixed values, or run the table with lumped.ensemble."
            )
        self.values = initial.values
        self.groups = _merged(initial.random)
        below, above = self.cdf(np.outer([-1e-300, 1 - 1e-16], np.ones(len(self.values))))
        outside = below + 1 - above
        valid = outside <= _MOST_OUTSIDE
        if not valid.all():
            i = valid.argmin()
            raise ModelError(
                f"phi0 of spring {initial.springs[i]!r} lies outside [0, 1) with probability "
                f"{outside[i]:.3g}. Use a distribution that is truncated to [0, 1)."
            )

    def cdf(self, phi: Array) -> Array:
        result = (self.values <= phi).astype(float)
        for distribution, members in self.groups:
            if not hasattr(distribution, "cdf"):
                raise ModelError(f"phi0 is a {type(distribution).__name__}, which has no cdf. Give it one.")
            with np.errstate(divide="ignore", over="ignore"):
                result[..., members] = distribution.cdf(phi[..., members])
        return result

    def quantile(self, share: Array) -> Array:
        result = np.broadcast_to(self.values, share.shape).copy()
        for distribution, members in self.groups:
            result[..., members] = quantile(distribution, share[..., members].clip(1e-300, 1 - 1e-15))
        return result.clip(0, 1 - 1e-15)


def _merged(random: list[tuple[Any, Array]]) -> list[tuple[Any, Array]]:
    """One distribution with arrays of parameters for each SciPy family, since every call is slow."""
    if len(random) < 2:
        return random
    import scipy.stats  # already loaded by whoever made the distributions

    result = []
    families = dict[Any, list[tuple[Any, Array]]]()
    for distribution, members in random:
        family = getattr(distribution, "dist", None)
        name = str(getattr(family, "name", ""))
        if family is not None and type(family) is type(getattr(scipy.stats, name, None)):
            key = (name, len(distribution.args), tuple(distribution.kwds))
            families.setdefault(key, []).append((distribution, members))
        else:
            result.append((distribution, members))
    for (name, count, keywords), group in families.items():
        rows = [[*distribution.args, *distribution.kwds.values()] for distribution, _ in group]
        columns = np.repeat(rows, [len(members) for _, members in group], axis=0).T
        merged = getattr(scipy.stats, name)(
            *columns[:count], **dict(zip(keywords, columns[count:], strict=True))
        )
        result.append((merged, np.concatenate([members for _, members in group])))
    return result
