"""A law from a handbook's S-N curve."""

import math
import warnings

import numpy as np

from ...errors import ModelError, ModelWarning, number
from .coupon import MEDIAN, USUAL_BRITTLENESS, Coupon, widest_sigma
from .curve import SNCurve


def handbook_law(
    *,
    exponent: float,
    amplitude: float,
    cycles: float,
    hz: float,
    endurance_limit: float = 0.0,
    scatter: float = 0.0,
    modulus: float | None = None,
    constant_amplitude: bool = False,
) -> SNCurve:
    """The `.law` and `.phi0` whose median coupon life passes through one point of an S-N curve.

    q/p is -3 and the median of phi0 is 1e-6, since a handbook tells neither.

    Parameters
    ----------
    exponent
        The slope: life goes as amplitude^(-exponent), far above any endurance limit.
    amplitude, cycles
        A point on the median curve: an amplitude (not a range), and cycles (not reversals). With an
        endurance limit the curve bends, and agrees with the handbook's only at this point.
    hz
        The frequency at which the law is to give those cycles.
    endurance_limit
        The amplitude below which half of the coupons never fail. Leave it out for a random load, or any
        other whose amplitude varies: the life would then depend on which point of the curve is given.
    scatter
        The standard deviation of log10(cycles) at the point. With none, `.phi0` is a number.
    modulus
        Makes the amplitudes stresses. Without it they are strains.
    constant_amplitude
        Says that service is at about `amplitude`, so that an endurance limit draws no warning.

    Returns
    -------
    SNCurve
        Its `law` and `phi0` are for a `Study`.
    """
    exponent = number("exponent", exponent, "positive")
    hz = number("hz", hz, "positive")
    amplitude = number("amplitude", amplitude, "positive")
    cycles = number("cycles", cycles, "positive")
    limit = number("endurance_limit", endurance_limit, "non-negative")
    scatter = number("scatter", scatter, "non-negative")
    modulus = None if modulus is None else number("modulus", modulus, "positive")
    if limit >= amplitude * (1 - 1e-6):
        raise ModelError(
            f"endurance_limit is {limit:g}, so the life at the amplitude {amplitude:g} is endless. Give a "
            "point higher up the curve: at the amplitude of service, if that is constant."
        )
    if exponent > 100:
        raise ModelError(f"exponent is {exponent:g}. Give the slope of ln N on ln amplitude, up to 100.")
    x = np.log([MEDIAN])
    load = np.zeros(1)
    threshold = (limit / amplitude / (1 - MEDIAN)) ** 2
    coupon = Coupon(exponent / 2, USUAL_BRITTLENESS, 0.0, threshold, 0.0, x.item())
    life = coupon.log_life(x, load).item()
    sigma_per_decade = math.log(10) * math.exp(life + coupon.log_growth(x, load).item())
    if scatter > (most := widest_sigma(coupon.log_median) / sigma_per_decade):
        raise ModelError(
            f"scatter is {scatter:g}, which would let phi0 pass 1. Give the standard deviation of "
            f"log10(cycles), such as 0.2, and at most {most:.3g}."
        )
    coupon = coupon._replace(log_rate=life - math.log(cycles), sigma=scatter * sigma_per_decade)
    exact = (("median", MEDIAN), ("endurance_limit", limit))
    curve = SNCurve(hz=hz, modulus=modulus, _coupon=coupon, _reference=amplitude, _exact=exact)
    if limit and not constant_amplitude:
        _warn_of_bend(curve, exponent, amplitude, cycles, limit)
    return curve


def _warn_of_bend(curve: SNCurve, exponent: float, amplitude: float, cycles: float, limit: float) -> None:
    levels = np.array([(amplitude + limit) / 2, 2 * amplitude])
    with np.errstate(all="ignore"):
        below, above = curve.quantile(levels, 0.5) / (cycles * (amplitude / levels) ** exponent)
    warnings.warn(
        f"With an endurance limit, handbook_law meets the handbook's line only at {amplitude:g}: it gives "
        f"{below:.3g} times the line's life at {levels[0]:g}, and {above:.3g} times at {levels[1]:g}. Under "
        "a PSD or any other load whose amplitude varies, the life can change 100-fold with this anchor "
        "point, and may be far too long. For such a load leave endurance_limit out. For service at this one "
        "amplitude, give constant_amplitude=True.",
        ModelWarning,
        stacklevel=3,
    )
