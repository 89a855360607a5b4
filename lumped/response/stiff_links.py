"""Coordinates in which the elongation of each very stiff link is an unknown of its own.

A link's stiffness then lands on the diagonal of K alone, as a penalty support's does, where it rounds nothing
else away. The change of coordinates comes from Gaussian elimination on the links, stiffest first.
"""

import heapq
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np
import scipy.sparse as sp

from .mass import separate_massless
from .pencil import CANCELLED, ROUNDING, Array, Pencil, Unresolved

Row = dict[int, float]

# A link is stiff if it is this many times the median spring or, failing that, the softest.
_OVER_MEDIAN = 1e4
_OVER_SOFTEST = 1e2
# A pivot may be this much smaller than the largest entry of its row, if its coordinate is the lighter.
_PIVOT_THRESHOLD = 1e-3
# A link waits its turn if another has this many times the stiffness that is left in it.
_OUT_OF_TURN = 10.0
# A link that others leave less of than this, but more than `CANCELLED`, may be redundant or may lock them.
_DISTINCT = 1e-7
# The widest ratio of units that is evened out. More would magnify the rounding of a direction cosine.
_MOST_SCALING = 1e4
# A diagonal term of K_fixed that cancels to this share of itself keeps fewer than three digits.
_LOST = 1e-13
# Links that form one large body fill the matrices in. These limits, of some seconds each, are on the
# multiplications of an elimination here, and on those of the compiled products that follow.
_MOST_STEPS = 3e7
_MOST_PRODUCTS = 2e9


def _require_within(work: float, limit: float) -> None:
    if work > limit:
        raise Unresolved(
            "the stiffness matrix is nearly singular, and its stiff part is too large to set apart"
        )


def _row_stiffness(pencil: Pencil) -> Array:
    """Each spring's stiffness, whatever the scale of its row."""
    return pencil.stiffness * pencil.rows.power(2).sum(axis=1)


def coordinate_choices(pencil: Pencil, labels: tuple[str, ...]) -> Iterator[Pencil]:
    """The pencil with no links set apart, and then with more and more, which costs more and more fill."""
    yield separate_massless(pencil, labels)
    sizes = np.r_[_row_stiffness(pencil), pencil.fixed.diagonal().astype(float)]
    sizes = sizes[sizes > 0]
    if not len(sizes):
        return
    done = 0
    for limit in (_OVER_MEDIAN * np.median(sizes), _OVER_SOFTEST * sizes.min()):
        if (stiff := int(np.sum(sizes > limit))) > done:
            done = stiff
            yield _separate_links(separate_massless(_penalties_as_springs(pencil, limit), labels), limit)


def _as_rows(matrix: sp.csr_array) -> list[Row]:
    columns = np.split(matrix.indices, matrix.indptr[1:-1])
    values = np.split(matrix.data, matrix.indptr[1:-1])
    return [dict(zip(c.tolist(), v, strict=True)) for c, v in zip(columns, values, strict=True)]


def _as_matrix(rows: list[Row], width: int, dtype: type = float) -> sp.csr_array:
    values: Array = np.array([value for row in rows for value in row.values()], dtype)
    columns = np.array([column for row in rows for column in row], int)
    return sp.csr_array((values, columns, np.cumsum([0, *map(len, rows)])), shape=(len(rows), width))


def _penalties_as_springs(pencil: Pencil, limit: float) -> Pencil:
    """Take the pivots over `limit` out of the fixed stiffness. Each step of L D L^T gives one spring."""
    diagonal = pencil.fixed.diagonal()
    if diagonal.max() <= limit:
        return pencil
    left = _as_rows(pencil.fixed)
    terms = _as_rows(abs(pencil.fixed))  # the sizes of all that went into each entry
    waiting = set(np.flatnonzero(diagonal > limit).tolist())
    springs: list[Row] = []
    stiffness: list[float] = []
    steps = 0
    while waiting:
        pivot = max(waiting, key=lambda i: left[i].get(i, 0.0))
        waiting.remove(pivot)
        row = left[pivot]
        steps += len(waiting) + len(row) ** 2
        _require_within(steps, _MOST_STEPS)
        size = row.get(pivot, 0.0)
        spent = all(abs(value) <= ROUNDING * terms[pivot][j] for j, value in row.items())
        if not spent and size < _LOST * diagonal[pivot]:
            raise Unresolved("K_fixed adds soft terms to a link so stiff that they are lost in rounding")
        if not spent and size <= limit:
            continue
        left[pivot] = {}
        for i in row.keys() - {pivot}:
            left[i].pop(pivot, None)
        if spent:  # earlier springs account for all of this row
            continue
        waiting |= row.keys() - {pivot}  # what is left of their rows may be only rounding
        springs.append({j: value / size for j, value in row.items()})
        stiffness.append(float(size))
        for i in row.keys() - {pivot}:
            for j in row.keys() - {pivot}:
                term = row[i] * row[j] / size
                left[i][j] = left[i].get(j, 0.0) - term
                terms[i][j] = terms[i].get(j, 0.0) + abs(term)
    return replace(
        pencil,
        rows=sp.csr_array(sp.vstack([pencil.rows, _as_matrix(springs, pencil.size)])),
        stiffness=np.r_[pencil.stiffness, stiffness],
        fixed=_as_matrix(left, pencil.size, np.longdouble),
    )


@dataclass
class _Link:
    """A row part of the way through elimination."""

    stiffness: float
    rest: Row  # its entries on the coordinates that are still displacements
    lower: Row = field(default_factory=dict)  # and on the new ones
    largest: float = 0.0  # entry so far, which sets the size of its rounding

    @property
    def stiffness_left(self) -> float:
        return self.stiffness * max(map(abs, self.rest.values()), default=0.0) ** 2


