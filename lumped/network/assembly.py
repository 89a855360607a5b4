"""Build a System from a graph."""

import json
from typing import Any, TypeAlias

import networkx as nx
import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray
from scipy.sparse.csgraph import connected_components

from ..errors import ModelError, show
from .attributes import checked
from .labels import joined, node_labels, spring_names
from .system import System

Model: TypeAlias = "nx.Graph | System"


def as_system(model: Model) -> System:
    return model if isinstance(model, System) else assemble(model)


def assemble(graph: nx.Graph) -> System:
    """Check a graph and build its sparse M, C and K(phi).

    Parameters
    ----------
    graph
        Any networkx graph. Nodes carry `mass` or `fixed`; each edge is one spring and its damper.
        It is not modified, and later changes to it don't reach the result.
    """
    if not isinstance(graph, nx.Graph):
        raise ModelError(f"The model is {show(graph)}. Give a networkx graph or a System.")
    options = checked("graph", "the graph", graph.graph)
    nodes = tuple(graph)
    labels = node_labels(nodes)
    node_rows = [
        {"name": label, **checked("node", f"node {label!r}", graph.nodes[node])}
        for node, label in zip(nodes, labels, strict=True)
    ]
    spring_rows, ends = _read_springs(graph, labels)
    held = _column(node_rows, "fixed", False)
    if held.all():
        raise ModelError(f"None of the graph's {len(nodes)} nodes is free. Add a node that isn't fixed.")
    if not spring_rows:
        raise ModelError("The graph has no edges. Add a spring, as in add_edge(u, v, stiffness=1.0).")
    mass = _column(node_rows, "mass", 0.0)
    stiffness, damping = _column(spring_rows, "stiffness", 0.0), _column(spring_rows, "damping", 0.0)
    _check_parts(labels, ends[stiffness + damping > 0], held | (mass > 0))

    free = np.flatnonzero(~held)
    node_dofs = np.where(held, -1, np.cumsum(~held) - 1)
    spring, side = np.nonzero(~held[ends])
    elongation = (2.0 * side - 1, (spring, node_dofs[ends[spring, side]]))
    return System(
        dofs=tuple(labels[i] for i in free),
        springs=tuple(row["name"] for row in spring_rows),
        nodes=nodes,
        node_labels=tuple(labels),
        node_dofs=node_dofs[:, None],
        mass=sp.diags_array(mass[free], format="csr"),
        elongation=sp.csr_array(elongation, shape=(len(ends), len(free))),
        length=_column(spring_rows, "length", 1.0),
        stiffness=stiffness,
        damping=damping,
        loss_factor=_column(spring_rows, "loss_factor", 0.0),
        damageable=_column(spring_rows, "damageable", True) & (stiffness > 0),
        description=json.dumps({**options, "nodes": node_rows, "springs": spring_rows}),
    )


def _column(rows: list[dict[str, Any]], key: str, default: Any) -> NDArray[Any]:
    return np.array([row.get(key, default) for row in rows], dtype=type(default))


def _read_springs(graph: nx.Graph, labels: list[str]) -> tuple[list[dict[str, Any]], NDArray[Any]]:
    """Each edge's checked attributes, with its name and ends, and its ends as node indices."""
    index = {node: i for i, node in enumerate(graph)}
    rows, defaults, ends = [], [], []
    for u, v, attributes in graph.edges(data=True):
        ends.append((index[u], index[v]))
        defaults.append(joined(u, v, (labels[index[u]], labels[index[v]])))
        name = attributes.get("name")
        item = f"spring {defaults[-1]!r}" if name is None else f"spring {show(name)} ({defaults[-1]})"
        if index[u] == index[v]:
            raise ModelError(
                f"The {item} is a self-loop on node {labels[index[u]]!r}. "
                "To tie a node to the ground, join it to a node with fixed=True."
            )
        rows.append(checked("edge", item, attributes))
        if "stiffness" not in rows[-1] and "damping" not in rows[-1]:
            raise ModelError(f"The {item} has no stiffness. Give it a stiffness, a damping or both.")
    named = zip(spring_names(rows, defaults), ends, rows, strict=True)
    rows = [{"name": name, "source": labels[u], "target": labels[v], **row} for name, (u, v), row in named]
    return rows, np.array(ends, dtype=np.int64).reshape(-1, 2)


def _check_parts(labels: list[str], ends: NDArray[Any], anchored: NDArray[Any]) -> None:
    links = sp.coo_array((np.ones(len(ends)), tuple(ends.T)), shape=(len(labels),) * 2)
    part = connected_components(links, directed=False)[1]
    loose = np.flatnonzero(np.bincount(part, anchored)[part] == 0)
    if len(loose):
        members = [labels[i] for i in loose if part[i] == part[loose[0]]]
        subject = f"Node {members[0]!r}" if len(members) == 1 else f"The part with the nodes {show(members)}"
        raise ModelError(
            f"{subject} has neither mass nor support, so nothing decides its motion. "
            "Give it a mass, set fixed=True, or join it to the rest with a spring."
        )
