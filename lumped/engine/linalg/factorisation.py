"""The steady response in lanes: assemble Z, factor it as L D L^T, solve, and take the strains."""

from typing import NamedTuple

from ..compiler import inline
from ..simd.elementary import larger, minus_product, reciprocal, square
from ..simd.lanes import ComplexRows, Lanes, Rows, any_lane, call_back, fused, pair, splat, where
from .dynamic_stiffness import SparseRows, Structure
from .sparsity import Pattern

# This much damping, relative to the diagonal, changes no digit, but turns a singular Z into its limit.
VANISHING = 1e-30
# A strain this far below the displacements that it comes from is rounding error.
_NOISE = 1e-14


class Solver(NamedTuple):
    """One thread's memory for the steady response."""

    springs: ComplexRows  # each spring's dynamic stiffness
    factor: ComplexRows  # by slot: 1 / D, then L
    scratch: ComplexRows
    force: ComplexRows
    motion: ComplexRows  # the displacement amplitudes U
    determinant: ComplexRows  # ln det Z, where the lanes' factors are kept elsewhere
    omega: Rows
    occupied: Rows  # 1 in the lanes that hold a life
    unstable: Rows  # 1 in the lanes whose factor can't be trusted
    growth_limit: float  # a factor is unstable once a pivot grows to this many times its diagonal's size
    fallback: int  # the address of a function that solves those lanes again
    one_by_one: bool  # whether to leave every lane to that function


@inline
def _entry(structure: Structure, solver: Solver, slot: int, omega: Lanes) -> Lanes:
    """One entry of Z."""
    elastic = fused(-omega * omega, structure.mass[slot], splat(structure.fixed_stiffness[slot]))
    dissipative = omega * structure.fixed_damping[slot]
    for term in range(structure.term_start[slot], structure.term_start[slot + 1]):
        spring = solver.springs[structure.term_spring[term]]
        weight = structure.term_weight[term]
        elastic = fused(spring.real, weight, elastic)
        dissipative = fused(spring.imag, weight, dissipative)
    return pair(elastic, dissipative)


@inline
def factor_and_solve(structure: Structure, solver: Solver) -> None:
    """Solve Z motion = force, with Z from `solver.springs` and `solver.omega`, and keep the factor.

    Each row is assembled, eliminated without pivoting and substituted in one pass, while it is in registers.
    """
    pattern = structure.pattern
    z = solver.factor
    row_values = solver.scratch
    omega = solver.omega[0]
    stable = splat(solver.one_by_one * 1.0) == 0.0  # `not one_by_one`, as a mask
    for row in range(0 if solver.one_by_one else len(structure.diagonal_damping)):
        scale = structure.diagonal_damping[row] + omega * structure.mass[row]
        scale = structure.diagonal_stiffness[row] + omega * scale
        entries = range(pattern.row_start[row], pattern.row_start[row + 1])
        for entry in entries:
            slot = pattern.row_slot[entry]
            if structure.is_fill[slot]:
                row_values[pattern.row_column[entry]] = 0.0
            else:
                row_values[pattern.row_column[entry]] = _entry(structure, solver, slot, omega)
        pivot = _entry(structure, solver, row, omega) + pair(0.0, VANISHING * scale)
        total = solver.force[row]
        growth = splat(0.0)
        for entry in entries:
            column = pattern.row_column[entry]
            slot = pattern.row_slot[entry]
            value = row_values[column]
            for above in range(pattern.column_start[column], slot):
                target = pattern.slot_row[above]
                row_values[target] = minus_product(row_values[target], z[above], value)
            multiplier = value * z[column]
            z[slot] = multiplier
            pivot = minus_product(pivot, multiplier, value)
            total = minus_product(total, multiplier, solver.motion[column])
            growth = larger(growth, abs(pivot.real) + abs(pivot.imag))
        z[row] = reciprocal(pivot)
        solver.motion[row] = total
        stable = stable & (growth < solver.growth_limit * scale)  # or a small pivot has blown this row up
    solver.unstable[0] = where(stable, 0.0, solver.occupied[0])
    _substitute_back(pattern, solver)


@inline
def solve(pattern: Pattern, solver: Solver) -> None:
    """Solve for another force with the factor that `factor_and_solve` left."""
    for row in range(0 if solver.one_by_one else len(pattern.row_start) - 1):
        total = solver.force[row]
        for entry in range(pattern.row_start[row], pattern.row_start[row + 1]):
            multiplier = solver.factor[pattern.row_slot[entry]]
            total = minus_product(total, multiplier, solver.motion[pattern.row_column[entry]])
        solver.motion[row] = total
    _substitute_back(pattern, solver)


@inline
def _substitute_back(pattern: Pattern, solver: Solver) -> None:
    """Back substitution, and then the fallback for any unstable lanes."""
    z = solver.factor
    motion = solver.motion
    size = 0 if solver.one_by_one else len(pattern.row_start) - 1
    for column in range(size - 1, -1, -1):
        total = motion[column] * z[column]
        for slot in range(pattern.column_start[column], pattern.column_start[column + 1]):
            total = minus_product(total, z[slot], motion[pattern.slot_row[slot]])
        motion[column] = total
    if any_lane(solver.unstable[0] > 0.0):
        call_back(solver.fallback)


@inline
def add_tension(structure: Structure, force: ComplexRows, row: int, tension: Lanes) -> None:
    """Add the forces of a tension along one stiffness row."""
    rows = structure.stiffness_rows
    for entry in range(rows.start[row], rows.start[row + 1]):
        force[rows.dof[entry]] += tension * rows.weight[entry]


@inline
def strain(rows: SparseRows, motion: ComplexRows, row: int, offset: complex) -> tuple[Lanes, Lanes]:
    """The complex strain that one row gives, and its squared amplitude."""
    total = pair(offset.real, offset.imag)
    term = pair(0.0, 0.0)
    for entry in range(rows.start[row], rows.start[row + 1]):
        term = motion[rows.dof[entry]] * rows.weight[entry]
        total += term
    squared = square(total)
    return total, where(squared < _NOISE**2 * square(term), 0.0, squared)
