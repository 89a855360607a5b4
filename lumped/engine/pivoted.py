"""The fallback for lanes whose unpivoted factor broke down: LAPACK or SuperLU, called from the kernel."""

import ctypes
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import splu

from .lanes import ComplexRows, Rows
from .steady import VANISHING, Solver
from .structure import Structure

_DENSE_UP_TO = 60


@contextmanager
def open_solver(structure: Structure, rtol: float) -> Iterator[Solver]:
    """A thread's solver. An exception in its fallback is raised on leaving."""
    fallback = _Fallback(structure)
    callback = ctypes.CFUNCTYPE(None)(fallback.run)
    size = fallback.size
    fallback.solver = Solver(
        springs=ComplexRows(len(structure.stiffness)),
        factor=ComplexRows(len(structure.mass)),
        scratch=ComplexRows(size),
        force=ComplexRows(size),
        motion=ComplexRows(size),
        omega=Rows(1),
        wanted=Rows(1),
        unstable=Rows(1),
        growth_limit=max(1e3, 1e-3 * rtol / float(np.finfo(float).eps)),
        pivoted=ctypes.cast(callback, ctypes.c_void_p).value or 0,
    )
    yield fallback.solver
    del fallback.solver  # the callback is part of a cycle, which would hold on to the memory
    if fallback.error is not None:
        raise fallback.error


class _Fallback:
    solver: Solver
    error: BaseException | None = None

    def __init__(self, structure: Structure) -> None:
        self.structure, self.size = structure, len(structure.diagonal_damping)

    @cached_property
    def terms(self) -> sp.csr_array:
        s = self.structure
        return sp.csr_array((s.term_weight, s.term_spring, s.term_start), (len(s.mass), len(s.stiffness)))

    @cached_property
    def entries(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The slot, row and column of each entry of Z, in both triangles."""
        pattern, size = self.structure.pattern, self.size
        every = np.arange(size)
        row, column = pattern.slot_row, np.r_[every, np.repeat(every, np.diff(pattern.column_start))]
        slot = np.arange(len(row))
        return np.r_[slot, slot[size:]], np.r_[row, column[size:]], np.r_[column, row[size:]]

    def run(self) -> None:
        try:
            self._solve()
        except BaseException as error:  # it can't pass through compiled code
            self.error = error

    def _solve(self) -> None:
        solver, size = self.solver, self.size
        lanes = np.flatnonzero(solver.unstable[0])
        s, omega = self.structure, solver.omega[0, lanes]
        z = self.terms @ solver.springs[:, lanes] + s.fixed_stiffness[:, None]
        z += np.outer(s.fixed_damping, 1j * omega) - np.outer(s.mass, omega**2)
        z[:size] += 1j * VANISHING * (s.diagonal_stiffness[:, None] + np.abs(z[:size]))
        slot, row, column = self.entries
        force, motion = solver.force[:, lanes].T, np.full((len(lanes), size), np.nan, complex)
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
