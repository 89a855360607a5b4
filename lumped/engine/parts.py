"""What every part of a mixture does: solve at a frequency, and look up a spring's law."""

import numpy as np

from .compiler import inline, routine
from .elementary import exp, larger, log, smaller
from .growth import PRISTINE, log_rate
from .lanes import Lanes, Rows, pair, splat, where
from .problem import LOOMING, MARGIN, NOISE, Problem, Room
from .splines import curve, surface
from .steady import Solver, pull, settle, strain


@routine
def load_and_solve(problem: Problem, solver: Solver, room: Room, line: int, omega: Lanes) -> None:
    """Leave the steady motion under one line, and the factor of Z, in the solver."""
    structure, mixture = problem.structure, problem.mixture
    solver.omega[0] = omega
    for dof in range(mixture.force.shape[1]):
        moving = pair(0.0, omega) * mixture.drag[line, dof] + omega * omega * mixture.spin[line, dof]
        solver.force[dof] = moving + mixture.force[line, dof]
    for i in range(len(problem.softens)):
        dissipation = omega * structure.damping[i] + where(omega > 0.0, structure.loss[i], 0.0)
        # At a singular Z the solver's limit is imaginary, which would turn a mean strain into none.
        left = where(omega > 0.0, room.left[i], larger(room.left[i], 1e-13))
        present = where(room.left[i] > -1.0, 1.0, 0.0)
        solver.springs[i] = pair(structure.stiffness[i] * left, dissipation) * present
        if mixture.offset[line, i] != 0.0:
            pull(structure, solver.force, i, solver.springs[i] * -mixture.offset[line, i])
    settle(structure, solver)


@routine
def respond(
    problem: Problem, solver: Solver, room: Room, line: int, omega: Lanes, slot: int, squared: Rows
) -> None:
    """The steady strains under one line: complex in `room.lines` from row `slot` on, and squared."""
    load_and_solve(problem, solver, room, line, omega)
    for i in range(len(problem.softens)):
        offset = problem.mixture.offset[line, i]
        room.lines[slot + i], squared[i] = strain(problem.structure, solver.motion, i, offset)


@inline
def sweep_frequency(problem: Problem, time: Lanes) -> Lanes:
    """Of a sweep that is followed as it goes."""
    sweep = problem.mixture.sweep
    start, end, duration, logarithmic = sweep[0], sweep[1], sweep[2], sweep[3]
    share = time * (1.0 / duration)
    omega = start * exp(share * np.log(end / start)) if logarithmic else start + share * (end - start)
    return smaller(larger(omega, 0.5 * min(start, end)), 2.0 * max(start, end))  # in a wild step


@inline
def sweep_speed(problem: Problem, part: int, omega: Lanes) -> Lanes:
    """|d omega / dt| of a sweep as it passes omega."""
    return problem.mixture.linear_speed[part] + problem.mixture.log_speed[part] * omega


@inline
def threshold(problem: Problem, k: int, side: int, x: Lanes, logit: Lanes) -> Lanes:
    """The squared strain below which law `k` does nothing."""
    mixture = problem.mixture
    if mixture.onset[k, side] >= 0:
        return exp(curve(mixture.splines, mixture.onset[k, side], logit)[0])
    return problem.growth.threshold[k] * exp(x * (-1 / 3))


@routine
def law(
    problem: Problem, part: int, i: int, side: int, x: Lanes, logit: Lanes, squared: Lanes
) -> tuple[Lanes, Lanes, Lanes]:
    """A spring's d(ln phi)/dt, its margin over the threshold, and its ratio to the threshold."""
    mixture, k = problem.mixture, part * len(problem.softens) + i
    gaussian = mixture.kind[part] == NOISE
    if mixture.surface[k, side] < 0:
        logarithm, margin, ratio = log_rate(problem.growth, i, k, x, squared, gaussian)
        return exp(logarithm) + 0.0 * squared, margin, ratio
    margin, ratio = where((x > PRISTINE) & (squared > 0.0), problem.growth.grows[i], 0.0), splat(0.0)
    size, tail = squared, splat(0.0)
    if mixture.onset[k, side] >= 0:
        size = squared / threshold(problem, k, side, x, logit)
        if gaussian:
            tail = -0.5 / size
        else:
            ratio = margin * size
            margin, size = margin * (1.0 - smaller(1.0 / size, 1.0)), size - 1.0
    at = mixture.surface[k, side]
    logarithm = (
        surface(mixture.splines, at + 1, logit, log(size)) + mixture.splines[at] * larger(x, -1e6) + tail
    )
    return where(margin > 0.0, exp(logarithm), 0.0) + 0.0 * squared, margin, ratio


@inline
def note(room: Room, resting: Lanes, margin: Lanes, ratio: Lanes) -> None:
    room.notes[MARGIN] = larger(room.notes[MARGIN], margin)
    room.notes[LOOMING] = larger(room.notes[LOOMING], where(resting, ratio, 0.0))
