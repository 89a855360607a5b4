"""How far averaging can be trusted along a life. docs/averaging.md derives what is computed here.

A line is one frequency of the load. Its lag rho is |D| / |U|, from `steady_correction`, and kappa is rho on
the peak of the nearest resonance. Ringing is the free vibration that a quick passage of a resonance leaves.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ..compiler import inline
from ..linalg.factorisation import Solver
from ..problem import ARC_LENGTH, EXTRA_STATES, TIME, LoadWorkspace, Problem
from ..rates.damage_rate import END_OF_LIFE
from ..simd.elementary import exp, larger, log, smaller, square
from ..simd.lanes import ComplexRows, Floats, Lanes, Rows, any_lane, pair, splat, sqrt, where
from .runge_kutta import STAGES, RungeKuttaWorkspace
from .steady_correction import probe

# The columns of a life's report, which are also the first rows of the monitor's tables.
LAG = 0  # the error in time that is already certain
TIME_SAVED = 1  # the most by which ringing may shorten the life besides
RINGING = 2  # but by no more than this share of the rest of the life
REDISTRIBUTED = 4  # the share of that rest which ringing may use by damaging other springs
_MOMENT = 1  # the row after each of those two shares sums its increments times their times
PEAK = 6  # the largest rho
TRUNCATION_ERROR = 7  # the largest `WoodburyUpdate.truncation_error`
# Only composite loads report these four.
LIFE_USED = 8  # the share of the life that a resolved sweep has used
LIFE_USED_ERROR = 9  # the error in that
FEEDBACK_TIME = 10  # under averaged sweeps: the error in time from softening within a passage
SETTLING_TIME = 11  # the latest settling time under noise
REPORTED = 12
# The lagging response's damage rate over the steady one's, under noise.
EXCESS_RATE = REPORTED
# The relative error from softening within a passage, at the end of the step.
LAST_FEEDBACK = REPORTED + 1
# Each line of the load then has these rows. The first is ln kappa of the last passage that was counted.
_FIRST_LINE = REPORTED + 2
_PER_LINE = 5
_COUNTED, _RHO, _DETUNING, _DECAY, _MARGIN = range(_PER_LINE)
# The rows of `RiskMonitor.probed` for each line: |U|^2, |U| / |W| and the sine of the angle from U to W.
PROBED_PER_LINE = 3
SQUARED, ARC_SCALE, SINE = range(PROBED_PER_LINE)

# Where rho times the strain power gets this large, ringing may take the whole rest of the life.
_STRONG_LAG = 0.15
# Ringing that could take less than this share of the rest of the life is ignored.
_LEAST_RINGING = 1e-3
# A sweep's steps resolve each peak. A sign change further than this many half-widths off is another mode's.
_NEAR_PEAK = 2.0
# A step's mean rho is the geometric mean of its ends, but at most this many times the smaller one. Tuned.
_MAX_RHO_RATIO = 10.0
# Until ln kappa is this far above that of a counted passage, ringing still belongs to that passage. Tuned.
_NEW_RINGING = 2.0
# The least decay rate, over omega, which keeps an undamped peak finite.
_LEAST_DECAY = 1e-12


class RiskMonitor(NamedTuple):
    """One thread's memory for the averaging risk."""

    response: ComplexRows  # the strains of U
    drift: ComplexRows  # and of W
    accepted: Rows  # the rows above, as of the last accepted step
    trial: Rows  # and as of the step being tried
    rows: int
    probed: Rows  # by line of a composite load


class LineShare(NamedTuple):
    """How much one line matters in a composite load."""

    of_part: Lanes  # its share of its part's squared strain
    of_damage: Lanes  # its part's share of the damage
    duty: float  # its part's share of the time
    sweep_speed: Lanes  # |d omega / dt|


