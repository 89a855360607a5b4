"""How far averaging can be trusted along a life. docs/averaging.md derives what is computed here."""

import math
from typing import Any, NamedTuple

from ..compiler import inline
from ..linalg.factorisation import Solver
from ..problem import LoadWorkspace, Problem
from ..simd.elementary import exp, larger, log, smaller, square
from ..simd.lanes import ComplexRows, Floats, Lanes, Rows, any_lane, pair, splat, sqrt, where
from .runge_kutta import STAGES, RungeKuttaWorkspace
from .steady_correction import probe

# What a life reports. LAG is time in doubt for certain. Ringing may save up to SAVED more, but at most a
# share RINGING of the rest of the life; and it may use a share STRAYED of that rest by wearing other springs
# than the path does. Each share is followed by the sum of its increments times their times. PEAK is the
# largest |D| / |U|, and NEGLECT the largest share of the response that `worn` took only to first order.
LAG, SAVED, RINGING, _, REDISTRIBUTED, _, PEAK, TRUNCATION_ERROR = range(8)
# Only mixtures report these. Under a sweep that is followed, USED is the life that it has used, and MISUSED
# the error in that. Where sweeps are averaged over, FED_BACK is the time that is wrong because a passage
# softens the structure. SETTLES is the latest settling time under noise.
USED, MISUSED, FED_BACK, SETTLES = range(8, 12)
REPORTED = 12
# The lagging response's damage rate over the steady one's, under noise.
EXCESS = REPORTED
# The relative error from softening within a passage, at the end of the step.
LAST_FEEDBACK = REPORTED + 1
# Each line of the load then has these rows.
_FIRST_LINE = REPORTED + 2
_COUNTED, _RHO, _DETUNING, _DECAY, _MARGIN = range(5)
_PER_LINE = 5
# Where |D| / |U| times the strain power gets this large, ringing may take the whole rest of the life.
_VIOLENT = 0.15
# A sweep's steps resolve each peak. A sign change further than this many half-widths off is another mode's.
_NEAR_PEAK = 2.0


class RiskMonitor(NamedTuple):
    response: ComplexRows  # the strains of U
    drift: ComplexRows  # and of W
    kept: Rows  # as of the last accepted step
    tried: Rows
    rows: int
    probed: Rows  # a mixture's other values for each line


class Share(NamedTuple):
    """How much one line matters in a mixture."""

    of_part: Lanes  # its share of its part's squared strain
    of_damage: Lanes  # its part's share of the damage
    duty: float  # its part's share of the time
    sweep_speed: Lanes  # |d omega / dt|


def new_risk_monitor(problem: Problem) -> RiskMonitor:
    strains = len(problem.structure.row_spring)
    lines = 1 if problem.composite is None else len(problem.composite.order)
    rows = _FIRST_LINE + _PER_LINE * lines
    return RiskMonitor(
        ComplexRows(strains), ComplexRows(strains), Rows(rows), Rows(rows), rows, Rows(3 * lines)
    )


@inline
def observe(
    problem: Problem,
    solver: Solver,
    workspace: LoadWorkspace,
    rk: RungeKuttaWorkspace,
    monitor: RiskMonitor,
    size: int,
    margin: Lanes,
    fresh: Lanes,
) -> Lanes:
    """Fill in `watch.tried` for the step just attempted. Returns the largest |D| / |U| within it."""
    (rho, z, scale, sine), truncation_error = probe(
        problem, solver, workspace, rk, monitor.response, monitor.drift, size
    )
    open_step(monitor, fresh)
    monitor.tried[TRUNCATION_ERROR] = larger(monitor.tried[TRUNCATION_ERROR], truncation_error)
    note_line(monitor, 0, rho, z, margin, fresh)
    return judge_line(problem, solver, rk, monitor, size, 0, splat(problem.omega), scale, sine, fresh, None)


@inline
def open_step(monitor: RiskMonitor, fresh: Lanes) -> None:
    for row in range(_FIRST_LINE):
        monitor.tried[row] = where(fresh, 0.0, monitor.kept[row])


@inline
def note_line(monitor: RiskMonitor, line: int, rho: Lanes, z: Lanes, margin: Lanes, fresh: Lanes) -> None:
    first = _FIRST_LINE + _PER_LINE * line
    monitor.tried[first + _COUNTED] = where(fresh, 0.0, monitor.kept[first + _COUNTED])
    monitor.tried[first + _RHO] = rho
    monitor.tried[first + _DETUNING] = -z.imag
    monitor.tried[first + _DECAY] = z.real
    monitor.tried[first + _MARGIN] = margin


