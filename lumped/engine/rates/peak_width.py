"""What the width of its peaks says about averaging, under noise or a sweep that is averaged over.

A peak's height over its area is one over its width, and the width of a resonance is its decay rate. The total
variation of an integrand is twice the sum of its peaks' heights, so the quadrature gives this at no cost.
"""

import math

from ..compiler import inline
from ..problem import FEEDBACK, SETTLING, SWEEP_ERROR, LoadWorkspace, Problem
from ..simd.elementary import larger, smaller
from ..simd.lanes import Lanes, splat, sqrt, where
from .component import sweep_speed
from .frequency_integral import MOMENT, TOTAL, VARIATION


@inline
def note_settling(problem: Problem, workspace: LoadWorkspace, part: int) -> None:
    """The time in which each variance settles. For one mode it is half the mode's decay time."""
    count = len(problem.softens)
    for i in range(count):
        time = (
            (math.pi / 4)
            * workspace.sums[VARIATION * count + i]
            / (workspace.sums[TOTAL * count + i] + 1e-300)
        )
        workspace.notes[SETTLING] += (
            problem.composite.duty[part] * workspace.part_rate[i] * workspace.usage[i] * time
        )


@inline
def passage_error(power: float, sweep_parameter: Lanes, softening_parameter: Lanes) -> Lanes:
    """The relative error in the damage of a sweep through one mode, for a rate that goes as strain^(2 power).

    `sweep_parameter` is the sweep's speed over the decay rate squared, and `softening_parameter` the same for
    the speed at which damage moves the mode. The first order cancels across the peak. That of the
    second is fitted from above to the exact passage, whose error vanishes for a power of 1 (Parseval).
    """
    factor = 0.05 + 1.5 * (power - 1.0) ** 2 / (power + 3.0)
    feedback = softening_parameter / (softening_parameter + sweep_parameter + 1e-300)
    return smaller(sweep_parameter * sweep_parameter * (factor + 4.0 * power * feedback), 1.0)


@inline
def note_passages(problem: Problem, workspace: LoadWorkspace, part: int) -> None:
    """The errors of a sweep's damage from passing resonances fast, and from softening while it does."""
    composite = problem.composite
    count = len(problem.softens)
    drift = splat(0.0)  # the most that one sweep lowers ln of a natural frequency
    for i in range(count):
        softening = (
            abs(workspace.stiffness_loss[i]) / larger(workspace.left[i], 1e-300) * workspace.part_rate[i]
        )
        drift = larger(
            where(workspace.left[i] > 0.0, 0.5 * composite.sweep_time[part] * softening, 0.0), drift
        )
    for i in range(count):
        power = max(problem.growth.strain_power[part * count + i], 1.0)
        area = math.sqrt(math.pi / (power - 0.68))  # of (1 + x^2)^-power, to 2%
        per_rate = 1.0 / (workspace.part_rate[i] + 1e-300)
        per_width = 0.5 * workspace.sums[VARIATION * count + i] * per_rate
        omega = sqrt(workspace.sums[MOMENT * count + i] * per_rate)
        sweep_parameter = sweep_speed(problem, part, omega) * (area * per_width) * (area * per_width)
        feedback = drift * omega * per_width  # the mode's speed on the peak, over the sweep's
        weight = composite.duty[part] * workspace.part_rate[i] * workspace.usage[i]
        workspace.notes[SWEEP_ERROR] += weight * passage_error(
            power, sweep_parameter, sweep_parameter * feedback
        )
        # A mode that slips from under a rising sweep takes that many times longer to wear.
        workspace.notes[FEEDBACK] += weight * smaller(feedback, 1e12)
