"""Where on the page a network's nodes and springs go."""

import math
from collections import defaultdict
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray
from scipy.sparse.csgraph import connected_components, shortest_path

# Up to this many nodes, every pair's distance counts. Beyond it, only distances to a few pivots do.
_ALL_PAIRS_UP_TO = 300
_PIVOTS = 40  # nodes from which a larger graph's distances are measured, as all pairs would cost n^2
# Not isometric, in which the far corner of a cube hides behind the near one.
_AZIMUTH = math.radians(32)
_ELEVATION = math.radians(21)
# Where a unit step along x, y and z goes on the page. z is up.
OBLIQUE = np.array(
    [
        [math.cos(_AZIMUTH), -math.sin(_AZIMUTH) * math.sin(_ELEVATION)],
        [math.sin(_AZIMUTH), math.cos(_AZIMUTH) * math.sin(_ELEVATION)],
        [0, math.cos(_ELEVATION)],
    ]
)


def flatten(positions: list[Any]) -> tuple[NDArray[Any], str]:
    """Positions of 1 to 3 coordinates, on the page, with its axes: "x", "xz", " y", ... or "" if oblique."""
    points = np.array([[*np.ravel(position), 0, 0][:3] for position in positions], float)
    extent = np.ptp(points, axis=0)
    used = np.flatnonzero(extent > 1e-9 * extent.max())
    if len(used) == 1 and 0 < used[0] == np.size(positions[0]) - 1:  # a mast stays upright
        return np.c_[np.zeros(len(points)), points[:, used]], " " + "xyz"[used[0]]
    if len(used) < 3:
        page = np.zeros((len(points), 2))
        page[:, : len(used)] = points[:, used]
        return page, "".join("xyz"[axis] for axis in used)
    return points @ OBLIQUE, ""


def split_hubs(ends: NDArray[Any], fixed: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any]]:
    """Give each neighbour of a busy support its own copy. Returns the new ends and each node's original.

    One ground that holds many masses would otherwise pull the whole drawing into a knot.
    """
    neighbours = np.bincount(np.unique(np.sort(ends), axis=0).ravel(), minlength=len(fixed))
    hub = fixed & (neighbours > 3)
    keys = np.column_stack([ends.ravel(), np.where(hub[ends], ends[:, ::-1], -1).ravel()])
    lonely = np.flatnonzero(neighbours == 0)
    nodes, index = np.unique(np.r_[keys, np.c_[lonely, lonely]], axis=0, return_inverse=True)
    return index.ravel()[: ends.size].reshape(-1, 2), nodes[:, 0]


def arrange(ends: NDArray[Any], fixed: NDArray[Any]) -> NDArray[Any]:
    """Positions whose distances follow those along the springs. The same graph always gets the same."""
    links = sp.csr_array((np.ones(len(ends)), tuple(ends.T)), shape=(len(fixed),) * 2)
    links = ((links + links.T) > 0).astype(float)
    _, part = connected_components(links)
    groups = np.split(np.argsort(part, kind="stable"), np.cumsum(np.bincount(part))[:-1])
    shapes = [_upright(_embed(links[group][:, group]), fixed[group]) for group in groups]
    # Separate parts go on shelves, tallest first.
    sizes = np.array([shape.max(axis=0) + 1 for shape in shapes])
    width = max(sizes[:, 0].max(), math.sqrt(sizes.prod(axis=1).sum()))
    points = np.empty((len(fixed), 2))
    x = 0.0
    y = 0.0
    height = 0.0
    for i in np.argsort(-sizes[:, 1], kind="stable"):
        if x + sizes[i, 0] > width:
            x = 0.0
            y = y + height
            height = 0.0
        points[groups[i]] = shapes[i] + (x, y)
        x = x + sizes[i, 0]
        height = max(height, sizes[i, 1])
    return points


