"""The fully coupled equations in lanes: every cycle of the motion, and the damage that it does.

Damage is carried as y, the integral of phi^(q/p) from 1, so that dy/dt has no factor of phi. It is
negative, fails at 0, and stays smooth through the blow-up of a brittle law.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..compiler import inline, kernel
from ..linalg.dynamic_stiffness import Structure
from ..problem import Sweep
from ..simd.elementary import exp, larger, log, smaller, unit_phasor
from ..simd.lanes import WIDTH, Floats, Indices, Lanes, Rows, any_lane, nearest, pair, splat, sqrt, where
from ..simd.splines import curve

# A life's ending is the index of the spring that failed, or one of these.
RUNNING = -1
PAUSED = -2
RAN_OUT = -3
STUCK = -4

# A life's row holds displacements, velocities, y and the load's phase in turns, and then the rest of these,
# counted from its end.
PHASE, TIME, STEP, PEAK, PAUSE_TIME, PAUSE_DAMAGE, ENDING = range(-7, 0)
EXTRAS = 6

_STAGES = 12
# The tableau's rows after those of A, and its last column.
_SOLUTION_ROW, _FIFTH_ORDER_ERROR, _THIRD_ORDER_ERROR = range(_STAGES, _STAGES + 3)
_NODE_COLUMN = _STAGES
_FIRST_ACCURATE_STAGE = 5  # the earlier ones are of low order
_ORDER = 8
_LONGEST_STEP = 0.4  # in radians of the load; a longer one may miss a brief peak over the threshold
# The usual safety factor of a step-size controller, and its limits on the change from one step to the next.
_SAFETY = 0.85
_MIN_FACTOR = 0.2
_MAX_FACTOR = 4.0
# A failure is located to this share of rtol times the life, or times this many radians if that is less.
_FAILURE_SHARE = 1e-3
_FAILURE_RADIANS = 1e3
# The share of the remembered peak damage rate that is forgotten in each radian. Tuned.
_PEAK_DECAY = 0.2
# A step's error in strain may be this share of rtol, and its error in phase, in turns, rtol over this. Tuned.
_STRAIN_SHARE = 0.1
_PHASE_WEIGHT = 100.0


class Sparse(NamedTuple):
    """A matrix in compressed rows."""

    start: Indices
    column: Indices
    value: Floats


class CoupledProblem(NamedTuple):
    """What all lives share. By spring, dy/dt = coefficient ([e^2 - threshold phi^(-1/3)]+)^power."""

    structure: Structure
    fixed: Sparse  # minus the fixed stiffness and damping, side by side
    inverse_mass: Sparse
    damping: Floats
    softens: Floats
    softening: NDArray[np.int64]  # by spring: the curve of ln of the stiffness left, or -1
    splines: Floats
    omega: float  # the highest in the load
    sweep: Sweep  # of the fundamental
    order: Floats  # by line
    force: NDArray[Any]  # by line and unknown
    force_per_i_omega: NDArray[Any]
    force_per_omega_squared: NDArray[Any]
    offset: NDArray[Any]  # by line and spring; no columns if there is no support motion
    coefficient: Floats
    power: Floats
    threshold: Floats
    bend: Floats  # 1 + q/p: phi^bend = 1 + bend y
    kinked: bool  # whether a law has a sharp kink
    horizon: float  # the time at which a life runs out
    tableau: Floats  # rows of A, then B and the two error estimates; the last column is C


class Work(NamedTuple):
    """One thread's memory."""

    state: Rows
    trial: Rows
    slopes: Rows  # by stage, then state
    weights: Rows  # by spring: 1 / |y| at the start of the life, or 0 if it can't grow
    errors: Rows
    forces: Rows
    imposed: Rows  # by spring: the strain that the supports impose, and then its rate
    life: Rows  # the index of each lane's life, or -1


