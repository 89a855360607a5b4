"""Each mistake gets a ModelError that names it."""

import networkx as nx
import numpy as np
import pytest
import scipy.stats
import xarray as xr
from cases import LAW, one_dof, two_dof

import lumped
from lumped import Harmonic, PowerLaw


def with_edge(u="m1", v="m2", **attributes):
    graph = nx.MultiGraph(lumped.models.two_dof(1, 0.01))
    graph.add_edge(u, v, **attributes)
    return lumped.assemble(graph)


def with_node(**attributes):
    graph = lumped.models.two_dof(1, 0.01)
    graph.add_node("extra", **attributes)
    return lumped.assemble(graph)


def undamageable():
    graph = lumped.models.two_dof(1, 0.01)
    nx.set_edge_attributes(graph, False, "damageable")
    return two_dof(model=graph)


MISTAKES = {
    "stiffness of spring 'm1-m2' is -1": lambda: with_edge(stiffness=-1),
    "damping of spring 'm1-m2' is nan": lambda: with_edge(damping=np.nan),
    "stiffness of spring 'm1-m2' is '5'": lambda: with_edge(stiffness="5"),
    "stiffness of spring 'm1-m2' is True": lambda: with_edge(stiffness=True),
    "length of spring 'm1-m2' is 0": lambda: with_edge(stiffness=1, length=0),
    "'damageable' on spring 'm1-m2' is 'no'": lambda: with_edge(stiffness=1, damageable="no"),
    "stifness=1.*Did you mean 'stiffness'": lambda: with_edge(stifness=1),
    "k=1.*Did you mean 'stiffness'": lambda: with_edge(k=1, damping=1),
    "Mass=1.*Did you mean 'mass'": lambda: with_node(Mass=1),
    "'m1-m2' has no stiffness": lambda: with_edge(weight=1),
    "Two springs have the name 'k1'": lambda: with_edge(stiffness=1, name="k1"),
    "self-loop on node 'm1'": lambda: with_edge(v="m1", stiffness=1),
    "mass of node 'extra' is inf": lambda: with_node(mass=np.inf),
    "'extra' has neither mass nor support": with_node,
    "'a', 'b'. has neither mass nor support": lambda: with_edge("a", "b", stiffness=1),
    "Give a networkx graph": lambda: lumped.assemble({}),
    "0 nodes is free": lambda: lumped.assemble(nx.Graph()),
    "node 'm22'.*Did you mean 'm2'": lambda: two_dof(load=Harmonic(omega=1, force={"m22": 1})),
    "'ground' acts on a fixed node": lambda: two_dof(load=Harmonic(omega=1, force={"ground": 1})),
    "no load": lambda: Harmonic(omega=1, force={"m1": 0}),
    "The load is None": lambda: two_dof(load=None),
    "exactly one": lambda: Harmonic(omega=1, hz=1, force={"m1": 1}),
    "force on node 'm1' is nan": lambda: Harmonic(hz=1, force={"m1": np.nan}),
    "p is 0": lambda: PowerLaw(0, -1, 1),
    "q is 1": lambda: PowerLaw(1, 1, 1),
    "Nothing is damageable": undamageable,
    "phi0 of spring 'k1' is 1": lambda: two_dof(phi0=1),
    "'k2' is -0.1 in sample 1": lambda: two_dof(phi0=[[0, 0], [0, -0.1]]),
    "has 2 springs": lambda: two_dof(phi0=[0.1] * 3),
    "no entry for the spring 'k2'": lambda: two_dof(phi0={"k1": 0.1}),
    "no value for the spring 'k2'": lambda: two_dof(phi0=xr.DataArray([0.1], {"spring": ["k1"]})),
    "was drawn as -": lambda: lumped.ensemble(two_dof(phi0=scipy.stats.norm(1e-6, 1e-6)), samples=99),
    "without its parameters": lambda: two_dof(phi0=scipy.stats.uniform),
    "valid scalar parameters": lambda: two_dof(phi0=scipy.stats.lognorm(-1)),
    "omega is 1e.200": lambda: two_dof(1e200),
    "The path is None": lambda: lumped.open_results(None),
    "undamped resonance": lambda: one_dof(omega=0.7, omega_n=0.7, zeta=0),
    "omega = 0.61803": lambda: two_dof((5**0.5 - 1) / 2, model=lumped.models.two_dof(1, 0)),
    "max_time is -1": lambda: two_dof(max_time=-1),
    "samples is 2.5": lambda: lumped.ensemble(two_dof(), samples=2.5),
    "samples isn't given": lambda: lumped.ensemble(two_dof()),
    "phi0 has 2 rows": lambda: lumped.simulate(two_dof(phi0=np.full((2, 2), 0.1)), sample=2),
    "Did you mean 'lives'": lambda: lumped.ensemble(two_dof(), samples=1, keep="life"),
    "rtol is 0": lambda: lumped.simulate(two_dof(), rtol=0),
    "GB of memory": lambda: lumped.ensemble(two_dof(), samples=10**13),
    "chain of 1,000,000,000,000 masses": lambda: lumped.models.chain(10**12),
    "holds no lives": lambda: lumped.statistics(LAW),
}


@pytest.mark.parametrize("message", MISTAKES)
def test_mistake_is_named(message):
    with pytest.raises(lumped.ModelError, match=message):
        MISTAKES[message]()


def test_a_near_miss_beside_the_real_attribute_is_the_users_own():
    assert len(with_edge(stiffness=1, k=7).springs) == 3
