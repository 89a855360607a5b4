"""Unique text labels for nodes and springs, which don't depend on the order of insertion."""

import unicodedata
from collections import Counter, defaultdict
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from ..errors import ModelError


def _plain(node: Any) -> Any:
    """The node without NumPy's scalar types, or a set's arbitrary order, in its text."""
    if isinstance(node, np.generic):
        return node.item()
    if isinstance(node, frozenset):
        return tuple(sorted(map(_plain, node), key=repr))
    return tuple(map(_plain, node)) if type(node) is tuple else node


def node_labels(nodes: Sequence[Hashable]) -> list[str]:
    labels = [str(_plain(node)) for node in nodes]
    counts = Counter(labels)
    # 1 and "1" are different nodes. Text keeps its label, and the others add their type.
    labels = [
        f"{label} ({type(node).__name__})" if counts[label] > 1 and not isinstance(node, str) else label
        for node, label in zip(nodes, labels, strict=True)
    ]
    return _numbered(labels, [repr(node) for node in nodes], set())


def look_alike(name: Any, labels: Sequence[str]) -> int | None:
    """The one label that differs from the name only in how its accents and spaces are encoded."""

    def shown(text: str) -> str:
        return unicodedata.normalize("NFC", text).replace("\u00a0", " ")

    wanted = shown(str(name))
    found = [i for i, label in enumerate(labels) if shown(label) == wanted]
    return found[0] if len(found) == 1 else None


def joined(u: Any, v: Any, labels: tuple[str, str]) -> str:
    """A spring's default name: its ends in sorted order."""
    try:
        swap = v < u if v < u or u < v else labels[1] < labels[0]
    except TypeError:
        swap = labels[1] < labels[0]
    return "-".join(labels[::-1] if swap else labels)


def spring_names(rows: Sequence[dict[str, Any]], defaults: Sequence[str]) -> list[str]:
    given: dict[str, str] = {}
    for row, default in zip(rows, defaults, strict=True):
        if row.get("name") in given:
            raise ModelError(
                f"Two springs have the name {row['name']!r}: {given[row['name']]} and {default}. "
                "Give each its own name."
            )
        if "name" in row:
            given[row["name"]] = default
    unnamed = [i for i, row in enumerate(rows) if "name" not in row]
    ranks = [sorted(rows[i].items()) for i in unnamed]
    made = iter(_numbered([defaults[i] for i in unnamed], ranks, set(given)))
    return [row["name"] if "name" in row else next(made) for row in rows]


def _numbered(labels: list[str], ranks: Sequence[Any], taken: set[str]) -> list[str]:
    """Add #1, #2, ... to labels that repeat or are taken, in the order of their ranks."""
    groups = defaultdict(list)
    for i, label in enumerate(labels):
        groups[label].append(i)
    result = list(labels)
    used = taken | set(labels)
    for label, members in groups.items():
        if len(members) > 1 or label in taken:
            count = 1
            for i in sorted(members, key=lambda i: repr(ranks[i])):
                while f"{label}#{count}" in used:
                    count += 1
                result[i] = f"{label}#{count}"
                used.add(result[i])
    return result
