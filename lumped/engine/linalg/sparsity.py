"""The elimination order and the sparsity of the factor, which all lives share."""

from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray
from scipy.sparse.linalg import spilu

from ..compiler import kernel
from ..simd.lanes import Indices


class Pattern(NamedTuple):
    """Where the entries of L D L^T are kept: the diagonal in the first slots, then L by columns."""

    column_start: Indices  # the first slot of each column of L
    slot_row: Indices
    row_start: Indices  # the same entries by rows
    row_column: Indices
    row_slot: Indices


def analyse(size: int, rows: NDArray[Any], columns: NDArray[Any]) -> tuple[NDArray[Any], Pattern]:
    """Order a symmetric matrix with entries at (rows, columns), given in both triangles.

    Returns each unknown's place in the order, and the pattern of the factor in that order.
    """
    place = _minimum_degree(size, rows, columns)
    rows = place[rows]
    columns = place[columns]
    keys = np.unique((rows * size + columns)[rows > columns])
    start = np.searchsorted(keys, np.arange(size + 1) * size)
    scratch = np.empty((2, size), np.int64)
    count = _fill(start, keys % size, scratch, np.empty(0, np.int64))
    filled = np.empty(count, np.int64)
    _fill(start, keys % size, scratch, filled)
    filled.sort()
    row, column = np.divmod(filled, size)
    by_column = np.argsort(column, kind="stable")
    slot = np.empty_like(row)
    slot[by_column] = size + np.arange(len(row))
    every = np.arange(size + 1)
    return place, Pattern(
        column_start=(size + np.searchsorted(column[by_column], every)).astype(np.uint32),
        slot_row=np.concatenate([every[:-1], row[by_column]]).astype(np.uint32),
        row_start=np.searchsorted(row, every).astype(np.uint32),
        row_column=column.astype(np.uint32),
        row_slot=slot.astype(np.uint32),
    )


def factorisation_cost(pattern: Pattern) -> float:
    """About twice the complex multiplications in one factorisation."""
    return float(np.sum(np.diff(pattern.column_start).astype(float) ** 2))


def slots(pattern: Pattern, rows: NDArray[Any], columns: NDArray[Any]) -> NDArray[Any]:
    """The slots of entries on or below the diagonal, given by their places."""
    size = len(pattern.row_start) - 1
    keys = np.repeat(np.arange(size), np.diff(pattern.row_start)) * size + pattern.row_column
    found = rows.copy()
    below = rows > columns
    found[below] = pattern.row_slot[np.searchsorted(keys, (rows * size + columns)[below])]
    return found


def _minimum_degree(size: int, rows: NDArray[Any], columns: NDArray[Any]) -> NDArray[Any]:
    # SciPy only exposes SuperLU's ordering through a factorisation, so ask for one that drops all it can.
    if size <= 2:
        return np.arange(size)
    weights = np.where(rows == columns, 1e9, -1.0)
    stand_in = sp.csc_array((weights, (rows, columns)), shape=(size, size))
    factor = spilu(stand_in, drop_tol=1, permc_spec="MMD_AT_PLUS_A", options={"SymmetricMode": True})
    return factor.perm_c.astype(np.int64)


@kernel
def _fill(start: NDArray[Any], columns: NDArray[Any], scratch: NDArray[Any], out: NDArray[Any]) -> int:
    """Count L's entries by climbing the elimination tree, and list them if `out` is long enough."""
    size = len(start) - 1
    count = 0
    parent = scratch[0]
    seen = scratch[1]
    for row in range(size):
        parent[row] = -1
        seen[row] = row
        for entry in range(start[row], start[row + 1]):
            column = columns[entry]
            while seen[column] != row:
                seen[column] = row
                if count < len(out):
                    out[count] = row * size + column
                count += 1
                if parent[column] < 0:
                    parent[column] = row
                column = parent[column]
    return count
