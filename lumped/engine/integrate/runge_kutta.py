"""One Runge-Kutta step along the damage path, in every lane at once.

The state is ln phi for each spring, then time, then arc length in ln phi. A stage stores a tangent to
the path, of any length, and a pace that scales it to the independent variable. That variable is arc
length, or, when a step lands on a bound, the state that reaches it.
"""

from typing import NamedTuple

import numpy as np

from ..compiler import inline
from ..linalg.factorisation import Solver
from ..problem import LoadWorkspace, Problem
from ..rates.vector_field import evaluate
from ..simd.elementary import larger, smaller
from ..simd.lanes import Lanes, Rows, splat, sqrt, where

# Dormand and Prince's 5(4) pair. The last stage is at the step's end, and starts the next step.
_A = np.array(
    [
        [0, 0, 0, 0, 0, 0],
        [1 / 5, 0, 0, 0, 0, 0],
        [3 / 40, 9 / 40, 0, 0, 0, 0],
        [44 / 45, -56 / 15, 32 / 9, 0, 0, 0],
        [19372 / 6561, -25360 / 2187, 64448 / 6561, -212 / 729, 0, 0],
        [9017 / 3168, -355 / 33, 46732 / 5247, 49 / 176, -5103 / 18656, 0],
        [35 / 384, 0, 500 / 1113, 125 / 192, -2187 / 6784, 11 / 84],
    ]
)
_ERROR = np.array([71 / 57600, 0, -71 / 16695, 71 / 1920, -17253 / 339200, 22 / 525, -1 / 40])
# The third divided difference of the stages at 0, 0.3, 0.8 and 1.
_BEND = np.array([-25 / 6, 0, 200 / 21, -25 / 2, 0, 0, 50 / 7])
# The stages at 0.3 and 0.8, between which the step sees least.
_AROUND_GAP = (2, 3)
STAGES = 7
ORDER = 5
# A sweep runs at a hundredth of the tolerance, which this part of its error doesn't need.
_CLOCK_SLACK = 30.0
# The phase of det Z gains pi across a resonance. A step may take this much of it.
_MOST_PHASE = 0.5


class RungeKuttaWorkspace(NamedTuple):
    """One thread's memory for stepping."""

    state: Rows
    trial: Rows
    bound: Rows  # where each state ends the life
    tangent: Rows  # by stage, then state
    pace: Rows  # by stage
    weight: Rows
    squared: Rows  # strain amplitudes at the last stage
    lead: Rows  # the state that this step lands, or -1
    phase: Rows  # of det Z, at the step's start and at its end


def new_runge_kutta_workspace(springs: int) -> RungeKuttaWorkspace:
    size = springs + 2
    return RungeKuttaWorkspace(*map(Rows, (size, size, size, STAGES * size, STAGES, STAGES, springs, 1, 2)))


@inline
def plan_step(rk: RungeKuttaWorkspace, size: int, reach: Lanes) -> tuple[Lanes, Lanes]:
    """Plan a step of arc length `reach`, or a landing if a bound is about that near.

    Returns the step in its independent variable, and roughly its arc length.
    """
    urgency = splat(0.0)
    lead = splat(-1.0)
    gap = splat(0.0)
    slope = splat(0.0)
    for i in range(size):
        left = larger(1e-200, rk.bound[i] - rk.state[i])
        closing = rk.tangent[i] / left
        nearer = closing > urgency
        urgency = where(nearer, closing, urgency)
        lead = where(nearer, i, lead)
        gap = where(nearer, left, gap)
        slope = where(nearer, rk.tangent[i], slope)
    distance = rk.tangent[size - 1] / urgency
    lands = distance < 1.05 * reach
    rk.lead[0] = where(lands, lead, -1.0)
    rk.pace[0] = 1.0 / larger(1e-300, where(lands, slope, rk.tangent[size - 1]))
    return where(lands, gap, reach), where(lands, distance, reach)


@inline
def distance_left(rk: RungeKuttaWorkspace, size: int) -> Lanes:
    """The arc length to the first failure along the last tangent, but no less than a short step."""
    last = (STAGES - 1) * size
    urgency = splat(1e-300)
    for i in range(size - 2):
        urgency = larger(rk.tangent[last + i] / (0.1 - rk.trial[i]), urgency)
    return rk.tangent[last + size - 1] / urgency


