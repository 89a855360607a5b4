"""The averaging risk of any load but a single sinusoid. docs/averaging.md derives what is computed here."""

from typing import Any

from .compiler import inline, routine
from .elementary import exp, larger, log, smaller, square
from .lanes import Lanes, splat, where
from .parts import respond, sweep_frequency, sweep_speed
from .peak_width import passage_error
from .probe import probe_line, solve_lag
from .problem import FEEDBACK, NOISE, SETTLING, SWEEP_ERROR, SWEEPING, SWEPT, Problem, Room
from .risk import (
    EXCESS,
    FED_BACK,
    LAG,
    LAST_FEEDBACK,
    MISUSED,
    SETTLES,
    USED,
    Share,
    Watch,
    judge_line,
    note_line,
    open_step,
)
from .steady import Solver, strain
from .step import STAGES, Path

# The rows of `Watch.probed` for each line.
_SQUARED, _SCALE, _SINE = range(3)


@inline
def observe_mixture(
    problem: Problem,
    mixture: Any,
    solver: Solver,
    room: Room,
    path: Path,
    watch: Watch,
    size: int,
    margin: Lanes,
    fresh: Lanes,
) -> None:
    """Fill in `watch.tried` for the step just attempted. A `mixture` of None compiles to nothing."""
    if mixture is not None:
        _observe(problem, solver, room, path, watch, size, margin, fresh)


@routine
def _observe(
    problem: Problem,
    solver: Solver,
    room: Room,
    path: Path,
    watch: Watch,
    size: int,
    margin: Lanes,
    fresh: Lanes,
) -> None:
    mixture = problem.mixture
    open_step(watch, fresh)
    span = where(fresh, 0.0, path.trial[size - 2] - path.state[size - 2])
    usage = splat(1e-300)
    for part in range(len(mixture.kind)):
        usage += room.part_usage[part]
    watch.tried[LAG] += span * room.notes[SWEEP_ERROR] / usage
    feedback = room.notes[FEEDBACK] / usage
    # A step that ends in failure sees none at its end, since nothing is left to soften.
    watch.tried[FED_BACK] += span * larger(feedback, watch.tried[LAST_FEEDBACK])
    watch.tried[LAST_FEEDBACK] = feedback
    watch.tried[SETTLES] = room.notes[SETTLING] / usage
    if mixture.softens and problem.clock == 0.0:
        _lag_of_noise(problem, room, path, watch, size, span)
    rho = splat(0.0)
    for part in range(len(mixture.kind)):
        if mixture.softens and mixture.kind[part] != NOISE and mixture.kind[part] != SWEPT:
            of_damage = room.part_usage[part] / usage
            rho = _observe_lines(problem, solver, room, path, watch, size, part, of_damage, margin, fresh)
    if problem.clock > 0.0:
        _haste_of_sweep(problem, solver, room, path, watch, size, rho)


@inline
def _frequency(problem: Problem, path: Path, size: int, part: int, line: int) -> Lanes:
    if problem.mixture.kind[part] == SWEEPING:
        return sweep_frequency(problem, path.trial[size - 2])
    return splat(problem.mixture.order[line] * problem.mixture.omega[part])


@inline
def _observe_lines(
    problem: Problem,
    solver: Solver,
    room: Room,
    path: Path,
    watch: Watch,
    size: int,
    part: int,
    of_damage: Lanes,
    margin: Lanes,
    fresh: Lanes,
) -> Lanes:
    """Each of a part's frequencies counts as one sinusoid does, by its share. Returns the last |D| / |U|."""
    mixture = problem.mixture
    first = mixture.line_start[part]
    lines = range(first + (mixture.order[first] == 0.0), mixture.line_start[part + 1])  # a mean can't ring
    total = splat(1e-300)
    rho = splat(0.0)
    for line in lines:
        omega = _frequency(problem, path, size, part, line)
        respond(problem, solver, room, line, omega, 0, room.part_rate)
        (rho, z, scale, sine), squared = probe_line(problem, solver, room, path, watch.drift, size)
        # While its block acts, damage moves faster than its mean over the round.
        note_line(watch, line, rho * of_damage * (1.0 / mixture.duty[part]), z, margin, fresh)
        watch.probed[3 * line + _SQUARED] = squared
        watch.probed[3 * line + _SCALE] = scale
        watch.probed[3 * line + _SINE] = sine
        total += squared
    for line in lines:
        omega = _frequency(problem, path, size, part, line)
        of_part = watch.probed[3 * line + _SQUARED] / total
        share = Share(of_part, of_damage, mixture.duty[part], sweep_speed(problem, part, omega))
        scale = watch.probed[3 * line + _SCALE]
        sine = watch.probed[3 * line + _SINE]
        judge_line(problem, solver, path, watch, size, line, omega, scale, sine, fresh, share)
    return rho


@inline
def _lag_of_noise(problem: Problem, room: Room, path: Path, watch: Watch, size: int, span: Lanes) -> None:
    """A variance follows its steady value one settling time late, and can fall no faster than it settles."""
    last = (STAGES - 1) * size
    time_ratio = path.tangent[size - 2] / path.tangent[last + size - 2]
    total = splat(1e-300)
    change = splat(0.0)  # in ln of the rates, apart from the law's own power of phi
    rise = splat(0.0)
    for i in range(size - 2):
        grows = (path.tangent[i] > 0.0) & (path.tangent[last + i] > 0.0)
        weight = where(grows, room.rate[i] * room.usage[i], 0.0)
        own = log(path.tangent[last + i] / path.tangent[i] * time_ratio)
        own = where(grows, own - problem.growth.phi_power[i] * (path.trial[i] - path.state[i]), 0.0)
        total += weight
        change += weight * abs(own)
        rise += weight * own
    settling = watch.tried[SETTLES]
    acts = (settling > 0.0) & (span > 0.0)
    decayed = problem.growth.steepest * span / settling
    excess = larger(larger(watch.tried[EXCESS], 1.0) * exp(-rise / total) - decayed, 1.0)
    late = settling * change / total + span * (1.0 - 1.0 / excess)
    watch.tried[EXCESS] = where(acts, excess, 1.0)
    watch.tried[LAG] += where(acts, smaller(late, span), 0.0)


@inline
def _haste_of_sweep(
    problem: Problem, solver: Solver, room: Room, path: Path, watch: Watch, size: int, softening_rho: Lanes
) -> None:
    """Weigh the error of the moment by the life that it uses. `softening_rho` is damage's own |D| / |U|."""
    omega = sweep_frequency(problem, path.trial[size - 2])
    respond(problem, solver, room, 0, omega, 0, room.part_rate)
    solve_lag(problem.structure, solver, watch.drift, omega)  # the motion is now dU / d omega, times i
    speed = sweep_speed(problem, 0, omega)
    for i in range(size - 2):
        delay_squared = strain(problem.structure, solver.motion, i, 0j)[1] / (square(room.lines[i]) + 1e-300)
        rho = smaller(speed * delay_squared, 1e100)
        error = passage_error(max(problem.growth.strain_power[i], 1.0), rho, softening_rho)
        used = room.usage[i] * (path.trial[i] - path.state[i])
        watch.tried[USED] += used
        watch.tried[MISUSED] += used * error
