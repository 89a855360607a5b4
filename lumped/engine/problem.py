"""What the averaging layer hands to the engine, and the memory in which the engine works on it."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .growth import Growth
from .lanes import ComplexRows, Floats, Rows
from .structure import Structure

# The kinds of part: one frequency, several at once, noise, a sweep averaged over, and a sweep as it goes.
TONE, CHORD, NOISE, SWEPT, SWEEPING = range(5)

Integers = NDArray[np.int64]


class Mixture(NamedTuple):
    """Any load as a weighted sum of parts, and the tables of any functions that the user wrote."""

    kind: Integers  # by part
    duty: Floats  # its share of the time
    omega: Floats
    tolerance: Floats  # of its quadrature over frequency
    line_start: Integers
    band_start: Integers
    order: Floats  # by line: its multiple of the part's omega
    force: NDArray[Any]  # by line and unknown
    drag: NDArray[Any]
    spin: NDArray[Any]
    offset: NDArray[Any]  # by line and spring
    bands: Floats  # ln omega at both ends, then ln of the weight per unit ln omega there
    sweep: Floats  # for SWEEPING: the first omega, the last, the duration, and 1 if it is logarithmic
    per_cycle: Floats  # by part and spring: 1 if the law counts cycles
    surface: Integers  # by part and spring, then tension or compression: the law's table, or -1
    onset: Integers  # likewise: the curve of ln of its threshold
    softening: Integers  # by spring: the curve of ln of the stiffness left, or -1
    splines: Floats


class Problem(NamedTuple):
    """All that the lives of a study share. One sinusoid under laws with closed forms needs no mixture."""

    structure: Structure
    growth: Growth
    softens: Floats  # by spring: 1 if its stiffness falls with phi, 0 if it doesn't
    omega: float  # of a load that is one sinusoid, and otherwise 0
    force: NDArray[Any]
    offset: NDArray[Any]  # the strains that support motion imposes; empty if there is none
    clock: float  # arc length per unit time, for a load that changes with time
    mixture: Any  # a Mixture or None. Each gets its own compiled code.
    worn: Any = None  # likewise a Worn, for one sinusoid on a large structure


class Room(NamedTuple):
    """One thread's memory for a mixture. All but the last three are by spring."""

    left: Rows  # the share of its stiffness that it has left, or -1 once it has failed
    fading: Rows  # minus the slope of that against ln phi
    logit: Rows  # ln(phi / (1 - phi))
    rate: Rows
    sums: Rows  # of the quadrature over frequency
    lines: ComplexRows  # by line, then spring
    notes: Rows
    turns: Floats  # the phases of a waveform's peaks and troughs, their strains, and a stack
    spare: Rows


MARGIN, LOOMING, SWELL = range(3)  # the rows of `notes`


def new_room(problem: Problem) -> Room:
    mixture = problem.mixture
    springs, lines, order = 0, 0, 0
    if mixture is not None:
        springs, lines, order = len(problem.softens), np.diff(mixture.line_start).max(), mixture.order.max()
    left, fading, logit, rate = (Rows(springs) for _ in range(4))
    turns = np.zeros((3, 16 * int(order) + 20))
    return Room(
        left, fading, logit, rate, Rows(6 * springs), ComplexRows(lines * springs), Rows(3), turns, Rows(2)
    )
