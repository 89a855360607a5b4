"""How far averaging can be trusted along a life. docs/averaging.md derives what is computed here.

After each step, two more solves with the same factor give W, the rate at which damage moves the
response U, and D = -Z^-1 (C + 2 i omega M) W, the first correction to U. Their ratio locates the nearest
resonance, z = decay - i detuning = -W / D, so a passage shows even when no step lands near it.
"""

import math
from typing import Any, NamedTuple

from .compiler import inline
from .elementary import exp, larger, log, smaller, square
from .field import Problem, prepare
from .lanes import ComplexRows, Floats, Lanes, Rows, any_lane, pair, splat, sqrt, where
from .steady import Solver, pull, solve, strain
from .step import STAGES, Path

# What a life reports: the time lost to lag; the most time that any ringing may have saved, and when the
# first that matters began; the share of the rest of the life that ringing out of line with the path may
# have used; and the largest |D| / |U|.
LAG, SAVED, SINCE, STRAYED, PEAK = range(5)
REPORTED = 5
_RHO, _DETUNING, _DECAY, _MARGIN = range(REPORTED, REPORTED + 4)


class Watch(NamedTuple):
    response: ComplexRows  # the strains of U
    drift: ComplexRows  # and of W
    kept: Rows  # as of the last accepted step
    tried: Rows


def new_watch(springs: int) -> Watch:
    return Watch(ComplexRows(springs), ComplexRows(springs), Rows(REPORTED + 4), Rows(REPORTED + 4))


@inline
def _dot(a: Lanes, b: Lanes) -> Lanes:
    return pair(a.real, -a.imag) * b


@inline
def _probe(problem: Problem, solver: Solver, path: Path, watch: Watch, size: int) -> tuple[Any, ...]:
    """At the step's end: |D| / |U|, z, |U| / |W| in arc length, and the sine of the angle from U to W."""
    structure, omega, dofs, last = problem.structure, problem.omega, len(problem.force), (STAGES - 1) * size
    per_arc = 1.0 / larger(1e-300, path.tangent[last + size - 1])
    for dof in range(dofs):
        solver.force[dof] = 0.0
    for i in range(size - 2):
        watch.response[i] = strain(structure, solver.motion, i)[0]
        softening = (structure.stiffness[i] - solver.springs[i].real) * (path.tangent[last + i] * per_arc)
        pull(structure, solver.force, i, watch.response[i] * softening)
    solve(structure.pattern, solver)
    for dof in range(dofs):
        solver.force[dof] = solver.motion[dof] * pair(0.0, -2.0 * omega * structure.mass[dof])
    for i in range(size - 2):
        watch.drift[i] = strain(structure, solver.motion, i)[0]
        pull(structure, solver.force, i, watch.drift[i] * (solver.springs[i].imag * (-1.0 / omega)))
    solve(structure.pattern, solver)
    uu, ww, dd, uw, dw = splat(0.0), splat(0.0), splat(0.0), pair(0.0, 0.0), pair(0.0, 0.0)
    for i in range(size - 2):
        if problem.growth.grows[i] > 0.0:
            u, w, d = watch.response[i], watch.drift[i], strain(structure, solver.motion, i)[0]
            uu, ww, dd, uw, dw = (
                uu + square(u),
                ww + square(w),
                dd + square(d),
                uw + _dot(u, w),
                dw + _dot(d, w),
            )
    prepare(problem, solver)
    rho = where(dd > 0.0, sqrt(dd / uu) / (per_arc * path.tangent[last + size - 2]), 0.0)
    sine = sqrt(larger(1.0 - square(uw * (1.0 / sqrt(uu))) / ww, 0.0))
    return smaller(rho, 1e100), dw * (-1.0 / dd), sqrt(uu / ww), sine


