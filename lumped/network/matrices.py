"""Check another code's matrices, and record them."""

import json
from collections import Counter
from collections.abc import Mapping, Set
from typing import Any

import numpy as np
import scipy.sparse as sp

from ..errors import ModelError, numbers_in, show
from .attributes import checked, in_order


def _matrix(name: str, given: Any, size: int | None) -> sp.csr_array:
    if isinstance(given, dict) and given.keys() == {
        "shape",
        "rows",
        "columns",
        "values",
    }:  # as it is recorded
        given = sp.coo_array((given["values"], (given["rows"], given["columns"])), given["shape"], float)
    if not sp.issparse(given):
        given = numbers_in(name, given)
    if given.ndim != 2 or given.dtype.kind not in "iuf" or not all(given.shape):
        raise ModelError(f"{name} has the shape {given.shape} and type {given.dtype}. Give a real matrix.")
    matrix = sp.csr_array(given, dtype=float, copy=True)
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    size = size or matrix.shape[0]
    if matrix.shape[1] != size or (name != "B" and matrix.shape[0] != size):
        raise ModelError(f"{name} has the shape {matrix.shape}, and M has {size} rows. Give matching sizes.")
    if not np.isfinite(matrix.data).all():
        raise ModelError(f"{name} holds NaN or infinity. Give finite numbers.")
    if name == "B":
        return matrix
    if abs(matrix - matrix.T).max() > 1e-10 * abs(matrix).max() or matrix.diagonal().min() < 0:
        raise ModelError(f"{name} is not symmetric with a non-negative diagonal. Give a matrix that is.")
    return sp.csr_array((matrix + matrix.T) / 2)


def _labels(name: str, given: Any, count: int) -> tuple[str, ...]:
    if given is not None and not in_order(given):
        raise ModelError(f"{name} is {show(given)}. Give a list of {count} labels.")
    labels = tuple(map(str, range(count) if given is None else given))
    if len(labels) != count:
        raise ModelError(f"{name} has {len(labels)} labels, and the matrices need {count}. Give one each.")
    if len(set(labels)) < count:
        raise ModelError(
            f"{name} repeats the label {Counter(labels).most_common(1)[0][0]!r}. Give each once."
        )
    return labels


def checked_fields(
    matrices: dict[str, Any], by_spring: dict[str, Any], dofs: Any, springs: Any
) -> dict[str, Any]:
    """The fields of a System."""
    mass = _matrix("M", matrices["M"], None)
    size = mass.shape[0]
    made = {
        name: _matrix(name, given, size)
        for name, given in matrices.items()
        if given is not None or name == "B"
    }
    dofs = _labels("dofs", dofs, size)
    springs = _labels("springs", springs, made["B"].shape[0])
    columns = {}
    for key, given in by_spring.items():
        values = list(given) if in_order(given) else [given] * len(springs)
        if len(values) != len(springs) or isinstance(given, Mapping | Set):
            raise ModelError(
                f"{key} is {show(given)}, and B has {len(springs)} rows. Give one value, or a list."
            )
        rows = zip(springs, values, strict=True)
        columns[key] = [checked("edge", f"spring {name!r}", {key: value}).get(key) for name, value in rows]
    arrays = {key: np.array(columns[key]) for key in ("stiffness", "length", "damping", "loss_factor")}
    touched = made["B"].power(2).T @ (arrays["stiffness"] + arrays["damping"])
    touched = touched + sum(matrix.diagonal() for name, matrix in made.items() if name != "B")
    if not touched.all():
        dof = np.argmax(touched == 0)
        raise ModelError(
            f"The degree of freedom {dofs[dof]!r} has no mass, stiffness or damping. Leave it out."
        )

    def recorded(matrix: Any) -> dict[str, Any]:
        entries = {"rows": matrix.row, "columns": matrix.col, "values": matrix.data}
        return {"shape": matrix.shape, **{key: values.tolist() for key, values in entries.items()}}

    record = {name: recorded(matrix.tocoo()) for name, matrix in made.items()}
    return arrays | {
        "dofs": dofs,
        "springs": springs,
        "nodes": dofs,
        "node_labels": dofs,
        "node_dofs": np.arange(size)[:, None],
        "mass": mass,
        "all_mass": mass,
        "row_site": np.arange(len(springs)),
        **dict.fromkeys(
            ("stiffness_rows", "stress_rows", "all_stiffness_rows", "all_stress_rows"), made["B"]
        ),
        "damageable": np.array(columns["damageable"]) & (arrays["stiffness"] > 0),
        "materials": tuple(columns["material"]),
        "other_stiffness": made.get("K_fixed"),
        "other_damping": made.get("C"),
        "description": json.dumps({"matrices": record | columns | {"dofs": dofs, "springs": springs}}),
    }
