"""Eigenpairs of a pencil, each checked by its residual, and all of them by a count of the eigenvalues.

The solvers work on (K + shift M)^-1 M, which resolves a few decades above the shift, so a wide spectrum is
taken one slice at a time. See Bathe, Finite Element Procedures, on shifting and the Sturm sequence check.
"""

from typing import NamedTuple

import numpy as np
import scipy.linalg
from scipy.sparse.linalg import ArpackError, ArpackNoConvergence, LinearOperator, eigsh

from ..errors import require_memory
from .mass import mass_root
from .pencil import ROUNDING, Array, Factor, Pencil, Unresolved
from .rigid import Supported, rigid_modes, unstrained

# The residual bounds each eigenvalue's relative error by this. The true error is nearer to its square.
_TOLERANCE = 1e-7
# Eigenvalues this close, relatively, count as one repeated eigenvalue.
CLUSTER = 1e-6
# A slice ends at this multiple of its shift, where a shape has lost six of its sixteen digits.
_SLICE = 1e6
# A dense solve loses little below its shift, so its first slice starts this far above the lowest eigenvalue.
_DENSE_LIFT = 1e2
_DENSE_UP_TO = 400  # the rank up to which finding every mode is cheap
# Modes found beyond those wanted, which show the next gap and speed up refinement.
_GUARDS = 6
# Caps on subspace iterations and on Lanczos restarts, so that a search that stalls comes to an end.
_REFINEMENTS = 30
_RESTARTS = 40
# Where in a gap to count. Its middle is often a round number, and so a zero pivot.
_OFF_CENTRE = 0.381966


class Eigenpairs(NamedTuple):
    values: Array  # rising
    shapes: Array  # by (coordinate, mode), with unit modal mass

    def first(self, count: int) -> "Eigenpairs":
        return Eigenpairs(self.values[:count], self.shapes[:, :count])

    def joined(self, other: "Eigenpairs") -> "Eigenpairs":
        values = np.r_[self.values, other.values]
        order = np.argsort(values, kind="stable")
        return Eigenpairs(values[order], np.c_[self.shapes, other.shapes][:, order])


def is_dense(pencil: Pencil, count: int) -> bool:
    return pencil.rank <= _DENSE_UP_TO or count >= pencil.rank // 4


def lowest(pencil: Pencil, count: int) -> Eigenpairs:
    """The lowest `count` modes. Raises Unresolved unless they pass every check."""
    supported = Supported(pencil, np.arange(pencil.size))
    # A fixed stiffness can hide soft terms in its rounding, and only the first elastic mode tells.
    rigid = rigid_modes(pencil, supported, pencil.rank if pencil.fixed.nnz else count)
    found = Eigenpairs(np.zeros(rigid.shape[1]), rigid)
    if len(found.values) == (pencil.rank if pencil.fixed.nnz else count):
        return found.first(count)
    shift = _first_elastic(pencil, supported, rigid)
    if len(found.values) and pencil.most_below(-shift):
        raise Unresolved("rounding in the stiffness matrix is larger than the lowest eigenvalue")
    dense = is_dense(pencil, count)
    shift *= _DENSE_LIFT if dense else 1.0
    while len(found.values) < count:
        if not np.isfinite(shift * _SLICE):
            raise Unresolved("the highest modes have too little mass to be found")
        available = min(pencil.most_below(shift * _SLICE), pencil.rank) - len(found.values)
        if available > 0:
            wanted = min(available, count - len(found.values))
            found = _Slice(pencil, shift, found, available).solve(wanted, dense)
        shift *= _SLICE
    found.values[np.logical_and.accumulate(unstrained(pencil, found.shapes) | (found.values == 0))] = 0
    return found.first(count)


def _first_elastic(pencil: Pencil, supported: Supported, rigid: Array) -> float:
    """Roughly the lowest eigenvalue that isn't 0, by inverse iteration."""
    shape = np.zeros((pencil.size, 1))
    masses = pencil.mass.diagonal()[pencil.heavy]
    shape[pencil.heavy, 0] = np.random.default_rng(0).normal(size=len(masses)) / np.sqrt(masses)
    shape = pencil.without(shape, rigid)
    for _ in range(3):
        shape = _orthonormal(pencil, pencil.without(supported.deflection(pencil.mass @ shape), rigid))
    value = float(pencil.energies(shape)[0])
    if not value > 0:
        raise Unresolved("the lowest elastic mode is lost in rounding")
    return value


