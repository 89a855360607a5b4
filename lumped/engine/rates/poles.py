"""Intervals of ln omega that keep clear of every pole of the response.

Gauss's rule converges as rho^(-2 points), where rho is the size of the largest ellipse, with foci at the
interval's ends, that holds no pole. Three values of ln det Z bound rho before the integrand is looked at:

- each pole adds about 4 / rho^2 to the second difference of ln det Z;
- it adds to the phase the angle under which it sees the interval, which is nearly pi for a sharp one inside.

Neither depends on how strongly a pole is excited, so a small peak is found as surely as a large one.
"""

import math

import numpy as np

from ..compiler import inline, routine
from ..linalg.determinant import log_determinant
from ..linalg.factorisation import Solver
from ..problem import LoadWorkspace, Problem
from ..simd.elementary import choose, exp, larger, smaller, square
from ..simd.lanes import Lanes, any_lane, splat, sqrt, where
from .component import load_and_solve

# In ln omega. Only a pole without damping brings an interval down to the narrowest.
WIDEST = 1.0
NARROWEST = 1e-10
# The next trial is planned this far inside the limit, and its width changes by no more than these factors.
_SAFETY = 0.9
_LEAST_CHANGE = 0.25
_MOST_CHANGE = 6.0
# Above this damping ratio, the angle of a pole is no longer close to it.
_HEAVY_DAMPING = 0.3


@routine
def log_determinant_at(
    problem: Problem, solver: Solver, workspace: LoadWorkspace, line: int, position: Lanes
) -> Lanes:
    load_and_solve(problem, solver, workspace, line, exp(position))
    return log_determinant(problem.structure, solver)


@inline
def least_damping(problem: Problem, workspace: LoadWorkspace) -> tuple[Lanes, Lanes]:
    """Every pole near omega has a damping ratio of at least the first value plus omega times the second."""
    structure = problem.structure
    if structure.has_fixed_stiffness:
        return splat(0.0), splat(0.0)
    hysteretic = splat(np.inf)
    viscous = splat(np.inf)
    for i in range(len(problem.softens)):
        if structure.stiffness[i] > 0.0:
            flexibility = 0.5 / (structure.stiffness[i] * larger(workspace.left[i], 1.0))
            hysteretic = smaller(hysteretic, structure.loss[i] * flexibility)
            viscous = smaller(viscous, structure.damping[i] * flexibility)
    return hysteretic, viscous


@inline
def clear_interval(
    problem: Problem,
    solver: Solver,
    workspace: LoadWorkspace,
    part: int,
    start: Lanes,
    at_start: Lanes,
    width: Lanes,
    limit: float,
    damping: Lanes,
    searching: Lanes,
) -> tuple[Lanes, Lanes, Lanes]:
    """In the lanes that are `searching`, an interval from `start` on that no pole comes near.

    `at_start` is ln det Z there, `width` the first to try, and `damping` a bound on the damping ratios.
    Returns the interval's end, which doesn't pass `limit`; ln det Z there; and the width to try next.
    """
    line = problem.composite.line_start[part]
    rho = problem.composite.clearance
    minor_axis = 0.5 * (rho - 1.0 / rho)
    most_difference = 4.0 / (rho * rho)
    most_phase = 2.0 * math.atan(1.0 / minor_axis)
    # Where many modes overlap their phases add up, though damping alone keeps them all far enough.
    always_clear = smaller(damping, _HEAVY_DAMPING) * (2.0 / minor_axis)
    end = start
    at_end = at_start
    while any_lane(searching):
        span = smaller(smaller(larger(width, always_clear), WIDEST), limit - start)
        at_middle = log_determinant_at(problem, solver, workspace, line, start + 0.5 * span)
        at_trial = log_determinant_at(problem, solver, workspace, line, start + span)
        second_difference = sqrt(square(at_start + at_trial - at_middle * 2.0))
        # Both measures grow about in proportion to the width.
        excess = larger(
            abs(at_trial.imag - at_start.imag) * (1.0 / most_phase),
            sqrt(second_difference * (1.0 / most_difference)),
        )
        clear = searching & (~(excess > 1.0) | (span <= always_clear) | (span <= NARROWEST))
        end = where(clear, where(span < limit - start, start + span, limit), end)
        at_end = choose(clear, at_trial, at_end)
        change = smaller(_MOST_CHANGE, larger(_LEAST_CHANGE, _SAFETY / excess))
        width = where(searching, larger(span * change, NARROWEST), width)
        searching = searching & ~clear
    return end, at_end, width
