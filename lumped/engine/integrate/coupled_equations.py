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

# other endings are the spring that failed
RUNNING = -1
PAUSED = -2
RAN_OUT = -3
STUCK = -4

# A life's row holds displacements, velocities, y and the load's phase in turns, and then the rest of these,
# counted from its end.
PHASE, TIME, STEP, PEAK, PAUSE_TIME, PAUSE_DAMAGE, ENDING = range(-7, 0)
EXTRAS = 6

_STAGES = 12
_LONGEST_STEP = 0.4  # in radians of the load; a longer one may miss a brief peak over the threshold


class Sparse(NamedTuple):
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
    kinked: bool
    horizon: float
    tableau: Floats  # rows of A, then B and the two error estimates; the last column is C


class Work(NamedTuple):
    state: Rows
    trial: Rows
    slopes: Rows  # by stage, then state
    weights: Rows  # by spring: 1 / |y| at the start of the life, or 0 if it can't grow
    errors: Rows
    forces: Rows
    imposed: Rows  # by spring: the strain that the supports impose, and then its rate
    life: Rows


def run(motion: CoupledProblem, state: Floats, weights: Floats, rtol: float, stop: NDArray[Any]) -> None:
    """Advance each row of `state` until it ends or pauses. A pause changes none of its steps."""
    width = state.shape[1]
    work = Work(
        *map(Rows, (width, width, _STAGES * width, weights.shape[1], width, width, 2 * weights.shape[1], 1))
    )
    _march(motion, work, state, weights, rtol, stop)


@kernel
def _march(
    motion: CoupledProblem, work: Work, state: Floats, weights: Floats, rtol: float, stop: NDArray[Any]
) -> None:
    count, width = state.shape
    work.life[0] = -1.0
    started = finished = 0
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
            _advance(motion, work, width, rtol)
            ended = (work.life[0] >= 0.0) & ~(work.state[width + ENDING] == RUNNING)
        for lane in range(WIDTH):
            if work.life[0, lane] >= 0 and work.state[width + ENDING, lane] != RUNNING:
                for i in range(width):
                    state[int(work.life[0, lane]), i] = work.state[i, lane]
                work.life[0, lane] = -1.0
                finished += 1


@inline
def _strain(structure: Structure, table: Rows, first: int, spring: int) -> Lanes:
    total = splat(0.0)
    for entry in range(structure.stiffness_rows.start[spring], structure.stiffness_rows.start[spring + 1]):
        total += table[first + structure.stiffness_rows.dof[entry]] * structure.stiffness_rows.weight[entry]
    return total


@inline
def _log_damage(motion: CoupledProblem, spring: int, y: Lanes) -> Lanes:
    bend = motion.bend[spring]
    return smaller(0.0, y if bend == 0.0 else log(1.0 + bend * y) * (1.0 / bend))


@inline
def _row(matrix: Sparse, row: int, values: Rows) -> Lanes:
    total = splat(0.0)
    for entry in range(matrix.start[row], matrix.start[row + 1]):
        total += values[matrix.column[entry]] * matrix.value[entry]
    return total


@inline
def _load(motion: CoupledProblem, work: Work, time: Lanes, phase: Lanes) -> Lanes:
    """Fill in the forces and the imposed strains. Returns the fundamental omega."""
    first = motion.sweep.first
    last = motion.sweep.last
    springs = motion.offset.shape[1]
    omega = splat(first)
    if first != last:
        share = time * (1.0 / motion.sweep.duration)
        share = share - nearest(share - 0.5)
        omega = (
            first * exp(share * np.log(last / first))
            if motion.sweep.logarithmic
            else first + share * (last - first)
        )
    for i in range(motion.force.shape[1]):
        work.forces[i] = _row(motion.fixed, i, work.trial)
    for i in range(2 * springs):
        work.imposed[i] = 0.0
    for line in range(len(motion.order)):
        rotation = unit_phasor(phase * motion.order[line])
        speed = pair(0.0, omega * motion.order[line])
        for i in range(motion.force.shape[1]):
            force = (
                speed * -motion.force_per_omega_squared[line, i] + motion.force_per_i_omega[line, i]
            ) * speed + motion.force[line, i]
            work.forces[i] += (rotation * force).real
        for i in range(springs):
            work.imposed[i] += (rotation * motion.offset[line, i]).real
            work.imposed[springs + i] += (rotation * speed * motion.offset[line, i]).real
    return omega


@inline
def _slopes(motion: CoupledProblem, work: Work, time: Lanes, first: int) -> None:
    """The equations of motion and of damage at `work.trial`."""
    structure = motion.structure
    trial = work.trial
    out = work.slopes
    dofs = motion.force.shape[1]
    springs = len(motion.power)
    out[first + 2 * dofs + springs] = _load(motion, work, time, trial[2 * dofs + springs]) * (0.5 / np.pi)
    for i in range(springs):
        x = _log_damage(motion, i, trial[2 * dofs + i])
        left = 1.0 - motion.softens[i] * exp(x)
        if motion.softening[i] >= 0:
            left = exp(
                curve(motion.splines, motion.softening[i], larger(x, -1e6) - log(larger(left, 1e-13)))[0]
            )
        strain = _strain(structure, trial, 0, i) + work.imposed[i]
        tension = structure.stiffness[i] * left * strain
        tension += motion.damping[i] * (_strain(structure, trial, dofs, i) + work.imposed[springs + i])
        for entry in range(structure.stiffness_rows.start[i], structure.stiffness_rows.start[i + 1]):
            work.forces[structure.stiffness_rows.dof[entry]] -= (
                tension * structure.stiffness_rows.weight[entry]
            )
        drive = strain * strain
        if motion.threshold[i] > 0.0:
            drive = larger(0.0, drive - motion.threshold[i] * exp(x * (-1 / 3)))
        if motion.power[i] != 1.0:
            drive = where(drive > 0.0, exp(motion.power[i] * log(drive)), 0.0)
        out[first + 2 * dofs + i] = where(work.weights[i] > 0.0, motion.coefficient[i] * drive, 0.0)
    for i in range(dofs):
        out[first + i] = trial[dofs + i]
        out[first + dofs + i] = _row(motion.inverse_mass, i, work.forces)