class _Slice:
    """The next `available` modes after those that are `known`, which lie within reach of one shift."""

    def __init__(self, pencil: Pencil, shift: float, known: Eigenpairs, available: int) -> None:
        self._pencil = pencil
        self._shift = shift
        self._known = known
        self._available = available
        self._factor = pencil.factor(-shift)

    def solve(self, wanted: int, dense: bool) -> Eigenpairs:
        """The known modes and the next `wanted`."""
        pencil = self._pencil
        block = min(wanted + _GUARDS, self._available)
        count = len(self._known.values) + wanted
        shapes = np.empty((pencil.size, 0))
        # Lanczos' method may see only one copy of a repeated mode. Each round looks past those it has.
        for _ in range(1 if dense else wanted + 1):
            more = self._dense(block) if dense else self._sparse(shapes, block)
            pairs = self._refined(np.c_[shapes, more], wanted)
            found = self._known.joined(pairs)
            if _none_skipped(pencil, found.values, count):
                return found.first(count)
            shapes = pairs.shapes[:, : wanted + _GUARDS]
            block = min(block, self._available - shapes.shape[1])
            if not block:
                break
        raise Unresolved("the count of eigenvalues does not match the modes that were found")

    def _dense(self, block: int) -> Array:
        """From the flexibility at the masses, which condenses the massless coordinates away."""
        known = self._known.shapes
        loads = mass_root(self._pencil)
        for _ in range(2):
            loads -= (self._pencil.mass @ known) @ (known.T @ loads)
        deflections = self._factor.solve(loads)
        weights = scipy.linalg.eigh(loads.T @ deflections, driver="evd")[1]
        return deflections @ weights[:, ::-1][:, :block]

    def _sparse(self, shapes: Array, block: int) -> Array:
        known = np.c_[self._known.shapes, shapes]
        try:
            return _lanczos(self._pencil, self._factor, -self._shift, known, block)
        except ArpackNoConvergence:
            # A crowded spectrum, as of a structure on an elastic bed, spreads out when seen from close by.
            shift = self._just_below_next()
            return _lanczos(self._pencil, self._pencil.factor(shift), shift, known, block)

    def _just_below_next(self) -> float:
        low = self._shift / _SLICE
        high = self._shift * _SLICE
        while high > low * (1 + CLUSTER):
            middle = low * (high / low) ** _OFF_CENTRE
            if self._pencil.most_below(middle) > len(self._known.values):
                high = middle
            else:
                low = middle
        return low * (1 - CLUSTER)

    def _refined(self, shapes: Array, wanted: int) -> Eigenpairs:
        """Subspace iteration on residuals, which are summed spring by spring and so escape K's rounding."""
        pencil = self._pencil
        for step in range(_REFINEMENTS):
            shapes = _orthonormal(pencil, pencil.without(shapes, self._known.shapes))
            pairs = _rayleigh_quotients(pencil, self._ritz(shapes) if step else shapes)
            errors, corrections = _residuals(pencil, self._factor, self._shift, pairs)
            if len(errors) >= wanted and np.all(errors[:wanted] <= _TOLERANCE):
                return pairs
            shapes = pairs.shapes - corrections
        raise Unresolved("the modes' residuals stay too large")

    def _ritz(self, shapes: Array) -> Array:
        """The best blends of orthonormal shapes. Inverting keeps the errors of the lowest small."""
        identity = np.eye(shapes.shape[1])
        shifted = shapes.T @ self._pencil.forces(shapes) + self._shift * identity
        return _orthonormal(self._pencil, shapes @ scipy.linalg.eigh(identity, shifted)[1][:, ::-1])


def _lanczos(pencil: Pencil, factor: Factor, shift: float, known: Array, count: int) -> Array:
    """The shapes nearest to `shift`, apart from the `known` ones. `factor` is that of K - shift M.

    ARPACK sees only the coordinates with mass, since errors in the others would grow unchecked.
    """
    heavy = pencil.heavy
    momenta = pencil.mass @ known
    # Some of ARPACK's tests are absolute, so it gets masses and eigenvalues of order 1.
    unit_mass = pencil.mass.diagonal().max()
    mass = pencil.mass[heavy][:, heavy] / unit_mass

    def deflection(loads: Array) -> Array:
        everywhere = np.zeros((pencil.size, *loads.shape[1:]))
        everywhere[heavy] = abs(shift) * unit_mass * loads
        result = factor.solve(everywhere - momenta @ (known.T @ everywhere))
        return result - known @ (momenta.T @ result)

    inverse = LinearOperator(mass.shape, lambda loads: deflection(loads)[heavy], dtype=float)
    start = np.random.default_rng(known.shape[1]).normal(size=len(heavy))
    ncv = min(max(3 * count, 30), len(heavy))  # the size of the Lanczos basis
    # Given the inverse, eigsh takes only the shape of its first argument.
    _, shapes = eigsh(
        inverse, count, mass, sigma=0, OPinv=inverse, v0=start, ncv=ncv, maxiter=_RESTARTS, tol=_TOLERANCE**2
    )
    shapes = deflection(mass @ shapes)
    return _rayleigh_quotients(
        pencil, shapes / np.sqrt(np.sum(shapes * (pencil.mass @ shapes), axis=0))
    ).shapes


