"""Natural frequencies and mode shapes, which are right or refused."""

import math
import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np
import scipy.sparse as sp
import xarray as xr
from scipy.sparse.linalg import ArpackError

from ..errors import ModelError, ModelWarning, whole
from ..network import Model, System, as_system
from ..results import dataset
from . import eigensolver
from .mass import separate_massless
from .nodal import by_node, node_coords
from .pencil import Array, Factor, Pencil, Unresolved
from .rigid import SINGULAR, hold_massless_mechanisms
from .stiff_links import coordinate_choices

T = TypeVar("T")

# A matrix written with seven digits may be indefinite by this share of its diagonal.
_EXPORT_ROUNDING = 1e-6


def natural_modes(model: Model, phi: Any = 0, *, count: int | None = None) -> xr.Dataset:
    """The undamped natural frequencies and mode shapes, lowest first.

    There is one mode for each independent motion with mass; massless nodes follow their springs.
    Rigid-body modes have omega = 0. Shapes have unit modal mass. Springs soften as 1 - phi, whatever
    a law's `softening` is: for another s(phi), pass 1 - s(phi) as `phi`.

    Each mode is checked by its residual, and a count of the eigenvalues shows that none was skipped, so
    that every frequency is right to 1e-6 of itself. Where that can't be shown, this raises `ModelError`.

    Parameters
    ----------
    phi
        The damage: a number, one per spring, {name: value} or a DataArray.
    count
        How many modes to find, at most. By default all, which takes dense matrices.
    """
    system = as_system(model)
    omega, shapes = modes(system, phi, count)
    return dataset(
        {
            "omega": ("mode", omega),
            "hz": ("mode", omega / (2 * math.pi)),
            "shape": by_node(("mode",), system.at_nodes(shapes.T)),
        },
        {"mode": np.arange(len(omega)), **node_coords(system)},
    )


def modes(system: System, phi: Any, count: int | None) -> tuple[Array, Array]:
    """Natural frequencies, and shapes by (degree of freedom, mode)."""
    original = _pencil(system, phi)
    total = separate_massless(original, system.dofs).rank
    wanted = total if count is None else min(whole("count", count, 1), total)
    if not wanted:
        return np.empty(0), np.empty((original.size, 0))
    eigensolver.require_room(original, wanted)

    def solve(pencil: Pencil, offset: float) -> tuple[Array, Array]:
        found = eigensolver.lowest(pencil, wanted)
        return found.values - offset, pencil.basis @ found.shapes

    values, shapes = _checked(system, original, solve)
    shapes *= np.sign(shapes[np.abs(shapes).argmax(axis=0), np.arange(wanted)])
    return np.sqrt(values.clip(0)), shapes


def mode_count(system: System, phi: Any = 0, *, below: float = math.inf) -> int:
    """How many modes there are, or how many lie under the angular frequency `below`, without finding them.

    A mode within 1e-6 of `below` may be counted or not.
    """
    original = _pencil(system, phi)
    if below <= 0 or not original.rank:
        return 0
    if below == math.inf:
        return separate_massless(original, system.dofs).rank
    return _checked(
        system, original, lambda pencil, offset: eigensolver.count_below(pencil, below**2 + offset)
    )


def frequencies_near(system: System, omega: float, count: int, phi: Any = 0) -> Array:
    """The `count` natural frequencies whose squares are nearest to omega's, rising, with any repeats."""
    if omega <= 0:
        return modes(system, phi, count)[0]
    original = _pencil(system, phi)
    if not original.rank:
        return np.empty(0)

    def solve(pencil: Pencil, offset: float) -> Array:
        return eigensolver.nearest(pencil, omega**2 + offset, count) - offset

    return np.sqrt(_checked(system, original, solve).clip(0))


def _pencil(system: System, phi: Any) -> Pencil:
    stiffness = system.stiffness * (1 - system.damage(phi))
    intact = np.flatnonzero(stiffness > 0)
    return Pencil(
        rows=system.elongation[intact],
        stiffness=stiffness[intact],
        fixed=system.fixed_stiffness.astype(np.longdouble),
        mass=system.mass,
        basis=sp.eye_array(len(system.dofs), format="csr"),
        rank=int(np.sum(system.mass.diagonal() > 0)),
    )


def _checked(system: System, original: Pencil, solve: Callable[[Pencil, float], T]) -> T:
    """The first answer that passes its checks. `solve` gets a pencil, and what was added to its eigenvalues."""
    reason = ""
    try:
        for pencil in coordinate_choices(original, system.dofs):
            try:
                offset = _negative_reach(system, pencil)
                if offset:
                    pencil = replace(pencil, fixed=sp.csr_array(pencil.fixed + offset * system.mass))
                result = solve(hold_massless_mechanisms(pencil), offset)
            except Unresolved as error:
                reason = str(error)
            except (ArpackError, np.linalg.LinAlgError):
                reason = "the eigensolver broke down"
            else:
                _warn_of_negative(offset)
                return result
    except Unresolved as error:
        reason = str(error)
    raise ModelError(
        f"The natural modes can't be found reliably: {reason}. {_extremes('K', system.K(), system.dofs)}, "
        f"and {_extremes('M', system.mass, system.dofs)}. Give each very stiff link as a spring of its own "
        "or merge its nodes, set negligible masses to 0, or use fewer elements."
    )


def _negative_reach(system: System, pencil: Pencil) -> float:
    """A shift that lifts every eigenvalue well above 0, or 0 if none is negative. Only K_fixed makes them so."""
    if not pencil.fixed.nnz:
        return 0.0
    diagonal = pencil.assembled.diagonal()
    scale = np.abs(diagonal)
    scale[scale == 0] = scale[scale > 0].min(initial=1.0)

    def negative(share: float, shift: float = 0.0) -> Array:
        return Factor(pencil.assembled + sp.diags_array(share * scale) + shift * pencil.mass).negative

    if not len(negative(SINGULAR)):
        return 0.0
    for coordinate in negative(_EXPORT_ROUNDING)[:1]:
        dof = np.abs(pencil.basis[:, [coordinate]].toarray()).argmax()
        raise ModelError(
            f"The stiffness matrix is not positive semi-definite: a motion of {system.dofs[dof]!r} releases "
            "energy, so the model is unstable. Check K_fixed."
        )
    ratios = scale[pencil.heavy] / pencil.mass.diagonal()[pencil.heavy]
    shift = SINGULAR * ratios.min()
    while len(negative(SINGULAR, shift)):
        if shift > ratios.max():
            raise Unresolved("K_fixed gives a massless motion a negative stiffness")
        shift *= 10
    return float(100 * shift)


def _warn_of_negative(offset: float) -> None:
    if offset:
        warnings.warn(
            "K_fixed makes the stiffness matrix slightly indefinite, and its negative eigenvalues are given as "
            "omega = 0. If the model is free, export K_fixed with more digits. If it is not, it is unstable.",
            ModelWarning,
            stacklevel=5,
        )


def _extremes(name: str, matrix: sp.csr_array, labels: tuple[str, ...]) -> str:
    diagonal = matrix.diagonal()
    ranked = np.argsort(diagonal, kind="stable")[np.sum(diagonal <= 0) :]
    if not len(ranked):
        return f"{name}'s diagonal is 0"
    low, high = (f"{diagonal[i]:.3g} at {labels[i]!r}" for i in ranked[[0, -1]])
    return f"{name}'s diagonal runs from {low} to {high}"
