"""Coordinates in which the elongation of each very stiff link is an unknown of its own.

A link's stiffness then lands on the diagonal of K alone, as a penalty support's does, where it rounds nothing
else away. The change of coordinates comes from Gaussian elimination on the links, stiffest first.
"""

import heapq
from collections.abc import Iterator
from dataclasses import replace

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
# A diagonal term of K_fixed that cancels to this share of itself keeps fewer than three digits.
_LOST = 1e-13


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
    values = np.array([value for row in rows for value in row.values()], dtype)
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
    while waiting:
        pivot = max(waiting, key=lambda i: left[i].get(i, 0.0))
        waiting.remove(pivot)
        row = left[pivot]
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


class _Elimination:
    """Sparse L U of the links' rows. A row of U defines the coordinate that takes the place of its pivot."""

    def __init__(self, masses: Array) -> None:
        self._masses = masses.tolist()
        self._upper: dict[int, Row] = {}  # by pivot, without the pivot's own entry of 1
        self._turn: dict[int, int] = {}

    def add(self, link: Row) -> Row:
        """The link in the new coordinates. One that stiffer links make redundant adds no coordinate."""
        lower, rest = self._reduce(link)
        if rest:
            # The lightest coordinate follows the others, or M would lose light masses as K lost soft springs.
            least = _PIVOT_THRESHOLD * max(map(abs, rest.values()))
            allowed = [j for j in rest if abs(rest[j]) >= least]
            pivot = min(allowed, key=lambda j: (self._masses[j] / rest[j] ** 2, -abs(rest[j])))
            lower[pivot] = rest.pop(pivot)
            self._turn[pivot] = len(self._turn)
            self._upper[pivot] = {j: value / lower[pivot] for j, value in rest.items()}
            for j, value in self._upper[pivot].items():
                self._masses[j] += value**2 * self._masses[pivot]
        return lower

    def _reduce(self, link: Row) -> tuple[Row, Row]:
        """The link's entries on the new coordinates, and on those that are still displacements."""
        lower: Row = {}
        rest = dict(link)
        largest = max(map(abs, link.values()))
        queue = sorted((self._turn[j], j) for j in rest if j in self._turn)
        while queue:
            pivot = heapq.heappop(queue)[1]
            weight = rest.pop(pivot)
            if abs(weight) <= CANCELLED * largest:
                continue
            lower[pivot] = weight
            largest = max(largest, abs(weight))
            for j, value in self._upper[pivot].items():
                if j not in rest and j in self._turn:
                    heapq.heappush(queue, (self._turn[j], j))
                rest[j] = rest.get(j, 0.0) - weight * value
        return lower, {j: value for j, value in rest.items() if abs(value) > CANCELLED * largest}

    def inverse(self) -> list[Row]:
        """Each old coordinate in the new ones, by back-substitution."""
        rows: list[Row] = [{j: 1.0} for j in range(len(self._masses))]
        for pivot in reversed(self._upper):
            total = rows[pivot]
            terms: Row = {pivot: 1.0}
            for other, weight in self._upper[pivot].items():
                for j, value in rows[other].items():
                    total[j] = total.get(j, 0.0) - weight * value
                    terms[j] = terms.get(j, 0.0) + abs(weight * value)
            rows[pivot] = {j: value for j, value in total.items() if abs(value) > CANCELLED * terms[j]}
        return rows


def _separate_links(pencil: Pencil, limit: float) -> Pencil:
    sizes = _row_stiffness(pencil)
    stiff, soft = np.split(np.argsort(-sizes, kind="stable"), [np.sum(sizes > limit)])
    if not len(stiff):
        return pencil
    elimination = _Elimination(pencil.mass.diagonal())
    links = _as_matrix([elimination.add(link) for link in _as_rows(pencil.rows[stiff])], pencil.size)
    moved = pencil.transformed(_as_matrix(elimination.inverse(), pencil.size))
    return replace(
        moved,
        rows=sp.csr_array(sp.vstack([links, moved.rows[soft]])),
        stiffness=pencil.stiffness[np.r_[stiff, soft]],
    )
