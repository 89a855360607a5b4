"""Maximise the likelihood, and find how far a quantity can go while the likelihood stays high."""

import math
from collections.abc import Callable, Iterator, Mapping
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import minimize
from scipy.special import nctdtrit

from ..trials import Array
from .coupon import USUAL_BRITTLENESS, Coupon, widest_sigma
from .likelihood import Line, Tests

P_RANGE = (0.02, 2.0)
MOST_BRITTLE = 20.0
LEAST_SIGMA = 1e-4  # the search is in ln sigma, so it needs a floor above 0


class _Scale(NamedTuple):
    forward: Callable[[float], float]
    back: Callable[[float], float]


# Each field of a Coupon to the search's scale and back. The likelihood's ridges are straighter there.
_SCALES = {
    "power": _Scale(math.log, math.exp),
    "brittleness": _Scale(  # about ln(b - 1) above 1, which trades against ln sigma and the rate
        lambda b: math.log(np.logaddexp(0, 8 * (b - 1))),
        lambda scaled: max(1 + math.log(math.expm1(math.exp(scaled))) / 8, 0.0),
    ),
    "log_rate": _Scale(lambda rate: rate / 5, lambda scaled: scaled * 5),
    "threshold": _Scale(lambda share: share * 3, lambda scaled: scaled / 3),
    "sigma": _Scale(math.log, math.exp),
}
_STEP = 1e-7  # of the forward differences: near the square root of the rounding error
# The threshold and brittleness of each start. The likelihood often has a peak for a faint threshold with
# wide scatter, and another for a sharp one just below the lowest failure.
_STARTS = ((0.7, 3.0), (0.95, 10.0), (0.4, 1.4), (1.1, 2.0))
_PLAIN_STARTS = ((0.0, USUAL_BRITTLENESS), (0.0, 1.2))


class Smooth(NamedTuple):
    """A function of a point."""

    value: Callable[[Array], Any]
    gradient: Callable[[Array], Array]


class Peak(NamedTuple):
    log_likelihood: float
    coupon: Coupon


def allowance(confidence: float, failures: int, parameters: int, deviate: float = 0.0) -> float:
    """How far the log-likelihood falls at a one-sided bound on a quantile `deviate` sigmas from the median.

    The usual chi-squared / 2 is too little for few tests, most of all in a tail. This is the fall at the
    exact bound in a normal linear regression, at a point of average leverage. It tends to the usual one.
    """
    n = failures
    spare = failures - parameters
    if spare <= 0:
        return math.inf
    weight = n / max(parameters - 1, 1)  # how many tests the point is worth
    offset = abs(deviate) * math.sqrt(weight)
    reach = nctdtrit(spare, offset, confidence) * math.sqrt(n / spare)
    total = n + reach**2
    precision = (reach * offset + math.sqrt((reach * offset) ** 2 + 4 * n * total)) / (2 * total)
    return n * ((precision**2 - 1) / 2 - math.log(precision)) + (reach * precision - offset) ** 2 / 2


