"""A workload as plain arrays, for the peers.

With x = ln phi, the workloads' law averages to dx/dt = eta |B U|^2 / 4. The peers count time in a unit that
makes this velocity 1 long at phi = 0, so that one tolerance suits both x and time.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import spsolve

import lumped

Solver = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]


@dataclass(frozen=True)
class Problem:
    b: sp.csr_array
    stiffness: np.ndarray
    intact: sp.csc_array  # Z at phi = 0
    wear: sp.csr_array  # the entries of Z are intact.data - wear @ phi
    force: np.ndarray  # scaled so that dx/dt = |B U|^2
    time_unit: float
    force_per_i_omega: np.ndarray  # omega c, by spring
    inertia: np.ndarray  # omega^2 m, by mass

    @classmethod
    def of(cls, study: lumped.Study) -> "Problem":
        system = study.system
        [(omega, excitation)] = study.load.spectrum(system).lines
        b, force = system.stiffness_rows, excitation.at(omega)
        intact = sp.csc_array(system.K() + 1j * omega * system.C - omega**2 * system.M)
        intact.sort_indices()
        entries, columns = intact.tocoo(), sp.csr_array(b.T)
        wear = sp.csr_array(columns[entries.row] * columns[entries.col] * system.stiffness)
        speed = np.linalg.norm(np.abs(b @ spsolve(intact, force)) ** 2)
        return cls(
            b=b,
            stiffness=system.stiffness,
            intact=intact,
            wear=wear,
            force=force / np.sqrt(speed),
            time_unit=4 / (study.law.eta * speed),
            force_per_i_omega=omega * system.damping,
            inertia=omega**2 * system.M.diagonal(),
        )

    def chain(self, phi: Iterable[Any]) -> tuple[list[Any], Any]:
        """For a chain that is driven at its free end: dx/dt is each of the first result over the second.

        The first spring is stretched by 1, and the force that this needs is found mass by mass. There is
        nothing but real arithmetic, so phi may be symbols or traced arrays.
        """
        k, force_per_i_omega, inertia = (
            self.stiffness.tolist(),
            self.force_per_i_omega.tolist(),
            self.inertia.tolist(),
        )
        first, *others = phi
        state, squares = (1.0, 0.0, k[0] * (1 - first) - inertia[0], force_per_i_omega[0]), [1.0]
        for link in zip(others, k[1:], force_per_i_omega[1:], inertia[1:], strict=True):
            state, square = along(state, link)
            squares.append(square)
        return squares, self.scale(state)

    def scale(self, state: tuple[Any, ...]) -> Any:
        """The square of the force at the end of `along`, over that of the real one."""
        return (state[2] ** 2 + state[3] ** 2) * float(abs(self.force[-1]) ** -2)


def along(state: tuple[Any, ...], link: tuple[Any, ...]) -> tuple[tuple[Any, ...], Any]:
    """Carry the displacement and the force over a spring and its mass. Also gives the squared strain."""
    (u_re, u_im, f_re, f_im), (phi, k, force_per_i_omega, inertia) = state, link
    z = k * (1 - phi)
    size = z**2 + force_per_i_omega**2
    e_re, e_im = (f_re * z + f_im * force_per_i_omega) / size, (f_im * z - f_re * force_per_i_omega) / size
    u_re, u_im = u_re + e_re, u_im + e_im
    return (u_re, u_im, f_re - inertia * u_re, f_im - inertia * u_im), e_re**2 + e_im**2
