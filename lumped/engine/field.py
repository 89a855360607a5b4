"""The averaged vector field: freeze the damage, solve for the steady response, apply the law."""

from typing import Any

import numpy as np

from . import spectrum, waveform
from .compiler import inline
from .determinant import log_determinant
from .elementary import exp, larger, log, smaller
from .growth import BROKEN, PRISTINE, rates, usage
from .lanes import WIDTH, Lanes, Rows, pair, splat, sqrt, where
from .parts import law, note, respond, sweep_frequency
from .peak_width import note_passages, note_settling
from .problem import CHORD, LOOMING, MARGIN, NOISE, NOTES, PHASE, SWEEPING, SWEPT, Problem, Room
from .splines import curve
from .steady import Solver, pull, settle, strain
from .worn import squared_strains


@inline
def evaluate(
    problem: Problem, mixture: Any, solver: Solver, room: Room, x: Rows, squared: Rows, out: Rows, first: int
) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """Fill in the squared strain amplitudes, and the rates at x = ln phi from row `first` on.

    Returns what `rates` does, and the phase of det Z, which steps must resolve (0 where they need not).
    `mixture` is the problem's own. As an argument, it lets numba drop the branch that isn't taken.
    """
    if mixture is None:
        _sinusoid(problem, problem.worn, solver, x, squared)
        scale, margin, looming = rates(problem.growth, x, squared, out, first)
        return scale, margin, looming, splat(0.0)
    else:
        return _mixed(problem, solver, room, x, squared, out, first)


@inline
def apply_force(problem: Problem, solver: Solver) -> None:
    solver.omega[0] = problem.omega
    for dof in range(len(problem.force)):
        solver.force[dof] = problem.force[dof]


@inline
def _sinusoid(problem: Problem, worn: Any, solver: Solver, x: Rows, squared: Rows) -> None:
    if worn is not None:
        squared_strains(worn, x, squared)
        return
    structure, moves = problem.structure, len(problem.offset) > 0
    if moves:
        apply_force(problem, solver)
    for i in range(len(structure.stiffness)):
        # A trial stage may pass phi = 1. Cutting it off there would put a kink in the last step.
        stiffness = structure.stiffness[i] * (1.0 - problem.softens[i] * exp(smaller(1.0, x[i])))
        dissipation = problem.omega * structure.damping[i] + structure.loss[i]
        solver.springs[i] = pair(where(x[i] > BROKEN, stiffness, 0.0), where(x[i] > BROKEN, dissipation, 0.0))
        if moves:
            pull(structure, solver.force, i, solver.springs[i] * -problem.offset[i])
    settle(structure, solver)
    for i in range(len(structure.stiffness)):
        squared[i] = strain(structure, solver.motion, i, problem.offset[i] if moves else 0j)[1]


@inline
def _mixed(
    problem: Problem, solver: Solver, room: Room, x: Rows, squared: Rows, out: Rows, first: int
) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    mixture, count = problem.mixture, len(problem.softens)
    _soften(problem, room, x)
    for row in range(NOTES):
        room.notes[row] = 0.0
    for part in range(len(mixture.kind)):
        if mixture.kind[part] == CHORD:
            _chord(problem, solver, room, part, x, squared, out)
        else:
            _others(problem, solver, room, part, x, squared, out)
        usage = splat(0.0)
        for i in range(count):
            rate = mixture.duty[part] * room.part_rate[i]
            room.rate[i] += rate
            usage += rate * room.usage[i]
        room.part_usage[part] = usage
    top = splat(max(problem.clock, 1e-300))
    for i in range(count):
        top = larger(top, room.rate[i])
    scale = 1.0 / top
    for i in range(count):
        out[first + i] = room.rate[i] * scale
    margin = splat(1.0) if problem.clock > 0.0 else where(top > 1e-300, room.notes[MARGIN], 0.0)
    return scale, margin, room.notes[LOOMING], room.notes[PHASE]


