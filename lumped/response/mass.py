"""Coordinates in which a motion with no mass, such as a turn about an offset point mass, has exactly none."""

from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy.linalg
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from ..errors import ModelError, require_memory
from .pencil import Array, Factor, Pencil, Unresolved

# Both are eigenvalues of M at unit diagonal. A motion under the first gets a coordinate of its own, and may
# be negative by as much, as in a matrix written with seven digits. Under the second its mass is rounding.
_LIGHT = 1e-6
_MASSLESS = 1e-13


class Cholesky(NamedTuple):
    """matrix[order][:, order] is lower @ lower.T, but for the pivots that were too small to take."""

    lower: Array
    order: Array


def pivoted_cholesky(matrix: Array, least_pivot: float) -> Cholesky:
    packed, order, rank, _ = scipy.linalg.lapack.dpstrf(matrix, tol=least_pivot, lower=True)
    return Cholesky(np.tril(packed)[:, :rank], order - 1)


def mass_root(pencil: Pencil) -> Array:
    """A dense R with M = R R^T."""
    heavy = pencil.heavy
    scale = np.sqrt(pencil.mass.diagonal()[heavy])
    lower, order = pivoted_cholesky(pencil.mass[heavy][:, heavy].toarray() / np.outer(scale, scale), 0.0)
    root = np.zeros((pencil.size, lower.shape[1]))
    root[heavy[order]] = scale[order, None] * lower
    return root


def separate_massless(pencil: Pencil, labels: tuple[str, ...]) -> Pencil:
    """The same pencil with its true rank, and with M positive definite on the coordinates that have mass."""
    diagonal = pencil.mass.diagonal()
    indefinite = (diagonal == 0) & (abs(pencil.mass).sum(axis=1) > 0)
    if indefinite.any():
        raise _negative_mass(labels[indefinite.argmax()])
    scale = np.sqrt(np.where(diagonal > 0, diagonal, 1.0))
    unit = sp.csr_array(sp.diags_array(1 / scale) @ pencil.mass @ sp.diags_array(1 / scale))
    _, group = connected_components(unit, directed=False)
    suspects = np.flatnonzero(np.bincount(group) > 1)
    with suppress(Unresolved):
        if len(suspects):
            suspects = np.unique(group[Factor(unit - sp.diags_array(_LIGHT * np.sign(diagonal))).negative])
    if not len(suspects):
        return pencil
    others = np.flatnonzero(~np.isin(group, suspects))
    places = [others]
    changes = [sp.diags_array(scale[others])]
    masses = [pencil.mass[others][:, others]]
    for suspect in suspects:
        dofs = np.flatnonzero(group == suspect)
        require_memory("A singular mass matrix", 40.0 * len(dofs) ** 2, "Give every freedom some inertia.")
        change, mass = _split(unit[dofs][:, dofs].toarray(), [labels[dof] for dof in dofs])
        places.append(dofs)
        # Each coordinate keeps the size of a displacement, so that rows of K can be compared.
        sizes = 1 / np.abs(change / scale[dofs, None]).max(axis=0)
        changes.append(sp.csr_array(change * sizes))
        masses.append(sp.csr_array(mass * np.outer(sizes, sizes)))
    in_place = sp.block_diag(changes, format="csr")[np.argsort(np.concatenate(places))]
    mass = sp.csr_array(sp.block_diag(masses))
    moved = pencil.transformed(sp.csr_array(sp.diags_array(1 / scale) @ in_place))
    return replace(moved, mass=mass, rank=int(np.sum(mass.diagonal() > 0)))


def _split(unit: Array, labels: list[str]) -> tuple[Array, Array]:
    """New coordinates for a block of M, with the light motions last, and the block in them."""
    lower, order = pivoted_cholesky(unit, _LIGHT)
    rank = lower.shape[1]
    heavy, light = np.split(order, [rank])
    change = np.eye(len(unit))[:, order]
    follow = scipy.linalg.solve_triangular(lower[:rank].T, lower[rank:].T)
    change[heavy, rank:] = np.where(np.abs(follow) > _MASSLESS, -follow, 0.0)
    remainder = unit[np.ix_(light, light)] - lower[rank:] @ lower[rank:].T
    small, directions = np.linalg.eigh(remainder)
    if small.min(initial=0) < -_LIGHT:
        raise _negative_mass(labels[light[np.abs(directions[:, 0]).argmax()]])
    if np.any(small > _MASSLESS):
        change[:, rank:] = change[:, rank:] @ directions
    kept = np.diag(np.where(small > _MASSLESS, small, 0.0))
    return change, scipy.linalg.block_diag(unit[np.ix_(heavy, heavy)], kept)


def _negative_mass(label: str) -> ModelError:
    return ModelError(
        f"M is not positive semi-definite: a motion of {label!r} has negative kinetic energy. "
        "Check the terms off its diagonal."
    )
