"""How fast the steady state is moving at the end of a step, and where the nearest resonance is.

Two more solves with the same factor give W, the rate at which damage supports_move the response U, and
D = -Z^-1 (C + 2 i omega M) W, the first correction to U. Their ratio locates the nearest resonance,
z = decay - i detuning = -W / D, so a passage shows even when no step ends near it. Here u, w and
d are the strains of U, W and D, with W and D taken per unit of arc length.
"""

from typing import Any

from ..compiler import inline
from ..linalg.dynamic_stiffness import Structure
from ..linalg.factorisation import Solver, add_tension, solve, strain
from ..linalg.woodbury import respond
from ..problem import ARC_LENGTH, TIME, LoadWorkspace, Problem
from ..rates.vector_field import apply_force, stiffness_loss
from ..simd.elementary import larger, smaller, square
from ..simd.lanes import WIDTH, ComplexRows, Lanes, pair, splat, sqrt, where
from .runge_kutta import STAGES, RungeKuttaWorkspace

# Over the springs' strains: |U|^2, |W|^2, |D|^2, U* W and D* W.
Sums = tuple[Lanes, Lanes, Lanes, Lanes, Lanes]


@inline
def probe(
    problem: Problem,
    solver: Solver,
    workspace: LoadWorkspace,
    rk: RungeKuttaWorkspace,
    u: ComplexRows,
    w: ComplexRows,
    size: int,
) -> tuple[Any, ...]:
    """Under one sinusoid: the values of `_ratios`, and `WoodburyUpdate.truncation_error` or 0."""
    last = (STAGES - 1) * size
    per_arc = 1.0 / larger(1e-300, rk.tangent[last + size + ARC_LENGTH])
    sums, truncation_error = _sums(problem, problem.woodbury, solver, workspace, rk, u, w, last, per_arc)
    return _ratios(sums, per_arc * rk.tangent[last + size + TIME]), truncation_error


@inline
def probe_line(
    problem: Problem,
    solver: Solver,
    workspace: LoadWorkspace,
    rk: RungeKuttaWorkspace,
    line: int,
    u: ComplexRows,
    w: ComplexRows,
    size: int,
) -> tuple[Any, ...]:
    """For the line of a composite load that was solved last: the values of `_ratios`, and |U|^2."""
    last = (STAGES - 1) * size
    per_arc = 1.0 / larger(1e-300, rk.tangent[last + size + ARC_LENGTH])
    for row in range(len(problem.structure.row_spring)):
        offset = problem.composite.offset[line, row]
        u[row], _ = strain(problem.structure.stiffness_rows, solver.motion, row, offset)
    sums = _full_sums(problem, solver, workspace, rk, u, w, last, per_arc, solver.omega[0])
    uu, _, _, _, _ = sums
    return _ratios(sums, per_arc * rk.tangent[last + size + TIME]), uu


@inline
def _ratios(sums: Sums, time_per_arc: Lanes) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """|D| / |U|, z, |U| / |W| in arc length, and the sine of the angle from U to W."""
    uu, ww, dd, uw, dw = sums
    rho = where(dd > 0.0, sqrt(dd / uu) / time_per_arc, 0.0)
    sine = sqrt(larger(1.0 - square(uw * (1.0 / sqrt(uu))) / ww, 0.0))
    return smaller(rho, 1e100), dw * (-1.0 / dd), sqrt(uu / ww), sine


@inline
def _accumulate(sums: Sums, u: Lanes, w: Lanes, d: Lanes) -> Sums:
    uu, ww, dd, uw, dw = sums
    uw = uw + pair(u.real, -u.imag) * w
    dw = dw + pair(d.real, -d.imag) * w
    return uu + square(u), ww + square(w), dd + square(d), uw, dw


