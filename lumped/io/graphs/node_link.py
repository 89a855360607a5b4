"""Node-link JSON, as networkx and D3 write it."""

import json
from collections import Counter
from pathlib import Path
from typing import Any

from ...errors import ModelError, show
from ..tabular.cells import flag
from ..text import check_depth, too_deep
from .exact import as_json
from .listing import Attributes, Listing

_RESERVED = {"graph": (), "node": ("id",), "edge": ("source", "target", "key")}

plain = as_json


def holds(kind: str, key: str) -> bool:
    return key not in _RESERVED[kind]


def write(listing: Listing) -> bytes:
    content = {
        "directed": listing.directed,
        "multigraph": listing.multigraph,
        "graph": listing.graph,
        "nodes": [{"id": node} | data for node, data in listing.nodes],
        "edges": [{"source": u, "target": v} | data for u, v, _, data in listing.edges],
    }
    return (json.dumps(content, indent=1) + "\n").encode()


def read(text: str, path: Path) -> Listing:
    content = _parse(text, path)
    lists = [key for key in ("edges", "links") if key in content] if isinstance(content, dict) else []
    if len(lists) != 1 or "nodes" not in content:
        raise ModelError(f"{path} is not node-link JSON. Give 'nodes', and one of 'edges' and 'links'.")
    for key in ("nodes", lists[0]):
        if not isinstance(content[key], list) or not all(isinstance(item, dict) for item in content[key]):
            raise ModelError(f"{path} has {key} = {show(content[key])}. Give a list of objects.")
    graph = content.get("graph") or {}
    if not isinstance(graph, dict):
        raise ModelError(f"{path} has graph = {show(graph)}. Give an object.")
    graph = {key: content[key] for key in ("dim", "rayleigh", "mass_matrix") if key in content} | graph

    # Without ids, D3 names a node by its place in the list.
    by_place = not any("id" in node for node in content["nodes"])
    nodes = [
        (_hashable(node.pop("name", i) if by_place else node.pop("id", None)), node)
        for i, node in enumerate(content["nodes"])
    ]
    places = {i: node for i, (node, _) in enumerate(nodes) if by_place and isinstance(node, str)}

    def end(value: Any) -> Any:
        return places.get(value, value) if type(value) is int else _hashable(value)

    edges = [
        (end(e.pop("source", None)), end(e.pop("target", None)), _hashable(e.pop("key", None)), e)
        for e in content[lists[0]]
    ]
    directed, multigraph = (bool(flag(str(content.get(key, "")))) for key in ("directed", "multigraph"))
    return Listing(directed, multigraph, graph, nodes, edges)


def _parse(text: str, path: Path) -> Any:
    def unique(pairs: list[tuple[str, Any]]) -> Attributes:
        result = dict(pairs)
        if len(result) < len(pairs):
            key = Counter(key for key, _ in pairs).most_common(1)[0][0]
            raise ValueError(f"an object has the key {key!r} twice")
        return result

    try:
        content = json.loads(text, object_pairs_hook=unique)
    except ValueError as error:
        raise ModelError(f"{path} is not valid JSON: {error}.") from None
    except RecursionError:
        raise too_deep(path) from None
    check_depth(content, path)
    return content


def _hashable(value: Any) -> Any:
    """JSON has turned tuples into lists. An object can name nothing."""
    if isinstance(value, list):
        return tuple(map(_hashable, value))
    return None if isinstance(value, dict) else value