def new_risk_monitor(problem: Problem) -> RiskMonitor:
    strains = len(problem.structure.row_spring)
    lines = 1 if problem.composite is None else len(problem.composite.order)
    rows = _FIRST_LINE + _PER_LINE * lines
    return RiskMonitor(
        response=ComplexRows(strains),
        drift=ComplexRows(strains),
        accepted=Rows(rows),
        trial=Rows(rows),
        rows=rows,
        probed=Rows(PROBED_PER_LINE * lines),
    )


@inline
def estimate_risk(
    problem: Problem,
    solver: Solver,
    workspace: LoadWorkspace,
    rk: RungeKuttaWorkspace,
    monitor: RiskMonitor,
    size: int,
    margin: Lanes,
    fresh: Lanes,
) -> Lanes:
    """Fill in `monitor.trial` for the step just attempted. Returns the largest |D| / |U| within it."""
    (rho, z, arc_scale, sine), truncation_error = probe(
        problem, solver, workspace, rk, monitor.response, monitor.drift, size
    )
    begin_step(monitor, fresh)
    monitor.trial[TRUNCATION_ERROR] = larger(monitor.trial[TRUNCATION_ERROR], truncation_error)
    record_line(monitor, 0, rho, z, margin, fresh)
    return add_line_error(
        problem, solver, rk, monitor, size, 0, splat(problem.omega), arc_scale, sine, fresh, None
    )


@inline
def begin_step(monitor: RiskMonitor, fresh: Lanes) -> None:
    for row in range(_FIRST_LINE):
        monitor.trial[row] = where(fresh, 0.0, monitor.accepted[row])


@inline
def record_line(monitor: RiskMonitor, line: int, rho: Lanes, z: Lanes, margin: Lanes, fresh: Lanes) -> None:
    first = _FIRST_LINE + _PER_LINE * line
    monitor.trial[first + _COUNTED] = where(fresh, 0.0, monitor.accepted[first + _COUNTED])
    monitor.trial[first + _RHO] = rho
    monitor.trial[first + _DETUNING] = -z.imag
    monitor.trial[first + _DECAY] = z.real
    monitor.trial[first + _MARGIN] = margin


@inline
def _peak_ratio(omega: Lanes, table: Rows, first: int) -> Lanes:
    """The squared response on top of the nearest resonance, over the present one."""
    decay = larger(table[first + _DECAY], _LEAST_DECAY * omega)
    return 1.0 + (table[first + _DETUNING] / decay) * (table[first + _DETUNING] / decay)


@inline
def _log_kappa(power: float, omega: Lanes, table: Rows, first: int, share: Any) -> Lanes:
    """ln of what |D| / |U| would be on top of the nearest resonance, where the threshold matters little."""
    peak_ratio = _peak_ratio(omega, table, first)
    rise = peak_ratio if share is None else 1.0 + share.of_part * (peak_ratio - 1.0)
    margin = table[first + _MARGIN]
    margin_rise = larger(margin, 1.0 - (1.0 - margin) / rise) / margin
    return log(table[first + _RHO]) + log(peak_ratio) + power * log(rise) + (power + 0.5) * log(margin_rise)


@inline
def _most_saved(power: float, peak_ratio: Lanes, share: LineShare) -> Lanes:
    """In decay times: a ringing line's damage over that of the rest of the load, which goes on anyway."""
    rest = sqrt(larger(1.0 - share.of_part, 0.0))
    background = exp(2 * power * log(rest))
    ringing = exp(2 * power * log(rest + sqrt(share.of_part * peak_ratio))) - background
    others = larger(1.0 - share.of_damage, 0.0) + share.of_damage * background
    return ringing * share.of_damage / (share.duty * larger(others, 1e-300))


