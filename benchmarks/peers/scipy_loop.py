"""`solve_ivp` on one life after another, with an event at failure."""

from collections.abc import Callable

import numpy as np
import scipy.sparse as sp
from scipy.integrate import solve_ivp
from scipy.linalg.lapack import zgbsv, zgesv
from scipy.sparse.linalg import splu

from benchmarks.peers.problem import Problem, Solver

Response = Callable[[np.ndarray], np.ndarray]  # from the entries of Z to U


def dense(problem: Problem) -> Response:
    pattern = problem.intact.tocoo()
    z = np.zeros(pattern.shape, complex, order="F")

    def response(entries: np.ndarray) -> np.ndarray:
        z[pattern.row, pattern.col] = entries
        return zgesv(z, problem.force)[2]

    return response


def banded(problem: Problem) -> Response:
    pattern = problem.intact.tocoo()
    width = int(np.max(pattern.row - pattern.col))
    rows = 2 * width + pattern.row - pattern.col
    z = np.zeros((3 * width + 1, pattern.shape[0]), complex, order="F")

    def response(entries: np.ndarray) -> np.ndarray:
        z[rows, pattern.col] = entries
        return zgbsv(width, width, z, problem.force)[2]

    return response


def superlu(problem: Problem) -> Response:
    """The fill-reducing order is found once."""
    z, options = problem.intact, {"diag_pivot_thresh": 0.01, "options": {"SymmetricMode": True}}
    place = splu(z, permc_spec="MMD_AT_PLUS_A", **options).perm_c
    order = np.argsort(place)
    source = sp.csc_array((np.arange(z.nnz), z.indices, z.indptr))[order][:, order].sorted_indices()

    def response(entries: np.ndarray) -> np.ndarray:
        ordered = sp.csc_array((entries[source.data], source.indices, source.indptr))
        return splu(ordered, permc_spec="NATURAL", panel_size=2, **options).solve(problem.force[order])[place]

    return response


def build(problem: Problem, tolerance: float, *, arc: bool, solve: str, method: str) -> Solver:
    response = {"dense": dense, "banded": banded, "superlu": superlu}[solve](problem)
    b, wear, n = problem.b, problem.wear, len(problem.stiffness)
    if n < 20:  # a sparse product costs more to call than a small dense one to do
        b, wear = b.toarray().astype(complex), wear.toarray()

    def in_time(_: float, x: np.ndarray) -> np.ndarray:
        phi = np.exp(np.minimum(x, 1))  # a trial step can overshoot far
        return np.abs(b @ response(problem.intact.data - wear @ phi)) ** 2

    def in_arc(s: float, y: np.ndarray) -> np.ndarray:
        v = in_time(s, y[:n])
        return np.concatenate((v, [1.0])) / np.sqrt(v @ v)

    def broken(_: float, y: np.ndarray) -> float:
        return y[:n].max()

    broken.terminal = True
    options = {"method": method, "events": broken, "rtol": tolerance, "atol": tolerance}

    def life(x: np.ndarray) -> tuple[float, int]:
        if arc:
            y = solve_ivp(in_arc, (0, 1e9), np.append(x, 0), first_step=3.0, **options).y[:, -1]
            return y[n], y[:n].argmax()
        path = solve_ivp(in_time, (0, 1e9), x, first_step=3.0, **options)
        return path.t[-1], path.y[:, -1].argmax()

    def lives(phi0: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        times, springs = zip(*map(life, np.log(phi0)), strict=True)
        return np.array(times) * problem.time_unit, np.array(springs)

    return lives
