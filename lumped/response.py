"""Modes and steady state at frozen damage."""

import math
from typing import Any

import numpy as np
import scipy.linalg
import scipy.sparse as sp
import xarray as xr
from numpy.typing import NDArray
from scipy.sparse.linalg import SuperLU, eigsh, splu

from .errors import ModelError, numbers_in, require_memory, show, whole
from .loads import Harmonic
from .network import Model, System, as_system
from .results import dataset

# Past this condition number a solve keeps fewer than three digits.
_SINGULAR = 1e13
_DENSE_UP_TO = 400


def natural_modes(model: Model, phi: Any = 0, *, count: int | None = None) -> xr.Dataset:
    """The undamped natural frequencies and mode shapes, lowest first.

    There is one mode for each degree of freedom with mass; massless nodes follow their springs.
    Rigid-body modes have omega = 0. Shapes have unit modal mass.

    Parameters
    ----------
    phi
        The damage: a number, one per spring, {name: value} or a DataArray.
    count
        How many modes to find, at most. By default all, which takes dense matrices.
    """
    system = as_system(model)
    stiffness = system.stiffness * (1 - system.damage(phi))
    mass, elastic = system.M, system.spread(stiffness)
    heavy = mass.diagonal() > 0
    count = int(heavy.sum()) if count is None else min(whole("count", count, 1), int(heavy.sum()))
    # A trace of stiffness holds massless nodes that only dampers join.
    trace = 1e-15 * np.where(elastic.diagonal() > 0, elastic.diagonal(), 1.0)
    elastic = elastic + sp.diags_array(np.where(heavy, 0.0, trace))
    shapes = _lowest_shapes(elastic, mass, heavy, count) if count else np.empty((len(heavy), 0))
    shapes /= np.sqrt(np.sum(shapes * (mass @ shapes), axis=0))
    shapes *= np.sign(shapes[np.abs(shapes).argmax(axis=0), np.arange(count)])
    # Strain energy, summed spring by spring, is accurate for low modes where the eigenvalue isn't.
    squared = stiffness @ (system.elongation @ shapes) ** 2
    uncancelled = stiffness @ (abs(system.elongation) @ np.abs(shapes)) ** 2
    omega = np.sqrt(np.where(squared > 1e-18 * uncancelled, squared, 0.0))
    order = np.argsort(omega, kind="stable")
    return dataset(
        {
            "omega": ("mode", omega[order]),
            "hz": ("mode", omega[order] / (2 * math.pi)),
            "shape": (("mode", "node"), system.at_nodes(shapes.T[order])[..., 0]),
        },
        {"mode": np.arange(count), "node": system.node_labels},
    )


def _lowest_shapes(elastic: sp.csr_array, mass: sp.csr_array, heavy: NDArray[Any], count: int) -> Any:
    size, modes = len(heavy), int(heavy.sum())
    if modes > _DENSE_UP_TO and count < modes // 4:
        require_memory(f"Finding {count} modes", 40.0 * size * count, "Give a smaller count.")
        shift = -1e-12 * float(np.median(elastic.diagonal()[heavy] / mass.diagonal()[heavy]) or 1.0)
        start = np.random.default_rng(0).normal(size=size)
        shapes = eigsh(elastic.tocsc(), count, mass.tocsc(), sigma=shift, v0=start)[1][heavy]
    else:
        require_memory(f"Finding all {modes} modes", 64.0 * size * modes, "Ask for the lowest with count=.")
        shapes = None
    light = np.flatnonzero(~heavy)
    coupling = elastic[light][:, heavy]
    follow = splu(elastic[light][:, light].tocsc()).solve if len(light) else np.asarray
    if shapes is None:
        condensed = elastic[heavy][:, heavy].toarray() - coupling.T @ follow(coupling.toarray())
        shapes = scipy.linalg.eigh(condensed, mass[heavy][:, heavy].toarray())[1][:, :count]
    full = np.empty((size, count))
    full[heavy], full[light] = shapes, -follow(coupling @ shapes)
    return full


def frequency_response(
    model: Model, load: Harmonic, phi: Any = 0, *, omega: Any = None, hz: Any = None
) -> xr.Dataset:
    """The steady response to a harmonic load: each displacement is Re(U exp(i omega t)).

    Parameters
    ----------
    phi
        The damage: a number, one per spring, {name: value} or a DataArray.
    omega, hz
        Frequencies to use in place of the load's own. An array adds a dimension of the same name.
    """
    system = as_system(model)
    if not isinstance(load, Harmonic):
        raise ModelError(f"The load is {show(load)}. Give a Harmonic load.")
    if omega is not None and hz is not None:
        raise ModelError("Both omega and hz are given. Give one of them.")
    name, given = ("omega", load.omega if omega is None else omega) if hz is None else ("hz", hz)
    values = numbers_in(name, given)
    if values.ndim > 1 or not values.size or not np.all(np.isfinite(values) & (values >= 0)):
        raise ModelError(f"{name} is {show(given)}. Give a finite, non-negative number, or a list of them.")
    omegas = values if hz is None else 2 * math.pi * values
    size = 48.0 * values.size * (len(system.nodes) + len(system.springs))
    require_memory(f"The response at {values.size} frequencies", size, "Ask for fewer.")
    softening, force = 1 - system.damage(phi), load.vector(system)
    motion = np.array([factor(system, softening, w).solve(force) for w in omegas.flat])
    strain = np.abs(system.elongation @ motion.T).T / system.length
    dims, pick = ((name,), slice(None)) if values.ndim else ((), 0)
    return dataset(
        {
            "displacement": ((*dims, "node"), system.at_nodes(motion)[pick, :, 0]),
            "strain_amplitude": ((*dims, "spring"), strain[pick]),
        },
        {
            "omega": (dims, omegas),
            "hz": (dims, omegas / (2 * math.pi) if hz is None else values),
            "node": system.node_labels,
            "spring": system.springs,
        },
    )


def factor(system: System, softening: NDArray[Any], omega: float) -> SuperLU:
    """A pivoted factor of Z. Raises ModelError where Z is singular to working precision."""
    loss = system.loss_factor * system.stiffness * (omega > 0)
    springs = system.stiffness * softening + 1j * (omega * system.damping + loss)
    z = (system.spread(springs) - omega**2 * system.mass).tocsc()
    scale = np.sqrt(system.elongation.power(2).T @ np.abs(springs) + omega**2 * system.mass.diagonal())
    where = ""
    try:
        result = splu(z, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0.1)
        # Two rounds of inverse iteration find the softest direction of the scaled matrix.
        probe = np.cos(np.arange(len(scale)) ** 2) + 0j
        for _ in range(2):
            probe = scale * result.solve(scale * probe / np.abs(probe).max())
        if np.abs(probe).max() < _SINGULAR:
            return result
        where = f" (most of all at {system.dofs[np.abs(probe).argmax()]!r})"
    except RuntimeError:
        pass
    raise ModelError(
        f"At omega = {omega:.12g} the response has no bound{where}: the load is exactly at an undamped "
        "resonance, or some part is held by next to nothing. Add damping or support, or move the frequency."
    )
