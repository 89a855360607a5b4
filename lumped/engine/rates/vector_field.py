"""The averaged vector field: freeze the damage, solve for the steady response, apply the law."""

from typing import Any

import numpy as np

from ..compiler import inline
from ..linalg.determinant import log_determinant
from ..linalg.factorisation import Solver, add_tension, factor_and_solve, strain
from ..linalg.woodbury import squared_strains
from ..problem import (
    MARGIN,
    NOTES,
    PERIODIC,
    PHASE,
    RANDOM,
    SWEEP_AVERAGED,
    SWEEP_RESOLVED,
    THRESHOLD_RATIO,
    LoadWorkspace,
    Problem,
)
from ..simd.elementary import exp, larger, log, smaller
from ..simd.lanes import WIDTH, Lanes, Rows, pair, splat, sqrt, where
from ..simd.splines import curve
from . import frequency_integral, waveform
from .component import law, note_threshold, respond, sweep_frequency
from .damage_rate import BROKEN, PRISTINE, rates, usage
from .peak_width import note_passages, note_settling


@inline
def evaluate(
    problem: Problem,
    composite: Any,
    solver: Solver,
    workspace: LoadWorkspace,
    x: Rows,
    squared: Rows,
    tangents: Rows,
    first: int,
) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """Fill in the squared strain amplitudes, and the rates at x = ln phi from row `first` on.

    The rates are scaled to stay in range. Returns the scale, which is the rate of time; the margin and the
    threshold ratio, as `rates` does; and the phase of det Z, which steps must resolve under a sweep.
    `composite` is the problem's own. As an argument, it lets numba drop the branch that isn't taken.
    """
    if composite is None:
        _strains_under_sinusoid(problem, problem.woodbury, solver, x, squared)
        time_rate, margin, threshold_ratio = rates(problem.growth, x, squared, tangents, first)
        return time_rate, margin, threshold_ratio, splat(0.0)
    else:
        return _composite_rates(problem, solver, workspace, x, squared, tangents, first)


@inline
def apply_force(problem: Problem, solver: Solver) -> None:
    solver.omega[0] = problem.omega
    for dof in range(len(problem.force)):
        solver.force[dof] = problem.force[dof]


@inline
def _strains_under_sinusoid(problem: Problem, woodbury: Any, solver: Solver, x: Rows, squared: Rows) -> None:
    if woodbury is not None:
        squared_strains(woodbury, x, squared)
        return
    structure = problem.structure
    moves = len(problem.offset) > 0
    if moves:
        apply_force(problem, solver)
    for i in range(len(structure.stiffness)):
        # A trial stage may pass phi = 1. Cutting it off there would put a kink in the last step.
        stiffness = structure.stiffness[i] * (1.0 - problem.softens[i] * exp(smaller(1.0, x[i])))
        dissipation = problem.omega * structure.damping[i] + structure.loss[i]
        solver.springs[i] = pair(where(x[i] > BROKEN, stiffness, 0.0), where(x[i] > BROKEN, dissipation, 0.0))
    for row in range(len(problem.offset)):
        add_tension(
            structure, solver.force, row, solver.springs[structure.row_spring[row]] * -problem.offset[row]
        )
    factor_and_solve(structure, solver)
    for i in range(len(structure.stiffness)):
        squared[i] = strain(
            structure.stress_rows, solver.motion, i, problem.stress_offset[i] if moves else 0j
        )[1]


@inline
def _composite_rates(
    problem: Problem,
    solver: Solver,
    workspace: LoadWorkspace,
    x: Rows,
    squared: Rows,
    tangents: Rows,
    first: int,
) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    composite = problem.composite
    count = len(problem.softens)
    _soften(problem, workspace, x)
    for row in range(NOTES):
        workspace.notes[row] = 0.0
    for part in range(len(composite.kind)):
        if composite.kind[part] == PERIODIC:
            _rates_of_periodic_part(problem, solver, workspace, part, x, squared, tangents)
        else:
            _rates_of_part(problem, solver, workspace, part, x, squared, tangents)
        usage = splat(0.0)
        for i in range(count):
            rate = composite.duty[part] * workspace.part_rate[i]
            workspace.rate[i] += rate
            usage += rate * workspace.usage[i]
        workspace.part_usage[part] = usage
    fastest = splat(max(problem.clock, 1e-300))
    for i in range(count):
        fastest = larger(fastest, workspace.rate[i])
    time_rate = 1.0 / fastest
    for i in range(count):
        tangents[first + i] = workspace.rate[i] * time_rate
    margin = splat(1.0) if problem.clock > 0.0 else where(fastest > 1e-300, workspace.notes[MARGIN], 0.0)
    return time_rate, margin, workspace.notes[THRESHOLD_RATIO], workspace.notes[PHASE]


