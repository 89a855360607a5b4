"""Integrals over frequency, for noise and sweeps.

Each lane cuts the band into intervals that are clear of its poles (see `poles`), and integrates each by
Gauss's rule. An interval is cut further where any one spring's own integrals miss the tolerance: on a steep
slope of the spectrum, under a steep law, or at a threshold.
"""

import numpy as np

from ..compiler import inline, routine
from ..linalg.factorisation import Solver
from ..problem import RANDOM, LoadWorkspace, Problem
from ..simd.elementary import choose, exp, larger, log, smaller
from ..simd.lanes import Lanes, Rows, any_lane, pair, splat, where
from .component import law, note_threshold, respond
from .poles import NARROWEST, WIDEST, clear_interval, least_damping, log_determinant_at

POINTS = 16
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(POINTS)
# The last two Legendre coefficients of a panel say how well it is resolved.
_TAILS = np.ascontiguousarray(np.polynomial.legendre.legvander(_NODES, POINTS - 1)[:, -2:].T * 5)
# A variance is smooth on a clear interval. What this small a share of one doesn't resolve is rounding error.
_LEAST_SHARE = 1 / 64
# Under a sweep that holds only after this many panels, which is enough for each spring's threshold.
_PANELS_PER_SPRING = 100
# An undamped pole takes about a third of this. More can only come from rounding error in det Z.
_INTERVALS_PER_UNKNOWN = 300
# In ln omega: a threshold's kink in a panel this narrow adds no error that matters.
_NARROWEST_KINK = 1e-9
# Below these shares of the largest spring's, a variance may be rounding error, and a rate does nothing.
_LEAST_VARIANCE = 1e-20
_LEAST_RATE = 1e-12
# A smooth hump tops the nodes of a panel by less than this share of their spread.
_UNSEEN_HUMP = 0.05

# Blocks of `workspace.sums`, by spring. First the integral, its second moment in omega, and the total
# variation of the integrand over omega; then the same for one panel; then that panel's working values.
TOTAL, MOMENT, VARIATION = range(3)
_PANEL = 3
_EVEN, _ODD, _PREVIOUS, _HIGHEST, _LOWEST = range(6, 11)


@routine
def integrate(
    problem: Problem, solver: Solver, workspace: LoadWorkspace, part: int, x: Rows, squared: Rows, first: Rows
) -> None:
    """Each spring's variance under noise, or its mean rate over a sweep. `first` shows who is at rest."""
    composite = problem.composite
    count = len(problem.softens)
    for row in range(_PANEL * count):
        workspace.sums[row] = 0.0
    hysteretic, viscous = least_damping(problem, workspace)
    limit = composite.bands.high[composite.band_start[part + 1] - 1]
    clear_to = splat(-np.inf)  # an interval may span many bands of a measured spectrum
    at_clear_to = pair(0.0, 0.0)
    interval = splat(WIDEST)
    next_width = splat(WIDEST)
    share = splat(1.0)  # of the interval that a panel takes
    panels = splat(0.0)  # tried in this interval
    intervals = splat(0.0)
    most_intervals = _INTERVALS_PER_UNKNOWN * (len(problem.force) + 1) + len(composite.bands.low)
    for band in range(composite.band_start[part], composite.band_start[part + 1]):
        high = composite.bands.high[band]
        at = where(solver.occupied[0] > 0.0, composite.bands.low[band], high)
        while any_lane(at < high):
            going = at < high
            after_gap = going & (at > clear_to)
            if any_lane(after_gap):
                found = log_determinant_at(problem, solver, workspace, composite.line_start[part], at)
                at_clear_to = choose(after_gap, found, at_clear_to)
            searching = going & (at >= clear_to)
            if any_lane(searching):
                damping = hysteretic + viscous * exp(at - WIDEST)
                end, at_clear_to, next_width = clear_interval(
                    problem, solver, workspace, part, at, at_clear_to, next_width, limit, damping, searching
                )
                clear_to = where(searching, end, clear_to)
                interval = where(searching, end - at, interval)
            panels = where(searching, 0.0, panels + 1.0)
            intervals += where(searching, 1.0, 0.0)
            stop = smaller(clear_to, high)
            whole = share * interval >= 0.9 * (stop - at)  # which leaves no sliver
            span = where(going, where(whole, stop - at, share * interval), 0.0)
            _sum_panel(problem, solver, workspace, part, band, at, span, x, squared, first)
            error, error_in_largest = _errors(problem, workspace, part)
            smooth = panels >= (0 if composite.kind[part] == RANDOM else _PANELS_PER_SPRING * (count + 1))
            narrowest = (span <= _NARROWEST_KINK) | (smooth & (share <= _LEAST_SHARE))
            accept = going & (~(error > 1.0) | narrowest | ~(error < np.inf))
            # A peak that the narrowest interval doesn't resolve has no damping, and its variance no bound.
            unbounded = (interval < 2 * NARROWEST) & (clear_to < limit) & (error_in_largest > 1.0)
            if composite.kind[part] != RANDOM:  # a sweep's damage there is large enough to end the life
                unbounded = splat(0.0) > 0.0
            unbounded = unbounded | (intervals > most_intervals)
            for row in range(_PANEL * count):
                panel = where(unbounded, np.nan, workspace.sums[_PANEL * count + row])
                workspace.sums[row] += where(accept, panel, 0.0)
            change = smaller(3.0, larger(0.25, 0.8 * exp(log(error) * (-1 / 12))))
            tried = where(accept, larger(span / interval, share), span / interval)
            share = where(going, smaller(tried * where(accept, larger(change, 0.8), change), 1.0), share)
            share = where(smooth, larger(share, _LEAST_SHARE), share)
            at = where(accept, where(unbounded, high, where(whole, stop, at + span)), at)