def _embed(links: sp.csr_array) -> NDArray[Any]:
    """One connected part, by classical scaling from pivots and then stress majorisation."""
    count = links.shape[0]
    degree = np.diff(links.indptr)
    if degree.max() <= 2 and degree.min() < 2:  # a chain is a straight line
        return np.c_[shortest_path(links, indices=degree.argmin()), np.zeros(count)]
    if count <= _ALL_PAIRS_UP_TO:
        pivots = list(range(count))
        hops = shortest_path(links)
    else:
        pivots = []
        rows = []
        nearest = np.full(count, np.inf)
        for _ in range(_PIVOTS):
            pivots.append(int(nearest.argmax()))
            rows.append(shortest_path(links, indices=pivots[-1]))
            nearest = np.minimum(nearest, rows[-1])
        hops = np.array(rows)
    centred = hops**2 - (hops**2).mean(axis=0)
    _, strength, directions = np.linalg.svd(
        centred - centred.mean(axis=1, keepdims=True), full_matrices=False
    )
    z = np.sqrt(strength[0]) * directions[0] + 1j * np.sqrt(strength[1]) * directions[1]
    z *= hops.max() / np.ptp(z.real)
    # Nodes at equal distances from all pivots start on one spot, and need a nudge to part.
    z += np.random.default_rng(0).normal(0, 0.05, (count, 2)) @ [1, 1j]
    weight = np.divide(1, hops**2, out=np.zeros_like(hops), where=hops > 0)
    near = links.tocoo()
    if count > _ALL_PAIRS_UP_TO:
        weight *= np.minimum(hops, count / _PIVOTS)  # a far pivot speaks for the nodes around it
    for _ in range(150 if count <= _ALL_PAIRS_UP_TO else 30):
        pull = (weight * (z[pivots, None] + hops * _unit(z - z[pivots, None]))).sum(axis=0)
        np.add.at(pull, near.row, z[near.col] + _unit(z[near.row] - z[near.col]))
        z = 0.2 * z + 0.8 * pull / (weight.sum(axis=0) + degree)
    return np.c_[z.real, z.imag]


def _unit(z: NDArray[Any]) -> NDArray[Any]:
    return z / np.maximum(np.abs(z), 1e-12)


def _upright(points: NDArray[Any], fixed: NDArray[Any]) -> NDArray[Any]:
    """Turn a part so that its supports are on the left, and put its corner at the origin."""
    z = (points - points.mean(axis=0)) @ [1, 1j]
    support = z[fixed].mean() if fixed.any() else 0
    if abs(support) > 0.25 * np.abs(z).max():
        z = -z * abs(support) / support
    points = np.c_[z.real, z.imag].round(9)
    return points - points.min(axis=0)


def paths(points: NDArray[Any], ends: NDArray[Any], dodge: bool) -> list[NDArray[Any]]:
    """Each spring's line, with an odd number of points. Parallel ones are bowed, and to `dodge` a node."""
    z = points @ [1, 1j]
    start = z[ends.min(axis=1)]
    span = z[ends.max(axis=1)] - z[ends.min(axis=1)]
    bow = np.zeros(len(ends))
    if dodge and len(ends) * len(z) <= 1e6:  # in a larger network, one hidden spring is too small to see
        place = (z - start[:, None]) / np.where(span == 0, np.inf, span)[:, None]
        bow += 0.2 * ((np.abs(place.imag) < 1e-3) & (np.abs(place.real - 0.5) < 0.499)).any(axis=1)
    bundles = defaultdict(list)
    for i, pair in enumerate(np.sort(ends).tolist()):
        bundles[tuple(pair)].append(i)
    for members in bundles.values():
        if len(members) > 1:
            fan = np.arange(len(members)) - (0 if bow[members[0]] else (len(members) - 1) / 2)
            bow[members] += fan * min(0.3, 0.9 / len(members))
    straight = np.linspace(0, 1, 3)
    arc = np.linspace(0, 1, 21)
    lines = (
        a + d * (arc + 4j * b * arc * (1 - arc) if b else straight)
        for a, d, b in zip(start, span, bow, strict=True)
    )
    return [line.view(float).reshape(-1, 2) for line in lines]