@inline
def _soften(problem: Problem, room: Room, x: Rows) -> None:
    mixture = problem.mixture
    for i in range(len(problem.softens)):
        phi = exp(smaller(0.5, x[i]))
        left, fading = 1.0 - problem.softens[i] * phi, problem.softens[i] * phi
        if len(mixture.splines):
            gap = larger(1.0 - phi, 1e-13)
            room.logit[i] = larger(smaller(x[i], 0.0), -1e6) - log(gap)
            if mixture.softening[i] >= 0:
                value, slope = curve(mixture.splines, mixture.softening[i], room.logit[i])
                left = exp(value)
                fading = -left * slope / gap
        room.left[i], room.fading[i], room.rate[i] = where(x[i] > BROKEN, left, -1.0), fading, 0.0
        if not problem.omega:  # one sinusoid has no parts or panels to weigh
            room.usage[i] = usage(problem.growth, i, x[i])


@inline
def _others(
    problem: Problem, solver: Solver, room: Room, part: int, x: Rows, squared: Rows, out: Rows
) -> None:
    """The rates under any part but a periodic one. The amplitude of noise is sqrt(2) times its RMS."""
    mixture, count, kind = problem.mixture, len(problem.softens), problem.mixture.kind[part]
    omega = splat(mixture.omega[part])
    if kind in (NOISE, SWEPT):
        spectrum.integrate(problem, solver, room, part, x, squared, out)
    else:
        if kind == SWEEPING:
            omega = sweep_frequency(problem, x[count])
        respond(problem, solver, room, mixture.line_start[part], omega, 0, squared)
        if kind == SWEEPING:
            room.notes[PHASE] += log_determinant(problem.structure, solver).imag
    for i in range(count):
        if kind == SWEPT:
            room.part_rate[i] = room.sums[spectrum.TOTAL * count + i]
        else:
            if kind == NOISE:
                squared[i] = room.sums[spectrum.TOTAL * count + i]
                omega = sqrt(room.sums[spectrum.MOMENT * count + i] / (squared[i] + 1e-300))
            rate, margin, ratio = law(problem, part, i, 0, x[i], room.logit[i], squared[i])
            note(room, out[i] == 0.0, margin, ratio)
            if mixture.per_cycle[part * count + i] > 0.0:
                rate = rate * omega * (0.5 / np.pi)
            if kind == NOISE:
                squared[i] = 2.0 * squared[i]
            room.part_rate[i] = rate
    if kind == NOISE:
        note_settling(problem, room, part)
    elif kind == SWEPT:
        note_passages(problem, room, part)


@inline
def _chord(
    problem: Problem, solver: Solver, room: Room, part: int, x: Rows, squared: Rows, out: Rows
) -> None:
    """The rates under a periodic part. Its amplitude is half the range of the strain."""
    mixture, count, first = problem.mixture, len(problem.softens), problem.mixture.line_start[part]
    for line in range(first, mixture.line_start[part + 1]):
        omega = splat(mixture.order[line] * mixture.omega[part])
        respond(problem, solver, room, line, omega, (line - first) * count, squared)
    for lane in range(WIDTH):
        if solver.wanted[0, lane] > 0.0:
            for i in range(count):
                grows = problem.growth.grows[i] > 0.0 and x[i, lane] > PRISTINE
                rate, amplitude = waveform.average(
                    problem, room, part, i, lane, x[i, lane], grows, out[i, lane] == 0.0
                )
                room.part_rate[i, lane] = rate
                squared[i, lane] = amplitude * amplitude


@inline
def fading(problem: Problem, mixture: Any, solver: Solver, room: Room, i: int) -> Lanes:
    """Minus the slope of a spring's stiffness against ln phi, at the last evaluation."""
    if mixture is None:
        return problem.structure.stiffness[i] - solver.springs[i].real
    else:
        return problem.structure.stiffness[i] * room.fading[i]