@inline
def _height(omega: Lanes, table: Rows, first: int) -> Lanes:
    """The squared response on top of the nearest resonance, over the present one."""
    decay = larger(table[first + _DECAY], 1e-12 * omega)
    return 1.0 + (table[first + _DETUNING] / decay) * (table[first + _DETUNING] / decay)


@inline
def _log_sharpness(power: float, omega: Lanes, table: Rows, first: int, share: Any) -> Lanes:
    """ln of what |D| / |U| would be on top of the nearest resonance, where the threshold matters little."""
    height = _height(omega, table, first)
    rise = height if share is None else 1.0 + share.of_part * (height - 1.0)
    margin = table[first + _MARGIN]
    awake = larger(margin, 1.0 - (1.0 - margin) / rise) / margin
    return log(table[first + _RHO]) + log(height) + power * log(rise) + (power + 0.5) * log(awake)


@inline
def _most_saved(power: float, height: Lanes, share: Share) -> Lanes:
    """In decay times: a ringing line's damage over that of the rest of the load, which goes on anyway."""
    rest = sqrt(larger(1.0 - share.of_part, 0.0))
    background = exp(2 * power * log(rest))
    ringing = exp(2 * power * log(rest + sqrt(share.of_part * height))) - background
    others = larger(1.0 - share.of_damage, 0.0) + share.of_damage * background
    return ringing * share.of_damage / (share.duty * larger(others, 1e-300))


@inline
def judge_line(
    problem: Problem,
    solver: Solver,
    rk: RungeKuttaWorkspace,
    monitor: RiskMonitor,
    size: int,
    line: int,
    omega: Lanes,
    scale: Lanes,
    sine: Lanes,
    fresh: Lanes,
    share: Any,
) -> Lanes:
    """Add one line's lag and ringing over the step. `share` is a Share, or None for a load of one line.

    Returns the largest |D| / |U| within the step.
    """
    kept = monitor.kept
    tried = monitor.tried
    power = problem.growth.steepest
    first = _FIRST_LINE + _PER_LINE * line
    rho = tried[first + _RHO]
    detuning = tried[first + _DETUNING]
    old_rho = kept[first + _RHO]
    old_detuning = kept[first + _DETUNING]
    weight = splat(1.0) if share is None else sqrt(share.of_part) * share.of_damage
    start = rk.state[size - 2]
    span = where(fresh, 0.0, rk.trial[size - 2] - rk.state[size - 2])
    typical = smaller(sqrt(rho * old_rho), 10.0 * smaller(rho, old_rho))
    tried[LAG] += where(fresh, 0.0, span * weight * smaller(2.0 * power * typical, 1.0))

    # Once the life has outlasted what earlier ringing could save, that time is simply in doubt.
    outlasted = tried[RINGING] * start - tried[RINGING + 1] >= tried[SAVED]
    tried[LAG] += where(outlasted, tried[SAVED], 0.0)
    for row in range(SAVED, REDISTRIBUTED):
        tried[row] = where(outlasted, 0.0, tried[row])

    # Past a resonance the response falls, so damage that is merely quick leaves ringing that counts.
    crossed = ~fresh & (old_detuning > 0.0) & (detuning < 0.0)
    strength = where(crossed, 1.0, smaller((power / _VIOLENT) ** 2 * (rho * weight) * (rho * weight), 1.0))
    rings = (solver.wanted[0] > 0.0) & (strength > 1e-3) & (detuning < 0.0)
    if share is not None:  # where a sweep moves the detuning faster than damage does, its own haste counts
        rings = rings & (rho * square(pair(tried[first + _DECAY], detuning)) >= share.sweep_speed)
        resolved = larger(old_detuning, -detuning) < _NEAR_PEAK * tried[first + _DECAY]
        rings = rings & (~crossed | resolved | (share.sweep_speed == 0.0))
    peak = rho
    if any_lane(rings):
        along = where(crossed, old_detuning / (old_detuning - detuning), 1.0)
        before = where(crossed, _log_sharpness(power, omega, kept, first, share), 0.0)
        sharpness = before + along * (_log_sharpness(power, omega, tried, first, share) - before)
        peak = where(crossed, larger(exp(sharpness), rho), rho)
        counted = tried[first + _COUNTED]
        rings = rings & (crossed | (sharpness > counted + 2.0))  # not the wake of a counted passage
        tried[first + _COUNTED] = where(crossed, sharpness, counted)
        decay = larger(where(along < 0.5, kept[first + _DECAY], tried[first + _DECAY]), 1e-12 * omega)
        gain = _log_gain(power, sharpness)
        early = along * along * along
        late = (1.0 - along) * (1.0 - along) * (1.0 - along)
        when = start + span * early / (early + late)
        saved = exp(smaller(gain, 600.0))
        if share is not None:
            most = _most_saved(power, _height(omega, tried, first), share)
            saved = smaller(most, saved * (1.0 / share.duty))
            strength = strength * smaller(most, 1.0)
        tried[SAVED] = where(rings, larger(saved / decay, tried[SAVED]), tried[SAVED])
        _raise(tried, RINGING, where(rings, strength, 0.0), when)

        # The ringing carries the damage as far as the path goes while the detuning grows to `reach`.
        reach = decay * exp(smaller(sharpness + gain, (sharpness + gain + 1.0) * (1.0 / (2 * power + 1))))
        farther = reach / sqrt(square(pair(tried[first + _DECAY], detuning)))
        turning = smaller(2 * power * sine * larger(farther, 1.0), 1.0)
        redistributed = strength * smaller(farther * scale * _urgency(problem, rk, size) * turning, 1.0)
        if share is not None:  # a sweep wears the springs in ever new proportions anyway
            rings = rings & (share.sweep_speed == 0.0)
        _raise(tried, REDISTRIBUTED, where(rings, redistributed, 0.0), when)
    tried[PEAK] = larger(peak * weight, tried[PEAK])
    return peak


