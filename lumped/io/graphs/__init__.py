"""Graph files: GraphML, GML and node-link JSON.

networkx writes the first two, but doesn't read them here. Its readers merge parallel edges that share an id,
leave out GraphML's defaults and nested graphs, and take GML's 5e-3 for 5, each without a word.
"""

from .files import read_graph, write_graph

__all__ = ["read_graph", "write_graph"]
