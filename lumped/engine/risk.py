"""How far averaging can be trusted along a life. docs/averaging.md derives what is computed here."""

import math
from typing import NamedTuple

from .compiler import inline
from .elementary import exp, larger, log, smaller, square
from .lanes import ComplexRows, Floats, Lanes, Rows, any_lane, splat, sqrt, where
from .probe import probe
from .problem import Problem, Room
from .steady import Solver
from .step import STAGES, Path

# What a life reports. LAG is time in doubt for certain. Ringing may save up to SAVED more, but at most a
# share RINGING of the rest of the life; and it may use a share STRAYED of that rest by wearing other springs
# than the path does. Each share is followed by the sum of its increments times their times. PEAK is the
# largest |D| / |U|, and NEGLECT the largest share of the response that `worn` took only to first order.
LAG, SAVED, RINGING, _, STRAYED, _, PEAK, NEGLECT = range(8)
REPORTED = 8
_COUNTED, _RHO, _DETUNING, _DECAY, _MARGIN = range(REPORTED, REPORTED + 5)
_ROWS = REPORTED + 5
# Where |D| / |U| times the strain power gets this large, ringing may take the whole rest of the life.
_VIOLENT = 0.15


class Watch(NamedTuple):
    response: ComplexRows  # the strains of U
    drift: ComplexRows  # and of W
    kept: Rows  # as of the last accepted step
    tried: Rows


def new_watch(springs: int) -> Watch:
    return Watch(ComplexRows(springs), ComplexRows(springs), Rows(_ROWS), Rows(_ROWS))


@inline
def _log_sharpness(power: float, omega: float, table: Rows) -> Lanes:
    """ln of what |D| / |U| would be on top of the nearest resonance, where the threshold matters little."""
    decay = larger(table[_DECAY], 1e-12 * omega)
    height = 1.0 + (table[_DETUNING] / decay) * (table[_DETUNING] / decay)
    awake = larger(table[_MARGIN], 1.0 - (1.0 - table[_MARGIN]) / height) / table[_MARGIN]
    return log(table[_RHO]) + (power + 1.0) * log(height) + (power + 0.5) * log(awake)


@inline
def observe(
    problem: Problem,
    solver: Solver,
    room: Room,
    path: Path,
    watch: Watch,
    size: int,
    margin: Lanes,
    fresh: Lanes,
) -> Lanes:
    """Fill in `watch.tried` for the step just attempted. Returns the largest |D| / |U| within it."""
    kept, tried, power = watch.kept, watch.tried, problem.growth.steepest
    rho, z, scale, sine, neglect = probe(problem, solver, room, path, watch.response, watch.drift, size)
    tried[_RHO], tried[_DETUNING], tried[_DECAY], tried[_MARGIN] = rho, -z.imag, z.real, margin
    for row in range(_RHO):
        tried[row] = where(fresh, 0.0, kept[row])
    tried[NEGLECT] = larger(tried[NEGLECT], neglect)
    start, span = path.state[size - 2], where(fresh, 0.0, path.trial[size - 2] - path.state[size - 2])
    typical = smaller(sqrt(rho * kept[_RHO]), 10.0 * smaller(rho, kept[_RHO]))
    tried[LAG] += span * smaller(2.0 * power * typical, 1.0)

    # Once the life has outlasted what earlier ringing could save, that time is simply in doubt.
    outlasted = tried[RINGING] * start - tried[RINGING + 1] >= tried[SAVED]
    tried[LAG] += where(outlasted, tried[SAVED], 0.0)
    for row in range(SAVED, STRAYED):
        tried[row] = where(outlasted, 0.0, tried[row])

    # Past a resonance the response falls, so damage that is merely quick leaves ringing that counts.
    crossed = ~fresh & (kept[_DETUNING] > 0.0) & (tried[_DETUNING] < 0.0)
    strength = where(crossed, 1.0, smaller((power / _VIOLENT) ** 2 * rho * rho, 1.0))
    rings = (solver.wanted[0] > 0.0) & (strength > 1e-3) & (tried[_DETUNING] < 0.0)
    peak = rho
    if any_lane(rings):
        share = where(crossed, kept[_DETUNING] / (kept[_DETUNING] - tried[_DETUNING]), 1.0)
        before = where(crossed, _log_sharpness(power, problem.omega, kept), 0.0)
        sharpness = before + share * (_log_sharpness(power, problem.omega, tried) - before)
        peak = where(crossed, larger(exp(sharpness), rho), rho)
        rings = rings & (crossed | (sharpness > tried[_COUNTED] + 2.0))  # not the wake of a counted passage
        tried[_COUNTED] = where(crossed, sharpness, tried[_COUNTED])
        decay = larger(where(share < 0.5, kept[_DECAY], tried[_DECAY]), 1e-12 * problem.omega)
        gain = _log_gain(power, sharpness)
        early, late = share * share * share, (1.0 - share) * (1.0 - share) * (1.0 - share)
        when = start + span * early / (early + late)
        tried[SAVED] = where(rings, larger(exp(smaller(gain, 600.0)) / decay, tried[SAVED]), tried[SAVED])
        _raise(tried, RINGING, where(rings, strength, 0.0), when)

        # The ringing carries the damage as far as the path goes while the detuning grows to `reach`.
        reach = decay * exp(smaller(sharpness + gain, (sharpness + gain + 1.0) * (1.0 / (2 * power + 1))))
        farther = reach / sqrt(square(z))
        turning = smaller(2 * power * sine * larger(farther, 1.0), 1.0)
        strayed = strength * smaller(farther * scale * _urgency(problem, path, size) * turning, 1.0)
        _raise(tried, STRAYED, where(rings, strayed, 0.0), when)
    tried[PEAK] = larger(peak, tried[PEAK])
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
def _urgency(problem: Problem, path: Path, size: int) -> Lanes:
    """The largest share of any spring's remaining life that a unit of arc length uses."""
    last, most = (STAGES - 1) * size, splat(0.0)
    for i in range(size - 2):
        per_unit = max(problem.growth.phi_power[i], 0.0) + 1.0 / (0.1 + abs(path.trial[i]))
        most = larger(most, path.tangent[last + i] * per_unit)
    return most / path.tangent[last + size - 1]


@inline
def keep(watch: Watch, accept: Lanes) -> None:
    for row in range(_ROWS):
        watch.kept[row] = where(accept, watch.tried[row], watch.kept[row])


def rest(report: Floats, end: Floats, row: int) -> Floats:
    """The time left after each rise of a share, weighted by that rise, in lives that ended at `end`."""
    return (report[:, row] * end - report[:, row + 1]).clip(0)


def doubt(report: Floats, end: Floats) -> Floats:
    """The time that may be wrong in lives that ended at `end`."""
    ringing, strayed = rest(report, end, RINGING), rest(report, end, STRAYED)
    return report[:, LAG] + (report[:, SAVED].clip(0, ringing) + strayed).clip(0, ringing.clip(strayed))
