"""Motions that strain nothing: rigid-body modes, and mechanisms with or without mass."""

import numpy as np
import scipy.sparse as sp

from ..errors import require_memory
from .pencil import ROUNDING, Array, Factor, Pencil, Unresolved

# At unit diagonal, an eigenvalue of K under this can't be told from 0 in the assembled matrix.
SINGULAR = 4 * ROUNDING
# A motion is rigid if it stretches no spring by this share of its own size, however soft the spring.
_SLACK = 1e-9
# Nor may it leave this share of any row of the fixed stiffness unbalanced, which is more than rounding does.
_UNBALANCED = 1e-6
_REFINEMENTS = 4


class Supported:
    """The structure on the fewest supports that stop the coordinates in `among` from moving freely."""

    def __init__(self, pencil: Pencil, among: Array) -> None:
        self._pencil = pencil
        diagonal = pencil.diagonal
        sprung = among[diagonal[among] > 0]
        softened = pencil.assembled[sprung][:, sprung] - sp.diags_array(SINGULAR * diagonal[sprung])
        self._factor = Factor(softened)
        self._free = np.delete(sprung, self._factor.negative)
        self.supports = np.setdiff1d(among, self._free)
        if len(self._free) < len(sprung):
            self._factor = Factor(pencil.assembled[self._free][:, self._free])

    def deflection(self, loads: Array) -> Array:
        result = np.zeros_like(loads)
        result[self._free] = self._factor.solve(loads[self._free])
        return result

    def rigid_motions(self, amounts: Array) -> Array:
        """What follows from moving the supports by `amounts`, which is by (support, motion)."""
        motions = np.zeros((self._pencil.size, amounts.shape[1]))
        motions[self.supports] = amounts
        for _ in range(_REFINEMENTS):
            motions -= self.deflection(self._pencil.forces(motions))
        if not _rigid(self._pencil, motions):
            raise Unresolved("a motion strains some springs, but too little to show in the stiffness matrix")
        return motions


def _rigid(pencil: Pencil, motions: Array) -> bool:
    reach = np.outer(abs(pencil.rows).sum(axis=1), np.abs(motions).max(axis=0))
    displacements = pencil.basis @ motions
    sizes = np.abs(displacements)
    # The fixed stiffness came already summed, so its rigid motions have the energy of its rounding.
    rounding = ROUNDING / 2 * np.sum(sizes * (abs(pencil.fixed) @ sizes), axis=0)
    allowed = _SLACK**2 * (pencil.diagonal @ motions**2) + rounding
    unstretched = np.all(np.abs(pencil.rows @ motions) <= _SLACK * reach)
    row_forces = np.outer(abs(pencil.fixed).sum(axis=1), sizes.max(axis=0))
    balanced = np.all(np.abs(pencil.fixed @ displacements) <= _UNBALANCED * row_forces)
    return bool(unstretched and balanced and np.all(np.abs(pencil.energies(motions)) <= allowed))


def unstrained(pencil: Pencil, shapes: Array) -> Array:
    """The shapes that only rounding holds: they store less than the softest spring would at its slack."""
    if pencil.fixed.nnz or not len(pencil.stiffness):
        return np.zeros(shapes.shape[1], bool)
    sizes = pencil.stiffness * abs(pencil.rows).sum(axis=1) ** 2
    softest = sizes[sizes > 0].min(initial=sizes.max())
    return pencil.energies(shapes) <= softest * (_SLACK * np.abs(shapes).max(axis=0)) ** 2


def hold_massless_mechanisms(pencil: Pencil) -> Pencil:
    """Nothing decides a motion with neither mass nor stiffness, as behind a damper, so it is held still."""
    if len(pencil.heavy) == pencil.size:
        return pencil
    massless = Supported(pencil, np.setdiff1d(np.arange(pencil.size), pencil.heavy))
    if not len(massless.supports):
        return pencil
    # If a random blend of the motions is rigid, they all are.
    massless.rigid_motions(np.random.default_rng(0).uniform(1, 2, (len(massless.supports), 1)))
    kept = np.setdiff1d(np.arange(pencil.size), massless.supports)
    return pencil.transformed(sp.eye_array(pencil.size, format="csr")[:, kept])


def rigid_modes(pencil: Pencil, supported: Supported, count: int) -> Array:
    """Up to `count` modes of zero frequency, by (coordinate, mode), orthonormal in M."""
    count = min(count, len(supported.supports))
    require_memory(f"Finding {count} rigid-body modes", 64.0 * pencil.size * count, "Support the model.")
    shapes = supported.rigid_motions(np.eye(len(supported.supports), count))
    for i in range(count):
        shape = pencil.without(shapes[:, i], shapes[:, :i])
        modal_mass = shape @ (pencil.mass @ shape)
        if not modal_mass > 0:
            raise Unresolved("a motion has neither stiffness nor mass")
        shapes[:, i] = shape / np.sqrt(modal_mass)
    return shapes
