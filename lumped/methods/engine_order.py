"""A system in the engine's order."""

from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from ..engine.linalg.dynamic_stiffness import Entries, lay_out
from ..loads.forcing import Excitation
from ..network import System


class EngineOrder:
    """The engine sees springs and unknowns in the order of their labels, so that neither rounding nor the
    winner of a tie depends on how the graph was put together."""

    def __init__(self, system: System) -> None:
        self.system = system
        self.order = order = np.argsort(system.springs)  # the system's index of each of the engine's springs
        self.inverse = np.argsort(order)
        by_label = np.argsort(system.dofs)
        rank = np.argsort(by_label)
        rows = system.elongation[order]
        self.length = system.length[order]
        weights = rows.data / np.repeat(self.length, np.diff(rows.indptr))
        strain = sp.csr_array((weights, rank[rows.indices], rows.indptr), rows.shape)
        strain.sort_indices()

        def entries(matrix: Any) -> Entries:
            if matrix is None:
                return rank[:0], rank[:0], np.empty(0)
            return np.repeat(rank, np.diff(matrix.indptr)), rank[matrix.indices], matrix.data

        damping = system.fixed_damping if system.mass_damping else system.other_damping
        properties = (system.stiffness, system.damping, system.loss_factor * system.stiffness)
        place, self.structure = lay_out(
            [entries(matrix) for matrix in (system.mass, damping, system.other_stiffness)],
            strain,
            *(values[order] * self.length**2 for values in properties),
        )
        self.dofs = by_label[np.argsort(place)]  # likewise for the unknowns

    def lines(self, excitations: list[Excitation]) -> tuple[NDArray[Any], ...]:
        """Force, drag and spin by (line, unknown), and the imposed strain by (line, spring)."""
        force, force_per_i_omega, force_per_omega_squared, offset = map(
            np.array, zip(*excitations, strict=True)
        )
        arrays = (
            force[:, self.dofs],
            force_per_i_omega[:, self.dofs],
            force_per_omega_squared[:, self.dofs],
            offset[:, self.order] / self.length,
        )
        return tuple(np.ascontiguousarray(array, complex) for array in arrays)
