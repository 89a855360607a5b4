"""Elementary functions in lanes. The C library's take one number at a time."""

import math
from typing import Any

import numpy as np

from ..compiler import inline
from .lanes import Floats, Lanes, exponent, fused, nearest, pair, power_of_two, splat, where

_LN2 = math.log(2)
_EXP_SERIES = np.array([1 / math.factorial(k) for k in range(12)])
_ATANH_SERIES = np.array([2 / (2 * k + 1) for k in range(9)])


@inline
def larger(a: Any, b: Any) -> Lanes:
    """The larger value; `b` if either is NaN."""
    return where(a > b, a, b)


@inline
def smaller(a: Any, b: Any) -> Lanes:
    """The smaller value; `b` if either is NaN."""
    return where(a < b, a, b)


@inline
def choose(mask: Any, yes: Lanes, no: Lanes) -> Lanes:
    """`where`, for complex values."""
    return pair(where(mask, yes.real, no.real), where(mask, yes.imag, no.imag))


@inline
def square(z: Lanes) -> Lanes:
    """The squared modulus of a complex value."""
    return fused(z.real, z.real, z.imag * z.imag)


@inline
def minus_product(total: Lanes, a: Any, b: Lanes) -> Lanes:
    """total - a b for complex values, in four fused multiply-adds."""
    real = fused(-a.real, b.real, total.real)
    imag = fused(-a.real, b.imag, total.imag)
    return pair(fused(a.imag, b.imag, real), fused(-a.imag, b.real, imag))


@inline
def reciprocal(z: Lanes) -> Lanes:
    return pair(z.real, -z.imag) * (1.0 / square(z))


@inline
def exp(x: Lanes) -> Lanes:
    """e^x, to 1e-13 or better. It is 0 below x = -700, and stops growing at x = 700."""
    clipped = smaller(700.0, x)
    power = nearest(clipped * (1 / _LN2))
    reduced = clipped - power * _LN2
    total = splat(_EXP_SERIES[11])
    for k in range(10, -1, -1):
        total = total * reduced + _EXP_SERIES[k]
    return where(x < -700.0, 0.0, total * power_of_two(power))


@inline
def log(x: Lanes) -> Lanes:
    """ln x for finite x, to 1e-15 or so. Anything below 1e-300 counts as 1e-300."""
    clipped = larger(1e-300, x)
    power = exponent(clipped * math.sqrt(2))
    reduced = clipped * power_of_two(-power)
    ratio = (reduced - 1.0) / (reduced + 1.0)
    total = splat(_ATANH_SERIES[8])
    for k in range(7, -1, -1):
        total = total * (ratio * ratio) + _ATANH_SERIES[k]
    return power * _LN2 + total * ratio


@inline
def chebyshev(series: Floats, start: int, stop: int, z: Lanes) -> Lanes:
    """The Chebyshev series `series[start:stop]` at z in [-1, 1], by Clenshaw's recurrence."""
    last = splat(0.0)
    before = splat(0.0)
    for k in range(stop - 1, start, -1):
        last, before = (z + z) * last + (series[k] - before), last
    return z * last + (series[start] - before)


@inline
def unit_phasor(turns: Lanes) -> Lanes:
    """exp(2 pi i turns), to 1e-14 or so."""
    angle = (turns - nearest(turns)) * (math.pi / 8)
    cosine = splat(_EXP_SERIES[10])
    sine = splat(_EXP_SERIES[11])
    for k in range(8, -1, -2):
        cosine = _EXP_SERIES[k] - cosine * (angle * angle)
        sine = _EXP_SERIES[k + 1] - sine * (angle * angle)
    result = pair(cosine, sine * angle)
    for _ in range(4):  # the series was summed at a sixteenth of the angle
        result = result * result
    return result
