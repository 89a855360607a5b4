"""Label displacements by node and axis."""

from typing import Any

from numpy.typing import NDArray

from ..network import System
from ..network.system import AXES


def by_node(dims: tuple[str, ...], values: NDArray[Any]) -> tuple[tuple[str, ...], NDArray[Any]]:
    return ((*dims, "node"), values[..., 0]) if values.shape[-1] == 1 else ((*dims, "node", "axis"), values)


def node_coords(system: System) -> dict[str, Any]:
    return {"node": system.node_labels} | ({"axis": list(AXES[: system.dim])} if system.dim > 1 else {})