def run(problem: CoupledProblem, state: Floats, weights: Floats, rtol: float, stop: NDArray[Any]) -> None:
    """Advance each row of `state` until it ends or pauses. A pause changes none of its steps."""
    width = state.shape[1]
    springs = weights.shape[1]
    work = Work(
        state=Rows(width),
        trial=Rows(width),
        slopes=Rows(_STAGES * width),
        weights=Rows(springs),
        errors=Rows(width),
        forces=Rows(width),
        imposed=Rows(2 * springs),
        life=Rows(1),
    )
    _march(problem, work, state, weights, rtol, stop)


@kernel
def _march(
    problem: CoupledProblem, work: Work, state: Floats, weights: Floats, rtol: float, stop: NDArray[Any]
) -> None:
    count, width = state.shape
    work.life[0] = -1.0
    started = 0
    finished = 0
    while finished < count and not stop[0]:
        for lane in range(WIDTH):
            if work.life[0, lane] < 0 and started < count:
                for i in range(width):
                    work.state[i, lane] = state[started, i]
                for i in range(weights.shape[1]):
                    work.weights[i, lane] = weights[started, i]
                work.life[0, lane] = started
                started += 1
        ended = splat(0.0) > 0.0
        while not any_lane(ended) and not stop[0]:
            _advance(problem, work, width, rtol)
            ended = (work.life[0] >= 0.0) & ~(work.state[width + ENDING] == RUNNING)
        for lane in range(WIDTH):
            if work.life[0, lane] >= 0 and work.state[width + ENDING, lane] != RUNNING:
                for i in range(width):
                    state[int(work.life[0, lane]), i] = work.state[i, lane]
                work.life[0, lane] = -1.0
                finished += 1


@inline
def _strain(structure: Structure, table: Rows, first: int, spring: int) -> Lanes:
    """A spring's strain, or strain rate, from the displacements or velocities from row `first` on."""
    rows = structure.stiffness_rows
    total = splat(0.0)
    for entry in range(rows.start[spring], rows.start[spring + 1]):
        total += table[first + rows.dof[entry]] * rows.weight[entry]
    return total


@inline
def _log_damage(problem: CoupledProblem, spring: int, y: Lanes) -> Lanes:
    bend = problem.bend[spring]
    return smaller(0.0, y if bend == 0.0 else log(1.0 + bend * y) * (1.0 / bend))


@inline
def _row(matrix: Sparse, row: int, values: Rows) -> Lanes:
    total = splat(0.0)
    for entry in range(matrix.start[row], matrix.start[row + 1]):
        total += values[matrix.column[entry]] * matrix.value[entry]
    return total


@inline
def _load(problem: CoupledProblem, work: Work, time: Lanes, phase: Lanes) -> Lanes:
    """Fill in the forces and the imposed strains. Returns the fundamental omega."""
    first = problem.sweep.first
    last = problem.sweep.last
    springs = problem.offset.shape[1]
    omega = splat(first)
    if first != last:
        share = time * (1.0 / problem.sweep.duration)
        share = share - nearest(share - 0.5)
        if problem.sweep.logarithmic:
            omega = first * exp(share * np.log(last / first))
        else:
            omega = first + share * (last - first)
    for i in range(problem.force.shape[1]):
        work.forces[i] = _row(problem.fixed, i, work.trial)
    for i in range(2 * springs):
        work.imposed[i] = 0.0
    for line in range(len(problem.order)):
        rotation = unit_phasor(phase * problem.order[line])
        i_omega = pair(0.0, omega * problem.order[line])
        for i in range(problem.force.shape[1]):
            factor = i_omega * -problem.force_per_omega_squared[line, i] + problem.force_per_i_omega[line, i]
            force = factor * i_omega + problem.force[line, i]
            work.forces[i] += (rotation * force).real
        for i in range(springs):
            work.imposed[i] += (rotation * problem.offset[line, i]).real
            work.imposed[springs + i] += (rotation * i_omega * problem.offset[line, i]).real
    return omega


