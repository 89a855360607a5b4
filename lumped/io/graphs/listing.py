"""What every format of graph file comes down to."""

from dataclasses import dataclass
from typing import Any

import networkx as nx

Attributes = dict[Any, Any]


@dataclass
class Listing:
    """A graph's items as a file has them, with nothing merged or converted."""

    directed: bool
    multigraph: bool
    graph: Attributes
    nodes: list[tuple[Any, Attributes]]
    edges: list[tuple[Any, Any, Any, Attributes]]  # the ends, and the key or None

    def empty_graph(self, parallel: bool = False) -> nx.Graph:
        if self.multigraph or parallel:
            return nx.MultiDiGraph() if self.directed else nx.MultiGraph()
        return nx.DiGraph() if self.directed else nx.Graph()

    def for_networkx(self) -> nx.Graph:
        """A graph for networkx's writers, whose edges have ids that are unique in the file."""
        graph = self.empty_graph()
        graph.graph.update(self.graph)
        graph.add_nodes_from(self.nodes)
        graph.add_edges_from(
            (u, v, f"e{i}", data) if self.multigraph else (u, v, data)
            for i, (u, v, _, data) in enumerate(self.edges)
        )
        return graph
