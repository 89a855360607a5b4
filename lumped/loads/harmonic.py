"""A load at one frequency."""

import math
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import beta, hyp2f1

from ..errors import FrozenMap, ModelError, amplitude, number, show
from ..network import System


def angular(omega: Any, hz: Any) -> float:
    """The frequency in radians per unit time, from exactly one of its two forms."""
    if (omega is None) == (hz is None):
        raise ModelError(f"omega is {show(omega)} and hz is {show(hz)}. Give exactly one of them.")
    result = number("omega", omega, "positive") if hz is None else 2 * math.pi * number("hz", hz, "positive")
    if not 1e-50 < result < 1e50:
        raise ModelError(f"omega is {result:g}, whose powers are out of range. Use other units.")
    return result


@dataclass(frozen=True, init=False)
class Harmonic:
    """Forces Re(F exp(i omega t)).

    Parameters
    ----------
    omega, hz
        The frequency, in radians or in cycles per unit time. Give one.
    force
        {node: amplitude}, zero to peak. A complex amplitude carries a phase.
    """

    omega: float
    force: Mapping[Hashable, complex]

    def __init__(
        self,
        *,
        omega: float | None = None,
        hz: float | None = None,
        force: Mapping[Any, complex] | None = None,
    ) -> None:
        object.__setattr__(self, "omega", angular(omega, hz))
        if force is not None and not isinstance(force, Mapping):
            raise ModelError(f"force is {show(force)}. Give a mapping, as in force={{node: amplitude}}.")
        forces = {n: amplitude(f"The force on node {show(n)}", f) for n, f in (force or {}).items()}
        if not any(forces.values()):
            raise ModelError(f"There is no load: force is {show(force)}. Give force={{node: amplitude}}.")
        object.__setattr__(self, "force", FrozenMap(forces))

    @property
    def hz(self) -> float:
        """The frequency in cycles per unit time."""
        return self.omega / (2 * math.pi)

    def scaled(self, factor: float) -> "Harmonic":
        """The same load, `factor` times as strong."""
        return Harmonic(omega=self.omega, force={node: factor * f for node, f in self.force.items()})

    def vector(self, system: System) -> NDArray[Any]:
        """The complex force on each degree of freedom."""
        result = np.zeros(len(system.dofs), complex)
        for node, value in self.force.items():
            dof = system.node_dofs[system.find_node("The force", node), 0]
            if dof < 0:
                raise ModelError(
                    f"The force on node {show(node)} acts on a fixed node, where it strains nothing. "
                    "Put it on a free node."
                )
            result[dof] += value
        return result

    def table(self, system: System) -> dict[str, Any]:
        """The load as a study file's table."""
        force: dict[str, complex] = {}
        for node, value in self.force.items():
            label = system.node_labels[system.find_node("The force", node)]
            force[label] = force.get(label, 0) + value
        return {"omega": self.omega, "force": {n: str(f) if f.imag else f.real for n, f in force.items()}}


def sinusoid_mean(power: float, margin: Any) -> Any:
    """The mean over a cycle of ([cos^2 - 1 + margin]+)^power, over margin^(power + 1/2)."""
    return beta(0.5, power + 1) / math.pi * hyp2f1(0.5, 0.5, power + 1.5, margin)
