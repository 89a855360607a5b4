"""A law averaged over a periodic strain. Here the lanes hold sixteen phases of one life's one spring.

The period is cut at the peaks and troughs and where the strain crosses the threshold. Each piece is then
smooth, and one Gauss rule integrates it. A law that counts cycles gets them from the same peaks, by rainflow.
"""

import numpy as np

from ..compiler import inline, routine
from ..problem import MARGIN, THRESHOLD_RATIO, LoadWorkspace, Problem
from ..simd.elementary import exp, unit_phasor
from ..simd.lanes import WIDTH, Lanes, splat, sqrt, take, where
from ..simd.splines import surface
from .component import law, threshold

_gauss, _weights = np.polynomial.legendre.leggauss(WIDTH)
# The nodes crowd toward both ends, where the law may have a kink.
_NODES = 0.5 + (3 * _gauss - _gauss**3) / 4
_WEIGHTS = _weights * 3 * (1 - _gauss**2) / 4
_STEPS = np.arange(WIDTH, dtype=float)
_PHASE, _STRAIN, _STACK = range(3)  # the rows of `workspace.turns`
_LEAST_MEAN = 1e-10  # over the amplitude; a smaller one is rounding error


@routine
def _strain_at(
    problem: Problem, workspace: LoadWorkspace, part: int, i: int, lane: int, phase: Lanes
) -> tuple[Lanes, Lanes, Lanes]:
    """The strain and its first two derivatives, at phases given in turns."""
    composite = problem.composite
    first = problem.composite.line_start[part]
    value = splat(0.0)
    slope = splat(0.0)
    curvature = splat(0.0)
    for line in range(first, composite.line_start[part + 1]):
        term = (
            unit_phasor(phase * composite.order[line])
            * workspace.lines[(line - first) * len(problem.softens) + i, lane]
        )
        speed = 2 * np.pi * composite.order[line]
        value = value + term.real
        slope = slope - speed * term.imag
        curvature = curvature - speed * speed * term.real
    return value, slope, curvature


@inline
def _first_lane(workspace: LoadWorkspace, value: Lanes) -> float:
    workspace.spare[0] = value
    return workspace.spare[0, 0]


@routine
def _root(
    problem: Problem,
    workspace: LoadWorkspace,
    part: int,
    i: int,
    lane: int,
    below: float,
    above: float,
    level: float,
) -> float:
    """Where the strain is `level`, or for a NaN level its slope is 0. That rises from `below` to `above`."""
    phase = (below + above) / 2
    for _ in range(60):
        value, slope, curvature = _strain_at(problem, workspace, part, i, lane, splat(phase))
        if np.isnan(level):
            residual = _first_lane(workspace, slope)
            rate = _first_lane(workspace, curvature)
        else:
            residual = _first_lane(workspace, value) - level
            rate = _first_lane(workspace, slope)
        below, above = (phase, above) if residual < 0 else (below, phase)
        step = residual / rate
        if abs(step) < 1e-9 or abs(above - below) < 1e-14:
            return phase - step if abs(step) < 1e-9 else phase
        phase = phase - step if (phase - step - below) * (phase - step - above) < 0 else (below + above) / 2
    return phase


@inline
def _turning_points(
    problem: Problem, workspace: LoadWorkspace, part: int, i: int, lane: int, highest: float, index: Lanes
) -> int:
    """List the peaks and troughs in `turns`, the first again a period later. Returns their number."""
    turns = workspace.turns
    blocks = max(int(highest), 1)
    count = 0
    cell = 1.0 / (blocks * WIDTH)
    first = rising = _first_lane(workspace, _strain_at(problem, workspace, part, i, lane, splat(0.0))[1]) >= 0
    for block in range(blocks):
        workspace.spare[1] = _strain_at(
            problem, workspace, part, i, lane, (index + (block * WIDTH + 1)) * cell
        )[1]
        for k in range(WIDTH):
            at = block * WIDTH + k
            rises = first if at == blocks * WIDTH - 1 else workspace.spare[1, k] >= 0
            if rises != rising:
                below, above = (at, at + 1) if rises else (at + 1, at)
                turns[_PHASE, count] = _root(
                    problem, workspace, part, i, lane, below * cell, above * cell, np.nan
                )
                count = count + 1
                rising = rises
    if count == 0:
        turns[_PHASE, 0] = 0.0
        count = 1
    for k in range(count):
        turns[_STRAIN, k] = _first_lane(
            workspace, _strain_at(problem, workspace, part, i, lane, splat(turns[_PHASE, k]))[0]
        )
    turns[_PHASE, count] = turns[_PHASE, 0] + 1.0
    turns[_STRAIN, count] = turns[_STRAIN, 0]
    return count