@inline
def _soften(problem: Problem, workspace: LoadWorkspace, x: Rows) -> None:
    composite = problem.composite
    for i in range(len(problem.softens)):
        phi = exp(smaller(0.5, x[i]))
        left = 1.0 - problem.softens[i] * phi
        stiffness_loss = problem.softens[i] * phi
        if len(composite.splines):
            gap = larger(1.0 - phi, 1e-13)
            workspace.logit[i] = larger(smaller(x[i], 0.0), -1e6) - log(gap)
            if composite.softening[i] >= 0:
                value, slope = curve(composite.splines, composite.softening[i], workspace.logit[i])
                left = exp(value)
                stiffness_loss = -left * slope / gap
        workspace.left[i] = where(x[i] > BROKEN, left, -1.0)
        workspace.stiffness_loss[i] = stiffness_loss
        workspace.rate[i] = 0.0
        if not problem.omega:  # one sinusoid has no parts or panels to weigh
            workspace.usage[i] = usage(problem.growth, i, x[i])


@inline
def _rates_of_part(
    problem: Problem,
    solver: Solver,
    workspace: LoadWorkspace,
    part: int,
    x: Rows,
    squared: Rows,
    tangents: Rows,
) -> None:
    """The rates under any part but a periodic one. The amplitude of noise is sqrt(2) times its RMS."""
    composite = problem.composite
    count = len(problem.softens)
    kind = problem.composite.kind[part]
    omega = splat(composite.omega[part])
    if kind in (RANDOM, SWEEP_AVERAGED):
        frequency_integral.integrate(problem, solver, workspace, part, x, squared, tangents)
    else:
        if kind == SWEEP_RESOLVED:
            omega = sweep_frequency(problem, x[count])
        respond(problem, solver, workspace, composite.line_start[part], omega, 0, squared)
        if kind == SWEEP_RESOLVED:
            workspace.notes[PHASE] += log_determinant(problem.structure, solver).imag
    for i in range(count):
        if kind == SWEEP_AVERAGED:
            workspace.part_rate[i] = workspace.sums[frequency_integral.TOTAL * count + i]
        else:
            if kind == RANDOM:
                squared[i] = workspace.sums[frequency_integral.TOTAL * count + i]
                omega = sqrt(workspace.sums[frequency_integral.MOMENT * count + i] / (squared[i] + 1e-300))
            rate, margin, ratio = law(problem, part, i, 0, x[i], workspace.logit[i], squared[i])
            note_threshold(workspace, tangents[i] == 0.0, margin, ratio)
            if composite.per_cycle[part * count + i] > 0.0:
                rate = rate * omega * (0.5 / np.pi)
            if kind == RANDOM:
                squared[i] = 2.0 * squared[i]
            workspace.part_rate[i] = rate
    if kind == RANDOM:
        note_settling(problem, workspace, part)
    elif kind == SWEEP_AVERAGED:
        note_passages(problem, workspace, part)


@inline
def _rates_of_periodic_part(
    problem: Problem,
    solver: Solver,
    workspace: LoadWorkspace,
    part: int,
    x: Rows,
    squared: Rows,
    tangents: Rows,
) -> None:
    """The rates under a periodic part. Its amplitude is half the range of the strain."""
    composite = problem.composite
    count = len(problem.softens)
    first = problem.composite.line_start[part]
    for line in range(first, composite.line_start[part + 1]):
        omega = splat(composite.order[line] * composite.omega[part])
        respond(problem, solver, workspace, line, omega, (line - first) * count, squared)
    for lane in range(WIDTH):
        if solver.occupied[0, lane] > 0.0:
            for i in range(count):
                grows = problem.growth.grows[i] > 0.0 and x[i, lane] > PRISTINE
                rate, amplitude = waveform.average(
                    problem, workspace, part, i, lane, x[i, lane], grows, tangents[i, lane] == 0.0
                )
                workspace.part_rate[i, lane] = rate
                squared[i, lane] = amplitude * amplitude


@inline
def stiffness_loss(
    problem: Problem, composite: Any, solver: Solver, workspace: LoadWorkspace, i: int
) -> Lanes:
    """Minus the slope of a spring's stiffness against ln phi, at the last evaluation."""
    if composite is None:
        return problem.structure.stiffness[i] - solver.springs[i].real
    else:
        return problem.structure.stiffness[i] * workspace.stiffness_loss[i]
