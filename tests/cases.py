"""Studies that several test files use."""

import dataclasses
import json
import subprocess
import sys
from pathlib import Path

import networkx as nx
import numpy as np
import scipy.stats

import lumped

ROOT = Path(__file__).parents[1]
DATA = ROOT / "tests" / "data"
LAW = lumped.PowerLaw(p=1, q=-1, eta=1e-4)
UNIFORM = scipy.stats.uniform(0, 1e-6)
# From an independent dense solver: DOP853, with cycle averages by quadrature, good to 1e-7.
REFERENCE = json.loads((DATA / "reference_lives.json").read_text())


def two_dof(omega=0.1, **changes):
    load = lumped.Harmonic(omega=omega, force={"m2": 1})
    study = lumped.Study(lumped.models.two_dof(0.8, 0.003), load, LAW, UNIFORM)
    return dataclasses.replace(study, **changes)


def one_dof(force=2.5, omega=1.0, omega_n=0.5, zeta=0.003, law=LAW, phi0=1e-6, **options):
    load = lumped.Harmonic(omega=omega, force={"m1": force})
    return lumped.Study(lumped.models.one_dof(omega_n, zeta), load, law, phi0, **options)


def reference_study(name):
    """A case of REFERENCE, with one row of phi0 for each life. Spring "i" is its edge i."""
    case = REFERENCE[name]
    graph = nx.MultiGraph(dim=case.get("dim", 1))
    graph.add_nodes_from(case["nodes"].items())
    for i, edge in enumerate(case["edges"]):
        graph.add_edge(edge["u"], edge["v"], name=str(i), **{k: edge[k] for k in edge.keys() - {"u", "v"}})
    system = lumped.assemble(graph)
    phi0 = np.array([life["phi0"] for life in case["lives"]])[:, [int(name) for name in system.springs]]

    def parsed(value):
        if isinstance(value, dict):
            return {int(k) if k.isdigit() else k: parsed(v) for k, v in value.items()}
        return complex(value) if isinstance(value, str) else value

    arguments = dict(case["load"])
    load = getattr(lumped, arguments.pop("kind").title())(**parsed(arguments))
    return lumped.Study(system, load, lumped.PowerLaw(**case["law"]), phi0, until=case.get("until", "first"))


def python(*arguments, **options):
    return subprocess.run([sys.executable, *map(str, arguments)], capture_output=True, text=True, **options)