@inline
def _log_sharpness(power: float, omega: float, table: Rows) -> Lanes:
    """ln of what |D| / |U| would be on top of the nearest resonance, where the threshold matters little."""
    decay = larger(table[_DECAY], 1e-12 * omega)
    height = 1.0 + (table[_DETUNING] / decay) * (table[_DETUNING] / decay)
    awake = larger(table[_MARGIN], 1.0 - (1.0 - table[_MARGIN]) / height) / table[_MARGIN]
    return log(table[_RHO]) + (power + 1.0) * log(height) + (power + 0.5) * log(awake)


@inline
def observe(
    problem: Problem, solver: Solver, path: Path, watch: Watch, size: int, margin: Lanes, fresh: Lanes
) -> Lanes:
    """Fill in `watch.tried` for the step just attempted. Returns the largest |D| / |U| within it."""
    kept, tried, power = watch.kept, watch.tried, problem.growth.steepest
    rho, z, scale, sine = _probe(problem, solver, path, watch, size)
    tried[_RHO], tried[_DETUNING], tried[_DECAY], tried[_MARGIN] = rho, -z.imag, z.real, margin
    for row in range(REPORTED):
        tried[row] = where(fresh, 1e300 if row == SINCE else 0.0, kept[row])
    start, span = path.state[size - 2], where(fresh, 0.0, path.trial[size - 2] - path.state[size - 2])
    typical = smaller(sqrt(rho * kept[_RHO]), 10.0 * smaller(rho, kept[_RHO]))
    tried[LAG] += span * smaller(2.0 * power * typical, 1.0)

    crossed = ~fresh & (kept[_DETUNING] > 0.0) & (tried[_DETUNING] < 0.0)
    rings = (solver.wanted[0] > 0.0) & (crossed | ((rho > 0.1) & (tried[_DETUNING] < 0.0)))
    peak = rho
    if any_lane(rings):
        share = where(crossed, kept[_DETUNING] / (kept[_DETUNING] - tried[_DETUNING]), 1.0)
        before = where(crossed, _log_sharpness(power, problem.omega, kept), 0.0)
        sharpness = before + share * (_log_sharpness(power, problem.omega, tried) - before)
        peak = where(crossed, larger(exp(sharpness), rho), rho)
        decay = larger(where(share < 0.5, kept[_DECAY], tried[_DECAY]), 1e-12 * problem.omega)
        gain = _log_gain(power, sharpness)
        saved = exp(gain) / decay
        early, late = share * share * share, (1.0 - share) * (1.0 - share) * (1.0 - share)
        when = start + span * early / (early + late)

        # The ringing carries the damage as far as the path goes while the detuning grows to `reach`.
        reach = decay * exp(smaller(sharpness + gain, (sharpness + gain + 1.0) * (1.0 / (2 * power + 1))))
        farther = reach / sqrt(square(z))
        strayed = (
            farther
            * scale
            * _urgency(problem, path, size)
            * smaller(2 * power * sine * larger(farther, 1.0), 1.0)
        )
        matters = rings & ((saved > 1e-3 * when) | (strayed > 1e-4))
        tried[LAG] += where(rings & ~matters, smaller(saved, 1e-3 * when), 0.0)
        tried[SAVED] = where(matters, larger(saved, tried[SAVED]), tried[SAVED])
        tried[STRAYED] = where(matters, larger(strayed, tried[STRAYED]), tried[STRAYED])
        tried[SINCE] = where(matters, smaller(when, tried[SINCE]), tried[SINCE])
    tried[PEAK] = larger(peak, tried[PEAK])
    return peak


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
    for row in range(REPORTED + 4):
        watch.kept[row] = where(accept, watch.tried[row], watch.kept[row])


def doubt(report: Floats, end: Floats) -> Floats:
    """The time that may be wrong in lives that ended at `end`."""
    rest = (end - report[:, SINCE]).clip(0)
    return report[:, LAG] + (report[:, SAVED] + rest * report[:, STRAYED].clip(0, 1)).clip(0, rest)
