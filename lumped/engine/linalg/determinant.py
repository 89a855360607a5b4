"""ln det Z, which shows every resonance, whether or not the load excites it.

det Z vanishes at each pole of the response. Damping gives every pivot of L D L^T a phase between 0 and pi,
so the sum of those phases is the phase of det Z with no turn lost. It gains pi across each pole, however
sharp. This is the Sturm count of modes, carried over to a damped structure.
"""

import math

from ..compiler import inline, routine
from ..simd.elementary import larger, log, square
from ..simd.lanes import Lanes, exponent, pair, power_of_two, splat, sqrt, where
from .dynamic_stiffness import Structure
from .factorisation import Solver

# An undamped pivot keeps this phase, so that the sign of a product's imaginary part still counts the turns.
_LEAST_PHASE = 1e-40


@routine
def log_determinant(structure: Structure, solver: Solver) -> Lanes:
    """ln |det Z| + i times its phase, from the last factor. The phase is good to 0.01."""
    if solver.one_by_one:
        return solver.determinant[0]
    product = pair(1.0, 0.0)
    half_turns = splat(0.0)
    doublings = splat(0.0)
    for row in range(len(structure.diagonal_damping)):
        inverse = solver.factor[row]  # its conjugate has the pivot's phase
        product = product * pair(inverse.real, larger(abs(inverse.imag), _LEAST_PHASE * abs(inverse.real)))
        wraps = product.imag < 0.0
        power = exponent(larger(1e-300, abs(product.real) + abs(product.imag)))
        product = product * (where(wraps, -1.0, 1.0) * power_of_two(-power))
        half_turns += where(wraps, 1.0, 0.0)
        doublings += power
    log_size = -(0.5 * log(square(product)) + math.log(2) * doublings)
    return pair(log_size, math.pi * half_turns + _phase(product))


@inline
def _phase(z: Lanes) -> Lanes:
    """Of a value in the upper half plane. The arctangent's approximation is exact at 0, pi / 2 and pi."""
    tangent = z.real / (sqrt(square(z)) + z.imag)  # of half the angle from the imaginary axis
    return 0.5 * math.pi - 2.0 * tangent / (1.0 + (4 / math.pi - 1) * tangent * tangent)
