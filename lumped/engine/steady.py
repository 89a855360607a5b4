"""The steady response in lanes: assemble Z, factor it as L D L^T, solve, and take the strains."""

from typing import NamedTuple

from .compiler import inline
from .elementary import reciprocal, square
from .lanes import ComplexRows, Lanes, Rows, any_lane, call_back, pair, splat, where
from .pattern import Pattern
from .structure import Structure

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
    motion: ComplexRows
    omega: Rows
    wanted: Rows  # 1 in the lanes that hold a life
    unstable: Rows  # 1 in the lanes whose factor can't be trusted
    growth_limit: float
    pivoted: int  # the address of a function that solves those lanes again


@inline
def factorise(structure: Structure, solver: Solver) -> None:
    """Assemble and factor Z from `solver.springs` and `solver.omega`."""
    z, springs = solver.factor, solver.springs
    omega = solver.omega[0]
    for slot in range(len(structure.mass)):
        elastic = structure.fixed_stiffness[slot] - omega * omega * structure.mass[slot]
        z[slot] = pair(elastic, omega * structure.fixed_damping[slot])
    for term in range(len(structure.term_slot)):
        z[structure.term_slot[term]] += springs[structure.term_spring[term]] * structure.term_weight[term]
    stable = _eliminate(structure, solver)
    solver.unstable[0] = where(stable, 0.0, solver.wanted[0])


@inline
def _eliminate(structure: Structure, solver: Solver) -> Lanes:
    """Factor row by row, without pivoting. Returns the lanes in which no small pivot blew a row up."""
    pattern, z, row_values, omega = structure.pattern, solver.factor, solver.scratch, solver.omega[0]
    stable = splat(0.0) == 0.0
    for row in range(len(structure.diagonal_damping)):
        scale = structure.diagonal_stiffness[row] + omega * (
            structure.diagonal_damping[row] + omega * structure.mass[row]
        )
        entries = range(pattern.row_start[row], pattern.row_start[row + 1])
        for entry in entries:
            row_values[pattern.row_column[entry]] = z[pattern.row_slot[entry]]
        pivot, growth = z[row] + pair(0.0, VANISHING * scale), splat(0.0)
        for entry in entries:
            column, slot = pattern.row_column[entry], pattern.row_slot[entry]
            value = row_values[column]
            for above in range(pattern.column_start[column], slot):
                row_values[pattern.slot_row[above]] -= z[above] * value
            multiplier = value * z[column]
            z[slot] = multiplier
            update = multiplier * value
            pivot -= update
            growth += abs(update.real) + abs(update.imag)
        z[row] = reciprocal(pivot)
        stable = stable & (growth < solver.growth_limit * scale)
    return stable


@inline
def solve(pattern: Pattern, solver: Solver) -> None:
    """Solve Z motion = force with the current factor."""
    z, motion, size = solver.factor, solver.motion, len(pattern.row_start) - 1
    for row in range(size):
        total = solver.force[row]
        for entry in range(pattern.row_start[row], pattern.row_start[row + 1]):
            total -= z[pattern.row_slot[entry]] * motion[pattern.row_column[entry]]
        motion[row] = total
    for column in range(size - 1, -1, -1):
        total = motion[column] * z[column]
        for slot in range(pattern.column_start[column], pattern.column_start[column + 1]):
            total -= z[slot] * motion[pattern.slot_row[slot]]
        motion[column] = total
    if any_lane(solver.unstable[0] > 0.0):
        call_back(solver.pivoted)


@inline
def pull(structure: Structure, force: ComplexRows, spring: int, tension: Lanes) -> None:
    """Add the forces of a tension in one spring."""
    for entry in range(structure.strain_start[spring], structure.strain_start[spring + 1]):
        force[structure.strain_dof[entry]] += tension * structure.strain_weight[entry]


@inline
def strain(structure: Structure, motion: ComplexRows, spring: int, offset: complex) -> tuple[Lanes, Lanes]:
    """A spring's complex strain and its squared amplitude."""
    total, term = pair(offset.real, offset.imag), pair(0.0, 0.0)
    for entry in range(structure.strain_start[spring], structure.strain_start[spring + 1]):
        term = motion[structure.strain_dof[entry]] * structure.strain_weight[entry]
        total += term
    squared = square(total)
    return total, where(squared < _NOISE**2 * square(term), 0.0, squared)
