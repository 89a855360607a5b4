"""Each mistake gets a ModelError that names it."""

import networkx as nx
import numpy as np
import pytest
import scipy.stats
import xarray as xr
from cases import LAW, life_of, one_dof, pair, truss, two_dof

import lumped
from lumped import Basquin, CustomLaw, Harmonic, Periodic, PowerLaw, Random, Schedule, SineSweep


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


def with_joint(bar=None, **attributes):
    graph = truss(2)
    graph.add_node("extra", **attributes)
    graph.add_edge(4, "extra", **(bar or {"stiffness": 1}))
    return lumped.assemble(graph)


def from_matrices(**changes):
    return lumped.System.from_matrices(**{"M": np.eye(2), "B": [[1, 0], [-1, 1]], "stiffness": 1} | changes)


def with_law(law):
    return life_of(pair(), TONE, law, 0.01)


def on_truss(**given):
    return lumped.Study(truss(2), Harmonic(omega=1, **given), LAW, 0.01)


FORCE = {"force": {"b": 1}}
TONE, PSD = Harmonic(omega=0.5, **FORCE), [(0.1, 1), (1, 1)]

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
    "'4-extra' has zero length": lambda: with_joint(pos=truss(2).nodes[4]["pos"]),
    "'extra' has no pos": with_joint,
    "'extra' has pos=.1.0, 2.0, 3.0., and dim is 2": lambda: with_joint(pos=(1, 2, 3)),
    "pos of node 'extra' is nan": lambda: with_joint(pos=(1, np.nan)),
    "'extra' has fixed='z'": lambda: with_joint(pos=(5, 5), fixed="z"),
    "modulus=1.0 and no area": lambda: with_joint({"modulus": 1}, pos=(5, 5)),
    "both a stiffness and a modulus": lambda: with_joint({"modulus": 1, "area": 1, "stiffness": 1}),
    "dim of the graph is 4": lambda: lumped.assemble(pair(dim=4)),
    "rayleigh of the graph is 0.1": lambda: lumped.assemble(pair(rayleigh=0.1)),
    "rayleigh of the graph is {": lambda: lumped.assemble(pair(rayleigh={0.2, 0.1})),
    "pos of node 'extra' is {": lambda: with_joint(pos={7, 5}),
    "Did you mean 'consistent'": lambda: lumped.assemble(pair(mass_matrix="consistant")),
    "M is not symmetric": lambda: from_matrices(M=[[1, 1], [0, 1]]),
    "B has the shape .1, 3.": lambda: from_matrices(B=[[1, 0, 0]]),
    "B is {": lambda: from_matrices(B={"a": 1}),
    "C holds NaN": lambda: from_matrices(C=np.full((2, 2), np.nan)),
    "stiffness of spring '1' is -1": lambda: from_matrices(stiffness=[1, -1]),
    "stiffness is {": lambda: from_matrices(stiffness={0: 5, 1: 7}),
    "dofs is 2": lambda: from_matrices(dofs=2),
    "springs repeats the label 'a'": lambda: from_matrices(springs=["a", "a"]),
    "force on node 3 is 1.0, and the model has dim=2": lambda: on_truss(force={3: 1}),
    "force on node 2 acts on a fixed node along x": lambda: on_truss(force={2: (1, 1)}),
    "motion on node 2 acts on a node that is free along y": lambda: on_truss(motion={2: (1, 1)}),
    "acceleration is 1.0, and the model has dim=2": lambda: on_truss(acceleration=1),
    "no fixed node": lambda: lumped.Study(from_matrices(), Harmonic(omega=1, acceleration=1), LAW, 0.1),
    "order is 0.5": lambda: Periodic(hz=1, harmonics={0.5: {"b": 1}}),
    "mean force on node 'b' is complex": lambda: Periodic(hz=1, harmonics={0: {"b": 1j}}),
    "samples on node 'b'": lambda: Periodic(hz=1, samples={"b": [1, np.nan]}),
    "1 Hz after 2 Hz": lambda: Random([(2, 1), (1, 1)], **FORCE),
    "Point 2 of the psd is .2, -1.": lambda: Random([(1, 1), (2, -1)], **FORCE),
    "Point 1 of the psd is .-1, 1.": lambda: Random([(-1, 1), (2, 1)], **FORCE),
    "two or more points": lambda: Random([(1, 1)], **FORCE),
    "Random and the model has no damping": lambda: lumped.Study(pair(0), Random(PSD, **FORCE), LAW, 0.1),
    "duration of block 2 is -1": lambda: Schedule([(TONE, 1), (TONE, -1)]),
    "duration of block 1 is inf": lambda: Schedule([(TONE, np.inf)], repeat=True),
    "Block 1 is a schedule": lambda: Schedule([(Schedule([(TONE, 1)]), 1)]),
    "repeat .* is 0": lambda: Schedule([(TONE, 1)], repeat=0),
    "sweep's frequency is .1, 1.": lambda: SineSweep(hz=(1, 1), duration=1, **FORCE),
    "sweep's frequency is {": lambda: SineSweep(hz={1, 2}, duration=1, **FORCE),
    "sweep's scale is 'octave'": lambda: SineSweep(hz=(1, 2), duration=1, scale="octave", **FORCE),
    "'link' has the material 'rubber', which has no law": lambda: with_law({"steel": LAW}),
    "'k1' has no material": lambda: two_dof(law={"steel": LAW}),
    "returns nan at phi": lambda: with_law(CustomLaw(lambda phi, e: np.sqrt(e))),
    "returns -.* at phi = .*, strain = -": lambda: with_law(CustomLaw(lambda phi, e: phi * e)),
    "returns -.* at phi = 0.[89]": lambda: with_law(CustomLaw(lambda phi, e: (0.8 - phi) * e * e)),
    "fails at phi = .*TypeError": lambda: with_law(CustomLaw(lambda phi, e: None)),
    "g is 3": lambda: CustomLaw(3),
    "softening is 0 at phi = 0": lambda: PowerLaw(1, -1, 1, softening=lambda phi: phi),
    "softening returns -": lambda: PowerLaw(1, -1, 1, softening=lambda phi: 1 - 2 * phi),
    "exponent is -3": lambda: Basquin(exponent=-3, amplitude=1, cycles=1),
    "Did you mean 'collapse'": lambda: two_dof(until="colapse"),
}


@pytest.mark.parametrize("message", MISTAKES)
def test_mistake_is_named(message):
    with pytest.raises(lumped.ModelError, match=message):
        MISTAKES[message]()


def test_a_near_miss_beside_the_real_attribute_is_the_users_own():
    assert len(with_edge(stiffness=1, k=7).springs) == 3
