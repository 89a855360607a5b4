"""Damage as a share of a spring's remaining life, which adds up over loads as Miner's sum does.

With d(ln phi)/dt in proportion to phi^power, the time left at a fixed strain is (phi^-power - 1) / power.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import exprel

from ..engine.rates.damage_rate import END_OF_LIFE

# ln phi is held above this, which keeps its exponentials in range.
_LOWEST = -600.0


def per_log_damage(x: NDArray[Any], power: NDArray[Any]) -> NDArray[Any]:
    """The share of its remaining life that a unit of ln phi uses, for a spring at x = ln phi."""
    remaining = END_OF_LIFE - x.clip(_LOWEST, 0)
    return 1 / (remaining * exprel(np.minimum(-power * remaining, -_LOWEST)))


def since(start: NDArray[Any], x: NDArray[Any], power: NDArray[Any]) -> NDArray[Any]:
    """The share of the life that was left at ln phi = `start`, which a spring has used at `x`."""
    gained = x.clip(_LOWEST, 0) - start.clip(_LOWEST, 0)
    return per_log_damage(start, power) * gained * exprel(np.minimum(-power * gained, -_LOWEST))
