"""The averaging risk of any load but a single sinusoid. docs/averaging.md derives what is computed here."""

from typing import Any

from ..compiler import inline, routine
from ..linalg.factorisation import Solver, strain
from ..problem import (
    FEEDBACK,
    RANDOM,
    SETTLING,
    SWEEP_AVERAGED,
    SWEEP_ERROR,
    SWEEP_RESOLVED,
    LoadWorkspace,
    Problem,
)
from ..rates.component import load_and_solve, respond, sweep_frequency, sweep_speed
from ..rates.peak_width import passage_error
from ..simd.elementary import exp, larger, log, smaller, square
from ..simd.lanes import Lanes, splat, where
from .harmonic_risk import (
    EXCESS,
    FED_BACK,
    LAG,
    LAST_FEEDBACK,
    MISUSED,
    SETTLES,
    USED,
    RiskMonitor,
    Share,
    judge_line,
    note_line,
    open_step,
)
from .runge_kutta import STAGES, RungeKuttaWorkspace
from .steady_correction import probe_line, solve_lag

# The rows of `Watch.probed` for each line.
_SQUARED, _SCALE, _SINE = range(3)


@inline
def observe_composite(
    problem: Problem,
    composite: Any,
    solver: Solver,
    workspace: LoadWorkspace,
    rk: RungeKuttaWorkspace,
    monitor: RiskMonitor,
    size: int,
    margin: Lanes,
    fresh: Lanes,
) -> None:
    """Fill in `watch.tried` for the step just attempted. A `mixture` of None compiles to nothing."""
    if composite is not None:
        _observe(problem, solver, workspace, rk, monitor, size, margin, fresh)


@routine
def _observe(
    problem: Problem,
    solver: Solver,
    workspace: LoadWorkspace,
    rk: RungeKuttaWorkspace,
    monitor: RiskMonitor,
    size: int,
    margin: Lanes,
    fresh: Lanes,
) -> None:
    composite = problem.composite
    open_step(monitor, fresh)
    span = where(fresh, 0.0, rk.trial[size - 2] - rk.state[size - 2])
    usage = splat(1e-300)
    for part in range(len(composite.kind)):
        usage += workspace.part_usage[part]
    monitor.tried[LAG] += span * workspace.notes[SWEEP_ERROR] / usage
    feedback = workspace.notes[FEEDBACK] / usage
    # A step that ends in failure sees none at its end, since nothing is left to soften.
    monitor.tried[FED_BACK] += span * larger(feedback, monitor.tried[LAST_FEEDBACK])
    monitor.tried[LAST_FEEDBACK] = feedback
    monitor.tried[SETTLES] = workspace.notes[SETTLING] / usage
    if composite.softens and problem.clock == 0.0:
        _lag_of_noise(problem, workspace, rk, monitor, size, span)
    rho = splat(0.0)
    for part in range(len(composite.kind)):
        if composite.softens and composite.kind[part] != RANDOM and composite.kind[part] != SWEEP_AVERAGED:
            of_damage = workspace.part_usage[part] / usage
            rho = _observe_lines(
                problem, solver, workspace, rk, monitor, size, part, of_damage, margin, fresh
            )
    if problem.clock > 0.0:
        _haste_of_sweep(problem, solver, workspace, rk, monitor, size, rho)


@inline
def _frequency(problem: Problem, rk: RungeKuttaWorkspace, size: int, part: int, line: int) -> Lanes:
    if problem.composite.kind[part] == SWEEP_RESOLVED:
        return sweep_frequency(problem, rk.trial[size - 2])
    return splat(problem.composite.order[line] * problem.composite.omega[part])


