"""A tapered steel bar from scikit-fem has the modes and lives of the same bar drawn as a graph. SI units."""

import networkx as nx
import numpy as np
import scipy.sparse as sp
import scipy.stats
import skfem

import lumped

MODULUS, DENSITY, LOSS_FACTOR, ELEMENTS = 210e9, 7850.0, 0.02, 12
points = np.linspace(0, 1, ELEMENTS + 1) ** 1.3  # finer toward the held end
areas = np.linspace(4e-4, 3e-4, ELEMENTS)
names = [f"element {i}" for i in range(ELEMENTS)]


def from_finite_elements() -> lumped.System:
    basis = skfem.Basis(skfem.MeshLine(points), skfem.ElementLineP1())
    cells = basis.with_element(skfem.ElementLineP0())
    area = cells.interpolate(areas)
    mass = skfem.BilinearForm(lambda u, v, w: DENSITY * area * u * v).assemble(basis)
    stiffness = skfem.BilinearForm(lambda u, v, w: MODULUS * area * u.grad[0] * v.grad[0]).assemble(basis)
    # Each row of B gives an element's mean strain, so its stiffness is the modulus times its volume.
    volumes = skfem.LinearForm(lambda v, w: area * v).assemble(cells)
    integrals = skfem.BilinearForm(lambda u, v, w: area * u.grad[0] * v).assemble(basis, cells)
    strain = sp.diags_array(1 / volumes) @ sp.csr_array(integrals)

    free = basis.complement_dofs(basis.get_dofs(lambda x: x[0] == 0))
    system = lumped.System.from_matrices(
        M=mass[free][:, free],
        B=strain[:, free],
        stiffness=MODULUS * volumes,
        loss_factor=LOSS_FACTOR,
        dofs=free,
        springs=names,
    )
    np.testing.assert_allclose(system.K().toarray(), stiffness[free][:, free].toarray(), rtol=1e-12)
    return system


def as_graph() -> nx.Graph:
    graph = nx.Graph(mass_matrix="consistent")
    graph.add_node(0, fixed=True)
    steel = {"modulus": MODULUS, "density": DENSITY, "loss_factor": LOSS_FACTOR}
    for i, length in enumerate(np.diff(points)):
        graph.add_edge(i, i + 1, name=names[i], length=length, area=areas[i], **steel)
    return graph


models = from_finite_elements(), as_graph()
load = lumped.Harmonic(hz=700, force={ELEMENTS: 30e3})
law = lumped.PowerLaw(p=0.5, q=-0.5, eta=1e11)
modes = [lumped.natural_modes(model)["hz"] for model in models]
# Draws follow the springs' names, so both models get the same initial damage.
studies = [lumped.Study(model, load, law, phi0=scipy.stats.uniform(0, 1e-6)) for model in models]
runs = [lumped.ensemble(study, samples=500) for study in studies]

np.testing.assert_allclose(*modes, rtol=1e-10)
np.testing.assert_allclose(*(run["failure_time"] for run in runs), rtol=1e-6)
np.testing.assert_array_equal(*(run["failure_mode"] for run in runs))

for title, hz, run in zip(("scikit-fem", "graph"), modes, runs, strict=True):
    summary = lumped.statistics(run)
    chance = summary["failure_probability"]
    print(
        f"{title:10}  first mode {float(hz[0]):.3f} Hz, "
        f"median life {float(summary['life_quantile'].loc[0.5]):.2f} s, "
        f"{chance.idxmax().item()} fails first in {float(chance.max()):.1%} of lives"
    )
