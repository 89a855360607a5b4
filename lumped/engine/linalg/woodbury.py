"""The steady response of a large structure in which few springs are worn, without factoring Z again.

A spring that has lost the stiffness D pulls on the undamaged structure with the tension D e, so the strains
are e = e0 + G D e. That is solved exactly for the worn springs, and to first order in D for the rest.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..compiler import inline
from ..simd.elementary import exp, larger, less, reciprocal, smaller, square
from ..simd.lanes import WIDTH, ComplexRows, Floats, Lanes, Rows, pair, splat, sqrt

# Rounding counts as a neglected share of this, over the smallest pivot.
_ROUNDING = 1e-8


class WoodburyUpdate(NamedTuple):
    """All lanes share their first worn springs. The others are a lane's own, so it keeps to one life."""

    undamaged: NDArray[Any]  # e0
    stiffness: Floats  # what each spring has lost at phi = 1
    springs: NDArray[np.int64]  # by worn spring and lane; -1 where a lane has fewer
    shared: NDArray[Any]  # G, by spring and shared worn spring
    own: ComplexRows  # and by spring and own worn spring
    influence: ComplexRows  # G between the worn springs
    lag: ComplexRows  # -B Z^-1 (C + 2 i omega M) Z^-1 B^T, likewise
    start: ComplexRows  # e0 of the worn springs
    # The rest is working memory.
    lost: Rows  # D, by spring
    lost_here: Rows  # and by worn spring
    factor: ComplexRows  # of 1 - G D: L, the reciprocal pivots and U
    strain: ComplexRows
    tension: ComplexRows
    change: ComplexRows
    truncation_error: Rows  # the first-order term, as a share of the worn springs' strains


def new_woodbury_update(
    undamaged: NDArray[Any], stiffness: Floats, index: NDArray[np.int64], shared: NDArray[Any]
) -> WoodburyUpdate:
    """With all tables at zero."""
    springs = len(undamaged)
    rank = len(index)
    tables = map(ComplexRows, (springs * (rank - shared.shape[1]), rank * rank, rank * rank, rank))
    memory = (Rows(springs), Rows(rank), *map(ComplexRows, (rank * rank, rank, rank, rank)), Rows(1))
    return WoodburyUpdate(undamaged, stiffness, index, shared, *tables, *memory)


@inline
def squared_strains(update: WoodburyUpdate, x: Rows, squared: Rows) -> None:
    """Fill in every spring's squared strain amplitude at x = ln phi."""
    rank = len(update.springs)
    shared = update.shared.shape[1]
    for i in range(len(update.stiffness)):
        update.lost[i] = update.stiffness[i] * exp(smaller(1.0, x[i]))
    for j in range(rank):
        update.lost_here[j] = 0.0
        update.strain[j] = update.start[j]
        update.change[j] = 0.0
        for lane in range(WIDTH):
            if update.springs[j, lane] >= 0:
                update.lost_here[j, lane] = update.lost[update.springs[j, lane], lane]
                update.lost[update.springs[j, lane], lane] = 0.0
    rounding = _factor(update)
    amplify(update, update.strain)
    for j in range(rank):
        update.tension[j] = update.strain[j] * -update.lost_here[j]

    # G is symmetric, so one pass over it gives both the others' strains and their pull on the worn springs.
    for i in range(len(update.stiffness)):
        strain = pair(update.undamaged[i].real, update.undamaged[i].imag)
        first = i * (rank - shared) - shared
        for j in range(shared):
            strain = less(strain, update.shared[i, j], update.tension[j])
        for j in range(shared, rank):
            strain = less(strain, update.own[first + j], update.tension[j])
        squared[i] = square(strain)
        tension = strain * -update.lost[i]
        for j in range(shared):
            update.change[j] = less(update.change[j], update.shared[i, j], tension)
        for j in range(shared, rank):
            update.change[j] = less(update.change[j], update.own[first + j], tension)
    amplify(update, update.change)

    change = splat(0.0)
    size = splat(1e-300)
    for j in range(rank):
        update.strain[j] += update.change[j]
        change = change + square(update.change[j])
        size = size + square(update.strain[j])
        update.truncation_error[0] = square(update.strain[j])
        for lane in range(WIDTH):
            if update.springs[j, lane] >= 0:
                squared[update.springs[j, lane], lane] = update.truncation_error[0, lane]
    update.truncation_error[0] = larger(rounding, sqrt(change / size))


@inline
def _factor(update: WoodburyUpdate) -> Lanes:
    """Factor 1 - G D without pivoting. Returns the share that rounding counts for."""
    rank = len(update.springs)
    a = update.factor
    worst = splat(0.0)
    for row in range(rank):
        for column in range(rank):
            a[row * rank + column] = update.influence[row * rank + column] * -update.lost_here[column]
        a[row * rank + row] += 1.0
        for k in range(row):
            a[row * rank + k] = multiplier = a[row * rank + k] * a[k * rank + k]
            for column in range(k + 1, rank):
                a[row * rank + column] = less(a[row * rank + column], multiplier, a[k * rank + column])
        a[row * rank + row] = reciprocal(a[row * rank + row])
        worst = larger(worst, square(a[row * rank + row]))
    return _ROUNDING * sqrt(worst)


@inline
def amplify(update: WoodburyUpdate, strain: ComplexRows) -> None:
    """Turn the strains that some load gives the worn springs when undamaged into those it gives them now."""
    rank = len(update.springs)
    a = update.factor
    for row in range(rank):
        for k in range(row):
            strain[row] = less(strain[row], a[row * rank + k], strain[k])
    for row in range(rank - 1, -1, -1):
        for k in range(row + 1, rank):
            strain[row] = less(strain[row], a[row * rank + k], strain[k])
        strain[row] *= a[row * rank + row]


@inline
def respond(update: WoodburyUpdate, table: ComplexRows, out: ComplexRows) -> None:
    """The worn springs' strains from `worn.tension`, through `worn.influence` or `worn.lag`."""
    rank = len(update.springs)
    for row in range(rank):
        out[row] = 0.0
        for k in range(rank):
            out[row] += table[row * rank + k] * update.tension[k]
    amplify(update, out)