@inline
def add_line_error(
    problem: Problem,
    solver: Solver,
    rk: RungeKuttaWorkspace,
    monitor: RiskMonitor,
    size: int,
    line: int,
    omega: Lanes,
    arc_scale: Lanes,
    sine: Lanes,
    fresh: Lanes,
    share: Any,
) -> Lanes:
    """Add one line's lag and ringing over the step. `share` is a LineShare, or None for a load of one line.

    Returns the largest |D| / |U| within the step.
    """
    accepted = monitor.accepted
    trial = monitor.trial
    power = problem.growth.steepest
    first = _FIRST_LINE + _PER_LINE * line
    rho = trial[first + _RHO]
    detuning = trial[first + _DETUNING]
    old_detuning = accepted[first + _DETUNING]
    weight = splat(1.0) if share is None else sqrt(share.of_part) * share.of_damage
    start = rk.state[size + TIME]
    span = where(fresh, 0.0, rk.trial[size + TIME] - rk.state[size + TIME])
    trial[LAG] += where(fresh, 0.0, span * weight * _lag_error(power, rho, accepted[first + _RHO]))
    _expire_ringing(trial, start)

    crossed = ~fresh & (old_detuning > 0.0) & (detuning < 0.0)
    # Past a resonance the response falls, so damage that is merely quick leaves ringing that counts.
    quickness = (power / _STRONG_LAG) ** 2 * (rho * weight) * (rho * weight)
    strength = where(crossed, 1.0, smaller(quickness, 1.0))
    rings = (solver.occupied[0] > 0.0) & (strength > _LEAST_RINGING) & (detuning < 0.0)
    if share is not None:  # where a sweep moves the detuning faster than damage does, its own error counts
        rings = rings & (rho * square(pair(trial[first + _DECAY], detuning)) >= share.sweep_speed)
        resolved = larger(old_detuning, -detuning) < _NEAR_PEAK * trial[first + _DECAY]
        rings = rings & (~crossed | resolved | (share.sweep_speed == 0.0))
    peak = rho
    if any_lane(rings):
        along = where(crossed, old_detuning / (old_detuning - detuning), 1.0)  # where in the step the peak is
        before = where(crossed, _log_kappa(power, omega, accepted, first, share), 0.0)
        log_kappa = before + along * (_log_kappa(power, omega, trial, first, share) - before)
        peak = where(crossed, larger(exp(log_kappa), rho), rho)
        counted = trial[first + _COUNTED]
        rings = rings & (crossed | (log_kappa > counted + _NEW_RINGING))
        trial[first + _COUNTED] = where(crossed, log_kappa, counted)
        nearer_decay = where(along < 0.5, accepted[first + _DECAY], trial[first + _DECAY])
        decay = larger(nearer_decay, _LEAST_DECAY * omega)
        gain = _log_gain(power, log_kappa)
        when = _passage_time(start, span, along)
        saved = exp(smaller(gain, 600.0))
        if share is not None:
            most = _most_saved(power, _peak_ratio(omega, trial, first), share)
            saved = smaller(most, saved * (1.0 / share.duty))
            strength = strength * smaller(most, 1.0)
        trial[TIME_SAVED] = where(rings, larger(saved / decay, trial[TIME_SAVED]), trial[TIME_SAVED])
        _raise_share(trial, RINGING, where(rings, strength, 0.0), when)

        # The ringing carries the damage as far as the path goes while the detuning grows to its final value.
        log_product = log_kappa + gain
        final_detuning = decay * exp(smaller(log_product, (log_product + 1.0) * (1.0 / (2 * power + 1))))
        detuning_ratio = final_detuning / sqrt(square(pair(trial[first + _DECAY], detuning)))
        shape_change = smaller(2 * power * sine * larger(detuning_ratio, 1.0), 1.0)
        life_used = detuning_ratio * arc_scale * _life_used_per_arc(problem, rk, size)
        redistributed = strength * smaller(life_used * shape_change, 1.0)
        if share is not None:  # a sweep damages the springs in ever new proportions anyway
            rings = rings & (share.sweep_speed == 0.0)
        _raise_share(trial, REDISTRIBUTED, where(rings, redistributed, 0.0), when)
    trial[PEAK] = larger(peak * weight, trial[PEAK])
    return peak


