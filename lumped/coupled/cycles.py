"""Join a system, a load and a law into the arrays of the coupled equations, and read their states."""

import math
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray
from scipy.sparse.linalg import spsolve

from ..averaging import Averaged
from ..engine import lives, transient
from ..engine.growth import PRISTINE
from ..engine.transient import ENDING, EXTRAS, PAUSE_DAMAGE, PAUSE_TIME, PHASE, STEP, TIME
from ..errors import ModelError


class Cycles:
    """The coupled equations. Springs and unknowns are in the averaged engine's order."""

    def __init__(self, averaged: Averaged, method: str) -> None:
        from scipy.integrate import DOP853  # only for its coefficients, and slow to load

        system, law, (structure, growth, omega, force, _) = averaged.system, averaged.law, averaged.problem
        self.rtol, self.dofs, self.springs = averaged.rtol, len(force), len(growth.grows)
        self.mass = structure.mass[: self.dofs]
        for dof in averaged.dofs[self.mass == 0][:1]:
            raise ModelError(
                f"Node {system.dofs[dof]!r} has no mass, and method={method!r} needs a mass on every free "
                "node. Give it a small one, or use method='averaged'."
            )
        tableau = np.zeros((15, 13))
        tableau[:, :12] = np.vstack([DOP853.A, DOP853.B, DOP853.E5[:12], DOP853.E3[:12]])
        tableau[:12, 12] = DOP853.C
        self.motion = transient.Motion(
            structure,
            inverse_mass=1 / self.mass,
            damping=structure.damping + structure.loss / omega,  # the same loss per cycle at this frequency
            omega=omega,
            force=force,
            coefficient=growth.grows * law.eta * 0.5 ** (1 / law.p),
            power=growth.strain_power,
            threshold=growth.threshold,
            bend=np.where(np.abs(growth.phi_power) < 1e-8, 0.0, -growth.phi_power),
            kinked=growth.roughness == 1,
            horizon=averaged.horizon,
            tableau=tableau,
        )
        rows = (structure.strain_weight, structure.strain_dof, structure.strain_start)
        self.strain = sp.csr_array(rows, (self.springs, self.dofs))

        # The step is set by the load, or by stability at the highest frequency or the quickest decay.
        def fastest(by_spring: NDArray[Any]) -> float:
            return float((abs(self.strain).T @ (by_spring * abs(self.strain).sum(axis=1)) / self.mass).max())

        steps = max(20 * omega, math.sqrt(fastest(structure.stiffness)), fastest(self.motion.damping))
        steps *= 4 if self.motion.kinked else 1  # each kink in the law costs short steps
        self.seconds_per_time = steps / (2 * math.pi) * 4e-7 * (2 + self.dofs + self.springs)

    def steady(self, x: NDArray[Any], time: float) -> NDArray[Any]:
        """The steady response at damage e^x, turned to its phase at `time`."""
        structure, omega = self.motion.structure, self.motion.omega
        springs = structure.stiffness * (1 - np.exp(x)) + 1j * omega * self.motion.damping
        if self.dofs <= 60:
            rows = self.strain.toarray()
            z = (rows.T * springs) @ rows - np.diag(omega**2 * self.mass)
            response = np.linalg.solve(z, self.motion.force)
        else:
            z = self.strain.T @ sp.diags_array(springs) @ self.strain - sp.diags_array(omega**2 * self.mass)
            response = spsolve(z.tocsc(), self.motion.force)
        return response * np.exp(2j * math.pi * self._phase(time))

    def _phase(self, time: Any) -> Any:
        return time * self.motion.omega / (2 * math.pi) % 1

    def enter(self, slow: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any]]:
        """Rows and weights for the kernel, in the steady state of the averaged engine's states."""
        x, time, bend = slow[:, :-2], slow[:, -2], self.motion.bend
        grows = (x > PRISTINE) & (self.motion.coefficient > 0)
        straight = bend == 0
        y = np.where(straight, x, np.expm1((bend * x).clip(None, 700)) / np.where(straight, 1, bend))
        response = np.array([self.steady(*life) for life in zip(x, time, strict=True)]).reshape(-1, self.dofs)
        state = np.hstack([response.real, -self.motion.omega * response.imag, y, np.zeros((len(y), EXTRAS))])
        state[:, TIME], state[:, PHASE], state[:, STEP] = time, self._phase(time), 0.1 / self.motion.omega
        return state, np.where(grows, 1 / np.abs(y).clip(1e-300), 0.0)

    def advance(
        self, state: NDArray[Any], weights: NDArray[Any], time: Any, damage: Any, stop: NDArray[Any]
    ) -> NDArray[Any]:
        """Run until `time`, or until some ln phi reaches `damage`, or to the end. Returns the new rows."""
        state = state.copy()
        state[:, PAUSE_TIME], state[:, PAUSE_DAMAGE], state[:, ENDING] = time, damage, transient.RUNNING
        transient.run(self.motion, state, np.ascontiguousarray(weights), self.rtol, stop)
        return state

    def endings(self, state: NDArray[Any]) -> NDArray[Any]:
        """As the averaged engine gives them. A life that has only paused counts as handed over."""
        ending = state[:, ENDING].astype(np.int64)
        others = {transient.PAUSED: lives.HANDED_OVER, transient.RAN_OUT: self.springs}
        return np.select(
            [ending >= 0, *(ending == key for key in others)], [ending, *others.values()], lives.STUCK
        )

    def leave(self, state: NDArray[Any], entered: NDArray[Any], weights: NDArray[Any]) -> NDArray[Any]:
        """The averaged engine's states for rows that began from its states `entered`."""
        y, bend = state[:, 2 * self.dofs : -EXTRAS].clip(None, 0), self.motion.bend
        straight = bend == 0
        x = np.where(straight, y, np.log1p((bend * y).clip(-1 + 1e-16)) / np.where(straight, 1, bend))
        worn = (weights > 0) & (-y * weights < 1 - 1e-15)
        return np.c_[np.where(worn, x, entered[:, :-2]), state[:, TIME], np.zeros(len(y))]

    def envelope(self, state: NDArray[Any]) -> NDArray[Any]:
        """Each spring's complex strain, by life: its modulus is the amplitude of a steady vibration."""
        u, v = state[:, : self.dofs], state[:, self.dofs : 2 * self.dofs]
        return (self.strain @ (u - 1j * v / self.motion.omega).T).T

    def ringing(self, state: NDArray[Any], slow: NDArray[Any]) -> NDArray[Any]:
        """How far each life's strains are from the steady state's, as a share of those."""
        steady = np.array([self.strain @ self.steady(row[:-2], row[-2]) for row in slow])
        grows = self.motion.coefficient > 0
        size = np.linalg.norm(steady[:, grows], axis=1).clip(1e-300)
        return np.linalg.norm((self.envelope(state) - steady)[:, grows], axis=1) / size
