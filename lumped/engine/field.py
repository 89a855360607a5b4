"""The averaged vector field: freeze the damage, solve for the steady response, apply the law."""

from typing import Any, NamedTuple

from numpy.typing import NDArray

from .compiler import inline
from .elementary import exp, smaller
from .growth import Growth, rates
from .lanes import Floats, Lanes, Rows, pair
from .steady import Solver, factorise, solve, strain
from .structure import Structure


class Problem(NamedTuple):
    """All that the lives of a study share."""

    structure: Structure
    growth: Growth
    omega: float
    force: NDArray[Any]
    scale: Floats  # of Z's diagonal


@inline
def prepare(problem: Problem, solver: Solver) -> None:
    solver.omega[0] = problem.omega
    for dof in range(len(problem.force)):
        solver.force[dof] = problem.force[dof]


@inline
def evaluate(
    problem: Problem, solver: Solver, x: Rows, squared: Rows, out: Rows, first: int
) -> tuple[Lanes, Lanes, Lanes]:
    """Fill in the squared strain amplitudes and the rates at x = ln phi. Returns what `rates` does."""
    structure = problem.structure
    for i in range(len(structure.stiffness)):
        # A trial stage may pass phi = 1. Cutting it off there would put a kink in the last step.
        phi = exp(smaller(1.0, x[i]))
        dissipation = problem.omega * structure.damping[i] + structure.loss[i]
        solver.springs[i] = pair(structure.stiffness[i] * (1.0 - phi), dissipation)
    factorise(structure, problem.scale, solver)
    solve(structure.pattern, solver)
    for i in range(len(structure.stiffness)):
        squared[i] = strain(structure, solver.motion, i)[1]
    return rates(problem.growth, x, squared, out, first)
