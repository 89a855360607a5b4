"""Run a batch of lives to their ends. Each lane takes its own steps, and is refilled when it is done."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..compiler import inline, kernel
from ..linalg.factorisation import Solver
from ..linalg.solver_setup import open_solver
from ..problem import LoadWorkspace, Problem, new_load_workspace
from ..rates.vector_field import apply_force
from ..simd.elementary import exp, larger, log, smaller
from ..simd.lanes import WIDTH, Floats, Rows, any_lane, splat, where
from .composite_risk import observe_composite
from .harmonic_risk import REPORTED, RiskMonitor, keep, new_risk_monitor, observe
from .runge_kutta import (
    ORDER,
    STAGES,
    RungeKuttaWorkspace,
    attempt,
    distance_left,
    estimate_error,
    new_runge_kutta_workspace,
    plan_step,
)

# A life's ending is the index of the state that reached its bound, or one of these.
_RUNNING = -1
ARRESTED = -2
STUCK = -3
HANDED_OVER = -4

# Damage that has slowed to this margin over the threshold, and is still slowing, has arrested.
_ARREST_MARGIN = 1e-6
_MARGIN_NOISE = 1e-14
_FIRST_STEP = 3.0
# Where rates don't depend on phi, steps come out near this share of the distance that is left.
_FIRST_SHARE = 0.27
# A spring that wakes only within so short a step changes nothing.
_BLIND_STEP = 1e-3
# A sweep does most of its damage in short steps. Only a resonance without damping is narrower than this one.
_BLIND_STEP_OF_SWEEP = 1e-9
_SHORTEST_STEP = 1e-15
_MOST_ATTEMPTS = 100_000
# The error allowed in one step, over rtol.
_STEP_SHARE = 0.25

# The rows of the table that keeps each lane's books.
_LIFE, _STEP_LENGTH, _MARGIN, _ATTEMPTS, _ENDING, _ACCEPTED, _IDEAL = range(7)


class Batch(NamedTuple):
    """Lives by row."""

    state: Floats  # ln phi, time and arc length: at the start going in, and at the end coming out
    limit: Floats  # the time and the arc length at which to stop
    ending: NDArray[np.int64]
    steps: NDArray[np.int64]
    report: Floats  # see `risk`
    squared: Floats  # squared strain amplitudes at the end, if it has columns
    rates: Floats  # likewise d(ln phi)/dt
    trace: Floats  # the state at the start and after each step, for as many as there is room


class Work(NamedTuple):
    solver: Solver
    workspace: LoadWorkspace
    rk: RungeKuttaWorkspace
    monitor: RiskMonitor
    control: Rows


def run(
    problem: Problem,
    state: Floats,
    limit: Floats,
    rtol: float,
    stop: NDArray[Any],
    *,
    trace: int = 0,
    strains: bool = False,
    lag_limit: float = np.inf,
) -> Batch:
    """Advance `state` in place. Setting `stop[0]` from another thread abandons the batch.

    A life is handed over just before the correction to its steady state passes `lag_limit`.
    """
    count, size = state.shape
    batch = Batch(
        state,
        limit,
        np.full(count, STUCK, np.int64),
        np.zeros(count, np.int64),
        np.zeros((count, REPORTED)),
        np.empty((count, size - 2 if strains else 0)),
        np.empty((count, size - 2 if strains else 0)),
        np.empty((count, trace, size)),
    )
    # Long steps err by more than their estimates say, so loose tolerances get a smaller share.
    tol = _STEP_SHARE * rtol * min(1.0, (1e-6 / rtol) ** 0.25)
    if problem.clock:  # a sweep may add only a thousandth to ln phi, and that must be accurate too
        tol = max(1e-2 * tol, 1e-14)
    with open_solver(problem.structure, rtol, count) as solver:
        _march(
            problem,
            Work(
                solver,
                new_load_workspace(problem),
                new_runge_kutta_workspace(size - 2),
                new_risk_monitor(problem),
                Rows(7),
            ),
            batch,
            tol,
            lag_limit,
            stop,
        )
    return batch


@kernel
def _march(
    problem: Problem, work: Work, batch: Batch, tol: float, lag_limit: float, stop: NDArray[Any]
) -> None:
    count, size = batch.state.shape
    solver, _, rk, _, control = work
    apply_force(problem, solver)
    started = finished = 0
    while finished < count and not stop[0]:
        if started < count and any_lane(solver.wanted[0] == 0.0):
            for lane in range(WIDTH):
                if solver.wanted[0, lane] == 0.0 and started < count:
                    _begin(rk, control, batch, lane, started)
                    solver.wanted[0, lane] = 1.0
                    started += 1
        _advance(problem, work, size, tol, lag_limit)
        if batch.trace.shape[1] or any_lane((solver.wanted[0] > 0.0) & ~(control[_ENDING] == _RUNNING)):
            for lane in range(WIDTH):
                if solver.wanted[0, lane] > 0.0 and _report(work, batch, lane):
                    solver.wanted[0, lane] = 0.0
                    finished += 1


@inline
def _begin(rk: RungeKuttaWorkspace, control: Rows, batch: Batch, lane: int, life: int) -> None:
    """Load a life. Its first step has no length, and only finds the starting tangent."""
    size = batch.state.shape[1]
    for i in range(size):
        rk.state[i, lane] = batch.state[life, i]
        rk.tangent[i, lane] = 0.0
    for i in range(2):
        rk.bound[size - 2 + i, lane] = batch.limit[life, i]
    control[_LIFE, lane] = life
    control[_STEP_LENGTH, lane] = control[_ATTEMPTS, lane] = control[_MARGIN, lane] = control[
        _ACCEPTED, lane
    ] = 0.0


@inline
def _advance(problem: Problem, work: Work, size: int, tol: float, lag_limit: float) -> None:
    """Try a step, keep it where it is good, choose the next, and note which lives have ended."""
    solver, workspace, rk, monitor, control = work
    fresh = control[_ATTEMPTS] == 0.0
    h, length = plan_step(rk, size, control[_STEP_LENGTH] * solver.wanted[0])
    margin, growing, resolution_error = attempt(problem, solver, workspace, rk, size, h)
    error, overshoot = estimate_error(rk, size, h, problem)
    # Just over the threshold, rounding in the margin is all that is left of the error.
    error = error * tol / (tol + _MARGIN_NOISE / larger(margin, _MARGIN_NOISE))
    blind_step = _BLIND_STEP_OF_SWEEP if problem.clock else _BLIND_STEP
    error = larger(
        where(length > blind_step, tol * resolution_error * resolution_error * resolution_error, 0.0), error
    )

    # The spring that was aimed at isn't always the first to cross, so no state may pass its bound.
    clean = growing & (overshoot <= 1e-3 * tol) & (error < 1e100)
    if problem.omega:
        lag = observe(problem, solver, workspace, rk, monitor, size, margin, fresh)
    else:
        observe_composite(problem, problem.composite, solver, workspace, rk, monitor, size, margin, fresh)
        lag = splat(0.0)
    clean = clean & ((lag <= lag_limit) | (length < 1e-9))
    accept = fresh | (clean & (error <= tol))
    keep(monitor, accept)
    rk.phase[0] = where(accept, rk.phase[1], rk.phase[0])
    # Where the ideal step has been shrinking, it will go on doing so. A linear law's always does.
    ideal = length * exp(log(error * (1.0 / tol)) * (-1.0 / ORDER))
    trend = where(
        control[_ACCEPTED] > 1.0, ideal / control[_IDEAL], 0.5 if problem.growth.linear > 0.0 else 1.0
    )
    trend = where(accept, larger(0.5, smaller(trend, 1.0)), 1.0)
    control[_IDEAL] = where(accept, ideal, control[_IDEAL])
    change = smaller(5.0, larger(0.2, 0.85 * trend * ideal / length))
    change = where(clean, change, smaller(change, 0.5))
    control[_STEP_LENGTH] = where(fresh, _FIRST_STEP, length * change)
    if problem.growth.linear > 0.0 and any_lane(fresh):
        control[_STEP_LENGTH] = where(fresh, _FIRST_SHARE * distance_left(rk, size), control[_STEP_LENGTH])
    last = (STAGES - 1) * size
    for i in range(size):
        rk.state[i] = where(accept & ~fresh, rk.trial[i], rk.state[i])
        rk.tangent[i] = where(accept, rk.tangent[last + i], rk.tangent[i])

    slowing = (margin < _ARREST_MARGIN) & (margin <= larger(control[_MARGIN], 10 * _MARGIN_NOISE))
    stuck = (~accept & ~(control[_STEP_LENGTH] > _SHORTEST_STEP)) | (control[_ATTEMPTS] > _MOST_ATTEMPTS)
    ending = where(
        accept, rk.lead[0], where(stuck, where(~growing & (error < np.inf), ARRESTED, STUCK), _RUNNING)
    )
    ending = where(accept & slowing & (ending == _RUNNING), ARRESTED, ending)
    ending = where(accept & (lag > 0.5 * lag_limit) & (ending == _RUNNING), HANDED_OVER, ending)
    # A rate that is NaN at the start makes every later stage look like one with no springs left.
    sound = (rk.tangent[size - 1] < np.inf) & (~fresh | (rk.trial[size - 1] < np.inf))
    control[_ENDING] = where(sound, ending, STUCK)
    control[_MARGIN] = where(accept, margin, control[_MARGIN])
    control[_ACCEPTED] += where(accept, 1.0, 0.0)
    control[_ATTEMPTS] += 1.0


@inline
def _report(work: Work, batch: Batch, lane: int) -> bool:
    """Copy out what is wanted of a lane. Returns whether its life has ended."""
    _, _, rk, monitor, control = work
    life = int(control[_LIFE, lane])
    ending = int(control[_ENDING, lane])
    size = batch.state.shape[1]
    steps = int(control[_ACCEPTED, lane])
    if steps <= batch.trace.shape[1]:
        for i in range(size):
            batch.trace[life, steps - 1, i] = rk.state[i, lane]
    if ending == _RUNNING:
        return False
    batch.ending[life] = ending
    batch.steps[life] = steps
    for i in range(size):
        batch.state[life, i] = rk.bound[i, lane] if i == ending else rk.state[i, lane]
    for i in range(REPORTED):
        batch.report[life, i] = monitor.kept[i, lane]
    for i in range(batch.squared.shape[1]):
        batch.squared[life, i] = rk.squared[i, lane]
        batch.rates[life, i] = rk.tangent[i, lane] / rk.tangent[size - 2, lane]
    return True