@inline
def _lag_error(power: float, rho: Lanes, old_rho: Lanes) -> Lanes:
    """The relative error of the damage rate over a step, from rho at its two ends."""
    mean_rho = smaller(sqrt(rho * old_rho), _MAX_RHO_RATIO * smaller(rho, old_rho))
    return smaller(2.0 * power * mean_rho, 1.0)


@inline
def _expire_ringing(table: Rows, time: Lanes) -> None:
    """Once the life has outlasted what earlier ringing could save, count that time in full."""
    outlasted = table[RINGING] * time - table[RINGING + _MOMENT] >= table[TIME_SAVED]
    table[LAG] += where(outlasted, table[TIME_SAVED], 0.0)
    for row in (TIME_SAVED, RINGING, RINGING + _MOMENT):
        table[row] = where(outlasted, 0.0, table[row])


@inline
def _passage_time(start: Lanes, span: Lanes, along: Lanes) -> Lanes:
    """When a step passes a peak that is the share `along` of its way. Little time is spent near the peak."""
    early = along * along * along
    late = (1.0 - along) * (1.0 - along) * (1.0 - along)
    return start + span * early / (early + late)


@inline
def _raise_share(table: Rows, row: int, share: Lanes, when: Lanes) -> None:
    """Raise the share in `row` to at least `share`, at the time `when`."""
    rise = larger(share - table[row], 0.0)
    table[row] += rise
    table[row + _MOMENT] += where(rise > 0.0, rise * when, 0.0)


@inline
def _log_gain(power: float, log_kappa: Lanes) -> Lanes:
    """ln of the time, in decay times, by which one mode's ringing puts damage ahead: a fit from above."""
    root = exp(0.5 * log_kappa)
    overshoot = 1.5 + 0.5 * (1.0 + power) * smaller(root * root, 1.0) * root / (root + 2.0)
    return (2 * power + 1) * log(overshoot) + power / (power + 1) * log_kappa - math.log(power + 0.5)


@inline
def _life_used_per_arc(problem: Problem, rk: RungeKuttaWorkspace, size: int) -> Lanes:
    """The largest share of any spring's remaining life that a unit of arc length uses."""
    last = (STAGES - 1) * size
    most = splat(0.0)
    for i in range(size - EXTRA_STATES):
        per_unit = max(problem.growth.phi_power[i], 0.0) + 1.0 / (END_OF_LIFE + abs(rk.trial[i]))
        most = larger(most, rk.tangent[last + i] * per_unit)
    return most / rk.tangent[last + size + ARC_LENGTH]


@inline
def commit_risk(monitor: RiskMonitor, accept: Lanes) -> None:
    for row in range(monitor.rows):
        monitor.accepted[row] = where(accept, monitor.trial[row], monitor.accepted[row])


def _time_after(report: Floats, end: Floats, row: int) -> Floats:
    """The time left after each rise of a share, weighted by that rise, in lives that ended at `end`."""
    return (report[:, row] * end - report[:, row + _MOMENT]).clip(0)


def time_error(report: Floats, end: Floats) -> Floats:
    """The estimated error in time of lives that ended at `end`."""
    ringing = _time_after(report, end, RINGING)
    redistributed = _time_after(report, end, REDISTRIBUTED)
    saved = report[:, TIME_SAVED].clip(0, ringing)
    return report[:, LAG] + (saved + redistributed).clip(0, np.maximum(ringing, redistributed))


def joined(earlier: Floats, later: Floats, origin: Floats, time_weight: float) -> Floats:
    """The ringing of two reports as one. The later one's clock starts at `origin`.

    A unit of the time that it saves stands for `time_weight` units of the life.
    """
    result = earlier.copy()
    result[:, TIME_SAVED] = earlier[:, TIME_SAVED].clip(time_weight * later[:, TIME_SAVED].clip(0, 1e200))
    for row in (RINGING, REDISTRIBUTED):
        rise = (later[:, row] - earlier[:, row]).clip(0)
        when = origin + later[:, row + _MOMENT] / later[:, row].clip(1e-300)
        result[:, row] += rise
        result[:, row + _MOMENT] += rise * when
    return result
