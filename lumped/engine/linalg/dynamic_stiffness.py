"""A structure's matrices, laid out in the slots of its factor."""

from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from ..simd.lanes import Floats, Indices
from .sparsity import Pattern, analyse, slots

Entries = tuple[NDArray[Any], NDArray[Any], Floats]


class SparseRows(NamedTuple):
    """A matrix over the unknowns, in compressed rows."""

    start: Indices
    dof: Indices
    weight: Floats


class Structure(NamedTuple):
    """Z = K + i omega C - omega^2 M + the sum of (stiffness s + i (omega damping + loss)) b b^T.

    M, C and K belong to no spring, and s is the share of its stiffness that a spring has left. b is each of
    its stiffness rows in turn, divided by its length, so its three properties are times the length squared.
    """

    pattern: Pattern
    mass: Floats  # by slot
    fixed_damping: Floats
    fixed_stiffness: Floats
    diagonal_only: bool  # whether M and C are
    has_fixed_stiffness: bool
    diagonal_stiffness: Floats  # the sizes of the terms on the diagonal, before they cancel
    diagonal_damping: Floats
    stiffness: Floats  # by spring
    damping: Floats
    loss: Floats
    stiffness_rows: SparseRows
    row_spring: Indices  # the spring of each of those rows
    stress_rows: SparseRows  # by spring: the strain that its law sees
    is_fill: NDArray[np.bool_]  # by slot: Z has no entry there
    term_start: Indices  # by slot: the entries of every b b^T on or below the diagonal
    term_spring: Indices
    term_weight: Floats


def as_matrix(structure: Structure, rows: SparseRows) -> sp.csr_array:
    arrays = (rows.weight, rows.dof.astype(np.int32), rows.start.astype(np.int32))
    return sp.csr_array(arrays, (len(rows.start) - 1, len(structure.diagonal_damping)))


def symmetric(structure: Structure, by_slot: NDArray[Any]) -> sp.coo_array:
    """The matrix with these entries, in both triangles."""
    size = len(structure.diagonal_damping)
    slot = np.flatnonzero(by_slot)
    row = structure.pattern.slot_row[slot].astype(np.int32)
    column = np.where(slot < size, slot, np.searchsorted(structure.pattern.column_start, slot, "right") - 1)
    off = slot >= size
    places = np.array([np.r_[row, column[off]], np.r_[column, row[off]]], np.int32)
    return sp.coo_array((np.r_[by_slot[slot], by_slot[slot[off]]], tuple(places)), (size, size))


def lay_out(
    fixed: list[Entries],
    strain: sp.csr_array,
    row_spring: NDArray[Any],
    stress_rows: sp.csr_array,
    stiffness: Floats,
    damping: Floats,
    loss: Floats,
) -> tuple[NDArray[Any], Structure]:
    """Returns each degree of freedom's place in the elimination order, and the structure.

    `fixed` holds the rows, columns and values of M, C and K, and `strain` the stiffness rows.
    """
    size = strain.shape[1]
    counts = np.diff(strain.indptr).astype(np.int64)
    # A term is one entry of one row's b b^T: the product of that row's entries `first` and `second`.
    term_row = np.repeat(np.arange(len(counts)), counts**2)
    within = np.arange(len(term_row)) - (np.cumsum(counts**2) - counts**2)[term_row]
    first, second = strain.indptr[term_row] + np.array(np.divmod(within, counts[term_row]))
    rows = np.concatenate([strain.indices[first], *(row for row, _, _ in fixed), np.arange(size)])
    columns = np.concatenate([strain.indices[second], *(column for _, column, _ in fixed), np.arange(size)])
    place, pattern = analyse(size, rows, columns)

    def locate(row: NDArray[Any], column: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any]]:
        lower = place[row] >= place[column]
        return lower, slots(pattern, place[row[lower]], place[column[lower]])

    def by_slot(row: NDArray[Any], column: NDArray[Any], values: Floats) -> NDArray[Any]:
        if not len(values):
            return np.zeros(len(pattern.slot_row))
        kept, slot = locate(row, column)
        return np.bincount(slot, values[kept], len(pattern.slot_row))

    def diagonal(by_spring: Floats) -> NDArray[Any]:
        return np.bincount(
            place[strain.indices], np.repeat(by_spring[row_spring], counts) * strain.data**2, size
        )

    def compressed(rows: sp.csr_array) -> SparseRows:
        dofs = place[rows.indices].astype(np.uint32)
        return SparseRows(start=rows.indptr.astype(np.uint32), dof=dofs, weight=rows.data.astype(float))

    mass, fixed_damping, fixed_stiffness = (by_slot(*entries) for entries in fixed)
    lower, term_slot = locate(strain.indices[first], strain.indices[second])
    by_slot_order = np.argsort(term_slot, kind="stable")
    term_start = np.searchsorted(term_slot[by_slot_order], np.arange(len(mass) + 1))
    return place, Structure(
        pattern=pattern,
        mass=mass,
        fixed_damping=fixed_damping,
        fixed_stiffness=fixed_stiffness,
        diagonal_only=not (mass[size:].any() or fixed_damping[size:].any()),
        has_fixed_stiffness=bool(fixed_stiffness.any()),
        diagonal_stiffness=diagonal(stiffness + loss) + fixed_stiffness[:size],
        diagonal_damping=diagonal(damping) + fixed_damping[:size],
        stiffness=stiffness,
        damping=damping,
        loss=loss,
        stiffness_rows=compressed(strain),
        row_spring=row_spring.astype(np.uint32),
        stress_rows=compressed(stress_rows),
        is_fill=(np.diff(term_start) == 0) & (mass == 0) & (fixed_damping == 0) & (fixed_stiffness == 0),
        term_start=term_start.astype(np.uint32),
        term_spring=row_spring[term_row][lower][by_slot_order].astype(np.uint32),
        term_weight=(strain.data[first] * strain.data[second])[lower][by_slot_order],
    )
