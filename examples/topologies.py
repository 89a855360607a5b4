"""Life and its scatter in networks from networkx's generators, with the same mass and total stiffness."""

import argparse
from pathlib import Path

import networkx as nx
import numpy as np
import scipy.stats
from matplotlib.figure import Figure

import lumped

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--quick", action="store_true", help="use fewer points and lives")
parser.add_argument("--out", type=Path, default=Path(), metavar="FOLDER", help="where to write the PNG")
options = parser.parse_args()
options.out.mkdir(parents=True, exist_ok=True)
layouts, samples = (2, 20) if options.quick else (8, 1000)

NODES = 25
GENERATORS = {
    "path": lambda seed: nx.path_graph(NODES),
    "ring": lambda seed: nx.cycle_graph(NODES),
    "grid": lambda seed: nx.grid_2d_graph(5, 5),
    "small world": lambda seed: nx.connected_watts_strogatz_graph(NODES, 4, 0.2, seed=seed),
    "scale-free": lambda seed: nx.barabasi_albert_graph(NODES, 2, seed=seed),
    "regular": lambda seed: nx.random_regular_graph(4, NODES, seed=seed),
}
law = lumped.PowerLaw(p=0.5, q=-1, eta=1e-4)


def build(topology, layout):
    graph = nx.convert_node_labels_to_integers(GENERATORS[topology](layout))
    # Hold one node, and pull on the one farthest from it.
    distance = nx.shortest_path_length(graph, 0)
    driven = max(sorted(distance), key=distance.get)
    nx.set_node_attributes(graph, {node: {"mass": 1.0} if node else {"fixed": True} for node in graph})
    # Every network gets the same amount of material, so more springs means thinner ones.
    stiffness = (NODES - 1) / graph.number_of_edges()
    nx.set_edge_attributes(graph, stiffness, "stiffness")
    nx.set_edge_attributes(graph, 0.02 * stiffness, "damping")
    load = lumped.Harmonic(omega=0.01, force={driven: 1.0})
    return lumped.Study(graph, load, law, phi0=scipy.stats.uniform(0, 1e-6))


# A table of points, since only the random generators have more than one layout.
points = [
    {"topology": name, "layout": layout}
    for name in GENERATORS
    for layout in range(1 if name in ("path", "ring", "grid") else layouts)
]
result = lumped.sweep(build, points, samples=samples)

print("topology     springs  median life (range over layouts)     R      S")
for name in GENERATORS:
    cases = result.isel(case=result["topology"].values == name)
    life = cases["life_quantile"].sel(quantile=0.5).values
    print(
        f"{name:11}  {cases['has_spring'][0].sum().item():7}  {np.median(life):8.2e} ({life.min():.2e} to "
        f"{life.max():.2e})  {np.median(cases['R']):5.2f}  {np.median(cases['S']):5.3f}"
    )
print(f"Largest share of lives in doubt: {result['doubtful_share'].max().item():.3g}")

figure = Figure(figsize=(9.6, 3.8), layout="constrained")
together = result.drop_vars("layout").sel(quantile=0.5)  # one series, in place of one for each layout
for ax, variable in zip(figure.subplots(1, 3), ("life", "R", "S"), strict=True):
    lumped.plot.sweep(together, variable=variable, ax=ax)
figure.savefig(options.out / "topologies.png", dpi=90)