@inline
def _sums(
    problem: Problem,
    update: Any,
    solver: Solver,
    workspace: LoadWorkspace,
    rk: RungeKuttaWorkspace,
    u: ComplexRows,
    w: ComplexRows,
    last: int,
    per_arc: Lanes,
) -> tuple[Sums, Lanes]:
    """The sums and the truncation error. As an argument, `update` lets numba drop the unused branch."""
    sums = splat(0.0), splat(0.0), splat(0.0), pair(0.0, 0.0), pair(0.0, 0.0)
    if update is not None:  # only the active springs move the response, and only their strains matter
        for j in range(len(update.springs)):
            for lane in range(WIDTH):  # gather each lane's own spring's rate into a scratch row
                rk.weight[0, lane] = rk.tangent[last + max(update.springs[j, lane], 0), lane]
            update.tension[j] = update.strain[j] * (update.active_loss[j] * rk.weight[0] * per_arc)
        respond(update, update.influence, w)
        for j in range(len(update.springs)):
            update.tension[j] += w[j] * update.active_loss[j]
        respond(update, update.lag_influence, update.correction)
        for j in range(len(update.springs)):
            sums = _accumulate(sums, update.strain[j], w[j], update.correction[j])
        return sums, update.truncation_error[0]

    supports_move = len(problem.offset) > 0
    for row in range(len(problem.structure.row_spring)):
        offset = problem.offset[row] if supports_move else 0j
        u[row], _ = strain(problem.structure.stiffness_rows, solver.motion, row, offset)
    sums = _full_sums(problem, solver, workspace, rk, u, w, last, per_arc, splat(problem.omega))
    apply_force(problem, solver)
    return sums, splat(0.0)


@inline
def _full_sums(
    problem: Problem,
    solver: Solver,
    workspace: LoadWorkspace,
    rk: RungeKuttaWorkspace,
    u: ComplexRows,
    w: ComplexRows,
    last: int,
    per_arc: Lanes,
    omega: Lanes,
) -> Sums:
    """Solve for W and then for D with the whole factor. This overwrites the solver's force and motion."""
    structure = problem.structure
    for dof in range(len(problem.force)):
        solver.force[dof] = 0.0
    for row in range(len(structure.row_spring)):
        i = int(structure.row_spring[row])
        loss = stiffness_loss(problem, problem.composite, solver, workspace, i)
        add_tension(structure, solver.force, row, u[row] * (loss * (rk.tangent[last + i] * per_arc)))
    solve(structure.pattern, solver)
    solve_lag(structure, solver, w, omega)
    sums = splat(0.0), splat(0.0), splat(0.0), pair(0.0, 0.0), pair(0.0, 0.0)
    for row in range(len(structure.row_spring)):
        if problem.growth.grows[structure.row_spring[row]] > 0.0:
            d, _ = strain(structure.stiffness_rows, solver.motion, row, 0j)
            sums = _accumulate(sums, u[row], w[row], d)
    return sums


@inline
def solve_lag(structure: Structure, solver: Solver, strains: ComplexRows, omega: Lanes) -> None:
    """Replace the solver's motion by -Z^-1 (C + 2 i omega M) times it. Its strains are kept in `strains`."""
    _set_lag_force(structure, solver, omega)
    per_omega = -1.0 / omega
    for row in range(len(structure.row_spring)):
        strains[row], _ = strain(structure.stiffness_rows, solver.motion, row, 0j)
        dissipation = solver.springs[structure.row_spring[row]].imag
        add_tension(structure, solver.force, row, strains[row] * (dissipation * per_omega))
    solve(structure.pattern, solver)


@inline
def _set_lag_force(structure: Structure, solver: Solver, omega: Lanes) -> None:
    """Set the force to -(C + 2 i omega M) motion, for the C that belongs to no spring."""
    pattern = structure.pattern
    dofs = len(structure.diagonal_damping)
    for dof in range(dofs):
        entry = pair(-structure.fixed_damping[dof], -2.0 * omega * structure.mass[dof])
        solver.force[dof] = solver.motion[dof] * entry
    if not structure.diagonal_only:
        for column in range(dofs):
            for slot in range(pattern.column_start[column], pattern.column_start[column + 1]):
                entry = pair(-structure.fixed_damping[slot], -2.0 * omega * structure.mass[slot])
                solver.force[pattern.slot_row[slot]] += solver.motion[column] * entry
                solver.force[column] += solver.motion[pattern.slot_row[slot]] * entry
