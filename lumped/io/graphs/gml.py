"""GML."""

import re
from pathlib import Path
from typing import Any

import networkx as nx
from networkx.readwrite.gml import LIST_START_VALUE, unescape

from ...errors import ModelError, show
from ..text import MAX_DEPTH, too_deep
from .exact import as_scalar
from .listing import Attributes, Listing
from .values import without_numpy

_RESERVED = {
    "graph": ("directed", "multigraph", "node", "edge", "label"),
    "node": ("id", "label"),
    "edge": ("source", "target", "key", "label"),
}
_TOKEN = re.compile(r'"[^"]*"|#.*|[^\s\[\]"]+|\S')
_KEY = re.compile(r"[A-Za-z]\w*", re.ASCII)
_REAL = re.compile(r"[+-]?((\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?|inf|nan)", re.ASCII | re.IGNORECASE)


def plain(value: Any) -> Any:
    value = as_scalar(value)
    if isinstance(value, int):
        return int(value) if -(2**31) <= value < 2**31 else str(value)
    return value


def holds(kind: str, key: str) -> bool:
    return bool(_KEY.fullmatch(key)) and key not in _RESERVED[kind]


def write(listing: Listing) -> bytes:
    return "".join(f"{line}\n" for line in nx.generate_gml(listing.for_networkx())).encode("ascii")


def read(text: str, path: Path) -> Listing:
    graphs = _parse(text, path).get("graph", [])
    if len(graphs) != 1 or not isinstance(graphs[0], dict):
        raise ModelError(
            f"{path} holds {len(graphs)} graphs. Give GML with one, as in graph [ node [ ... ] ]."
        )
    nodes, edges = ([_values(item) for item in graphs[0].pop(kind, [])] for kind in ("node", "edge"))
    if not all(isinstance(item, dict) for item in nodes + edges):
        raise ModelError(f"{path} has a node or an edge without brackets. Write node [ id 1 ... ].")
    ids = [str(node.pop("id", node.get("label", ""))) for node in nodes]
    labels = {str(node["label"]) for node in nodes if "label" in node}
    names = [str(node.pop("label")) for node in nodes] if len(labels) == len(nodes) else ids
    named = dict(zip(ids, names, strict=True))
    if len(named) < len(ids):
        raise ModelError(f"{path} has two nodes with one id. Give each its own.")
    links = []
    for i, edge in enumerate(edges, start=1):
        ends = [str(edge.pop(end, None)) for end in ("source", "target")]
        if unknown := [end for end in ends if end not in named]:
            end = unknown[0]
            raise ModelError(f"{path}: edge {i} ends at the id {end}, which no node has. Give a node's id.")
        links.append((named[ends[0]], named[ends[1]], edge.pop("key", None), edge))
    graph = _values(graphs[0])
    directed, multigraph = (graph.pop(key, 0) == 1 for key in ("directed", "multigraph"))
    return Listing(directed, multigraph, graph, list(zip(names, nodes, strict=True)), links)


def _parse(text: str, path: Path) -> Attributes:
    """Nested mappings, with a list of values for each key."""
    stack: list[Attributes] = [{}]
    key = None
    for match in _TOKEN.finditer(text):
        token = match[0]
        if token[0] == "#":
            continue
        if key is None and token == "]" and len(stack) > 1:
            stack.pop()
        elif key is None and token.isidentifier():
            key = token
        elif key is not None and token not in ("]", '"'):
            value = {} if token == "[" else _scalar(token)
            stack[-1].setdefault(key, []).append(value)
            key = None
            if token == "[":
                stack.append(value)
                if len(stack) > MAX_DEPTH:
                    raise too_deep(path)
        else:
            line = text.count("\n", 0, match.start()) + 1
            raise ModelError(f"{path} is not valid GML: line {line} has {show(token)} out of place.")
    if key is not None or len(stack) > 1:
        raise ModelError(f"{path} is not valid GML: it ends too soon. Was it cut short?")
    return stack[0]


def _scalar(token: str) -> Any:
    if token[0] == '"':
        return unescape(token[1:-1])
    token = without_numpy(token)  # networkx writes NumPy's floats as NP.FLOAT64(0.5)
    if re.fullmatch(r"[+-]?[0-9]{1,100}", token):
        return int(token)
    return float(token) if _REAL.fullmatch(token) else token


def _values(item: Any) -> Any:
    """A key that repeats gives a list. networkx marks a list of one."""
    if not isinstance(item, dict):
        return item
    return {
        key: _values(values[0]) if len(values) == 1 else [_values(v) for v in values if v != LIST_START_VALUE]
        for key, values in item.items()
    }
