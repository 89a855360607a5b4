"""Damage rates from squared strain amplitudes."""

from typing import NamedTuple

from ..compiler import inline
from ..simd.elementary import chebyshev, exp, larger, log, smaller
from ..simd.lanes import Floats, Indices, Lanes, Rows, any_lane, splat, sqrt, where

# The value of ln phi that stands for a phi which is 0 and stays 0.
PRISTINE = -1e30
# And for a spring that has failed and left.
BROKEN = -2e30
# Rates below e^-690 would give lives that a double can't hold. They count as none.
_SLOWEST = -690.0
# `usage` counts the life up to this ln phi, just past failure, so that it stays finite.
END_OF_LIFE = 0.1


class Growth(NamedTuple):
    """By part and spring: d(ln phi)/dt = coefficient phi^phi_power S^strain_power w^onset_power F(w).

    S is the squared strain amplitude, and w = 1 - threshold phi^(-1/3) / S is the margin by which it
    clears the threshold. ln F is a Chebyshev series in 2 (1 - w)^(1/4) - 1, where it is nearly smooth.
    For a Gaussian strain S is the variance, 1 / w = 1 + r with r = threshold phi^(-1/3) / S, and there is a
    further factor exp(-r / 2).
    """

    grows: Floats  # by spring: 1 or 0
    log_coefficient: Floats
    phi_power: Floats
    strain_power: Floats
    threshold: Floats
    onset_power: Floats
    series_start: Indices
    series_stop: Indices
    series: Floats
    steepest: float  # the largest strain_power
    roughness: float  # how sharp a kink a rate has where it nears zero, up to 1; 2 for kinks elsewhere
    linear_coefficient: float  # c if every d(ln phi)/dt is c S, as where p = 1 and q = -1; otherwise 0


@inline
def rates(
    law: Growth, x: Rows, squared: Rows, tangents: Rows, stage_start: int
) -> tuple[Lanes, Lanes, Lanes]:
    """Write every d(ln phi)/dt, times a common factor that keeps them in range, from row `stage_start` on.

    Returns that factor; the largest margin of any spring, which is 0 if none is growing; and the largest
    ratio of S to its threshold among the springs that were at rest in stage 0, at the step's start.
    """
    count = len(law.grows)
    if law.linear_coefficient > 0.0:
        total = splat(0.0)
        for i in range(count):
            rate = squared[i] * where(x[i] > PRISTINE, law.grows[i], 0.0)  # a NaN response stays NaN
            tangents[stage_start + i] = rate
            total += rate
        return splat(1.0 / law.linear_coefficient), where(total > 0.0, 1.0, 0.0), splat(0.0)

    fastest = splat(PRISTINE)
    largest_margin = splat(0.0)
    threshold_ratio = splat(0.0)
    for i in range(count):
        logarithm, margin, ratio = log_rate(law, i, i, x[i], squared[i], False)
        threshold_ratio = where((tangents[i] == 0.0) & (ratio > threshold_ratio), ratio, threshold_ratio)
        tangents[stage_start + i] = logarithm
        fastest = larger(fastest, logarithm)
        largest_margin = larger(largest_margin, margin)
    for i in range(count):
        # Adding 0 S carries a NaN response into the rate, and so rejects the step.
        tangents[stage_start + i] = exp(tangents[stage_start + i] - fastest) + 0.0 * squared[i]
    return exp(-fastest), where(fastest > _SLOWEST, largest_margin, 0.0), threshold_ratio


@inline
def usage(law: Growth, i: int, x: Lanes) -> Lanes:
    """The share of a spring's remaining life that a unit of ln phi uses, if its strain stays as it is."""
    left = END_OF_LIFE - larger(smaller(x, 0.0), _SLOWEST)
    power = law.phi_power[i]
    if abs(power) < 1e-6:
        return law.grows[i] / left
    return law.grows[i] * power / (1.0 - exp(-power * left))


@inline
def log_rate(
    law: Growth, i: int, k: int, x: Lanes, squared: Lanes, gaussian: bool
) -> tuple[Lanes, Lanes, Lanes]:
    """For spring `i` and law `k`: ln of d(ln phi)/dt, the margin, and the ratio of S to the threshold."""
    result = law.log_coefficient[k] + law.phi_power[k] * x
    margin = where((x > PRISTINE) & (squared > 0.0), law.grows[i], 0.0)
    ratio = splat(0.0)
    if law.threshold[k] > 0.0:
        ratio = margin * squared * exp(x * (1 / 3)) * (1.0 / law.threshold[k])
        if gaussian:
            share = 1.0 / (1.0 + ratio)
            clear = ratio / (1.0 + ratio)
            result = result - 0.5 / ratio
            ratio = splat(0.0)
        elif any_lane(ratio > 1.0):
            share = smaller(1.0 / ratio, 1.0)
            margin = clear = margin * (1.0 - share)
        else:  # most springs of a large structure rest in every lane
            return splat(PRISTINE), splat(0.0), ratio
        shape = chebyshev(law.series, law.series_start[k], law.series_stop[k], 2.0 * sqrt(sqrt(share)) - 1.0)
        result += law.onset_power[k] * log(clear) + shape
    return where(margin > 0.0, result + law.strain_power[k] * log(squared), PRISTINE), margin, ratio