@inline
def _observe_lines(
    problem: Problem,
    solver: Solver,
    workspace: LoadWorkspace,
    rk: RungeKuttaWorkspace,
    monitor: RiskMonitor,
    size: int,
    part: int,
    of_damage: Lanes,
    margin: Lanes,
    fresh: Lanes,
) -> Lanes:
    """Each of a part's frequencies counts as one sinusoid does, by its share. Returns the last |D| / |U|."""
    composite = problem.composite
    first = composite.line_start[part]
    lines = range(
        first + (composite.order[first] == 0.0), composite.line_start[part + 1]
    )  # a mean can't ring
    total = splat(1e-300)
    rho = splat(0.0)
    for line in lines:
        omega = _frequency(problem, rk, size, part, line)
        load_and_solve(problem, solver, workspace, line, omega)
        (rho, z, scale, sine), squared = probe_line(
            problem, solver, workspace, rk, line, monitor.response, monitor.drift, size
        )
        # While its block acts, damage moves faster than its mean over the round.
        note_line(monitor, line, rho * of_damage * (1.0 / composite.duty[part]), z, margin, fresh)
        monitor.probed[3 * line + _SQUARED] = squared
        monitor.probed[3 * line + _SCALE] = scale
        monitor.probed[3 * line + _SINE] = sine
        total += squared
    for line in lines:
        omega = _frequency(problem, rk, size, part, line)
        of_part = monitor.probed[3 * line + _SQUARED] / total
        share = Share(of_part, of_damage, composite.duty[part], sweep_speed(problem, part, omega))
        scale = monitor.probed[3 * line + _SCALE]
        sine = monitor.probed[3 * line + _SINE]
        judge_line(problem, solver, rk, monitor, size, line, omega, scale, sine, fresh, share)
    return rho


@inline
def _lag_of_noise(
    problem: Problem,
    workspace: LoadWorkspace,
    rk: RungeKuttaWorkspace,
    monitor: RiskMonitor,
    size: int,
    span: Lanes,
) -> None:
    """A variance follows its steady value one settling time late, and can fall no faster than it settles."""
    last = (STAGES - 1) * size
    time_ratio = rk.tangent[size - 2] / rk.tangent[last + size - 2]
    total = splat(1e-300)
    change = splat(0.0)  # in ln of the rates, apart from the law's own power of phi
    rise = splat(0.0)
    for i in range(size - 2):
        grows = (rk.tangent[i] > 0.0) & (rk.tangent[last + i] > 0.0)
        weight = where(grows, workspace.rate[i] * workspace.usage[i], 0.0)
        own = log(rk.tangent[last + i] / rk.tangent[i] * time_ratio)
        own = where(grows, own - problem.growth.phi_power[i] * (rk.trial[i] - rk.state[i]), 0.0)
        total += weight
        change += weight * abs(own)
        rise += weight * own
    settling = monitor.tried[SETTLES]
    acts = (settling > 0.0) & (span > 0.0)
    decayed = problem.growth.steepest * span / settling
    excess = larger(larger(monitor.tried[EXCESS], 1.0) * exp(-rise / total) - decayed, 1.0)
    late = settling * change / total + span * (1.0 - 1.0 / excess)
    monitor.tried[EXCESS] = where(acts, excess, 1.0)
    monitor.tried[LAG] += where(acts, smaller(late, span), 0.0)


@inline
def _haste_of_sweep(
    problem: Problem,
    solver: Solver,
    workspace: LoadWorkspace,
    rk: RungeKuttaWorkspace,
    monitor: RiskMonitor,
    size: int,
    softening_rho: Lanes,
) -> None:
    """Weigh the error of the moment by the life that it uses. `softening_rho` is damage's own |D| / |U|."""
    omega = sweep_frequency(problem, rk.trial[size - 2])
    respond(problem, solver, workspace, 0, omega, 0, workspace.part_rate)
    solve_lag(problem.structure, solver, monitor.drift, omega)  # the motion is now dU / d omega, times i
    speed = sweep_speed(problem, 0, omega)
    for i in range(size - 2):
        delay_squared = strain(problem.structure.stress_rows, solver.motion, i, 0j)[1] / (
            square(workspace.lines[i]) + 1e-300
        )
        rho = smaller(speed * delay_squared, 1e100)
        error = passage_error(max(problem.growth.strain_power[i], 1.0), rho, softening_rho)
        used = workspace.usage[i] * (rk.trial[i] - rk.state[i])
        monitor.tried[USED] += used
        monitor.tried[MISUSED] += used * error