class Search:
    """The coupons that agree with what is held.

    `held` has fields of a Coupon, always with `log_median`. It may also have `q`, or `log_eta` (per cycle)
    with the `log_strain` of the reference. Each of those ties one field to the others.
    """

    def __init__(self, tests: Tests, held: Mapping[str, float]) -> None:
        self.tests = tests
        self.held = held
        self.ranges = {
            "power": (1 / P_RANGE[1], 1 / P_RANGE[0]),
            "brittleness": (0.0, MOST_BRITTLE),
            "log_rate": (-3000.0, 3000.0),
            "threshold": (0.0, 10.0),
            "sigma": (LEAST_SIGMA, widest_sigma(held["log_median"])),
        }
        self.free = [
            name for name in _SCALES if name not in held and (name != "brittleness" or "q" not in held)
        ]
        self.parameters = len(self.free) - ("log_eta" in held)
        self._bounds = np.array([list(map(_SCALES[name].forward, self.ranges[name])) for name in self.free])
        self._last: tuple[bytes, Array] = (b"", np.empty(0))

    def holding(self, **more: float) -> "Search":
        return Search(self.tests, {**self.held, **more})

    def _coupon(self, point: Array) -> Coupon:
        for bound in self._bounds.T:
            point = np.where(np.abs(point - bound) < 1e-10, bound, point)
        point = np.clip(point, *self._bounds.T)
        fields = {name: _SCALES[name].back(v) for name, v in zip(self.free, point.tolist(), strict=True)}
        fields |= {name: value for name, value in self.held.items() if name in Coupon._fields}
        if "q" in self.held:
            fields["brittleness"] = -self.held["q"] * fields["power"]
        return Coupon(**fields)

    def _point(self, coupon: Coupon) -> Array:
        return np.array([_SCALES[n].forward(np.clip(getattr(coupon, n), *self.ranges[n])) for n in self.free])

    def _gradient(self, function: Callable[[Coupon], Any], point: Array, value: Any) -> Array:
        point = np.clip(point, *self._bounds.T)
        steps = np.where(point + _STEP > self._bounds[:, 1], -_STEP, _STEP)
        return (np.array([function(self._coupon(point + step)) for step in np.diag(steps)]) - value).T / steps

    def _terms(self, point: Array) -> Array:
        if self._last[0] != point.tobytes():
            self._last = point.tobytes(), self.tests.log_likelihoods(self._coupon(point))
        return self._last[1]

    def _scores(self, point: Array) -> Array:
        """The gradient of each test's log-likelihood."""
        return self._gradient(lambda c: self.tests.log_likelihoods(c, nearby=True), point, self._terms(point))

    def _height(self, point: Array) -> float:
        return float(self.tests.count @ self._terms(point))

    def _slope(self, point: Array) -> Array:
        return self.tests.count @ self._scores(point)

    def _axes(self, point: Array) -> Array:
        """Directions along which a unit step is about one standard error. They spare most iterations."""
        scores = self._scores(point) * np.sqrt(self.tests.count)[:, None]
        _, sizes, directions = np.linalg.svd(np.r_[scores, np.eye(len(point))], full_matrices=False)
        return directions.T / sizes

    def _eta_error(self, coupon: Coupon) -> float:
        held = self.held
        return coupon.log_eta(held["log_strain"], 1) - held["log_eta"] if "log_eta" in held else 0.0

    def _minimise(self, cost: Smooth, start: Array, axes: Array, tolerance: float, *above: Smooth) -> Array:
        """Within the ranges, and with each of `above` no less than 0."""

        def along(function: Smooth) -> dict[str, Any]:
            return {
                "fun": lambda u: function.value(start + axes @ u),
                "jac": lambda u: function.gradient(start + axes @ u) @ axes,
            }

        signs = np.r_[np.eye(len(start)), -np.eye(len(start))]
        low, high = self._bounds.T
        inside = Smooth(lambda v: np.r_[v - low, high - v], lambda _: signs)
        constraints = [{"type": "ineq"} | along(function) for function in (inside, *above)]
        if "log_eta" in self.held:  # a constraint, since the rate that follows from it swings with p and q
            constraints.append({"type": "eq"} | along(self._smooth(self._eta_error)))
        options = {"ftol": tolerance, "maxiter": 40}
        end = minimize(x0=0 * start, method="SLSQP", constraints=constraints, options=options, **along(cost))
        return start + axes @ end.x

    def _smooth(self, quantity: Callable[[Coupon], float], scale: float = 1.0) -> Smooth:
        return Smooth(
            lambda point: quantity(self._coupon(point)) / scale,
            lambda point: self._gradient(quantity, point, quantity(self._coupon(point))) / scale,
        )

    def _peak(self, point: Array) -> Peak:
        coupon = self._coupon(point)
        coupon = coupon._replace(log_rate=coupon.log_rate - self._eta_error(coupon))
        self._last = (b"", np.empty(0))
        return Peak(float(self.tests.count @ self.tests.log_likelihoods(coupon)), coupon)

    def climb(self, start: Coupon, tolerance: float) -> Peak:
        """The peak above a start. The axes are set afresh until that gains nothing."""
        best = self._peak(point := self._point(start))
        cost = Smooth(lambda v: -self._height(v), lambda v: -self._slope(v))
        for _ in range(8):
            before = best.log_likelihood
            best = max(best, self._peak(self._minimise(cost, point, self._axes(point), tolerance)))
            point = self._point(best.coupon)
            if best.log_likelihood < before + 1000 * tolerance:
                break
        return best

    def _starts(self, line: Line) -> Iterator[Coupon]:
        tests = self.tests
        log_median = self.held["log_median"]
        for threshold, brittleness in _STARTS if self.held.get("threshold") != 0 else _PLAIN_STARTS:
            power = max(line.slope, 1) / 2 * (1 - 0.7 * min(threshold, 1))
            coupon = self._coupon(self._point(Coupon(power, brittleness, 0, threshold, 1, log_median)))
            sigma = line.scatter / max(coupon.brittleness - 1 + 2 * coupon.threshold, 0.1)
            sigma = max(sigma, 2 * math.log(max(coupon.threshold, 1)))
            coupon = self._coupon(self._point(coupon._replace(sigma=sigma)))
            least = coupon.least_start(tests.load)
            x = np.maximum(log_median, np.minimum(least + coupon.sigma / 2, least / 2))
            yield coupon._replace(log_rate=tests.mean(coupon.log_life(x, tests.load) - tests.log_cycles))

    def peaks(self, line: Line, *starts: Coupon) -> list[Peak]:
        """The distinct peaks that are found from these starts and some around the line, highest first."""
        found = [self.climb(start, 1e-3) for start in dict.fromkeys([*starts, *self._starts(line)])]
        found.sort(reverse=True)
        others = [low for high, low in pairwise(found) if low.log_likelihood < high.log_likelihood - 0.02]
        return [self.climb(found[0].coupon, 1e-7), *others]

    def least(self, quantity: Callable[[Coupon], float], floor: float, start: Coupon) -> Coupon:
        """The coupon with the least `quantity` whose log-likelihood reaches `floor`, as `start`'s does."""
        best = start

        def slack(point: Array) -> float:
            nonlocal best
            spare = self._height(point) - floor
            coupon = self._coupon(point)
            if spare > -2e-3 and abs(self._eta_error(coupon)) < 1e-4 and quantity(coupon) < quantity(best):
                best = coupon  # kept as it is met, in case the search ends astray
            return 3 * math.asinh(spare / 3)  # tames the cliffs

        def slack_gradient(point: Array) -> Array:
            return self._slope(point) / math.hypot(1, (self._height(point) - floor) / 3)

        for _ in range(6):
            point = self._point(best)
            before = quantity(best)
            axes = self._axes(point)
            error = float(np.linalg.norm(self._smooth(quantity).gradient(point) @ axes)) or 1.0
            slack(
                self._minimise(
                    self._smooth(quantity, error), point, axes, 1e-4, Smooth(slack, slack_gradient)
                )
            )
            if quantity(best) > before - 0.02 * error:
                break
        return best