@inline
def _slopes(problem: CoupledProblem, work: Work, time: Lanes, first: int) -> None:
    """The equations of motion and of damage at `work.trial`."""
    structure = problem.structure
    trial = work.trial
    out = work.slopes
    dofs = problem.force.shape[1]
    springs = len(problem.power)
    rows = structure.stiffness_rows
    first_y = 2 * dofs
    phase_row = first_y + springs
    omega = _load(problem, work, time, trial[phase_row])
    out[first + phase_row] = omega * (0.5 / np.pi)
    for i in range(springs):
        x = _log_damage(problem, i, trial[first_y + i])
        stiffness_share = 1.0 - problem.softens[i] * exp(x)
        if problem.softening[i] >= 0:
            logit = larger(x, -1e6) - log(larger(stiffness_share, 1e-13))
            log_share, _ = curve(problem.splines, problem.softening[i], logit)
            stiffness_share = exp(log_share)
        strain = _strain(structure, trial, 0, i) + work.imposed[i]
        tension = structure.stiffness[i] * stiffness_share * strain
        tension += problem.damping[i] * (_strain(structure, trial, dofs, i) + work.imposed[springs + i])
        for entry in range(rows.start[i], rows.start[i + 1]):
            work.forces[rows.dof[entry]] -= tension * rows.weight[entry]
        drive = strain * strain
        if problem.threshold[i] > 0.0:
            drive = larger(0.0, drive - problem.threshold[i] * exp(x * (-1 / 3)))
        if problem.power[i] != 1.0:
            drive = where(drive > 0.0, exp(problem.power[i] * log(drive)), 0.0)
        out[first + first_y + i] = where(work.weights[i] > 0.0, problem.coefficient[i] * drive, 0.0)
    for i in range(dofs):
        out[first + i] = trial[dofs + i]
        out[first + dofs + i] = _row(problem.inverse_mass, i, work.forces)


@inline
def _combine(problem: CoupledProblem, work: Work, row: int, size: int, i: int) -> Lanes:
    """The slopes of state `i`, weighted by one row of the tableau."""
    total = splat(0.0)
    for j in range(min(row, _STAGES)):
        total += problem.tableau[row, j] * work.slopes[j * size + i]
    return total


@inline
def _advance(problem: CoupledProblem, work: Work, width: int, rtol: float) -> None:
    """Try one step of Dormand and Prince's 8(5,3) method."""
    state = work.state
    size = width - EXTRAS
    time = state[width + TIME]
    h = smaller(state[width + STEP], problem.horizon - time)
    for stage in range(_SOLUTION_ROW + 1):
        for i in range(size):
            work.trial[i] = state[i] + h * _combine(problem, work, stage, size, i)
        if stage < _STAGES:
            _slopes(problem, work, time + h * problem.tableau[stage, _NODE_COLUMN], stage * size)
    error, peak = _error(problem, work, size, h, time + h, state[width + PEAK], rtol)

    # A step that breaks a spring is cut back, until it is too short to matter.
    share, broken, most_damage = _first_failure(problem, work)
    breaks = share <= 1.0
    negligible = _FAILURE_SHARE * rtol * smaller(time, _FAILURE_RADIANS / problem.omega) + 1e-15 * time
    accept = (breaks & (h <= negligible)) | (~breaks & (error <= 1.0))
    factor = smaller(_MAX_FACTOR, larger(_MIN_FACTOR, _SAFETY * exp(log(error) * (-1.0 / _ORDER))))
    factor = where(error < 1e100, factor, _MIN_FACTOR)
    factor = where(breaks, smaller(larger(0.9 * share, 0.1), 0.9), factor)  # to end just short of the failure

    taken = where(accept, h * smaller(share, 1.0), 0.0)
    for i in range(size):
        state[i] = where(accept, work.trial[i], state[i])
    state[width + TIME] = time + taken
    state[width + PHASE] -= nearest(state[width + PHASE])
    state[width + STEP] = smaller(h * factor, _LONGEST_STEP / problem.omega)
    state[width + PEAK] = where(accept, peak, state[width + PEAK])
    pauses = (time + taken >= state[width + PAUSE_TIME]) | (most_damage >= state[width + PAUSE_DAMAGE])
    ending = where(h >= problem.horizon - time, RAN_OUT, where(pauses, PAUSED, RUNNING))
    if_rejected = where(h * problem.omega > 1e-100, RUNNING, STUCK)
    state[width + ENDING] = where(accept, where(breaks, broken, ending), if_rejected)


