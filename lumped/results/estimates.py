"""Life quantiles, failure probabilities and scatter from a tally, with confidence intervals."""

from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import betainc, betaincinv, ndtri

from .schema import Status
from .tally import Collapse, Tally

QUANTILES = (0.05, 0.5, 0.95)
CONFIDENCE = 0.95
_SEQUENCES = 5
_ENDS = ("", "_low", "_high")

Summary = dict[str, tuple[tuple[str, ...], Any]]


def summarise(tally: Tally, springs: Any, levels: NDArray[Any], confidence: float) -> Summary:
    """The statistics of one ensemble, as {name: (dims, values)}."""
    count, tail = tally.valid, (1 - confidence) / 2
    blank = 1.0 if count else np.nan
    estimates = {
        "life_quantile": (("quantile",), _quantiles(tally, levels, tail)),
        "R": ((), _life_scatter(tally, tail)),
        "failure_probability": (("spring",), _share(tally.modes, count, tail)),
        "S": ((), _place_scatter(tally.modes, tail)),
        "runout_share": ((), _share(tally.statuses[Status.RAN_OUT], count, tail)),
        "arrest_share": ((), _share(tally.statuses[Status.ARRESTED], count, tail)),
    }
    result: Summary = {
        name + end: (dims, value * blank)
        for name, (dims, values) in estimates.items()
        for end, value in zip(_ENDS, values, strict=True)
    }
    result["censored"] = (("quantile",), np.isnan(result["life_quantile"][1]) & (count > 0))
    result["worst_averaging_risk"] = ((), tally.worst_risk)
    result["doubtful_share"] = ((), tally.doubtful_share)
    result["valid_lives"] = ((), count)
    result["solver_errors"] = ((), tally.statuses[Status.SOLVER_ERROR])
    if tally.collapse is not None:
        result |= _after_the_first(tally.collapse, springs, count, levels, tail)
    return result


def _after_the_first(
    collapse: Collapse, springs: Any, count: int, levels: NDArray[Any], tail: float
) -> Summary:
    reserve = _quantiles(collapse.reserve, levels, tail)
    known = (collapse.reserve.valid > 0) & ((reserve <= collapse.known_up_to) | np.isinf(reserve))
    named = [(-n, " > ".join(str(springs[i]) for i in order)) for order, n in collapse.sequences.items()]
    counts, texts = zip(*[*sorted(named), *[(0, "")] * _SEQUENCES][:_SEQUENCES], strict=True)
    result: Summary = {"failure_sequence": (("sequence",), np.array(texts))}
    for end, time, share in zip(
        _ENDS, np.where(known, reserve, np.nan), _share(-np.array(counts), count, tail), strict=True
    ):
        result["reserve_quantile" + end] = (("quantile",), time)
        result["sequence_probability" + end] = (("sequence",), np.where(np.array(counts) < 0, share, np.nan))
    return result


def _rank(levels: NDArray[Any], count: int) -> NDArray[Any]:
    # The allowance keeps 0.07 x 100, which rounds to just over 7, at rank 7.
    return np.ceil(levels * count * (1 - 1e-14)).clip(1, max(count, 1))


def _quantiles(tally: Tally, levels: NDArray[Any], tail: float) -> Any:
    return tally.ranked(_bounded_ranks(tally.valid, tuple(levels), float(tail)))


@lru_cache(maxsize=16)  # the points of a sweep ask for the same ones
def _bounded_ranks(count: int, quantiles: tuple[float, ...], tail: float) -> NDArray[Any]:
    """The number of lives below a true quantile is binomial, which gives exact bounds on its rank."""
    levels, targets = np.array(quantiles), np.array([[tail], [1 - tail]])
    low, high = np.full((2, len(levels)), -1), np.full((2, len(levels)), count)
    while np.any(high - low > 1):  # bisect for the least k with P(binomial <= k) >= target
        middle = (low + high) // 2
        reached = (middle >= 0) & (betainc(count - middle, middle + 1, 1 - levels) >= targets)
        low, high = np.where(reached, low, middle), np.where(reached, middle, high)
    return np.array([_rank(levels, count), high[0], high[1] + 1])


@lru_cache(maxsize=16)
def _resampled_ranks(count: int) -> NDArray[Any]:
    """The ranks of R's three order statistics, then of those of 1,000 resamples, which are drawn directly."""
    ranks = _rank(np.array(QUANTILES), count)
    gaps = np.random.default_rng(0).standard_gamma(np.diff(np.r_[0, ranks, count + 1]), (1000, 4))
    drawn = _rank(np.cumsum(gaps, axis=1)[:, :3] / gaps.sum(axis=1, keepdims=True), count)
    return np.vstack([ranks, drawn])


def _life_scatter(tally: Tally, tail: float) -> Any:
    """R, with a bootstrap interval."""
    early, median, late = tally.ranked(_resampled_ranks(max(tally.valid, 1))).T
    with np.errstate(invalid="ignore", divide="ignore"):
        scatter = (late - early) / median
    # NaN sorts last: a resample whose R is unknown may have had any R, however large.
    low, high = np.sort(scatter[1:])[[int(tail * 1000), -1 - int(tail * 1000)]]
    return (scatter[0], low, high) if not np.isnan(scatter[0]) else (np.nan,) * 3


def _share(hits: Any, count: int, tail: float) -> Any:
    """A share, with Clopper and Pearson's interval."""
    distinct, where = np.unique(hits, return_inverse=True)
    low = np.where(distinct > 0, betaincinv(distinct, count - distinct + 1, tail), 0.0)
    high = np.where(distinct < count, betaincinv(distinct + 1, count - distinct, 1 - tail), 1.0)
    return hits / max(count, 1), low[where], high[where]


def _place_scatter(modes: NDArray[Any], tail: float) -> Any:
    """S, with a delta-method interval. Terms in 1 / n, like Wilson's, cover the ends and the bias."""
    count = modes.sum()
    if not count:
        return (np.nan,) * 3
    shares, z = np.sort(modes) / count, -ndtri(tail)  # so that the springs' order changes no bit
    same = shares @ shares
    variance = 4 * max(shares @ shares**2 - same**2, 0) / count
    spread, shift = np.hypot(z * np.sqrt(variance), z**2 * same / count), z**2 * max(2 * same - 1, 0) / count
    ends = np.array([0, min(shift - spread, 0), shift + spread + (1 - same) / count])
    return np.sqrt(np.clip(1 - same + ends, 0, 1 - 1 / len(modes)) / 2)
