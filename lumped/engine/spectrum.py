"""Integrals over frequency, for noise and sweeps. Each lane places its own panels around its resonances."""

import numpy as np

from .compiler import inline
from .elementary import exp, larger, log, smaller
from .lanes import Lanes, Rows, any_lane, splat, where
from .parts import law, note, respond
from .problem import NOISE, Problem, Room
from .steady import Solver

_POINTS = 16
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(_POINTS)
# The last two Legendre coefficients of a panel say how well it is resolved.
_TAILS = np.ascontiguousarray(np.polynomial.legendre.legvander(_NODES, _POINTS - 1)[:, -2:].T * 5)
_WIDEST, _NARROWEST = 0.5, 1e-10  # in ln omega

# Blocks of `room.sums`: the integral and its second moment in omega, the same for one panel, and its tails.
TOTAL, MOMENT, _PANEL, _PANEL_MOMENT, _EVEN, _ODD = range(6)


@inline
def integrate(
    problem: Problem, solver: Solver, room: Room, part: int, x: Rows, squared: Rows, first: Rows
) -> None:
    """Each spring's variance under noise, or its mean rate over a sweep. `first` shows who is at rest."""
    mixture, sums, count = problem.mixture, room.sums, len(problem.softens)
    for row in range(2 * count):
        sums[row] = 0.0
    width = splat(_WIDEST)
    for band in range(mixture.band_start[part], mixture.band_start[part + 1]):
        low, high = mixture.bands[band, 0], mixture.bands[band, 1]
        at = where(solver.wanted[0] > 0.0, low, high)
        while any_lane(at < high):
            span = smaller(width, high - at)
            error = _panel(problem, solver, room, part, band, at, span, x, squared, first)
            last = span <= _NARROWEST
            accept = (at < high) & ((error <= 1.0) | last | ~(error < np.inf))
            # What no panel resolves is a resonance without damping, whose integral has no bound.
            poison = where(last & (error > 1.0) & (width <= _NARROWEST), np.nan, 0.0)
            for row in range(2 * count):
                sums[row] += where(accept, sums[_PANEL * count + row] + poison, 0.0)
            change = smaller(2.0, larger(0.25, 0.8 * exp(log(error) * (-1 / 12))))
            cut_short = accept & (span < width)
            width = where((at < high) & ~cut_short, smaller(span * change, _WIDEST), width)
            at = where(accept, where((span >= high - at) | ~(poison == 0.0), high, at + span), at)


@inline
def _panel(
    problem: Problem,
    solver: Solver,
    room: Room,
    part: int,
    band: int,
    at: Lanes,
    span: Lanes,
    x: Rows,
    squared: Rows,
    first: Rows,
) -> Lanes:
    """Integrate over one panel. Returns its error over the allowance."""
    mixture, sums, count = problem.mixture, room.sums, len(problem.softens)
    low, high, start, end = (
        mixture.bands[band, 0],
        mixture.bands[band, 1],
        mixture.bands[band, 2],
        mixture.bands[band, 3],
    )
    for row in range(_PANEL * count, (_ODD + 1) * count):
        sums[row] = 0.0
    least, most = splat(np.inf), splat(0.0)
    for node in range(_POINTS):
        position = at + span * (0.5 + 0.5 * _NODES[node])
        omega = exp(position)
        weight = (
            span * (0.5 * _WEIGHTS[node]) * exp(start + (position - low) * ((end - start) / (high - low)))
        )
        respond(problem, solver, room, mixture.line_start[part], omega, 0, squared)
        swell = splat(0.0)
        for i in range(count):
            value = squared[i]
            swell += value * problem.growth.grows[i]
            if mixture.kind[part] != NOISE:
                value, margin, ratio = law(problem, part, i, 0, x[i], room.logit[i], value)
                note(room, first[i] == 0.0, where(span > 0.0, margin, 0.0), where(span > 0.0, ratio, 0.0))
                if mixture.per_cycle[part * count + i] > 0.0:
                    value = value * omega * (0.5 / np.pi)
            value = value * weight
            sums[_PANEL * count + i] += value
            sums[_PANEL_MOMENT * count + i] += value * omega * omega
            sums[_EVEN * count + i] += value * _TAILS[0, node]
            sums[_ODD * count + i] += value * _TAILS[1, node]
        least, most = smaller(least, swell), larger(most, swell)
    size, tail = splat(1e-300), splat(0.0)
    for i in range(count):
        if problem.growth.grows[i] > 0.0:
            size = larger(size, sums[i] + sums[_PANEL * count + i])
            tail = larger(tail, abs(sums[_EVEN * count + i]) + abs(sums[_ODD * count + i]))
    error = tail / (size * mixture.tolerance[part])
    if mixture.kind[part] != NOISE:
        # A steep law or a threshold hides a peak from the rates around it, so the strain is resolved too.
        error = larger(
            where((most > 10.0 * least) & (span > 1e-7), 100.0, 0.0), where(span > 1e-7, error, 0.0)
        )
    return error