@inline
def _sum_panel(
    problem: Problem,
    solver: Solver,
    workspace: LoadWorkspace,
    part: int,
    band: int,
    at: Lanes,
    span: Lanes,
    x: Rows,
    squared: Rows,
    first: Rows,
) -> None:
    composite = problem.composite
    sums = workspace.sums
    count = len(problem.softens)
    low = composite.bands.low[band]
    log_density = composite.bands.log_weight_low[band]
    slope = (composite.bands.log_weight_high[band] - log_density) / (composite.bands.high[band] - low)
    for row in range(_PANEL * count, _LOWEST * count):
        sums[row] = 0.0
    for node in range(POINTS):
        position = at + span * (0.5 + 0.5 * _NODES[node])
        omega = exp(position)
        density = exp(log_density + (position - low) * slope)
        weight = span * (0.5 * _WEIGHTS[node]) * density
        per_omega = density / omega if node else splat(0.0)
        respond(problem, solver, workspace, composite.line_start[part], omega, 0, squared)
        for i in range(count):
            value = squared[i]
            if composite.kind[part] != RANDOM:
                value, margin, ratio = law(problem, part, i, 0, x[i], workspace.logit[i], value)
                note_threshold(
                    workspace, first[i] == 0.0, where(span > 0.0, margin, 0.0), where(span > 0.0, ratio, 0.0)
                )
                if composite.per_cycle[part * count + i] > 0.0:
                    value = value * omega * (0.5 / np.pi)
                sums[_HIGHEST * count + i] = larger(ratio, sums[_HIGHEST * count + i])
                sums[_LOWEST * count + i] = smaller(ratio, sums[_LOWEST * count + i]) if node else ratio
            sums[(_PANEL + VARIATION) * count + i] += abs(value - sums[_PREVIOUS * count + i]) * per_omega
            sums[_PREVIOUS * count + i] = value
            value = value * weight
            sums[(_PANEL + TOTAL) * count + i] += value
            sums[(_PANEL + MOMENT) * count + i] += value * (omega * omega)
            sums[_EVEN * count + i] += value * _TAILS[0, node]
            sums[_ODD * count + i] += value * _TAILS[1, node]


@inline
def _errors(problem: Problem, workspace: LoadWorkspace, part: int) -> tuple[Lanes, Lanes]:
    """The last panel's error over its allowance: in each spring's own integrals, and beside the largest."""
    sums = workspace.sums
    count = len(problem.softens)
    noise = problem.composite.kind[part] == RANDOM
    largest = splat(1e-300)
    for i in range(count):
        weight = splat(problem.growth.grows[i]) if noise else workspace.usage[i]
        largest = larger((sums[TOTAL * count + i] + sums[(_PANEL + TOTAL) * count + i]) * weight, largest)
    negligible = largest * (_LEAST_VARIANCE if noise else _LEAST_RATE)
    own = splat(0.0)
    beside_largest = splat(0.0)
    hidden = splat(0.0) > 0.0
    for i in range(count):
        weight = splat(problem.growth.grows[i]) if noise else workspace.usage[i]
        panel = sums[(_PANEL + TOTAL) * count + i]
        size = sums[TOTAL * count + i] + panel
        tail = (abs(sums[_EVEN * count + i]) + abs(sums[_ODD * count + i])) * weight
        if noise:  # the panel's error is the same share of its part of m0 and of m2, and may rule either
            moment = sums[(_PANEL + MOMENT) * count + i]
            size = smaller(panel * (1.0 + sums[MOMENT * count + i] / moment), size)
        else:  # a peak may pass the threshold between two nodes
            highest = sums[_HIGHEST * count + i]
            spread = highest - sums[_LOWEST * count + i]
            hidden = hidden | ((highest < 1.0) & (1.0 - highest < _UNSEEN_HUMP * spread))
        own = larger(tail / (size * weight + negligible), own)
        beside_largest = larger(tail / largest, beside_largest)
    per_allowance = 1.0 / problem.composite.tolerance[part]
    return larger(own * per_allowance, where(hidden, 100.0, 0.0)), beside_largest * per_allowance