@inline
def _raise(table: Rows, row: int, share: Lanes, when: Lanes) -> None:
    rise = larger(share - table[row], 0.0)
    table[row] += rise
    table[row + 1] += where(rise > 0.0, rise * when, 0.0)


@inline
def _log_gain(power: float, sharpness: Lanes) -> Lanes:
    """ln of the time, in decay times, by which one mode's ringing puts damage ahead: a fit from above."""
    root = exp(0.5 * sharpness)
    overshoot = 1.5 + 0.5 * (1.0 + power) * smaller(root * root, 1.0) * root / (root + 2.0)
    return (2 * power + 1) * log(overshoot) + power / (power + 1) * sharpness - math.log(power + 0.5)


@inline
def _urgency(problem: Problem, rk: RungeKuttaWorkspace, size: int) -> Lanes:
    """The largest share of any spring's remaining life that a unit of arc length uses."""
    last = (STAGES - 1) * size
    most = splat(0.0)
    for i in range(size - 2):
        per_unit = max(problem.growth.phi_power[i], 0.0) + 1.0 / (0.1 + abs(rk.trial[i]))
        most = larger(most, rk.tangent[last + i] * per_unit)
    return most / rk.tangent[last + size - 1]


@inline
def keep(monitor: RiskMonitor, accept: Lanes) -> None:
    for row in range(monitor.rows):
        monitor.kept[row] = where(accept, monitor.tried[row], monitor.kept[row])


def rest(report: Floats, end: Floats, row: int) -> Floats:
    """The time left after each rise of a share, weighted by that rise, in lives that ended at `end`."""
    return (report[:, row] * end - report[:, row + 1]).clip(0)


def time_error(report: Floats, end: Floats) -> Floats:
    """The time that may be wrong in lives that ended at `end`."""
    ringing = rest(report, end, RINGING)
    redistributed = rest(report, end, REDISTRIBUTED)
    return report[:, LAG] + (report[:, SAVED].clip(0, ringing) + redistributed).clip(
        0, ringing.clip(redistributed)
    )


def joined(earlier: Floats, later: Floats, origin: Floats, worth: float) -> Floats:
    """The ringing of two reports as one. The later one's clock starts at `origin`."""
    result = earlier.copy()
    result[:, SAVED] = earlier[:, SAVED].clip(worth * later[:, SAVED].clip(0, 1e200))
    for row in (RINGING, REDISTRIBUTED):
        rise = (later[:, row] - earlier[:, row]).clip(0)
        when = origin + later[:, row + 1] / later[:, row].clip(1e-300)
        result[:, row] += rise
        result[:, row + 1] += rise * when
    return result
