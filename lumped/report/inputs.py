"""A recorded study in words and tables."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from .case import Case, damageable
from .parts import Section, Table
from .swept import Sweep
from .words import counted, figure, given, listed, quoted, short

_MOST_ROWS = 30
_MOST_BLOCKS = 10
_LAWS = {"": "power law", "basquin": "Basquin's S-N curve", "custom": "custom law"}


def model_facts(model: dict[str, Any]) -> list[tuple[str, str]]:
    """What a model's record comes to: its nodes, springs, supports and mass."""
    wears = list(damageable(model).values())
    if "matrices" in model:
        size = counted(len(model["matrices"]["dofs"]), "degree of freedom", "degrees of freedom")
        return [("Model", f"given as matrices, with {size}"), ("Springs", _springs(wears))]
    nodes, springs, dim = model["nodes"], model["springs"], model.get("dim", 1)
    supports = [
        quoted(node["name"]) + (f" (in {node['fixed']})" if isinstance(node["fixed"], str) else "")
        for node in nodes
        if node.get("fixed")
    ]
    places = {node["name"]: node.get("pos") for node in nodes}

    def bar_mass(bar: dict[str, Any]) -> float:
        span = math.dist(places[bar["source"]], places[bar["target"]]) if dim > 1 else 1.0
        return float(bar["density"] * bar["area"] * bar.get("length", span))

    bars = math.fsum(bar_mass(spring) for spring in springs if spring.get("density"))
    total = bars + math.fsum(node.get("mass", 0) for node in nodes)
    return [
        (
            "Nodes",
            f"{len(nodes):,}, " + (f"in {dim} dimensions" if dim > 1 else "each moving along one axis"),
        ),
        ("Springs", _springs(wears)),
        ("Supports", f"{len(supports):,}: {listed(supports)}" if supports else "none"),
        ("Total mass", figure(total, 6) + (f", of which {figure(bars, 6)} is in the bars" if bars else "")),
        *(
            [("Rayleigh damping", given(dict(zip("ab", model["rayleigh"], strict=True))))]
            if "rayleigh" in model
            else []
        ),
        *([("Mass matrix", model["mass_matrix"])] if "mass_matrix" in model else []),
    ]


def _springs(wears: list[bool]) -> str:
    return f"{len(wears):,}" + ("" if all(wears) else f", of which {sum(wears):,} can be damaged")


def study_facts(tables: dict[str, Any]) -> list[tuple[str, str]]:
    """The load, the law, the initial damage and the end of a life."""
    law, run = tables["law"], tables["run"]
    laws = (
        {f"Law for {short(k)}": one for k, one in law["materials"].items()}
        if "materials" in law
        else {"Law": law}
    )
    end = "collapse" if run.get("until") == "collapse" else "the first failure"
    limits = [f"time {given(run['max_time'])}"] if "max_time" in run else []
    limits += [f"{given(run['max_cycles'])} cycles"] if "max_cycles" in run else []
    return [
        *_load("Load", tables["load"]),
        *((label, _law(one)) for label, one in list(laws.items())[:_MOST_ROWS]),
        *([("Other laws", f"{len(laws) - _MOST_ROWS:,} more")] if len(laws) > _MOST_ROWS else []),
        ("Initial damage", _phi0(tables["phi0"])),
        ("A life ends at", ", or ".join([end, *limits])),
    ]


def _settings(table: dict[str, Any], *left_out: str) -> list[str]:
    return [
        f"{key} on {given(value)}" if key in ("force", "motion", "unbalance") else f"{key} = {given(value)}"
        for key, value in table.items()
        if key not in left_out
    ]


def _load(label: str, load: dict[str, Any]) -> Iterator[tuple[str, str]]:
    kind = load.get("kind", "harmonic").replace("_", " ")
    if "omega" in load:
        omega = np.atleast_1d(load["omega"])
        hz, omega_text = (
            " to ".join(figure(value, 6) for value in values) for values in (omega / math.tau, omega)
        )
        kind += f", {hz} Hz (omega = {omega_text})"
    blocks = load.get("blocks", [])
    yield label, "; ".join([kind, *_settings(load, "kind", "omega", "blocks")])
    for i, block in enumerate(blocks[:_MOST_BLOCKS], start=1):
        yield from _load(f"Block {i}", block)
    if len(blocks) > _MOST_BLOCKS:
        yield "Other blocks", f"{len(blocks) - _MOST_BLOCKS:,} more"