@inline
def _combine(motion: CoupledProblem, work: Work, row: int, size: int, i: int) -> Lanes:
    total = splat(0.0)
    for j in range(min(row, _STAGES)):
        total += motion.tableau[row, j] * work.slopes[j * size + i]
    return total


@inline
def _advance(motion: CoupledProblem, work: Work, width: int, rtol: float) -> None:
    """Try one step of Dormand and Prince's 8(5,3) method."""
    state = work.state
    size = width - EXTRAS
    dofs = motion.force.shape[1]
    time = state[width + TIME]
    h = smaller(state[width + STEP], motion.horizon - time)
    for stage in range(_STAGES + 1):
        for i in range(size):
            work.trial[i] = state[i] + h * _combine(motion, work, stage, size, i)
        if stage < _STAGES:
            _slopes(motion, work, time + h * motion.tableau[stage, _STAGES], stage * size)
    error, peak = _error(motion, work, size, h, time + h, state[width + PEAK], rtol)

    # A step that breaks a spring is cut back, until it is too short to matter.
    share = splat(2.0)
    broken = splat(RUNNING)
    most = splat(-np.inf)
    for i in range(len(motion.power)):
        before = state[2 * dofs + i]
        after = work.trial[2 * dofs + i]
        crossing = where(after >= 0.0, before / (before - after), 2.0)
        broken = where(crossing < share, i, broken)
        share = smaller(crossing, share)
        if motion.coefficient[i] > 0.0:
            most = larger(most, _log_damage(motion, i, after))
    brief = h <= 1e-3 * rtol * smaller(time, 1e3 / motion.omega) + 1e-15 * time
    breaks = share <= 1.0
    accept = where(breaks, where(brief, 1.0, 0.0), where(error <= 1.0, 1.0, 0.0)) > 0.0
    change = smaller(4.0, larger(0.2, 0.85 * exp(log(error) * -0.125)))
    change = where(error < 1e100, change, 0.2)
    change = where(breaks, smaller(larger(0.9 * share, 0.1), 0.9), change)

    taken = where(accept, h * smaller(share, 1.0), 0.0)
    for i in range(size):
        state[i] = where(accept, work.trial[i], state[i])
    state[width + TIME], state[width + PHASE] = (
        time + taken,
        state[width + PHASE] - nearest(state[width + PHASE]),
    )
    state[width + STEP] = smaller(h * change, _LONGEST_STEP / motion.omega)
    state[width + PEAK] = where(accept, peak, state[width + PEAK])
    pauses = (time + taken >= state[width + PAUSE_TIME]) | (most >= state[width + PAUSE_DAMAGE])
    ending = where(h >= motion.horizon - time, RAN_OUT, where(pauses, PAUSED, RUNNING))
    stuck = where(h * motion.omega > 1e-100, RUNNING, STUCK)
    state[width + ENDING] = where(accept, where(breaks, broken, ending), stuck)


@inline
def _error(
    motion: CoupledProblem, work: Work, size: int, h: Lanes, age: Lanes, peak: Lanes, rtol: float
) -> tuple[Lanes, Lanes]:
    """The error over its allowance, and the recent peak rate at which any spring uses up its life.

    Strain is judged against its largest amplitude, and damage against what a cycle adds, or the life so far
    if that is shorter.
    """
    structure = motion.structure
    dofs = motion.force.shape[1]
    period = 1.0 / motion.omega
    for i in range(size):
        fifth = _combine(motion, work, _STAGES + 1, size, i)
        third = _combine(motion, work, _STAGES + 2, size, i)
        work.errors[i] = h * fifth * abs(fifth) / (sqrt(fifth * fifth + 0.01 * third * third) + 1e-300)
        if motion.kinked and i >= 2 * dofs:  # that extrapolation to eighth order needs a smooth law
            work.errors[i] = h * fifth
    peak = peak * (1.0 - 0.2 * motion.omega * h)
    amplitude = splat(0.0)
    strain_error = splat(0.0)
    damage_error = splat(0.0)
    for i in range(len(motion.power)):
        if motion.coefficient[i] > 0.0:
            now = abs(_strain(structure, work.trial, 0, i)) + period * abs(
                _strain(structure, work.trial, dofs, i)
            )
            amplitude = larger(amplitude, now + abs(work.imposed[i]))
        off = abs(_strain(structure, work.errors, 0, i)) + period * abs(
            _strain(structure, work.errors, dofs, i)
        )
        strain_error = larger(strain_error, off)
        damage_error = larger(damage_error, work.weights[i] * abs(work.errors[2 * dofs + i]))
        for stage in range(5, _STAGES):  # the earlier ones are of low order
            peak = larger(peak, work.weights[i] * work.slopes[stage * size + 2 * dofs + i])
    added = smaller(smaller(0.5 * period, age) * peak, 1.0)
    error = larger(damage_error / (added + 1e-300), strain_error / (0.1 * amplitude + 1e-300))
    return larger(100.0 * abs(work.errors[size - 1]), error) * (1.0 / rtol), peak
