"""How far averaging can be trusted along a life. docs/averaging.md derives what is computed here.

After each step, two more solves with the same factor give W, the rate at which damage moves the
response U, and D = -Z^-1 (C + 2 i omega M) W, the first correction to U. Their ratio locates the nearest
resonance, z = decay - i detuning = -W / D, so a passage shows even when no step lands near it.
"""

import math
from typing import Any, NamedTuple

from .compiler import inline
from .elementary import exp, larger, log, smaller, square
from .field import apply_force, fading
from .lanes import ComplexRows, Floats, Lanes, Rows, any_lane, pair, splat, sqrt, where
from .problem import Problem, Room
from .steady import Solver, pull, solve, strain
from .step import STAGES, Path
from .structure import Structure

# What a life reports. LAG is time in doubt for certain. Ringing may save up to SAVED more, but at most a
# share RINGING of the rest of the life; and it may use a share STRAYED of that rest by wearing other springs
# than the path does. Each share is followed by the sum of its increments times their times. PEAK is the
# largest |D| / |U|.
LAG, SAVED, RINGING, _, STRAYED, _, PEAK = range(7)
REPORTED = 7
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
def _dot(a: Lanes, b: Lanes) -> Lanes:
    return pair(a.real, -a.imag) * b


@inline
def _resistance(structure: Structure, omega: float, slot: int) -> Lanes:
    return pair(-structure.fixed_damping[slot], -2.0 * omega * structure.mass[slot])


@inline
def _probe(
    problem: Problem, solver: Solver, room: Room, path: Path, watch: Watch, size: int
) -> tuple[Any, ...]:
    """At the step's end: |D| / |U|, z, |U| / |W| in arc length, and the sine of the angle from U to W."""
    structure, omega, dofs, last = problem.structure, problem.omega, len(problem.force), (STAGES - 1) * size
    per_arc = 1.0 / larger(1e-300, path.tangent[last + size - 1])
    for dof in range(dofs):
        solver.force[dof] = 0.0
    for i in range(size - 2):
        watch.response[i] = strain(
            structure, solver.motion, i, problem.offset[i] if len(problem.offset) else 0j
        )[0]
        softening = fading(problem, problem.mixture, solver, room, i) * (path.tangent[last + i] * per_arc)
        pull(structure, solver.force, i, watch.response[i] * softening)
    solve(structure.pattern, solver)
    for dof in range(dofs):
        solver.force[dof] = solver.motion[dof] * _resistance(structure, omega, dof)
    if not structure.diagonal_only:
        for column in range(dofs):
            for slot in range(
                structure.pattern.column_start[column], structure.pattern.column_start[column + 1]
            ):
                row = structure.pattern.slot_row[slot]
                solver.force[row] += solver.motion[column] * _resistance(structure, omega, slot)
                solver.force[column] += solver.motion[row] * _resistance(structure, omega, slot)
    for i in range(size - 2):
        watch.drift[i] = strain(structure, solver.motion, i, 0j)[0]
        pull(structure, solver.force, i, watch.drift[i] * (solver.springs[i].imag * (-1.0 / omega)))
    solve(structure.pattern, solver)
    uu, ww, dd, uw, dw = splat(0.0), splat(0.0), splat(0.0), pair(0.0, 0.0), pair(0.0, 0.0)
    for i in range(size - 2):
        if problem.growth.grows[i] > 0.0:
            u, w, d = watch.response[i], watch.drift[i], strain(structure, solver.motion, i, 0j)[0]
            uu, ww, dd, uw, dw = (
                uu + square(u),
                ww + square(w),
                dd + square(d),
                uw + _dot(u, w),
                dw + _dot(d, w),
            )
    apply_force(problem, solver)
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
    rho, z, scale, sine = _probe(problem, solver, room, path, watch, size)
    tried[_RHO], tried[_DETUNING], tried[_DECAY], tried[_MARGIN] = rho, -z.imag, z.real, margin
    for row in range(_RHO):
        tried[row] = where(fresh, 0.0, kept[row])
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
