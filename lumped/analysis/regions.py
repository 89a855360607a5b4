"""Boundaries and areas of the regions into which an outcome divides the unit square.

Damage never decreases, so a trajectory meets each line u + v = constant at most once, and never at a
shallow angle. That makes these lines the place to search, even where a boundary runs along an axis.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import expit, logit

from .trials import Array

Outcome = Callable[[Array], Array]  # from points (n, 2) to small non-negative integers
Trajectories = Callable[[Array, Array], Array]  # from a path's index and a place on it in (0, 1) to points

# Places are searched by their logit, which keeps the relative accuracy of a thin region at either end.
_END = 28.0  # within 1e-12 of an end
# How closely a boundary is found, in logit, and the area that a cell may miss. Both are well under the 1e-5
# that mode_probabilities promises.
_RESOLUTION = 3e-7
_AREA_PER_CELL = 1e-6


class Crossings(NamedTuple):
    first: Array  # the outcome at the start of each path
    path: Array  # this and the rest are by crossing
    place: Array
    before: Array
    after: Array


def diagonals(sums: Array) -> Trajectories:
    """The lines u + v = sum, each from the upper left to the lower right."""

    def points(path: Array, place: Array) -> Array:
        low = np.maximum(sums[path] - 1, 0)
        high = np.minimum(sums[path], 1)
        return np.stack([low + place * (high - low), low + (1 - place) * (high - low)], axis=-1)

    return points


def edges(place: Array) -> Array:
    """The path down the left edge and along the bottom one, which every trajectory starts behind."""
    return np.stack([2 * place - 1, 1 - 2 * place], axis=-1).clip(0)


def crossings(outcome: Outcome, paths: Trajectories, count: int, scan: int) -> Crossings:
    """Where the outcome changes along each path, found from `scan` equal pieces of it."""

    def at(path: Array, z: Array) -> Array:
        return outcome(paths(np.repeat(path, z.shape[1]), expit(z.ravel()))).reshape(z.shape)

    path = np.arange(count)
    z = np.tile(logit(np.linspace(0, 1, scan + 1)).clip(-_END, _END), (count, 1))
    found = at(path, z)
    first = found[:, 0]
    while True:
        row, column = np.nonzero(found[:, :-1] != found[:, 1:])
        path = path[row]
        low = z[row, column]
        high = z[row, column + 1]
        before = found[row, column]
        after = found[row, column + 1]
        if np.all(high - low < _RESOLUTION):
            return Crossings(first, path, expit((low + high) / 2), before, after)
        z = np.linspace(low, high, 5, axis=1)
        found = np.c_[before, at(path, z[:, 1:-1]), after]


def areas(outcome: Outcome, kinds: int, scan: int) -> Array:
    """The area of each outcome's region, by the trapezoidal rule across the diagonals."""

    def widths(sums: Array) -> Array:
        found = crossings(outcome, diagonals(sums), len(sums), scan)
        shares = np.eye(kinds)[found.first]
        np.add.at(shares, (found.path, found.before), found.place - 1)
        np.add.at(shares, (found.path, found.after), 1 - found.place)
        return shares * np.minimum(sums, 2 - sums)[:, None]

    sums = np.linspace(0, 2, 257)
    width = widths(sums)
    for _ in range(4):
        step = np.diff(sums)
        bend = np.abs(np.diff(np.diff(width, axis=0) / step[:, None], axis=0)).max(axis=1)
        rough = np.maximum(np.r_[0, bend], np.r_[bend, 0]) * step**2 / 8 > _AREA_PER_CELL
        if not rough.any():
            break
        new = np.linspace(sums[:-1][rough], sums[1:][rough], 7)[1:-1].ravel()
        order = np.argsort(np.r_[sums, new])
        sums = np.r_[sums, new][order]
        width = np.r_[width, widths(new)][order]
    return np.trapezoid(width, sums, axis=0).clip(0, 1)