def _law(law: dict[str, Any]) -> str:
    kind = law.get("kind", "")
    return "; ".join([_LAWS.get(kind, kind), *_settings(law, "kind")])


def _phi0(phi0: Any) -> str:
    if not isinstance(phi0, dict) or "by_name_only" in phi0:
        return given(phi0)
    if "springs" in phi0:
        entries = list(phi0["springs"].items())
        more = f"; and {len(entries) - 8:,} more" if len(entries) > 8 else ""
        return "; ".join(f"{short(name)}: {_phi0(entry)}" for name, entry in entries[:8]) + more
    if "variable" in phi0:
        return "a table by life and spring, kept in the result file"
    if "value" in phi0:
        return f"{given(phi0['value'])} in every spring"
    family = phi0.get("scipy", {})
    start, scale = family.get("loc", 0.0), family.get("scale", 1.0)
    if "uniform" in phi0 or family.get("name") == "uniform":
        return "uniform from {} to {}".format(*map(given, phi0.get("uniform", [start, start + scale])))
    if family.get("name") == "lognorm" and not start:
        return f"lognormal, with median {given(scale)} and sigma {given(family['s'])}"
    return "; ".join([f"SciPy's {family.get('name')}", *_settings(family, "name")])


def section(case: Case, sweep: Sweep | None) -> Section:
    model, attrs = case.tables["model"], case.result.attrs
    facts = [*model_facts(model), *study_facts(case.tables)]
    run = {key: attrs[key] for key in ("method", "seed", "rtol") if key in attrs}
    lives = counted(case.count + int(case["solver_errors"]), "life", "lives")
    facts.append(("Run", "; ".join([lives, *_settings(run)])))
    note = ""
    if sweep is not None:
        names = list(sweep.points.parameters)[:_MOST_ROWS]
        facts[:0] = [(f"Swept: {short(name)}", _levels(sweep.points.levels(name))) for name in names]
        note = f"Below the swept values, this is the study at {sweep.where(sweep.worst)}."
    if "matrices" in model:
        columns = {key: model["matrices"][key] for key in ("stiffness", "damping", "loss_factor", "length")}
        springs = [
            {"name": name} | {key: column[i] for key, column in columns.items()}
            for i, name in enumerate(model["matrices"]["springs"])
        ]
        return Section("Inputs", [Table([], facts, note), _items("Spring", springs, case)])
    lists = [_items("Spring", model["springs"], case)]
    if len(model["nodes"]) <= _MOST_ROWS:
        lists.append(_items("Node", model["nodes"], case))
    return Section("Inputs", [Table([], facts, note), *lists])


def _levels(values: list[Any]) -> str:
    if len(values) <= 12 or isinstance(values[0], str):
        return given(values)
    return f"{len(values):,} values from {given(min(values))} to {given(max(values))}"


def _items(kind: str, items: list[dict[str, Any]], case: Case) -> Table:
    """All of them, or of many springs the few that matter most."""
    note = ""
    if len(items) > _MOST_ROWS:
        rank = {case.names[i]: place for place, i in enumerate(case.ranked)}
        which = "likeliest to fail" if len(rank) >= 10 else "first, after any that fail,"
        note = f"These are the 10 {which} of {len(items):,} springs. The result file holds the whole model."
        items = sorted(items, key=lambda item: rank.get(item["name"], len(rank)))[:10]
    used = dict.fromkeys(key for item in items for key in item)
    texts = [key for key in ("name", "source", "target", "material", "fixed", "damageable") if key in used]
    keys = [*texts, *(key for key in used if key not in texts)]
    headers = [{"name": kind, "source": "From", "target": "To", "pos": "Position"}.get(k, k) for k in keys]
    rows = [[given(item[key]) if key in item else "" for key in keys] for item in items]
    return Table([header.replace("_", " ").capitalize() for header in headers], rows, note, len(texts))