class _Elimination:
    """Sparse L U of the links' rows. A row of U defines the coordinate that takes the place of its pivot."""

    def __init__(self, masses: Array) -> None:
        self._masses = masses.tolist()
        self._upper: dict[int, Row] = {}  # by pivot, without the pivot's own entry of 1
        self._turn: dict[int, int] = {}
        self._steps = 0

    def _spend(self, steps: int) -> None:
        self._steps += steps
        _require_within(self._steps, _MOST_STEPS)

    def eliminate(self, links: list[_Link]) -> None:
        """Take the link with the most stiffness left. A nearly redundant one would magnify rounding."""
        queue = sorted((-link.stiffness_left, i) for i, link in enumerate(links))
        while queue:
            i = heapq.heappop(queue)[1]
            link = links[i]
            self._reduce(link)
            if not link.rest:  # redundant, so it needs no coordinate
                continue
            if queue and -queue[0][0] > _OUT_OF_TURN * link.stiffness_left:
                heapq.heappush(queue, (-link.stiffness_left, i))
            else:
                self._pivot(link)

    def _pivot(self, link: _Link) -> None:
        """The lightest coordinate follows the others, or M would lose light masses as K lost soft springs."""
        rest = link.rest
        size = max(map(abs, rest.values()))
        if size < _DISTINCT * link.largest:
            raise Unresolved(
                "some very stiff links are so nearly redundant that rounding decides what they hold"
            )
        allowed = [j for j in rest if abs(rest[j]) >= _PIVOT_THRESHOLD * size]
        pivot = min(allowed, key=lambda j: (self._masses[j] / rest[j] ** 2, -abs(rest[j])))
        link.lower[pivot] = rest.pop(pivot)
        self._turn[pivot] = len(self._turn)
        self._upper[pivot] = {j: value / link.lower[pivot] for j, value in rest.items()}
        for j, value in self._upper[pivot].items():
            self._masses[j] += value**2 * self._masses[pivot]

    def _reduce(self, link: _Link) -> None:
        """Put the link in terms of the coordinates made so far."""
        rest = link.rest
        link.largest = max(link.largest, *map(abs, rest.values()))
        terms = {j: abs(value) for j, value in rest.items()}
        queue = sorted((self._turn[j], j) for j in rest if j in self._turn)
        while queue:
            pivot = heapq.heappop(queue)[1]
            weight = rest.pop(pivot)
            if abs(weight) <= ROUNDING * terms[pivot]:
                continue
            link.lower[pivot] = weight
            link.largest = max(link.largest, abs(weight))
            self._spend(len(self._upper[pivot]))
            for j, value in self._upper[pivot].items():
                if j not in rest and j in self._turn:
                    heapq.heappush(queue, (self._turn[j], j))
                rest[j] = rest.get(j, 0.0) - weight * value
                terms[j] = terms.get(j, 0.0) + abs(weight * value)
        # Entries that are merely small must stay: without them, a later redundant link would not cancel.
        link.rest = {j: value for j, value in rest.items() if abs(value) > ROUNDING * terms[j]}
        if all(abs(value) <= CANCELLED * link.largest for value in link.rest.values()):
            link.rest = {}

    def inverse(self) -> list[Row]:
        """Each old coordinate in the new ones, by back-substitution."""
        rows: list[Row] = [{j: 1.0} for j in range(len(self._masses))]
        for pivot in reversed(self._upper):
            total = rows[pivot]
            terms: Row = {pivot: 1.0}
            for other, weight in self._upper[pivot].items():
                self._spend(len(rows[other]))
                for j, value in rows[other].items():
                    total[j] = total.get(j, 0.0) - weight * value
                    terms[j] = terms.get(j, 0.0) + abs(weight * value)
            rows[pivot] = {j: value for j, value in total.items() if abs(value) > CANCELLED * terms[j]}
        return rows


def _equilibrated(pencil: Pencil) -> Pencil:
    """Scale the coordinates to count alike in the springs, as rotations and millimetres do not."""
    squares = pencil.rows.power(2)
    norms = squares.sum(axis=1)
    shares = squares.T @ (1 / np.where(norms > 0, norms, 1.0))
    touches = np.bincount(squares.indices, minlength=pencil.size)
    typical = np.sqrt(np.where(touches > 0, shares, 1.0) / touches.clip(1)).clip(1 / _MOST_SCALING)
    scales = 2.0 ** -np.round(np.log2(typical))  # powers of two, which round nothing
    return pencil.transformed(sp.diags_array(scales, format="csr"))


def _separate_links(pencil: Pencil, limit: float) -> Pencil:
    sizes = _row_stiffness(pencil)
    stiff, soft = np.split(np.argsort(-sizes, kind="stable"), [int(np.sum(sizes > limit))])
    if not len(stiff):
        return pencil
    pencil = _equilibrated(pencil)
    elimination = _Elimination(pencil.mass.diagonal())
    rows = zip(pencil.stiffness[stiff].tolist(), _as_rows(pencil.rows[stiff]), strict=True)
    links = [_Link(stiffness, row) for stiffness, row in rows]
    elimination.eliminate(links)
    lower = [link.lower for link in links]
    inverse = elimination.inverse()
    _require_within(sum(len(row) ** 2 for row in [*inverse, *lower]), _MOST_PRODUCTS)
    moved = pencil.transformed(_as_matrix(inverse, pencil.size))
    return replace(
        moved,
        rows=sp.csr_array(sp.vstack([_as_matrix(lower, pencil.size), moved.rows[soft]])),
        stiffness=pencil.stiffness[np.r_[stiff, soft]],
    )