@inline
def average(
    problem: Problem,
    workspace: LoadWorkspace,
    part: int,
    i: int,
    lane: int,
    x: float,
    grows: bool,
    resting: bool,
) -> tuple[float, float]:
    """One spring's d(ln phi)/dt in one life, and half the range of its strain."""
    composite = problem.composite
    turns = workspace.turns
    k = part * len(problem.softens) + i
    for j in range(WIDTH):
        workspace.spare[0, j] = _STEPS[j]
    index = workspace.spare[0]
    highest = composite.order[composite.line_start[part + 1] - 1]
    count = _turning_points(problem, workspace, part, i, lane, highest, index)
    least = most = turns[_STRAIN, 0]
    for j in range(count):
        least = min(least, turns[_STRAIN, j])
        most = max(most, turns[_STRAIN, j])
    amplitude = (most - least) / 2
    if not grows:
        return 0.0, amplitude
    if composite.per_cycle[k] > 0.0:
        per_period = _rainflow(problem, workspace, part, i, lane, x, count)
        return per_period * composite.omega[part] / (2 * np.pi), amplitude

    logit = splat(workspace.logit[i, lane])
    nodes = take(_NODES, index)
    total = splat(0.0)
    for side in range(2):
        sign = 1.0 - 2 * side
        level = _first_lane(workspace, sqrt(threshold(problem, k, side, splat(x), logit)))
        for j in range(count):
            start = turns[_PHASE, j]
            end = turns[_PHASE, j + 1]
            before = sign * turns[_STRAIN, j]
            after = sign * turns[_STRAIN, j + 1]
            if before > level:
                # A peak that sinks to zero has no margin either, under a law that only tension drives.
                margin = min(1.0 - (level / before) ** 2, 2.0 * before / amplitude)
                workspace.notes[MARGIN, lane] = max(workspace.notes[MARGIN, lane], margin)
            if resting and before > 0 and level > 0:
                workspace.notes[THRESHOLD_RATIO, lane] = max(
                    workspace.notes[THRESHOLD_RATIO, lane], (before / level) ** 2
                )
            if before <= level and after <= level:
                continue
            if before < level or after < level:
                below, above = (start, end) if turns[_STRAIN, j] < turns[_STRAIN, j + 1] else (end, start)
                crossing = _root(problem, workspace, part, i, lane, below, above, sign * level)
                start, end = (crossing, end) if before < level else (start, crossing)
            pieces = 1 + int((end - start) * (2 * highest + problem.growth.steepest))
            span = (end - start) / pieces
            for piece in range(pieces):
                strain = _strain_at(problem, workspace, part, i, lane, start + span * (nodes + piece))[0]
                total += span * law(problem, part, i, side, splat(x), logit, strain * strain)[0]
    workspace.spare[0] = total
    result = 0.0 * turns[_STRAIN, 0]  # a NaN response stays NaN
    for j in range(WIDTH):
        result += workspace.spare[0, j] * _WEIGHTS[j]
    return result, amplitude


@inline
def _rainflow(
    problem: Problem, workspace: LoadWorkspace, part: int, i: int, lane: int, x: float, count: int
) -> float:
    """The damage in one period. Starting from the highest peak, every cycle closes."""
    turns = workspace.turns
    logit = workspace.logit[i, lane]
    top = 0
    depth = 0
    total = splat(0.0)
    for j in range(count):
        top = j if turns[_STRAIN, j] > turns[_STRAIN, top] else top
    for j in range(count + 1):
        strain = turns[_STRAIN, (top + j) % count]
        while depth >= 2:
            last = turns[_STACK, depth - 1]
            before = turns[_STACK, depth - 2]
            if not abs(strain - last) >= abs(last - before):
                break
            total += _cycle_damage(problem, part, i, x, logit, abs(last - before) / 2, (last + before) / 2)
            depth -= 2
        turns[_STACK, depth] = strain
        depth += 1
    margin = _first_lane(workspace, where(total > 0.0, 1.0, 0.0))
    workspace.notes[MARGIN, lane] = max(workspace.notes[MARGIN, lane], margin)
    return _first_lane(workspace, total) + 0.0 * turns[_STRAIN, 0]


@inline
def _cycle_damage(
    problem: Problem, part: int, i: int, x: float, logit: float, amplitude: float, mean: float
) -> Lanes:
    """What one cycle adds to ln phi."""
    damage = law(problem, part, i, 0, splat(x), splat(logit), splat(amplitude * amplitude))[0]
    table = problem.composite.mean_effect[part * len(problem.softens) + i, 1 if mean < 0.0 else 0]
    if table < 0 or not abs(mean) > _LEAST_MEAN * amplitude > 0.0:
        return damage
    log_mean = splat(np.log(abs(mean)))
    return damage * exp(surface(problem.composite.splines, table, log_mean, log_mean - np.log(amplitude)))