@inline
def _complete(rk: RungeKuttaWorkspace, size: int, stage: int, time_rate: Lanes, clock: float) -> None:
    """Add time and arc length to a stage's rates of ln phi, and set its pace."""
    first = stage * size
    lead = rk.lead[0]
    length = (clock * time_rate) * (clock * time_rate)
    slope = time_rate
    for i in range(size - 2):
        rate = rk.tangent[first + i]
        length = length + rate * rate
        slope = where(lead == i, rate, slope)
    length = sqrt(length)
    rk.tangent[first + size - 2] = time_rate
    rk.tangent[first + size - 1] = length
    rk.pace[stage] = 1.0 / larger(1e-300, where((lead < 0.0) | (lead == size - 1), length, slope))


@inline
def attempt(
    problem: Problem, solver: Solver, workspace: LoadWorkspace, rk: RungeKuttaWorkspace, size: int, h: Lanes
) -> tuple[Lanes, Lanes, Lanes]:
    """Step from `path.state` to `path.trial`.

    Returns the margin over the threshold at the end; whether damage was growing at every stage; and a
    number that is over 1 if something may have happened between two stages, unseen by the error.
    """
    margin = splat(0.0)
    growing = splat(0.0) == 0.0
    low = splat(1.0)
    middle = splat(0.0)
    high = splat(0.0)
    least = most = rk.phase[0]
    for stage in range(1, STAGES):
        for j in range(stage):
            rk.weight[j] = h * _A[stage, j] * rk.pace[j]
        for i in range(size):
            change = rk.weight[0] * rk.tangent[i]
            for j in range(1, stage):
                change += rk.weight[j] * rk.tangent[j * size + i]
            rk.trial[i] = rk.state[i] + change
        time_rate, margin, threshold_ratio, phase = evaluate(
            problem, problem.composite, solver, workspace, rk.trial, rk.squared, rk.tangent, stage * size
        )
        _complete(rk, size, stage, time_rate, problem.clock)
        growing = growing & (margin > 0.0)
        low = smaller(low, threshold_ratio)
        high = larger(high, threshold_ratio)
        least = smaller(least, phase)
        most = larger(most, phase)
        rk.phase[1] = phase
        if stage in _AROUND_GAP:
            middle = larger(middle, threshold_ratio)
    # Either a sharp resonance is near, or a smooth hump comes close to the threshold. A parabola's top clears
    # the stages by at most 0.45 of their spread in the widest gap, and by under 0.05 of it in the others.
    resolution_error = (high - low) / smaller(0.75 * high, smaller(3.0 * (1.0 - middle), 20.0 * (1.0 - high)))
    resolution_error = where((high > 1e-8) & (high < 1.0), resolution_error, 0.0)
    return margin, growing, larger((most - least) * (1.0 / _MOST_PHASE), resolution_error)


@inline
def estimate_error(rk: RungeKuttaWorkspace, size: int, h: Lanes, problem: Problem) -> tuple[Lanes, Lanes]:
    """The step's largest error, and the furthest that it took any state past its bound.

    Both are absolute in ln phi, and relative in time. The error is NaN if any rate was.
    """
    growth = problem.growth
    for j in range(STAGES):
        rk.weight[j] = h * rk.pace[j]
    worst = splat(0.0)
    overshoot = splat(0.0)
    for i in range(size):
        error = splat(0.0)
        bend = splat(0.0)
        low = splat(np.inf)
        high = splat(1e-300)
        for j in range(STAGES):
            slope = rk.weight[j] * rk.tangent[j * size + i]
            error = error + _ERROR[j] * slope
            bend = bend + _BEND[j] * slope
            low = smaller(low, slope)
            high = larger(high, slope)
        # A rate that nears zero has a kink there, which the pair's own estimate can miss many times over.
        # The constants were set so that the worst lives on random graphs stay within a few rtol.
        time_error = smaller(1.0, larger(0.0, (0.7 - low / high) * 2.5))
        error = abs(error) + growth.roughness * time_error * time_error * (
            10.0 * abs(error) + 0.005 * abs(bend)
        )
        past = rk.trial[i] - rk.bound[i]
        if i == size - 2:
            scale = rk.trial[i]
            past = past / rk.trial[i]
            if problem.clock > 0.0:  # time that a sweep skips is damage missed, most of all at a resonance
                arc = rk.trial[i + 1] - rk.state[i + 1]
                scale = smaller(_CLOCK_SLACK * (rk.trial[i] - rk.state[i] + 1e-15 * scale) / arc, scale)
            error = error / scale
        elif i < size - 2 and growth.linear > 0.0:  # this law spends equal time on each unit of ln phi
            error = error * smaller(1.0, 1.0 / (1.0 - rk.state[i]))
        worst = larger(worst, error)
        overshoot = larger(past, overshoot)
    return worst + 0.0 * rk.trial[size - 2], overshoot
