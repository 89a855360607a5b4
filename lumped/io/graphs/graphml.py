"""GraphML."""

import io
from contextlib import suppress
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import networkx as nx

from ...errors import ModelError, show
from ..tabular.cells import flag
from ..text import MAX_DEPTH, too_deep
from .exact import as_scalar
from .listing import Attributes, Listing

_RESERVED = {"graph": ("id", "node_default", "edge_default"), "node": (), "edge": ()}
_TYPES: dict[Any, Any] = {"int": int, "integer": int, "long": int, "float": float, "double": float}

plain = as_scalar


def holds(kind: str, key: str) -> bool:
    return key.isprintable() and key not in _RESERVED[kind]


def write(listing: Listing) -> bytes:
    file = io.BytesIO()
    nx.write_graphml_xml(listing.for_networkx(), file)
    return file.getvalue()


def read(text: str, path: Path) -> Listing:
    root = _parse(text, path)
    graphs = root.findall("graph")
    if root.tag != "graphml" or len(graphs) != 1:
        found = f"holds {len(graphs)} graphs" if root.tag == "graphml" else f"is XML of the kind {root.tag!r}"
        raise ModelError(f"{path} {found}. Give GraphML with one graph.")
    if root.find(".//hyperedge") is not None:
        raise ModelError(f"{path} has a hyperedge. Give each spring two ends.")
    keys = {key.get("id"): key for key in root.findall("key")}
    with_default = [(key, default) for key in keys.values() for default in key.findall("default")]

    def attributes(item: ElementTree.Element) -> Attributes:
        values = [
            (key, default) for key, default in with_default if key.get("for", "all") in (item.tag, "all")
        ]
        for data in item.findall("data"):
            if data.get("key") not in keys:
                raise ModelError(f"{path} uses the key {show(data.get('key'))} without a <key>. Declare it.")
            values.append((keys[data.get("key")], data))
        return {
            key.get("attr.name", key.get("id")): _typed(data.text or "", key.get("attr.type"))
            for key, data in values
            if not len(data) and "yfiles.type" not in key.attrib  # a drawing program's own
        }

    edges = [(e.get("source"), e.get("target"), None, attributes(e)) for e in graphs[0].iter("edge")]
    ends = {end for edge in edges for end in edge[:2]}
    # A node that only groups others is no part of the model.
    nodes = [n for n in graphs[0].iter("node") if n.find("graph") is None or n.get("id") in ends]
    return Listing(
        graphs[0].get("edgedefault") == "directed",
        False,
        attributes(root) | attributes(graphs[0]),
        [(node.get("id"), attributes(node)) for node in nodes],
        edges,
    )


def _parse(text: str, path: Path) -> ElementTree.Element:
    if "<!ENTITY" in text:
        raise ModelError(f"{path} declares XML entities, which are not read. Write their values in place.")
    depth = 0
    try:
        for event, element in ElementTree.iterparse(io.StringIO(text.lstrip()), ("start", "end")):
            depth += 1 if event == "start" else -1
            if depth > MAX_DEPTH:
                raise too_deep(path)
            element.tag = element.tag.removeprefix("{http://graphml.graphdrawing.org/xmlns}").removeprefix(
                "{http://graphml.graphdrawing.org/xmlns/graphml}"
            )
    except ElementTree.ParseError as error:
        raise ModelError(f"{path} is not valid XML: {error}.") from None
    return element


def _typed(text: str, kind: str | None) -> Any:
    """The value, or its text if that isn't of the declared type."""
    if kind == "boolean" and text.strip() and flag(text.strip()) is not None:
        return flag(text.strip())
    with suppress(ValueError):
        return _TYPES.get(kind, str)(text)
    return text