def _orthonormal(pencil: Pencil, shapes: Array) -> Array:
    """Gram-Schmidt in M, through Cholesky's factor. Each shape loses its trace of those before it."""
    lower = np.linalg.cholesky(shapes.T @ (pencil.mass @ shapes))
    return scipy.linalg.solve_triangular(lower, shapes.T, lower=True, check_finite=False).T


def _rayleigh_quotients(pencil: Pencil, shapes: Array) -> Eigenpairs:
    values = pencil.energies(shapes)
    order = np.argsort(values, kind="stable")
    return Eigenpairs(values[order], shapes[:, order])


def _residuals(pencil: Pencil, factor: Factor, shift: float, pairs: Eigenpairs) -> tuple[Array, Array]:
    """A bound on each eigenvalue's relative error, and the deflection under each residual force.

    `factor` is that of K + shift M, in whose inverse the residual is measured.
    """
    residuals = pencil.forces(pairs.shapes) - (pencil.mass @ pairs.shapes) * pairs.values
    corrections = factor.solve(residuals)
    work = np.abs(np.sum(residuals * corrections, axis=0))
    return np.sqrt(work) * np.sqrt(pairs.values + shift) / np.abs(pairs.values), corrections


def _none_skipped(pencil: Pencil, values: Array, count: int) -> bool:
    """Whether the first `count` of the values are the pencil's lowest."""
    last = values[count - 1]
    beyond = values[values > last * (1 + CLUSTER)]
    cuts = [last + _OFF_CENTRE * (beyond[0] - last)] if len(beyond) else [last * (1 + _OFF_CENTRE)]
    # Further copies of the last eigenvalue, of which there may be thousands, need not be found.
    cuts.append(last * (1 - CLUSTER))
    return any(pencil.most_below(cut) == np.sum(values < cut) for cut in cuts)


def nearest(pencil: Pencil, value: float, count: int) -> Array:
    """The `count` eigenvalues nearest to a positive value, rising. Raises Unresolved unless they pass."""
    shift = value * (1 + _OFF_CENTRE * CLUSTER)  # never quite on a mode
    if not is_dense(pencil, count):
        try:
            return _interior(pencil, shift, count)
        except (Unresolved, ArpackError, np.linalg.LinAlgError):
            pass  # from the bottom up is slower, and can refine
    reach = min(pencil.most_below(shift) + count, pencil.rank)
    require_room(pencil, reach)
    values = lowest(pencil, reach).values
    return np.sort(values[np.argsort(np.abs(values - value), kind="stable")[:count]])


def _interior(pencil: Pencil, shift: float, count: int) -> Array:
    if pencil.most_below(-_OFF_CENTRE * shift):
        raise Unresolved("rounding in the stiffness matrix is larger than the eigenvalues")
    inverse = pencil.factor(shift)
    norm = pencil.factor(-shift, ROUNDING)
    shapes = np.empty((pencil.size, 0))
    for _ in range(count):
        shapes = _orthonormal(pencil, np.c_[shapes, _lanczos(pencil, inverse, shift, shapes, count)])
        pairs = _rayleigh_quotients(pencil, shapes)
        closest = np.argsort(np.abs(pairs.values - shift), kind="stable")[:count]
        if not np.all(_residuals(pencil, norm, shift, pairs)[0][closest] <= _TOLERANCE):
            raise Unresolved("the modes' residuals stay too large")
        distances = np.abs(pairs.values[closest] - shift)
        radius = distances[-1] - CLUSTER * shift
        if radius <= 0 or (
            pencil.most_below(shift + radius) - pencil.fewest_below(shift - radius)
            == np.sum(distances < radius)
        ):
            return np.sort(pairs.values[closest])
    raise Unresolved("the count of eigenvalues does not match the modes that were found")


def require_room(pencil: Pencil, count: int) -> None:
    if is_dense(pencil, count):
        size = 64.0 * pencil.size * pencil.rank
        require_memory(f"Finding all {pencil.rank} modes", size, "Ask for the lowest with count=.")
    else:
        require_memory(f"Finding {count} modes", 80.0 * pencil.size * count, "Give a smaller count.")
