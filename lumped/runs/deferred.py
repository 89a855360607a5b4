"""The two commonest distributions of phi0, drawn without scipy.stats, which is slow to load."""

from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import ndtri

_PARAMETERS = {"uniform": ("loc", "scale"), "lognorm": ("s", "scale")}


class DeferredDistribution:
    """Stands for `scipy.stats.<family>(*args, **kwds)`, which is made once more than quantiles is needed."""

    def __init__(self, family: str, *args: float, **kwds: float) -> None:
        self.family = family
        self.args = args
        self.kwds = kwds
        self.parameters = dict(zip(_PARAMETERS[family], args, strict=False)) | kwds

    @staticmethod
    def serves(family: Any, parameters: dict[str, Any]) -> bool:
        """Whether these are just the parameters that `ppf` uses, with values that need no more checks."""
        return (
            isinstance(family, str)
            and tuple(parameters) == _PARAMETERS.get(family)
            and all(type(value) is float and np.isfinite(value) for value in parameters.values())
            and all(value > 0 for name, value in parameters.items() if name != "loc")
        )

    def ppf(self, q: Any) -> Any:
        """The inverse CDF, by SciPy's own arithmetic, so that draws are the same to the bit."""
        share = np.asarray(q)
        if share.dtype != float or not (share.size and share.min() > 0 and share.max() < 1):
            return self._frozen.ppf(q)
        standard = share if self.family == "uniform" else np.exp(self.parameters["s"] * ndtri(share))
        return standard * self.parameters["scale"] + self.parameters.get("loc", 0)

    @cached_property
    def _frozen(self) -> Any:
        import scipy.stats

        return getattr(scipy.stats, self.family)(*self.args, **self.kwds)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):  # copy and pickle look for such names, before there are any parameters
            raise AttributeError(name)
        return getattr(self._frozen, name)
