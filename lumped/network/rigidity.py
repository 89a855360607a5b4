"""Loose parts and mechanisms: those a model has from the start, and those that failures open."""

import warnings
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from ..errors import ModelError, ModelWarning, show
from .system import AXES, System

# A unit motion that stretches unit springs by less than this is a mechanism.
_SLACK = 1e-7


def check_parts(labels: list[str], ends: NDArray[Any], anchored: NDArray[Any]) -> None:
    links = sp.coo_array((np.ones(len(ends)), tuple(ends.T)), shape=(len(labels),) * 2)
    _, part = connected_components(links, directed=False)
    loose = np.flatnonzero(np.bincount(part, anchored)[part] == 0)
    if len(loose):
        members = [labels[i] for i in loose if part[i] == part[loose[0]]]
        subject = f"Node {members[0]!r}" if len(members) == 1 else f"The part with the nodes {show(members)}"
        raise ModelError(
            f"{subject} has neither mass nor support, so nothing decides its motion. "
            "Give it a mass, set fixed=True, or join it to the rest with a spring."
        )


def _unit_rows(system: System, kept: NDArray[Any]) -> sp.csr_array:
    norms = np.sqrt(system.stiffness_rows.power(2).sum(axis=1))
    return sp.csr_array(
        sp.diags_array(kept[system.row_site] / np.where(norms > 0, norms, 1.0)) @ system.stiffness_rows
    )


def _nearly_solver(matrix: Any) -> Any:
    """Solves with a positive semi-definite matrix, shifted just enough to be regular."""
    shifted = sp.csc_array(matrix + sp.diags_array(1e-14 * np.maximum(matrix.diagonal(), 1)))
    return splu(
        shifted, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True}
    ).solve


def _mechanism(system: System, rows: Any) -> str | None:
    """Where a motion that `rows` don't resist is largest, if there is one."""
    solve = _nearly_solver(rows.T @ rows)
    motion = np.cos(np.arange(len(system.dofs)) ** 2)
    for _ in range(3):
        motion = solve(motion)
        motion /= np.linalg.norm(motion)
    if np.linalg.norm(rows @ motion) > _SLACK:
        return None
    node, axis = np.argwhere(system.node_dofs == np.abs(motion).argmax())[0]
    return f"Node {system.node_labels[node]!r} can move along {AXES[axis]} without straining any bar"


def check_mechanisms(system: System) -> None:
    where = _mechanism(system, _unit_rows(system, system.stiffness > 0))
    if where is not None:
        inertia = sp.diags_array(1.0 * (system.mass.diagonal() > 0))
        massless = _mechanism(
            system, sp.vstack([_unit_rows(system, system.stiffness + system.damping > 0), inertia])
        )
        if massless is not None:
            raise ModelError(f"{massless}, and has no mass. Add a bar, fix that axis, or give it a mass.")
        warnings.warn(
            f"{where}: the model is a mechanism. Add a bar or fix that axis.", ModelWarning, stacklevel=3
        )


class Redundancy:
    """Tells whether the loss of some springs opens a new mechanism.

    A spring can be spared if a self-stress passes through it: a set of tensions in balance. A group can
    be spared if their self-stresses are independent. Each spring's takes one solve, on first use.
    """

    def __init__(self, system: System) -> None:
        self._rows = _unit_rows(system, system.stiffness > 0)
        self._row_site = system.row_site
        size = len(system.dofs)
        other = system.other_stiffness
        self._other = sp.csr_array((size, size)) if other is None else other / (other.diagonal().max() or 1)
        self._solve = _nearly_solver(self._rows.T @ self._rows + self._other)
        self._known: dict[int, tuple[NDArray[Any], NDArray[Any]]] = {}

    def _self_stress(self, row: int) -> tuple[NDArray[Any], NDArray[Any]]:
        if row not in self._known:
            tension = np.zeros(self._rows.shape[0])
            motion = np.zeros(self._rows.shape[1])
            tension[row] = 1
            for _ in range(3):  # refinement takes the shift out again
                change = self._solve(self._rows.T @ tension - self._other @ motion)
                tension = tension - self._rows @ change
                motion = motion + change
            self._known[row] = tension, motion
        return self._known[row]

    def collapses(self, lost: NDArray[Any]) -> bool:
        rows = np.flatnonzero(np.isin(self._row_site, lost)).tolist()
        tension, motion = (np.array(part) for part in zip(*map(self._self_stress, rows), strict=True))
        energy = tension @ tension.T + motion @ (self._other @ motion.T)
        return bool(np.linalg.eigvalsh(energy)[0] < 100 * _SLACK**2)