@inline
def _first_failure(problem: CoupledProblem, work: Work) -> tuple[Lanes, Lanes, Lanes]:
    """The share of the step at which a spring first fails (2 if none does), which, and the largest ln phi."""
    first_y = 2 * problem.force.shape[1]
    share = splat(2.0)
    broken = splat(RUNNING)
    most_damage = splat(-np.inf)
    for i in range(len(problem.power)):
        before = work.state[first_y + i]
        after = work.trial[first_y + i]
        crossing = where(after >= 0.0, before / (before - after), 2.0)
        broken = where(crossing < share, i, broken)
        share = smaller(crossing, share)
        if problem.coefficient[i] > 0.0:
            most_damage = larger(most_damage, _log_damage(problem, i, after))
    return share, broken, most_damage


@inline
def _envelope(structure: Structure, table: Rows, dofs: int, spring: int, radian_time: float) -> Lanes:
    """|e| + |e'| / omega: the size of a spring's strain at any phase of its cycle."""
    strain = abs(_strain(structure, table, 0, spring))
    return strain + radian_time * abs(_strain(structure, table, dofs, spring))


@inline
def _error(
    problem: CoupledProblem, work: Work, size: int, h: Lanes, age: Lanes, peak: Lanes, rtol: float
) -> tuple[Lanes, Lanes]:
    """The error over its allowance, and the recent peak rate at which any spring uses up its life.

    The error in strain is relative to its largest amplitude, and that in damage to what a cycle adds, or
    the life so far if that is shorter.
    """
    structure = problem.structure
    dofs = problem.force.shape[1]
    radian_time = 1.0 / problem.omega
    for i in range(size):
        fifth = _combine(problem, work, _FIFTH_ORDER_ERROR, size, i)
        third = _combine(problem, work, _THIRD_ORDER_ERROR, size, i)
        work.errors[i] = h * fifth * abs(fifth) / (sqrt(fifth * fifth + 0.01 * third * third) + 1e-300)
        if problem.kinked and i >= 2 * dofs:  # that extrapolation to eighth order needs a smooth law
            work.errors[i] = h * fifth
    peak = peak * (1.0 - _PEAK_DECAY * problem.omega * h)
    amplitude = splat(0.0)
    strain_error = splat(0.0)
    damage_error = splat(0.0)
    for i in range(len(problem.power)):
        if problem.coefficient[i] > 0.0:
            envelope = _envelope(structure, work.trial, dofs, i, radian_time)
            amplitude = larger(amplitude, envelope + abs(work.imposed[i]))
        strain_error = larger(strain_error, _envelope(structure, work.errors, dofs, i, radian_time))
        damage_error = larger(damage_error, work.weights[i] * abs(work.errors[2 * dofs + i]))
        for stage in range(_FIRST_ACCURATE_STAGE, _STAGES):
            peak = larger(peak, work.weights[i] * work.slopes[stage * size + 2 * dofs + i])
    added = smaller(smaller(0.5 * radian_time, age) * peak, 1.0)
    error = larger(damage_error / (added + 1e-300), strain_error / (_STRAIN_SHARE * amplitude + 1e-300))
    phase_error = _PHASE_WEIGHT * abs(work.errors[size + EXTRAS + PHASE])
    return larger(phase_error, error) * (1.0 / rtol), peak
