"""The averaging risk of any load but a single sinusoid. docs/averaging.md derives what is computed here."""

from typing import Any

from ..compiler import inline, routine
from ..linalg.factorisation import Solver, strain
from ..problem import (
    EXTRA_STATES,
    FEEDBACK,
    RANDOM,
    SETTLING,
    SWEEP_AVERAGED,
    SWEEP_ERROR,
    SWEEP_RESOLVED,
    TIME,
    LoadWorkspace,
    Problem,
)
from ..rates.component import load_and_solve, respond, sweep_frequency, sweep_speed
from ..rates.peak_width import passage_error
from ..simd.elementary import exp, larger, log, smaller, square
from ..simd.lanes import Lanes, splat, where
from .harmonic_risk import (
    ARC_SCALE,
    EXCESS_RATE,
    FEEDBACK_TIME,
    LAG,
    LAST_FEEDBACK,
    LIFE_USED,
    LIFE_USED_ERROR,
    PROBED_PER_LINE,
    SETTLING_TIME,
    SINE,
    SQUARED,
    LineShare,
    RiskMonitor,
    add_line_error,
    begin_step,
    record_line,
)
from .runge_kutta import STAGES, RungeKuttaWorkspace
from .steady_correction import probe_line, solve_lag


@inline
def estimate_composite_risk(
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
    """Fill in `monitor.trial` for the step just attempted. A `composite` of None compiles to nothing."""
    if composite is not None:
        _estimate(problem, solver, workspace, rk, monitor, size, margin, fresh)


@routine
def _estimate(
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
    begin_step(monitor, fresh)
    span = where(fresh, 0.0, rk.trial[size + TIME] - rk.state[size + TIME])
    usage = splat(1e-300)
    for part in range(len(composite.kind)):
        usage += workspace.part_usage[part]
    monitor.trial[LAG] += span * workspace.notes[SWEEP_ERROR] / usage
    feedback = workspace.notes[FEEDBACK] / usage
    # A step that ends in failure sees none at its end, since nothing is left to soften.
    monitor.trial[FEEDBACK_TIME] += span * larger(feedback, monitor.trial[LAST_FEEDBACK])
    monitor.trial[LAST_FEEDBACK] = feedback
    monitor.trial[SETTLING_TIME] = workspace.notes[SETTLING] / usage
    if composite.softens and problem.clock == 0.0:
        _lag_of_noise(problem, workspace, rk, monitor, size, span)
    rho = splat(0.0)
    for part in range(len(composite.kind)):
        if composite.softens and composite.kind[part] != RANDOM and composite.kind[part] != SWEEP_AVERAGED:
            of_damage = workspace.part_usage[part] / usage
            rho = _estimate_for_lines(
                problem, solver, workspace, rk, monitor, size, part, of_damage, margin, fresh
            )
    if problem.clock > 0.0:
        _lag_of_sweep(problem, solver, workspace, rk, monitor, size, rho)


@inline
def _frequency(problem: Problem, rk: RungeKuttaWorkspace, size: int, part: int, line: int) -> Lanes:
    if problem.composite.kind[part] == SWEEP_RESOLVED:
        return sweep_frequency(problem, rk.trial[size + TIME])
    return splat(problem.composite.order[line] * problem.composite.omega[part])


@inline
def _estimate_for_lines(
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
    if composite.order[first] == 0.0:  # a mean load can't ring
        first += 1
    lines = range(first, composite.line_start[part + 1])
    total = splat(1e-300)
    rho = splat(0.0)
    for line in lines:
        omega = _frequency(problem, rk, size, part, line)
        load_and_solve(problem, solver, workspace, line, omega)
        (rho, z, arc_scale, sine), squared = probe_line(
            problem, solver, workspace, rk, line, monitor.response, monitor.drift, size
        )
        # While its block applies, damage moves faster than its mean over the round.
        record_line(monitor, line, rho * of_damage * (1.0 / composite.duty[part]), z, margin, fresh)
        monitor.probed[PROBED_PER_LINE * line + SQUARED] = squared
        monitor.probed[PROBED_PER_LINE * line + ARC_SCALE] = arc_scale
        monitor.probed[PROBED_PER_LINE * line + SINE] = sine
        total += squared
    for line in lines:
        omega = _frequency(problem, rk, size, part, line)
        of_part = monitor.probed[PROBED_PER_LINE * line + SQUARED] / total
        share = LineShare(
            of_part=of_part,
            of_damage=of_damage,
            duty=composite.duty[part],
            sweep_speed=sweep_speed(problem, part, omega),
        )
        arc_scale = monitor.probed[PROBED_PER_LINE * line + ARC_SCALE]
        sine = monitor.probed[PROBED_PER_LINE * line + SINE]
        add_line_error(problem, solver, rk, monitor, size, line, omega, arc_scale, sine, fresh, share)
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
    time_ratio = rk.tangent[size + TIME] / rk.tangent[last + size + TIME]
    total = splat(1e-300)
    change = splat(0.0)  # in ln of the rates, apart from the law's own power of phi
    rise = splat(0.0)
    for i in range(size - EXTRA_STATES):
        grows = (rk.tangent[i] > 0.0) & (rk.tangent[last + i] > 0.0)
        weight = where(grows, workspace.rate[i] * workspace.usage[i], 0.0)
        log_change = log(rk.tangent[last + i] / rk.tangent[i] * time_ratio)
        log_change = where(grows, log_change - problem.growth.phi_power[i] * (rk.trial[i] - rk.state[i]), 0.0)
        total += weight
        change += weight * abs(log_change)
        rise += weight * log_change
    settling = monitor.trial[SETTLING_TIME]
    applies = (settling > 0.0) & (span > 0.0)
    decayed = problem.growth.steepest * span / settling
    excess = larger(larger(monitor.trial[EXCESS_RATE], 1.0) * exp(-rise / total) - decayed, 1.0)
    late = settling * change / total + span * (1.0 - 1.0 / excess)
    monitor.trial[EXCESS_RATE] = where(applies, excess, 1.0)
    monitor.trial[LAG] += where(applies, smaller(late, span), 0.0)


@inline
def _lag_of_sweep(
    problem: Problem,
    solver: Solver,
    workspace: LoadWorkspace,
    rk: RungeKuttaWorkspace,
    monitor: RiskMonitor,
    size: int,
    softening_rho: Lanes,
) -> None:
    """Weigh a resolved sweep's error by the life used. `softening_rho` is damage's own |D| / |U|."""
    omega = sweep_frequency(problem, rk.trial[size + TIME])
    respond(problem, solver, workspace, 0, omega, 0, workspace.part_rate)
    solve_lag(problem.structure, solver, monitor.drift, omega)  # the motion is now dU / d omega, times i
    speed = sweep_speed(problem, 0, omega)
    for i in range(size - EXTRA_STATES):
        _, slope_squared = strain(problem.structure.stress_rows, solver.motion, i, 0j)
        delay_squared = slope_squared / (square(workspace.lines[i]) + 1e-300)
        rho = smaller(speed * delay_squared, 1e100)
        error = passage_error(max(problem.growth.strain_power[i], 1.0), rho, softening_rho)
        used = workspace.usage[i] * (rk.trial[i] - rk.state[i])
        monitor.trial[LIFE_USED] += used
        monitor.trial[LIFE_USED_ERROR] += used * error
