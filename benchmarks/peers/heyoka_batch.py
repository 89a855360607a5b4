"""heyoka's Taylor method in batch mode, in arc length, on the chain recurrence.

A terminal event would return to Python once for every life. Here a lane stops by itself after the step in
which a spring fails, so a batch is one call. A second call steps back along that spring's x to the failure.
"""

import heyoka as hy
import numpy as np

from benchmarks.peers.problem import Problem, Solver

hy.llvm_state.set_diskcache_enabled(False)  # so that the compile time is a first run's


def build(problem: Problem, tolerance: float, *, vectors: int, compact: bool = False) -> Solver:
    n, width = len(problem.stiffness), vectors * hy.recommended_simd_size()
    *x, time = hy.make_vars(*(f"x{i}" for i in range(n)), "time")
    squares, scale = problem.chain(hy.exp(value) for value in x)
    v = [hy.expression(square) for square in squares]
    # Weights of 1 give arc length, and a single 1 makes that spring's x the independent variable.
    weights, limit = [hy.par[i] for i in range(n)], hy.par[n]
    running = hy.logical_and([hy.lt(value, limit) for value in x])
    length = hy.sum([w * rate**2 for w, rate in zip(weights, v, strict=True)])
    pace = hy.select(running, length**-0.5, hy.expression(0.0))
    system = [(value, rate * pace) for value, rate in zip([*x, time], [*v, scale], strict=True)]
    taylor = hy.taylor_adaptive_batch(
        system, np.zeros((n + 1, width)), tol=tolerance, compact_mode=compact, fast_math=True
    )
    state, pars, advance = taylor.state, taylor.pars, taylor.propagate_for

    def batches(rows: np.ndarray) -> np.ndarray:
        """(life, column) as (batch, column, lane), with lives repeated to fill the last batch."""
        return np.resize(rows, (-(-len(rows) // width), width, rows.shape[1])).transpose(0, 2, 1).copy()

    def unbatched(y: np.ndarray, count: int) -> np.ndarray:
        return y.transpose(0, 2, 1).reshape(-1, n + 1)[:count]

    def overshoot(start: np.ndarray) -> np.ndarray:
        y = batches(start)
        pars[:n], pars[n] = 1, 0
        for batch in y:
            state[:] = batch
            advance(1e4)
            batch[:] = state
        return unbatched(y, len(start))

    def land(start: np.ndarray) -> np.ndarray:
        y, leader = batches(start), start[:, :n].argmax(axis=1)
        settings = batches(np.column_stack([np.eye(n), np.full(n, np.inf)])[leader])
        for batch, setting, back in zip(y, settings, (-y[:, :n].max(axis=1)).tolist(), strict=True):
            state[:], pars[:] = batch, setting
            advance(back)
            batch[:] = state
        return unbatched(y, len(start))

    def lives(phi0: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        y = land(overshoot(np.column_stack([np.log(phi0), np.zeros(len(phi0))])))
        while (late := y[:, :n].max(axis=1) > 1e-9).any():  # another spring had crossed before the leader
            y[late] = land(y[late])
        return y[:, n] * problem.time_unit, y[:, :n].argmax(axis=1)

    return lives
