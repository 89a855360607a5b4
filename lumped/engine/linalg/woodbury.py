"""The Woodbury update: the steady response of a large structure with local damage, without factoring Z again.

A spring that has lost the stiffness D loads the undamaged structure with the tension D e, so the strains
are e = e0 + G D e, with G = B Z(0)^-1 B^T. That is solved exactly for the active springs, a small set that
holds the most damaged ones, and to first order in D for the rest.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..compiler import inline
from ..simd.elementary import exp, larger, minus_product, reciprocal, smaller, square
from ..simd.lanes import WIDTH, ComplexRows, Floats, Lanes, Rows, pair, splat, sqrt

# Rounding counts as a truncation error of this, over the smallest pivot.
_ROUNDING = 1e-8


class WoodburyUpdate(NamedTuple):
    """All lanes share their first active springs. The others are a lane's own, so it keeps to one life."""

    undamaged: NDArray[Any]  # e0
    stiffness: Floats  # what each spring has lost at phi = 1
    springs: NDArray[np.int64]  # by active spring and lane; -1 where a lane has fewer
    shared: NDArray[Any]  # G, by spring and shared active spring
    own: ComplexRows  # and by spring and own active spring
    influence: ComplexRows  # G between the active springs
    lag_influence: ComplexRows  # -B Z^-1 (C + 2 i omega M) Z^-1 B^T, likewise
    active_undamaged: ComplexRows  # e0 of the active springs
    # The rest is working memory.
    stiffness_loss: Rows  # D, by spring
    active_loss: Rows  # and by active spring
    factor: ComplexRows  # of the capacitance matrix 1 - G D: L, the reciprocal pivots and U
    strain: ComplexRows  # by active spring, like the next two
    tension: ComplexRows
    correction: ComplexRows  # to the active springs' strains
    truncation_error: Rows  # the first-order term, as a share of the active springs' strains


def new_woodbury_update(
    undamaged: NDArray[Any], stiffness: Floats, index: NDArray[np.int64], shared: NDArray[Any]
) -> WoodburyUpdate:
    """With all tables at zero."""
    springs = len(undamaged)
    rank = len(index)
    return WoodburyUpdate(
        undamaged=undamaged,
        stiffness=stiffness,
        springs=index,
        shared=shared,
        own=ComplexRows(springs * (rank - shared.shape[1])),
        influence=ComplexRows(rank * rank),
        lag_influence=ComplexRows(rank * rank),
        active_undamaged=ComplexRows(rank),
        stiffness_loss=Rows(springs),
        active_loss=Rows(rank),
        factor=ComplexRows(rank * rank),
        strain=ComplexRows(rank),
        tension=ComplexRows(rank),
        correction=ComplexRows(rank),
        truncation_error=Rows(1),
    )


@inline
def squared_strains(update: WoodburyUpdate, x: Rows, squared: Rows) -> None:
    """Fill in every spring's squared strain amplitude at x = ln phi."""
    rank = len(update.springs)
    shared = update.shared.shape[1]
    for i in range(len(update.stiffness)):
        update.stiffness_loss[i] = update.stiffness[i] * exp(smaller(1.0, x[i]))
    for j in range(rank):
        update.active_loss[j] = 0.0
        update.strain[j] = update.active_undamaged[j]
        update.correction[j] = 0.0
        for lane in range(WIDTH):
            if update.springs[j, lane] >= 0:
                update.active_loss[j, lane] = update.stiffness_loss[update.springs[j, lane], lane]
                update.stiffness_loss[update.springs[j, lane], lane] = 0.0
    rounding = _factor(update)
    solve_capacitance(update, update.strain)
    for j in range(rank):
        update.tension[j] = update.strain[j] * -update.active_loss[j]

    # G is symmetric, so one pass gives both the others' strains and their effect on the active springs.
    for i in range(len(update.stiffness)):
        strain = pair(update.undamaged[i].real, update.undamaged[i].imag)
        first = i * (rank - shared) - shared
        for j in range(shared):
            strain = minus_product(strain, update.shared[i, j], update.tension[j])
        for j in range(shared, rank):
            strain = minus_product(strain, update.own[first + j], update.tension[j])
        squared[i] = square(strain)
        tension = strain * -update.stiffness_loss[i]
        for j in range(shared):
            update.correction[j] = minus_product(update.correction[j], update.shared[i, j], tension)
        for j in range(shared, rank):
            update.correction[j] = minus_product(update.correction[j], update.own[first + j], tension)
    solve_capacitance(update, update.correction)

    change = splat(0.0)
    size = splat(1e-300)
    for j in range(rank):
        update.strain[j] += update.correction[j]
        change = change + square(update.correction[j])
        size = size + square(update.strain[j])
        update.truncation_error[0] = square(update.strain[j])  # as scratch, to scatter lane by lane
        for lane in range(WIDTH):
            if update.springs[j, lane] >= 0:
                squared[update.springs[j, lane], lane] = update.truncation_error[0, lane]
    update.truncation_error[0] = larger(rounding, sqrt(change / size))


@inline
def _factor(update: WoodburyUpdate) -> Lanes:
    """Factor 1 - G D without pivoting. Returns the truncation error that rounding counts as."""
    rank = len(update.springs)
    a = update.factor
    worst = splat(0.0)
    for row in range(rank):
        for column in range(rank):
            a[row * rank + column] = update.influence[row * rank + column] * -update.active_loss[column]
        a[row * rank + row] += 1.0
        for k in range(row):
            multiplier = a[row * rank + k] * a[k * rank + k]
            a[row * rank + k] = multiplier
            for column in range(k + 1, rank):
                a[row * rank + column] = minus_product(
                    a[row * rank + column], multiplier, a[k * rank + column]
                )
        a[row * rank + row] = reciprocal(a[row * rank + row])
        worst = larger(worst, square(a[row * rank + row]))
    return _ROUNDING * sqrt(worst)


@inline
def solve_capacitance(update: WoodburyUpdate, strain: ComplexRows) -> None:
    """Solve with 1 - G D in place: from the active springs' undamaged strains to their present ones."""
    rank = len(update.springs)
    a = update.factor
    for row in range(rank):
        for k in range(row):
            strain[row] = minus_product(strain[row], a[row * rank + k], strain[k])
    for row in range(rank - 1, -1, -1):
        for k in range(row + 1, rank):
            strain[row] = minus_product(strain[row], a[row * rank + k], strain[k])
        strain[row] *= a[row * rank + row]


@inline
def respond(update: WoodburyUpdate, table: ComplexRows, out: ComplexRows) -> None:
    """The active springs' strains from `update.tension`, through `influence` or `lag_influence`."""
    rank = len(update.springs)
    for row in range(rank):
        out[row] = 0.0
        for k in range(rank):
            out[row] += table[row * rank + k] * update.tension[k]
    solve_capacitance(update, out)
