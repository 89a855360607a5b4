"""A thread's solver, and what it calls from the kernel for lanes that it doesn't solve side by side."""

import ctypes
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import cached_property

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import splu

from ..compiler import kernel
from ..simd.lanes import WIDTH, ComplexRows, Rows
from .determinant import log_determinant
from .dynamic_stiffness import Structure, symmetric
from .factorisation import VANISHING, Solver, factor_and_solve, solve
from .sparsity import factorisation_cost

# Up to this many unknowns, a pivoted solve is dense. Tuned.
_DENSE_UP_TO = 60
# A few lives of a structure whose factor takes this much work are quicker one at a time, with the same bits.
ONE_BY_ONE_FROM = 2e6
_FEW_LIVES = 4
# Pivots may grow until rounding reaches this share of rtol, and in any case by this factor.
_ROUNDING_SHARE = 1e-3
_LEAST_GROWTH_LIMIT = 1e3


@contextmanager
def open_solver(structure: Structure, rtol: float, lives: int, width: int = WIDTH) -> Iterator[Solver]:
    """Yield a solver for `lives` lives. An exception in a call from the kernel is raised on leaving."""
    size = len(structure.diagonal_damping)
    errors: list[BaseException] = []
    one_by_one = (
        width > 1 and lives <= _FEW_LIVES and factorisation_cost(structure.pattern) >= ONE_BY_ONE_FROM
    )

    def run() -> None:
        try:
            fallback(solver)
        except BaseException as error:  # it can't pass through compiled code
            errors.append(error)

    callback = ctypes.CFUNCTYPE(None)(run)
    solver = Solver(
        springs=ComplexRows(len(structure.stiffness), width),
        factor=ComplexRows(0 if one_by_one else len(structure.mass), width),
        scratch=ComplexRows(size, width),
        force=ComplexRows(size, width),
        motion=ComplexRows(size, width),
        determinant=ComplexRows(1, width),
        omega=Rows(1, width),
        occupied=Rows(1, width),
        unstable=Rows(1, width),
        growth_limit=max(_LEAST_GROWTH_LIMIT, _ROUNDING_SHARE * rtol / float(np.finfo(float).eps)),
        fallback=ctypes.cast(callback, ctypes.c_void_p).value or 0,
        one_by_one=one_by_one,
    )
    with ExitStack() as stack:
        fallback: Callable[[Solver], None] = _Pivoted(structure)
        if one_by_one:
            scalar = [
                stack.enter_context(open_solver(structure, rtol, lives=1, width=1)) for _ in range(lives)
            ]
            fallback = _OneByOne(structure, scalar)
        yield solver
    # The callback is part of a reference cycle, which would hold these.
    solver = None  # type: ignore[assignment]
    fallback = None  # type: ignore[assignment]
    if errors:
        raise errors[0]


@kernel
def _solve_one(structure: Structure, solver: Solver, changed: bool) -> None:
    if changed:
        factor_and_solve(structure, solver)
        solver.determinant[0] = log_determinant(structure, solver)
    else:
        solve(structure.pattern, solver)


class _OneByOne:
    """The same arithmetic as in lanes, on each life's own factor."""

    def __init__(self, structure: Structure, solvers: list[Solver]) -> None:
        self.structure = structure
        self.solvers = solvers

    def __call__(self, solver: Solver) -> None:
        for lane in np.flatnonzero(solver.unstable[0]):
            one = self.solvers[lane]
            pairs = [
                (one.springs, solver.springs),
                (one.omega, solver.omega),
                (one.occupied, solver.occupied),
            ]
            changed = not all(np.array_equal(own.array[:, 0], given.array[:, lane]) for own, given in pairs)
            for own, given in [*pairs, (one.force, solver.force)]:
                own.array[:, 0] = given.array[:, lane]
            _solve_one(self.structure, one, changed)
            solver.motion.array[:, lane] = one.motion.array[:, 0]
            solver.determinant.array[:, lane] = one.determinant.array[:, 0]


class _Pivoted:
    """LAPACK or SuperLU, for lanes whose unpivoted factor broke down."""

    def __init__(self, structure: Structure) -> None:
        self.structure = structure
        self.size = len(structure.diagonal_damping)

    @cached_property
    def terms(self) -> sp.csr_array:
        s = self.structure
        return sp.csr_array((s.term_weight, s.term_spring, s.term_start), (len(s.mass), len(s.stiffness)))

    @cached_property
    def entries(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The slot, row and column of each entry of Z, in both triangles."""
        numbered = np.where(self.structure.is_fill, 0, np.arange(len(self.structure.mass)) + 1)
        slots = symmetric(self.structure, numbered)  # numbered from 1, since zeros are dropped
        return slots.data - 1, slots.row, slots.col

    def __call__(self, solver: Solver) -> None:
        size = self.size
        lanes = np.flatnonzero(solver.unstable[0])
        s = self.structure
        omega = solver.omega[0, lanes]
        z = self.terms @ solver.springs[:, lanes] + s.fixed_stiffness[:, None]
        z += np.outer(s.fixed_damping, 1j * omega) - np.outer(s.mass, omega**2)
        z[:size] += 1j * VANISHING * (s.diagonal_stiffness[:, None] + np.abs(z[:size]))
        slot, row, column = self.entries
        force = solver.force[:, lanes].T
        motion = np.full((len(lanes), size), np.nan, complex)
        # A lane that can't be solved stays NaN, which rejects its step and no other lane's.
        for k in np.flatnonzero(np.isfinite(z).all(axis=0)):
            try:
                if size <= _DENSE_UP_TO:
                    matrix = np.zeros((size, size), complex)
                    matrix[row, column] = z[slot, k]
                    motion[k] = np.linalg.solve(matrix, force[k])
                else:
                    motion[k] = splu(sp.csc_array((z[slot, k], (row, column)))).solve(force[k])
            except (np.linalg.LinAlgError, RuntimeError):
                continue
        solver.motion[:, lanes] = motion.T
