"""The matrix pencil K - lambda M: its products, its factors and its inertia. lambda is omega squared."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray
from scipy.sparse.linalg import splu

Array = NDArray[Any]

# What assembly and factorisation may add to K or take from it, as a share of its diagonal.
ROUNDING = 8 * float(np.finfo(float).eps)
# A sum of geometric terms, such as direction cosines, that cancels to this share of them is meant to be 0.
CANCELLED = 1e-10
# So is an elongation under this share of the largest displacement in the motion.
_STRAY = 1e-12


class Unresolved(ArithmeticError):
    """A check failed in these coordinates. The message says which."""


class Factor:
    """L D L^T of a symmetric matrix. By Sylvester's law, D counts the negative eigenvalues."""

    def __init__(self, matrix: Any) -> None:
        try:
            self._lu = splu(
                sp.csc_array(matrix),
                permc_spec="MMD_AT_PLUS_A",
                diag_pivot_thresh=0,
                options={"SymmetricMode": True},
            )
        except RuntimeError:
            raise Unresolved("the matrices are singular to working precision") from None
        if not np.array_equal(self._lu.perm_r, self._lu.perm_c):  # SuperLU stepped round a zero pivot
            raise Unresolved("the matrices are singular to working precision")

    def solve(self, loads: Array) -> Array:
        return self._lu.solve(loads)

    @cached_property
    def negative(self) -> Array:
        """The coordinates whose pivots are negative."""
        return np.flatnonzero(self._lu.U.diagonal()[self._lu.perm_c] < 0)


@dataclass(frozen=True)
class Pencil:
    """K and M in coordinates q, whose displacements are basis @ q.

    K = rows^T diag(stiffness) rows + basis^T fixed basis. It is kept in these parts, since their sum rounds
    a soft spring away beside a stiff one.
    """

    rows: sp.csr_array
    stiffness: Array
    fixed: sp.csr_array  # in extended precision where there is one, since a low mode's terms nearly cancel
    mass: sp.csr_array
    basis: sp.csr_array
    rank: int  # of M, and so the number of modes; only an upper bound until `separate_massless`

    @property
    def size(self) -> int:
        return int(self.mass.shape[0])

    @cached_property
    def assembled(self) -> sp.csr_array:
        springs = self.rows.T @ (sp.diags_array(self.stiffness) @ self.rows)
        return sp.csr_array(springs + (self.basis.T @ (self.fixed @ self.basis)).astype(float))

    @cached_property
    def diagonal(self) -> Array:
        """K's diagonal if no terms cancelled, which sets the size of its rounding."""
        fixed = abs(self.basis).multiply(abs(self.fixed) @ abs(self.basis)).sum(axis=0)
        return self.rows.power(2).T @ self.stiffness + fixed.astype(float)

    @cached_property
    def heavy(self) -> Array:
        """The coordinates with mass."""
        return np.flatnonzero(self.mass.diagonal() > 0)

    def fixed_forces(self, shapes: Array) -> Array:
        if not self.fixed.nnz:
            return np.zeros_like(shapes)
        return (self.basis.T @ (self.fixed @ (self.basis @ shapes.astype(np.longdouble)))).astype(float)

    def forces(self, shapes: Array) -> Array:
        """K @ shapes, spring by spring."""
        return self.rows.T @ (self.stiffness[:, None] * (self.rows @ shapes)) + self.fixed_forces(shapes)

    def energies(self, shapes: Array) -> Array:
        """Twice each shape's strain energy, which at unit modal mass is its Rayleigh quotient."""
        return self.stiffness @ (self.rows @ shapes) ** 2 + np.sum(shapes * self.fixed_forces(shapes), axis=0)

    def factor(self, shift: float, stiffening: float = 0.0) -> Factor:
        """Of K - shift M, with K's diagonal raised by the share `stiffening`."""
        extra = sp.diags_array(stiffening * self.diagonal)
        return Factor(self.assembled + extra - shift * self.mass)

    def most_below(self, value: float) -> int:
        """An upper bound on the number of eigenvalues below `value`, whatever rounding did to K."""
        return len(self.factor(value, -ROUNDING).negative)

    def fewest_below(self, value: float) -> int:
        """The lower bound that goes with `most_below`."""
        return len(self.factor(value, ROUNDING).negative)

    def transformed(self, change: sp.csr_array) -> "Pencil":
        """In the coordinates p for which q = change @ p."""
        rows = sp.coo_array(self.rows @ change)
        # What is left of a cancelled sum, here or in making `change`, would pass for a very soft spring.
        reach = abs(self.rows).sum(axis=1)[rows.row] * abs(change).max(axis=0).toarray().ravel()[rows.col]
        rows.data[np.abs(rows.data) <= _STRAY * reach] = 0
        return Pencil(
            rows=sp.csr_array(rows.multiply(abs(rows) > CANCELLED * abs(self.rows) @ abs(change))),
            stiffness=self.stiffness,
            fixed=self.fixed,
            mass=sp.csr_array(change.T @ self.mass @ change),
            basis=sp.csr_array(self.basis @ change),
            rank=self.rank,
        )

    def without(self, shapes: Array, known: Array) -> Array:
        """The shapes, less their components along `known` modes of unit modal mass."""
        for _ in range(2):  # the second pass removes the rounding of the first
            shapes = shapes - known @ (known.T @ (self.mass @ shapes))
        return shapes
