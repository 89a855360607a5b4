"""What every part of a load needs: solve at a frequency, and look up a spring's law."""

import numpy as np

from ..compiler import inline, routine
from ..linalg.factorisation import Solver, add_tension, factor_and_solve, strain
from ..problem import MARGIN, RANDOM, THRESHOLD_RATIO, LoadWorkspace, Problem
from ..simd.elementary import exp, larger, log, smaller
from ..simd.lanes import Lanes, Rows, pair, splat, where
from ..simd.splines import curve, surface
from .damage_rate import PRISTINE, log_rate


@routine
def load_and_solve(
    problem: Problem, solver: Solver, workspace: LoadWorkspace, line: int, omega: Lanes
) -> None:
    """Leave the steady motion under one line, and the factor of Z, in the solver."""
    structure = problem.structure
    composite = problem.composite
    solver.omega[0] = omega
    for dof in range(composite.force.shape[1]):
        moving = (
            pair(0.0, omega) * composite.force_per_i_omega[line, dof]
            + omega * omega * composite.force_per_omega_squared[line, dof]
        )
        solver.force[dof] = moving + composite.force[line, dof]
    for i in range(len(problem.softens)):
        dissipation = omega * structure.damping[i] + where(omega > 0.0, structure.loss[i], 0.0)
        # At a singular Z the solver's limit is imaginary, which would turn a mean strain into none.
        left = where(omega > 0.0, workspace.left[i], larger(workspace.left[i], 1e-13))
        present = where(workspace.left[i] > -1.0, 1.0, 0.0)
        solver.springs[i] = pair(structure.stiffness[i] * left, dissipation) * present
    for row in range(len(structure.row_spring)):
        if composite.offset[line, row] != 0.0:
            spring = solver.springs[structure.row_spring[row]]
            add_tension(structure, solver.force, row, spring * -composite.offset[line, row])
    factor_and_solve(structure, solver)


@routine
def respond(
    problem: Problem,
    solver: Solver,
    workspace: LoadWorkspace,
    line: int,
    omega: Lanes,
    slot: int,
    squared: Rows,
) -> None:
    """The steady strains under one line: complex in `workspace.lines` from row `slot` on, and squared."""
    load_and_solve(problem, solver, workspace, line, omega)
    for i in range(len(problem.softens)):
        offset = problem.composite.stress_offset[line, i]
        workspace.lines[slot + i], squared[i] = strain(
            problem.structure.stress_rows, solver.motion, i, offset
        )


@inline
def sweep_frequency(problem: Problem, time: Lanes) -> Lanes:
    """Of a sweep that is resolved in time."""
    sweep = problem.composite.sweep
    start = sweep.first
    end = sweep.last
    share = time * (1.0 / sweep.duration)
    omega = start * exp(share * np.log(end / start)) if sweep.logarithmic else start + share * (end - start)
    return smaller(larger(omega, 0.5 * min(start, end)), 2.0 * max(start, end))  # a trial may overshoot


@inline
def sweep_speed(problem: Problem, part: int, omega: Lanes) -> Lanes:
    """|d omega / dt| of a sweep as it passes omega."""
    return problem.composite.linear_speed[part] + problem.composite.log_speed[part] * omega


@inline
def threshold(problem: Problem, k: int, side: int, x: Lanes, logit: Lanes) -> Lanes:
    """The squared strain below which law `k` does nothing."""
    composite = problem.composite
    if composite.onset[k, side] >= 0:
        return exp(curve(composite.splines, composite.onset[k, side], logit)[0])
    return problem.growth.threshold[k] * exp(x * (-1 / 3))


@routine
def law(
    problem: Problem, part: int, i: int, side: int, x: Lanes, logit: Lanes, squared: Lanes
) -> tuple[Lanes, Lanes, Lanes]:
    """A spring's d(ln phi)/dt, its margin over the threshold, and its ratio to the threshold."""
    composite = problem.composite
    k = part * len(problem.softens) + i
    gaussian = composite.kind[part] == RANDOM
    if composite.surface[k, side] < 0:
        logarithm, margin, ratio = log_rate(problem.growth, i, k, x, squared, gaussian)
        return exp(logarithm) + 0.0 * squared, margin, ratio
    margin = where((x > PRISTINE) & (squared > 0.0), problem.growth.grows[i], 0.0)
    ratio = splat(0.0)
    size = squared
    tail = splat(0.0)
    if composite.onset[k, side] >= 0:
        size = squared / threshold(problem, k, side, x, logit)
        if gaussian:
            tail = -0.5 / size
        else:
            ratio = margin * size
            margin = margin * (1.0 - smaller(1.0 / size, 1.0))
            size = size - 1.0
    at = composite.surface[k, side]
    logarithm = (
        surface(composite.splines, at + 1, logit, log(size)) + composite.splines[at] * larger(x, -1e6) + tail
    )
    return where(margin > 0.0, exp(logarithm), 0.0) + 0.0 * squared, margin, ratio


@inline
def note_threshold(workspace: LoadWorkspace, resting: Lanes, margin: Lanes, ratio: Lanes) -> None:
    workspace.notes[MARGIN] = larger(workspace.notes[MARGIN], margin)
    workspace.notes[THRESHOLD_RATIO] = larger(workspace.notes[THRESHOLD_RATIO], where(resting, ratio, 0.0))
