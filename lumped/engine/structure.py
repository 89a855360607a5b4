"""A structure's matrices, laid out in the slots of its factor."""

from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from .lanes import Floats, Indices
from .pattern import Pattern, analyse, slots


class Structure(NamedTuple):
    """Z = -omega^2 mass + the sum over springs of (stiffness s + i (omega damping + loss)) b b^T.

    b is the spring's strain row, so its three properties are per unit strain.
    """

    pattern: Pattern
    mass: Floats  # by slot
    stiffness: Floats  # by spring
    damping: Floats
    loss: Floats
    strain_start: Indices  # the strain rows
    strain_dof: Indices
    strain_weight: Floats
    term_slot: Indices  # the entries of every b b^T on or below the diagonal
    term_spring: Indices
    term_weight: Floats


def lay_out(
    mass: sp.coo_array, strain: sp.csr_array, stiffness: Floats, damping: Floats, loss: Floats
) -> tuple[NDArray[Any], Structure]:
    """Returns each degree of freedom's place in the elimination order, and the structure."""
    size = mass.shape[0]
    counts = np.diff(strain.indptr).astype(np.int64)
    spring = np.repeat(np.arange(len(counts)), counts**2)
    within = np.arange(len(spring)) - (np.cumsum(counts**2) - counts**2)[spring]
    first, second = strain.indptr[spring] + np.array(np.divmod(within, counts[spring]))
    rows = np.concatenate([strain.indices[first], mass.row, np.arange(size)])
    columns = np.concatenate([strain.indices[second], mass.col, np.arange(size)])
    place, pattern = analyse(size, rows, columns)

    def locate(row: NDArray[Any], column: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any]]:
        lower = place[row] >= place[column]
        return lower, slots(pattern, place[row[lower]], place[column[lower]])

    kept, mass_slot = locate(mass.row, mass.col)
    lower, term_slot = locate(strain.indices[first], strain.indices[second])
    return place, Structure(
        pattern,
        np.bincount(mass_slot, mass.data[kept], len(pattern.slot_row)).astype(float),
        stiffness,
        damping,
        loss,
        strain.indptr.astype(np.uint32),
        place[strain.indices].astype(np.uint32),
        strain.data.astype(float),
        term_slot.astype(np.uint32),
        spring[lower].astype(np.uint32),
        (strain.data[first] * strain.data[second])[lower],
    )


def diagonal_scale(structure: Structure, omega: float) -> Floats:
    """The size of the terms that make up each diagonal entry of Z, before they cancel."""
    s, size = structure, len(structure.pattern.row_start) - 1
    springs = (s.stiffness + omega * s.damping + s.loss)[s.term_spring] * s.term_weight
    return (np.bincount(s.term_slot, springs, len(s.mass)) + omega**2 * s.mass)[:size]
